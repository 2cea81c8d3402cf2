//! Roundabout wordings, which rules turn into the pattern or the test that they mean.

use super::graph::LABELS;
use super::parts::{aggregate, conjunction, kept, matching, with};
use super::paths::returning;
use super::{Generator, Kind, Size};
use crate::tree::*;
use crate::value::Value;

fn quantified(quantifier: &'static str, element: Variable, list: Expr, test: Expr) -> Expr {
    Expr::Quantified(quantifier, element, Box::new([list, test]))
}

impl Generator<'_> {
    pub(super) fn idiom(&mut self) -> Vec<Clause> {
        match self.below(12) {
            10.. => self.first_of_each_group(),
            0..2 => self.tested_names(),
            2 => self.ends_of_a_relationship(),
            3..5 => self.searched_comprehension(),
            5..7 => self.searched_group(),
            7 if self.size <= Size::Dense => self.linked_to_each(),
            _ => self.excluded_overlap(),
        }
    }

    /// The start of a list that is collected in order. Ids break the ties.
    fn first_of_each_group(&mut self) -> Vec<Clause> {
        let (node, root) = self.root();
        let [key, rank, item, list] = [(); 4].map(|()| self.fresh());
        let [id, group, sorted, value] = [
            Expr::Variable(node).call("id"),
            self.integer_of(node),
            Expr::Variable(node).property(self.pick(&['i', 'f', 's'])),
            self.integer_of(node),
        ];
        let items = vec![kept(node), (key, group), (rank, sorted), (item, value)];
        let order = vec![(Expr::Variable(rank), self.percent(50)), (id, false)];
        let collected = aggregate(Aggregate::CollectInOrder, false, Some(Expr::Variable(item)));
        let (first, last) = (self.pick(&[None, Some(1), Some(-1)]), self.pick(&[0, 1, 2, -1]));
        let read = match self.percent(50) {
            true => Expr::Apply(Operator::Subscript, vec![Expr::Variable(list), Expr::int(last)]),
            false => Expr::Apply(Operator::Slice(first, Some(last)), vec![Expr::Variable(list)]),
        };
        vec![
            matching(vec![root], None),
            Clause::With(Projection { items, order, ..Projection::default() }),
            with(vec![kept(key), (list, collected)], None),
            returning(vec![kept(key), (self.fresh(), read)], false),
        ]
    }

    pub(super) fn path_idiom(&mut self) -> Vec<Clause> {
        let mode = self.mode();
        let (drawn, name) = self.simple_path(mode);
        let mut tests = Vec::from_iter(self.tests_of(&drawn, &[0, 0, 0, 1]));
        let (path, column, element) = (Expr::Variable(name), self.fresh(), self.fresh());
        let mut last = Projection { items: self.some_ends(&drawn), ..Projection::default() };
        let mut between = Vec::new();
        match self.below(10) {
            0..2 => {
                let counted = self.percent(50).then_some(path);
                let mut items = last.items.clone();
                items.push((column, aggregate(Aggregate::Count, false, counted)));
                between.push(with(items, None));
                last.items.iter_mut().for_each(|item| *item = kept(item.0));
                let symbol = self.pick(&[">", "=", ">=", "<"]);
                let bound = Expr::int(self.literals.i64(0..2));
                last.items.push((self.fresh(), Expr::Variable(column).infix(symbol, bound)));
            }
            2 => {
                last.items.push((column, Expr::Variable(drawn.ends[1]).call("id")));
                last.order.push((Expr::Variable(column), self.percent(50)));
                last.limit = Some(self.pick(&[1, 1, 2]));
            }
            3..6 => {
                last.items.push((column, path.call("length")));
                last.distinct = true;
            }
            6 => {
                let (function, kind) =
                    self.pick(&[("nodes", Kind::Node), ("relationships", Kind::Edge)]);
                let parts =
                    [path.clone().call(function), self.lenient_test(element, kind), Expr::int(1)];
                let size = Expr::Comprehension(element, Box::new(parts)).call("size");
                let more = Expr::int(self.literals.i64(0..2));
                tests.push(size.infix("=", path.call("length").infix("+", more)));
                last.items.push((column, aggregate(Aggregate::Count, false, None)));
            }
            _ => {
                let (function, kind) =
                    self.pick(&[("nodes", Kind::Node), ("relationships", Kind::Edge)]);
                let (quantifier, test) =
                    (self.pick(&["all", "all", "none"]), self.name_test(element, kind));
                tests.push(quantified(quantifier, element, path.call(function), test));
                last.items.push((column, Expr::Variable(drawn.ends[1])));
                last.distinct = self.percent(60);
            }
        }
        let (optional, paths) = (self.percent(10), vec![drawn.path]);
        let mut clauses = vec![Clause::Match { optional, paths, filter: conjunction(tests) }];
        clauses.extend(between);
        clauses.push(Clause::Return(last));
        clauses
    }

    /// A label or a type as a text, which differs between statements of one shape.
    fn some_name(&mut self, kind: Kind) -> Value {
        let names = if kind == Kind::Node { &LABELS[..] } else { self.types };
        match self.literals.choice(names) {
            Some(name) if self.literals.u8(..) > 20 => Value::Text(name.to_string().into()),
            _ => Value::Null,
        }
    }

    fn given(&mut self, value: Value) -> Expr {
        if self.percent(60) {
            return Expr::Literal(value);
        }
        self.parameters.push(value);
        Expr::Parameter(self.parameters.len() - 1)
    }

    fn name_test(&mut self, entity: Variable, kind: Kind) -> Expr {
        let (one, some) = (self.some_name(kind), [(); 2].map(|()| self.some_name(kind)));
        let (subject, element) = (Expr::Variable(entity), self.fresh());
        let test = match (kind, self.below(3)) {
            (Kind::Node, 0) => {
                let test = Expr::Variable(element).infix("IN", self.given(Value::list(some)));
                quantified("any", element, subject.call("labels"), test)
            }
            (Kind::Node, _) => self.given(one).infix("IN", subject.call("labels")),
            (_, 0) => subject.call("type").infix("IN", self.given(Value::list(some))),
            _ => subject.call("type").infix("=", self.given(one)),
        };
        if self.percent(15) { test.under(Operator::Not) } else { test }
    }

    fn tested_names(&mut self) -> Vec<Clause> {
        let (mut paths, nodes) = self.new_tree(3);
        let mut tests = Vec::new();
        if paths[0].hops[0].length.is_none() {
            let edge = self.declare(Kind::Edge);
            let edge = *paths[0].hops[0].edge.variable.get_or_insert(edge);
            self.scope.retain(|it| it.1 != Kind::Edge);
            self.scope.push((edge, Kind::Edge));
            let test = self.name_test(edge, Kind::Edge);
            let other = self.percent(25).then(|| self.name_test(edge, Kind::Edge));
            tests.push(other.into_iter().fold(test, |test, other| test.infix("OR", other)));
        }
        if self.percent(60) {
            let node = self.pick(&nodes);
            tests.push(self.name_test(node, Kind::Node));
        }
        let optional = self.percent(15);
        vec![Clause::Match { optional, paths, filter: conjunction(tests) }, self.summary()]
    }

    fn ends_of_a_relationship(&mut self) -> Vec<Clause> {
        let ((from, root), (_, to)) = (self.root(), self.new_node());
        let (mut link, edge) = (self.link(from, to), self.declare(Kind::Edge));
        link.hops[0].edge.variable = Some(edge);
        let end = Expr::Variable(edge).call(self.pick(&["startNode", "endNode"]));
        let key = self.integer_key();
        let test =
            self.percent(50).then(|| end.clone().property(key).infix("=", self.literal(Kind::Int)));
        vec![
            matching(vec![root], None),
            Clause::Match { optional: self.percent(30), paths: vec![link], filter: test },
            returning(vec![(self.fresh(), end)], self.percent(50)),
        ]
    }

    /// The integers of a node's neighbours: the pattern, and the value.
    fn neighbours(&mut self, node: Variable) -> (PathPattern, Expr) {
        let scope = self.scope.clone();
        self.within(scope, |this| {
            let (far, element) = this.new_node();
            (this.link(node, element), this.integer_of(far))
        })
    }

    /// A test that asks for some elements of a list of integers.
    fn search_of(&mut self, list: Expr) -> Expr {
        let element = self.fresh();
        let wanted = (0..self.pick(&[0, 1, 2, 2])).map(|_| self.literal(Kind::Int)).collect();
        let wanted = Expr::Apply(Operator::List, wanted);
        let is_in = |list| Expr::Variable(element).infix("IN", list);
        let test = match self.below(5) {
            0 => quantified("any", element, list, is_in(wanted)),
            1 => quantified(self.pick(&["any", "all", "none"]), element, wanted, is_in(list)),
            _ => self.literal(Kind::Int).infix("IN", list),
        };
        if self.percent(15) { test.under(Operator::Not) } else { test }
    }

    fn searched_comprehension(&mut self) -> Vec<Clause> {
        let (node, root) = self.root();
        let (path, value) = self.neighbours(node);
        let clauses =
            vec![matching(vec![path], None), returning(vec![(self.fresh(), value)], false)];
        let test = self.search_of(Expr::Subquery(Subquery::ComprehensionBag, Query::of(clauses)));
        vec![matching(vec![root], Some(test)), self.summary()]
    }

    fn searched_group(&mut self) -> Vec<Clause> {
        let (node, root) = self.root();
        let (mut path, value) = self.neighbours(node);
        let mut clauses = Vec::new();
        if self.percent(50) {
            path.start = root.start;
        } else {
            clauses.push(matching(vec![root], None));
        }
        let (list, key) = (self.fresh(), self.grouping_key(node));
        let key = if key.2 == Kind::Node { kept(node) } else { (key.0, key.1) };
        let items = vec![kept(key.0), (self.fresh(), Expr::Variable(list).call("size"))];
        let collected = aggregate(Aggregate::CollectBag, self.percent(30), Some(value));
        clauses.extend([
            Clause::Match { optional: self.percent(40), paths: vec![path], filter: None },
            with(vec![key, (list, collected)], Some(self.search_of(Expr::Variable(list)))),
            returning(items, false),
        ]);
        clauses
    }

    /// A quantifier whose test is a pattern, over a list that all rows share or that each has.
    fn linked_to_each(&mut self) -> Vec<Clause> {
        let (paths, nodes) = self.new_tree(1);
        let (list, element) = (self.fresh(), self.fresh());
        let collected = aggregate(Aggregate::CollectBag, false, Some(Expr::Variable(nodes[1])));
        let mut items = vec![(list, collected)];
        items.extend(self.percent(40).then(|| kept(nodes[0])));
        self.scope.clear();
        let (node, root) = self.root();
        let quantifier = self.pick(&["all", "any", "none", "single"]);
        let test =
            quantified(quantifier, element, Expr::Variable(list), self.are_linked([node, element]));
        let columns = vec![(self.fresh(), Expr::Variable(node)), (self.fresh(), test)];
        vec![
            matching(paths, None),
            with(items, None),
            matching(vec![root], None),
            returning(columns, false),
        ]
    }

    /// Hops of one type, and conditions that may rule out their being one relationship.
    fn excluded_overlap(&mut self) -> Vec<Clause> {
        let (mut paths, nodes) = self.new_tree(3);
        let names = self.names(Kind::Edge);
        for hop in paths.iter_mut().flat_map(|path| &mut path.hops) {
            hop.edge.names = names.clone();
        }
        let [one, other] = self.two_of(&nodes);
        let test = if self.percent(50) {
            let key = self.pick(&['i', 'f', 'u']);
            let by_id = self.percent(30);
            let [left, right] = [one, other].map(Expr::Variable).map(|node| match by_id {
                true => node.call("id"),
                false => node.property(key),
            });
            left.infix(self.pick(&["<", ">", "<=", "<>"]), right)
        } else {
            let mut absent = self.link(one, Element::of(other));
            if self.percent(80) {
                absent.hops[0].edge.names = names;
            }
            let query = Query::of(vec![matching(vec![absent], None)]);
            Expr::Subquery(Subquery::Pattern, query).under(Operator::Not)
        };
        vec![matching(paths, Some(test)), self.summary()]
    }
}
