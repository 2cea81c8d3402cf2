//! Subqueries and patterns that mean "once for each row", and that the planner runs less often.

use super::parts::{aggregate, matching};
use super::{Generator, Kind};
use crate::tree::*;

impl Generator<'_> {
    /// A subquery that finds nodes by each row's key and writes, perhaps what it looks for.
    pub(super) fn keyed_writes(&mut self) -> Vec<Clause> {
        let keys = (0..self.pick(&[2, 3, 6])).map(|_| Expr::int(self.literals.i64(0..4))).collect();
        let key = self.declare(Kind::Int);
        let body = self.nested(self.scope.clone(), |this| {
            let (paths, nodes) = if this.percent(70) {
                let (node, path) = this.root();
                (vec![path], vec![node])
            } else {
                this.new_tree(1)
            };
            let mut clauses = vec![matching(paths, Some(this.has_key(nodes[0])))];
            if this.percent(50) {
                let update = Update::Property(nodes[0], this.integer_key(), Expr::Variable(key));
                clauses.push(Clause::Update(vec![update]));
            }
            if clauses.len() == 1 || this.percent(60) {
                clauses.push(this.write(false));
            }
            clauses
        });
        let call = Clause::Call { imports: vec![key], query: Query::of(body) };
        vec![Clause::Unwind(Expr::Apply(Operator::List, keys), key), call, self.everything()]
    }

    /// An aggregate over the nodes that compare in some way with each row's, or over all.
    pub(super) fn aggregate_of_peers(&mut self) -> Vec<Clause> {
        let (node, path) = self.root();
        let (query, column) = self.nested(self.scope.clone(), |this| {
            let (peer, path) = this.root();
            let value = this.integer_of(peer);
            let comparison = this.pick(&["=", "<", ">="]);
            let test = value.clone().infix(comparison, this.integer_of(node));
            let filter = this.percent(80).then_some(test);
            let function = this.pick(&[Aggregate::Min, Aggregate::Max, Aggregate::Sum]);
            let column = this.fresh();
            let items = vec![(column, aggregate(function, false, Some(value)))];
            let last = Clause::Return(Projection { items, ..Projection::default() });
            (Query::of(vec![matching(vec![path], filter), last]), column)
        });
        self.scope.push((column, Kind::Int));
        let call = Clause::Call { imports: vec![node], query };
        vec![matching(vec![path], None), call, self.everything()]
    }

    /// Two hops between the nodes of each row.
    pub(super) fn pattern_between_pairs(&mut self) -> Vec<Clause> {
        let (paths, nodes) = self.new_tree(1);
        let [from, to] = self.two_of(&nodes);
        let (_, middle) = self.new_node();
        let mut path = self.link(from, middle);
        path.hops.push(self.hop_to(Element::of(to)));
        let between = Clause::Match { optional: true, paths: vec![path], filter: None };
        vec![matching(paths, None), between, self.summary()]
    }
}
