//! Why a write was refused.

use crate::budget::Interrupted;
use crate::index::IndexError;
use crate::value::Text;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum GraphError {
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    #[error(transparent)]
    Index(#[from] IndexError),
    #[error("Property values can only be of primitive types or arrays of primitive types")]
    NotStorable,
    #[error("Failed to create relationship; endpoint was not found.")]
    MissingEndpoint,
    #[error("A graph cannot hold more than 4294967295 nodes, nor more relationships")]
    OutOfIds,
    /// `detail` names an entity and its values, in the words that Neo4j's clients look for.
    #[error("unique constraint violation on node of type {label}")]
    UniqueNode { label: Text, detail: Text },
    #[error("unique constraint violation, on edge of relationship-type {type_name}")]
    UniqueEdge { type_name: Text, detail: Text },
    #[error("mandatory constraint violation: node with label {label} missing property {key}")]
    MandatoryNode { label: Text, key: Text },
    #[error(
        "mandatory constraint violation: edge with relationship-type {type_name} missing property {key}"
    )]
    MandatoryEdge { type_name: Text, key: Text },
    #[error("type constraint violation: {0}")]
    WrongType(Text),
    /// An effect was not made from this version of the graph, or was damaged.
    #[error("The change does not fit the graph: {0}")]
    Mismatch(&'static str),
}

impl GraphError {
    /// Whether the data breaks a constraint.
    pub fn is_violation(&self) -> bool {
        use GraphError::{MandatoryEdge, MandatoryNode, UniqueEdge, UniqueNode, WrongType};
        matches!(
            self,
            UniqueNode { .. }
                | UniqueEdge { .. }
                | MandatoryNode { .. }
                | MandatoryEdge { .. }
                | WrongType(_)
        )
    }
}
