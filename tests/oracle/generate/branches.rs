//! Aggregates over trees, cycles and optional branches, which need not be listed to be counted.

use super::parts::{aggregate, case, conjunction, matching};
use super::{Generator, Kind, Size};
use crate::tree::*;

impl Generator<'_> {
    /// A tree or a cycle, in one clause or several, less some of its matches.
    pub(super) fn counted_pattern(&mut self) -> Vec<Clause> {
        let (mut paths, nodes) = self.new_tree(5);
        if self.percent(25) {
            let [from, to] = self.two_of(&nodes);
            paths.push(self.link(from, Element::of(to)));
        }
        let mut clauses = Vec::new();
        while paths.len() > 1 && self.percent(35) {
            clauses.push(matching(vec![paths.remove(0)], None));
        }
        let tests: Vec<_> =
            (0..self.pick(&[0, 0, 1, 1, 2])).map(|_| self.exclusion(&nodes)).collect();
        clauses.push(matching(paths, conjunction(tests)));
        for _ in 0..self.pick(&[0, 0, 0, 0, 1, 2]) {
            let from = self.pick(&nodes);
            clauses.push(self.branch(from).0);
        }
        clauses.push(match self.percent(30) {
            true => {
                let items = vec![(self.fresh(), aggregate(Aggregate::Count, false, None))];
                Clause::Return(Projection { items, ..Projection::default() })
            }
            false => self.summary(),
        });
        clauses
    }

    fn exclusion(&mut self, nodes: &[Variable]) -> Expr {
        let [first, second] = self.two_of(nodes);
        let (left, right) = (Expr::Variable(first), Expr::Variable(second));
        match self.below(12) {
            0..3 => left.infix("<>", right),
            3 => left.infix("=", right).under(Operator::Not),
            4..7 => self.are_linked([first, second]).under(Operator::Not),
            7 => {
                let apart = self.are_linked([first, second]).under(Operator::Not);
                apart.infix("AND", left.infix("<>", right))
            }
            8 => self.are_linked([first, second]),
            9 => {
                self.integer_of(first).infix(self.pick(&["<", "=", "<>"]), self.integer_of(second))
            }
            _ => {
                let (entity, kind) = self.variable(&[Kind::Node, Kind::Edge]).expect("a node");
                self.within(vec![(entity, kind)], |this| this.test_of(entity, kind))
            }
        }
    }

    /// Mostly an OPTIONAL MATCH from a known node, and an entity that it binds.
    fn branch(&mut self, from: Variable) -> (Clause, Variable) {
        let known = self.scope.len();
        let hops = if self.size == Size::Tiny { self.pick(&[1, 1, 2]) } else { 1 };
        let (mut paths, nodes) = self.tree(from, hops);
        let far = nodes[hops];
        if self.percent(10) {
            let other = self.within(self.scope[..known].to_vec(), Self::some_node);
            paths.push(self.link(far, Element::of(other)));
        }
        let filter = match self.below(10) {
            0 => Some(self.test_of(far, Kind::Node)),
            1 => Some(self.within(Vec::new(), |this| this.test_of(far, Kind::Node))),
            2 => Some(self.test_of(from, Kind::Node)),
            _ => None,
        };
        let own = self.within(self.scope[known..].to_vec(), |this| {
            this.variable(&[Kind::Node, Kind::Edge]).expect("the far node").0
        });
        (Clause::Match { optional: self.percent(85), paths, filter }, own)
    }

    /// The rows that branches start from, in which the node may repeat or be null.
    fn trunk(&mut self) -> (Vec<Clause>, Variable) {
        let (root, path) = self.root();
        let filter = self.percent(25).then(|| self.test_of(root, Kind::Node));
        let mut clauses = vec![matching(vec![path], filter)];
        if self.size > Size::Medium || self.percent(70) {
            return (clauses, root);
        }
        clauses.push(self.branch(root).0);
        (clauses, self.some_node())
    }

    /// Stacked branches whose aggregates mostly ignore repeats, and which are mostly independent.
    pub(super) fn optional_branches(&mut self) -> Vec<Clause> {
        let (mut clauses, root) = self.trunk();
        let mut items = Vec::new();
        if self.percent(80) {
            items.push(self.grouping_key(root));
        }
        for _ in 0..if self.size <= Size::Medium { self.pick(&[2, 2, 3]) } else { 2 } {
            let from = if self.percent(88) { root } else { self.some_node() };
            let (clause, own) = self.branch(from);
            clauses.push(clause);
            for _ in 0..self.pick(&[0, 1, 1, 1, 1, 2]) {
                let ignores_repeats = self.percent(70);
                items.push(self.aggregate_of(own, ignores_repeats));
            }
        }
        if items.is_empty() {
            items.push(self.aggregate_of(root, false));
        }
        clauses.push(Clause::With(self.passing(items, false)));
        clauses.push(self.everything());
        clauses
    }

    /// Each branch is reduced by a WITH before the next.
    pub(super) fn optional_chain(&mut self) -> Vec<Clause> {
        let (mut clauses, root) = self.trunk();
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            let mut items = self.scope_items();
            items.retain(|item| item.0 == root || self.percent(80));
            let (clause, own) = self.branch(root);
            let is_missing = Expr::Variable(own).under(Operator::IsNull);
            let with = match self.below(10) {
                0..5 => {
                    let count =
                        aggregate(Aggregate::Count, self.percent(15), Some(Expr::Variable(own)));
                    items.push((self.fresh(), count, Kind::Int));
                    self.passing(items, false)
                }
                5 => {
                    items.push(self.aggregate_of(own, false));
                    self.passing(items, false)
                }
                6 | 7 => {
                    let flag = case(is_missing, Expr::int(0), self.literal(Kind::Int));
                    items.push((self.fresh(), flag, Kind::Int));
                    let distinct = self.percent(80);
                    self.passing(items, distinct)
                }
                _ => {
                    let distinct = self.percent(30);
                    let mut with = self.passing(items, distinct);
                    with.items.push((own, Expr::Variable(own)));
                    with.filter = Some(match self.percent(70) {
                        true => is_missing,
                        false => Expr::Variable(own).under(Operator::IsNotNull),
                    });
                    with
                }
            };
            clauses.extend([clause, Clause::With(with)]);
        }
        clauses.push(if self.percent(65) { self.everything() } else { self.summary() });
        clauses
    }
}
