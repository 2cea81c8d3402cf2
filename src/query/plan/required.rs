//! What the rest of a query needs of the rows at each point, found from the last clause back.

use hashbrown::HashSet;

use super::Semantics;
use crate::query::ir::{Aggregate, Clause, Expr, Slot, SlotSet, Update};
use crate::value::Value;

#[derive(Clone, Debug)]
pub struct Required {
    pub slots: SlotSet,
    pub semantics: Semantics,
    /// The later clauses may stop after the first few rows.
    pub limited: bool,
}

impl Required {
    pub fn new(slots: impl IntoIterator<Item = Slot>, semantics: Semantics) -> Self {
        Self { slots: slots.into_iter().collect(), semantics, limited: false }
    }

    /// What is required after each of the clauses, if this is required after the last.
    pub fn after_each(&self, clauses: &[Clause]) -> Vec<Self> {
        let mut all = Vec::with_capacity(clauses.len());
        let mut required = self.clone();
        for clause in clauses.iter().rev() {
            let before = required.before(clause);
            all.push(std::mem::replace(&mut required, before));
        }
        all.reverse();
        all
    }

    /// What the clause and those after it require of its input.
    pub fn before(&self, clause: &Clause) -> Self {
        let mut slots = self.slots.clone();
        slots.remove_all(&clause.defines());
        slots.add_all(&clause.reads());
        let (semantics, limited) = match clause {
            _ if self.semantics == Semantics::Set && is_idempotent(clause) => {
                (Semantics::Set, false)
            }
            _ if clause.writes() => (Semantics::Rows, false),
            Clause::Aggregate { aggregates, .. } => (semantics_of(aggregates), false),
            Clause::Distinct(_) => (Semantics::Set, self.limited),
            Clause::Sort(_) => (Semantics::Rows, false),
            Clause::Skip(_) => (Semantics::Rows, self.limited),
            Clause::Limit(_) => (Semantics::Rows, true),
            _ => (self.semantics, self.limited),
        };
        let semantics = if clause.is_volatile() { Semantics::Rows } else { semantics };
        Self { slots, semantics, limited }
    }
}

/// Whether it is a write that changes nothing the second time, and whose rows may come in any order.
pub fn is_idempotent<'c>(clause: &'c Clause) -> bool {
    let Clause::Update(updates) = clause else { return matches!(clause, Clause::Delete { .. }) };
    let (mut keys, mut adds, mut removes) = (HashSet::new(), false, false);
    let is_fixed = |update: &'c Update| match update {
        Update::Property {
            entity: Expr::Variable(_),
            key: Expr::Literal(Value::String(key)),
            value,
            counts_repeats: false,
        } => is_constant(value) && keys.insert(key),
        Update::AddLabels { node: Expr::Variable(_), labels } => {
            adds = true;
            labels.computed.is_empty()
        }
        Update::RemoveLabels { node: Expr::Variable(_), labels } => {
            removes = true;
            labels.computed.is_empty()
        }
        _ => false,
    };
    updates.iter().all(is_fixed) && !(adds && removes)
}

pub fn is_constant(value: &Expr) -> bool {
    matches!(value, Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..))
}

/// The least that aggregates need to know about repeated rows.
fn semantics_of(aggregates: &[(Slot, Aggregate)]) -> Semantics {
    let mut counting =
        aggregates.iter().map(|it| &it.1).filter(|it| !it.ignores_repeats()).peekable();
    if counting.peek().is_none() {
        Semantics::Set
    } else if counting.all(Aggregate::takes_weights) {
        Semantics::Counts
    } else {
        Semantics::Rows
    }
}
