//! WITH and RETURN, spelled out as aggregation, projection, sorting, paging and filtering.

use grammar::ast::{self, ExprKind, LiteralValue};
use hashbrown::HashSet;

use super::aggregate::{Aggregates, Key};
use super::scope::{Dropped, Frame, Variable};
use super::syntax::{as_variable, contains_aggregate};
use super::typing::Typed;
use super::{BindError, Binder, Result};
use crate::query::ir::{Clause, Expr, Slot, SlotSet, SortKey};
use crate::value::Types;

#[derive(Clone, Copy)]
pub(super) struct Column<'a> {
    pub name: &'a str,
    pub variable: Variable,
}

/// What a map projection without an alias is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    ByText,
    /// `n {.key}` is called `n`.
    BySubject,
}

impl Naming {
    /// `None` for an item that only its text can name.
    pub fn given_name(self, item: &ast::ProjectionItem) -> Option<&str> {
        match (&item.alias, &item.expression.kind) {
            (Some(alias), _) => Some(&alias.text),
            (None, ExprKind::MapProjection { subject, .. }) if self == Self::BySubject => {
                as_variable(subject)
            }
            _ => as_variable(&item.expression),
        }
    }

    pub fn names_all(self, projection: &ast::Projection) -> bool {
        projection.items.iter().all(|item| self.given_name(item).is_some())
    }
}

pub(super) fn frame_of<'a>(columns: &[Column<'a>]) -> Frame<'a> {
    Frame::of(columns.iter().map(|column| (column.name, column.variable)))
}

impl<'a> Binder<'a> {
    /// Appends the projection's clauses, and leaves only its columns in the top frame.
    pub(super) fn projection(
        &mut self,
        projection: &'a ast::Projection,
        filter: Option<&'a ast::Expr>,
        naming: Naming,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let aggregates = projection.items.iter().any(|item| contains_aggregate(&item.expression));
        let groups = aggregates || projection.group_by.is_some();
        // ORDER BY is compared with the items, so the plan depends on the literals in both.
        let compares = groups || projection.distinct;
        let mut columns = self.pinning_literals(compares, |binder| {
            binder.items(projection, groups, naming, clauses)
        })?;
        if compares {
            let mut kept: SlotSet = columns.iter().map(|column| column.variable.slot).collect();
            if projection.distinct {
                clauses.push(Clause::Distinct(kept.iter().collect()));
            } else {
                kept.extend(self.aggregation.keys.iter().map(|key| key.variable.slot));
            }
            for column in columns.iter_mut().filter(|_| groups) {
                column.variable.first_node.take_if(|node| !kept.contains(*node));
            }
            let fate = if groups { Dropped::Gone } else { Dropped::Tolerated };
            self.scope.top.narrowed = Some((kept, fate));
        }
        if !projection.order_by.is_empty() {
            let keys = self.in_frame(frame_of(&columns), |binder| {
                binder.pinning_literals(compares, |binder| {
                    binder.sort_keys(&projection.order_by, groups)
                })
            })?;
            clauses.push(Clause::Sort(keys));
        }
        if let Some(skip) = &projection.skip {
            clauses.push(Clause::Skip(self.row_count("SKIP", skip)?));
        }
        if let Some(limit) = &projection.limit {
            clauses.push(Clause::Limit(self.row_count("LIMIT", limit)?));
        }
        if let Some(filter) = filter {
            let place = if groups { Aggregates::Recalled } else { Aggregates::Forbidden };
            let filter = self.in_frame(frame_of(&columns), |binder| {
                binder.after_grouping(place, filter, Self::condition)
            })?;
            clauses.push(Clause::Filter(filter));
        }
        self.aggregation = Default::default();
        self.scope.top = frame_of(&columns);
        Ok(columns)
    }

    fn items(
        &mut self,
        projection: &'a ast::Projection,
        groups: bool,
        naming: Naming,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let items = &projection.items;
        let names: Vec<_> = items.iter().map(|item| self.column_name(item, naming)).collect();
        let mut columns = self.star_columns(projection.star, &names)?;
        let mut variables = vec![None; items.len()];
        let mut computed = Vec::new();
        let mut keys = Vec::new();

        // Keys come first, because an aggregating item may read any of them.
        for (written, position) in self.keys_of(projection, groups)? {
            let first_mention = self.mentions.len();
            let key = match position {
                Some(at) => {
                    *variables[at].insert(self.item(&items[at], names[at], &mut computed)?)
                }
                None => self.in_slot(written, "", &mut computed)?,
            };
            keys.push(Key { written, variable: key, mentions: first_mention..self.mentions.len() });
        }
        if projection.group_by.is_some() {
            let named: SlotSet = keys.iter().map(|key| key.variable.slot).collect();
            if let Some(other) = columns.iter().find(|it| !named.contains(it.variable.slot)) {
                return Err(BindError::AmbiguousAggregation(other.name.into()));
            }
        }
        if groups {
            let key_variables = columns.iter().map(|column| column.variable);
            let key_variables = key_variables.chain(keys.iter().map(|key| key.variable));
            let kept: SlotSet = key_variables.map(|variable| variable.slot).collect();
            let mut grouping = std::mem::take(&mut computed);
            let fresh: SlotSet = grouping.iter().map(|&(slot, _)| slot).collect();
            let carried = kept.iter().filter(|&slot| !fresh.contains(slot));
            grouping.extend(carried.map(|slot| (slot, Expr::Variable(slot))));

            self.scope.top.narrowed = Some((kept, Dropped::Ambiguous));
            self.aggregation.keys = keys;
            self.aggregation.line_number = self.line_number.take();
            for ((item, name), variable) in items.iter().zip(&names).zip(&mut variables) {
                if variable.is_none() {
                    self.aggregation.beside_aggregate = contains_aggregate(&item.expression);
                    *variable = Some(self.with_aggregates(Aggregates::Computed, |binder| {
                        binder.item(item, name, &mut computed)
                    })?);
                }
            }
            let aggregates = self.aggregation.aggregates();
            clauses.push(Clause::Aggregate { keys: grouping, aggregates });
        } else if projection.distinct {
            self.aggregation.keys = keys;
        }
        if !computed.is_empty() {
            clauses.push(Clause::Project(computed));
        }
        for (name, variable) in names.into_iter().zip(variables.into_iter().flatten()) {
            columns.push(Column { name, variable });
        }
        if projection.star {
            columns.sort_by_key(|column| column.name);
        }
        Ok(columns)
    }

    /// The grouping keys, or all the items if there is no grouping. Each comes with its position
    /// among the items, if it is one of them.
    fn keys_of(
        &mut self,
        projection: &'a ast::Projection,
        groups: bool,
    ) -> Result<Vec<(&'a ast::Expr, Option<usize>)>> {
        let items = &projection.items;
        let Some(written) = &projection.group_by else {
            let all = items.iter().enumerate().map(|(at, item)| (&item.expression, Some(at)));
            return Ok(all.filter(|(key, _)| !groups || !contains_aggregate(key)).collect());
        };
        self.spend(written.len() * items.len())?;
        let resolved = written.iter().map(|key| {
            let is_alias = |item: &ast::ProjectionItem| {
                item.alias.as_ref().is_some_and(|alias| as_variable(key) == Some(&alias.text))
            };
            match items.iter().position(is_alias) {
                Some(at) => (&items[at].expression, Some(at)),
                None => (key, None),
            }
        });
        Ok(resolved.collect())
    }

    /// What `*` stands for: the variables in scope whose names no item takes.
    fn star_columns(&mut self, star: bool, taken: &[&'a str]) -> Result<Vec<Column<'a>>> {
        let mut names = HashSet::with_capacity(taken.len());
        if !taken.iter().all(|&name| names.insert(name)) {
            return Err(BindError::DuplicateColumn);
        }
        if !star {
            return Ok(Vec::new());
        }
        let count = self.scope.top.variables().len();
        self.spend(count)?;
        let unnamed = self.scope.top.variables().filter(|(name, _)| !names.contains(name));
        Ok(unnamed.map(|(name, variable)| Column { name, variable }).collect())
    }

    fn column_name(&self, item: &'a ast::ProjectionItem, naming: Naming) -> &'a str {
        naming.given_name(item).unwrap_or_else(|| item.span.text(self.text))
    }

    fn item(
        &mut self,
        item: &'a ast::ProjectionItem,
        name: &str,
        computed: &mut Vec<(Slot, Expr)>,
    ) -> Result<Variable> {
        // Without an alias the text is the column's name.
        self.pinning_literals(item.alias.is_none(), |binder| {
            binder.in_slot(&item.expression, name, computed)
        })
    }

    /// Binds an expression. Unless its value is in a slot already, adds it to `computed`.
    pub(super) fn in_slot(
        &mut self,
        written: &'a ast::Expr,
        name: &str,
        computed: &mut Vec<(Slot, Expr)>,
    ) -> Result<Variable> {
        if let Some(variable) = as_variable(written)
            && self.named_float(written).is_none()
        {
            return self.resolve(variable);
        }
        let Typed { expr, kind } = self.expression(written)?;
        if let Expr::Variable(slot) = expr {
            if self.variables[slot.index()].is_empty() {
                self.variables[slot.index()] = name.into();
            }
            return Ok(Variable::new(slot, kind));
        }
        let slot = self.new_slot(name);
        computed.push((slot, expr));
        Ok(Variable::new(slot, kind))
    }

    fn sort_keys(&mut self, order: &'a [ast::SortItem], groups: bool) -> Result<Vec<SortKey>> {
        let keys = order.iter().map(|ast::SortItem { expression, descending }| {
            if !groups && contains_aggregate(expression) {
                return Err(BindError::AggregateOnlyInOrder);
            }
            let value = self.after_grouping(Aggregates::Recalled, expression, Self::value)?;
            Ok(SortKey { value, descending: *descending })
        });
        keys.collect()
    }

    fn after_grouping(
        &mut self,
        place: Aggregates,
        expr: &'a ast::Expr,
        bind: fn(&mut Self, &'a ast::Expr) -> Result<Expr>,
    ) -> Result<Expr> {
        self.aggregation.beside_aggregate = contains_aggregate(expr);
        self.with_aggregates(place, |binder| bind(binder, expr))
    }

    /// The operand of SKIP or LIMIT, which is evaluated without a row.
    fn row_count(&mut self, clause: &'static str, count: &'a ast::Expr) -> Result<Expr> {
        let bound = self.apart(|binder| {
            binder.in_frame(Frame::default().opaque(), |binder| binder.expression(count))
        });
        let bound = bound.map_err(|error| match error {
            BindError::UndefinedVariable(_) => BindError::InvalidRowCount(clause),
            other => other,
        })?;
        let is_invalid = match &count.kind {
            ExprKind::Null => true,
            ExprKind::Literal(literal) => matches!(literal.value, LiteralValue::Integer(..0)),
            _ => false,
        };
        if is_invalid || !bound.kind.may_be(Types::INT) {
            return Err(BindError::InvalidRowCount(clause));
        }
        Ok(bound.expr)
    }
}
