//! Conditions on a whole path: those that a search takes over, and some that only resemble them.

use super::{Generator, Kind};
use crate::tree::*;

const COMPARISONS: [&str; 7] = ["<", "<=", "<=", "=", ">", ">=", "<>"];

fn each(quantifier: &'static str, element: Variable, list: Expr, test: Expr) -> Expr {
    Expr::Quantified(quantifier, element, Box::new([list, test]))
}

impl Generator<'_> {
    /// A test of a path, or of a list of nodes or of relationships.
    pub(super) fn path_test(&mut self, whole: Variable, kind: Kind) -> Expr {
        let whole = Expr::Variable(whole);
        let (list, element) = match kind {
            Kind::Path if self.percent(25) => return self.length_test(whole.call("length")),
            Kind::Path if self.percent(55) => (whole.call("nodes"), Kind::Node),
            Kind::Path => (whole.call("relationships"), Kind::Edge),
            Kind::Nodes => (whole, Kind::Node),
            _ => (whole, Kind::Edge),
        };
        match self.below(20) {
            0..2 => self.length_test(list.call("size")),
            2..6 => self.neighbours_test(list),
            6..8 => self.running_sum_test(list),
            8 => {
                let (one, other) = (self.fresh(), self.fresh());
                let is_same = Expr::Variable(one).infix("=", Expr::Variable(other));
                each("all", one, list.clone(), each("single", other, list, is_same))
            }
            9..11 => self.leaf(element).infix("IN", self.sliced(list)).under(Operator::Not),
            _ => {
                let list = self.sliced(list);
                self.elements_test(list, element)
            }
        }
    }

    pub(super) fn length_test(&mut self, mut length: Expr) -> Expr {
        if self.percent(15) {
            length = length.infix(self.pick(&["+", "-"]), Expr::int(1));
        }
        let limit = match self.below(10) {
            0 => self.literal(Kind::Mixed),
            1 => self.literal(Kind::Number),
            2 => self.leaf(Kind::Int),
            _ => Expr::int(self.literals.i64(0..5)),
        };
        let comparison = self.pick(&COMPARISONS);
        let other = Expr::int(self.literals.i64(0..5));
        match self.below(13) {
            10 => length.infix("IN", Expr::Apply(Operator::List, vec![limit, other])),
            11 => length.clone().infix(comparison, limit).infix("OR", length.infix("=", other)),
            12 => {
                let is_unset = self.literal(Kind::Mixed).under(Operator::IsNull);
                is_unset.infix("OR", length.infix(comparison, limit))
            }
            0 => length.infix(comparison, limit).under(Operator::Not),
            1..3 => limit.infix(comparison, length),
            _ => length.infix(comparison, limit),
        }
    }

    /// A test that most nodes or relationships pass.
    pub(super) fn lenient_test(&mut self, element: Variable, kind: Kind) -> Expr {
        match self.below(10) {
            0..6 => {
                let id = Expr::Variable(element).call("id");
                id.infix("<>", Expr::int(self.literals.i64(0..6)))
            }
            6..8 => self.integer_of(element).infix(self.pick(&["<>", ">="]), self.leaf(Kind::Int)),
            _ => self.test_of(element, kind),
        }
    }

    fn sliced(&mut self, list: Expr) -> Expr {
        if self.percent(55) {
            return list;
        }
        let from = self.pick(&[None, Some(0), Some(1), Some(1), Some(1), Some(2)]);
        let to = self.pick(&[None, Some(-1), Some(-1), Some(-1), Some(-2), Some(2)]);
        list.under(Operator::Slice(from, to))
    }

    fn elements_test(&mut self, list: Expr, kind: Kind) -> Expr {
        let element = self.fresh();
        let passes = self.lenient_test(element, kind);
        let fails = passes.clone().under(Operator::Not);
        match self.below(10) {
            0..4 => each("all", element, list, passes),
            4..6 => each("none", element, list, fails),
            6..8 => each("any", element, list, fails).under(Operator::Not),
            8 => each("any", element, list, fails),
            _ => {
                let parts = Box::new([list, fails, Expr::Variable(element)]);
                Expr::Comprehension(element, parts).call("size").infix("=", Expr::int(0))
            }
        }
    }

    /// Compares each element with a later one. Now and then the range is one off.
    fn neighbours_test(&mut self, list: Expr) -> Expr {
        let (index, first, gap) = (self.fresh(), self.pick(&[0, 0, 1]), self.pick(&[1, 1, 1, 2]));
        let id_at = |shift: i64| {
            let at = match shift {
                0 => Expr::Variable(index),
                ..0 => Expr::Variable(index).infix("-", Expr::int(-shift)),
                _ => Expr::Variable(index).infix("+", Expr::int(shift)),
            };
            Expr::Apply(Operator::Subscript, vec![list.clone(), at]).call("id")
        };
        let test = id_at(-first).infix(self.pick(&["<", ">", "<>"]), id_at(gap - first));
        let short_by = gap + 1 - first + self.pick(&[0, 0, 0, 0, 0, 1, -1]);
        let last = list.clone().call("size").infix("-", Expr::int(short_by));
        let range = Expr::Apply(Operator::Function("range"), vec![Expr::int(first), last]);
        each("all", index, range, test)
    }

    fn running_sum_test(&mut self, list: Expr) -> Expr {
        let (sum, element) = (self.fresh(), self.fresh());
        let term = match self.percent(70) {
            true => Expr::Variable(element).call("id"),
            false => self.integer_of(element),
        };
        let step = Expr::Variable(sum).infix("+", term);
        let limit = Expr::int(self.literals.i64(2..20));
        let test = Expr::Variable(sum).infix(self.pick(&["<", "<", "<>"]), limit);
        Expr::Apply(Operator::AllReduce(sum, element), vec![Expr::int(0), list, step, test])
    }
}
