//! `count(DISTINCT k)` is a plain count, over distinct inputs, if `k` leaves its pattern no choice.
//!
//! ```text
//! .. MATCH (b)<-[:BY]-(m)<-[k:LIKES]-() RETURN a, count(DISTINCT k)
//! .. WITH DISTINCT a, b MATCH (b)<-[:BY]-(m)<-[k:LIKES]-() RETURN a, count(k)
//! ```
//!
//! A plain count lists nothing, and one count for each `b` serves all its rows. That no message has
//! two authors is an assumption, which each run checks. A single MATCH is cut in two if `k` decides a
//! branch of it.

use super::cut::{cut_at, may_cut};
use super::decided::reasons_that_they_decide;
use super::{Context, Rule};
use crate::query::ir::{AggregateFunction, Clause, Expr, Orientation, Pattern};
use crate::query::plan::facts::Stream;
use crate::query::plan::pattern::estimate;
use crate::query::plan::statistics::Relation;
use crate::query::plan::{Planner, Required, Semantics};

/// With fewer matches for each row, grouping the rows first costs more than it saves.
const MIN_MATCHES: usize = 3;
const MAX_EDGES: usize = 16;
const MAX_CUT_EDGES: usize = 8;

pub struct CountWithoutDistinct;

impl Rule for CountWithoutDistinct {
    fn name(&self) -> &'static str {
        "count_without_distinct"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for mut clause in std::mem::take(clauses) {
            if let [_, .., last] = &clauses[..]
                && let Some(distinct) = rewrite(last, &mut clause, context.planner)
            {
                clauses.insert(clauses.len() - 1, distinct);
            } else if let Some(last) = clauses.last()
                && let Some(pieces) = rewrite_branch(last, &mut clause, context.planner)
            {
                clauses.pop();
                clauses.extend(pieces);
            }
            clauses.push(clause);
        }
    }
}

/// Rewrites an aggregation that follows a MATCH, and gives the clause to put before both.
fn rewrite(matched: &Clause, aggregation: &mut Clause, planner: &mut Planner) -> Option<Clause> {
    let (Clause::Match { pattern, optional }, Clause::Aggregate { keys, aggregates }) =
        (matched, aggregation)
    else {
        return None;
    };
    let [(_, count)] = &mut aggregates[..] else { return None };
    let counted = count.argument.as_ref()?.as_variable()?;
    let (defined, inputs) = (pattern.defines(), pattern.reads());
    // A plain MATCH with conditions may be the best place to start, and then must not be cut off.
    let may_start = !optional && !pattern.tests().all(|test| matches!(test, Expr::HasLabels(..)));
    let is_eligible = count.function == AggregateFunction::Count
        && count.distinct
        && defined.contains(counted)
        && pattern.edges.len() <= MAX_EDGES
        && !may_start
        && !matched.is_volatile()
        && !inputs.is_empty()
        && inputs.iter().all(|slot| pattern.nodes.iter().any(|node| node.slot == slot))
        && keys
            .iter()
            .all(|(_, key)| !key.reads().intersects(&defined) && planner.kinds.is_safe_value(key))
        && mean_matches(pattern, planner) >= MIN_MATCHES;
    if !is_eligible {
        return None;
    }
    planner.assume(reasons_that_they_decide([counted], pattern, planner)?);
    count.distinct = false;
    let mut inner_keys = keys.clone();
    keys.iter_mut().for_each(|(slot, key)| *key = Expr::Variable(*slot));
    let carried = inputs.iter().filter(|&slot| keys.iter().all(|key| key.0 != slot));
    inner_keys.extend(carried.map(|slot| (slot, Expr::Variable(slot))));
    Some(Clause::Aggregate { keys: inner_keys, aggregates: Vec::new() })
}

/// The same for the largest branch of the MATCH that allows it. Gives the clauses to put in its place.
fn rewrite_branch(
    matched: &Clause,
    aggregation: &mut Clause,
    planner: &mut Planner,
) -> Option<[Clause; 3]> {
    let (Clause::Match { pattern, optional: false }, Clause::Aggregate { aggregates, .. }) =
        (matched, &*aggregation)
    else {
        return None;
    };
    let [(_, count)] = &aggregates[..] else { return None };
    let counted = count.argument.as_ref()?.as_variable()?;
    let is_eligible = count.distinct
        && pattern.edges.len() <= MAX_CUT_EDGES
        && pattern.reads().is_empty()
        && may_cut(pattern);
    if !is_eligible {
        return None;
    }
    let read = aggregation.reads();
    let joints = pattern.nodes.iter().filter(|node| node.slot != counted);
    let mut cuts: Vec<_> = joints.filter_map(|node| cut_at(pattern, node.slot, counted)).collect();
    cuts.sort_by_key(|cut| cut.rest.edges.len());
    cuts.into_iter().find_map(|mut cut| {
        for (piece, bound) in [(&mut cut.rest, false), (&mut cut.branch, true)] {
            piece.nodes.iter_mut().filter(|it| it.slot == cut.node).for_each(|it| it.bound = bound);
        }
        let of_rest =
            cut.branch.predicates.extract_if(.., |it| !it.reads().intersects(&cut.folded));
        cut.rest.predicates.extend(of_rest);
        reasons_that_they_decide([counted], &cut.branch, planner)?;
        // The branch may be the better place to start from.
        let mut cost_of = |pattern: &Pattern| {
            let required = Required::new(read.iter().chain([cut.node]), Semantics::Set);
            Some(estimate(planner, pattern, &required, Stream::UNIT)?.cost)
        };
        let (whole, without_branch) = (cost_of(pattern)?, cost_of(&cut.rest)?);
        if planner.tuning.distorted(2.0 * without_branch, cut.node.0.into()) > whole {
            return None;
        }
        let [rest, branch] =
            [cut.rest, cut.branch].map(|pattern| Clause::Match { pattern, optional: false });
        let distinct = rewrite(&branch, aggregation, planner)?;
        Some([rest, distinct, branch])
    })
}

/// The largest mean degree along the pattern's edges, from either end.
fn mean_matches(pattern: &Pattern, planner: &Planner) -> usize {
    let both_ways = pattern.edges.iter().flat_map(|edge| {
        [Orientation::Outgoing, Orientation::Incoming]
            .map(|way| Relation::new(planner.graph, &edge.types, way))
    });
    both_ways.map(|relation| relation.len() / relation.ends().max(1)).max().unwrap_or(0)
}
