//! WITH and RETURN.

use super::graph::KEYS;
use super::{Generator, Kind, Scope, Size};
use crate::tree::{Aggregate, Clause, Expr, Projection, Variable};

pub(super) type Item = (Variable, Expr, Kind);

impl Generator<'_> {
    /// Leaves its columns first in the scope. Those of a RETURN have new names.
    pub(super) fn projection(&mut self, returns: bool) -> Projection {
        let style = self.below(100);
        let (aggregates, distinct) = (style < 42, (40..68).contains(&style));
        let mut items = Vec::new();
        if !returns {
            let kept = self.some_variables(if aggregates || distinct { 35 } else { 80 });
            items.extend(kept.into_iter().map(|(name, kind)| (name, Expr::Variable(name), kind)));
        }
        let least = usize::from(items.is_empty() && !aggregates);
        for _ in 0..self.pick(&[0, 0, 1, 1, 2]).max(least) {
            let (value, kind) = self.any_expression();
            items.push((self.fresh(), value, kind));
        }
        for _ in 0..if aggregates { self.pick(&[1, 1, 1, 2, 3]) } else { 0 } {
            let (value, kind) = self.aggregate();
            items.push((self.fresh(), value, kind));
        }
        let mut projection = self.finish(items, distinct, returns && self.nesting == 0);
        if !returns && self.percent(25) {
            projection.filter = Some(self.condition(1));
        }
        projection
    }

    /// A RETURN of given columns.
    pub(super) fn returning(&mut self, columns: &Scope) -> Projection {
        let items = columns.iter().map(|&(name, kind)| (name, self.expression(kind, 1), kind));
        let (items, distinct) = (items.collect(), self.percent(25));
        self.finish(items, distinct, false)
    }

    /// A WITH that passes on the variables, and with `sorted` fixes the order of all rows.
    pub(super) fn passing_on(&mut self, mut kept: Scope, sorted: bool) -> Clause {
        let mut items: Vec<_> = kept.iter().map(|v| (v.0, Expr::Variable(v.0))).collect();
        if items.is_empty() {
            kept.push((self.fresh(), Kind::Int));
            items.push((kept[0].0, Expr::int(1)));
        }
        let keys = kept.iter().filter(|_| sorted);
        let order = keys.map(|key| (Expr::Variable(key.0), self.percent(30))).collect();
        self.enter(kept);
        Clause::With(Projection { items, order, ..Projection::default() })
    }

    /// The first rows by a property that may have an index.
    pub(super) fn top_k(&mut self) -> Vec<Clause> {
        let mut clauses = Vec::new();
        match self.below(10) {
            0 => clauses.push(self.passing_on(Scope::new(), false)),
            1 if self.size == Size::Tiny => clauses.push(self.multiplier()),
            _ => {}
        }
        let (mut scan, (subject, _)) = self.indexed_scan();
        let (key, kind) = self.pick(&KEYS);
        let sorted_by = Expr::Variable(subject).property(key);
        if let Clause::Match { filter, optional, .. } = &mut scan {
            *optional = self.percent(15);
            *filter = match self.below(4) {
                0 => Some(self.lookup(sorted_by.clone(), kind)),
                1 => Some(self.predicate(1)),
                _ => None,
            };
        }
        clauses.push(scan);
        if self.percent(30) {
            let optional = self.percent(50);
            clauses.push(self.match_clause(optional));
        }
        let mut last =
            Projection { limit: Some(self.pick(&[1, 2, 5, 40])), ..Projection::default() };
        last.skip = self.percent(20).then(|| self.pick(&[1, 30]));
        last.items.push((self.fresh(), self.any_expression().0));
        last.items.push((self.fresh(), sorted_by.clone()));
        last.distinct = self.percent(25);
        let is_named = last.distinct || self.percent(50);
        let first = if is_named { Expr::Variable(last.items[1].0) } else { sorted_by };
        last.order.push((first, self.percent(50)));
        if self.percent(40) {
            last.order.push((Expr::Variable(last.items[0].0), self.percent(50)));
        }
        clauses.push(Clause::Return(last));
        clauses
    }

    /// Adds ORDER BY, SKIP and LIMIT. Only the query's last clause may cut through a tie.
    pub(super) fn finish(&mut self, items: Vec<Item>, distinct: bool, is_last: bool) -> Projection {
        let columns: Scope = items.iter().map(|item| (item.0, item.2)).collect();
        let items = items.into_iter().map(|item| (item.0, item.1)).collect();
        let mut projection = Projection { distinct, items, ..Projection::default() };
        let cuts = self.percent(18);
        if self.percent(if cuts { 70 } else { 12 }) {
            let key = match !distinct && !projection.aggregates() && self.percent(50) {
                true => self.within(self.scope.clone(), |this| this.stored_value()).0,
                false => Expr::Variable(self.pick(&columns).0),
            };
            projection.order.push((key, self.percent(50)));
        }
        if (cuts && !is_last) || self.percent(8) {
            let keys = columns.iter().map(|column| (Expr::Variable(column.0), self.percent(30)));
            projection.order.extend(keys);
        }
        if cuts {
            projection.skip = self.percent(30).then(|| self.literals.usize(..4));
            let limits = [0, 1, 1, 2, 2, 3, 3, 5, 5, 10, 100, 1500];
            projection.limit = self.percent(85).then(|| self.pick(&limits));
        }
        self.enter(columns);
        projection
    }

    fn enter(&mut self, mut columns: Scope) {
        let hidden: Scope =
            self.imported.iter().filter(|v| !columns.contains(v)).copied().collect();
        columns.extend(hidden);
        self.scope = columns;
    }

    fn aggregate(&mut self) -> (Expr, Kind) {
        let share = self.pick(&[0.0, 0.25, 0.5, 0.75, 1.0]);
        let number = self.pick(&[Kind::Int, Kind::Number]);
        let (function, argument, kind) = match self.below(100) {
            0..30 => (Aggregate::Count, None, Kind::Int),
            30..55 => (Aggregate::Count, Some(self.any_expression().0), Kind::Int),
            55..67 => (Aggregate::Sum, Some(self.expression(number, 1)), number),
            67..72 => (Aggregate::Avg, Some(self.expression(number, 1)), Kind::Int),
            72..84 => {
                let (argument, kind) = self.any_expression();
                (self.pick(&[Aggregate::Min, Aggregate::Max]), Some(argument), kind)
            }
            84..94 => {
                let (list, element) = self.list_kind();
                let function =
                    if self.percent(15) { Aggregate::CollectInOrder } else { Aggregate::Collect };
                (function, Some(self.expression(element, 1)), list)
            }
            94..96 => (Aggregate::PercentileDisc(share), Some(self.expression(number, 1)), number),
            _ => {
                let inexact =
                    [Aggregate::PercentileCont(share), Aggregate::StDev, Aggregate::StDevP];
                (self.pick(&inexact), Some(self.expression(number, 1)), Kind::Int)
            }
        };
        let distinct = argument.is_some() && self.percent(35);
        (Expr::Aggregate { function, distinct, argument: argument.map(Box::new) }, kind)
    }
}
