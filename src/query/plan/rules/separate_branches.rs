//! Independent branches under aggregates, or under a last DELETE, are listed side by side and not
//! multiplied.
//!
//! ```text
//! MATCH (s) OPTIONAL MATCH (s)-->(a) OPTIONAL MATCH (s)-->(b)
//! RETURN s, collect(DISTINCT a.no), avg(b.no)
//! ```

use super::cut::components;
use super::side_by_side::SideBySide;
use super::{Context, LOOKAHEAD, Rule};
use crate::query::ir::{
    Aggregate, AggregateFunction, Clause, Expr, NodePattern, Pattern, Slot, SlotSet,
};
use crate::query::plan::fallible::may_fail;
use crate::query::plan::statistics::Relation;
use crate::query::plan::{Planner, Semantics};

pub struct SeparateBranches;

impl Rule for SeparateBranches {
    fn name(&self) -> &'static str {
        "separate_branches"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let count = clauses.len();
        for (at, mut clause) in std::mem::take(clauses).into_iter().enumerate() {
            let is_last = at + 1 == count && context.after.semantics == Semantics::Set;
            let uses = match &clause {
                _ if clause.is_volatile() => None,
                Clause::Aggregate { keys, aggregates } => Uses::of_aggregation(keys, aggregates),
                Clause::Delete { targets, .. } if is_last => {
                    let arguments: Vec<SlotSet> = targets.iter().map(Expr::reads).collect();
                    let keys = context.after.slots.clone();
                    Some(Uses { keys, listed: union(&arguments), arguments, counts: false })
                }
                _ => None,
            };
            if let Some(uses) = uses.filter(|it| (2..=4 * LOOKAHEAD).contains(&it.arguments.len()))
                && let Some(rows) = separate(clauses, &uses, context.planner)
                && let Clause::Aggregate { aggregates, .. } = &mut clause
            {
                for (_, aggregate) in aggregates.iter_mut().filter(|it| it.1.takes_weights()) {
                    let reads = aggregate.argument.as_ref().map(Expr::reads).unwrap_or_default();
                    aggregate.weight = Some(rows.weight_of(&reads));
                }
            }
            clauses.push(clause);
        }
    }
}

/// What the clause after the branches reads of them.
struct Uses {
    keys: SlotSet,
    arguments: Vec<SlotSet>,
    /// What would have to be listed. A plain count of a variable comes from degrees.
    listed: SlotSet,
    /// It matters how often a row comes.
    counts: bool,
}

impl Uses {
    fn of_aggregation(keys: &[(Slot, Expr)], aggregates: &[(Slot, Aggregate)]) -> Option<Self> {
        let all = || aggregates.iter().map(|(_, aggregate)| aggregate);
        let fits = |it: &Aggregate| {
            it.takes_weights() || (it.ignores_repeats() && it.percentile.is_none())
        };
        // Counts and sums by themselves are folded, which is cheaper still.
        let folds = |it: &Aggregate| it.takes_weights() && it.function != AggregateFunction::Avg;
        if !all().all(fits) || all().all(folds) {
            return None;
        }
        let (mut arguments, mut listed) = (Vec::new(), SlotSet::default());
        for aggregate in all() {
            let Some(argument) = &aggregate.argument else { continue };
            let is_plain_count = aggregate.function == AggregateFunction::Count
                && !aggregate.distinct
                && argument.as_variable().is_some();
            if !is_plain_count {
                argument.add_reads(&mut listed);
            }
            arguments.push(argument.reads());
        }
        let keys: Vec<SlotSet> = keys.iter().map(|(_, key)| key.reads()).collect();
        let counts = all().any(Aggregate::takes_weights);
        Some(Self { keys: union(&keys), arguments, listed, counts })
    }
}

fn union(sets: &[SlotSet]) -> SlotSet {
    sets.iter().flat_map(SlotSet::iter).collect()
}

/// Rewrites the MATCH clauses with which `clauses` end, if they have branches to separate.
fn separate(clauses: &mut Vec<Clause>, uses: &Uses, planner: &mut Planner) -> Option<SideBySide> {
    let is_match =
        |clause: &&Clause| matches!(clause, Clause::Match { .. }) && !clause.is_volatile();
    let first = clauses.len() - clauses.iter().rev().take(LOOKAHEAD).take_while(is_match).count();
    let read = union(&uses.arguments);
    let matches: Vec<Clause> = clauses[first..]
        .iter()
        .flat_map(|it| components(it.clone()))
        .flat_map(|it| without_leaves(it, &uses.keys, &read))
        .collect();
    for trunk in 0..matches.len() {
        let Some(branches) = branches(&matches[trunk..], &uses.keys, &uses.arguments) else {
            continue;
        };
        let is_worth_it = |branch: &&Vec<Clause>| {
            defines(branch).intersects(&uses.listed) && fans_out(branch, planner)
        };
        if branches.iter().filter(is_worth_it).count() < 2 {
            continue;
        }
        let (listed, others): (Vec<_>, Vec<_>) =
            branches.into_iter().partition(|it| defines(it).intersects(&read));
        clauses.truncate(first);
        clauses.extend(matches[..trunk].iter().cloned().chain(others.into_iter().flatten()));
        let mut rows = SideBySide::new(uses.counts, planner);
        for branch in listed {
            rows.add(defines(&branch).intersection(&read), branch, planner);
        }
        clauses.extend(rows.clauses(planner));
        return Some(rows);
    }
    None
}

/// Gives a plain MATCH as several, with one for each hop to a node that is aggregated and that
/// nothing else is asked of.
fn without_leaves(clause: Clause, key_reads: &SlotSet, aggregated: &SlotSet) -> Vec<Clause> {
    let Clause::Match { mut pattern, optional: false } = clause else { return vec![clause] };
    let mut leaves = Vec::new();
    for at in (0..pattern.edges.len().min(LOOKAHEAD)).rev() {
        let edge = &pattern.edges[at];
        let others = || pattern.edges.iter().filter(|other| other.slot != edge.slot);
        let is_label_of = |test: &Expr, node| matches!(test, Expr::HasLabels(it, _) if it.as_variable() == Some(node));
        let is_leaf = |&node: &Slot| {
            let own = SlotSet::from_iter([node, edge.slot]);
            pattern.nodes.iter().any(|it| it.slot == node && !it.bound)
                && own.intersects(aggregated)
                && !own.intersects(key_reads)
                && others()
                    .all(|it| it.left != node && it.right != node && !it.reads().intersects(&own))
                && pattern.tests().all(|test| {
                    is_label_of(test, node) || (!test.reads().intersects(&own) && !may_fail(test))
                })
                && pattern.paths.iter().all(|(_, path)| !path.reads().intersects(&own))
        };
        let is_free = edge.hops.is_none()
            && !edge.bound
            && edge.left != edge.right
            && !others().any(|it| it.conflicts_with(edge));
        if !is_free {
            continue;
        }
        let Some(node) = [edge.right, edge.left].into_iter().find(is_leaf) else {
            continue;
        };
        let edge = pattern.edges.remove(at);
        pattern.nodes.retain(|it| it.slot != node);
        let nodes =
            [edge.left, edge.right].map(|slot| NodePattern { slot, bound: slot != node }).to_vec();
        let predicates =
            pattern.predicates.extract_if(.., |test| is_label_of(test, node)).collect();
        leaves.push(Pattern { nodes, edges: vec![edge], predicates, ..Pattern::default() });
    }
    let patterns = [pattern].into_iter().chain(leaves.into_iter().rev());
    patterns.map(|pattern| Clause::Match { pattern, optional: false }).collect()
}

/// The clauses in groups that read nothing of each other, and that no aggregate reads two of. `None`
/// if a key reads any of them.
fn branches(
    clauses: &[Clause],
    key_reads: &SlotSet,
    arguments: &[SlotSet],
) -> Option<Vec<Vec<Clause>>> {
    // A plain MATCH may guard a later predicate that could fail.
    let may_fail = |clause: &Clause| matches!(clause, Clause::Match { pattern, .. } if pattern.tests().any(may_fail));
    let has_guards =
        clauses.iter().any(|clause| matches!(clause, Clause::Match { optional: false, .. }));
    if defines(clauses).intersects(key_reads) || (has_guards && clauses.iter().any(may_fail)) {
        return None;
    }
    let defined: Vec<SlotSet> = clauses.iter().map(Clause::defines).collect();
    let mut groups: Vec<usize> = (0..clauses.len()).collect();
    let with_own = clauses.iter().zip(&defined).map(|(clause, own)| {
        let mut slots = clause.reads();
        slots.add_all(own);
        slots
    });
    for (reader, slots) in with_own.chain(arguments.iter().cloned()).enumerate() {
        let is_tied = |&at: &usize| at == reader || defined[at].intersects(&slots);
        let tied: Vec<usize> = (0..clauses.len()).filter(is_tied).map(|at| groups[at]).collect();
        groups.iter_mut().filter(|group| tied.contains(group)).for_each(|group| *group = tied[0]);
    }
    let members = |group| {
        clauses.iter().zip(&groups).filter(|it| *it.1 == group).map(|it| it.0.clone()).collect()
    };
    Some(
        (0..clauses.len()).map(members).filter(|branch: &Vec<Clause>| !branch.is_empty()).collect(),
    )
}

fn defines(clauses: &[Clause]) -> SlotSet {
    let mut slots = SlotSet::default();
    clauses.iter().for_each(|clause| slots.add_all(&clause.defines()));
    slots
}

/// Whether a row may have several matches, as far as the graph's counts tell.
fn fans_out(branch: &[Clause], planner: &Planner) -> bool {
    let [Clause::Match { pattern, .. }] = branch else { return true };
    let ([edge], [_, _]) = (&pattern.edges[..], &pattern.nodes[..]) else { return true };
    let is_bound = |end| pattern.nodes.iter().any(|node| node.slot == end && node.bound);
    let orientation =
        if is_bound(edge.left) { edge.orientation } else { edge.orientation.reversed() };
    let relation = Relation::new(planner.graph, &edge.types, orientation);
    edge.hops.is_some()
        || !(is_bound(edge.left) || is_bound(edge.right))
        || relation.len() > relation.ends()
}
