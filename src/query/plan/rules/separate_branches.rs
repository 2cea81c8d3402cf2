//! Independent branches under aggregates that ignore repeats, or under a last DELETE, are listed side by
//! side and not multiplied.
//!
//! ```text
//! MATCH (s) OPTIONAL MATCH (s)-->(a) OPTIONAL MATCH (s)-->(b)
//! RETURN s, collect(DISTINCT a.no), collect(DISTINCT b.no)
//! ```
//!
//! Each branch is collected for its `s`. Row `i` then takes element `i` of each list, starting over
//! where one is too short. So `max(m, n)` rows stand for `m * n`, with every value in its old
//! order.

use super::cut::components;
use super::expressions::{call, integer};
use super::{Context, LOOKAHEAD, Rule};
use crate::query::functions::Intrinsic;
use crate::query::ir::{
    Arithmetic, Branch, Clause, Comparison, Expr, NodePattern, Pattern, Query, Slot, SlotSet,
    SubqueryKind,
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
        for (at, clause) in std::mem::take(clauses).into_iter().enumerate() {
            let mut key_reads = SlotSet::default();
            let arguments: Vec<&Expr> = match &clause {
                Clause::Aggregate { keys, aggregates }
                    if aggregates
                        .iter()
                        .all(|(_, it)| it.ignores_repeats() && it.percentile.is_none()) =>
                {
                    keys.iter().for_each(|(_, key)| key.add_reads(&mut key_reads));
                    aggregates.iter().filter_map(|(_, it)| it.argument.as_ref()).collect()
                }
                Clause::Delete { targets, .. }
                    if at + 1 == count && context.after.semantics == Semantics::Set =>
                {
                    key_reads.add_all(&context.after.slots);
                    targets.iter().collect()
                }
                _ => Vec::new(),
            };
            if (2..=4 * LOOKAHEAD).contains(&arguments.len()) && !clause.is_volatile() {
                separate(clauses, &key_reads, &arguments, context.planner);
            }
            clauses.push(clause);
        }
    }
}

/// Rewrites the MATCH clauses with which `clauses` end.
fn separate(
    clauses: &mut Vec<Clause>,
    key_reads: &SlotSet,
    arguments: &[&Expr],
    planner: &mut Planner,
) {
    let is_match =
        |clause: &&Clause| matches!(clause, Clause::Match { .. }) && !clause.is_volatile();
    let first = clauses.len() - clauses.iter().rev().take(LOOKAHEAD).take_while(is_match).count();
    let arguments: Vec<SlotSet> = arguments.iter().map(|argument| argument.reads()).collect();
    let mut read = SlotSet::default();
    arguments.iter().for_each(|reads| read.add_all(reads));
    let matches: Vec<Clause> = clauses[first..]
        .iter()
        .flat_map(|it| components(it.clone()))
        .flat_map(|it| without_leaves(it, key_reads, &read))
        .collect();
    for trunk in 0..matches.len() {
        let Some(branches) = branches(&matches[trunk..], key_reads, &arguments) else { continue };
        let is_worth_it =
            |branch: &&Vec<Clause>| defines(branch).intersects(&read) && fans_out(branch, planner);
        if branches.iter().filter(is_worth_it).count() < 2 {
            continue;
        }
        let (listed, others): (Vec<_>, Vec<_>) =
            branches.into_iter().partition(|it| defines(it).intersects(&read));
        clauses.truncate(first);
        clauses.extend(matches[..trunk].iter().cloned().chain(others.into_iter().flatten()));
        return clauses.extend(side_by_side(listed, &read, planner));
    }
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

/// The clauses that give each row the values that are `read` of all the branches.
fn side_by_side(branches: Vec<Vec<Clause>>, read: &SlotSet, planner: &mut Planner) -> Vec<Clause> {
    let position = planner.fresh_slot();
    let (mut lists, mut values) = (Vec::new(), Vec::new());
    let size = |list: Slot| call(Intrinsic::Size, vec![Expr::Variable(list)]);
    let element = |list: Expr, index: Expr| Expr::Subscript(list.into(), index.into());
    for mut clauses in branches {
        let slots: Vec<Slot> = defines(&clauses).intersection(read).iter().collect();
        let [list, item] = [(); 2].map(|()| planner.fresh_slot());
        let is_one_hop = matches!(&clauses[..], [Clause::Match { pattern, .. }] if pattern.edges.len() == 1 && pattern.edges[0].hops.is_none());
        if !is_one_hop {
            clauses.push(Clause::Distinct(slots.clone()));
        }
        let index = Expr::Arithmetic(
            Expr::Variable(position).into(),
            vec![(Arithmetic::Modulo, size(list))],
        );
        let own = element(Expr::Variable(list), index);
        let collected = match slots[..] {
            [only] => {
                values.push((only, own));
                Expr::Variable(only)
            }
            _ => {
                values.extend(
                    (0..).zip(&slots).map(|(at, &slot)| (slot, element(own.clone(), integer(at)))),
                );
                Expr::List(slots.into_iter().map(Expr::Variable).collect())
            }
        };
        clauses.push(Clause::Project(vec![(item, collected)]));
        let query = Query {
            branches: vec![Branch { clauses, outputs: vec![item] }],
            distinct: false,
            outputs: vec![item],
        };
        lists.push((list, Expr::Subquery(SubqueryKind::Collect, query.into())));
    }
    // A branch that is not optional may have no match, and then the row has none.
    let has_matches = |(list, _): &(Slot, Expr)| {
        Expr::Compare(Comparison::Greater, size(*list).into(), integer(0).into())
    };
    let filter = Clause::Filter(Expr::And(lists.iter().map(has_matches).collect()));
    let (mut projections, mut longest) = (Vec::new(), integer(1));
    for (list, _) in &lists {
        let is_longer =
            Expr::Compare(Comparison::Greater, size(*list).into(), longest.clone().into());
        let arms = vec![(is_longer, size(*list))];
        let slot = planner.fresh_slot();
        projections.push((slot, Expr::Case { subject: None, arms, otherwise: longest.into() }));
        longest = Expr::Variable(slot);
    }
    let last = Expr::Arithmetic(integer(-1).into(), vec![(Arithmetic::Add, longest)]);
    let positions =
        Clause::Unwind { list: call(Intrinsic::Range, vec![integer(0), last]), element: position };
    lists.extend(projections);
    vec![Clause::Project(lists), filter, positions, Clause::Project(values)]
}
