//! Chooses how to match a pattern of variable length, and says what that costs.

use super::{Method, PathSearch};
use crate::query::ir::{EdgePattern, Hops, Keeps, Slot, Wanted, WantedCosts};
use crate::query::plan::{Expansion, Operator, Semantics};

/// What it costs to list from the wrong end of a pattern whose folds could cut the search short.
const UNCUT_PENALTY: f64 = 100.0;
/// About how often a search for the best totals follows each relationship.
const RELAXATIONS: f64 = 8.0;

/// What the join order has settled by the time that it gets to the hop.
#[derive(Clone, Copy)]
pub struct Situation {
    /// The search starts at the pattern's right end.
    pub backwards: bool,
    /// The far end is bound too.
    pub into: bool,
    /// Something reads the relationships afterwards, or must avoid them.
    pub is_read: bool,
    /// It must avoid relationships that the row has used, so rows can share no search.
    pub avoids: bool,
    pub semantics: Semantics,
    pub sizes: Sizes,
}

/// Estimates. All but `rows` are for one start node, and leave the far end open.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// The rows that reach the hop.
    pub rows: f64,
    /// The mean number of ways to go on from a node.
    pub degree: f64,
    pub trails: f64,
    /// The distinct nodes at which they end.
    pub reached: f64,
}

pub struct Cost {
    /// For all the rows, where listing one relationship costs 1.
    pub work: f64,
    /// A row comes out for each trail, rather than for each pair of ends.
    pub lists_trails: bool,
}

/// The hop in its place among the other operators.
pub struct Placement {
    /// The far end's labels are tested afterwards.
    pub expansion: Expansion,
    /// Relationships, and lists of them, that the pattern has used already.
    pub avoid: Vec<Slot>,
    /// The rows were sorted.
    pub is_sorted: bool,
    /// Later steps may stop after the first few rows.
    pub is_limited: bool,
}

impl Situation {
    /// Whether the search stops at the first far end, or the first few, that pass that end's predicates.
    pub fn gives_one_end(self, hops: &Hops) -> bool {
        let wants_nearest = hops.selector.as_ref().is_some_and(|it| it.keeps == Keeps::Shortest);
        let takes_first = wants_nearest || method(hops, self) == Method::Reach;
        !self.into && takes_first && self.takes_any_end(hops)
    }

    fn gives_cheapest(self, hops: &Hops) -> bool {
        let wanted = hops.cost_bound.as_ref().map(|bound| &bound.wanted);
        matches!(wanted, Some(WantedCosts::Least { .. })) && (self.into || self.takes_any_end(hops))
    }

    fn takes_any_end(self, hops: &Hops) -> bool {
        hops.ends.iter().any(|end| end.is_left == self.backwards && end.is_interchangeable)
    }
}

fn method(hops: &Hops, situation: Situation) -> Method {
    let needs_only_ends = situation.semantics == Semantics::Set && !situation.is_read;
    // A tree knows nothing of tests that look back, so it would offer many ends in vain.
    let trees_help = situation.into || hops.tests_single_steps();
    if hops.selector.is_some() {
        Method::Select
    } else if hops.wanted == Wanted::Joint {
        Method::Converge
    } else if needs_only_ends && trees_help && hops.conditions.is_empty() {
        Method::Reach
    } else if hops.single_link().is_some() {
        Method::List(situation.semantics)
    } else {
        Method::List(Semantics::Rows)
    }
}

/// `None` if the hop cannot be matched in this situation. It is asked often, so it must be quick.
pub fn cost(hops: &Hops, situation: Situation) -> Option<Cost> {
    let Sizes { rows, degree, trails, reached } = situation.sizes;
    let from_both_ends = 2.0 * (reached * degree).sqrt();
    // For a single pair it is always better to know the goal, whatever the estimates say.
    let at_most = |open_ended: f64| if rows < 2.0 { open_ended / 4.0 } else { f64::INFINITY };
    let keeps = hops.selector.as_ref().map(|selector| selector.keeps);
    let lists_all = matches!(keeps, Some(Keeps::Longest | Keeps::LongestWithTies));
    let needs_only_ends = situation.semantics == Semantics::Set && !situation.is_read;
    let (work, lists_trails) = match method(hops, situation) {
        // A search over relationships, which rows that have an end in common share.
        _ if needs_only_ends && hops.looks_back_one_step() && hops.min <= 1 && !lists_all => {
            let whole = (reached * degree * degree).min(trails);
            (if situation.into { whole / rows.max(1.0).sqrt() } else { whole }, false)
        }
        // The rows come to share one search back from all the ends.
        _ if situation.gives_one_end(hops) && !situation.avoids => {
            (degree + reached / rows.max(1.0), false)
        }
        Method::List(_) if hops.combination.is_some() || situation.gives_cheapest(hops) => {
            ((reached * degree * RELAXATIONS).min(trails), false)
        }
        // Rows share the longest way on from each node, unless a cycle is in reach.
        Method::Select
            if keeps == Some(Keeps::Longest)
                && hops.max == u32::MAX
                && !situation.into
                && situation.takes_any_end(hops) =>
        {
            (degree + reached / rows.max(1.0), false)
        }
        Method::Converge if !situation.into => return None,
        Method::Converge => (reached * degree, true),
        Method::Reach | Method::Select if !lists_all => {
            (if situation.into { from_both_ends.min(at_most(reached)) } else { reached }, false)
        }
        // A known far end prunes: the listing and its guide each go about half way.
        _ if situation.into => {
            ((2.0 * trails.sqrt() * degree).min(at_most(trails)).min(trails), true)
        }
        _ if situation.backwards && hops.parts.iter().any(|part| !part.folds.is_empty()) => {
            (trails * UNCUT_PENALTY, true)
        }
        _ => (trails, true),
    };
    Some(Cost { work: rows * work, lists_trails })
}

pub fn operator(
    edge: &EdgePattern,
    situation: Situation,
    Placement { expansion, avoid, is_sorted, is_limited }: Placement,
) -> Option<Operator> {
    let hops = edge.hops.as_ref()?;
    let method = method(hops, situation);
    let is_ordered = is_sorted || is_limited;
    let is_tallied = matches!(method, Method::Reach | Method::List(Semantics::Counts));
    Some(Operator::Path(PathSearch {
        expansion,
        hops: Box::new(hops.clone()),
        method,
        is_limited,
        may_reorder: is_tallied && !is_ordered && !situation.into && !situation.gives_one_end(hops),
        semantics: situation.semantics,
        avoid,
        into: situation.into,
        backwards: situation.backwards,
        reads: edge.reads(),
    }))
}
