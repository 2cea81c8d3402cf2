//! Semigraph: a graph database that runs Cypher as linear algebra over sparse matrices.
//!
//! With the default feature `redis` this crate is a Redis module, and sets the global allocator.
//! Without it, it is a library that keeps graphs in memory:
//!
//! ```
//! use semigraph::{Database, ErrorCode};
//!
//! let database = Database::default();
//! database.query("CREATE (:City {name: $name})", &[("name", "Oslo".into())])?;
//! let result = database.query("MATCH (city:City) RETURN city.name", &[])?;
//! assert_eq!(result.rows, [["Oslo".into()]]);
//! assert_eq!(database.query("RETURN 1 / 0", &[]).unwrap_err().code(), ErrorCode::Arithmetic);
//! # Ok::<(), semigraph::Error>(())
//! ```
//!
//! [`Database::begin`] groups statements. [`Database::prepare`], [`Statement::run`] and
//! [`Database::commit`] are the steps of a query, for a caller that wants its own [`Budget`] or
//! [`RowSink`]. [`Config`] says where the effects of commits go, and holds a [`Catalog`] of your
//! own functions.

#![deny(unsafe_code)]

// `docs/architecture.md` says which of these may use which. The hidden ones are the engine's
// insides: they stay public for the programs that use them, but new code should not.
#[cfg(feature = "redis")]
#[forbid(unsafe_code)]
mod bolt;
#[doc(hidden)]
#[forbid(unsafe_code)]
pub mod budget;
#[forbid(unsafe_code)]
mod database;
#[doc(hidden)]
#[forbid(unsafe_code)]
pub mod format;
#[doc(hidden)]
#[forbid(unsafe_code)]
pub mod graph;
#[doc(hidden)]
pub mod index;
#[cfg(feature = "redis")]
mod module;
#[doc(hidden)]
#[forbid(unsafe_code)]
pub mod query;
#[doc(hidden)]
#[forbid(unsafe_code)]
pub mod value;

#[doc(inline)]
pub use self::{
    budget::{Budget, Interrupted, Limits, RunMode, note_allocation},
    database::{
        Access, Change, Config, Database, EffectSink, Effects, Error, ErrorCode, Outcome,
        QueryResult, RowSink, RunOptions, Snapshot, Statement, Transaction,
    },
    graph::{Entity, Graph, Statistics},
    query::functions::{Catalog, HostError, ReservedName},
    query::{
        ActiveTransaction, Administration, CallContext, Dialect, ImportPolicy, QueryError,
        ResultColumn, RowBatch, Session,
    },
    value::{EdgeId, List, Map, NodeId, Text, Value},
};
