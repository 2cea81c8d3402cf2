//! The bound query: what the binder makes of a syntax tree, and what the planner reads.
//!
//! Scopes are gone here. Every variable, anonymous and comprehension variables included, is a
//! [`Slot`] that exactly one place defines, so a clause only ever adds slots to a row. Labels,
//! types and keys stay names, because a query may create them while it runs.

#[macro_use]
mod visit;

mod clause;
mod expr;
mod pattern;
mod slots;

pub use clause::*;
pub use expr::*;
pub use pattern::*;
pub use slots::{Slot, SlotSet};

use crate::value::Text;

#[derive(Clone, Debug)]
pub enum Body {
    Query(Query),
    /// Index and constraint definitions, with the bound `OPTIONS` map.
    Schema {
        command: Box<grammar::ast::SchemaCommand>,
        options: Option<Expr>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// `$name`.
    Named(Text),
    /// A number or string literal, lifted so that one plan serves every value of it. `offset` is
    /// where its token starts in the text; a sign is not part of it.
    ///
    /// Lift a literal only if nothing at bind time depends on its value or its text, so never one
    /// that names a column or is compared with another expression. Its type may be relied on.
    /// The plan cache demands the same text for every literal that is not lifted.
    Literal { offset: usize },
}

/// A query or subquery: one branch, or several joined by UNION.
///
/// A subquery reads the slots of the row that calls it directly. They stay readable throughout
/// it, past aggregation and DISTINCT too, and need not be grouping keys.
#[derive(Clone, Debug)]
pub struct Query {
    pub branches: Vec<Branch>,
    /// UNION rather than UNION ALL.
    pub distinct: bool,
    /// Fresh slots that receive each branch's outputs. Empty if nothing is returned.
    pub outputs: Vec<Slot>,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub clauses: Vec<Clause>,
    /// In the order of [`Query::outputs`].
    pub outputs: Vec<Slot>,
}
