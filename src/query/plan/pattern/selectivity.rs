//! The share of rows that each predicate keeps.
//!
//! Where an index can count what constant bounds leave, it is asked, and the count becomes a
//! guard of the plan. An equality is judged by the number of distinct values, which holds for any
//! key, so a point query has no guard to check.

use std::collections::BTreeMap;

use super::probes::Finder;
use super::problem::Problem;
use super::subject::{Subjects, identity_of, property_of};
use crate::budget::Interrupted;
use crate::graph::Graph;
use crate::query::ir::{Comparison, Expr, Slot, StringMatch};
use crate::query::plan::estimate::FEWEST;
use crate::query::plan::{Lookup, PlanGuard, Planner, Probe};

/// The share of rows that a test keeps when nothing better is known.
const EQUALITY: f64 = 0.02;
const INEQUALITY: f64 = 0.3;
const UNKNOWN: f64 = 0.5;
/// The assumed length of the list in `x IN list`.
const LIST_LENGTH: f64 = 8.0;
/// Each use of a plan checks its guards, and each is a reason to plan again.
const MAX_GUARDS: usize = 8;
/// The work of sampling an index for its distinct values.
const SAMPLING_WORK: usize = 128;

/// A guess that does not look at the query's values.
pub fn guess(test: &Expr, subjects: &Subjects, planner: &Planner) -> Result<f64, Interrupted> {
    let of = |test| guess(test, subjects, planner);
    let equality = |subject, other| {
        planner.budget.spend(SAMPLING_WORK)?;
        Ok(equality(planner.graph, subjects, subject, other))
    };
    Ok(match test {
        Expr::Compare(Comparison::Equal, left, right) => {
            let sides = [equality(left, right)?, equality(right, left)?];
            sides.into_iter().flatten().reduce(f64::min).unwrap_or(EQUALITY)
        }
        Expr::Compare(Comparison::NotEqual, ..) => 1.0 - EQUALITY,
        Expr::Compare(..) => INEQUALITY,
        Expr::In(element, list) => {
            (equality(element, list)?.unwrap_or(EQUALITY) * LIST_LENGTH).min(UNKNOWN)
        }
        Expr::StringMatch(StringMatch::StartsWith, ..) => EQUALITY,
        Expr::And(terms) => terms.iter().try_fold(1.0, |least, term| Ok(of(term)?.min(least)))?,
        Expr::Or(terms) => terms.iter().map(of).sum::<Result<f64, _>>()?.min(1.0),
        Expr::HasLabels(..) => 1.0,
        _ => UNKNOWN,
    })
}

fn equality(graph: &Graph, subjects: &Subjects, side: &Expr, other: &Expr) -> Option<f64> {
    if let Some(slot) = side.as_variable().or(identity_of(side).map(|(_, slot)| slot)) {
        return Some(1.0 / subjects.get(&slot)?.members.max(1.0));
    }
    if let Some((slot, key)) = property_of(side) {
        let subject = subjects.get(&slot)?;
        if let Some((_, indexes)) = subject.indexes(graph, &subject.covers, key) {
            let distinct: usize = indexes.iter().map(|index| index.distinct_estimate()).sum();
            return Some(1.0 / distinct as f64);
        } else if other.reads().is_empty() {
            return Some(EQUALITY);
        }
    }
    // A value that comes from another row is usually a key.
    let reads = side.reads();
    let members = reads.iter().filter_map(|slot| subjects.get(&slot)).map(|it| it.members);
    let most = members.reduce(f64::max).filter(|_| !other.reads().is_empty())?;
    Some((2.0 / most).min(EQUALITY))
}

/// Replaces guesses by counts, where there is a choice of where to start.
pub fn count_in_indexes(problem: &mut Problem, planner: &mut Planner) -> Result<(), Interrupted> {
    if problem.size() < 2 {
        return Ok(());
    }
    let mut by_slot = BTreeMap::<Slot, Vec<usize>>::new();
    for (at, condition) in problem.conditions.iter().enumerate() {
        let mut reads = condition.reads.iter();
        if let (Some(slot), None) = (reads.next(), reads.next())
            && problem.defined.contains(slot)
        {
            by_slot.entry(slot).or_default().push(at);
        }
    }
    let is_constant =
        |expr: &Expr| matches!(expr, Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..));
    for (slot, positions) in by_slot {
        let Some(subject) = problem.subjects.get(&slot) else { continue };
        let finder = Finder::new(problem.graph, subject, &is_constant);
        let tests = positions.into_iter().map(|at| (at, &problem.conditions[at].expr));
        for (probe, positions) in finder.conjuncts(tests) {
            if planner.plan.guards.len() == MAX_GUARDS || !probe.contains(&varies_widely) {
                continue;
            }
            let guard =
                PlanGuard::new(subject.source.kind, probe, planner.graph, planner.arguments);
            // A constant that was cut short must not pass for one that rules nothing out.
            planner.budget.check()?;
            let share = ((guard.count as f64).max(FEWEST) / subject.members).min(1.0);
            planner.plan.guards.push(guard);
            // The bounds of a range are counted together, so the first stands for all.
            positions.iter().for_each(|&at| problem.conditions[at].selectivity = 1.0);
            problem.conditions[positions[0]].selectivity = share;
        }
    }
    Ok(())
}

fn varies_widely(probe: &Probe) -> bool {
    matches!(probe, Probe::Constant(_))
        || probe.lookup().is_some_and(|it| !matches!(it, Lookup::Equal(_) | Lookup::In(_)))
}
