//! Bare patterns that are only counted or tested for existence: the semiring shortcuts.

use super::{Generator, Kind, Size};
use crate::tree::*;

impl Generator<'_> {
    pub(super) fn product(&mut self) -> Vec<Clause> {
        let anchor = self.declare(Kind::Node);
        let start = PathPattern { start: self.masked(anchor, 30), ..PathPattern::default() };
        let filter = self.percent(30).then(|| self.test_of(anchor, Kind::Node));
        let mut clauses = vec![Clause::Match { optional: false, paths: vec![start], filter }];
        if self.percent(15) {
            let sorted = self.percent(50);
            clauses.push(self.passing_on(self.scope.clone(), sorted));
        }
        match self.below(10) {
            0 | 1 => {
                let query = self.nested(self.scope.clone(), |this| this.matches_from(anchor));
                let form = self.pick(&[Subquery::Count, Subquery::Count, Subquery::Exists]);
                let values = [Expr::Variable(anchor), Expr::Subquery(form, Query::of(query))];
                let items = values.map(|value| (self.fresh(), value)).into();
                clauses.push(Clause::Return(Projection { items, ..Projection::default() }));
                return clauses;
            }
            2 => {
                let (mut inner, end) = self.nested(self.scope.clone(), |this| {
                    (this.matches_from(anchor), this.far_node())
                });
                let items = vec![(self.declare(Kind::Node), Expr::Variable(end))];
                inner.push(Clause::Return(Projection { items, ..Projection::default() }));
                clauses.push(Clause::Call { imports: vec![anchor], query: Query::of(inner) });
            }
            3 => {
                // Two hops whose far ends go unread.
                let mut arm = || {
                    let end = self.fresh();
                    let (direction, node) = (self.direction(), self.masked(end, 60));
                    let hop = Hop { edge: Element::default(), direction, length: None, node };
                    let start = Element::of(anchor);
                    PathPattern { start, hops: vec![hop], ..PathPattern::default() }
                };
                let paths = vec![arm(), arm()];
                clauses.push(Clause::Match { optional: false, paths, filter: None });
            }
            _ => clauses.extend(self.matches_from(anchor)),
        }
        clauses.push(Clause::Return(self.reduction()));
        clauses
    }

    /// Hops of different clauses may share a relationship, so each can be a product by itself.
    fn matches_from(&mut self, anchor: Variable) -> Vec<Clause> {
        let clauses: &[&[usize]] = match self.size {
            Size::Tiny => &[&[1], &[1], &[2], &[2], &[3], &[3], &[4], &[1, 2], &[2, 1], &[1, 1, 1]],
            _ => &[&[1], &[1], &[2], &[2], &[2], &[3], &[1, 1], &[1, 1, 1]],
        };
        let counts = self.pick(clauses).iter().enumerate();
        let matches = counts.map(|(position, &count)| {
            let from = if position == 0 { anchor } else { self.far_node() };
            let optional = self.percent(15);
            self.hops_from(from, count, optional)
        });
        matches.collect()
    }

    /// Each hop starts where the last one ended, or at an earlier node, and may end at one.
    fn hops_from(&mut self, from: Variable, count: usize, optional: bool) -> Clause {
        let (closes, walks) = (self.percent(count * 20 - 12), self.pick(&[0, 0, 0, 25, 50]));
        let masks = if self.size == Size::Dense { 80 } else { self.pick(&[0, 30, 70]) };
        let mut paths = vec![PathPattern { start: Element::of(from), ..PathPattern::default() }];
        for hop in 1..=count {
            if hop > 1 && self.percent(20) {
                paths.push(PathPattern {
                    start: Element::of(self.some_node()),
                    ..Default::default()
                });
            }
            let node = match closes && hop == count {
                true if self.percent(70) => Element::of(from),
                true => Element::of(self.some_node()),
                false => {
                    let variable = self.declare(Kind::Node);
                    self.masked(variable, masks)
                }
            };
            let mut edge = Element::default();
            if self.percent(50) {
                edge.names = self.names(Kind::Edge);
            }
            let length =
                self.percent(if count == 1 { 2 * walks } else { walks }).then(|| self.length());
            if length.is_some() && self.percent(20) {
                let (key, value) = (self.pick(&['i', 'k']), Expr::Variable(from).property('k'));
                edge.properties.push((key, if self.percent(50) { value } else { Expr::int(1) }));
            }
            let hop = Hop { edge, direction: self.direction(), length, node };
            paths.last_mut().expect("it starts with one").hops.push(hop);
        }
        Clause::Match { optional, paths, filter: None }
    }

    pub(super) fn masked(&mut self, node: Variable, chance: usize) -> Element {
        let names = if self.percent(chance) { self.names(Kind::Node) } else { Names::default() };
        Element { names, ..Element::of(node) }
    }

    pub(super) fn some_node(&mut self) -> Variable {
        self.variable(&[Kind::Node]).expect("the anchor is one").0
    }

    /// Most often the last one declared.
    fn far_node(&mut self) -> Variable {
        let last = self.scope.last().expect("the anchor is there").0;
        if self.percent(70) { last } else { self.some_node() }
    }

    fn reduction(&mut self) -> Projection {
        let key = |this: &mut Self| match Expr::Variable(this.far_node()) {
            node if this.percent(75) => node,
            node => node.property('k'),
        };
        let mut values: Vec<_> = (0..self.pick(&[0, 0, 1, 1, 2])).map(|_| key(self)).collect();
        let aggregate = |function, distinct, argument: Option<Expr>| Expr::Aggregate {
            function,
            distinct,
            argument: argument.map(Box::new),
        };
        let style = self.below(10);
        values.extend(match style {
            0..3 => values.is_empty().then(|| key(self)),
            3 => Some(aggregate(Aggregate::Count, true, Some(key(self)))),
            4 => Some(aggregate(Aggregate::Count, false, Some(key(self)))),
            5 => {
                let number = Expr::Variable(self.some_node()).property('u');
                Some(aggregate(Aggregate::Sum, false, Some(number)))
            }
            _ => Some(aggregate(Aggregate::Count, false, None)),
        });
        let items = values.into_iter().map(|value| (self.fresh(), value)).collect();
        Projection { distinct: style < 3, items, ..Projection::default() }
    }
}
