//! `allReduce(state = initial, element IN list | step, test)`, spelled out as a `reduce` over the
//! pair of the state and the verdict so far:
//!
//! ```text
//! reduce(pair = [initial, true], element IN list |
//!        LET state = (LET state = pair[0] IN step) IN [state, pair[1] AND test])[1]
//! ```

use crate::query::ir::{Expr, Slot};
use crate::value::Value;

#[derive(Clone, Debug)]
pub struct AllReduce {
    pub state: Slot,
    pub initial: Expr,
    pub element: Slot,
    pub step: Expr,
    pub test: Expr,
}

impl AllReduce {
    /// `pair` is a fresh slot.
    pub fn over(self, list: Expr, pair: Slot) -> Expr {
        let Self { state, initial, element, step, test } = self;
        let item = |of: Expr, at| Expr::Subscript(of.into(), Expr::Literal(Value::Int(at)).into());
        let before = item(Expr::Variable(pair), 0);
        let after = Expr::Let { slot: state, value: before.into(), body: step.into() };
        let verdict = Expr::And(vec![item(Expr::Variable(pair), 1), test]);
        let body = Expr::List(vec![Expr::Variable(state), verdict]).into();
        let step = Expr::Let { slot: state, value: after.into(), body }.into();
        let initial = Expr::List(vec![initial, Expr::Literal(Value::Bool(true))]).into();
        item(Expr::Reduce { state: pair, initial, element, list: list.into(), step }, 1)
    }

    /// Undoes [`over`](Self::over), and gives the list too. No text binds to a `Let` of a `Let`.
    pub fn of(expr: &Expr) -> Option<(Self, &Expr)> {
        let Expr::Subscript(reduce, _) = expr else { return None };
        let Expr::Reduce { initial, element, list, step, .. } = &**reduce else { return None };
        let Expr::Let { slot: state, value, body } = &**step else { return None };
        let Expr::Let { body: step, .. } = &**value else { return None };
        let initial = match &**initial {
            Expr::Once(_, constant) => constant,
            other => other,
        };
        let (Expr::List(initial), Expr::List(after)) = (initial, &**body) else { return None };
        let Some(Expr::And(verdict)) = after.get(1) else { return None };
        let (initial, test) = (initial.first()?.clone(), verdict.get(1)?.clone());
        let step = (**step).clone();
        Some((Self { state: *state, initial, element: *element, step, test }, list))
    }
}
