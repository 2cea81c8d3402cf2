//! Moves predicates about a path into the search that finds it.
//!
//! ```text
//! MATCH p = (a)-[*]->(b) WHERE all(r IN relationships(p) WHERE r.open)
//! ```
//!
//! tests each relationship before following it. A shortest path is the shortest of those that
//! pass its clause's predicates, so there the search takes the remaining ones too.

use crate::query::functions::Intrinsic;
use crate::query::ir::{
    Clause, Comparison, Expr, Hops, Merge, PathCondition, Pattern, Quantifier, Slot, SlotSet,
};
use crate::query::plan::fallible::may_divide_by_zero;
use crate::query::plan::rules::{Context, Rule};

/// A longer walk waits for the nodes before it in the text, if its tests read them. That narrows
/// the choice of plans, but listing its trails untested may never end.
const MAX_UNPRUNED_HOPS: u32 = 3;

pub struct PushIntoPaths;

impl Rule for PushIntoPaths {
    fn name(&self) -> &'static str {
        "push_conditions"
    }

    /// It decides which path is the shortest.
    fn is_optional(&self) -> bool {
        false
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, _: &mut Context) {
        for clause in clauses {
            if let Clause::Match { pattern, .. } | Clause::Merge(Merge { pattern, .. }) = clause {
                push_into_walks(pattern);
            }
        }
    }
}

fn push_into_walks(pattern: &mut Pattern) {
    let defined = pattern.defines();
    let Pattern { nodes, edges, paths, predicates, .. } = pattern;
    std::mem::take(predicates).into_iter().for_each(|test| test.split_into(predicates));
    for edge in edges {
        let Some(hops) = &mut edge.hops else { continue };
        let path = paths.iter().find(|(_, value)| match value {
            Expr::Path { edges, .. } => edges[..] == [edge.slot],
            _ => false,
        });
        let is_shortest = hops.shortest.is_some();
        let mut unavailable = defined.clone();
        if is_shortest {
            nodes.iter().for_each(|node| unavailable.remove(node.slot));
        } else if hops.max > MAX_UNPRUNED_HOPS {
            let earlier = nodes.iter().take_while(|node| node.slot != edge.left);
            earlier.for_each(|node| unavailable.remove(node.slot));
            unavailable.remove(edge.left);
        }
        let available = |reads: &SlotSet| reads.intersection(&unavailable).is_empty();

        // A test that reads any other variable of the patterns runs after the walk.
        let waits = |(element, test): &mut (Slot, Expr)| {
            test.is_volatile() || !available(&reads_besides(test, &[*element]))
        };
        for (element, test) in hops.edge_tests.extract_if(.., waits) {
            let (list, test) = (Box::new(Expr::Variable(edge.slot)), Box::new(test));
            predicates.push(Expr::Quantified { quantifier: Quantifier::All, element, list, test });
        }
        // A plain walk would also test relationships that lead to no match.
        let may_move = |test: &Expr| is_shortest || !may_divide_by_zero(test);
        predicates.retain(|test| {
            edge.bound
                || !(may_move(test)
                    && take_step_test(hops, edge.slot, path.map(|path| path.0), test, &available))
        });
        if is_shortest && !edge.bound {
            let own: Vec<Slot> = path.iter().map(|path| path.0).chain([edge.slot]).collect();
            let belongs =
                |test: &Expr| reads_any(test, &own) && available(&reads_besides(test, &own));
            // If the shortest path fails `length(p) < k`, so do all the others.
            let only_caps = |test: &Expr| {
                length_bound(test, &own).is_some_and(|(by, _)| by != Comparison::Equal)
            };
            if predicates.iter().any(|test| belongs(test) && !only_caps(test)) {
                let tests: Vec<Expr> = predicates.extract_if(.., |test| belongs(test)).collect();
                let bounds = tests.iter().filter_map(|test| length_bound(test, &own));
                hops.condition = Some(PathCondition {
                    path: path.cloned(),
                    length_bounds: bounds.map(|(_, bound)| bound.clone()).collect(),
                    test: Expr::And(tests),
                });
            }
        }
    }
}

/// Takes `all(..)` or `none(..)` over the walk's relationships or nodes.
fn take_step_test(
    hops: &mut Hops,
    edges: Slot,
    path: Option<Slot>,
    predicate: &Expr,
    available: &dyn Fn(&SlotSet) -> bool,
) -> bool {
    let Expr::Quantified { quantifier, element, list, test } = predicate else { return false };
    if test.is_volatile() || !available(&reads_besides(test, &[*element])) {
        return false;
    }
    let tests = match &**list {
        Expr::Variable(slot) if *slot == edges => &mut hops.edge_tests,
        Expr::Call(function, arguments) => match (function.intrinsic, &arguments[..]) {
            (Some(Intrinsic::Relationships), [Expr::Variable(of)]) if Some(*of) == path => {
                &mut hops.edge_tests
            }
            (Some(Intrinsic::Nodes), [Expr::Variable(of)]) if Some(*of) == path => {
                &mut hops.node_tests
            }
            _ => return false,
        },
        _ => return false,
    };
    match quantifier {
        Quantifier::All => tests.push((*element, (**test).clone())),
        Quantifier::None => tests.push((*element, Expr::Not(test.clone()))),
        Quantifier::Any | Quantifier::Single => return false,
    }
    true
}

fn reads_besides(test: &Expr, own: &[Slot]) -> SlotSet {
    let mut reads = test.reads();
    own.iter().for_each(|&slot| reads.remove(slot));
    reads
}

fn reads_any(expr: &Expr, slots: &[Slot]) -> bool {
    let reads = expr.reads();
    slots.iter().any(|&slot| reads.contains(slot))
}

/// The comparison and the `k` of `length(p) < k`, `<= k` or `= k`, written either way round.
fn length_bound<'a>(test: &'a Expr, own: &[Slot]) -> Option<(Comparison, &'a Expr)> {
    let is_length = |expr: &Expr| {
        matches!(expr, Expr::Call(function, arguments)
            if matches!(function.intrinsic, Some(Intrinsic::Length | Intrinsic::Size))
                && matches!(arguments[..], [Expr::Variable(slot)] if own.contains(&slot)))
    };
    let (comparison, bound) = match test {
        Expr::Compare(by, length, bound) if is_length(length) => (*by, bound),
        Expr::Compare(by, bound, length) if is_length(length) => (by.flipped(), bound),
        _ => return None,
    };
    let limits =
        matches!(comparison, Comparison::Less | Comparison::LessOrEqual | Comparison::Equal);
    (limits && !reads_any(bound, own) && !bound.is_volatile()).then_some((comparison, bound))
}
