//! Graph patterns and label expressions.

use super::{Expr, Name, Span};

/// `variable = selector mode (start)-[..]-(..)-[..]-(..)`
#[derive(Clone, Debug, PartialEq)]
pub struct PathPattern {
    pub variable: Option<Name>,
    /// The function that wraps the pattern, if one does.
    pub shortest: Option<Shortest>,
    /// `None` for `ALL` too.
    pub selector: Option<Selector>,
    pub mode: Option<PathMode>,
    /// A node that the text leaves out, beside a quantified pattern, is here as `()`.
    pub start: NodePattern,
    pub hops: Vec<Hop>,
    /// The `p` of `(p = pattern WHERE filter)`, round the whole path.
    pub inner_variable: Option<Name>,
    /// The filter there.
    pub filter: Option<Box<Expr>>,
    pub span: Span,
}

/// Which of the paths between two nodes to keep. A missing count is 1.
#[derive(Clone, Debug, PartialEq)]
pub enum Selector {
    /// `ANY k`
    Any(Option<Count>),
    /// `SHORTEST k` and `ANY SHORTEST`
    Shortest(Option<Count>),
    /// `SHORTEST k GROUPS` and `ALL SHORTEST`
    Groups(Option<Count>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PathMode {
    Walk,
    Trail,
    Acyclic,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum MatchMode {
    #[default]
    DifferentRelationships,
    RepeatableElements,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shortest {
    /// `shortestPath(..)`
    One,
    /// `allShortestPaths(..)`
    All,
}

/// What leads on from a node, and the node written after it.
#[derive(Clone, Debug, PartialEq)]
pub struct Hop {
    pub connection: Connection,
    pub node: NodePattern,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Connection {
    Relationship(RelationshipPattern),
    Quantified(Box<QuantifiedPath>),
}

/// `((start)-[..]-(..) WHERE filter){min,max}`, with at least one relationship, none of which has
/// a length.
#[derive(Clone, Debug, PartialEq)]
pub struct QuantifiedPath {
    pub start: NodePattern,
    pub hops: Vec<(RelationshipPattern, NodePattern)>,
    pub filter: Option<Box<Expr>>,
    pub length: Length,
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

/// The bounds of a repetition; `*3` sets both. The lower may exceed the upper.
#[derive(Clone, Debug, PartialEq)]
pub struct Length {
    pub min: Option<Count>,
    pub max: Option<Count>,
    /// It is written after the pattern, as in `-->{1,3}`, and not after a `*` in brackets.
    pub is_quantifier: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Count {
    Number(u64),
    /// An expression that is a parameter.
    Parameter(Box<Expr>),
}

/// A condition on the labels of a node or the type of a relationship.
#[derive(Clone, Debug, PartialEq)]
pub enum LabelExpr {
    Name(Name),
    /// `$(names)` or `$all(names)`, or `$any(names)`: a string, or a list of them.
    Dynamic {
        any: bool,
        names: Box<Expr>,
    },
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
