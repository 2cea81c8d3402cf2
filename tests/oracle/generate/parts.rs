//! The pieces that the optimizer's shapes are made of.

use super::graph::KEYS;
use super::projection::Item;
use super::{Generator, Kind, Size};
use crate::graph::Name;
use crate::tree::*;

pub fn matching(paths: Vec<PathPattern>, filter: Option<Expr>) -> Clause {
    Clause::Match { optional: false, paths, filter }
}

pub fn with(items: Vec<(Variable, Expr)>, filter: Option<Expr>) -> Clause {
    Clause::With(Projection { items, filter, ..Projection::default() })
}

pub fn kept(variable: Variable) -> (Variable, Expr) {
    (variable, Expr::Variable(variable))
}

pub fn aggregate(function: Aggregate, distinct: bool, argument: Option<Expr>) -> Expr {
    Expr::Aggregate { function, distinct, argument: argument.map(Box::new) }
}

pub fn case(test: Expr, then: Expr, otherwise: Expr) -> Expr {
    Expr::Apply(Operator::Case, vec![test, then, otherwise])
}

pub fn conjunction(tests: impl IntoIterator<Item = Expr>) -> Option<Expr> {
    tests.into_iter().reduce(|left, right| left.infix("AND", right))
}

impl Generator<'_> {
    /// From one hop to as many as the evaluator can list on a graph of this size.
    pub(super) fn hop_count(&mut self, most: usize) -> usize {
        let affordable = match self.size {
            Size::Tiny => 5,
            Size::Medium => 3,
            Size::Dense => 2,
            Size::Hub | Size::Large => self.pick(&[1, 1, 2]),
        };
        1 + self.below(most.min(affordable))
    }

    /// A new node, which often has a label.
    pub(super) fn new_node(&mut self) -> (Variable, Element) {
        let node = self.declare(Kind::Node);
        (node, self.masked(node, 35))
    }

    /// A pattern of one new node.
    pub(super) fn root(&mut self) -> (Variable, PathPattern) {
        let (root, start) = self.new_node();
        (root, PathPattern { start, ..PathPattern::default() })
    }

    /// A hop that mostly has a type.
    pub(super) fn hop_to(&mut self, node: Element) -> Hop {
        let names = if self.percent(80) { self.names(Kind::Edge) } else { Names::default() };
        let edge = Element { names, ..Element::default() };
        Hop { edge, direction: self.direction(), length: None, node }
    }

    pub(super) fn link(&mut self, from: Variable, to: Element) -> PathPattern {
        let hops = vec![self.hop_to(to)];
        PathPattern { start: Element::of(from), hops, ..PathPattern::default() }
    }

    /// Hops to new nodes that make a tree with `root`, and the tree's nodes.
    pub(super) fn tree(
        &mut self,
        root: Variable,
        hops: usize,
    ) -> (Vec<PathPattern>, Vec<Variable>) {
        let (mut paths, mut nodes) = (Vec::<PathPattern>::new(), vec![root]);
        for _ in 0..hops {
            let (node, element) = self.new_node();
            let mut hop = self.hop_to(element);
            if self.percent(6) {
                hop.length = Some(self.length());
            } else if self.percent(20) {
                hop.edge.variable = Some(self.declare(Kind::Edge));
            }
            match paths.last_mut() {
                Some(chain) if self.percent(60) => chain.hops.push(hop),
                _ => {
                    let start = Element::of(self.pick(&nodes));
                    paths.push(PathPattern { start, hops: vec![hop], ..PathPattern::default() });
                }
            }
            nodes.push(node);
        }
        (paths, nodes)
    }

    /// A tree of new nodes only.
    pub(super) fn new_tree(&mut self, most_hops: usize) -> (Vec<PathPattern>, Vec<Variable>) {
        let (root, start) = self.new_node();
        let hops = self.hop_count(most_hops);
        let (mut paths, nodes) = self.tree(root, hops);
        paths[0].start = start;
        (paths, nodes)
    }

    /// Two of the nodes, which differ if they can.
    pub(super) fn two_of(&mut self, nodes: &[Variable]) -> [Variable; 2] {
        let first = self.below(nodes.len());
        let distance = 1 + self.below(nodes.len().max(2) - 1);
        [nodes[first], nodes[(first + distance) % nodes.len()]]
    }

    /// A pattern between two known nodes, as a condition.
    pub(super) fn are_linked(&mut self, [from, to]: [Variable; 2]) -> Expr {
        let mut path = self.link(from, Element::of(to));
        if self.percent(15) {
            let middle = self.hop_to(Element::default());
            path.hops.insert(0, middle);
        }
        let form = self.pick(&[Subquery::Pattern, Subquery::Pattern, Subquery::Exists]);
        Expr::Subquery(form, Query::of(vec![matching(vec![path], None)]))
    }

    pub(super) fn integer_key(&mut self) -> Name {
        self.pick(&['i', 'k', 'u', 'u'])
    }

    pub(super) fn integer_of(&mut self, entity: Variable) -> Expr {
        Expr::Variable(entity).property(self.integer_key())
    }

    /// An equality between a key of the entity and a value from the scope.
    pub(super) fn has_key(&mut self, entity: Variable) -> Expr {
        let value = match self.variable(&[Kind::Int]) {
            Some((int, _)) if self.percent(70) => Expr::Variable(int),
            _ => self.literal(Kind::Int),
        };
        self.integer_of(entity).infix("=", value)
    }

    /// An aggregate of the entity. With `ignores_repeats`, repeating a row does not change it.
    pub(super) fn aggregate_of(&mut self, entity: Variable, ignores_repeats: bool) -> Item {
        let (key, kind) = self.pick(&KEYS);
        let (subject, stored) = (Expr::Variable(entity), Expr::Variable(entity).property(key));
        let distinct = ignores_repeats || self.percent(20);
        let (value, kind) = match self.below(14) {
            0..4 if !distinct => (aggregate(Aggregate::Count, false, None), Kind::Int),
            0..6 => (aggregate(Aggregate::Count, distinct, Some(subject)), Kind::Int),
            6 => (aggregate(Aggregate::Count, distinct, Some(stored)), Kind::Int),
            7 => (aggregate(Aggregate::Sum, distinct, Some(self.integer_of(entity))), Kind::Int),
            8 => (aggregate(Aggregate::Sum, distinct, Some(subject.property('f'))), Kind::Number),
            9 => {
                let test = self.integer_of(entity).infix(">", self.literal(Kind::Int));
                let one = case(test, Expr::int(1), Expr::int(0));
                (aggregate(Aggregate::Sum, distinct, Some(one)), Kind::Int)
            }
            10 => (aggregate(Aggregate::Avg, distinct, Some(self.integer_of(entity))), Kind::Int),
            11 => {
                let function = self.pick(&[Aggregate::Min, Aggregate::Max]);
                (aggregate(function, false, Some(stored)), kind)
            }
            _ => {
                (aggregate(Aggregate::Collect, distinct, Some(self.integer_of(entity))), Kind::Ints)
            }
        };
        (self.fresh(), value, kind)
    }

    /// The node itself or a property of it, to group by.
    pub(super) fn grouping_key(&mut self, node: Variable) -> Item {
        match self.percent(65) {
            true => (self.fresh(), Expr::Variable(node), Kind::Node),
            false => (self.fresh(), self.integer_of(node), Kind::Int),
        }
    }

    /// A RETURN of aggregates over the scope, or now and then any RETURN.
    pub(super) fn summary(&mut self) -> Clause {
        let entities = [Kind::Node, Kind::Edge];
        if self.variable(&[Kind::Node]).is_none() || self.percent(20) {
            return Clause::Return(self.projection(true));
        }
        let mut items = Vec::new();
        for _ in 0..self.pick(&[0, 0, 0, 1, 1, 2]) {
            let node = self.some_node();
            items.push(self.grouping_key(node));
        }
        for _ in 0..self.pick(&[1, 1, 1, 2, 3]) {
            let (entity, _) = self.variable(&entities).expect("there is a node");
            items.push(self.aggregate_of(entity, false));
        }
        Clause::Return(self.finish(items, false, self.nesting == 0))
    }

    /// A RETURN of the whole scope, which hides no difference.
    pub(super) fn everything(&mut self) -> Clause {
        let scope = self.some_variables(100);
        let items = scope.iter().map(|&(name, _)| (self.fresh(), Expr::Variable(name))).collect();
        Clause::Return(Projection { items, ..Projection::default() })
    }

    /// A WITH of these items, which become the scope.
    pub(super) fn passing(&mut self, items: Vec<Item>, distinct: bool) -> Projection {
        self.scope = items.iter().map(|item| (item.0, item.2)).collect();
        let items = items.into_iter().map(|item| (item.0, item.1)).collect();
        Projection { distinct, items, ..Projection::default() }
    }

    /// Each variable of the scope as an item.
    pub(super) fn scope_items(&self) -> Vec<Item> {
        self.scope.iter().map(|&(name, kind)| (name, Expr::Variable(name), kind)).collect()
    }

    /// An UNWIND of a few integers, which may repeat or be null.
    pub(super) fn some_keys(&mut self) -> Clause {
        let keys = (0..self.pick(&[1, 2, 4])).map(|_| self.literal(Kind::Int)).collect();
        Clause::Unwind(Expr::Apply(Operator::List, keys), self.declare(Kind::Int))
    }
}
