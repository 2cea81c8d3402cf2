//! Divisions that would fail on rows which never reach them.
//!
//! The evaluator gives no answer if it ever divides by zero. So where it gives one, a plan that has
//! moved the division before its guard, or made it once for all rows, shows as an error.

use super::parts::{case, matching};
use super::{Generator, Kind, Size};
use crate::tree::*;
use crate::value::Value;

impl Generator<'_> {
    pub(super) fn guarded(&mut self) -> Vec<Clause> {
        let (paths, nodes) = self.new_tree(if self.size == Size::Tiny { 2 } else { 1 });
        let node = self.pick(&nodes);
        let guard = self.below(10);
        let divisor = match self.below(10) {
            0 | 1 if guard < 7 => {
                self.parameters.push(Value::Int(self.literals.i64(0..2)));
                Expr::Parameter(self.parameters.len() - 1)
            }
            2..6 => self.integer_of(node),
            _ => self.integer_of(node).infix("-", self.literal(Kind::Int)),
        };
        let is_safe = divisor.clone().infix("<>", Expr::int(0));
        let quotient = self.using(Expr::int(6).infix("/", divisor));

        let mut clauses = Vec::new();
        let (value, is_surely_safe) = match guard {
            0..3 => {
                clauses.push(matching(paths, Some(is_safe)));
                (quotient, true)
            }
            3 | 4 => {
                clauses.extend([matching(paths, None), self.keeping(Some(is_safe))]);
                (quotient, true)
            }
            5 | 6 => {
                clauses.push(matching(paths, None));
                (case(is_safe, quotient, Expr::int(1)), true)
            }
            // Only the pattern guards it, if the node with the zero has no match.
            _ => {
                let other = self.pick(&nodes);
                clauses.push(matching(paths, self.percent(60).then(|| self.has_key(other))));
                (quotient, false)
            }
        };
        if self.percent(30) {
            clauses.push(self.keeping(None));
        }
        match self.below(10) {
            // A MATCH may work out a key before it knows that it has any match.
            0..4 if is_surely_safe => {
                let (paths, nodes) = self.tree(node, 1);
                let filter = Some(self.integer_of(nodes[1]).infix(self.pick(&["=", "<"]), value));
                clauses.push(Clause::Match { optional: self.percent(25), paths, filter });
            }
            0..7 => {
                let test = match self.percent(50) {
                    true => value.infix(">", Expr::int(1)),
                    false => {
                        let other = self.pick(&nodes);
                        self.integer_of(other).infix("=", value)
                    }
                };
                clauses.push(self.keeping(Some(test)));
            }
            _ => {
                let mut items = self.scope_items();
                items.push((self.fresh(), value, Kind::Int));
                clauses.push(Clause::With(self.passing(items, false)));
            }
        }
        clauses.push(if self.percent(50) { self.everything() } else { self.summary() });
        clauses
    }

    /// The integer itself, or something that works it out and that may be evaluated only once.
    fn using(&mut self, risky: Expr) -> Expr {
        match self.below(10) {
            0 => {
                let list = Expr::Apply(Operator::List, vec![Expr::int(1), Expr::int(2)]);
                let element = self.fresh();
                let result = risky.infix("+", Expr::Variable(element));
                let parts = [list, Expr::Literal(Value::Bool(true)), result];
                Expr::Comprehension(element, Box::new(parts)).call("last")
            }
            1 => {
                let items = vec![(self.fresh(), risky)];
                let only = Clause::Return(Projection { items, ..Projection::default() });
                Expr::Subquery(Subquery::CollectInOrder, Query::of(vec![only])).call("head")
            }
            _ => risky,
        }
    }

    /// A WITH of the whole scope, which may drop repeats or count them.
    fn keeping(&mut self, filter: Option<Expr>) -> Clause {
        let mut items = self.scope_items();
        let style = self.below(10);
        if style < 2 {
            let node = self.some_node();
            items.push(self.aggregate_of(node, false));
        }
        Clause::With(Projection { filter, ..self.passing(items, (2..4).contains(&style)) })
    }
}
