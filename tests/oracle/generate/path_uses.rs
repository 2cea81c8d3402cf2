//! What is done with paths after they are matched, where that lets a search give fewer of them.

use super::parts::{aggregate, conjunction, kept, matching, with};
use super::paths::{Drawn, returning};
use super::{Generator, Kind};
use crate::tree::*;
use crate::value::Value;

impl Generator<'_> {
    /// A path of one repeated link, which mostly has no upper bound to speak of.
    pub(super) fn simple_path(&mut self, mode: Mode) -> (Drawn, Variable) {
        let (mut drawn, name) = self.named_path(mode, 1);
        if let Some((min, _)) = &mut drawn.path.hops[0].length {
            *min = (*min).min(self.pick(&[1, 1, 1, 2]));
        }
        (drawn, name)
    }

    pub(super) fn some_ends(&mut self, drawn: &Drawn) -> Vec<(Variable, Expr)> {
        let ends: Vec<_> = drawn.ends.into_iter().filter(|_| self.percent(60)).collect();
        ends.into_iter().map(|end| (self.fresh(), Expr::Variable(end))).collect()
    }

    /// A sum or a product of weights, which may be negative, zero or missing.
    fn total_of(&mut self, path: Variable) -> Expr {
        let list =
            Expr::Variable(path).call(self.pick(&["nodes", "relationships", "relationships"]));
        let (state, element) = (self.fresh(), self.fresh());
        let stored = self.integer_of(element);
        let or_one = |value| Expr::Apply(Operator::Function("coalesce"), vec![value, Expr::int(1)]);
        let weight = match self.below(10) {
            0..3 => Expr::Variable(element).call("id"),
            3..6 => or_one(stored).call("abs"),
            6 => or_one(Expr::Variable(element).property('f')),
            7 | 8 => or_one(stored),
            _ => stored,
        };
        let operator = self.pick(&["+", "+", "+", "*", "*", "-"]);
        let step = Expr::Variable(state).infix(operator, weight);
        let initial = Expr::int(i64::from(operator == "*"));
        Expr::Apply(Operator::Reduce(state, element), vec![initial, list, step])
    }

    /// Something else that follows from the elements one after another.
    fn reading_of(&mut self, path: Variable) -> Expr {
        let (function, kind) = self.pick(&[("nodes", Kind::Node), ("relationships", Kind::Edge)]);
        let (list, element) = (Expr::Variable(path).call(function), self.fresh());
        let test = self.lenient_test(element, kind);
        match self.below(6) {
            0 => list.call(self.pick(&["head", "last"])),
            1 | 2 => Expr::Apply(
                Operator::Subscript,
                vec![list, Expr::int(self.pick(&[0, 1, -1, -2, 2]))],
            ),
            3 => {
                let parts = Box::new([list, test, Expr::Variable(element)]);
                Expr::Comprehension(element, parts).call("size")
            }
            _ => Expr::Quantified(
                self.pick(&["any", "all", "none"]),
                element,
                Box::new([list, test]),
            ),
        }
    }

    pub(super) fn reduced_paths(&mut self) -> Vec<Clause> {
        let mode = self.mode();
        let (drawn, name) = self.simple_path(mode);
        let mut tests = Vec::from_iter(self.tests_of(&drawn, &[0, 0, 0, 1]));
        let (total, column) = (self.total_of(name), self.fresh());
        let mut last = Projection { items: self.some_ends(&drawn), ..Projection::default() };
        match self.below(10) {
            0..4 => {
                let function = self.pick(&[Aggregate::Min, Aggregate::Max, Aggregate::Sum]);
                last.items.push((column, aggregate(function, false, Some(total))));
            }
            4..6 => {
                last.items.push((column, total));
                last.items.extend(self.percent(50).then(|| (self.fresh(), Expr::Variable(name))));
                last.order.push((Expr::Variable(column), self.percent(35)));
                let length = Expr::Variable(name).call("length");
                last.order.extend(self.percent(25).then_some((length, true)));
                last.limit = Some(self.pick(&[1, 1, 1, 2, 3, 5]));
            }
            6 => {
                tests.push(
                    total.infix(self.pick(&["<", "<=", ">="]), Expr::int(self.literals.i64(0..9))),
                );
                last.items.push((column, Expr::Variable(drawn.ends[1])));
                last.distinct = true;
            }
            _ => {
                let value = if self.percent(25) { total } else { self.reading_of(name) };
                last.items.push((column, value));
                match self.percent(50) {
                    true => {
                        last.items.push((self.fresh(), aggregate(Aggregate::Count, false, None)))
                    }
                    false => last.distinct = self.percent(70),
                }
            }
        }
        let (optional, paths) = (self.percent(10), vec![drawn.path]);
        vec![Clause::Match { optional, paths, filter: conjunction(tests) }, Clause::Return(last)]
    }

    /// The cheapest few paths, or those up to a cost.
    pub(super) fn cheap_paths(&mut self) -> Vec<Clause> {
        let mode = self.mode();
        let (drawn, name) = self.simple_path(mode);
        let tests = Vec::from_iter(self.tests_of(&drawn, &[0, 0, 1]));
        let [cost, element] = [(); 2].map(|()| self.fresh());
        let mut items = self.some_ends(&drawn);
        let ends: Vec<Variable> = items.iter().map(|item| item.0).collect();
        let (optional, paths) = (self.percent(10), vec![drawn.path]);
        let mut clauses = vec![Clause::Match { optional, paths, filter: conjunction(tests) }];
        let total = if self.percent(25) {
            let list = Expr::Variable(name).call(self.pick(&["nodes", "relationships"]));
            clauses.push(Clause::Unwind(list, element));
            aggregate(Aggregate::Sum, false, Some(Expr::Variable(element).call("id")))
        } else {
            self.total_of(name)
        };
        items.extend([kept(name), (cost, total)]);
        let symbol = self.pick(&["<", "<=", "<=", "=", ">"]);
        let limit = Expr::Variable(cost).infix(symbol, Expr::int(self.literals.i64(0..14)));
        let of_end = ends.first().map(|&end| self.lenient_test(end, Kind::Node));
        let (is_limited, tests_end) = (self.percent(50), self.percent(25));
        let tests = is_limited.then_some(limit).into_iter().chain(of_end.filter(|_| tests_end));
        clauses.push(with(items, conjunction(tests)));
        let mut last = Projection { items: vec![kept(cost)], ..Projection::default() };
        if !is_limited || self.percent(40) {
            last.order.push((Expr::Variable(cost), false));
            last.limit = Some(self.pick(&[1, 2, 3, 7]));
        }
        if self.percent(35) {
            let length = self.fresh();
            last.items.push((length, Expr::Variable(name).call("length")));
            last.order.push((Expr::Variable(length), true));
        }
        clauses.push(Clause::Return(last));
        clauses
    }

    pub(super) fn first_path_of_each_group(&mut self) -> Vec<Clause> {
        let (drawn, name) = self.simple_path(Mode::Trail);
        let [length, lengths] = [(); 2].map(|()| self.fresh());
        let end = self.pick(&drawn.ends);
        let measure = if self.percent(50) {
            self.total_of(name)
        } else {
            Expr::Variable(name).call("length")
        };
        let items = vec![kept(end), (length, measure)];
        let order = vec![(Expr::Variable(length), self.percent(20))];
        let collected = aggregate(Aggregate::CollectInOrder, false, Some(Expr::Variable(length)));
        let one = Expr::Variable(lengths).call(self.pick(&["head", "head", "head", "last"]));
        vec![
            matching(vec![drawn.path], None),
            Clause::With(Projection { items, order, ..Projection::default() }),
            with(vec![kept(end), (lengths, collected)], None),
            returning(vec![(self.fresh(), Expr::Variable(end)), (self.fresh(), one)], false),
        ]
    }

    pub(super) fn last_relationships(&mut self) -> Vec<Clause> {
        let (drawn, name) = self.simple_path(Mode::Trail);
        let tests = Vec::from_iter(self.tests_of(&drawn, &[0, 0, 1]));
        let mut items = self.some_ends(&drawn);
        items.push((self.fresh(), Expr::Variable(name).call("relationships").call("last")));
        let (optional, paths) = (self.percent(20), vec![drawn.path]);
        vec![Clause::Match { optional, paths, filter: conjunction(tests) }, returning(items, true)]
    }

    /// The distinct nodes and relationships of paths, as a program that draws them asks.
    pub(super) fn nodes_and_relationships(&mut self) -> Vec<Clause> {
        let (drawn, mut name) = self.simple_path(Mode::Trail);
        let mut clauses = vec![matching(vec![drawn.path], None)];
        if self.percent(35) {
            let all = self.fresh();
            let collected = aggregate(Aggregate::CollectBag, false, Some(Expr::Variable(name)));
            name = self.fresh();
            clauses.extend([
                with(vec![(all, collected)], None),
                Clause::Unwind(Expr::Variable(all), name),
            ]);
        }
        let mut items = Vec::new();
        for list in self.pick(&[["nodes", "relationships"], ["relationships", "nodes"]]) {
            let element = self.fresh();
            clauses.push(Clause::Unwind(Expr::Variable(name).call(list), element));
            let ids = Some(Expr::Variable(element).call("id"));
            items.push((self.fresh(), aggregate(Aggregate::Collect, self.percent(90), ids)));
        }
        clauses.push(returning(items, false));
        clauses
    }

    /// The ends of paths, in a list that is searched.
    pub(super) fn searched_ends(&mut self) -> Vec<Clause> {
        let (drawn, _) = self.simple_path(Mode::Trail);
        let (list, end) = (self.fresh(), Expr::Variable(drawn.ends[1]));
        let collected = aggregate(Aggregate::CollectBag, false, Some(end));
        self.scope.clear();
        let (node, root) = self.root();
        let mut items =
            vec![(self.fresh(), Expr::Variable(node).infix("IN", Expr::Variable(list)))];
        items.push((self.fresh(), Expr::Variable(node)));
        items.extend(self.percent(25).then(|| (self.fresh(), Expr::Variable(list).call("size"))));
        let collecting = with(vec![(list, collected)], None);
        vec![
            matching(vec![drawn.path], None),
            collecting,
            matching(vec![root], None),
            returning(items, false),
        ]
    }

    pub(super) fn written_paths(&mut self) -> Vec<Clause> {
        let (drawn, name) = self.simple_path(Mode::Trail);
        let (path, element) = (Expr::Variable(name), self.fresh());
        let delete = |target| Clause::Delete { detach: true, target };
        let write = match self.below(6) {
            0 => delete(path),
            1 => {
                let list = path.call(self.pick(&["nodes", "relationships"]));
                Clause::Foreach(element, list, vec![delete(Expr::Variable(element))])
            }
            2 => {
                let label = Clause::Update(vec![Update::AddLabel(element, 'C')]);
                Clause::Foreach(element, path.call("nodes"), vec![label])
            }
            3 => Clause::Update(vec![Update::RemoveLabel(drawn.ends[1], 'A')]),
            4 => Clause::Update(vec![Update::Property(
                drawn.ends[1],
                'i',
                Expr::Literal(Value::Int(2)),
            )]),
            _ => {
                let edge = Element { names: Names::All(vec!['S']), ..Element::default() };
                let hop = Hop {
                    edge,
                    direction: Direction::Right,
                    length: None,
                    node: Element::of(drawn.ends[1]),
                };
                let start = Element::of(drawn.ends[0]);
                let path = PathPattern { start, hops: vec![hop], ..PathPattern::default() };
                Clause::Merge { path, on_create: Vec::new(), on_match: Vec::new() }
            }
        };
        vec![matching(vec![drawn.path], None), write]
    }
}
