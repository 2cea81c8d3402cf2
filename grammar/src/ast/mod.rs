//! The syntax tree: what a query says, before any name is resolved.
//!
//! Invariants of a tree that [`parse`](crate::parse) returns:
//! - Names and strings are decoded: no backticks, quotes or escapes remain.
//! - Chains of operators, clauses and pattern hops are flat vectors of any length.
//! - Nesting is bounded by [`MAX_NESTING`](crate::MAX_NESTING), so a pass may recurse.
//! - Only syntax has been checked. The order of clauses, scopes and types have not.

mod clause;
mod expression;
mod pattern;
mod schema;
mod types;

pub use clause::*;
pub use expression::*;
pub use pattern::*;
pub use schema::*;
pub use types::*;

/// A range of bytes in the parsed text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: u32, end: u32) -> Self {
        Self { start, end }
    }

    /// The part of `source`, the text that was parsed, which this span covers.
    pub fn text(self, source: &str) -> &str {
        &source[self.range()]
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A variable, label, type, key or index name; or the dotted name of a function or procedure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    /// In the case in which it was written.
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub prefix: Option<Prefix>,
    pub kind: StatementKind,
}

/// A word before the statement proper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Explain,
    Profile,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StatementKind {
    Query(Query),
    Schema(Box<SchemaCommand>),
    Admin(AdminCommand),
}
