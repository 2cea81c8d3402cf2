//! Queries that write. A write whose result depends on the order of its rows gets them sorted.

use super::expression::coalesce;
use super::graph::KEYS;
use super::{Generator, Kind};
use crate::graph::Name;
use crate::tree::*;
use crate::value::Value;

const ENTITIES: [Kind; 2] = [Kind::Node, Kind::Edge];

impl Generator<'_> {
    pub(super) fn writing_query(&mut self) -> Vec<Clause> {
        let mut clauses = match self.below(16) {
            0 => self.propagation(),
            1 => self.match_of_deleted(),
            _ => self.writing_clauses(),
        };
        if self.percent(60)
            || matches!(clauses.last(), Some(Clause::Call { .. } | Clause::Match { .. }))
        {
            if self.percent(50) {
                clauses.extend(self.reading_again());
            }
            clauses.push(Clause::Return(self.projection(true)));
        }
        clauses
    }

    /// Each node once, with a SET that reads what the row of a neighbour may have written.
    fn propagation(&mut self) -> Vec<Clause> {
        let (hop, [node, _, neighbour]) = self.any_hop();
        let (chosen, argument) = (self.fresh(), Some(Box::new(Expr::Variable(neighbour))));
        let last = Expr::Aggregate { function: Aggregate::Max, distinct: false, argument };
        let items = vec![(node, Expr::Variable(node)), (chosen, last)];
        let order = vec![(Expr::Variable(node), self.percent(50))];
        self.scope = vec![(node, Kind::Node), (chosen, Kind::Node)];
        let key = self.pick(&KEYS).0;
        let mut updates = vec![Update::Property(node, key, Expr::Variable(chosen).property(key))];
        if self.percent(40) {
            updates.extend(self.assignments((node, Kind::Node), true));
        }
        let with = Clause::With(Projection { items, order, ..Projection::default() });
        vec![hop, with, Clause::Update(updates)]
    }

    /// A DELETE, and then a pattern that has the deleted entities among its variables.
    fn match_of_deleted(&mut self) -> Vec<Clause> {
        let (hop, variables) = self.any_hop();
        let target = Expr::Variable(self.pick(&variables));
        let parts = vec![self.predicate(0), target, Expr::Literal(Value::Null)];
        let delete = Clause::Delete { detach: true, target: Expr::Apply(Operator::Case, parts) };
        let with = self.passing_on(self.scope.clone(), false);
        let [start, edge, node] = variables
            .map(|variable| Element::of(if self.percent(50) { variable } else { self.fresh() }));
        let length =
            (edge.variable != Some(variables[1]) && self.percent(50)).then(|| self.length());
        let hops = vec![Hop { edge, direction: self.direction(), length, node }];
        let paths = vec![PathPattern { start, hops, ..PathPattern::default() }];
        vec![hop, delete, with, Clause::Match { optional: self.percent(30), paths, filter: None }]
    }

    /// A MATCH of every relationship, and its three variables.
    fn any_hop(&mut self) -> (Clause, [Variable; 3]) {
        let variables = [Kind::Node, Kind::Edge, Kind::Node].map(|kind| self.declare(kind));
        let [start, edge, node] = variables.map(Element::of);
        let hops = vec![Hop { edge, direction: self.direction(), length: None, node }];
        let paths = vec![PathPattern { start, hops, ..PathPattern::default() }];
        (Clause::Match { optional: false, paths, filter: None }, variables)
    }

    /// They end in a write.
    fn writing_clauses(&mut self) -> Vec<Clause> {
        let mut clauses = match self.below(10) {
            0 => Vec::new(),
            1 => vec![self.multiplier()],
            2..7 => vec![self.match_clause(false)],
            _ => self.reading_clauses(),
        };
        for round in 0..self.pick(&[1, 1, 1, 2, 2, 3]) {
            if round > 0 && self.percent(30) {
                clauses.extend(self.reading_again());
            }
            let sorted = self.percent(55);
            if sorted {
                let mut kept = self.some_variables(100);
                kept.retain(|variable| !self.created.contains(&variable.0));
                clauses.push(self.passing_on(kept, true));
            }
            clauses.push(match self.below(10) {
                0..2 if sorted => self.foreach(),
                2..4 if sorted && self.subqueries > 0 => self.writing_call(),
                _ => self.write(sorted),
            });
        }
        clauses
    }

    pub(super) fn reading_again(&mut self) -> [Clause; 2] {
        let kept = self.some_variables(50);
        let (with, optional) = (self.passing_on(kept, false), self.percent(30));
        [with, self.match_clause(optional)]
    }

    pub(super) fn write(&mut self, sorted: bool) -> Clause {
        match (self.below(20), self.variable(&ENTITIES)) {
            (0..7, Some(target)) => Clause::Update(self.assignments(target, sorted)),
            (7, Some((target, _))) => {
                Clause::Update(vec![Update::RemoveProperty(target, self.pick(&KEYS).0)])
            }
            (8, Some((node, Kind::Node))) => {
                Clause::Update(vec![Update::RemoveLabel(node, self.label())])
            }
            (8..12, Some(entity)) => {
                let path = self.variable(&[Kind::Path]).filter(|_| self.percent(50));
                let target = path.unwrap_or(entity).0;
                self.scope.retain(|variable| variable.0 != target);
                Clause::Delete { detach: self.percent(70), target: Expr::Variable(target) }
            }
            (12..17, _) if sorted => self.merge(),
            (12..14, _) => {
                let path = self.new_path(0, true);
                Clause::Merge { path, on_create: Vec::new(), on_match: Vec::new() }
            }
            _ => {
                let hops = self.pick(&[0, 1, 1, 2]);
                Clause::Create(self.new_path(hops, false))
            }
        }
    }

    /// Unless `sorted`, each row does the same thing to its own target, so order cannot matter.
    pub(super) fn assignments(&mut self, target: (Variable, Kind), sorted: bool) -> Vec<Update> {
        let scope = if sorted { self.scope.clone() } else { vec![target] };
        let depth = if sorted { 2 } else { 1 };
        let count = self.pick(&[1, 1, 2, 3]);
        self.within(scope, |this| {
            let subqueries = if sorted { 0 } else { std::mem::take(&mut this.subqueries) };
            let updates = (0..count).map(|_| this.assignment(target, depth)).collect();
            this.subqueries += subqueries;
            updates
        })
    }

    fn assignment(&mut self, usual: (Variable, Kind), depth: usize) -> Update {
        let other = self.variable(&ENTITIES).filter(|_| self.percent(25));
        match (self.below(10), other.unwrap_or(usual)) {
            (0..2, (node, Kind::Node)) => Update::AddLabel(node, self.label()),
            (2, (target, _)) => {
                let entries = self.entries(depth);
                Update::Properties { target, entries, replace: self.percent(40) }
            }
            (_, (target, _)) => {
                let (key, kind) = self.pick(&KEYS);
                Update::Property(target, key, self.expression(kind, depth))
            }
        }
    }

    fn entries(&mut self, depth: usize) -> Vec<(Name, Expr)> {
        let mut keys = KEYS.to_vec();
        keys.retain(|_| self.percent(20));
        keys.into_iter().map(|(key, kind)| (key, self.expression(kind, depth))).collect()
    }

    fn merge(&mut self) -> Clause {
        let (known, hops) = (self.scope.len(), self.pick(&[0, 1, 1, 2]));
        let path = self.new_path(hops, true);
        let [on_create, on_match] = [(); 2].map(|()| match self.scope.get(known) {
            Some(&target) if self.shape.bool() => self.assignments(target, false),
            _ => Vec::new(),
        });
        Clause::Merge { path, on_create, on_match }
    }

    fn new_path(&mut self, hops: usize, merging: bool) -> PathPattern {
        let outer = self.scope.clone();
        let element = |this: &mut Self, kind: Kind, may_be_known: bool| {
            let known = this.within(outer.clone(), |this| this.variable(&[kind]));
            if let Some((node, _)) = known.filter(|_| may_be_known && this.percent(75)) {
                return Element::of(node);
            }
            let mut properties = this.within(outer.clone(), |this| this.entries(0));
            if merging {
                // NaN equals nothing, so each row would make its own node and miss the others.
                properties.retain(|property| property.0 != 'm');
                for (key, value) in properties.iter_mut().filter(|_| !outer.is_empty()) {
                    let kind = KEYS.iter().find(|other| other.0 == *key).expect("a known key").1;
                    *value = coalesce(value.clone(), this.literal(kind));
                }
            }
            let names = match kind {
                Kind::Node => (0..this.below(3)).map(|_| this.label()).collect(),
                _ => vec![this.known_type()],
            };
            let variable = this.percent(70).then(|| this.declare(kind));
            this.created.extend(variable);
            Element {
                variable,
                names: Names::All(names),
                properties,
                filter: None,
                ..Element::default()
            }
        };
        let start = element(self, Kind::Node, hops > 0);
        let hops = (0..hops).map(|_| {
            let direction = match self.direction() {
                Direction::Either if !merging => Direction::Right,
                direction => direction,
            };
            let edge = element(self, Kind::Edge, false);
            Hop { edge, direction, length: None, node: element(self, Kind::Node, true) }
        });
        PathPattern { start, hops: hops.collect(), ..PathPattern::default() }
    }

    fn foreach(&mut self) -> Clause {
        let (list, kind) = self.list(1);
        self.within(self.scope.clone(), |this| {
            let element = this.declare(kind);
            let mut body = vec![this.write(true)];
            if this.percent(40) {
                // MERGE may give several rows, in any order.
                let has_one_row = !matches!(body[0], Clause::Merge { .. });
                body.push(this.write(has_one_row));
            }
            Clause::Foreach(element, list, body)
        })
    }

    fn writing_call(&mut self) -> Clause {
        let imports = self.some_variables(75);
        let (clauses, columns) = self.nested(imports.clone(), |this| {
            let (mut clauses, mut columns) = (this.writing_clauses(), Vec::new());
            if this.percent(50) || matches!(clauses.last(), Some(Clause::Call { .. })) {
                let last = this.projection(true);
                columns = this.scope[..last.items.len()].to_vec();
                clauses.push(Clause::Return(last));
            }
            (clauses, columns)
        });
        self.scope.extend(columns);
        let imports = imports.into_iter().map(|import| import.0).collect();
        Clause::Call { imports, query: Query::of(clauses) }
    }
}
