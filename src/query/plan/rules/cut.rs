//! Cuts a pattern in two at a node, or into the pieces that it falls into by itself.

use crate::query::ir::{Clause, EdgePattern, Expr, NodePattern, Pattern, Slot, SlotSet};
use crate::query::plan::fallible::may_fail;

const MAX_SPLIT_NODES: usize = 16;

/// A pattern in two pieces that share one node. The branch defines that node, and the rest reads it.
pub struct Cut {
    pub node: Slot,
    pub branch: Pattern,
    /// What the branch alone has. The rest reads none of it.
    pub folded: SlotSet,
    pub rest: Pattern,
    /// How many values the node is expected to have.
    pub groups: f64,
}

/// Whether the pieces of the pattern mean the same in clauses of their own.
pub fn may_cut(pattern: &Pattern) -> bool {
    pattern.paths.is_empty()
        && pattern.guarded.is_empty()
        && pattern.edges.iter().all(|edge| edge.hops.is_none() && !edge.bound)
        && !pattern.tests().any(|test| may_fail(test) || test.is_volatile())
}

/// The piece that is reached from `leaf` without passing `node`, and the rest. `None` unless each has
/// an edge and nothing else ties the two together.
pub fn cut_at(pattern: &Pattern, node: Slot, leaf: Slot) -> Option<Cut> {
    let mut folded = SlotSet::from_iter([leaf]);
    for _ in &pattern.edges {
        for edge in &pattern.edges {
            let own = [edge.left, edge.slot, edge.right];
            if own.iter().any(|&slot| folded.contains(slot)) {
                folded.extend(own.into_iter().filter(|&slot| slot != node));
            }
        }
    }
    let (edges, other_edges) =
        pattern.edges.iter().cloned().partition(|edge| folded.contains(edge.slot));
    let (nodes, other_nodes) =
        pattern.nodes.iter().partition(|it| folded.contains(it.slot) || it.slot == node);
    let mut branch = Pattern { nodes, edges, ..Pattern::default() };
    let mut rest = Pattern { nodes: other_nodes, edges: other_edges, ..Pattern::default() };
    rest.nodes.push(NodePattern { slot: node, bound: true });
    let others = rest.defines();
    for test in pattern.tests() {
        match (test.reads().intersects(&folded), test.reads().intersects(&others)) {
            (true, true) => return None,
            (_, false) => branch.predicates.push(test.clone()),
            (false, true) => rest.predicates.push(test.clone()),
        }
        if matches!(test, Expr::HasLabels(subject, _) if subject.as_variable() == Some(node)) {
            rest.predicates.push(test.clone());
        }
    }
    let conflict =
        branch.edges.iter().any(|edge| rest.edges.iter().any(|other| edge.conflicts_with(other)));
    let is_cut = !branch.edges.is_empty() && !rest.edges.is_empty() && !conflict;
    is_cut.then_some(Cut { node, branch, folded, rest, groups: 1.0 })
}

/// A plain MATCH as one for each of its pieces that nothing ties to another.
pub fn components(clause: Clause) -> Vec<Clause> {
    let mut rest = match clause {
        Clause::Match { pattern, optional: false }
            if pattern.nodes.len() <= MAX_SPLIT_NODES && may_cut(&pattern) =>
        {
            pattern
        }
        other => return vec![other],
    };
    let mut pieces = Vec::new();
    while let Some(first) = rest.nodes.first() {
        let own = tied_to(first.slot, &rest);
        if rest.nodes.iter().all(|node| own.contains(node.slot)) {
            break;
        }
        pieces.push(Pattern {
            nodes: rest.nodes.extract_if(.., |node| own.contains(node.slot)).collect(),
            edges: rest.edges.extract_if(.., |edge| own.contains(edge.slot)).collect(),
            predicates: rest
                .predicates
                .extract_if(.., |test| test.reads().intersects(&own))
                .collect(),
            ..Pattern::default()
        });
    }
    pieces.push(rest);
    pieces.into_iter().map(|pattern| Clause::Match { pattern, optional: false }).collect()
}

/// The slot, and all that edges, tests and the rule against repeating a relationship join it with.
fn tied_to(slot: Slot, pattern: &Pattern) -> SlotSet {
    let of_edge = |edge: &EdgePattern| {
        let rivals = pattern.edges.iter().filter(|other| other.conflicts_with(edge));
        rivals.map(|other| other.slot).chain([edge.slot, edge.left, edge.right]).collect()
    };
    let ties: Vec<SlotSet> =
        pattern.edges.iter().map(of_edge).chain(pattern.tests().map(Expr::reads)).collect();
    let mut tied = SlotSet::from_iter([slot]);
    while let Some(tie) = ties.iter().find(|tie| tie.intersects(&tied) && !tie.is_subset(&tied)) {
        tied.add_all(tie);
    }
    tied
}
