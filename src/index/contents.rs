//! What an index holds, whichever its kind.

use super::deferred::Deferred;
use super::{IndexError, IndexOptions, RangeIndex, TextIndex, VectorIndex};
use crate::budget::{Budget, Interrupted};
use crate::value::Value;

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

    pub fn settle(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        if let Self::Vector(index) = self { index.settle(budget) } else { Ok(()) }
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
