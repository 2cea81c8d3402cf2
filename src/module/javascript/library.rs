//! Scripts as the functions of a catalog.
//!
//! An interpreter serves one thread. So each thread that calls a function evaluates all the scripts
//! first, and keeps their globals until the set of scripts changes.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hashbrown::HashMap;
use rquickjs::{Function, Persistent};

use super::Host;
use super::engine::Engine;
use super::error::ScriptError;
use super::globals::Registered;
use crate::budget::Budget;
use crate::query::CallContext;
use crate::query::functions::{Catalog, HostBody, HostError};
use crate::value::{Text, Value};

thread_local! {
    static INSTANCE: Cell<Option<Box<Instance>>> = const { Cell::new(None) };
}

/// A library's script, with what [`registered_names`] gave for it.
pub struct Script {
    pub library: String,
    pub source: Arc<[u8]>,
    pub functions: Vec<Text>,
}

struct ScriptSet {
    /// Greater than that of every earlier set.
    generation: u64,
    scripts: Vec<Script>,
    host: Host,
}

/// A set of scripts, as one thread has evaluated it.
struct Instance {
    generation: u64,
    /// By the positions of script and function, or else why this thread could not get it.
    functions: Vec<Vec<Result<Persistent<Function<'static>>, String>>>,
    /// Last, since it must outlive its functions.
    engine: Engine,
}

/// Runs a script by itself, and gives the names that it registers, in order.
pub fn registered_names(
    library: &str,
    source: &[u8],
    host: Host,
    budget: &Budget,
) -> Result<Vec<Text>, ScriptError> {
    let mut engine = Engine::new(host)?;
    let registered = engine.evaluate(library, source.to_vec(), budget)?;
    Ok(registered.into_iter().map(|(name, _)| name).collect())
}

/// Makes these the scripts whose functions the catalog has. A running query keeps the earlier ones.
pub fn publish(scripts: Vec<Script>, host: Host, catalog: &Catalog) {
    static GENERATION: AtomicU64 = AtomicU64::new(0);
    let set = Arc::new(ScriptSet { generation: GENERATION.fetch_add(1, Relaxed), scripts, host });
    let mut bodies: Vec<(String, Box<HostBody>)> = Vec::new();
    for (script_position, script) in set.scripts.iter().enumerate() {
        for (position, name) in script.functions.iter().enumerate() {
            let set = set.clone();
            let body = move |arguments: &[Value], context: &CallContext| {
                set.call(script_position, position, arguments, context).map_err(|error| match error
                {
                    ScriptError::Interrupted(reason) => HostError::from(reason),
                    other => other.into(),
                })
            };
            bodies.push((format!("{}.{name}", script.library), Box::new(body)));
        }
    }
    catalog.replace_scripted(bodies);
}

impl ScriptSet {
    fn call(
        &self,
        script: usize,
        position: usize,
        arguments: &[Value],
        context: &CallContext,
    ) -> Result<Value, ScriptError> {
        // A script may take any time, so it has no place in an attempt.
        context.budget.permit_waiting()?;
        let mut instance = match INSTANCE.take().filter(|it| it.generation == self.generation) {
            Some(instance) => instance,
            None => Box::new(self.instantiate(context.budget)?),
        };
        let result = match instance.functions[script][position].clone() {
            Ok(function) => instance.engine.call(function, arguments, context),
            Err(cause) => Err(ScriptError::Evaluation {
                library: self.scripts[script].library.clone(),
                cause,
            }),
        };
        if !instance.engine.is_spoiled {
            INSTANCE.set(Some(instance));
        }
        result
    }

    fn instantiate(&self, budget: &Budget) -> Result<Instance, ScriptError> {
        let engine = Engine::new(self.host)?;
        let mut instance = Instance { generation: self.generation, functions: Vec::new(), engine };
        for script in &self.scripts {
            let registered: Result<HashMap<_, _>, _> =
                match script.evaluate(&mut instance.engine, budget) {
                    Ok(registered) => Ok(registered.into_iter().collect()),
                    Err(ScriptError::Evaluation { cause, .. }) => Err(cause),
                    Err(other) => return Err(other),
                };
            let find = |name: &Text| {
                let function = registered.as_ref().map_err(String::clone)?.get(name).cloned();
                function.ok_or_else(|| format!("this run did not register '{name}'"))
            };
            instance.functions.push(script.functions.iter().map(find).collect());
        }
        Ok(instance)
    }
}

impl Script {
    fn evaluate(&self, engine: &mut Engine, budget: &Budget) -> Result<Registered, ScriptError> {
        match engine.evaluate(&self.library, self.source.to_vec(), budget) {
            // By itself the script was sound, so it declares a name that an earlier one has as a
            // constant or the like. It gets a scope of its own.
            Err(ScriptError::Evaluation { cause, .. }) if cause.starts_with("SyntaxError") => {
                let enclosed = [b"(function () {", &*self.source, b"\n}).call(this)"].concat();
                engine.evaluate(&self.library, enclosed, budget)
            }
            outcome => outcome,
        }
    }
}
