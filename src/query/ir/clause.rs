//! Clauses, each one step on a stream of rows.
//!
//! WITH and RETURN are spelled out. `WITH a.x AS x, count(*) + 1 AS n ORDER BY n LIMIT 3 WHERE
//! n > 2` is `Aggregate`, `Project`, `Sort`, `Limit`, `Filter`, and `WITH a` is no clause at all:
//! the name keeps its slot.

pub use grammar::ast::Detach;

use super::{Expr, Pattern, Query, Slot};
pub use crate::query::functions::forms::AggregateFunction;
use crate::query::procedures::Procedure;
use crate::value::Text;

#[derive(Clone, Debug)]
pub enum Clause {
    Match {
        pattern: Pattern,
        optional: bool,
    },
    Unwind {
        list: Expr,
        element: Slot,
    },
    /// Adds slots to each row, in order. The row's other slots stay.
    Project(Vec<(Slot, Expr)>),
    /// One row per group, holding only these slots. A key that is a bare variable may keep its
    /// slot.
    Aggregate {
        keys: Vec<(Slot, Expr)>,
        aggregates: Vec<(Slot, Aggregate)>,
    },
    /// The distinct rows over these slots. Other slots stay readable, with the values of each
    /// group's first row.
    Distinct(Vec<Slot>),
    Sort(Vec<SortKey>),
    Skip(Expr),
    Limit(Expr),
    Filter(Expr),
    /// `CALL { .. }`. If the query has no outputs, each input row passes through once.
    Subquery(Query),
    /// `OPTIONAL CALL`: a row for which the query gives none stays, with nulls. It has outputs.
    OptionalSubquery(Query),
    /// If the procedure has no outputs, each input row passes through once.
    Procedure(ProcedureCall),
    LoadCsv(LoadCsv),
    Create(Vec<Creation>),
    Merge(Merge),
    /// SET and REMOVE.
    Update(Vec<Update>),
    Delete {
        targets: Vec<Expr>,
        detach: Detach,
    },
    Foreach {
        list: Expr,
        element: Slot,
        body: Vec<Clause>,
    },
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub function: AggregateFunction,
    /// `None` for `count(*)`.
    pub argument: Option<Expr>,
    /// The second argument of the percentile functions.
    pub percentile: Option<Expr>,
    pub distinct: bool,
    /// Made by the planner, for a count, a sum or a mean: how many times the row counts.
    pub weight: Option<Expr>,
    /// Made by the planner, for a mean that is taken in stages: its arguments, or its result, are the
    /// sums and counts so far.
    pub takes_partials: bool,
    pub gives_partial: bool,
    /// Made by the planner, for a list: only this many of its first elements are read.
    pub wanted: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct SortKey {
    pub value: Expr,
    pub descending: bool,
}

#[derive(Clone, Debug)]
pub struct ProcedureCall {
    pub procedure: &'static Procedure,
    pub arguments: Vec<Expr>,
    /// The position of an output among the procedure's, and the slot that receives it.
    pub yields: Vec<(usize, Slot)>,
}

#[derive(Clone, Debug)]
pub struct LoadCsv {
    pub uri: Expr,
    pub headers: bool,
    pub delimiter: Option<Text>,
    /// A map.
    pub options: Expr,
    /// Whether `\"` is a quote unless the options say otherwise.
    pub escapes_quotes: bool,
    pub row: Slot,
    /// Receives the line number. `linenumber()` is bound to this variable.
    pub line: Slot,
    /// Receives the path or address of the file, for `file()`.
    pub file: Slot,
}

/// One thing that CREATE makes. They come in an order in which each reads only earlier ones.
#[derive(Clone, Debug)]
pub enum Creation {
    Node {
        slot: Slot,
        labels: LabelSet,
        properties: Properties,
    },
    Edge {
        slot: Slot,
        source: Slot,
        target: Slot,
        type_name: TypeName,
        properties: Properties,
    },
    /// A named path: the value is an [`Expr::Path`].
    Path {
        slot: Slot,
        value: Expr,
    },
}

#[derive(Clone, Debug)]
pub struct LabelSet {
    /// Each once.
    pub written: Vec<Text>,
    /// Each gives a list of names, which has been checked.
    pub computed: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub enum TypeName {
    Written(Text),
    /// It gives a name, which has been checked.
    Computed(Expr),
}

#[derive(Clone, Debug)]
pub enum Properties {
    /// `{a: 1, b: x}`, possibly empty. Keys are unique.
    Listed(Vec<(Text, Expr)>),
    /// `$map`.
    Map(Expr),
}

/// `pattern` and `creations` define the same slots, and read the same values: the binder binds
/// each property expression once and puts a clone in both.
#[derive(Clone, Debug)]
pub struct Merge {
    pub pattern: Pattern,
    pub creations: Vec<Creation>,
    pub on_match: Vec<Update>,
    pub on_create: Vec<Update>,
}

#[derive(Clone, Debug)]
pub enum Update {
    /// `SET e.key = value` and `SET e[key] = value`. REMOVE is a null value.
    Property {
        entity: Expr,
        key: Expr,
        value: Expr,
        /// Writing the value that is there already counts in the statistics.
        counts_repeats: bool,
    },
    /// `SET e = map`, or `SET e += map` if `replace` is false.
    Properties {
        entity: Expr,
        map: Expr,
        replace: bool,
    },
    AddLabels {
        node: Expr,
        labels: LabelSet,
    },
    RemoveLabels {
        node: Expr,
        labels: LabelSet,
    },
}

impl Aggregate {
    pub fn new(function: AggregateFunction, argument: Option<Expr>) -> Self {
        Self {
            function,
            argument,
            percentile: None,
            distinct: false,
            weight: None,
            takes_partials: false,
            gives_partial: false,
            wanted: None,
        }
    }

    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        self.argument.iter().chain(&self.percentile).chain(&self.weight)
    }

    /// Whether it can take a row that comes many times as one row with a weight.
    pub fn takes_weights(&self) -> bool {
        use AggregateFunction::{Avg, Count, Sum};
        !self.distinct && matches!(self.function, Count | Sum | Avg)
    }

    /// Whether a row counts the same however often it comes.
    pub fn ignores_repeats(&self) -> bool {
        self.distinct || matches!(self.function, AggregateFunction::Min | AggregateFunction::Max)
    }
}

impl Creation {
    pub fn slot(&self) -> Slot {
        match self {
            Self::Node { slot, .. } | Self::Edge { slot, .. } | Self::Path { slot, .. } => *slot,
        }
    }
}

impl Clause {
    pub fn may_delete(&self) -> bool {
        match self {
            Self::Delete { .. } => true,
            Self::Procedure(call) => call.procedure.writes(),
            Self::Foreach { body, .. } => body.iter().any(Self::may_delete),
            Self::Subquery(query) | Self::OptionalSubquery(query) => {
                query.clauses().any(Self::may_delete)
            }
            _ => false,
        }
    }

    /// Whether it, or a clause inside it, changes the graph.
    pub fn writes(&self) -> bool {
        match self {
            Self::Create(_)
            | Self::Merge(_)
            | Self::Update(_)
            | Self::Delete { .. }
            | Self::Foreach { .. } => true,
            Self::Procedure(call) => call.procedure.writes(),
            Self::Subquery(query) | Self::OptionalSubquery(query) => {
                query.clauses().any(Self::writes)
            }
            _ => false,
        }
    }
}
