//! The values that a variable takes from a short constant list, as in `UNWIND $tags AS tag`.
//!
//! A key from such a list may find a hub, which no statistic of typical nodes would tell.

use std::rc::Rc;

use super::{Planner, guard};
use crate::query::ir::Expr;
use crate::value::Value;

/// A longer list is a batch of ordinary keys.
const MAX_EXAMPLES: usize = 16;

impl Planner<'_> {
    /// Empty unless the list is constant and short.
    pub(super) fn elements_of(&self, list: &Expr) -> Rc<[Value]> {
        let is_constant = matches!(list, Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..));
        let is_short = guard::length(list, self.arguments).is_some_and(|len| len <= MAX_EXAMPLES);
        if !is_constant || !is_short {
            return Rc::default();
        }
        match (self.arguments.constant)(list) {
            Some(Value::List(items)) => items.iter().cloned().collect(),
            _ => Rc::default(),
        }
    }

    /// Empty unless the expression is such a variable, or an entry of one.
    pub(super) fn examples_of(&self, expr: &Expr) -> Rc<[Value]> {
        match expr {
            Expr::Variable(slot) => self.fact(*slot).examples,
            Expr::Property(map, key) => {
                let entry = |example: &Value| match example {
                    Value::Map(map) => map.get(key).cloned(),
                    _ => None,
                };
                self.examples_of(map).iter().filter_map(entry).collect()
            }
            _ => Rc::default(),
        }
    }
}
