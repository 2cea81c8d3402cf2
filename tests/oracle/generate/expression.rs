//! Expressions of a given kind. None of them can fail, on any row.

use super::graph::{KEYS, common_first, plain};
use super::{Generator, Kind};
use crate::tree::{Clause, Expr, Operator, Projection, Query, Subquery, Variable};
use crate::value::Value;

const ENTITIES: [Kind; 2] = [Kind::Node, Kind::Edge];
const COMPARISONS: [&str; 8] = ["=", "=", "<>", "<", "<=", ">", ">=", ">="];

impl Generator<'_> {
    /// Something to return or to group by.
    pub(super) fn any_expression(&mut self) -> (Expr, Kind) {
        match (self.below(100), self.some_variables(100)) {
            (0..50, variables) if !variables.is_empty() => {
                let (variable, kind) = self.pick(&variables);
                (Expr::Variable(variable), kind)
            }
            (0..72, _) => self.stored_value(),
            (72..80, _) => {
                let kind = self.list_kind().0;
                (self.expression(kind, 2), kind)
            }
            _ => {
                let kinds =
                    [Kind::Int, Kind::Int, Kind::Bool, Kind::Number, Kind::Mixed, Kind::Text];
                let kind = self.pick(&kinds);
                (self.expression(kind, 2), kind)
            }
        }
    }

    /// A property, if there is an entity to have one.
    pub(super) fn stored_value(&mut self) -> (Expr, Kind) {
        let (key, kind) = self.pick(&KEYS);
        match self.variable(&ENTITIES) {
            Some((entity, _)) => (Expr::Variable(entity).property(key), kind),
            None => (self.leaf(Kind::Int).infix("+", self.literal(Kind::Int)), Kind::Int),
        }
    }

    /// A kind of list that the scope can fill, and the kind of its elements.
    pub(super) fn list_kind(&mut self) -> (Kind, Kind) {
        let (list, element) = self.pick(&Kind::LISTS);
        let lacking =
            ENTITIES.contains(&element) && self.variable(&[list, element, Kind::Path]).is_none();
        if lacking { Kind::LISTS[0] } else { (list, element) }
    }

    /// A list, and the kind of its elements.
    pub(super) fn list(&mut self, depth: usize) -> (Expr, Kind) {
        let (list, element) = self.list_kind();
        (self.expression(list, depth), element)
    }

    pub(super) fn expression(&mut self, kind: Kind, depth: usize) -> Expr {
        if depth == 0 || self.percent(35) {
            return self.leaf(kind);
        }
        let depth = depth - 1;
        if let Some(&(_, element)) = Kind::LISTS.iter().find(|list| list.0 == kind) {
            // A list of integers may be stored, and so holds no null.
            return if kind == Kind::Ints {
                self.integers(depth)
            } else {
                self.list_of(element, depth)
            };
        }
        match (kind, self.below(10)) {
            (Kind::Bool, _) => self.predicate(depth),
            (_, 0) => {
                let test = self.predicate(depth);
                let parts = vec![test, self.expression(kind, depth), self.expression(kind, depth)];
                Expr::Apply(Operator::Case, parts)
            }
            (_, 1) => coalesce(self.expression(kind, depth), self.expression(kind, depth)),
            (Kind::Int, _) => self.integer(depth),
            (Kind::Number, 2) => {
                self.expression(kind, depth).infix("/", Expr::Literal(Value::Float(2.0)))
            }
            (Kind::Number, _) => {
                let kinds = self.pick(&[[kind, kind], [kind, Kind::Int], [Kind::Int, kind]]);
                let [left, right] = kinds.map(|kind| self.expression(kind, depth));
                left.infix(self.pick(&["+", "-", "*"]), right)
            }
            (Kind::Text, 2..5) => self.leaf(kind).infix("+", self.leaf(kind)),
            (Kind::Text, _) => self.applied("type", &[Kind::Edge], kind),
            (Kind::Mixed, _) => {
                let kind = self.pick(&Kind::STORED);
                self.expression(kind, depth)
            }
            (Kind::Node, 2..5) => {
                let end = self.pick(&["startNode", "endNode"]);
                self.applied(end, &[Kind::Edge], kind)
            }
            (Kind::Node, 5) => self.applied("last", &[Kind::Nodes], kind),
            (Kind::Edge, 2..5) => self.applied("head", &[Kind::Edges], kind),
            _ => self.leaf(kind),
        }
    }

    /// A whole WHERE. Only there is a bare pattern a truth value.
    pub(super) fn condition(&mut self, depth: usize) -> Expr {
        let from = self.variable(&[Kind::Node]).filter(|_| self.subqueries > 0 && self.percent(20));
        let Some((from, _)) = from else { return self.predicate(depth) };
        let only = self.nested(self.scope.clone(), |this| this.single_path(from, false));
        let pattern = Expr::Subquery(Subquery::Pattern, Query::of(vec![only]));
        match self.below(4) {
            0 => pattern,
            1 => pattern.under(Operator::Not),
            _ => self.predicate(0).infix(self.pick(&["AND", "OR"]), pattern),
        }
    }

    pub(super) fn predicate(&mut self, depth: usize) -> Expr {
        let subjects = [Kind::Node, Kind::Edge, Kind::Path, Kind::Edges];
        match (self.below(100), self.variable(&subjects)) {
            (0..25, _) if depth > 0 => {
                let connective = self.pick(&["AND", "AND", "AND", "OR", "OR", "XOR"]);
                self.predicate(depth - 1).infix(connective, self.predicate(depth - 1))
            }
            (25..30, _) if depth > 0 => self.predicate(depth - 1).under(Operator::Not),
            (30..48, _) if depth > 0 && self.subqueries > 0 => {
                let exists = Expr::Subquery(Subquery::Exists, self.counted_query());
                if self.percent(35) { exists.under(Operator::Not) } else { exists }
            }
            (48..52, _) if depth > 0 => {
                let (list, element) = self.list(depth - 1);
                self.quantified(list, element)
            }
            (52..64, _) => {
                let kind =
                    self.pick(&[Kind::Int, Kind::Int, Kind::Number, Kind::Mixed, Kind::Text]);
                let left = self.expression(kind, depth);
                left.infix(self.pick(&COMPARISONS), self.expression(kind, depth))
            }
            (_, Some((subject, kind))) => self.test_of(subject, kind),
            (_, None) => {
                let subject = self.leaf(Kind::Int);
                self.lookup(subject, Kind::Int)
            }
        }
    }

    /// A test of an entity, a path or a list of relationships.
    pub(super) fn test_of(&mut self, variable: Variable, kind: Kind) -> Expr {
        let subject = Expr::Variable(variable);
        match (kind, self.below(20)) {
            (Kind::Path, 0..6) => self.quantified(subject.call("nodes"), Kind::Node),
            (Kind::Path, 6..12) => self.quantified(subject.call("relationships"), Kind::Edge),
            (Kind::Edges, 0..14) => self.quantified(subject, Kind::Edge),
            (Kind::Path | Kind::Edges, _) => {
                let length = subject.call(if kind == Kind::Path { "length" } else { "size" });
                length.infix(self.pick(&COMPARISONS), self.leaf(Kind::Int))
            }
            (_, 0..2) => subject.under(Operator::Has(self.names(kind))),
            (_, 2..4) => subject.infix(self.pick(&["=", "<>", "<>"]), self.leaf(kind)),
            (_, 4..8) => self.lookup(subject.call("id"), Kind::Int),
            (_, 8) => subject.under(Operator::IsNotNull),
            _ => {
                let (key, kind) = self.pick(&KEYS);
                self.lookup(subject.property(key), kind)
            }
        }
    }

    /// A test of the sort that an index or a hash table can answer.
    pub(super) fn lookup(&mut self, subject: Expr, kind: Kind) -> Expr {
        let operand = |this: &mut Self| match this.below(10) {
            0 => this.leaf(Kind::Mixed),
            1..4 => this.leaf(kind),
            _ => this.literal(kind),
        };
        match (kind, self.below(20)) {
            (_, 0) => subject.under(Operator::IsNull),
            (_, 1) => subject.under(Operator::IsNotNull),
            (Kind::Ints, 2..6 | 15..) => self.leaf(Kind::Int).infix("IN", subject),
            (Kind::Text | Kind::Mixed, 2..6) => {
                let test = self.pick(&["STARTS WITH", "STARTS WITH", "ENDS WITH", "CONTAINS"]);
                subject.infix(test, self.leaf(Kind::Text))
            }
            (_, 6..8) => {
                // A long list is searched by hashing.
                let items = (0..self.pick(&[0, 2, 3, 14])).map(|_| self.literal(kind)).collect();
                subject.infix("IN", Expr::Apply(Operator::List, items))
            }
            (_, 8) => subject.infix("IN", self.leaf(Kind::Ints)),
            (_, 9..11) => {
                let low = subject.clone().infix(self.pick(&[">", ">="]), operand(self));
                low.infix("AND", subject.infix(self.pick(&["<", "<="]), operand(self)))
            }
            (_, 11) => {
                subject.clone().infix("=", operand(self)).infix("OR", self.lookup(subject, kind))
            }
            (_, 12) => {
                let [first, second, third] = [(); 3].map(|()| match self.percent(15) {
                    true => operand(self).under(Operator::IsNull),
                    false => subject.clone().infix(self.pick(&COMPARISONS), operand(self)),
                });
                first.infix("AND", second).infix(self.pick(&["AND", "OR", "OR"]), third)
            }
            (_, 13..15) => operand(self).infix(self.pick(&COMPARISONS), subject),
            _ => subject.infix(self.pick(&COMPARISONS), operand(self)),
        }
    }

    pub(super) fn literal(&mut self, kind: Kind) -> Expr {
        let kind = match kind {
            Kind::Mixed => common_first(&mut self.shape, &Kind::STORED),
            Kind::Number => self.pick(&[Kind::Number, Kind::Number, Kind::Int]),
            Kind::Int | Kind::Text | Kind::Bool | Kind::Ints => kind,
            _ => return Expr::Literal(Value::Null),
        };
        let value = match self.below(40) {
            0 => Value::Null,
            1..4 if kind == Kind::Int => Value::Int(self.literals.i64(0..200)),
            _ => plain(&mut self.literals, kind),
        };
        if self.percent(80) {
            return Expr::Literal(value);
        }
        self.parameters.push(value);
        Expr::Parameter(self.parameters.len() - 1)
    }

    pub(super) fn leaf(&mut self, kind: Kind) -> Expr {
        let keys: Vec<_> = KEYS.iter().filter(|key| key.1 == kind).map(|key| key.0).collect();
        let (roll, own, entity) =
            (self.below(10), self.variable(&[kind]), self.variable(&ENTITIES));
        match (kind, own, entity) {
            (_, Some((own, _)), _) if roll < 5 || keys.is_empty() => Expr::Variable(own),
            (_, _, Some((entity, _))) if roll < 8 && !keys.is_empty() => {
                Expr::Variable(entity).property(self.pick(&keys))
            }
            (Kind::Nodes | Kind::Edges, ..) => match self.variable(&[Kind::Path]) {
                Some((path, _)) if kind == Kind::Nodes => Expr::Variable(path).call("nodes"),
                Some((path, _)) => Expr::Variable(path).call("relationships"),
                None if kind == Kind::Nodes => self.listed(Kind::Node, 0),
                None => self.listed(Kind::Edge, 0),
            },
            (Kind::Mixeds, ..) => self.listed(Kind::Mixed, 0),
            _ => self.literal(kind),
        }
    }

    /// A function of some variable, or without one a leaf of the function's kind.
    fn applied(&mut self, function: &'static str, takes: &[Kind], gives: Kind) -> Expr {
        match self.variable(takes) {
            Some((argument, _)) => Expr::Variable(argument).call(function),
            None => self.leaf(gives),
        }
    }

    fn integer(&mut self, depth: usize) -> Expr {
        let operand = |this: &mut Self| this.expression(Kind::Int, depth);
        match self.below(20) {
            0..5 if self.subqueries > 0 => Expr::Subquery(Subquery::Count, self.counted_query()),
            0..8 => operand(self).infix(self.pick(&["+", "-", "*"]), operand(self)),
            8..10 => operand(self).infix(self.pick(&["/", "%"]), Expr::int(self.pick(&[2, 3]))),
            10 => {
                let divisor = self.leaf(Kind::Int);
                let guard = divisor.clone().infix("<>", Expr::int(0));
                let quotient = operand(self).infix("/", divisor);
                Expr::Apply(Operator::Case, vec![guard, quotient, Expr::int(0)])
            }
            11 => operand(self).call("abs"),
            12..14 => self.applied("id", &ENTITIES, Kind::Int),
            14..16 => self.list(depth).0.call("size"),
            _ => self.applied("length", &[Kind::Path, Kind::SomePath], Kind::Int),
        }
    }

    fn integers(&mut self, depth: usize) -> Expr {
        let (list, element) = (self.list_of(Kind::Int, depth), self.fresh());
        let present = Expr::Variable(element).under(Operator::IsNotNull);
        Expr::Comprehension(element, Box::new([list, present, Expr::Variable(element)]))
    }

    fn list_of(&mut self, kind: Kind, depth: usize) -> Expr {
        match self.below(10) {
            0..5 if self.subqueries > 0 => self.collected(kind),
            0..7 => {
                let (list, element_kind) = self.list(depth);
                self.within(self.scope.clone(), |this| {
                    let element = this.declare(element_kind);
                    let parts = [list, this.predicate(depth), this.expression(kind, depth)];
                    Expr::Comprehension(element, Box::new(parts))
                })
            }
            _ => self.listed(kind, depth),
        }
    }

    fn listed(&mut self, kind: Kind, depth: usize) -> Expr {
        let items = (0..=self.below(3)).map(|_| self.expression(kind, depth));
        Expr::Apply(Operator::List, items.collect())
    }

    fn quantified(&mut self, list: Expr, kind: Kind) -> Expr {
        let quantifier = self.pick(&["all", "all", "all", "none", "none", "any", "single"]);
        let scope = if self.percent(30) { self.scope.clone() } else { Vec::new() };
        self.within(scope, |this| {
            let element = this.declare(kind);
            let test = match ENTITIES.contains(&kind) {
                true => this.test_of(element, kind),
                false => this.lookup(Expr::Variable(element), kind),
            };
            Expr::Quantified(quantifier, element, Box::new([list, test]))
        })
    }

    /// A subquery whose columns go unread.
    pub(super) fn counted_query(&mut self) -> Query {
        self.nested(self.scope.clone(), |this| {
            if this.percent(8) {
                return this.union().0;
            }
            let mut clauses = this.reading_clauses();
            if clauses.len() > 1 || this.percent(25) {
                clauses.push(Clause::Return(this.projection(true)));
            }
            Query::of(clauses)
        })
    }

    fn collected(&mut self, kind: Kind) -> Expr {
        let column = self.fresh();
        self.nested(self.scope.clone(), |this| match this.variable(&[Kind::Node]) {
            Some((from, _)) if this.percent(50) => {
                let path = this.single_path(from, true);
                let items = vec![(column, this.expression(kind, 0))];
                let last = Clause::Return(Projection { items, ..Projection::default() });
                Expr::Subquery(Subquery::PatternComprehension, Query::of(vec![path, last]))
            }
            _ => {
                let mut clauses = this.reading_clauses();
                let last = this.returning(&vec![(column, kind)]);
                let form = if last.order.is_empty() {
                    Subquery::Collect
                } else {
                    Subquery::CollectInOrder
                };
                clauses.push(Clause::Return(last));
                Expr::Subquery(form, Query::of(clauses))
            }
        })
    }
}

pub fn coalesce(first: Expr, second: Expr) -> Expr {
    Expr::Apply(Operator::Function("coalesce"), vec![first, second])
}
