//! Semigraph: Cypher as linear algebra over sparse matrices, inside Redis.
//!
//! Only `module` knows Redis, so the rest runs without a server. The table in
//! `docs/architecture.md` says which part may depend on which.

pub mod budget;
pub mod format;
pub mod graph;
pub mod index;
mod module;
pub mod query;
pub mod value;
