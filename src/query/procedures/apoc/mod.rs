//! The procedures of Neo4j's APOC library, a family in each file.

mod arguments;
mod create;
mod cypher;
mod merge;

use super::Procedure;

pub static TABLES: &[&[Procedure]] = &[create::PROCEDURES, cypher::PROCEDURES, merge::PROCEDURES];
