//! The scalar functions: a table per topic, and one lookup by name over them all.
//!
//! A function sees only the values of its arguments. `forms` lists the names that need more, and
//! `catalog` holds the functions that the host adds.

mod access;
mod aliases;
pub(super) mod apoc;
mod arguments;
mod catalog;
mod coll;
mod conversion;
mod entity;
mod error;
pub(super) mod forms;
mod function;
pub mod grb;
mod json;
mod keyed_list;
mod labels;
mod list;
mod math;
mod operators;
mod rounding;
mod spatial;
mod string;
mod temporal;
mod unicode;
mod value_type;
mod vector;

use std::sync::LazyLock;

pub use access::{properties, property, subscript};
#[cfg(feature = "javascript")]
pub(crate) use catalog::HostBody;
#[cfg(feature = "redis")]
pub(crate) use catalog::is_built_in;
pub(crate) use catalog::{Callee, CatalogVersion};
pub use catalog::{Catalog, HostError, ReservedName};
pub use entity::{element_id, element_id_prefix, parse_element_id};
pub use error::FunctionError;
pub use function::{Call, Elements, Function, Intrinsic, Stream};
use hashbrown::HashMap;
pub use operators::{add, multiply};
pub(super) use spatial::{as_vector, similarity_score};
pub(super) use {
    aliases::unaliased, labels::label_names, operators::add_with_seconds, value_type::type_as_value,
};

use super::Dialect;

static TABLES: &[&[Function]] = &[
    coll::FUNCTIONS,
    conversion::FUNCTIONS,
    entity::FUNCTIONS,
    grb::FUNCTIONS,
    json::FUNCTIONS,
    keyed_list::FUNCTIONS,
    labels::FUNCTIONS,
    list::FUNCTIONS,
    math::FUNCTIONS,
    rounding::FUNCTIONS,
    spatial::FUNCTIONS,
    string::FUNCTIONS,
    temporal::FUNCTIONS,
    unicode::FUNCTIONS,
    value_type::FUNCTIONS,
    vector::FUNCTIONS,
];

/// In Neo4j's dialect, these hide the functions of the same name above.
static NEO4J_TABLES: &[&[Function]] = &[
    conversion::NEO4J_FUNCTIONS,
    entity::NEO4J_FUNCTIONS,
    rounding::NEO4J_FUNCTIONS,
    spatial::NEO4J_FUNCTIONS,
];

/// As [`lookup`], for what `name` means in a dialect.
pub fn lookup_in(name: &str, dialect: Dialect) -> Option<&'static Function> {
    let own = if dialect.is_neo4j() { NEO4J_TABLES } else { &[] };
    let mut own = own.iter().copied().flatten();
    own.find(|function| function.name.eq_ignore_ascii_case(name)).or_else(|| lookup(name))
}

/// Finds a function, whatever the case of `name`.
pub fn lookup(name: &str) -> Option<&'static Function> {
    static BY_NAME: LazyLock<HashMap<String, &Function>> = LazyLock::new(|| {
        all().map(|function| (function.name.to_ascii_lowercase(), function)).collect()
    });
    BY_NAME.get(&unaliased(name).to_ascii_lowercase()).copied()
}

pub fn all() -> impl Iterator<Item = &'static Function> {
    TABLES.iter().chain(apoc::TABLES).copied().flatten()
}

#[cfg(test)]
mod tests;
