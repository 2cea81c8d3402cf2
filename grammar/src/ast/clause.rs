//! Queries and their clauses.

use super::{ConstraintKind, Expr, IndexKind, MatchMode, Name, PathPattern, SchemaEntity, Span};

/// One run of clauses, or several joined by `UNION`.
#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    /// Never empty.
    pub first: Vec<Clause>,
    pub unions: Vec<Union>,
}

impl Query {
    /// The clauses of each branch, in order.
    pub fn branches(&self) -> impl Iterator<Item = &[Clause]> {
        let rest = self.unions.iter().map(|union| union.clauses.as_slice());
        std::iter::once(self.first.as_slice()).chain(rest)
    }
}

/// `UNION [ALL] clauses`. One query may mix both kinds, as far as syntax goes.
#[derive(Clone, Debug, PartialEq)]
pub struct Union {
    pub all: bool,
    /// Never empty.
    pub clauses: Vec<Clause>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Clause {
    pub kind: ClauseKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ClauseKind {
    Match {
        optional: bool,
        mode: MatchMode,
        patterns: Vec<PathPattern>,
        filter: Option<Expr>,
    },
    Unwind {
        list: Expr,
        variable: Name,
    },
    With {
        projection: Box<Projection>,
        filter: Option<Expr>,
    },
    Return(Box<Projection>),
    Create(Vec<PathPattern>),
    /// Repeated `ON CREATE SET` or `ON MATCH SET` parts are joined in the order written.
    Merge {
        pattern: Box<PathPattern>,
        on_create: Vec<SetItem>,
        on_match: Vec<SetItem>,
    },
    Set(Vec<SetItem>),
    Remove(Vec<RemoveItem>),
    Delete {
        detach: bool,
        targets: Vec<Expr>,
    },
    /// The body is not empty, and may hold clauses of any kind.
    Foreach {
        variable: Name,
        list: Expr,
        body: Vec<Clause>,
    },
    /// `CALL name[(arguments)] [YIELD ..]`; `arguments` is `None` without the parentheses.
    CallProcedure {
        name: Name,
        arguments: Option<Vec<Expr>>,
        yields: Option<Yield>,
    },
    CallSubquery {
        imports: Imports,
        query: Query,
    },
    LoadCsv {
        with_headers: bool,
        uri: Expr,
        variable: Name,
        field_terminator: Option<String>,
    },
    /// Only ever the first clause of a statement. A bare `WHERE` reads as `YIELD * WHERE`.
    Show {
        subject: ShowSubject,
        yields: Option<Yield>,
        /// `ORDER BY`, `SKIP` and `LIMIT`, as a projection of `*`. They apply before the `WHERE`.
        page: Option<Box<Projection>>,
    },
}

/// What follows `WITH` or `RETURN`.
#[derive(Clone, Debug, PartialEq)]
pub struct Projection {
    pub distinct: bool,
    /// Whether the items start with `*`.
    pub star: bool,
    pub items: Vec<ProjectionItem>,
    pub order_by: Vec<SortItem>,
    pub skip: Option<Expr>,
    pub limit: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ProjectionItem {
    pub expression: Expr,
    /// The expression with any parentheses round it: the column's name when it has no alias.
    pub span: Span,
    pub alias: Option<Name>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SortItem {
    pub expression: Expr,
    pub descending: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SetItem {
    /// `entity.key = value`
    Property { entity: Expr, key: Name, value: Expr },
    /// `entity[key] = value`
    DynamicProperty { entity: Expr, key: Expr, value: Expr },
    /// `variable = value`
    Replace { variable: Name, value: Expr },
    /// `variable += value`
    Extend { variable: Name, value: Expr },
    /// `variable:A:B`
    Labels { variable: Name, labels: Vec<Name> },
}

#[derive(Clone, Debug, PartialEq)]
pub enum RemoveItem {
    /// `entity.key`
    Property { entity: Expr, key: Name },
    /// `entity[key]`
    DynamicProperty { entity: Expr, key: Expr },
    /// `variable:A:B`
    Labels { variable: Name, labels: Vec<Name> },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Yield {
    /// `None` for `YIELD *`.
    pub items: Option<Vec<YieldItem>>,
    pub filter: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct YieldItem {
    pub output: Name,
    pub alias: Option<Name>,
}

/// How a `CALL {}` subquery gets at outer variables.
#[derive(Clone, Debug, PartialEq)]
pub enum Imports {
    /// `CALL { .. }`
    LeadingWith,
    /// `CALL (*) { .. }`
    All,
    /// `CALL (a, b) { .. }` or `CALL () { .. }`
    Variables(Vec<Name>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShowSubject {
    /// `SHOW [ALL | RANGE | FULLTEXT | VECTOR] INDEXES`; `None` is all kinds.
    Indexes(Option<IndexKind>),
    /// `SHOW [ALL | [NODE | REL] (UNIQUE | EXISTENCE | KEY)] CONSTRAINTS`; `None` is all kinds.
    Constraints(Option<(SchemaEntity, ConstraintKind)>),
}
