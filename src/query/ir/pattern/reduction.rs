//! A `reduce` over the elements of a path, which the search carries along so that no list is built.

use crate::query::ir::{Arithmetic, Expr, Slot};

/// It belongs to a pattern of one link, and runs from left to right.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// Receives the result.
    pub total: Slot,
    /// Receives null, or the element at which the step failed. `total` is then the state before it, so
    /// whoever reads the result can fail in the same way, and a path that nobody asks about does not.
    pub culprit: Slot,
    /// The position of the element in each repetition.
    pub position: usize,
    /// The path's first node comes before those.
    pub takes_first_node: bool,
    pub state: Slot,
    /// A literal.
    pub initial: Expr,
    pub element: Slot,
    pub step: Expr,
}

/// The addition of the semiring whose multiplication is a reduction's step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combination {
    /// Of the paths between two nodes, one with the least total is enough.
    Least,
    Greatest,
    /// Paths between two nodes may come as one, with the sum of their totals.
    Sum,
}

impl Reduction {
    /// The operator and the weight, if the step adds a weight to the state or multiplies it by one, and
    /// the elements are the same from either end.
    pub fn weight(&self) -> Option<(Arithmetic, &Expr)> {
        let Expr::Arithmetic(first, rest) = &self.step else { return None };
        let [(operator, second)] = &rest[..] else { return None };
        let operator = match operator {
            Arithmetic::Add | Arithmetic::AddWithSeconds => Arithmetic::Add,
            Arithmetic::Multiply => Arithmetic::Multiply,
            _ => return None,
        };
        let is_state = |side: &Expr| side.as_variable() == Some(self.state);
        let weight = match (is_state(first), is_state(second)) {
            (true, false) => second,
            (false, true) => first,
            _ => return None,
        };
        let is_symmetric = self.position == 1 || self.takes_first_node;
        (is_symmetric && !weight.reads().contains(self.state)).then_some((operator, weight))
    }
}
