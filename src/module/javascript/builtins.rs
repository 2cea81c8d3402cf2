//! Puts the built-in methods that can run long under the query's budget.
//!
//! QuickJS asks for the deadline every 10,000 steps, and counts a call of one of these as one step.
//! So each is replaced by a function that first reports how long its operands are. One call cannot
//! be stopped midway, and is therefore refused if its work is not bounded by the heap.

use std::ffi::{CStr, c_int};

use rquickjs::qjs::{self, JSContext, JSValue};
use rquickjs::{Ctx, Function, Object, Result, Value};

use super::scope::Scope;

/// Some seconds, for a text and a pattern that nearly match everywhere.
const MAX_COMPARISONS: u64 = 1 << 32;
/// Half of what an element takes. An array that is longer than the heap allows is mostly holes.
const BYTES_PER_ELEMENT: usize = 8;

/// How a method's work follows from its operands.
#[derive(Clone, Copy)]
enum Cost {
    /// It visits each element of a typed array, all of which are in the heap.
    Elements,
    /// It visits each index below the length, whether or not there is an element.
    Indexes,
    /// The same, in its arguments too.
    AllIndexes,
    /// It may compare its first argument with the text at every position.
    Search,
}

const COSTS: [Cost; 4] = [Cost::Elements, Cost::Indexes, Cost::AllIndexes, Cost::Search];

/// Methods such as `map` are missing because QuickJS polls in their loops.
#[rustfmt::skip]
const METHODS: [(&str, Cost, &[&CStr]); 4] = [
    ("Object.getPrototypeOf(Int8Array.prototype)", Cost::Elements, &[
        c"copyWithin", c"fill", c"includes", c"indexOf", c"lastIndexOf", c"reverse", c"set", c"sort",
    ]),
    ("Array.prototype", Cost::Indexes, &[
        c"copyWithin", c"fill", c"flat", c"flatMap", c"includes", c"indexOf", c"join",
        c"lastIndexOf", c"reverse", c"shift", c"slice", c"sort", c"splice", c"toLocaleString",
        c"unshift",
    ]),
    ("Array.prototype", Cost::AllIndexes, &[c"concat"]),
    ("String.prototype", Cost::Search, &[
        c"includes", c"indexOf", c"lastIndexOf", c"replace", c"replaceAll", c"split",
    ]),
];

pub(super) fn meter(ctx: &Ctx) -> Result<()> {
    for (owner, cost, names) in METHODS {
        let owner: Object = ctx.eval(owner)?;
        for &name in names {
            let key = name.to_string_lossy();
            owner.set(&*key, metered(&owner.get(&*key)?, name, cost)?)?;
        }
    }
    Ok(())
}

fn metered<'js>(method: &Function<'js>, name: &CStr, cost: Cost) -> Result<Value<'js>> {
    let (ctx, length) = (method.ctx(), method.get("length")?);
    // SAFETY: the context is alive, QuickJS takes its own reference to the method, and the new
    // function's one reference passes to the `Value`.
    let function = unsafe {
        let (context, name, method) = (ctx.as_raw().as_ptr(), name.as_ptr(), &mut method.as_raw());
        let made =
            qjs::JS_NewCFunctionData2(context, Some(call), name, length, cost as c_int, 1, method);
        Value::from_raw(ctx.clone(), made)
    };
    if function.is_exception() { Err(rquickjs::Error::Exception) } else { Ok(function) }
}

unsafe extern "C" fn call(
    context: *mut JSContext,
    this: JSValue,
    count: c_int,
    arguments: *mut JSValue,
    cost: c_int,
    method: *mut JSValue,
) -> JSValue {
    // SAFETY: QuickJS passes a live context, `count` live arguments, and what `metered` gave it.
    unsafe {
        let given = match count {
            0 => &[],
            _ => std::slice::from_raw_parts(arguments, count as usize),
        };
        let cost = COSTS[cost as usize];
        let Some(work) = work(context, cost, this, given) else { return qjs::JS_EXCEPTION };
        match refusal(cost, work) {
            Some(reason) => qjs::JS_ThrowRangeError(context, c"%s".as_ptr(), reason.as_ptr()),
            None => qjs::JS_Call(context, *method, this, count, arguments),
        }
    }
}

/// The most steps that the call can take. `None` if reading a length has thrown.
///
/// # Safety
/// The context and the values must be alive.
unsafe fn work(
    context: *mut JSContext,
    cost: Cost,
    this: JSValue,
    arguments: &[JSValue],
) -> Option<u64> {
    // SAFETY: the caller vouches for the context and for each value.
    let length_of = |value: JSValue| unsafe {
        let mut length = 0;
        let is_absent = qjs::JS_IsUndefined(value) || qjs::JS_IsNull(value);
        (is_absent || qjs::JS_GetLength(context, value, &mut length) == 0).then_some(length as u64)
    };
    let mut steps = length_of(this)?;
    match (cost, arguments) {
        (Cost::AllIndexes, _) => {
            for &argument in arguments {
                // SAFETY: as above.
                if unsafe { qjs::JS_IsArray(argument) } {
                    steps = steps.saturating_add(length_of(argument)?);
                }
            }
        }
        (Cost::Search, &[pattern, ..]) => {
            let pattern_length = length_of(pattern)?.max(1);
            steps = (steps + 1).saturating_sub(pattern_length).saturating_mul(pattern_length);
        }
        _ => {}
    }
    Some(steps)
}

fn refusal(cost: Cost, work: u64) -> Option<&'static CStr> {
    Scope::with_current(|scope| {
        let scope = scope?;
        let max_length = (scope.heap_limit / BYTES_PER_ELEMENT) as u64;
        match cost {
            Cost::Indexes | Cost::AllIndexes if work > max_length => {
                Some(c"the array is longer than JS_HEAP_SIZE allows; use a Map for sparse indexes")
            }
            Cost::Search if work > MAX_COMPARISONS => {
                Some(c"the lengths of the text and of what is sought in it multiply to over 2^32")
            }
            // The query fails with the budget's own error, whatever becomes of this one.
            _ => scope.ask(|budget| budget.spend(work as usize)).err().map(|_| c"interrupted"),
        }
    })
}
