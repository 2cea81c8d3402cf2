//! An id or an indexed key that is drawn at random is drawn once for each incoming row, and then sought.
//!
//! ```text
//! MATCH (a) WHERE id(a) = toInteger(rand() * n)    =>    WITH toInteger(rand() * n) AS x MATCH ..
//! ```
//!
//! The language does not say how often a predicate is evaluated. Drawing anew for each node would
//! give the same matches on average, at the price of a scan.

use super::{Context, Rule};
use crate::graph::EntityKind;
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Comparison, Expr, Labels, Pattern, Slot};
use crate::query::plan::Planner;
use crate::value::Text;

pub struct DrawIdsOnce;

impl Rule for DrawIdsOnce {
    fn name(&self) -> &'static str {
        "draw_ids_once"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for mut clause in std::mem::take(clauses) {
            if let Clause::Match { pattern, .. } = &mut clause
                && pattern.predicates.iter().any(Expr::is_volatile)
            {
                clauses.push(Clause::Project(take_draws(pattern, context.planner)));
            }
            clauses.push(clause);
        }
    }
}

fn take_draws(pattern: &mut Pattern, planner: &mut Planner) -> Vec<(Slot, Expr)> {
    let defined = pattern.defines();
    let is_id = |side: &Expr| matches!(side.call_of(Intrinsic::Id), Some([Expr::Variable(slot)]) if defined.contains(*slot));
    let graph = planner.graph;
    let labelled: Vec<(Slot, Text)> = pattern.predicates.iter().flat_map(labels_required).collect();
    let is_indexed = |side: &Expr| {
        let Expr::Property(base, key) = side else { return false };
        labelled.iter().any(|(slot, label)| {
            base.as_variable() == Some(*slot)
                && defined.contains(*slot)
                && graph.range_index(EntityKind::Node, label, key).is_some()
        })
    };
    let is_draw = |side: &Expr| {
        side.contains(&|part| part.call_of(Intrinsic::Random).is_some())
            && !side.contains(&|part| matches!(part, Expr::Previous(..)))
            && !side.reads().intersects(&defined)
    };
    let mut draws = Vec::new();
    for test in std::mem::take(&mut pattern.predicates) {
        let mut conjuncts = Vec::new();
        test.split_into(&mut conjuncts);
        for conjunct in &mut conjuncts {
            let draw = match conjunct {
                Expr::Compare(Comparison::Equal, id, draw)
                | Expr::Compare(Comparison::Equal, draw, id)
                    if (is_id(id) || is_indexed(id)) && is_draw(draw) =>
                {
                    draw
                }
                _ => continue,
            };
            let slot = planner.fresh_slot();
            draws.push((slot, std::mem::replace(&mut **draw, Expr::Variable(slot))));
        }
        pattern.predicates.append(&mut conjuncts);
    }
    draws
}

/// The plain labels that a node must have for the test to hold.
fn labels_required(test: &Expr) -> Vec<(Slot, Text)> {
    match test {
        Expr::And(terms) => terms.iter().flat_map(labels_required).collect(),
        Expr::HasLabels(subject, labels) => {
            let terms =
                if let Labels::All(terms) = labels { terms } else { std::slice::from_ref(labels) };
            let of_term = |term: &Labels| match term {
                Labels::Name(name) => Some((subject.as_variable()?, name.clone())),
                _ => None,
            };
            terms.iter().filter_map(of_term).collect()
        }
        _ => Vec::new(),
    }
}
