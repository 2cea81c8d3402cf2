//! Graph patterns and label expressions.

use super::{Expr, Name, Span};

/// `variable = (start)-[..]-(..)-[..]-(..)`
#[derive(Clone, Debug, PartialEq)]
pub struct PathPattern {
    pub variable: Option<Name>,
    /// The function that wraps the pattern, if one does.
    pub shortest: Option<Shortest>,
    pub start: NodePattern,
    pub hops: Vec<Hop>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shortest {
    /// `shortestPath(..)`
    One,
    /// `allShortestPaths(..)`
    All,
}

/// A relationship and the node written after it.
#[derive(Clone, Debug, PartialEq)]
pub struct Hop {
    pub relationship: RelationshipPattern,
    pub node: NodePattern,
}

/// `(variable:labels {properties} WHERE filter)`
#[derive(Clone, Debug, PartialEq)]
pub struct NodePattern {
    pub variable: Option<Name>,
    pub labels: Option<LabelExpr>,
    /// A map literal or a parameter.
    pub properties: Option<Box<Expr>>,
    pub filter: Option<Box<Expr>>,
    pub span: Span,
}

/// `-[variable:types*length {properties} WHERE filter]->`
#[derive(Clone, Debug, PartialEq)]
pub struct RelationshipPattern {
    pub direction: Direction,
    pub variable: Option<Name>,
    pub types: Option<LabelExpr>,
    /// `None` without a `*`.
    pub length: Option<Length>,
    /// A map literal or a parameter.
    pub properties: Option<Box<Expr>>,
    pub filter: Option<Box<Expr>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// `-->`
    Right,
    /// `<--`
    Left,
    /// `--` or `<-->`
    Either,
}

/// The bounds written after `*`; `*3` sets both. The lower may exceed the upper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Length {
    pub min: Option<u64>,
    pub max: Option<u64>,
}

/// A condition on the labels of a node or the type of a relationship.
#[derive(Clone, Debug, PartialEq)]
pub enum LabelExpr {
    Name(Name),
    /// `%`: any label at all.
    Wildcard,
    Not(Box<LabelExpr>),
    /// `A&B` or `A:B`, with two or more operands.
    And(Vec<LabelExpr>),
    /// `A|B` or `A|:B`, with two or more operands.
    Or(Vec<LabelExpr>),
}

impl LabelExpr {
    /// The names, if this is one name or a conjunction of plain names.
    pub fn as_conjunction(&self) -> Option<Vec<&Name>> {
        match self {
            Self::And(operands) => operands.iter().map(Self::as_name).collect(),
            other => Some(vec![other.as_name()?]),
        }
    }

    pub fn as_name(&self) -> Option<&Name> {
        match self {
            Self::Name(name) => Some(name),
            _ => None,
        }
    }
}
