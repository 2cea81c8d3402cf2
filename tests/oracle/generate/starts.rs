//! Conditions that a search can start from, in place of a scan.

use super::graph::KEYS;
use super::parts::{aggregate, conjunction, kept, matching, with};
use super::{Generator, Kind, Size};
use crate::tree::*;
use crate::value::Value;

impl Generator<'_> {
    pub(super) fn condition_as_start(&mut self) -> Vec<Clause> {
        let mut clauses = Vec::new();
        if self.size <= Size::Dense && self.percent(40) {
            clauses.push(self.some_keys());
        }
        let (paths, test) = if self.size == Size::Tiny && self.percent(30) {
            let [(first, left), (second, right)] = [self.root(), self.root()];
            let linked = self.are_linked([first, second]);
            let test = match self.below(6) {
                0 => linked.infix("OR", self.has_key(first)),
                1 => self.either_way([first, second]),
                _ => linked,
            };
            (vec![left, right], test)
        } else {
            let (paths, nodes) = self.new_tree(3);
            let [first, second] = self.two_of(&nodes);
            let test = match self.below(10) {
                0..2 => self.either_way([first, second]),
                2..5 => {
                    let test = self.has_key(first).infix("OR", self.has_key(second));
                    if self.percent(20) { test.infix("OR", self.predicate(0)) } else { test }
                }
                5..8 => self.any_equal(first),
                _ => self.computed_key(first),
            };
            (paths, test)
        };
        let further = self.percent(30).then(|| self.predicate(0));
        let filter = conjunction([test].into_iter().chain(further));
        clauses.push(Clause::Match { optional: self.percent(15), paths, filter });
        clauses.push(if self.percent(50) { self.everything() } else { self.summary() });
        clauses
    }

    /// `(a.k = x AND b.k = y) OR (a.k = y AND b.k = x)`.
    fn either_way(&mut self, nodes: [Variable; 2]) -> Expr {
        let key = self.integer_key();
        let (x, y) = (self.literal(Kind::Int), self.literal(Kind::Int));
        let [first, second] = nodes.map(|node| Expr::Variable(node).property(key));
        let both = |x: &Expr, y: &Expr| {
            first.clone().infix("=", x.clone()).infix("AND", second.clone().infix("=", y.clone()))
        };
        both(&x, &y).infix("OR", both(&y, &x))
    }

    /// `any(x IN list WHERE n.k = x)`, or a relative of it.
    fn any_equal(&mut self, node: Variable) -> Expr {
        let (key, kind) = self.pick(&KEYS);
        let items = (0..self.pick(&[0, 1, 3, 3, 14])).map(|_| self.literal(kind)).collect();
        let list = match self.below(10) {
            0 => self.leaf(Kind::Ints),
            1 => self.literal(Kind::Ints),
            _ => Expr::Apply(Operator::List, items),
        };
        let element = self.fresh();
        let (stored, wanted) = (Expr::Variable(node).property(key), Expr::Variable(element));
        let test =
            if self.percent(70) { stored.infix("=", wanted) } else { wanted.infix("=", stored) };
        let quantifier = self.pick(&["any", "any", "any", "any", "none", "single"]);
        let any = Expr::Quantified(quantifier, element, Box::new([list, test]));
        if self.percent(12) { any.under(Operator::Not) } else { any }
    }

    /// A test of `n[$key]`. A cached plan will meet other keys.
    fn computed_key(&mut self, node: Variable) -> Expr {
        let key = Value::Text(['i', 'k', 'u'][self.literals.usize(..3)].to_string().into());
        let key = if self.percent(25) {
            Expr::Literal(key)
        } else {
            self.parameters.push(key);
            Expr::Parameter(self.parameters.len() - 1)
        };
        self.lookup(Expr::Apply(Operator::Subscript, vec![Expr::Variable(node), key]), Kind::Int)
    }

    /// A collected list of nodes, with repeats, that a later pattern is tested against or starts at.
    pub(super) fn collected_then_matched(&mut self) -> Vec<Clause> {
        let (paths, nodes) = self.new_tree(1);
        let [member, other] = self.two_of(&nodes);
        let filter = (self.size > Size::Tiny || self.percent(50)).then(|| self.has_key(other));
        // The list stays out of the scope, where something might read its order.
        let list = self.fresh();
        let bag = aggregate(Aggregate::CollectBag, self.percent(30), Some(Expr::Variable(member)));
        let mut items = vec![(list, bag)];
        self.scope.clear();
        if self.percent(25) {
            items.push(kept(other));
            self.scope.push((other, Kind::Node));
        }
        let mut clauses = vec![matching(paths, filter), with(items, None)];

        let unwinds = self.percent(40);
        if unwinds {
            clauses.push(Clause::Unwind(Expr::Variable(list), self.declare(Kind::Node)));
        }
        let (paths, nodes) = match self.variable(&[Kind::Node]) {
            Some((from, _)) => self.tree(from, 1),
            None => self.new_tree(2),
        };
        let tested = self.pick(&nodes);
        let filter = (!unwinds || self.percent(50)).then(|| self.is_among(tested, list));
        clauses.push(Clause::Match { optional: self.percent(20), paths, filter });
        if self.percent(30) {
            let (key, count, size) = (nodes[0], self.fresh(), self.fresh());
            let counted = aggregate(Aggregate::Count, false, Some(Expr::Variable(nodes[1])));
            clauses.push(with(vec![kept(list), kept(key), (count, counted)], None));
            let sized = (size, Expr::Variable(list).call("size"));
            clauses.push(with(vec![sized, kept(key), kept(count)], None));
            self.scope = vec![(size, Kind::Int), (key, Kind::Node), (count, Kind::Int)];
        }
        clauses.push(if self.percent(50) { self.everything() } else { self.summary() });
        clauses
    }

    fn is_among(&mut self, node: Variable, list: Variable) -> Expr {
        let (subject, list, element) = (Expr::Variable(node), Expr::Variable(list), self.fresh());
        let key = self.pick(&KEYS).0;
        let member = Expr::Variable(element);
        let test = match self.below(10) {
            0..5 => subject.infix("IN", list),
            5 => {
                let items = [self.some_node(), self.some_node()].map(Expr::Variable);
                let null = self.percent(50).then_some(Expr::Literal(Value::Null));
                subject.infix(
                    "IN",
                    Expr::Apply(Operator::List, items.into_iter().chain(null).collect()),
                )
            }
            6 | 7 => {
                let parts = [list, Expr::Literal(Value::Bool(true)), member.property(key)];
                subject.property(key).infix("IN", Expr::Comprehension(element, Box::new(parts)))
            }
            8 => Expr::Quantified("any", element, Box::new([list, member.infix("=", subject)])),
            _ => {
                let same = subject.property(key).infix("=", member.property(key));
                Expr::Quantified("any", element, Box::new([list, same]))
            }
        };
        if self.percent(15) { test.under(Operator::Not) } else { test }
    }
}
