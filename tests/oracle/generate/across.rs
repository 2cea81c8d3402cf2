//! Queries that are best planned across their clauses: through WITH, and out of subqueries.

use super::graph::KEYS;
use super::parts::{conjunction, matching};
use super::{Generator, Kind, Scope, Size};
use crate::tree::*;

impl Generator<'_> {
    /// Conditions that may go before a projection or a grouping, and some that may not.
    pub(super) fn condition_after_with(&mut self) -> Vec<Clause> {
        let mut clauses = Vec::new();
        if self.size <= Size::Dense && self.percent(50) {
            clauses.push(self.some_keys());
        }
        let (paths, nodes) = self.new_tree(2);
        clauses.push(Clause::Match { optional: self.percent(10), paths, filter: None });
        if self.size == Size::Tiny && self.percent(20) {
            let from = self.pick(&nodes);
            clauses.push(Clause::Match {
                optional: true,
                paths: self.tree(from, 1).0,
                filter: None,
            });
        }
        for is_last in self.pick(&[&[true][..], &[true], &[false, true]]) {
            let mut with = self.wall();
            if *is_last || self.percent(30) {
                let tests: Vec<_> = (0..=self.below(2)).map(|_| self.test_of_column()).collect();
                with.filter = conjunction(tests);
            }
            clauses.push(Clause::With(with));
        }
        clauses.push(if self.percent(65) { self.everything() } else { self.summary() });
        clauses
    }

    /// A WITH that keeps a node, and may rename, compute, group or cut.
    fn wall(&mut self) -> Projection {
        let node = self.some_node();
        let mut items = self.scope_items();
        items.retain(|item| item.0 == node || self.percent(75));
        for item in &mut items {
            if self.percent(20) {
                item.0 = self.fresh();
            }
        }
        if self.percent(50) {
            let (value, kind) = self.stored_value();
            items.push((self.fresh(), value, kind));
        }
        let style = self.below(10);
        if style < 4 {
            let counted = self.some_node();
            items.push(self.aggregate_of(counted, false));
        }
        let mut with = self.passing(items, (4..6).contains(&style));
        if self.percent(15) {
            let columns = self.scope.clone();
            with.order = columns.iter().map(|c| (Expr::Variable(c.0), self.percent(30))).collect();
            with.limit = self.percent(70).then(|| self.pick(&[1, 3, 20]));
            with.skip = self.percent(25).then_some(1);
        }
        with
    }

    fn test_of_column(&mut self) -> Expr {
        let node = self.some_node();
        match (self.below(10), self.variable(&Kind::STORED)) {
            (0..3, _) => self.has_key(node),
            (3, _) => {
                let other = self.some_node();
                self.has_key(node).infix("OR", self.has_key(other))
            }
            (4..7, Some((column, kind))) => self.lookup(Expr::Variable(column), kind),
            (7, _) => self.condition(1),
            _ => self.test_of(node, Kind::Node),
        }
    }

    /// A pattern that is better started at its far end, or read in the order of an index.
    pub(super) fn pattern_after_with(&mut self) -> Vec<Clause> {
        let (paths, nodes) = self.new_tree(if self.size == Size::Tiny { 2 } else { 1 });
        let filter = self.percent(50).then(|| self.test_of(nodes[0], Kind::Node));
        let near = *nodes.last().expect("a tree has nodes");
        let mut items = self.scope_items();
        items.retain(|item| item.0 == near || self.percent(15));
        let distinct = self.percent(70);
        let mut with = self.passing(items, distinct);
        if self.percent(12) {
            with.order.push((Expr::Variable(near), self.percent(50)));
        }
        let mut clauses = vec![matching(paths, filter), Clause::With(with)];

        let hops = self.hop_count(2);
        let (mut paths, nodes) = self.tree(near, hops);
        let far = nodes[hops];
        let last_hop = paths.last_mut().and_then(|path| path.hops.last_mut()).expect("a hop");
        last_hop.node.names = Names::All(vec![self.pick(&['A', 'A', 'B'])]);
        let (key, kind) = if self.percent(50) { ('u', Kind::Int) } else { self.pick(&KEYS) };
        let stored = Expr::Variable(far).property(key);
        let optional = self.percent(12);
        if self.percent(35) {
            clauses.push(Clause::Match { optional, paths, filter: Some(self.has_key(far)) });
            clauses.push(if self.percent(40) { self.everything() } else { self.summary() });
            return clauses;
        }
        let filter = self.percent(40).then(|| self.lookup(stored.clone(), kind));
        clauses.push(Clause::Match { optional, paths, filter });
        let (first, second) = (self.fresh(), self.fresh());
        let other = self.some_node();
        let items = vec![(first, stored), (second, self.integer_of(other))];
        let mut order = vec![(Expr::Variable(first), self.percent(50))];
        if self.percent(50) {
            let tie_break = Expr::Variable(second);
            let tie_break = if self.percent(50) { tie_break.call("toInteger") } else { tie_break };
            order.push((tie_break, self.percent(50)));
        }
        let limit = Some(self.pick(&[1, 2, 5, 20]));
        clauses.push(Clause::Return(Projection { items, order, limit, ..Projection::default() }));
        clauses
    }

    /// A subquery that reads nothing of its row, or only what many rows share.
    pub(super) fn repeated_subquery(&mut self) -> Vec<Clause> {
        let (paths, nodes) = self.new_tree(if self.size == Size::Tiny { 2 } else { 1 });
        let mut clauses = vec![Clause::Match { optional: self.percent(10), paths, filter: None }];
        let imports: Scope = match self.below(10) {
            0..3 => Vec::new(),
            3..6 => vec![(self.pick(&nodes), Kind::Node)],
            6 => self.two_of(&nodes).map(|node| (node, Kind::Node)).into(),
            _ => {
                // 1 and 1.0 are equal, and may still give different answers.
                let (value, kind) = self.stored_value();
                let mut items = self.scope_items();
                items.push((self.fresh(), value, kind));
                clauses.push(Clause::With(self.passing(items, false)));
                self.scope.last().copied().into_iter().collect()
            }
        };
        if self.percent(40) {
            let (query, columns) = self.nested(imports.clone(), |this| {
                let mut clauses = vec![this.correlated_match()];
                let last = this.projection(true);
                let columns = this.scope[..last.items.len()].to_vec();
                clauses.push(Clause::Return(last));
                (Query::of(clauses), columns)
            });
            self.scope.extend(columns);
            clauses.push(Clause::Call { imports: imports.iter().map(|v| v.0).collect(), query });
        } else {
            let mut items = self.scope_items();
            let (value, kind) = self.nested(imports, Self::subquery_value);
            items.push((self.fresh(), value, kind));
            clauses.push(Clause::With(self.passing(items, false)));
        }
        clauses.push(if self.percent(75) { self.everything() } else { self.summary() });
        clauses
    }

    fn subquery_value(&mut self) -> (Expr, Kind) {
        if self.percent(20) {
            return (Expr::Subquery(Subquery::Count, self.counted_query()), Kind::Int);
        }
        let mut clauses = vec![self.correlated_match()];
        let (form, kind) = self.pick(&[
            (Subquery::Count, Kind::Int),
            (Subquery::Exists, Kind::Bool),
            (Subquery::ComprehensionSize, Kind::Int),
            (Subquery::PatternComprehension, Kind::Mixeds),
        ]);
        if matches!(form, Subquery::ComprehensionSize | Subquery::PatternComprehension) {
            let items = vec![(self.fresh(), self.stored_value().0)];
            clauses.push(Clause::Return(Projection { items, ..Projection::default() }));
        }
        (Expr::Subquery(form, Query::of(clauses)), kind)
    }

    /// A MATCH of one path, tied to the scope by its ends or only by its condition.
    fn correlated_match(&mut self) -> Clause {
        let outer = self.scope.clone();
        let from =
            self.variable(&[Kind::Node]).filter(|_| self.size > Size::Tiny || self.percent(70));
        let (start, element) = match from {
            Some((from, _)) => (from, Element::of(from)),
            None => self.new_node(),
        };
        let (far, end) = self.new_node();
        let mut path = PathPattern { start: element, ..self.link(start, end) };
        if let [(first, _), (second, _)] = outer[..] {
            let other = if start == first { second } else { first };
            path.hops.push(self.hop_to(Element::of(other)));
        }
        let filter = match outer.last() {
            Some(&(node, Kind::Node)) if from.is_none() => {
                let key = self.integer_key();
                let same = |a, b| {
                    Expr::Variable(a).property(key).infix("=", Expr::Variable(b).property(key))
                };
                Some(same(start, node).infix(self.pick(&["OR", "OR", "AND"]), same(far, node)))
            }
            Some(&(value, kind)) if kind != Kind::Node => {
                let key = self.pick(&KEYS).0;
                Some(
                    Expr::Variable(far)
                        .property(key)
                        .infix(self.pick(&["=", "=", "<"]), Expr::Variable(value)),
                )
            }
            _ => self.percent(30).then(|| self.test_of(far, Kind::Node)),
        };
        matching(vec![path], filter)
    }
}
