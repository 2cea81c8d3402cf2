//! Users' JavaScript functions, run by QuickJS.
//!
//! ```text
//! library   a script with the names that it registers; a set of them as a catalog's functions
//! engine    one thread's interpreter, in which a set's scripts share their globals
//! globals   `falkor` and `graph`
//! builtins  the language's own long-running methods, under the query's budget
//! values    Cypher's values as JavaScript's, and back; handles for nodes, relationships and paths
//! scope     the query that the running script serves
//! raw       the heap, and the few calls of QuickJS that have no safe wrapper
//! ```
//!
//! A script can reach only what `globals` gives it: QuickJS itself has no input or output.

#[allow(unsafe_code)]
mod builtins;
mod engine;
mod error;
mod globals;
mod library;
#[allow(unsafe_code)]
mod raw;
#[allow(unsafe_code)]
mod scope;
mod values;

pub use error::ScriptError;
pub use library::{Script, publish, registered_names};

/// What the program that runs scripts supplies. Both may be called on any thread.
#[derive(Clone, Copy)]
pub struct Host {
    pub limits: fn() -> EngineLimits,
    /// Takes what a script gives to `falkor.log`.
    pub log: fn(&str),
}

/// The bounds of each thread's interpreter.
#[derive(Clone, Copy)]
pub struct EngineLimits {
    pub heap_bytes: usize,
    pub stack_bytes: usize,
}
