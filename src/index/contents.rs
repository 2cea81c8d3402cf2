//! One index of any kind: its definition, and what it holds.

use std::sync::Arc;

use super::deferred::Deferred;
use super::{
    IndexDefinition, IndexError, IndexKind, IndexOptions, RangeIndex, TextIndex, VectorIndex,
};
use crate::budget::{Budget, Interrupted};
use crate::value::{List, Value};

#[derive(Clone)]
pub struct Index {
    pub(super) definition: Arc<IndexDefinition>,
    pub(super) contents: Contents,
    pub(super) role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It was created for its own sake, and lasts until it is dropped.
    Alone,
    /// It lasts as long as a [`Declaration`](super::Declaration) needs it.
    Part,
}

impl Role {
    /// Whether such an index must be given values through [`list_as_vector`].
    pub fn converts_lists(self, kind: IndexKind) -> bool {
        self == Self::Part && kind == IndexKind::Vector
    }
}

/// A list of numbers, or a vector of any type, as one of 32-bit floats. Anything else stays as it is.
pub fn list_as_vector(value: &Value) -> Value {
    let numbers = match value {
        Value::TypedVector(vector) => Some(vector.coordinates()),
        _ => value.as_list(),
    };
    numbers.and_then(List::to_vector).map_or_else(|| value.clone(), Value::Vector)
}

impl Index {
    pub fn definition(&self) -> &IndexDefinition {
        &self.definition
    }

    pub fn kind(&self) -> IndexKind {
        self.definition.options.kind()
    }

    pub fn role(&self) -> Role {
        self.role
    }

    /// The number of entities in the index.
    pub fn entity_count(&self) -> usize {
        self.contents.entity_count()
    }

    pub fn memory_usage(&self) -> usize {
        size_of::<Self>() + self.contents.memory_usage()
    }

    pub fn as_range(&self) -> Option<&RangeIndex> {
        if let Contents::Range(index) = &self.contents { Some(index) } else { None }
    }

    pub fn as_text(&self) -> Option<&TextIndex> {
        if let Contents::Text(index) = &self.contents { Some(index) } else { None }
    }

    pub fn as_vector(&self) -> Option<&VectorIndex> {
        if let Contents::Vector(index) = &self.contents { Some(index) } else { None }
    }

    /// What [`Indexes::restore_links`](super::Indexes::restore_links) takes, for a vector index
    /// that has it.
    pub fn saved_links(&self) -> Option<Vec<u8>> {
        match &self.contents {
            Contents::Vector(index) => Some(index.to_bytes()),
            Contents::Deferred(index) => index.links().map(<[u8]>::to_vec),
            Contents::Range(_) | Contents::Text(_) => None,
        }
    }

    pub(super) fn as_deferred(&self) -> Option<&Deferred> {
        if let Contents::Deferred(index) = &self.contents { Some(index) } else { None }
    }

    pub(super) fn update(&mut self, id: u32, old: &Value, new: &Value) {
        if self.role.converts_lists(self.kind()) {
            self.contents.update(id, &list_as_vector(old), &list_as_vector(new));
        } else {
            self.contents.update(id, old, new);
        }
    }
}

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a box would add an allocation to every write")]
pub(super) enum Contents {
    Range(RangeIndex),
    Text(TextIndex),
    Vector(VectorIndex),
    Deferred(Deferred),
}

impl Contents {
    pub fn build(
        options: &IndexOptions,
        entries: &mut dyn Iterator<Item = (u32, Value)>,
        budget: &Budget,
    ) -> Result<Self, IndexError> {
        Ok(match options {
            IndexOptions::Range => Self::Range(RangeIndex::build(entries, budget)?),
            IndexOptions::FullText(options) => {
                Self::Text(TextIndex::build(options, entries, budget)?)
            }
            IndexOptions::Vector(options) => {
                Self::Vector(VectorIndex::build(*options, entries, budget)?)
            }
        })
    }

    pub fn update(&mut self, id: u32, old: &Value, new: &Value) {
        match self {
            Self::Range(index) => index.update(id, old, new),
            Self::Text(index) => index.update(id, old, new),
            Self::Vector(index) => index.update(id, old, new),
            Self::Deferred(index) => index.update(id, old, new),
        }
    }

    pub fn link_vectors(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        if let Self::Vector(index) = self { index.link_vectors(budget) } else { Ok(()) }
    }

    pub fn restore_links(&mut self, bytes: &[u8]) -> Result<(), IndexError> {
        match self {
            Self::Vector(index) => index.restore_links(bytes)?,
            Self::Deferred(index) => index.offer_links(bytes),
            Self::Range(_) | Self::Text(_) => return Err(IndexError::NoSuchIndex),
        }
        Ok(())
    }

    pub fn entity_count(&self) -> usize {
        match self {
            Self::Range(index) => index.len(),
            Self::Text(index) => index.document_count(),
            Self::Vector(index) => index.entity_count(),
            Self::Deferred(_) => 0,
        }
    }

    pub fn memory_usage(&self) -> usize {
        match self {
            Self::Range(index) => index.memory_usage(),
            Self::Text(index) => index.memory_usage(),
            Self::Vector(index) => index.memory_usage(),
            Self::Deferred(_) => 0,
        }
    }
}
