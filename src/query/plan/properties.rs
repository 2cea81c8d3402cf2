//! What the executor and the rewrite rules may assume of each operator.
//!
//! The match below is exhaustive and the type has no default, so a new operator does not compile
//! until it is described.

use super::{Operator, Semantics, Step};
use crate::query::ir::{Expr, Slot};

#[derive(Clone, Copy, Debug)]
pub struct Properties {
    /// It changes the graph, or something inside it does.
    pub writes: bool,
    /// It has to see all its input, or count it, rather than treat each row by itself.
    pub is_barrier: bool,
    pub fan_out: FanOut,
    /// All that it makes of a row comes out before anything of the next.
    pub keeps_order: bool,
    /// It holds rows back to merge them, so it works best on few and large morsels.
    pub merges_rows: bool,
    /// If nothing but this slot is read afterwards, all its rows join one search. Morsels would
    /// repeat that search, and it uses threads by itself.
    pub shared_search: Option<Slot>,
}

/// What one row may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FanOut {
    /// About constant time.
    Constant,
    /// No more rows than something that is already in memory has.
    Bounded,
    Unbounded,
}

impl Properties {
    /// An operator that only reads, and deals with each row before it looks at the next.
    pub const fn streaming(fan_out: FanOut) -> Self {
        Self {
            writes: false,
            is_barrier: false,
            fan_out,
            keeps_order: true,
            merges_rows: false,
            shared_search: None,
        }
    }

    const UNORDERED: Self = Self { keeps_order: false, ..Self::streaming(FanOut::Unbounded) };
    const BARRIER: Self = Self { is_barrier: true, ..Self::UNORDERED };
    const WRITE: Self = Self { writes: true, ..Self::UNORDERED };

    pub fn fans_out(self) -> bool {
        self.fan_out != FanOut::Constant
    }
}

impl Operator {
    pub fn properties(&self) -> Properties {
        use FanOut::{Bounded, Constant, Unbounded};
        match self {
            Self::Filter(_)
            | Self::Project(_)
            | Self::Collapse(_)
            | Self::Endpoints(_)
            | Self::ExpandInto(_) => Properties::streaming(Constant),
            Self::Procedure(call) if call.procedure.writes() => Properties::WRITE,
            // A call may yield a long list without building it.
            Self::Unwind { list: Expr::Call(..), .. }
            | Self::Scan { .. }
            | Self::OrderedScan(_)
            | Self::Join(_)
            | Self::Degree { .. }
            | Self::Intersect(_)
            | Self::Procedure(_)
            | Self::LoadCsv(_) => Properties::streaming(Unbounded),
            Self::Unwind { .. } | Self::Seek { .. } | Self::Expand(_) => {
                Properties::streaming(Bounded)
            }
            Self::Multiply(hop) => Properties {
                keeps_order: false,
                merges_rows: true,
                shared_search: (hop.semantics == Semantics::Set).then_some(hop.expansion.to),
                ..Properties::streaming(Bounded)
            },
            Self::Path(search) => search.properties(),
            Self::Apply(apply) if any_writes(&apply.steps) => Properties::WRITE,
            Self::Apply(apply) => {
                let inner = || apply.steps.iter().map(|step| step.properties);
                // With a barrier inside, it takes a row at a time.
                let keeps_order =
                    inner().any(|it| it.is_barrier) || inner().all(|it| it.keeps_order);
                Properties { keeps_order, ..Properties::streaming(Unbounded) }
            }
            Self::Aggregate { .. }
            | Self::Distinct(_)
            | Self::Sort { .. }
            | Self::Slice { .. }
            | Self::SignedSum(_)
            | Self::FirstInOrder(_) => Properties::BARRIER,
            Self::Union(branches) => Properties {
                writes: branches.iter().any(|steps| any_writes(steps)),
                ..Properties::BARRIER
            },
            Self::Create(_)
            | Self::Merge(_)
            | Self::Update(_)
            | Self::Delete { .. }
            | Self::Foreach { .. } => Properties::WRITE,
        }
    }

    /// The pipelines inside it, apart from those of subqueries in its expressions.
    pub fn inner_pipelines(&self) -> Vec<&[Step]> {
        match self {
            Self::Join(join) => vec![&join.build],
            Self::Apply(apply) => vec![&apply.steps],
            Self::SignedSum(sum) => {
                sum.added.iter().chain(&sum.subtracted).map(Vec::as_slice).collect()
            }
            Self::FirstInOrder(first) => vec![&first.attempt, &first.after, &first.otherwise],
            Self::Merge(merge) => vec![&merge.search],
            Self::Foreach { body, .. } => vec![body],
            Self::Union(branches) => branches.iter().map(Vec::as_slice).collect(),
            Self::Scan { .. }
            | Self::Seek { .. }
            | Self::OrderedScan(_)
            | Self::Endpoints(_)
            | Self::Expand(_)
            | Self::ExpandInto(_)
            | Self::Multiply(_)
            | Self::Degree { .. }
            | Self::Intersect(_)
            | Self::Path(_)
            | Self::Collapse(_)
            | Self::Filter(_)
            | Self::Project(_)
            | Self::Unwind { .. }
            | Self::Procedure(_)
            | Self::LoadCsv(_)
            | Self::Aggregate { .. }
            | Self::Distinct(_)
            | Self::Sort { .. }
            | Self::Slice { .. }
            | Self::Create(_)
            | Self::Update(_)
            | Self::Delete { .. } => Vec::new(),
        }
    }
}

fn any_writes(steps: &[Step]) -> bool {
    steps.iter().any(|step| step.properties.writes)
}
