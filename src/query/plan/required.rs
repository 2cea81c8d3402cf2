//! What the rest of a query needs of the rows at each point, found from the last clause back.

use super::Semantics;
use crate::query::ir::{Aggregate, AggregateFunction, Clause, Expr, Slot, SlotSet, Update};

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
pub fn is_idempotent(clause: &Clause) -> bool {
    let adds = |update: &Update| matches!(update, Update::AddLabels { node: Expr::Variable(_), labels } if labels.computed.is_empty());
    let removes = |update: &Update| matches!(update, Update::RemoveLabels { node: Expr::Variable(_), labels } if labels.computed.is_empty());
    match clause {
        Clause::Delete { .. } => true,
        Clause::Update(updates) => updates.iter().all(adds) || updates.iter().all(removes),
        _ => false,
    }
}

/// The least that aggregates need to know about repeated rows.
fn semantics_of(aggregates: &[(Slot, Aggregate)]) -> Semantics {
    use AggregateFunction::{Avg, Count, Sum};
    let mut counting =
        aggregates.iter().map(|it| &it.1).filter(|it| !it.ignores_repeats()).peekable();
    if counting.peek().is_none() {
        Semantics::Set
    } else if counting.all(|it| matches!(it.function, Count | Sum | Avg)) {
        Semantics::Counts
    } else {
        Semantics::Rows
    }
}
