//! The scalar functions: a table per topic, and one lookup by name over them all.

mod function;
pub mod grb;

use std::sync::LazyLock;

pub use function::{Call, Elements, Function, Stream};
use hashbrown::HashMap;

use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{Map, Value};

static TABLES: &[&[Function]] = &[grb::FUNCTIONS];

/// Finds a function, whatever the case of `name`.
pub fn lookup(name: &str) -> Option<&'static Function> {
    static BY_NAME: LazyLock<HashMap<String, &Function>> = LazyLock::new(|| {
        all().map(|function| (function.name.to_ascii_lowercase(), function)).collect()
    });
    BY_NAME.get(&name.to_ascii_lowercase()).copied()
}

pub fn all() -> impl Iterator<Item = &'static Function> {
    TABLES.iter().copied().flatten()
}

#[derive(Debug, thiserror::Error)]
pub enum FunctionError {}

/// `target.key`, on anything that has properties or fields.
pub fn property(_target: &Value, _key: &str, _context: &CallContext) -> Result<Value, QueryError> {
    todo!()
}

/// `target[index]`: an element of a list, or a property.
pub fn subscript(_target: &Value, _index: &Value, _: &CallContext) -> Result<Value, QueryError> {
    todo!()
}

/// All the properties of a node, a relationship or a map. `None` for null.
pub fn properties(_target: &Value, _context: &CallContext) -> Result<Option<Map>, QueryError> {
    todo!()
}
