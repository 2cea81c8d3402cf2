//! Moves each condition back to the clause that defines what it reads, so that a pattern can start
//! from it.
//!
//! ```text
//! MATCH (m)--(o) WITH m, count(o) AS n WHERE m.no = 7    =>    MATCH (m)--(o) WHERE m.no = 7 WITH ..
//! OPTIONAL MATCH (a)-->(b) WITH * WHERE b.x > 1          =>    MATCH (a)-->(b) WHERE b.x > 1
//! ```
//!
//! Past a projection or a sort it meets the same rows. Past anything else it meets more, so there it
//! must be unable to fail. It never passes a write, a SKIP or a LIMIT.

use super::expressions::{can_substitute, is_trivial, substitute};
use super::{Context, LOOKAHEAD, Rule};
use crate::query::ir::{Clause, Expr, Slot, SlotSet};
use crate::query::plan::fallible::{Kinds, has_subquery};

pub struct PushFilters;

impl Rule for PushFilters {
    fn name(&self) -> &'static str {
        "push_filters"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let kinds = &context.planner.kinds;
        let mut own = SlotSet::default();
        for mut clause in std::mem::take(clauses) {
            let mut tests = Vec::new();
            own.add_all(&clause.defines());
            match &mut clause {
                Clause::Filter(test) if !test.is_volatile() => {
                    std::mem::replace(test, Expr::NULL).split_into(&mut tests);
                    tests.into_iter().for_each(|test| push(test, clauses, &own, kinds));
                    continue;
                }
                // What a MATCH asks of earlier variables alone is a filter before it. Their labels stay, as
                // the estimates go by those.
                Clause::Match { pattern, optional: false }
                    if !clauses.is_empty() && !pattern.tests().any(Expr::is_volatile) =>
                {
                    let defined = pattern.defines();
                    std::mem::take(&mut pattern.predicates)
                        .into_iter()
                        .for_each(|test| test.split_into(&mut pattern.predicates));
                    tests.extend(pattern.predicates.extract_if(.., |test| {
                        let reads = test.reads();
                        !matches!(test, Expr::HasLabels(..))
                            && reads.intersects(&own)
                            && !reads.intersects(&defined)
                            && kinds.is_safe_test(test)
                    }));
                    tests.into_iter().for_each(|test| push(test, clauses, &own, kinds));
                }
                _ => {}
            }
            clauses.push(clause);
        }
        merge_adjacent_filters(clauses);
    }
}

/// Adds a filter as far back as it can go. `own` are the slots that the clauses define.
fn push(mut test: Expr, clauses: &mut Vec<Clause>, own: &SlotSet, kinds: &Kinds) {
    let mut at = clauses.len();
    let mut best = (at, test.clone());
    while at > 0 && clauses.len() - at < 4 * LOOKAHEAD {
        if let Clause::Match { pattern, optional: optional @ true } = &mut clauses[at - 1]
            && rejects_null(&test, &pattern.defines())
        {
            *optional = false;
        }
        if !moves_before(&mut test, &clauses[at - 1], own, kinds) {
            break;
        }
        at -= 1;
        // Among filters, the order of the text is kept.
        if !matches!(clauses[at], Clause::Filter(_)) {
            best = (at, test.clone());
        }
    }
    clauses.insert(best.0, Clause::Filter(best.1));
}

/// Whether the test can run before the clause. If so, it is rewritten to.
fn moves_before(test: &mut Expr, clause: &Clause, own: &SlotSet, kinds: &Kinds) -> bool {
    if clause.writes() || clause.is_volatile() {
        return false;
    }
    let reads = test.reads();
    let is_safe = kinds.is_safe_test(test);
    match clause {
        Clause::Sort(_) => true,
        Clause::Project(items) => inline(test, items),
        Clause::Filter(_) => is_safe,
        Clause::Distinct(slots) => {
            let kept: SlotSet = slots.iter().copied().collect();
            reads.intersection(own).is_subset(&kept) && is_same_for_a_group(test, kinds)
        }
        // Without keys, a row comes out even if none goes in.
        Clause::Aggregate { keys, aggregates } => {
            !keys.is_empty()
                && !aggregates.iter().any(|(slot, _)| reads.contains(*slot))
                && is_same_for_a_group(test, kinds)
                && inline(test, keys)
        }
        Clause::Match { .. }
        | Clause::Unwind { .. }
        | Clause::Subquery(_)
        | Clause::OptionalSubquery(_)
        | Clause::Procedure(_) => is_safe && !reads.intersects(&clause.defines()),
        _ => false,
    }
}

/// Whether rows that group together pass or fail together, and testing each of them is cheap.
fn is_same_for_a_group(test: &Expr, kinds: &Kinds) -> bool {
    kinds.is_safe_test(test)
        || (test.reads().iter().all(|slot| kinds.holds_entity(slot)) && !has_subquery(test))
}

/// Writes the definitions into the test, unless that would make it much dearer.
fn inline(test: &mut Expr, definitions: &[(Slot, Expr)]) -> bool {
    let mut read = test.reads();
    let mut defined = SlotSet::default();
    for (slot, value) in definitions.iter().rev() {
        if !read.contains(*slot) || value.as_variable() == Some(*slot) {
            continue;
        }
        // A test that is nothing but a variable grows only once.
        if !is_trivial(value) && (test.as_variable() != Some(*slot) || has_subquery(value)) {
            return false;
        }
        defined.insert(*slot);
        value.add_reads(&mut read);
    }
    let is_possible = can_substitute(test, &defined);
    if is_possible {
        substitute(test, definitions);
    }
    is_possible
}

/// Whether the test cannot be true if all the slots are null.
fn rejects_null(test: &Expr, slots: &SlotSet) -> bool {
    let is_null = |value: &Expr| {
        let base = if let Expr::Property(base, _) = value { base } else { value };
        base.as_variable().is_some_and(|slot| slots.contains(slot))
    };
    match test {
        Expr::Not(negated) => matches!(&**negated, Expr::IsNull(value) if is_null(value)),
        Expr::Compare(_, left, right) | Expr::StringMatch(_, left, right) => {
            is_null(left) || is_null(right)
        }
        Expr::In(value, _) | Expr::HasLabels(value, _) => is_null(value),
        _ => false,
    }
}

fn merge_adjacent_filters(clauses: &mut Vec<Clause>) {
    let mut is_volatile = false;
    for clause in std::mem::take(clauses) {
        match (clauses.last_mut(), clause) {
            // A filter tests each term of its AND only on the rows that passed those before.
            (Some(Clause::Filter(earlier)), Clause::Filter(later))
                if !later.is_volatile() && !is_volatile =>
            {
                let mut terms = match std::mem::replace(earlier, Expr::NULL) {
                    Expr::And(terms) => terms,
                    only => vec![only],
                };
                terms.push(later);
                *earlier = Expr::And(terms);
            }
            (_, clause) => {
                is_volatile = clause.is_volatile();
                clauses.push(clause);
            }
        }
    }
}
