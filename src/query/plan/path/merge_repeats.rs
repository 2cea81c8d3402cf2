//! Many trails give the same row if only their ends are read. Two common uses need each row once.
//!
//! ```text
//! MATCH (a)-[*]->(b) RETURN b ORDER BY b.age LIMIT 1    =>    MATCH (a)-[*]->(b) WITH DISTINCT b ..
//!
//! MATCH p = (a)-[*1..4]->(b) RETURN length(p), count(DISTINCT b)
//! UNWIND range(1, 4) AS hops MATCH p = (a)-[*1..4]->(b) WHERE length(p) = hops ..
//! ```
//!
//! The ends at one length are a search for a set, where ends beside their lengths would be a listing.

use super::usage::{LOOKAHEAD, is_tested, matches_paths, rivals, telling_slots};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Comparison, Expr, Limit, Pattern, SlotSet, Wanted};
use crate::query::plan::pattern::estimate;
use crate::query::plan::rules::{Context, Rule, call, integer, is_written_as};
use crate::query::plan::{Planner, Required, Semantics};

/// Each length is searched from the start, so the work grows with the square of this.
const MAX_LENGTH: u32 = 16;
/// How many trails there must be to each end, for each length that is searched.
const MIN_TRAILS_PER_END: f64 = 2.0;

pub struct MergeRepeats;

impl Rule for MergeRepeats {
    fn name(&self) -> &'static str {
        "merge_repeats"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        if !clauses.iter().any(matches_paths) {
            return;
        }
        let required = context.after.after_each(clauses);
        for (at, after) in required.iter().enumerate().rev() {
            if !matches_paths(&clauses[at]) || clauses[at].is_volatile() {
                continue;
            }
            let [Clause::Match { pattern, optional }, later @ ..] = &mut clauses[at..] else {
                continue;
            };
            if reads_only_nodes(pattern, after) && keeps_only_the_first(later, context.planner) {
                clauses.insert(at + 1, Clause::Distinct(after.slots.iter().collect()));
            } else if !*optional && let Some(lengths) = split_by_length(pattern, after, context) {
                clauses.insert(at, lengths);
            }
        }
    }
}

fn reads_only_nodes(pattern: &Pattern, after: &Required) -> bool {
    let nodes: SlotSet = pattern.nodes.iter().map(|node| node.slot).collect();
    !after.slots.is_empty() && after.slots.is_subset(&nodes)
}

/// Whether the clauses start by sorting their rows, and keeping one.
fn keeps_only_the_first(clauses: &[Clause], planner: &mut Planner) -> bool {
    let is_by_row =
        |it: &&Clause| matches!(it, Clause::Project(_) | Clause::Filter(_)) && !it.is_volatile();
    let by_row = clauses.iter().take(LOOKAHEAD).take_while(is_by_row).count();
    let [sort @ Clause::Sort(_), Clause::Limit(count), ..] = &clauses[by_row..] else {
        return false;
    };
    !sort.is_volatile() && is_written_as(count, 1, planner)
}

/// Makes the length an input of the pattern, and gives the clause that lists its values.
fn split_by_length(
    pattern: &mut Pattern,
    after: &Required,
    context: &mut Context,
) -> Option<Clause> {
    let at = pattern.edges.iter().position(|edge| edge.hops.is_some())?;
    let edge = &pattern.edges[at];
    let hops = edge
        .hops
        .as_ref()
        .filter(|hops| hops.selector.is_none() && hops.single_link().is_some())?;
    let (length, min, max) = (hops.length?, hops.min, hops.max);
    let telling = telling_slots(pattern, edge);
    let is_possible = after.semantics == Semantics::Set
        && !after.limited
        && min < max
        && max <= MAX_LENGTH
        && telling.intersection(&after.slots).iter().eq([length])
        && hops.wanted == Wanted::Matches
        && hops.conditions.is_empty()
        && hops.reductions.is_empty()
        && !is_tested(pattern, &telling)
        && rivals(pattern, at).next().is_none();
    if !is_possible {
        return None;
    }
    let each_trail = Required { semantics: Semantics::Rows, ..after.clone() };
    let listed = estimate(context.planner, pattern, &each_trail, context.input)?;
    let pairs = listed.distinct(edge.left) * listed.distinct(edge.right);
    let cost = pairs * f64::from(max - min + 1) * MIN_TRAILS_PER_END;
    if context.planner.tuning.distorted(cost, 0) > listed.rows {
        return None;
    }
    let hops = pattern.edges[at].hops.as_mut()?;
    hops.length = None;
    let value = Expr::Variable(length);
    hops.limits.push(Limit { offset: 0, comparison: Comparison::Equal, value });
    let list = call(Intrinsic::Range, vec![integer(min.into()), integer(max.into())]);
    Some(Clause::Unwind { list, element: length })
}
