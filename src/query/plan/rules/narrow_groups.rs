//! A group whose list must have some element needs a row that gives it. Those groups are found first.
//!
//! ```text
//! MATCH (p)-->(t) WITH p, collect(t.name) AS names WHERE 'red' IN names
//! MATCH (p)-->(t) WHERE t.name = 'red' WITH DISTINCT p MATCH (p)-->(t) WITH p, collect(t.name) ..
//! ```

use super::expressions::{equality, exists};
use super::{Context, Rule};
use crate::query::ir::{AggregateFunction, Clause, Expr, Pattern, Quantifier, Slot, SlotSet};
use crate::query::plan::fallible::{has_subquery, may_fail};
use crate::query::plan::pattern::estimate;
use crate::query::plan::required::is_constant;
use crate::query::plan::{Required, Semantics};

/// The pattern is matched twice, so the first time must cost much less than this share of it.
const MAX_SHARE: f64 = 0.3;

pub struct NarrowGroups;

impl Rule for NarrowGroups {
    fn name(&self) -> &'static str {
        "narrow_groups"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for at in (0..clauses.len()).rev() {
            let [
                Clause::Match { pattern, optional },
                Clause::Aggregate { keys, aggregates },
                Clause::Filter(test),
                ..,
            ] = &clauses[at..]
            else {
                continue;
            };
            let lists =
                aggregates.iter().filter(|(_, it)| it.function == AggregateFunction::Collect);
            let mut needs =
                lists.filter_map(|(slot, it)| needed_row(test, *slot, it.argument.as_ref()?));
            let Some(needed) = needs.next() else { continue };
            let mut inputs = pattern.reads();
            needed.add_reads(&mut inputs);
            inputs.remove_all(&pattern.defines());
            let keys: SlotSet = keys.iter().filter_map(|(_, key)| key.as_variable()).collect();
            // Rows with other inputs could join a group that passes, and must not be dropped.
            let is_possible = inputs.is_subset(&keys)
                && inputs.iter().all(|slot| context.planner.kinds.holds_entity(slot))
                // Where an OPTIONAL MATCH finds nothing, the value must be null.
                && (!optional || is_null_without_match(&needed, pattern))
                && !may_fail(&needed)
                // The pattern is copied, and subqueries would double at each level of nesting.
                && !has_subquery(&needed)
                && !pattern.tests().any(has_subquery)
                && !needed.is_volatile()
                && !clauses[at].is_volatile()
                && !pattern.edges.iter().any(|edge| edge.is_selective());
            if !is_possible {
                continue;
            }
            let mut narrow = pattern.clone();
            narrow.predicates.push(needed);
            if !inputs.is_empty() {
                clauses.insert(at, Clause::Filter(exists(narrow)));
            } else if at == 0
                && !optional
                && let Some(pieces) = match_keys_first(pattern, narrow, &keys, context)
            {
                clauses.splice(..1, pieces);
            }
        }
    }
}

/// A test that some row of a group must pass for the filter to hold. The list collects the value.
fn needed_row(filter: &Expr, list: Slot, value: &Expr) -> Option<Expr> {
    let is_list = |expr: &Expr| expr.as_variable() == Some(list);
    match filter {
        Expr::And(terms) => terms.iter().enumerate().find_map(|(at, term)| {
            // An earlier term may be there to see that a parameter is a list.
            needed_row(term, list, value).filter(|needed| match needed {
                Expr::In(_, wanted) => at == 0 || has_written_elements(wanted),
                _ => true,
            })
        }),
        Expr::In(wanted, own) if is_list(own) && is_constant(wanted) => {
            Some(equality(value.clone(), (**wanted).clone()))
        }
        Expr::Quantified { quantifier, element, list: outer, test } => {
            let Expr::In(item, inner) = &**test else { return None };
            let wanted = match quantifier {
                _ if item.as_variable() != Some(*element) => return None,
                Quantifier::Any if is_list(outer) => inner,
                Quantifier::Any if is_list(inner) => outer,
                // With nothing wanted, every group would pass.
                Quantifier::All if is_list(inner) && has_written_elements(outer) => outer,
                _ => return None,
            };
            is_constant(wanted).then(|| Expr::In(value.clone().into(), wanted.clone()))
        }
        _ => None,
    }
}

fn has_written_elements(list: &Expr) -> bool {
    match list {
        Expr::Once(_, inner) => has_written_elements(inner),
        Expr::List(items) => !items.is_empty(),
        _ => false,
    }
}

/// The clauses to put in the place of the first. `None` if they would save little.
fn match_keys_first(
    pattern: &Pattern,
    narrow: Pattern,
    keys: &SlotSet,
    context: &mut Context,
) -> Option<[Clause; 3]> {
    let nodes = pattern.nodes.iter().map(|node| node.slot);
    let kept: Vec<Slot> = nodes.filter(|&node| keys.contains(node)).collect();
    if kept.is_empty() || !context.input.single || !context.input.once {
        return None;
    }
    let mut cost_of = |pattern: &Pattern, required: Required| {
        let found = estimate(context.planner, pattern, &required, context.input)?;
        Some(found.cost + found.rows)
    };
    let whole = cost_of(pattern, Required::new(pattern.defines().iter(), Semantics::Rows))?;
    let first = cost_of(&narrow, Required::new(kept.iter().copied(), Semantics::Set))?;
    if context.planner.tuning.distorted(first, 0) > MAX_SHARE * whole {
        return None;
    }
    let mut again = pattern.clone();
    again.nodes.iter_mut().for_each(|node| node.bound |= kept.contains(&node.slot));
    let keys = kept.into_iter().map(|node| (node, Expr::Variable(node))).collect();
    Some([
        Clause::Match { pattern: narrow, optional: false },
        Clause::Aggregate { keys, aggregates: Vec::new() },
        Clause::Match { pattern: again, optional: false },
    ])
}

fn is_null_without_match(test: &Expr, pattern: &Pattern) -> bool {
    let (Expr::Compare(_, value, _) | Expr::In(value, _)) = test else { return false };
    let base = if let Expr::Property(base, _) = &**value { base } else { value };
    base.as_variable().is_some_and(|slot| pattern.defines().contains(slot))
}
