//! Queries and their clauses.

use super::{
    Expr, IndexKind, LabelExpr, MatchMode, Name, ObjectName, PathPattern, ShowSubject, Span,
};

/// One run of clauses, or several joined by `UNION`.
#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    /// Never empty.
    pub first: Vec<Clause>,
    pub unions: Vec<Union>,
}

impl Query {
    pub(crate) fn of(first: Vec<Clause>) -> Self {
        Self { first, unions: Vec::new() }
    }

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
    /// Hints are not kept.
    Match {
        optional: bool,
        mode: MatchMode,
        patterns: Vec<PathPattern>,
        search: Option<Box<Search>>,
        filter: Option<Expr>,
    },
    /// Also `FOR variable IN list`.
    Unwind {
        list: Expr,
        variable: Name,
    },
    With {
        projection: Box<Projection>,
        filter: Option<Expr>,
    },
    Return(Box<Projection>),
    Finish,
    /// `LET name = value, ..`
    Let(Vec<(Name, Expr)>),
    /// `FILTER [WHERE] condition`
    Filter(Expr),
    /// An `ORDER BY`, a `SKIP` or a `LIMIT` that stands alone, as a projection of `*`.
    Page(Box<Projection>),
    /// Also `INSERT`.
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
        detach: Detach,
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
        optional: bool,
        name: Name,
        arguments: Option<Vec<Expr>>,
        yields: Option<Yield>,
    },
    CallSubquery {
        optional: bool,
        imports: Imports,
        query: Query,
        transactions: Option<Box<InTransactions>>,
    },
    LoadCsv {
        with_headers: bool,
        uri: Expr,
        variable: Name,
        field_terminator: Option<String>,
        /// A map literal or a parameter.
        options: Option<Expr>,
    },
    /// Only in a statement that starts with one. A bare `WHERE` reads as `YIELD * WHERE`.
    Show {
        subject: ShowSubject,
        /// The database that it names.
        names: Vec<ObjectName>,
        /// The settings or transactions that it names, by strings or by lists of them.
        values: Vec<Expr>,
        yields: Option<Yield>,
        /// `ORDER BY`, `SKIP` and `LIMIT`, as a projection of `*`. They apply before the `WHERE`.
        page: Option<Box<Projection>>,
    },
    /// `{ query }`. Like the two below, it is the only clause of its branch.
    Braces(Query),
    /// `WHEN condition THEN clauses .. [ELSE otherwise]`
    When {
        branches: Vec<(Expr, Vec<Clause>)>,
        otherwise: Option<Vec<Clause>>,
    },
    /// `query NEXT query ..`, with two or more.
    Next(Vec<Query>),
}

/// What follows `WITH` or `RETURN`.
#[derive(Clone, Debug, PartialEq)]
pub struct Projection {
    pub distinct: bool,
    /// Whether the items start with `*`.
    pub star: bool,
    pub items: Vec<ProjectionItem>,
    /// `GROUP BY keys`. `GROUP BY ALL` is what leaving it out means.
    pub group_by: Option<Vec<Expr>>,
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
    /// `variable:A:$(names)`
    Labels { variable: Name, labels: Vec<LabelExpr> },
}

#[derive(Clone, Debug, PartialEq)]
pub enum RemoveItem {
    /// `entity.key`
    Property { entity: Expr, key: Name },
    /// `entity[key]`
    DynamicProperty { entity: Expr, key: Expr },
    /// `variable:A:$(names)`
    Labels { variable: Name, labels: Vec<LabelExpr> },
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

/// What `DELETE` does with a node that has relationships.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detach {
    Unstated,
    /// `DETACH DELETE`
    Always,
    /// `NODETACH DELETE`
    Never,
}

/// `IN [[n] CONCURRENT] TRANSACTIONS`, with its options. `DISJOINT BY` is not kept.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct InTransactions {
    /// The `n` of `n CONCURRENT`.
    pub concurrency: Option<Expr>,
    /// `OF n ROWS`
    pub batch_size: Option<Expr>,
    /// After `RETRY`, what its `THEN` says.
    pub on_error: OnError,
    pub retries: bool,
    /// `RETRY FOR s SECONDS`
    pub retry_seconds: Option<Expr>,
    /// `REPORT STATUS AS variable`
    pub status: Option<Name>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnError {
    Continue,
    Break,
    #[default]
    Fail,
}

/// `SEARCH variable IN (kind INDEX index FOR query [WITH ANALYZER analyzer] [WHERE filter]
/// [SKIP skip] LIMIT limit) [SCORE AS score]`
#[derive(Clone, Debug, PartialEq)]
pub struct Search {
    pub variable: Name,
    /// `Vector` or `Fulltext`.
    pub kind: IndexKind,
    pub index: ObjectName,
    pub query: Expr,
    pub analyzer: Option<Expr>,
    pub filter: Option<Expr>,
    pub skip: Option<Expr>,
    pub limit: Expr,
    pub score: Option<Name>,
}
