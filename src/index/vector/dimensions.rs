//! A vector index as others see it. One that was given no dimension keeps a graph for each that
//! it meets, since only vectors of one dimension can be compared.
//!
//! Its saved links are then, for each graph, a little-endian `u64` dimension, a `u64` length and
//! that many bytes.

use smallvec::SmallVec;

use super::FixedIndex;
use crate::budget::{Budget, Interrupted};
use crate::index::{IndexError, VectorOptions};
use crate::value::Value;

#[derive(Clone)]
pub struct VectorIndex {
    options: VectorOptions,
    /// By ascending dimension. Exactly one if the options give it.
    parts: SmallVec<[FixedIndex; 1]>,
}

impl VectorIndex {
    pub(in crate::index) fn build(
        options: VectorOptions,
        entries: &mut dyn Iterator<Item = (u32, Value)>,
        budget: &Budget,
    ) -> Result<Self, IndexError> {
        options.validate()?;
        let mut index = Self { options, parts: SmallVec::new() };
        if !index.takes_any_dimension() {
            index.parts.push(FixedIndex::new(options));
        }
        for (id, value) in entries {
            budget.spend(value.size())?;
            index.update(id, &Value::Null, &value);
        }
        Ok(index)
    }

    pub fn options(&self) -> &VectorOptions {
        &self.options
    }

    /// The `count` nearest entities with their distances, nearest first.
    pub fn nearest(
        &self,
        query: &[f32],
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<(u32, f64)>, IndexError> {
        let Some(part) = self.part_for(query)? else { return Ok(Vec::new()) };
        Ok(part.nearest(query, count, budget)?)
    }

    /// As [`Self::nearest`], out of these ascending ids.
    pub fn nearest_among(
        &self,
        ids: &[u32],
        query: &[f32],
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<(u32, f64)>, IndexError> {
        let Some(part) = self.part_for(query)? else { return Ok(Vec::new()) };
        Ok(part.nearest_among(ids, query, count, budget)?)
    }

    /// How many vectors are yet to be linked or unlinked.
    pub fn backlog(&self) -> usize {
        self.parts.iter().map(FixedIndex::backlog).sum()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        if !self.takes_any_dimension() {
            return self.parts[0].to_bytes();
        }
        let mut bytes = Vec::new();
        for part in self.parts.iter().filter(|part| part.entity_count() > 0) {
            let links = part.to_bytes();
            bytes.extend(u64::from(part.options.dimension).to_le_bytes());
            bytes.extend((links.len() as u64).to_le_bytes());
            bytes.extend(links);
        }
        bytes
    }

    pub(in crate::index) fn restore_links(&mut self, mut bytes: &[u8]) -> Result<(), IndexError> {
        if !self.takes_any_dimension() {
            return self.parts[0].restore_links(bytes);
        }
        let mut least = 0;
        while !bytes.is_empty() {
            let (dimension, links, rest) =
                split_part(bytes).ok_or(IndexError::Damaged("it ends early"))?;
            let position = self.position(dimension).ok().filter(|&position| position >= least);
            let position = position.ok_or(IndexError::Damaged("a dimension is wrong"))?;
            self.parts[position].restore_links(links)?;
            least = position + 1;
            bytes = rest;
        }
        Ok(())
    }

    pub(in crate::index) fn entity_count(&self) -> usize {
        self.parts.iter().map(FixedIndex::entity_count).sum()
    }

    pub(in crate::index) fn memory_usage(&self) -> usize {
        self.parts.iter().map(FixedIndex::memory_usage).sum()
    }

    pub(in crate::index) fn update(&mut self, id: u32, old: &Value, new: &Value) {
        if let Value::Vector(vector) = old
            && let Ok(position) = self.position(vector.len())
        {
            self.parts[position].set(id, &Value::Null);
        }
        let Value::Vector(vector) = new else { return };
        let is_allowed = (1..=VectorOptions::MAX_DIMENSION as usize).contains(&vector.len());
        let position = match self.position(vector.len()) {
            Ok(position) => position,
            Err(position) if self.takes_any_dimension() && is_allowed => {
                let options = VectorOptions { dimension: vector.len() as u32, ..self.options };
                self.parts.insert(position, FixedIndex::new(options));
                position
            }
            Err(_) => return,
        };
        self.parts[position].set(id, new);
    }

    pub(in crate::index) fn link_vectors(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        self.parts.iter_mut().try_for_each(|part| part.link_vectors(budget))?;
        if self.takes_any_dimension() {
            self.parts.retain(|part| part.entity_count() > 0);
        }
        Ok(())
    }

    fn takes_any_dimension(&self) -> bool {
        self.options.dimension == 0
    }

    fn position(&self, dimension: usize) -> Result<usize, usize> {
        self.parts.binary_search_by_key(&dimension, |part| part.options.dimension as usize)
    }

    fn part_for(&self, query: &[f32]) -> Result<Option<&FixedIndex>, IndexError> {
        match self.position(query.len()) {
            Ok(position) => Ok(Some(&self.parts[position])),
            Err(_) if self.takes_any_dimension() => Ok(None),
            Err(_) => Err(IndexError::DimensionMismatch {
                expected: self.options.dimension as usize,
                got: query.len(),
            }),
        }
    }
}

/// The dimension and the links of the first graph, and the bytes after them.
fn split_part(bytes: &[u8]) -> Option<(usize, &[u8], &[u8])> {
    let number = |bytes: &[u8; 8]| usize::try_from(u64::from_le_bytes(*bytes)).ok();
    let (dimension, rest) = bytes.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (links, rest) = rest.split_at_checked(number(length)?)?;
    Some((number(dimension)?, links, rest))
}
