//! Recognises the ways in which a query adds up weights along a path.
//!
//! ```text
//! reduce(km = 0, r IN rs | km + r.km + r.toll)       apoc.coll.sum([r IN rs | r.km])
//! reduce(km = 0, one IN [r IN rs | r.km] | km + one)
//! UNWIND rs AS r WITH p, sum(r.km) AS km
//! ```

use super::shapes::{Elements, path_of};
use crate::query::functions::Intrinsic;
use crate::query::ir::{
    Aggregate, AggregateFunction, Arithmetic, Expr, PathCost, Pattern, Slot, SlotSet,
};
use crate::query::plan::Planner;
use crate::query::plan::fallible::has_subquery;
use crate::query::plan::rules::{integer, is_literal_that};
use crate::value::Value;

/// The costs of one edge of a pattern, in the clauses that have been read so far.
pub struct PathCosts<'a> {
    pattern: &'a Pattern,
    edge: usize,
    definitions: Vec<&'a (Slot, Expr)>,
    aggregated: Vec<(Slot, PathCost)>,
}

impl<'a> PathCosts<'a> {
    pub fn new(pattern: &'a Pattern, edge: usize) -> Self {
        Self { pattern, edge, definitions: Vec::new(), aggregated: Vec::new() }
    }

    pub fn note_projection(&mut self, items: &'a [(Slot, Expr)]) {
        self.definitions.extend(items);
    }

    /// Takes in a grouping of the rows that an UNWIND has made. `None` unless each group is a path.
    pub fn note_grouping(
        &mut self,
        (list, element): (&Expr, Slot),
        keys: &[(Slot, Expr)],
        aggregates: &[(Slot, Aggregate)],
    ) -> Option<()> {
        let is_of_nodes = self.lists_nodes(list)?;
        let is_path = |key| path_of(key, self.pattern).is_some_and(|path| path.1 == [self.edge]);
        if !self.has_steps()
            || !keys.iter().any(|(_, key)| is_path(key))
            || keys.iter().any(|(_, key)| key.reads().contains(element))
        {
            return None;
        }
        for (slot, aggregate) in aggregates {
            if aggregate.function == AggregateFunction::Sum
                && !aggregate.distinct
                && aggregate.weight.is_none()
            {
                let weights = aggregate.argument.iter().cloned().collect();
                let cost = PathCost { initial: integer(0), element, is_of_nodes, weights };
                self.aggregated.extend(checked(cost).map(|cost| (*slot, cost)));
            }
        }
        Some(())
    }

    /// The expression behind any names that it has been given.
    fn resolved(&self, mut expr: &'a Expr) -> &'a Expr {
        for (slot, value) in self.definitions.iter().rev() {
            if expr.as_variable() == Some(*slot) {
                expr = value;
            }
        }
        expr
    }

    /// What the expression rounds or gives in another unit, neither of which turns its order round.
    pub fn unscaled(&self, mut expr: &'a Expr, planner: &mut Planner) -> &'a Expr {
        loop {
            let value = self.resolved(expr);
            expr = match (value, value.call_of(Intrinsic::Round)) {
                (_, Some([inner, rest @ ..])) if rest.iter().all(is_plain_constant) => inner,
                (Expr::Arithmetic(inner, rest), _) if rest.iter().all(|it| scales(it, planner)) => {
                    inner
                }
                _ => return expr,
            };
        }
    }

    pub fn of(&self, expr: &'a Expr) -> Option<PathCost> {
        match self.resolved(expr) {
            Expr::Variable(slot) => {
                self.aggregated.iter().find(|it| it.0 == *slot).map(|it| it.1.clone())
            }
            Expr::Reduce { state, initial, element, list, step } => {
                self.over(list, (**initial).clone(), *element, added_to(*state, step)?)
            }
            other => {
                // The sum of no elements is null.
                let [list] = other.call_of(Intrinsic::SumOfList).filter(|_| self.has_steps())?
                else {
                    return None;
                };
                let Expr::Comprehension { element, .. } = self.resolved(list) else { return None };
                self.over(list, integer(0), *element, vec![Expr::Variable(*element)])
            }
        }
    }

    /// The weights read `item`, which stands for each element of the list.
    fn over(
        &self,
        list: &'a Expr,
        initial: Expr,
        item: Slot,
        weights: Vec<Expr>,
    ) -> Option<PathCost> {
        let (list, element, weights) = match self.resolved(list) {
            Expr::Comprehension { element, list, filter: None, map: Some(value) } => {
                let of_element = |weight: Expr| match weight.as_variable() {
                    Some(slot) if slot == item => (**value).clone(),
                    _ => Expr::Let { slot: item, value: value.clone(), body: weight.into() },
                };
                (&**list, *element, weights.into_iter().map(of_element).collect())
            }
            list => (list, item, weights),
        };
        checked(PathCost { initial, element, is_of_nodes: self.lists_nodes(list)?, weights })
    }

    /// Whether the list is the edge's nodes or its relationships. `None` if it is neither.
    fn lists_nodes(&self, list: &Expr) -> Option<bool> {
        match Elements::of(list, self.pattern).filter(|it| it.edges() == [self.edge])? {
            Elements::Nodes { .. } => Some(true),
            Elements::Relationships { .. } | Elements::Group { position: 1, .. } => Some(false),
            Elements::Group { .. } => None,
        }
    }

    fn has_steps(&self) -> bool {
        self.pattern.edges[self.edge].hops.as_ref().is_some_and(|hops| hops.min > 0)
    }
}

/// Whether it multiplies or divides by a positive literal. If so, the plan is used for no other.
fn scales((operator, factor): &(Arithmetic, Expr), planner: &mut Planner) -> bool {
    let is_positive =
        |value: &Value| value.as_number().is_some_and(|it| it > 0.0 && it.is_finite());
    matches!(operator, Arithmetic::Multiply | Arithmetic::Divide)
        && is_literal_that(factor, planner, is_positive)
}

/// The other terms, if the step is a sum of which the state is one.
fn added_to(state: Slot, step: &Expr) -> Option<Vec<Expr>> {
    let Expr::Arithmetic(first, rest) = step else { return None };
    if !rest.iter().all(|term| matches!(term.0, Arithmetic::Add | Arithmetic::AddWithSeconds)) {
        return None;
    }
    let terms = std::iter::once(&**first).chain(rest.iter().map(|term| &term.1));
    let others: Vec<Expr> = terms.filter(|it| it.as_variable() != Some(state)).cloned().collect();
    (others.len() == rest.len()).then_some(others)
}

/// `None` unless a search can evaluate it from the elements alone.
fn checked(cost: PathCost) -> Option<PathCost> {
    let element = SlotSet::from_iter([cost.element]);
    let suits = |weight: &Expr| {
        weight.reads().is_subset(&element) && !weight.is_volatile() && !has_subquery(weight)
    };
    (is_plain_constant(&cost.initial) && cost.weights.iter().all(suits)).then_some(cost)
}

pub fn is_plain_constant(expr: &Expr) -> bool {
    expr.reads().is_empty() && !expr.is_volatile() && !has_subquery(expr)
}
