//! Runs a plan.
//!
//! Rows travel in columnar [`Batch`]es. The operators of `read` treat each row by itself and push
//! their output on at once. Those of `barrier` see all their input first, and a stretch between two
//! barriers may be split over threads. Those of `write` also see all their input first, and finish
//! before anything after them starts: each clause sees the writes of earlier clauses only, and no
//! LIMIT can drop a write.

mod adjacency;
mod barrier;
mod batch;
mod column;
mod error;
mod eval;
mod forecast;
mod groups;
mod identity;
mod mask;
mod parallel;
mod pipeline;
mod profile;
mod read;
mod reader;
mod shared;
mod sink;
#[cfg(test)]
mod testing;
mod warnings;
mod write;

use std::sync::OnceLock;

pub use batch::{Batch, Batches};
pub use error::ExecError;
use hashbrown::HashMap;
use parking_lot::Mutex;
pub use profile::Profile;
pub use reader::Reader;
pub use sink::{ResultColumn, RowBatch, RowSink};
pub use warnings::Warnings;
pub use write::Writer;
pub use write::batches::{Attempt, Transact, commits_in_batches, run_in_batches};

use super::context::{InnerQueries, NoInnerQueries};
use super::ir::Slot;
use super::plan::Plan;
use super::{Options, QueryError};
use crate::budget::Budget;
use crate::value::{Clock, Value};

/// What lasts for one run of a plan.
pub struct Run<'a> {
    plan: &'a Plan,
    parameters: &'a [Value],
    options: &'a Options,
    budget: &'a Budget,
    clock: Clock,
    constants: Box<[OnceLock<Value>]>,
    /// What each `prev()` saw last.
    previous: Mutex<Option<HashMap<Slot, Value>>>,
    pub profile: Option<Profile>,
    pub warnings: Warnings,
    queries: &'a dyn InnerQueries,
}

impl<'a> Run<'a> {
    pub fn new(
        plan: &'a Plan,
        parameters: &'a [Value],
        options: &'a Options,
        budget: &'a Budget,
    ) -> Self {
        Self {
            plan,
            parameters,
            options,
            budget,
            clock: Clock::default(),
            constants: (0..plan.constant_count).map(|_| OnceLock::new()).collect(),
            previous: Mutex::new(None),
            warnings: Warnings::default(),
            profile: options.profile.then(|| Profile::new(plan.step_count)),
            queries: &NoInnerQueries,
        }
    }

    #[inline]
    pub fn with_queries(mut self, queries: &'a dyn InnerQueries) -> Self {
        self.queries = queries;
        self
    }
}

/// Why rows stopped flowing.
enum Halt {
    /// Whoever takes them has all it needs.
    Enough,
    Failed(Box<QueryError>),
}

impl<E: Into<QueryError>> From<E> for Halt {
    #[cold]
    fn from(error: E) -> Self {
        Self::Failed(Box::new(error.into()))
    }
}

type Flow = Result<(), Halt>;

/// Takes an operator's output. It is never given an empty batch.
type Emit<'a> = &'a mut dyn FnMut(Batch) -> Flow;

/// Ends a flow at the one who asked for it to stop.
fn end_flow(flow: Flow) -> Result<(), QueryError> {
    match flow {
        Ok(()) | Err(Halt::Enough) => Ok(()),
        Err(Halt::Failed(error)) => Err(*error),
    }
}
