//! Expressions. Parentheses leave no node: they only shape the tree.

use super::{LabelExpr, Name, PathPattern, Query, Span, ValueType};

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    /// Without any parentheses round the whole expression.
    pub span: Span,
    /// The levels of the tree from here down, kept so that the nesting limit costs linear time.
    pub(crate) height: u16,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Null,
    Boolean(bool),
    Literal(Literal),
    /// The name after `$`.
    Parameter(String),
    Variable(String),
    List(Vec<Expr>),
    /// In the order written; a key may repeat.
    Map(Vec<(Name, Expr)>),
    /// `variable {.key, key: value, other, .*}`; the subject is always a variable.
    MapProjection {
        subject: Box<Expr>,
        items: Vec<MapProjectionItem>,
    },
    Property {
        subject: Box<Expr>,
        key: Name,
    },
    Subscript {
        subject: Box<Expr>,
        index: Box<Expr>,
    },
    Slice {
        subject: Box<Expr>,
        from: Option<Box<Expr>>,
        to: Option<Box<Expr>>,
    },
    /// `subject:A|B`
    HasLabels {
        subject: Box<Expr>,
        labels: LabelExpr,
    },
    /// `subject IS :: type`. This and the next test arrive under a `Not` if they say `IS NOT`.
    HasType(Box<Expr>, ValueType),
    /// `subject IS form NORMALIZED`
    IsNormalized(Box<Expr>, NormalForm),
    Unary(UnaryOperator, Box<Expr>),
    /// Two or more operands.
    Logical(LogicalOperator, Vec<Expr>),
    /// `a < b <= c`, which means `a < b AND b <= c`. The vector is never empty.
    Comparison(Box<Expr>, Vec<(ComparisonOperator, Expr)>),
    /// Operators of one precedence, applied from left to right. The vector is never empty.
    Arithmetic(Box<Expr>, Vec<(ArithmeticOperator, Expr)>),
    Predicate(PredicateOperator, Box<Expr>, Box<Expr>),
    /// Any call of the ordinary form, aggregates and `exists(x)` among them. `trim(.. FROM s)`
    /// arrives as `ltrim`, `rtrim` or `btrim`.
    Function {
        name: Name,
        distinct: bool,
        arguments: Vec<Expr>,
    },
    CountStar,
    Case(Box<Case>),
    /// The subject of the nearest `CASE`, in one of its conditions.
    CaseSubject,
    ListComprehension(Box<ListComprehension>),
    PatternComprehension(Box<PatternComprehension>),
    Quantified(Box<Quantified>),
    Reduce(Box<Reduce>),
    /// `allReduce(accumulator = initial, variable IN list | step, test)`
    AllReduce(Box<Reduce>, Box<Expr>),
    Iterate(Box<Iterate>),
    /// A pattern of at least one relationship, or `shortestPath(..)` or `allShortestPaths(..)` of
    /// any pattern. It has no path variable, and may stand wherever an expression may.
    Pattern(Box<PathPattern>),
    /// The short form `EXISTS { pattern WHERE .. }` arrives as a query of one `MATCH`.
    Subquery(SubqueryKind, Box<Query>),
}

/// A number or a string.
#[derive(Clone, Debug, PartialEq)]
pub struct Literal {
    /// With the sign applied.
    pub value: LiteralValue<'static>,
    /// The token without its sign, exactly as [`literals`](crate::literals) reports it.
    pub token: Span,
    /// Whether a minus sign before the token has been folded into the value.
    pub negated: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum LiteralValue<'a> {
    Integer(i64),
    Float(f64),
    String(std::borrow::Cow<'a, str>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum MapProjectionItem {
    /// `.key`
    Property(Name),
    /// `key: value`. A bare `name` arrives as `name: name`.
    Entry(Name, Expr),
    /// `.*`
    AllProperties,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOperator {
    Not,
    Minus,
    Plus,
    IsNull,
    IsNotNull,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LogicalOperator {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ComparisonOperator {
    Equal,
    /// `<>` or `!=`
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithmeticOperator {
    Add,
    /// `||`
    Concatenate,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PredicateOperator {
    In,
    StartsWith,
    EndsWith,
    Contains,
    /// `=~`
    Matches,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SubqueryKind {
    Exists,
    Count,
    Collect,
}

/// `CASE [subject] WHEN .. THEN .. [ELSE otherwise] END`
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub subject: Option<Expr>,
    /// The `WHEN` and `THEN` of each branch. Never empty.
    pub branches: Vec<(Expr, Expr)>,
    pub otherwise: Option<Expr>,
    /// Whether each `WHEN` is a condition on [`ExprKind::CaseSubject`], and not a value for the
    /// subject to equal. That is how `WHEN 1, 2` and `WHEN > 5` arrive.
    pub tests_subject: bool,
}

/// A Unicode normalisation form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NormalForm {
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
}

impl NormalForm {
    pub const ALL: [Self; 4] = [Self::Nfc, Self::Nfd, Self::Nfkc, Self::Nfkd];

    pub fn name(self) -> &'static str {
        match self {
            Self::Nfc => "NFC",
            Self::Nfd => "NFD",
            Self::Nfkc => "NFKC",
            Self::Nfkd => "NFKD",
        }
    }
}

/// `[variable IN list WHERE filter | projection]`
#[derive(Clone, Debug, PartialEq)]
pub struct ListComprehension {
    pub variable: Name,
    pub list: Expr,
    pub filter: Option<Expr>,
    pub projection: Option<Expr>,
}

/// `[path = pattern WHERE filter | projection]`
#[derive(Clone, Debug, PartialEq)]
pub struct PatternComprehension {
    pub pattern: PathPattern,
    pub filter: Option<Expr>,
    pub projection: Expr,
}

/// `all(variable IN list WHERE predicate)` and its kin.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantified {
    pub quantifier: Quantifier,
    pub variable: Name,
    pub list: Expr,
    pub predicate: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    All,
    Any,
    None,
    Single,
}

/// `reduce(accumulator = initial, variable IN list | step)`
#[derive(Clone, Debug, PartialEq)]
pub struct Reduce {
    pub accumulator: Name,
    pub initial: Expr,
    pub variable: Name,
    pub list: Expr,
    pub step: Expr,
}

/// `grb.iterate(variable = initial, bound | step)`
#[derive(Clone, Debug, PartialEq)]
pub struct Iterate {
    pub variable: Name,
    pub initial: Expr,
    pub bound: Expr,
    pub step: Expr,
}
