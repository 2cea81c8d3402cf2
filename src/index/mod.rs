//! Range, full-text and vector indexes, and the definitions of constraints.
//!
//! This layer knows values and 32-bit ids, not graphs. Every structure is copy-on-write: a clone
//! costs a pointer, and a write copies only the blocks that it touches. That is all it takes for
//! indexes to follow snapshots, rollbacks and forks.
//!
//! An index covers one property of one label or relationship type. The graph reports each change
//! of such a property to [`Indexes::update`], and calls [`Indexes::link_vectors`] before it commits.
//! A [`Declaration`] gives one name to several of them, or to a constraint, as Neo4j does.

mod constraint;
mod contents;
mod declaration;
mod deferred;
mod definition;
mod error;
mod property_type;
pub mod range;
mod set;
pub mod text;
mod tree;
pub mod vector;

pub use constraint::{Constraint, ConstraintKind, ConstraintStatus, Rule, Test};
pub use contents::{Index, Role, list_as_vector};
pub use declaration::{Declaration, Declared};
pub use deferred::Entries;
pub use definition::{
    EntityKind, FullTextOptions, IndexDefinition, IndexKind, IndexOptions, Scope, Similarity,
    VectorOptions,
};
pub use error::IndexError;
pub use property_type::{PropertyType, SCALARS};
pub use range::{RangeIndex, Seek};
pub use set::Indexes;
pub use text::TextIndex;
pub use vector::VectorIndex;
