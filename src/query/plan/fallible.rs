//! Which predicates may raise an error if they run too early.
//!
//! ```text
//! MATCH (p)-[:OWNS]->() WITH p WHERE p.share * 2 > 1
//! ```
//!
//! must not multiply the `share` of a node that owns nothing, which may be no number.

use crate::query::functions::Intrinsic::{self, Id, Labels, Length, Nodes, Relationships, Type};
use crate::query::ir::{AggregateFunction, Pattern};
use crate::query::ir::{
    Arithmetic, Clause, Creation, Expr, Slot, SlotSet, StringMatch, SubqueryKind,
};
use crate::query::with_stack;
use crate::value::Value;

/// Whether the values in a row can make it fail. Earlier clauses then have to run before it.
pub fn may_fail(test: &Expr) -> bool {
    may_fail_to_compute(test) || is_stored(test) || test.contains(&trusts_a_stored_type)
}

/// The same, leaving aside a flag or a list that is stored as something else.
pub fn may_fail_to_compute(test: &Expr) -> bool {
    // What is the same for every row stands under `Once`, and fails for all rows or for none.
    let mut found = match test {
        Expr::Once(..) => return false,
        Expr::Subquery(_, query) => query.clauses().any(clause_may_fail),
        Expr::Arithmetic(..) | Expr::Negate(_) | Expr::Subscript(..) | Expr::Slice { .. } => true,
        Expr::Property(base, _) => base.as_variable().is_none(),
        Expr::In(_, list) => matches!(**list, Expr::Property(..)),
        Expr::Call(function, _) => !matches!(
            // These take any node, relationship or path of the right kind.
            function.intrinsic,
            Some(Id | Labels | Type | Length | Nodes | Relationships)
        ),
        _ => false,
    };
    test.for_each_operand(&mut |operand| found = found || may_fail_to_compute(operand));
    found
}

/// Whether it is a property, which may have any type.
fn is_stored(value: &Expr) -> bool {
    match value {
        Expr::Coalesce(values) => values.iter().any(is_stored),
        Expr::Case { arms, otherwise, .. } => {
            is_stored(otherwise) || arms.iter().any(|(_, result)| is_stored(result))
        }
        _ => matches!(value, Expr::Property(..)),
    }
}

/// Whether it takes a stored operand for a truth value, a list or a regular expression.
fn trusts_a_stored_type(expr: &Expr) -> bool {
    match expr {
        Expr::And(terms) | Expr::Or(terms) | Expr::Xor(terms) => terms.iter().any(is_stored),
        Expr::Not(operand)
        | Expr::In(_, operand)
        | Expr::StringMatch(StringMatch::Regex, _, operand)
        | Expr::Reduce { list: operand, .. } => is_stored(operand),
        Expr::Case { subject: None, arms, .. } => arms.iter().any(|(test, _)| is_stored(test)),
        Expr::Quantified { list, test, .. } => is_stored(list) || is_stored(test),
        Expr::Comprehension { list, filter, .. } => {
            is_stored(list) || filter.as_deref().is_some_and(is_stored)
        }
        Expr::Subquery(_, query) => query.clauses().any(|clause| match clause {
            Clause::Match { pattern, .. } => pattern.tests().any(is_stored),
            Clause::Filter(test) => is_stored(test),
            _ => false,
        }),
        _ => false,
    }
}

/// Users guard a division with the rest of its own pattern too, so it cannot run ahead of that.
pub fn may_divide_by_zero(test: &Expr) -> bool {
    test.contains(&|expr| {
        let Expr::Arithmetic(_, terms) = expr else { return false };
        terms.iter().any(|(operator, divisor)| {
            matches!(operator, Arithmetic::Divide | Arithmetic::Modulo)
                && !divisor.reads().is_empty()
        })
    })
}

fn clause_may_fail(clause: &Clause) -> bool {
    let mut found =
        !matches!(clause, Clause::Match { .. } | Clause::Project(_) | Clause::Filter(_));
    clause.for_each_expr(&mut |expr| {
        found = found
            || with_stack(|| may_fail_to_compute(expr) || expr.contains(&trusts_a_stored_type));
    });
    found
}

/// The slots whose kind of value is certain, unless it is null.
#[derive(Default)]
pub struct Kinds {
    /// Nodes and relationships.
    entities: SlotSet,
    entity_lists: SlotSet,
    lists: SlotSet,
    /// The [`Expr::Once`] that have a value whenever the plan is used, by their numbers.
    pub sound_constants: Vec<usize>,
    /// The statement deletes, and reading what it has deleted may be an error.
    pub has_deletes: bool,
}

impl Kinds {
    pub fn note(&mut self, clause: &Clause) {
        match clause {
            Clause::Match { pattern, .. } => self.note_pattern(pattern),
            Clause::Merge(merge) => self.note_pattern(&merge.pattern),
            Clause::Create(creations) => {
                let entities = creations.iter().filter(|it| !matches!(it, Creation::Path { .. }));
                self.entities.extend(entities.map(Creation::slot));
            }
            Clause::Unwind { list, element } => self.note_element(*element, list),
            Clause::Aggregate { aggregates, .. } => {
                for (slot, aggregate) in aggregates {
                    if aggregate.function == AggregateFunction::Collect {
                        self.lists.insert(*slot);
                        if aggregate.argument.as_ref().is_some_and(|item| self.is_entity(item)) {
                            self.entity_lists.insert(*slot);
                        }
                    }
                }
            }
            Clause::Project(items) => {
                for (slot, value) in items {
                    if self.is_entity(value) {
                        self.entities.insert(*slot);
                    } else if self.is_list(value) {
                        self.lists.insert(*slot);
                    }
                }
            }
            _ => {}
        }
    }

    pub fn note_element(&mut self, element: Slot, list: &Expr) {
        if list.as_variable().is_some_and(|list| self.entity_lists.contains(list)) {
            self.entities.insert(element);
        }
    }

    fn note_pattern(&mut self, pattern: &Pattern) {
        let nodes = pattern.nodes.iter().filter(|node| !node.bound);
        let edges = pattern.edges.iter().filter(|edge| !edge.bound && edge.hops.is_none());
        self.entities.extend(nodes.map(|node| node.slot).chain(edges.map(|edge| edge.slot)));
    }

    pub fn holds_entity(&self, slot: Slot) -> bool {
        self.entities.contains(slot)
    }

    fn is_entity(&self, expr: &Expr) -> bool {
        expr.as_variable().is_some_and(|slot| self.holds_entity(slot))
    }

    pub fn is_list(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Variable(slot) => self.lists.contains(*slot),
            Expr::Once(_, inner) => self.is_list(inner),
            Expr::List(_) | Expr::Comprehension { .. } => true,
            Expr::Subquery(kind, _) => *kind == SubqueryKind::Collect,
            _ => expr.call_of(Intrinsic::Range).is_some(),
        }
    }

    /// Whether no row can make it fail, so that it may run on rows that would never have reached
    /// it. It also gives one result for values that group together, such as 1 and 1.0.
    pub fn is_safe_test(&self, test: &Expr) -> bool {
        match test {
            Expr::And(terms) | Expr::Or(terms) | Expr::Xor(terms) => {
                terms.iter().all(|it| self.is_safe_test(it))
            }
            Expr::Not(negated) => self.is_safe_test(negated),
            Expr::IsNull(value) => self.is_safe_value(value),
            Expr::StringMatch(StringMatch::Regex, ..) => false,
            Expr::Compare(_, left, right) | Expr::StringMatch(_, left, right) => {
                self.is_safe_value(left) && self.is_safe_value(right)
            }
            Expr::In(element, list) => {
                // A constant that is no list fails for all rows or for none.
                let is_list =
                    self.is_list(list) || matches!(**list, Expr::Parameter(_) | Expr::Once(..));
                is_list && self.is_safe_value(element) && self.is_safe_value(list)
            }
            Expr::HasLabels(subject, _) => self.is_entity(subject),
            Expr::Literal(value) => matches!(value, Value::Bool(_) | Value::Null),
            Expr::Once(_, inner) => self.is_safe_test(inner),
            _ => false,
        }
    }

    /// Whether no row can make it fail.
    pub fn is_safe_value(&self, value: &Expr) -> bool {
        match value {
            Expr::Literal(_) | Expr::Parameter(_) | Expr::Variable(_) | Expr::Path { .. } => true,
            Expr::Once(number, inner) => {
                self.sound_constants.contains(number) || self.is_safe_value(inner)
            }
            Expr::Property(base, _) => self.is_entity(base) && !self.has_deletes,
            Expr::List(items) | Expr::Coalesce(items) => {
                items.iter().all(|it| self.is_safe_value(it))
            }
            Expr::Call(function, arguments) => {
                function.intrinsic == Some(Id) && self.is_entity(&arguments[0])
            }
            _ => self.is_safe_test(value),
        }
    }
}

pub fn has_subquery(expr: &Expr) -> bool {
    expr.contains(&|part| matches!(part, Expr::Subquery(..) | Expr::Subplan { .. }))
}

/// The pattern of an EXISTS that is one plain MATCH.
pub fn existence_pattern(test: &Expr) -> Option<&Pattern> {
    let Expr::Subquery(SubqueryKind::Exists, query) = test else { return None };
    let [branch] = &query.branches[..] else { return None };
    match &branch.clauses[..] {
        [Clause::Match { pattern, optional: false }] => Some(pattern),
        _ => None,
    }
}
