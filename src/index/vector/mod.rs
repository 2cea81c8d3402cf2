//! The vector index.

use super::{IndexError, VectorOptions};
use crate::budget::Budget;
use crate::value::Value;

#[derive(Clone)]
pub struct VectorIndex;

impl VectorIndex {
    pub(super) fn build(
        options: VectorOptions,
        _: &mut dyn Iterator<Item = (u32, Value)>,
        _: &Budget,
    ) -> Result<Self, IndexError> {
        options.validate()?;
        todo!()
    }
    pub(super) fn update(&mut self, _: u32, _: &Value, _: &Value) {
        todo!()
    }
    pub(super) fn settle(&mut self, _: &Budget) -> Result<(), IndexError> {
        todo!()
    }
    pub(super) fn restore_links(&mut self, _: &[u8]) -> Result<(), IndexError> {
        todo!()
    }
    pub fn to_bytes(&self) -> Vec<u8> {
        todo!()
    }
    pub fn nearest(&self, _: &[f32], _: usize, _: &Budget) -> Result<Vec<(u32, f64)>, IndexError> {
        todo!()
    }
    pub fn backlog(&self) -> usize {
        todo!()
    }
    pub fn entity_count(&self) -> usize {
        todo!()
    }
    pub fn memory_usage(&self) -> usize {
        todo!()
    }
}
