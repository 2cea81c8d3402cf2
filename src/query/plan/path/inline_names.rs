//! Sees through the names that WITH gives to the parts of a path, and hands the tests of those
//! parts to the pattern.
//!
//! ```text
//! MATCH p = (a)-[*]->(b) WITH relationships(p) AS steps WHERE none(s IN steps WHERE s.spare)
//!     =>    MATCH p = (a)-[*]->(b) WHERE none(s IN relationships(p) WHERE s.spare)
//! ```

use super::shapes::{Elements, path_of, replace};
use super::usage::{LOOKAHEAD, matches_paths};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Expr, Pattern, Slot, SlotSet};
use crate::query::plan::rules::{Context, Rule};

pub struct InlineNames;

impl Rule for InlineNames {
    fn name(&self) -> &'static str {
        "inline_names"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let mut inlined = SlotSet::default();
        for at in 0..clauses.len() {
            if matches_paths(&clauses[at])
                && let [Clause::Match { pattern, optional }, later @ ..] = &mut clauses[at..]
            {
                let reach = later.len().min(LOOKAHEAD);
                inlined.extend(inline(pattern, &mut later[..reach]));
                if !*optional {
                    take_filters(pattern, &mut later[..reach]);
                }
            }
        }
        clauses
            .retain(|clause| !matches!(clause, Clause::Filter(Expr::And(all)) if all.is_empty()));
        if inlined.is_empty() {
            return;
        }
        // A name that nothing reads any more must not make the search build its list.
        let mut required = context.after.clone();
        for clause in clauses.iter_mut().rev() {
            if let Clause::Project(items) = clause {
                let mut read = required.slots.clone();
                items.iter().for_each(|(_, value)| value.add_reads(&mut read));
                items.retain(|&(slot, _)| read.contains(slot) || !inlined.contains(slot));
            }
            required = required.before(clause);
        }
        clauses.retain(|clause| !matches!(clause, Clause::Project(items) if items.is_empty()));
    }
}

/// Gives the names that it has replaced.
fn inline(pattern: &Pattern, later: &mut [Clause]) -> Vec<Slot> {
    let mut names: Vec<(Slot, Expr)> = Vec::new();
    for clause in later {
        if !matches!(
            clause,
            Clause::Project(_)
                | Clause::Filter(_)
                | Clause::Sort(_)
                | Clause::Unwind { .. }
                | Clause::Aggregate { .. }
        ) {
            break;
        }
        // A key that is a bare variable keeps its slot, and so its name.
        let keys = if let Clause::Aggregate { keys, .. } = clause { &keys[..] } else { &[] };
        let kept: SlotSet = keys.iter().map(|&(slot, _)| slot).collect();
        let definition = |expr: &Expr| {
            let slot = expr.as_variable().filter(|&slot| !kept.contains(slot))?;
            names.iter().find(|(name, _)| *name == slot).map(|(_, value)| value.clone())
        };
        clause.for_each_expr_mut(&mut |expr| replace(expr, &mut { definition }));
        match clause {
            Clause::Project(items) => {
                let parts = items.iter().filter(|(_, value)| is_part_of_path(value, pattern));
                names.extend(parts.take(LOOKAHEAD).cloned());
            }
            Clause::Aggregate { .. } => break,
            _ => {}
        }
    }
    names.into_iter().map(|(slot, _)| slot).collect()
}

fn is_part_of_path(value: &Expr, pattern: &Pattern) -> bool {
    let is_constant = |bound: &Option<Box<Expr>>| bound.iter().all(|it| it.reads().is_empty());
    if let Some([path]) = value.call_of(Intrinsic::Length) {
        return path_of(path, pattern).is_some();
    }
    match value {
        Expr::Slice { list, from, to } => {
            Elements::of(list, pattern).is_some()
                && is_constant(from)
                && is_constant(to)
                && !value.is_volatile()
        }
        _ => match value.call_of(Intrinsic::Size) {
            Some([list]) => Elements::of(list, pattern).is_some(),
            _ => Elements::of(value, pattern).is_some() || path_of(value, pattern).is_some(),
        },
    }
}

/// Moves the leading terms of filters that read only what the pattern sees. Each still waits for
/// the whole pattern, unless a later rule finds that it cannot fail.
fn take_filters(pattern: &mut Pattern, later: &mut [Clause]) {
    let nodes = pattern.nodes.iter().map(|node| node.slot);
    let elements: SlotSet = nodes.chain(pattern.edges.iter().map(|edge| edge.slot)).collect();
    let mut projected = SlotSet::default();
    let mut is_guarded = false;
    for clause in later {
        if clause.is_volatile() {
            return;
        }
        match clause {
            Clause::Project(items) => projected.extend(items.iter().map(|&(slot, _)| slot)),
            Clause::Filter(test) => {
                let (mut terms, mut left) = (Vec::new(), Vec::new());
                std::mem::replace(test, Expr::NULL).split_into(&mut terms);
                for term in terms {
                    let may_fail = crate::query::plan::fallible::may_fail_to_compute(&term);
                    if term.reads().intersects(&projected) || (is_guarded && may_fail) {
                        is_guarded = true;
                        left.push(term);
                    } else if may_fail {
                        pattern.guarded.push((term, elements.clone()));
                    } else {
                        pattern.predicates.push(term);
                    }
                }
                *test = Expr::all_of(left).unwrap_or(Expr::And(Vec::new()));
            }
            _ => return,
        }
    }
}
