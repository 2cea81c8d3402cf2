//! Commands that create, drop and list indexes, constraints and databases.
//!
//! FalkorDB's and Neo4j's spellings give the same tree. The pattern's variable has been checked
//! against the properties and is not kept.

use super::{Expr, Name, ValueType};

/// Each `options` is a map literal or a parameter.
#[derive(Clone, Debug, PartialEq)]
pub enum SchemaCommand {
    /// `CREATE [kind] INDEX [name] [IF NOT EXISTS] FOR pattern ON [EACH] properties [OPTIONS map]`,
    /// or `CREATE INDEX ON :Label(keys)`.
    CreateIndex {
        kind: IndexKind,
        name: Option<ObjectName>,
        if_not_exists: bool,
        target: SchemaTarget,
        options: Option<Expr>,
    },
    /// `DROP [kind] INDEX [IF EXISTS] FOR pattern ON properties`, or `DROP INDEX ON :Label(keys)`.
    DropIndex { kind: IndexKind, if_exists: bool, target: SchemaTarget },
    /// `DROP INDEX name [IF EXISTS]`
    DropNamedIndex { name: ObjectName, if_exists: bool },
    /// `CREATE CONSTRAINT [name] [IF NOT EXISTS] FOR pattern REQUIRE properties IS ..`, or the
    /// older `ON pattern ASSERT ..`.
    CreateConstraint {
        kind: ConstraintKind,
        /// Present for [`ConstraintKind::Type`].
        value_type: Option<ValueType>,
        name: Option<ObjectName>,
        if_not_exists: bool,
        target: SchemaTarget,
        options: Option<Expr>,
    },
    /// `DROP CONSTRAINT [IF EXISTS] FOR pattern REQUIRE ..`, or the older `ON pattern ASSERT ..`.
    DropConstraint { kind: ConstraintKind, if_exists: bool, target: SchemaTarget },
    /// `DROP CONSTRAINT name [IF EXISTS]`
    DropNamedConstraint { name: ObjectName, if_exists: bool },
}

/// The name of an index, a constraint, a database or the like.
#[derive(Clone, Debug, PartialEq)]
pub enum ObjectName {
    Written(Name),
    /// An expression that is a parameter.
    Parameter(Box<Expr>),
}

/// Properties of labels or relationship types.
#[derive(Clone, Debug, PartialEq)]
pub struct SchemaTarget {
    pub entity: SchemaEntity,
    /// `(n:A|B)` has two. Empty for a lookup index, and only then.
    pub labels: Vec<Name>,
    /// A key may repeat. Empty for a lookup index, and only then.
    pub properties: Vec<Name>,
    /// `WITH [n.key, ..]`: what a search of a vector index may filter by.
    pub filter_properties: Vec<Name>,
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
    /// No word, `RANGE` or `BTREE`.
    Range,
    Text,
    Point,
    Fulltext,
    Vector,
    /// Of all labels, or all types.
    Lookup,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ConstraintKind {
    /// `IS UNIQUE`
    Unique,
    /// `IS NOT NULL`, or `ASSERT exists(..)`
    Mandatory,
    /// `IS NODE KEY` or `IS RELATIONSHIP KEY`: both unique and mandatory.
    Key,
    /// `IS :: type`
    Type,
}

/// What `SHOW` lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShowSubject {
    /// `[ALL | kind] INDEXES`; `None` is all kinds.
    Indexes(Option<IndexKind>),
    /// `[ALL | [NODE | REL] (UNIQUE | EXISTENCE | KEY | PROPERTY TYPE)] CONSTRAINTS`; `None` is
    /// all kinds.
    Constraints(Option<(SchemaEntity, ConstraintKind)>),
    /// `PROCEDURES [EXECUTABLE [BY user]]`
    Procedures,
    /// `[ALL | BUILT IN | USER DEFINED] FUNCTIONS [EXECUTABLE [BY user]]`; `None` is both.
    Functions { built_in: Option<bool> },
    /// `DATABASES`, or `DATABASE name`
    Databases,
    /// `DEFAULT DATABASE` or `HOME DATABASE`
    DefaultDatabase,
    /// `CURRENT USER`
    CurrentUser,
    /// `SETTINGS [names]`
    Settings,
    /// `TRANSACTIONS [ids]`
    Transactions,
    /// `TERMINATE TRANSACTIONS ids`, which has the form of a `SHOW`.
    TerminatedTransactions,
}

/// A command that is about the server, and not about one graph.
#[derive(Clone, Debug, PartialEq)]
pub enum AdminCommand {
    /// `CREATE [OR REPLACE] DATABASE name [IF NOT EXISTS] [WAIT [n SECONDS] | NOWAIT]`
    CreateDatabase { name: ObjectName, or_replace: bool, if_not_exists: bool },
    /// `DROP DATABASE name [IF EXISTS] [DESTROY DATA] [WAIT [n SECONDS] | NOWAIT]`
    DropDatabase { name: ObjectName, if_exists: bool },
    /// Any command on users, roles or privileges. Only its first words have been read.
    Security,
    /// Any other, such as `STOP DATABASE`, by its first words in upper case.
    Other(String),
}
