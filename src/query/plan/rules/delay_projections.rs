//! A WITH that only names some properties does not keep two MATCH clauses from being joined.
//!
//! ```text
//! MATCH (a) WITH a, a.no AS no MATCH (a)-->(b {no: no})    =>    MATCH (a) MATCH (a)-->(b {no: a.no}) WITH ..
//! ```

use super::expressions::{can_substitute, is_trivial, substitute};
use super::{Context, Rule};
use crate::query::ir::{Clause, SlotSet};

pub struct DelayProjections;

impl Rule for DelayProjections {
    fn name(&self) -> &'static str {
        "delay_projections"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let kinds = &context.planner.kinds;
        let mut follows_a_match = false;
        for at in 0..clauses.len() {
            if follows_a_match
                && let [Clause::Project(items), next, ..] = &mut clauses[at..]
                && items.iter().all(|(_, value)| is_trivial(value) && kinds.is_safe_value(value))
                && can_take(next, &items.iter().map(|item| item.0).collect())
            {
                next.for_each_expr_mut(&mut |expr| substitute(expr, items));
                clauses.swap(at, at + 1);
            }
            follows_a_match = match clauses[at] {
                Clause::Match { optional, .. } => !optional,
                Clause::Filter(_) => follows_a_match,
                _ => false,
            };
        }
    }
}

/// Whether the clause would join a MATCH before it, and can do without the slots.
fn can_take(clause: &Clause, slots: &SlotSet) -> bool {
    let mut is_possible = match clause {
        Clause::Filter(_) => true,
        Clause::Match { pattern, optional: false } => {
            let nodes = pattern.nodes.iter().map(|node| node.slot);
            !nodes
                .chain(pattern.edges.iter().map(|edge| edge.slot))
                .any(|slot| slots.contains(slot))
        }
        _ => return false,
    };
    clause.for_each_expr(&mut |expr| is_possible &= can_substitute(expr, slots));
    is_possible && !clause.is_volatile()
}
