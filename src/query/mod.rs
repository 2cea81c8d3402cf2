//! Cypher, from text to rows.
//!
//! [`PlanCache::prepare`] reads the parameter header and, unless it has the plan already, parses,
//! binds (`bind`, to the form in `ir`) and plans (`plan`). [`Prepared::execute`] runs the plan
//! (`exec`) on a snapshot, and gives the rows and the next snapshot.
//!
//! ```
//! use semigraph::budget::Budget;
//! use semigraph::graph::Graph;
//! use semigraph::query::{Options, PlanCache};
//!
//! let (graph, plans, budget) = (Graph::default(), PlanCache::new(25), Budget::unlimited());
//! let query = plans.prepare("CYPHER x=20 CREATE (n {x: $x}) RETURN n.x + 1", &graph, &budget)?;
//! let outcome = query.execute(&graph, &Options::default(), &budget)?;
//! outcome.rows.for_each(|row| assert_eq!(row, [21.into()]));
//! assert_eq!(outcome.commit.map(|next| next.graph.nodes().len()), Some(1));
//! # Ok::<(), semigraph::query::QueryError>(())
//! ```

mod administration;
mod arguments;
mod bind;
mod cache;
mod compiled;
mod context;
pub mod ddl;
mod dialect;
mod error;
mod exec;
pub mod functions;
mod header;
mod inner;
mod ir;
mod options;
mod plan;
#[cfg_attr(not(feature = "redis"), expect(dead_code, reason = "only a server sets the limit"))]
pub(crate) mod plan_memory;
mod prepared;
mod procedures;
mod session;
mod shelf;
mod sorting;

pub use administration::Administration;
pub use bind::BindError;
pub use cache::PlanCache;
pub use context::CallContext;
pub use dialect::Dialect;
pub use error::QueryError;
pub(crate) use exec::Attempt;
pub use exec::{ExecError, ResultColumn, RowBatch, RowSink};
pub use header::used_database;
pub use options::{ImportPolicy, Options};
#[doc(hidden)]
pub use plan::Tuning;
pub use prepared::{Outcome, Prepared, Rows};
pub use procedures::ProcedureError;
pub use session::{ActiveTransaction, Session};

/// Runs a step of a recursion whose depth the query decides, on a new stack if this one is low.
#[inline]
fn with_stack<T>(step: impl FnOnce() -> T) -> T {
    // Enough for the most deeply nested expression, in an unoptimised build too.
    const RESERVE: usize = if cfg!(debug_assertions) { 4 << 20 } else { 512 << 10 };
    stacker::maybe_grow(RESERVE, 4 * RESERVE, step)
}
