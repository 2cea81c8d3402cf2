//! Patterns that are matched by the values of keys: hash joins, and seeks from a known end.

use super::{Generator, Kind, Size};
use crate::tree::*;

const INTEGER_KEYS: [char; 4] = ['i', 'k', 'u', 'u'];

impl Generator<'_> {
    /// Two patterns that only comparisons of their values connect.
    pub(super) fn value_join(&mut self) -> Vec<Clause> {
        let (left, right) = (self.piece(), self.piece());
        let mut test = match self.percent(35) {
            true => self.looser_link(&left.1, right.1[0]),
            false => self.sum_over(&left.1).infix("=", self.sum_over(&right.1)),
        };
        for _ in 0..self.pick(&[0, 0, 1, 2]) {
            let further = match self.percent(60) {
                true => self.sum_over(&right.1).infix("=", self.sum_over(&left.1)),
                false => self.predicate(0),
            };
            test = test.infix("AND", further);
        }
        let filter = Some(test);
        let mut clauses = match self.percent(60) {
            true => vec![Clause::Match { optional: false, paths: vec![left.0, right.0], filter }],
            false => vec![
                Clause::Match { optional: false, paths: vec![left.0], filter: None },
                Clause::Match { optional: self.percent(40), paths: vec![right.0], filter },
            ],
        };
        clauses.push(Clause::Return(self.projection(true)));
        clauses
    }

    /// A hop from a known node, with a test that an index on relationships may answer.
    pub(super) fn keyed_hop(&mut self) -> Vec<Clause> {
        let from = self.declare(Kind::Node);
        let start = PathPattern { start: Element::of(from), ..PathPattern::default() };
        let edge = self.declare(Kind::Edge);
        let to = if self.percent(25) { from } else { self.declare(Kind::Node) };
        let hop = Hop {
            edge: Element { names: Names::All(vec!['R']), ..Element::of(edge) },
            direction: self.direction(),
            length: None,
            node: Element::of(to),
        };
        let path = PathPattern { hops: vec![hop], ..start.clone() };
        let key = Expr::Variable(edge).property(self.pick(&INTEGER_KEYS));
        let filter = Some(self.lookup(key, Kind::Int));
        vec![
            Clause::Match { optional: false, paths: vec![start], filter: None },
            Clause::Match { optional: true, paths: vec![path], filter },
            Clause::Return(self.projection(true)),
        ]
    }

    /// A test of a node that no hash table can answer, but an index could.
    fn looser_link(&mut self, known: &[Variable], node: Variable) -> Expr {
        let key = Expr::Variable(node).property(self.pick(&['i', 'k', 'u', 'f']));
        let [own_list, known_list] = [node, known[0]].map(|it| Expr::Variable(it).property('l'));
        match self.below(5) {
            0 => key.infix("IN", known_list),
            1 => self.sum_over(known).infix("IN", own_list),
            2 => {
                let (element, mut lists) = (self.fresh(), [own_list, known_list]);
                lists.rotate_left(self.below(2));
                let [outer, inner] = lists;
                let test = Expr::Variable(element).infix("IN", inner);
                Expr::Quantified("any", element, Box::new([outer, test]))
            }
            _ => {
                let low = key.clone().infix(self.pick(&[">", ">="]), self.sum_over(known));
                low.infix("AND", key.infix(self.pick(&["<", "<="]), self.sum_over(known)))
            }
        }
    }

    /// A path of new variables, and those variables.
    fn piece(&mut self) -> (PathPattern, Vec<Variable>) {
        let first = self.scope.len();
        let element = |this: &mut Self, kind| {
            let names = if this.percent(30) { this.names(kind) } else { Names::default() };
            Element { names, ..Element::of(this.declare(kind)) }
        };
        let mut path = PathPattern { start: element(self, Kind::Node), ..PathPattern::default() };
        let lengths: &[usize] = if self.size == Size::Tiny { &[0, 1, 1, 1, 2] } else { &[0, 1] };
        for _ in 0..self.pick(lengths) {
            let (edge, node) = (element(self, Kind::Edge), element(self, Kind::Node));
            path.hops.push(Hop { edge, direction: self.direction(), length: None, node });
        }
        (path, self.scope[first..].iter().map(|variable| variable.0).collect())
    }

    fn sum_over(&mut self, variables: &[Variable]) -> Expr {
        let term = |this: &mut Self| {
            Expr::Variable(this.pick(variables)).property(this.pick(&INTEGER_KEYS))
        };
        if self.percent(50) { term(self) } else { term(self).infix("+", term(self)) }
    }
}
