//! Semigraph: Cypher as linear algebra over sparse matrices, inside Redis.
//!
//! Dependencies point one way: `module` -> `query`, `format` -> `graph` -> `index` -> `value`
//! -> `budget`, `kernels`. Only `module` knows Redis, so the rest runs without a server.

pub mod budget;
pub mod format;
pub mod graph;
pub mod index;
mod module;
pub mod query;
pub mod value;
