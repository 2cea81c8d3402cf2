//! The full-text index.

use super::{FullTextOptions, IndexError};
use crate::budget::Budget;
use crate::value::Value;

#[derive(Clone)]
pub struct TextIndex(FullTextOptions);

impl TextIndex {
    pub(super) fn build(
        _: &FullTextOptions,
        _: &mut dyn Iterator<Item = (u32, Value)>,
        _: &Budget,
    ) -> Result<Self, IndexError> {
        todo!()
    }
    pub(super) fn update(&mut self, _: u32, _: &Value, _: &Value) {
        todo!()
    }
    pub fn options(&self) -> &FullTextOptions {
        &self.0
    }
    pub fn document_count(&self) -> usize {
        todo!()
    }
    pub fn memory_usage(&self) -> usize {
        todo!()
    }
}

pub struct Field<'a> {
    pub key: u32,
    pub name: &'a str,
    pub index: &'a TextIndex,
}

pub fn search(
    _: &str,
    _: &[Field],
    _: &dyn Fn(u32, u32) -> Value,
    _: &Budget,
) -> Result<Vec<(u32, f64)>, IndexError> {
    todo!()
}
