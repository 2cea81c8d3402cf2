//! The interpreter's heap, and the calls of QuickJS that `rquickjs` does not wrap.

use std::ptr::null_mut;

use rquickjs::allocator::{Allocator, RustAllocator};
use rquickjs::{Context, Ctx, Runtime, Value, qjs};

use super::scope::Scope;

/// From this size on, a block is weighed against the query's limits before it is made. Long
/// arithmetic on a `BigInt` is noticed in no other way.
const LARGE_BLOCK: usize = 8 << 10;

/// Takes its blocks from the global allocator, which counts them for the query and the server.
#[derive(Default)]
struct Heap {
    bytes: usize,
}

impl Heap {
    fn admits(&self, more: usize) -> bool {
        Scope::with_current(|scope| {
            let Some(scope) = scope else { return true };
            // The error that ends an interrupted script needs a little room, or it can be caught.
            if scope.verdict().is_err() {
                return more < LARGE_BLOCK;
            }
            if self.bytes.saturating_add(more) > scope.heap_limit {
                scope.heap_was_full.set(true);
                return false;
            }
            // QuickJS polls by the number of steps, and one step may fill a large block.
            more < LARGE_BLOCK
                || scope.ask(|budget| budget.check().and_then(|()| budget.reserve(more))).is_ok()
        })
    }

    fn count(&mut self, block: *mut u8) -> *mut u8 {
        if !block.is_null() {
            // SAFETY: every caller passes what `RustAllocator` has just returned.
            self.bytes += unsafe { RustAllocator::usable_size(block) };
        }
        block
    }
}

// SAFETY: every block is `RustAllocator`'s, which keeps the trait's promises, and null is a refusal.
unsafe impl Allocator for Heap {
    fn alloc(&mut self, size: usize) -> *mut u8 {
        if self.admits(size) { self.count(RustAllocator.alloc(size)) } else { null_mut() }
    }

    fn calloc(&mut self, count: usize, size: usize) -> *mut u8 {
        if count.checked_mul(size).is_some_and(|bytes| self.admits(bytes)) {
            self.count(RustAllocator.calloc(count, size))
        } else {
            null_mut()
        }
    }

    unsafe fn dealloc(&mut self, block: *mut u8) {
        // SAFETY: the caller promises a live block of this allocator.
        unsafe {
            self.bytes -= RustAllocator::usable_size(block);
            RustAllocator.dealloc(block);
        }
    }

    unsafe fn realloc(&mut self, block: *mut u8, size: usize) -> *mut u8 {
        if block.is_null() {
            return self.alloc(size);
        }
        // SAFETY: the caller promises a live block of this allocator.
        let old_size = unsafe { RustAllocator::usable_size(block) };
        if size > old_size && !self.admits(size - old_size) {
            return null_mut();
        }
        // SAFETY: as above.
        let moved = unsafe { RustAllocator.realloc(block, size) };
        if !moved.is_null() {
            self.bytes -= old_size;
        }
        self.count(moved)
    }

    unsafe fn usable_size(block: *mut u8) -> usize {
        // SAFETY: the caller promises a live block of this allocator.
        unsafe { RustAllocator::usable_size(block) }
    }
}

/// An interpreter that keeps to the limits of the current [`Scope`].
pub(super) fn new_interpreter() -> rquickjs::Result<Context> {
    let runtime = Runtime::new_with_alloc(Heap::default())?;
    let context = Context::full(&runtime)?;
    let raw_runtime = context.with(|ctx| runtime_of(&ctx));
    runtime.set_interrupt_handler(Some(Box::new(move || {
        let must_stop = Scope::with_current(|scope| {
            scope.is_some_and(|scope| scope.ask(|budget| budget.check()).is_err())
        });
        if must_stop {
            // A promise's constructor swallows even an interruption. With no stack left, the
            // script cannot call one again.
            // SAFETY: the runtime owns this handler, so it is alive, and this only sets a field.
            unsafe { qjs::JS_SetMaxStackSize(raw_runtime, 1) };
        }
        must_stop
    })));
    Ok(context)
}

/// Lets scripts use so much of the stack, from the caller's frame on.
pub(super) fn allow_stack(ctx: &Ctx, bytes: usize) {
    let runtime = runtime_of(ctx);
    // SAFETY: a `Ctx` proves that this thread holds the runtime.
    unsafe {
        qjs::JS_SetMaxStackSize(runtime, bytes as _);
        qjs::JS_UpdateStackTop(runtime);
    }
}

fn runtime_of(ctx: &Ctx) -> *mut qjs::JSRuntime {
    // SAFETY: a `Ctx` keeps its context alive.
    unsafe { qjs::JS_GetRuntime(ctx.as_raw().as_ptr()) }
}

pub(super) fn new_date<'js>(ctx: &Ctx<'js>, epoch_millis: f64) -> rquickjs::Result<Value<'js>> {
    // SAFETY: the context is alive, and the new value's one reference passes to the `Value`.
    let date = unsafe {
        Value::from_raw(ctx.clone(), qjs::JS_NewDate(ctx.as_raw().as_ptr(), epoch_millis))
    };
    if date.is_exception() { Err(rquickjs::Error::Exception) } else { Ok(date) }
}

pub(super) fn is_date(value: &Value) -> bool {
    // SAFETY: the value is alive, and only its class is read.
    unsafe { qjs::JS_IsDate(value.as_raw()) }
}

pub(super) fn is_regexp(value: &Value) -> bool {
    // SAFETY: the value is alive, and only its class is read.
    unsafe { qjs::JS_IsRegExp(value.as_raw()) }
}
