//! MERGE on many rows, whose keys repeat and whose updates may change what later rows look for.

use super::parts::matching;
use super::{Generator, Kind, Size};
use crate::graph::Name;
use crate::tree::*;
use crate::value::Value;

impl Generator<'_> {
    pub(super) fn batched_merge(&mut self) -> Vec<Clause> {
        let mut clauses = Vec::new();
        let hub = self.percent(50).then(|| {
            let (hub, path) = self.root();
            let mut with = self.passing(self.scope_items(), false);
            with.order.push((Expr::Variable(hub), self.percent(50)));
            with.limit = Some(self.pick(&[1, 1, 2]));
            clauses.extend([matching(vec![path], None), Clause::With(with)]);
            hub
        });
        let last = if self.size == Size::Tiny { self.pick(&[3, 12, 40, 80]) } else { 20 };
        let range = Expr::Apply(Operator::Function("range"), vec![Expr::int(0), Expr::int(last)]);
        let counter = self.declare(Kind::Int);
        clauses.push(Clause::Unwind(range, counter));

        let (node, mut element) = (self.declare(Kind::Node), Element::default());
        element.variable = Some(node);
        element.names =
            Names::All((0..self.pick(&[0, 1, 1, 1, 2])).map(|_| self.label()).collect());
        element.properties = self.merge_keys(counter);
        let mut target = (node, Kind::Node);
        let mut path = PathPattern { start: element.clone(), ..PathPattern::default() };
        if let Some(hub) = hub {
            let mut edge =
                Element { names: Names::All(vec![self.known_type()]), ..Element::default() };
            if self.percent(40) {
                // Parallel relationships that only their keys tell apart.
                self.scope.pop();
                target = (self.declare(Kind::Edge), Kind::Edge);
                (edge.variable, edge.properties) = (Some(target.0), element.properties);
                element = Element::of(hub);
            }
            let hops = vec![Hop { edge, direction: self.direction(), length: None, node: element }];
            path = PathPattern { start: Element::of(hub), hops, ..PathPattern::default() };
        }
        let [on_create, on_match] = [(); 2].map(|()| match self.percent(40) {
            true => self.assignments(target, false),
            false => Vec::new(),
        });
        clauses.push(Clause::Merge { path, on_create, on_match });
        if self.percent(20) {
            clauses.extend(self.reading_again());
        }
        clauses.push(if self.percent(50) { self.everything() } else { self.summary() });
        clauses
    }

    fn merge_keys(&mut self, counter: Variable) -> Vec<(Name, Expr)> {
        let residue = |modulus| Expr::Variable(counter).infix("%", Expr::int(modulus));
        let value = residue(self.pick(&[2, 5, 17, 100]));
        let mut keys = vec![match self.below(10) {
            // The stored 1.0 is a match for 1.
            0 => ('f', value),
            1 => ('f', value.infix("/", Expr::Literal(Value::Float(2.0)))),
            2 => ('l', Expr::Apply(Operator::List, vec![value])),
            _ => (self.pick(&['i', 'u']), value),
        }];
        if self.percent(25) {
            keys.push(('k', residue(3)));
        }
        keys
    }
}
