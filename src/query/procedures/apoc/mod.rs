//! The procedures of Neo4j's APOC library, a family in each file.

mod arguments;
mod create;
mod cypher;
mod merge;
mod meta;
mod path;
mod periodic;
mod refactor;
mod schema;
mod util;

pub use cypher::FIRST_COLUMN;

use super::Procedure;

pub static TABLES: &[&[Procedure]] = &[
    create::PROCEDURES,
    cypher::PROCEDURES,
    merge::PROCEDURES,
    meta::PROCEDURES,
    path::PROCEDURES,
    periodic::PROCEDURES,
    refactor::PROCEDURES,
    schema::PROCEDURES,
    util::PROCEDURES,
];
