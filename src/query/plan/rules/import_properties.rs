//! A subquery that only compares an entity's properties is given those, and not the entity. Its
//! result can then be remembered for all entities that agree on them.
//!
//! ```text
//! CALL (a) { MATCH (b {town: a.town}) .. }    =>    WITH a.town AS t CALL (t) { MATCH (b {town: t}) .. }
//! ```

use super::expressions::rewrite_all;
use super::{Context, Rule};
use crate::query::ir::{Clause, Expr, Query, Slot, SlotSet};
use crate::query::plan::Planner;
use crate::value::Text;

/// With more, the combinations of values seldom repeat.
const MAX_PROPERTIES: usize = 3;

pub struct ImportProperties;

impl Rule for ImportProperties {
    fn name(&self) -> &'static str {
        "import_properties"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let planner = &mut *context.planner;
        // Reading a property ahead of the subquery must not fail.
        if planner.kinds.has_deletes {
            return;
        }
        for mut clause in std::mem::take(clauses).into_iter().flat_map(with_subquery_apart) {
            let mut imports = Vec::new();
            if !clause.writes() {
                let defined = clause.defines();
                let mut narrow = |query: &mut Query, hidden: &SlotSet| {
                    imports.extend(narrow(query, hidden, planner).into_iter().flatten());
                };
                match &mut clause {
                    Clause::Subquery(query) | Clause::OptionalSubquery(query) => {
                        narrow(query, &defined)
                    }
                    Clause::Project(_) | Clause::Filter(_) | Clause::Aggregate { .. } => {
                        clause.for_each_expr_mut(&mut |expr| {
                            for_each_subquery(expr, &mut |query| narrow(query, &defined))
                        });
                    }
                    _ => {}
                }
            }
            if !imports.is_empty() {
                clauses.push(Clause::Project(imports));
            }
            clauses.push(clause);
        }
    }
}

/// Makes a filter of the last test of a lone node, if a subquery there reads the node but does not start
/// from it. Its properties can be read only after the MATCH.
fn with_subquery_apart(mut clause: Clause) -> impl Iterator<Item = Clause> {
    let mut filter = None;
    if let Clause::Match { pattern, optional: false } = &mut clause
        && let ([node], []) = (&pattern.nodes[..], &pattern.edges[..])
        && pattern.guarded.is_empty()
    {
        let own = SlotSet::from_iter([node.slot]);
        let compares_it = |part: &Expr| matches!(part, Expr::Subquery(_, query) if query.reads().intersects(&own) && !starts_from(query, &own));
        if pattern.predicates.last().is_some_and(|test| test.contains(&compares_it)) {
            let mut terms = Vec::new();
            pattern.predicates.pop().into_iter().for_each(|test| test.split_into(&mut terms));
            let first = terms.iter().position(|term| term.contains(&compares_it)).unwrap_or(0);
            // A later term may be what an index answers.
            let moved = if first + 1 == terms.len() { terms.pop() } else { None };
            pattern.predicates.extend(Expr::all_of(terms));
            filter = moved.map(Clause::Filter);
        }
    }
    std::iter::once(clause).chain(filter)
}

fn starts_from(query: &Query, entities: &SlotSet) -> bool {
    let is_start = |clause: &Clause| matches!(clause, Clause::Match { pattern, .. } if pattern.nodes.iter().any(|node| entities.contains(node.slot)));
    query.clauses().any(is_start)
}

/// Leaves out those inside a loop or a `Let`, whose own variables no earlier clause can read.
fn for_each_subquery(expr: &mut Expr, visit: &mut dyn FnMut(&mut Query)) {
    match expr {
        Expr::Subquery(_, query) => visit(query),
        Expr::Comprehension { .. }
        | Expr::Quantified { .. }
        | Expr::Reduce { .. }
        | Expr::Iterate { .. }
        | Expr::Let { .. } => {}
        _ => expr.for_each_operand_mut(&mut |operand| for_each_subquery(operand, visit)),
    }
}

/// Gives the definitions of what the query reads now, if that is no entity any more. `hidden` are
/// the slots that the query's own clause defines.
fn narrow(query: &mut Query, hidden: &SlotSet, planner: &mut Planner) -> Option<Vec<(Slot, Expr)>> {
    let reads = query.reads();
    let entities: SlotSet = reads.iter().filter(|&slot| planner.kinds.holds_entity(slot)).collect();
    if entities.is_empty() || entities.intersects(hidden) || starts_from(query, &entities) {
        return None;
    }
    let mut narrowed = query.clone();
    let mut properties: Vec<(Slot, Text, Slot)> = Vec::new();
    let mut replace = |operand: &mut Expr| {
        let Expr::Property(base, key) = &*operand else { return };
        let Some(entity) = base.as_variable().filter(|&slot| entities.contains(slot)) else {
            return;
        };
        let mut recent = properties.iter().take(MAX_PROPERTIES);
        let known = recent.find(|it| (it.0, &it.1) == (entity, key)).map(|it| it.2);
        let slot = known.unwrap_or_else(|| planner.fresh_slot());
        if known.is_none() {
            properties.push((entity, key.clone(), slot));
        }
        *operand = Expr::Variable(slot);
    };
    for branch in &mut narrowed.branches {
        rewrite_all(&mut branch.clauses, &mut |expr| {
            if let Expr::Compare(_, left, right) = expr {
                replace(left);
                replace(right);
            }
        });
    }
    if properties.len() > MAX_PROPERTIES || narrowed.reads().intersects(&entities) {
        return None;
    }
    *query = narrowed;
    planner.imported_properties.extend(properties.iter().map(|it| it.2));
    let define = |(entity, key, slot)| (slot, Expr::Property(Expr::Variable(entity).into(), key));
    Some(properties.into_iter().map(define).collect())
}
