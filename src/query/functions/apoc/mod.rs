//! The functions of Neo4j's APOC library, a family in each file.

mod coll;
mod convert;
mod date;
mod map;
mod meta;
mod node;
mod relationship_filter;
mod schema;
mod text;
mod util;

pub use meta::type_name;
pub use relationship_filter::RelationshipFilter;
pub use util::formatted;

use super::Function;

pub static TABLES: &[&[Function]] = &[
    coll::FUNCTIONS,
    convert::FUNCTIONS,
    date::FUNCTIONS,
    map::FUNCTIONS,
    meta::FUNCTIONS,
    node::FUNCTIONS,
    schema::FUNCTIONS,
    text::FUNCTIONS,
    util::FUNCTIONS,
];
