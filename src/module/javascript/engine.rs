//! One interpreter, with the functions that scripts have registered in it.

use rquickjs::context::EvalOptions;
use rquickjs::function::Args;
use rquickjs::{Context, Ctx, Function, Persistent, Value as JsValue};

use super::error::ScriptError;
use super::globals::{self, Registered, Registrations};
use super::scope::{Scope, View};
use super::values::{displayed, from_js, to_js};
use super::{Host, builtins, raw};
use crate::budget::Budget;
use crate::query::CallContext;
use crate::value::Value;

const MAX_STACK_BYTES: usize = 64 << 20;
/// What our own callbacks may need beyond the script's stack, to convert the deepest value.
const STACK_MARGIN: usize = if cfg!(debug_assertions) { 4 << 20 } else { 512 << 10 };
const MAX_QUOTED_CHARACTERS: usize = 2000;
const OUT_OF_MEMORY: &str = "out of memory";

/// The functions that it hands out must be dropped before it is.
pub(super) struct Engine {
    registrations: Registrations,
    context: Context,
    host: Host,
    /// A script was stopped midway or filled the heap, so the globals should not be used again.
    pub is_spoiled: bool,
}

impl Engine {
    pub fn new(host: Host) -> Result<Self, ScriptError> {
        let (context, registrations) = (raw::new_interpreter()?, Registrations::default());
        context.with(|ctx| globals::install(&ctx, registrations.clone(), host.log))?;
        context.with(|ctx| builtins::meter(&ctx))?;
        Ok(Self { registrations, context, host, is_spoiled: false })
    }

    /// Runs a script's top level.
    pub fn evaluate(
        &mut self,
        library: &str,
        source: Vec<u8>,
        budget: &Budget,
    ) -> Result<Registered, ScriptError> {
        let mut options = EvalOptions::default();
        options.strict = false;
        options.filename = Some("<input>".into());
        self.registrations.replace(Some(Vec::new()));
        let outcome = self.run(budget, None, |ctx, scope| {
            ctx.eval_with_options::<JsValue, _>(source, options).map(drop).map_err(|_| {
                let thrown = ctx.catch();
                let cause =
                    if scope.heap_was_full.get() { OUT_OF_MEMORY.into() } else { quoted(&thrown) };
                ScriptError::Evaluation { library: library.into(), cause }
            })
        });
        let registered = self.registrations.take().unwrap_or_default();
        outcome.map(|()| registered)
    }

    pub fn call(
        &mut self,
        function: Persistent<Function<'static>>,
        arguments: &[Value],
        call: &CallContext,
    ) -> Result<Value, ScriptError> {
        self.run(call.budget, Some(call), |ctx, scope| {
            let result = View::with(ctx, |view| {
                let mut converted = Args::new(ctx.clone(), arguments.len());
                for argument in arguments {
                    converted.push_arg(to_js(ctx, argument, view)?)?;
                }
                from_js(&function.restore(ctx)?.call_arg(converted)?, view, 0)
            });
            result.map_err(|error| match error {
                ScriptError::Engine(rquickjs::Error::Exception) => uncaught(&ctx.catch(), scope),
                other => other,
            })
        })
    }

    /// Runs `body` within the engine's limits and the budget's.
    fn run<T>(
        &mut self,
        budget: &Budget,
        call: Option<&CallContext>,
        body: impl FnOnce(&Ctx, &Scope) -> Result<T, ScriptError>,
    ) -> Result<T, ScriptError> {
        let limits = (self.host.limits)();
        let stack_bytes = limits.stack_bytes.min(MAX_STACK_BYTES);
        let scope = Scope::new(budget, call, limits.heap_bytes);
        let in_context = |ctx: Ctx| {
            raw::allow_stack(&ctx, stack_bytes);
            let result = body(&ctx, &scope);
            // Promises' callbacks come too late for the result, but must not pile up.
            while ctx.drain_jobs().is_err() && scope.verdict().is_ok() {}
            result
        };
        let room = stack_bytes + STACK_MARGIN;
        let result =
            stacker::maybe_grow(room, 2 * room, || scope.enter(|| self.context.with(in_context)));
        self.is_spoiled |= scope.heap_was_full.get() || scope.verdict().is_err();
        scope.verdict()?;
        result
    }
}

fn uncaught(thrown: &JsValue, scope: &Scope) -> ScriptError {
    let member = |name: &str| {
        let value: JsValue = thrown.as_object()?.get(name).ok()?;
        (!value.is_undefined()).then(|| quoted(&value))
    };
    let message = match member("message") {
        Some(message) => message,
        // A full heap may have no room for the error that says so.
        None if scope.heap_was_full.get() => OUT_OF_MEMORY.into(),
        None if thrown.is_null() => "<no message>".into(),
        None => quoted(thrown),
    };
    ScriptError::Thrown { message, stack: member("stack").unwrap_or_else(|| "undefined".into()) }
}

/// The value as one line of an error.
fn quoted(value: &JsValue) -> String {
    let text = displayed(value).unwrap_or_else(|_| "<no message>".into());
    let characters = text.chars().take(MAX_QUOTED_CHARACTERS);
    characters.map(|character| if character.is_control() { ' ' } else { character }).collect()
}
