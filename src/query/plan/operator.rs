//! The operators that a plan is made of.

use super::path::PathSearch;
use super::{Lookup, Probe, Properties};
use crate::graph::EntityKind;
use crate::query::ir::{
    Aggregate, Creation, Detach, Expr, LoadCsv, Orientation, ProcedureCall, Slot, SlotSet, SortKey,
    Update,
};
use crate::value::Text;

#[derive(Clone, Debug)]
pub struct Step {
    /// Unique within the plan.
    pub id: usize,
    pub operator: Operator,
    pub properties: Properties,
    /// The rows that the planner expects of it, over all its runs.
    pub estimated_rows: f64,
    /// The slots that later steps read.
    pub live: SlotSet,
}

/// How much the rest of the query can tell about repeated rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Semantics {
    /// Each row is needed by itself.
    Rows,
    /// Equal rows may travel as one row with a weight: PLUS_TIMES.
    Counts,
    /// Repeats make no difference: ANY_PAIR.
    Set,
}

#[derive(Clone, Debug)]
pub enum Operator {
    /// The nodes that have all the labels, or the relationships that have any of the types.
    /// With a demand other than `Rows` they are only counted.
    Scan {
        source: Source,
        semantics: Semantics,
    },
    /// At least the members of the source that the probe finds. The predicates are checked
    /// afterwards.
    Seek {
        source: Source,
        probe: Probe,
    },
    OrderedScan(OrderedScan),
    Join(Join),
    Endpoints(Endpoints),
    /// A row for each relationship of the hop.
    Expand(Traversal),
    /// The same, between two known nodes.
    ExpandInto(Traversal),
    /// The product of the rows, taken as a vector over `hop.from`, and the hop.
    Multiply(Traversal),
    /// The number of ways to take one or two hops whose relationships and far ends go unread.
    Degree {
        expansions: Vec<Expansion>,
        avoid: Vec<Slot>,
        semantics: Semantics,
    },
    Intersect(Intersect),
    /// A hop of variable length.
    Path(PathSearch),
    /// Merges consecutive rows that later steps cannot tell apart.
    Collapse(Semantics),
    SignedSum(SignedSum),
    FirstInOrder(Box<FirstInOrder>),
    Filter(Expr),
    Project(Vec<(Slot, Expr)>),
    Unwind {
        list: Expr,
        element: Slot,
    },
    Apply(Apply),
    Procedure(ProcedureCall),
    LoadCsv(LoadCsv),
    Aggregate {
        keys: Vec<(Slot, Expr)>,
        aggregates: Vec<(Slot, Aggregate)>,
    },
    Distinct(Vec<Slot>),
    /// With `presorted`, rows arrive in the order of the first key.
    Sort {
        keys: Vec<SortKey>,
        presorted: bool,
        per_group: Option<Box<GroupLimit>>,
    },
    Slice {
        skip: Option<Expr>,
        limit: Option<Expr>,
    },
    /// The rows of each branch in turn. Always the first step, so it gets one row.
    Union(Vec<Vec<Step>>),
    Create(Vec<Creation>),
    Merge(Merge),
    Update(Vec<Update>),
    Delete {
        targets: Vec<Expr>,
        detach: Detach,
    },
    Foreach {
        list: Expr,
        element: Slot,
        body: Vec<Step>,
    },
}

#[derive(Clone, Debug)]
pub struct Source {
    pub slot: Slot,
    pub kind: EntityKind,
    /// Labels or types.
    pub names: Vec<Text>,
}

/// The source's members in the order of an indexed property, for a single row.
#[derive(Clone, Debug)]
pub struct OrderedScan {
    pub source: Source,
    pub name: Text,
    pub key: Text,
    pub descending: bool,
    /// A later filter drops what this would not find.
    pub within: Option<Lookup>,
    /// If this finds few, they are sorted and the order of the index goes unused.
    pub shortcut: Option<Probe>,
}

/// Each row with the rows of `build` that have the same `nodes`, or with at least those that agree
/// with it on the `keys`. The equalities of keys are checked afterwards.
#[derive(Clone, Debug)]
pub struct Join {
    /// They run once for each combination of values of `imports`.
    pub build: Vec<Step>,
    /// The slots that `build` reads from the row.
    pub imports: Vec<Slot>,
    /// What `build` binds and the row has too.
    pub nodes: Vec<Slot>,
    /// What `build` adds to the row.
    pub slots: Vec<(Slot, Held)>,
    /// Empty unless `nodes` is.
    pub keys: Vec<JoinKey>,
    pub semantics: Semantics,
}

/// What a column of a join's table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Held {
    Nodes,
    Edges,
    /// The lists of relationships of a variable-length pattern.
    Trails,
}

/// Counts the matches for each combination of `keys` as a sum of other counts, some of them negated.
/// It gets one row.
#[derive(Clone, Debug)]
pub struct SignedSum {
    pub added: Vec<Vec<Step>>,
    pub subtracted: Vec<Vec<Step>>,
    pub keys: Vec<Slot>,
}

/// The rows of `otherwise`, or if that is quicker only those that the sort and the LIMIT further on
/// could keep, found by reading an index in order.
#[derive(Clone, Debug)]
pub struct FirstInOrder {
    /// Starts with an `OrderedScan`. It runs on the input row if there are no `nodes`.
    pub attempt: Vec<Step>,
    /// What `attempt` binds and the input rows have too. The two are joined on these.
    pub nodes: Vec<Slot>,
    /// What `attempt` adds to the input rows.
    pub slots: Vec<Slot>,
    /// The slots that are read of the joined rows.
    pub joined: SlotSet,
    /// They run on the joined rows.
    pub after: Vec<Step>,
    /// How much of the index the attempt may read, for each input row.
    pub entries_per_row: f64,
    pub otherwise: Vec<Step>,
}

#[derive(Clone, Debug)]
pub struct JoinKey {
    pub build: Expr,
    pub probe: Expr,
}

/// The ends of a known relationship. An end that is `known` already is tested and not set.
#[derive(Clone, Debug)]
pub struct Endpoints {
    pub edge: Slot,
    pub types: Vec<Text>,
    pub orientation: Orientation,
    pub ends: [Slot; 2],
    pub known: [bool; 2],
}

/// One row of a sum of tensors, times a mask of labels.
#[derive(Clone, Debug)]
pub struct Hop {
    pub from: Slot,
    /// Any type if empty.
    pub types: Vec<Text>,
    pub orientation: Orientation,
    /// What the far end must have.
    pub labels: Vec<Text>,
}

#[derive(Clone, Debug)]
pub struct Expansion {
    pub hop: Hop,
    pub edge: Slot,
    pub to: Slot,
    /// The piece of the pattern as a product of matrices, for EXPLAIN.
    pub algebra: String,
}

#[derive(Clone, Debug)]
pub struct Traversal {
    pub expansion: Expansion,
    /// Relationships, and lists of them, that the pattern has used already.
    pub avoid: Vec<Slot>,
    pub semantics: Semantics,
    /// A later filter drops the relationships that this would not find, so it may stand in for a
    /// long row.
    pub probe: Option<Probe>,
    /// The same for the far ends.
    pub far_probe: Option<Probe>,
    /// Parallel relationships give one row together.
    pub once_per_end: bool,
}

/// Of the rows that a sort gives, only the first few of each group are needed.
#[derive(Clone, Debug)]
pub struct GroupLimit {
    pub keys: Vec<(Slot, Expr)>,
    /// A row in which one of these is null does not count, since `collect` leaves it out.
    pub items: Vec<Expr>,
    pub count: u32,
}

/// The nodes at which two hops meet.
#[derive(Clone, Debug)]
pub struct Intersect {
    pub expansions: [Expansion; 2],
    pub avoid: Vec<Slot>,
    /// The two relationships must differ.
    pub differ: bool,
    /// `Rows` if the relationships are read.
    pub semantics: Semantics,
}

/// Each row with each row that the steps make of it.
#[derive(Clone, Debug)]
pub struct Apply {
    pub steps: Vec<Step>,
    /// A row of which they make nothing comes out once, with nulls.
    pub optional: bool,
    /// The slots that the steps add. With `None` they run for their writes, and each row comes
    /// out once.
    pub outputs: Option<Vec<Slot>>,
    /// The slots that the steps read from the row.
    pub imports: Vec<Slot>,
    /// What they make of one row serves every other with the same imports.
    pub remembers: bool,
    /// How many rows steps that write may take together.
    pub rows_at_once: usize,
}

impl Apply {
    pub(super) fn new(steps: Vec<Step>, outputs: Option<Vec<Slot>>) -> Self {
        let imports = Vec::new();
        Self { steps, optional: false, outputs, imports, remembers: false, rows_at_once: 1 }
    }
}

#[derive(Clone, Debug)]
pub struct Merge {
    pub search: Vec<Step>,
    pub creations: Vec<Creation>,
    /// The relationships that match in either direction.
    pub undirected: Vec<Slot>,
    pub on_match: Vec<Update>,
    pub on_create: Vec<Update>,
}
