//! MATCH clauses: chains, stars, cycles, products and shortest paths.

use super::graph::{KEYS, LABELS, common_first};
use super::{Generator, Kind, Scope, Size};
use crate::graph::Name;
use crate::tree::*;

/// A label and a type that no graph starts with.
pub const UNKNOWN_NAME: Name = 'Z';

/// What the elements of one MATCH share.
struct Style {
    /// The variables from before the clause.
    outer: Scope,
    /// The bound relationships that it has used.
    used: Vec<Variable>,
    /// The chance in percent that an element has a test.
    tests: usize,
    /// Whether it may declare variables.
    declares: bool,
}

impl Generator<'_> {
    pub(super) fn match_clause(&mut self, optional: bool) -> Clause {
        if self.size <= Size::Medium && self.percent(7) {
            return self.shortest(optional);
        }
        let mut style = self.style(true);
        let lengths: &[&[usize]] = match self.size == Size::Tiny && self.nesting == 0 {
            true => {
                &[&[0], &[1], &[1], &[2], &[2], &[3], &[4], &[1, 1], &[2, 1], &[0, 0], &[1, 1, 1]]
            }
            false => &[&[0], &[1], &[1], &[1], &[2], &[2], &[1, 1]],
        };
        let mut paths: Vec<_> =
            self.pick(lengths).iter().map(|&hops| self.path(hops, &mut style)).collect();
        if self.percent(15) {
            paths.push(self.closing_path(&mut style));
        }
        if self.percent(10) {
            paths[0].variable = Some(self.declare(Kind::Path));
        }
        let filter = self.percent(35).then(|| self.condition(2));
        Clause::Match { optional, paths, filter }
    }

    /// A MATCH of one path from a known node.
    pub(super) fn single_path(&mut self, from: Variable, declares: bool) -> Clause {
        let (mut style, hops) = (self.style(declares), self.pick(&[1, 1, 2]));
        let mut path = PathPattern { start: Element::of(from), ..PathPattern::default() };
        path.hops = (0..hops).map(|_| self.hop(&mut style)).collect();
        let filter = (declares && self.percent(30)).then(|| self.predicate(0));
        Clause::Match { optional: false, paths: vec![path], filter }
    }

    /// A MATCH of a label or a type that may have indexes, and its variable.
    pub(super) fn indexed_scan(&mut self) -> (Clause, (Variable, Kind)) {
        let on_edges = self.percent(30);
        let kind = if on_edges { Kind::Edge } else { Kind::Node };
        let subject = self.declare(kind);
        let named = |names| Element { names: Names::All(names), ..Element::of(subject) };
        let mut path = PathPattern::default();
        if on_edges {
            let (direction, node) = (self.direction(), Element::of(self.declare(Kind::Node)));
            path.hops.push(Hop { edge: named(vec!['R']), direction, length: None, node });
        } else {
            path.start = named(self.pick(&["A", "A", "B", "AB"]).chars().collect());
            if self.percent(15) {
                path.start.names = Names::Any(vec!['A', 'B']);
            }
        }
        (Clause::Match { optional: false, paths: vec![path], filter: None }, (subject, kind))
    }

    pub(super) fn direction(&mut self) -> Direction {
        self.pick(&[Direction::Right, Direction::Right, Direction::Left, Direction::Either])
    }

    pub(super) fn label(&mut self) -> Name {
        if self.percent(2) { UNKNOWN_NAME } else { common_first(&mut self.shape, &LABELS) }
    }

    pub(super) fn known_type(&mut self) -> Name {
        common_first(&mut self.shape, self.types)
    }

    /// A test of a node's labels or of a relationship's type.
    pub(super) fn names(&mut self, kind: Kind) -> Names {
        let [first, second] = [(); 2].map(|()| match kind {
            Kind::Node => self.label(),
            _ if self.percent(2) => UNKNOWN_NAME,
            _ => self.known_type(),
        });
        match (self.below(20), kind) {
            (0, _) => Names::Not(second),
            (1, _) | (2..6, Kind::Edge) => Names::Any(vec![first, second]),
            (2..5, _) => Names::All(vec![first, second]),
            _ => Names::All(vec![first]),
        }
    }

    fn style(&mut self, declares: bool) -> Style {
        let tests = self.pick(&[0, 0, 8, 20]);
        Style { outer: self.scope.clone(), used: Vec::new(), tests, declares }
    }

    fn path(&mut self, hops: usize, style: &mut Style) -> PathPattern {
        // A product of two scans is more than the evaluator can list, unless the graph is tiny.
        let joins = match (self.size, hops) {
            (Size::Tiny, 0) => 20,
            (Size::Tiny, _) => 70,
            (Size::Medium, 0) => 50,
            _ => 100,
        };
        let start = self.node(joins, style);
        let hops = (0..hops).map(|_| self.hop(style)).collect();
        PathPattern { start, hops, ..PathPattern::default() }
    }

    /// Two hops between known nodes, through a new one.
    fn closing_path(&mut self, style: &mut Style) -> PathPattern {
        let (start, end) = (self.node(100, style), self.node(100, style));
        let (edge, length) = self.edge(style);
        let first = Hop { edge, direction: self.direction(), length, node: self.node(0, style) };
        let (edge, length) = self.edge(style);
        let second = Hop { edge, direction: self.direction(), length, node: end };
        PathPattern { start, hops: vec![first, second], ..PathPattern::default() }
    }

    fn hop(&mut self, style: &mut Style) -> Hop {
        let (edge, length) = self.edge(style);
        Hop { edge, direction: self.direction(), length, node: self.node(15, style) }
    }

    /// With a chance of `known` in percent, it is a node that has a variable already.
    fn node(&mut self, known: usize, style: &Style) -> Element {
        let variable = match self.variable(&[Kind::Node]) {
            Some((variable, _)) if self.percent(known) => Some(variable),
            None if style.declares => Some(self.declare(Kind::Node)),
            _ => (style.declares && self.percent(75)).then(|| self.declare(Kind::Node)),
        };
        self.element(variable, Kind::Node, style)
    }

    fn edge(&mut self, style: &mut Style) -> (Element, Option<(usize, Option<usize>)>) {
        let length = self.percent(24).then(|| self.length());
        let kind = if length.is_some() { Kind::Edges } else { Kind::Edge };
        let bound = self.within(style.outer.clone(), |this| this.variable(&[kind]));
        let variable = match bound {
            Some((bound, _)) if !style.used.contains(&bound) && self.percent(30) => {
                style.used.push(bound);
                let names =
                    if self.percent(30) { self.names(Kind::Edge) } else { Names::default() };
                return (Element { names, ..Element::of(bound) }, length);
            }
            _ => (style.declares && self.percent(30)).then(|| self.declare(kind)),
        };
        (self.element(variable, Kind::Edge, style), length)
    }

    pub(super) fn length(&mut self) -> (usize, Option<usize>) {
        let min = self.pick(&[0, 1, 1, 1, 2, 2, 3]);
        match (self.size, self.below(20)) {
            (Size::Tiny, 0) => (min + 1, Some(min)),
            (Size::Tiny, 1..5) => (min, None),
            (Size::Tiny, _) => (min, Some(min + self.pick(&[0, 1, 1, 2, 3]))),
            (Size::Medium, _) => (min, Some(3.min(min + self.below(3)))),
            _ => (min.min(2), Some(2)),
        }
    }

    /// In its own WHERE, the variable of a variable-length hop is one relationship.
    fn element(&mut self, variable: Option<Variable>, kind: Kind, style: &Style) -> Element {
        let mut element = Element { variable, ..Element::default() };
        if self.percent(if kind == Kind::Node { 30 } else { 50 }) {
            element.names = self.names(kind);
        }
        if self.percent(style.tests) {
            let (key, kind) = self.pick(&KEYS);
            let value = self.within(style.outer.clone(), |this| this.expression(kind, 0));
            element.properties.push((key, value));
        }
        if let Some(variable) = variable.filter(|_| style.declares && self.percent(style.tests / 2))
        {
            let scope = [&style.outer[..], &[(variable, kind)]].concat();
            element.filter = Some(self.within(scope, |this| this.test_of(variable, kind)));
        }
        element
    }

    fn shortest(&mut self, optional: bool) -> Clause {
        let (style, kind) = (self.style(true), self.pick(&[Shortest::One, Shortest::All]));
        let start = self.node(if self.size == Size::Tiny { 70 } else { 100 }, &style);
        let node = self.node(25, &style);
        let list = (kind == Shortest::All && self.percent(30)).then(|| self.declare(Kind::Edges));
        let (min, max) = self.length();
        let length = Some((min.min(1), max.map(|max| max.max(1))));
        let edge = self.element(list, Kind::Edge, &style);
        let hops = vec![Hop { edge, direction: self.direction(), length, node }];
        let beside = (self.size == Size::Tiny && self.percent(25)).then(|| {
            let mut anonymous = Style { outer: Scope::new(), ..self.style(false) };
            self.path(1, &mut anonymous)
        });
        let name = self.declare(Kind::Path);
        let filter = match self.below(10) {
            0..4 => Some(self.test_of(name, Kind::Path)),
            4 => Some(self.test_of(name, Kind::Path).infix("AND", self.predicate(1))),
            5 => Some(self.predicate(1)),
            6 => Some(self.test_of(name, Kind::Path).infix("AND", self.test_of(name, Kind::Path))),
            _ => None,
        };
        if kind == Shortest::One {
            self.scope.pop();
            self.scope.push((name, Kind::SomePath));
        }
        let (variable, shortest) = (Some(name), Some(kind));
        let path = PathPattern { variable, shortest, start, hops, ..PathPattern::default() };
        Clause::Match { optional, paths: [path].into_iter().chain(beside).collect(), filter }
    }
}

impl Element {
    pub fn of(variable: Variable) -> Self {
        Self { variable: Some(variable), ..Self::default() }
    }
}
