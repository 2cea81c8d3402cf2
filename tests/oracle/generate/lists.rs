//! Loops over a list that all rows share, and groups of which a LIMIT keeps a few.

use super::graph::KEYS;
use super::parts::{aggregate, matching, with};
use super::{Generator, Kind};
use crate::tree::*;

impl Generator<'_> {
    /// Each row looks for the elements that have one of its values as their key.
    pub(super) fn searched_list(&mut self) -> Vec<Clause> {
        let (member, members) = self.root();
        let (list, element) = (self.fresh(), self.fresh());
        let key = self.pick(&KEYS).0;
        let holds_keys = self.percent(30);
        let key_of = |entity| Expr::Variable(entity).property(key);
        let item = if holds_keys { key_of(member) } else { Expr::Variable(member) };
        let collected = aggregate(Aggregate::CollectBag, false, Some(item));
        self.scope.clear();
        let (node, root) = self.root();
        let own = if holds_keys { Expr::Variable(element) } else { key_of(element) };
        let other_key = if self.percent(70) { key } else { self.pick(&KEYS).0 };
        let mut test = own.infix("=", Expr::Variable(node).property(other_key));
        if !holds_keys && self.percent(50) {
            test = test.infix("AND", self.lenient_test(element, Kind::Node));
        }
        let mut clauses = vec![
            matching(vec![members], None),
            with(vec![(list, collected)], None),
            matching(vec![root], None),
        ];
        let list = Expr::Variable(list);
        let found = match self.below(3) {
            0 => Expr::Comprehension(element, Box::new([list, test, Expr::int(1)])).call("size"),
            1 => Expr::Quantified(
                self.pick(&["any", "none", "single", "all"]),
                element,
                Box::new([list, test]),
            ),
            _ => {
                let both = [node, element].map(|it| (it, Expr::Variable(it)));
                clauses.extend([Clause::Unwind(list, element), with(both.into(), Some(test))]);
                aggregate(Aggregate::Count, false, None)
            }
        };
        let items = vec![(self.fresh(), Expr::Variable(node)), (self.fresh(), found)];
        clauses.push(Clause::Return(Projection { items, ..Projection::default() }));
        clauses
    }

    /// Aggregates of an OPTIONAL MATCH, sorted mostly by their keys alone.
    pub(super) fn limited_groups(&mut self) -> Vec<Clause> {
        let (paths, nodes) = match self.percent(60) {
            true => {
                let (node, root) = self.root();
                (vec![root], vec![node])
            }
            false => self.new_tree(1),
        };
        let (key, from) = (self.pick(&nodes), self.pick(&nodes));
        let (branch, own) = self.tree(from, 1);
        let (keyed, counted) = (self.grouping_key(key), self.aggregate_of(own[1], false));
        let mut order = vec![(Expr::Variable(keyed.0), self.percent(40))];
        if self.percent(15) {
            order.insert(0, (Expr::Variable(counted.0), false));
        }
        let items = vec![(keyed.0, keyed.1), (counted.0, counted.1)];
        let (skip, limit) = (self.percent(30).then_some(1), Some(self.pick(&[0, 1, 2, 3])));
        vec![
            matching(paths, None),
            Clause::Match { optional: true, paths: branch, filter: None },
            Clause::Return(Projection { items, order, skip, limit, ..Projection::default() }),
        ]
    }

    /// A value is compared with the keys of two nodes.
    pub(super) fn key_in_either(&mut self) -> Vec<Clause> {
        let keys = self.some_keys();
        let value = self.leaf(Kind::Int);
        let (paths, nodes) = self.new_tree(2);
        let two = self.two_of(&nodes);
        let test = match self.percent(50) {
            true => value
                .infix("IN", Expr::Apply(Operator::List, two.map(|it| self.integer_of(it)).into())),
            false => {
                let (element, list) =
                    (self.fresh(), Expr::Apply(Operator::List, two.map(Expr::Variable).into()));
                Expr::Quantified(
                    "any",
                    element,
                    Box::new([list, self.integer_of(element).infix("=", value)]),
                )
            }
        };
        vec![keys, matching(paths, Some(test)), self.summary()]
    }
}
