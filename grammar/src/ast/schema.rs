//! Commands that create and drop indexes and constraints.
//!
//! FalkorDB's and Neo4j's spellings give the same tree. The pattern's variable has been checked
//! against the properties and is not kept.

use super::{Expr, Name};

#[derive(Clone, Debug, PartialEq)]
pub enum SchemaCommand {
    /// `CREATE [kind] INDEX [name] [IF NOT EXISTS] FOR pattern ON [EACH] properties [OPTIONS map]`,
    /// or `CREATE INDEX ON :Label(keys)`.
    CreateIndex {
        kind: IndexKind,
        name: Option<Name>,
        if_not_exists: bool,
        target: SchemaTarget,
        /// A map literal or a parameter.
        options: Option<Expr>,
    },
    /// `DROP [kind] INDEX [IF EXISTS] FOR pattern ON properties`, or `DROP INDEX ON :Label(keys)`.
    DropIndex { kind: IndexKind, if_exists: bool, target: SchemaTarget },
    /// `DROP INDEX name [IF EXISTS]`
    DropNamedIndex { name: Name, if_exists: bool },
    /// `CREATE CONSTRAINT [name] [IF NOT EXISTS] FOR pattern REQUIRE properties IS ..`, or the
    /// older `ON pattern ASSERT ..`.
    CreateConstraint {
        kind: ConstraintKind,
        name: Option<Name>,
        if_not_exists: bool,
        target: SchemaTarget,
    },
    /// `DROP CONSTRAINT [IF EXISTS] FOR pattern REQUIRE ..`, or the older `ON pattern ASSERT ..`.
    DropConstraint { kind: ConstraintKind, if_exists: bool, target: SchemaTarget },
    /// `DROP CONSTRAINT name [IF EXISTS]`
    DropNamedConstraint { name: Name, if_exists: bool },
}

/// The properties of one label or relationship type.
#[derive(Clone, Debug, PartialEq)]
pub struct SchemaTarget {
    pub entity: SchemaEntity,
    pub label: Name,
    /// Never empty; a key may repeat.
    pub properties: Vec<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SchemaEntity {
    Node,
    Relationship,
    /// `ON :Label(keys)`, which creates on nodes but drops from nodes or relationships. `SHOW`
    /// lists both.
    Unstated,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IndexKind {
    /// No word, `RANGE`, `BTREE`, `TEXT` or `POINT`: a range index serves them all.
    Range,
    Fulltext,
    Vector,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ConstraintKind {
    /// `IS UNIQUE`
    Unique,
    /// `IS NOT NULL`, or `ASSERT exists(..)`
    Mandatory,
    /// `IS NODE KEY` or `IS RELATIONSHIP KEY`: both unique and mandatory.
    Key,
}
