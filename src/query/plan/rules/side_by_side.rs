//! Rows that stand for the product of some branches.
//!
//! Each branch is collected into a list. Row `i` takes element `i` of each list, starting over where
//! one is too short. So `max(m, n)` rows stand for `m * n`, with every value in its old order. An
//! aggregate that counts repeats takes each element once, weighted by the sizes of the other lists.

use super::expressions::{call, integer};
use crate::query::functions::Intrinsic;
use crate::query::ir::{
    Arithmetic, Branch, Clause, Comparison, Expr, Query, Slot, SlotSet, SubqueryKind,
};
use crate::query::plan::Planner;

pub struct SideBySide {
    position: Slot,
    keeps_repeats: bool,
    lists: Vec<List>,
}

/// The matches of one branch.
struct List {
    slot: Slot,
    value: Expr,
    size: Slot,
    /// The branch's slots that are read. An element is the one's value, or a list of them all.
    holds: SlotSet,
}

impl SideBySide {
    pub fn new(keeps_repeats: bool, planner: &mut Planner) -> Self {
        Self { position: planner.fresh_slot(), keeps_repeats, lists: Vec::new() }
    }

    pub fn add(&mut self, holds: SlotSet, mut clauses: Vec<Clause>, planner: &mut Planner) {
        let [slot, size, item] = [(); 3].map(|()| planner.fresh_slot());
        let slots: Vec<Slot> = holds.iter().collect();
        let is_one_hop = matches!(&clauses[..], [Clause::Match { pattern, .. }] if pattern.edges.len() == 1 && pattern.edges[0].hops.is_none());
        if !is_one_hop && !self.keeps_repeats {
            clauses.push(Clause::Distinct(slots.clone()));
        }
        let element = match slots[..] {
            [only] => Expr::Variable(only),
            _ => Expr::List(slots.into_iter().map(Expr::Variable).collect()),
        };
        clauses.push(Clause::Project(vec![(item, element)]));
        let branches = vec![Branch { clauses, outputs: vec![item] }];
        let query = Query { branches, distinct: false, outputs: vec![item] };
        let value = Expr::Subquery(SubqueryKind::Collect, query.into());
        self.lists.push(List { slot, value, size, holds });
    }

    /// They make the rows, and define what the lists hold.
    pub fn clauses(&self, planner: &mut Planner) -> [Clause; 4] {
        let (mut projections, mut has_matches, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let mut longest = integer(1);
        for list in &self.lists {
            let size = Expr::Variable(list.size);
            projections.push((list.slot, list.value.clone()));
            projections.push((list.size, call(Intrinsic::Size, vec![Expr::Variable(list.slot)])));
            // A branch that is not optional may have no match, and then the row has none.
            has_matches.push(less(integer(0), size.clone()));
            let slot = planner.fresh_slot();
            projections.push((slot, choice(less(longest.clone(), size.clone()), size, longest)));
            longest = Expr::Variable(slot);
            values.extend(list.values_at(self.position));
        }
        let last = Expr::Arithmetic(integer(-1).into(), vec![(Arithmetic::Add, longest)]);
        let positions = call(Intrinsic::Range, vec![integer(0), last]);
        [
            Clause::Project(projections),
            Clause::Filter(Expr::And(has_matches)),
            Clause::Unwind { list: positions, element: self.position },
            Clause::Project(values),
        ]
    }

    /// How many rows of the product a row stands for, to something that reads one branch or none.
    pub fn weight_of(&self, reads: &SlotSet) -> Expr {
        let (own, others): (Vec<_>, Vec<_>) =
            self.lists.iter().partition(|list| list.holds.intersects(reads));
        let own_size = own.first().map_or(integer(1), |list| Expr::Variable(list.size));
        let factors = others.iter().map(|list| (Arithmetic::Multiply, Expr::Variable(list.size)));
        let product = Expr::Arithmetic(integer(1).into(), factors.collect());
        choice(less(Expr::Variable(self.position), own_size), product, integer(0))
    }
}

impl List {
    fn values_at(&self, position: Slot) -> Vec<(Slot, Expr)> {
        let element = |list: Expr, index: Expr| Expr::Subscript(list.into(), index.into());
        let wrapping = vec![(Arithmetic::Modulo, Expr::Variable(self.size))];
        let index = Expr::Arithmetic(Expr::Variable(position).into(), wrapping);
        let own = element(Expr::Variable(self.slot), index);
        let slots: Vec<Slot> = self.holds.iter().collect();
        if let [only] = slots[..] {
            return vec![(only, own)];
        }
        (0..).zip(slots).map(|(at, slot)| (slot, element(own.clone(), integer(at)))).collect()
    }
}

fn less(left: Expr, right: Expr) -> Expr {
    Expr::Compare(Comparison::Less, left.into(), right.into())
}

fn choice(test: Expr, then: Expr, otherwise: Expr) -> Expr {
    Expr::Case { subject: None, arms: vec![(test, then)], otherwise: otherwise.into() }
}
