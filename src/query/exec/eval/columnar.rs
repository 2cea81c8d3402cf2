//! An expression on many rows.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::quantifier::is_columnar;
use super::row::{Evaluated, arithmetic};
use super::{ColumnView, Rows, kernels, temporal};
use crate::graph::{EntityKind, Gathered, PropertyColumn};
use crate::query::exec::column::{Column, Numbers};
use crate::query::exec::{Batch, Reader};
use crate::query::functions::{self, Callee, Intrinsic};
use crate::query::ir::{Arithmetic, Expr};
use crate::value::{List, Map, Value};

/// The loops over borrowed strings do not look at the budget, so more text than this in one batch
/// takes the general path, which charges each value.
const MAX_BORROWED_BYTES: usize = 1 << 20;

impl Reader<'_> {
    pub(in crate::query::exec) fn column(&self, expr: &Expr, batch: &Batch) -> Evaluated<Column> {
        self.evaluate(expr, batch.into()).map(ColumnView::into_column)
    }

    pub(in crate::query::exec) fn evaluate<'a>(
        &'a self,
        expr: &'a Expr,
        rows: Rows<'a>,
    ) -> Evaluated<ColumnView<'a>> {
        match rows.len() {
            0 => return Ok(Column::NULL.into()),
            1 => return Ok(Column::Const(self.value(expr, rows.row(0))?).into()),
            many => self.spend(many / 4)?,
        }
        if let Some(fields) = self.csv_fields(expr, rows)? {
            return Ok(fields);
        }
        let column = match expr {
            Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..) => {
                Column::Const(self.value(expr, rows.row(0))?)
            }
            Expr::Variable(slot) => match (rows.batch.column(*slot), rows.picked) {
                (column, None) => return Ok(ColumnView::Column(Cow::Borrowed(column))),
                (column, Some(picked)) => column.gather(picked),
            },
            Expr::Property(base, key) => {
                return self.properties(&self.evaluate(base, rows)?, key, rows);
            }
            Expr::And(_)
            | Expr::Or(_)
            | Expr::Not(_)
            | Expr::IsNull(_)
            | Expr::Compare(..)
            | Expr::StringMatch(..)
            | Expr::In(..)
            | Expr::HasLabels(..) => Column::Bools(self.truths(expr, rows)?),
            Expr::Arithmetic(first, rest) => {
                return rest.iter().try_fold(
                    self.evaluate(first, rows)?,
                    |left, (operator, right)| {
                        self.combine(*operator, &left, &self.evaluate(right, rows)?, rows)
                            .map(ColumnView::from)
                    },
                );
            }
            Expr::Case { subject, arms, otherwise } => {
                self.cases(subject.as_deref(), arms, otherwise, rows)?
            }
            Expr::Coalesce(choices) => return self.first_present(choices, rows),
            Expr::Call(function, arguments) => self.calls(function, arguments, rows)?,
            Expr::List(items) => {
                let items = self.evaluate_all(items.iter(), rows)?;
                each(rows, |row| {
                    Ok(List::of(items.iter().map(|item| item.value(row).into_owned()))?.into())
                })?
            }
            Expr::Map(entries) => {
                let values = self.evaluate_all(entries.iter().map(|entry| &entry.1), rows)?;
                each(rows, |row| {
                    let values = values.iter().map(|value| value.value(row).into_owned());
                    Ok(Map::of(entries.iter().map(|entry| entry.0.clone()).zip(values))?.into())
                })?
            }
            Expr::Comprehension { element, list, filter, map } if !expr.is_volatile() => {
                self.comprehensions(*element, list, filter.as_deref(), map.as_deref(), rows)?
            }
            Expr::Quantified { quantifier, element, list, test } if is_columnar(list, test) => {
                Column::Bools(self.quantified_rows(*quantifier, (*element, list), test, rows)?)
            }
            // Other lists are made on the way, and all of them together might not fit in memory.
            Expr::Subscript(base, index)
                if base.as_variable().is_some() || base.call_of(Intrinsic::Labels).is_some() =>
            {
                self.subscripts(base, index, rows)?
            }
            Expr::Memo(memo) => self.remembered_for_rows(memo, rows)?,
            Expr::Subplan { kind, plan, reads, .. } => {
                self.subquery_of_rows(*kind, *plan, reads, rows)?
            }
            _ => each(rows, |row| self.value(expr, rows.row(row)))?,
        };
        Ok(column.into())
    }

    pub(in crate::query::exec) fn evaluate_all<'a>(
        &'a self,
        exprs: impl Iterator<Item = &'a Expr>,
        rows: Rows<'a>,
    ) -> Evaluated<SmallVec<[ColumnView<'a>; 2]>> {
        exprs.map(|expr| self.evaluate(expr, rows)).collect()
    }

    /// The column that holds a property of the entities, and their ids. `None` if they are
    /// something else, or if reading a deleted one is an error, which only the general path raises.
    pub(super) fn stored<'v>(
        &self,
        bases: &'v ColumnView,
        key: &str,
    ) -> Option<(Option<&PropertyColumn>, &'v [u32])> {
        let (kind, ids) = match bases.as_column()? {
            _ if self.after_deletes && self.run.options.strict => return None,
            Column::Nodes(ids) => (EntityKind::Node, ids),
            Column::Edges(ids) => (EntityKind::Edge, ids),
            _ => return None,
        };
        let key = self.graph.schema().key_id(key);
        Some((key.and_then(|key| self.graph.column(kind, key)), ids))
    }

    pub(super) fn properties(
        &self,
        bases: &ColumnView,
        key: &str,
        rows: Rows,
    ) -> Evaluated<ColumnView<'_>> {
        let context = self.context();
        if let Some((stored, ids)) = self.stored(bases, key) {
            let Some(stored) = stored else { return Ok(Column::NULL.into()) };
            if let Some(values) = self.gathered(stored, ids)? {
                return Ok(values);
            }
        }
        match bases.as_column() {
            Some(Column::Const(base)) => {
                return Ok(Column::Const(functions::property(base, key, &context)?).into());
            }
            Some(Column::Temporals(tag, codes)) => {
                if let Some(components) = tag.components(&codes.values, key) {
                    return Ok(Column::Ints(codes.with_values(components)).into());
                }
            }
            _ => {}
        }
        Ok(each(rows, |row| functions::property(&bases.value(row), key, &context))?.into())
    }

    /// `None` if there is too much text.
    fn gathered<'g>(
        &self,
        stored: &'g PropertyColumn,
        ids: &[u32],
    ) -> Evaluated<Option<ColumnView<'g>>> {
        let first = stored.first_value(ids);
        let typed = match &first {
            None => Some(Column::NULL),
            Some(Value::Bool(_)) => stored.truths(ids).map(Column::Bools),
            Some(Value::Temporal(first)) => first.tag().and_then(|tag| {
                let (values, nulls) = stored.temporals(ids, tag)?;
                Some(Column::Temporals(tag, Numbers { values, nulls }))
            }),
            Some(_) => None,
        };
        if let Some(column) = typed {
            return Ok(Some(column.into()));
        }
        Ok(Some(match stored.gather_like(first.as_ref(), ids) {
            Gathered::Ints(values, nulls) => Column::Ints(Numbers { values, nulls }).into(),
            Gathered::Floats(values, nulls) => Column::Floats(Numbers { values, nulls }).into(),
            Gathered::Strings(texts) => {
                let bytes: usize = texts.iter().map(|text| text.map_or(0, str::len)).sum();
                if bytes > MAX_BORROWED_BYTES {
                    return Ok(None);
                }
                self.spend(bytes / 64)?;
                ColumnView::Strings(texts)
            }
            Gathered::Values(values) => Column::Values(values).into(),
        }))
    }

    fn combine(
        &self,
        operator: Arithmetic,
        left: &ColumnView,
        right: &ColumnView,
        rows: Rows,
    ) -> Evaluated<Column> {
        let context = &self.context();
        if let Some((left, right)) = left.as_constant().zip(right.as_constant()) {
            return arithmetic(operator, left.clone(), right, context).map(Column::Const);
        }
        match kernels::arithmetic(operator, left, right, rows.len()) {
            Some(column) => Ok(column),
            None => each(rows, |row| {
                arithmetic(operator, left.value(row).into_owned(), &right.value(row), context)
            }),
        }
    }

    fn calls(&self, function: &Callee, arguments: &[Expr], rows: Rows) -> Evaluated<Column> {
        if let Some(distances) = self.distances(function, arguments, rows)? {
            return Ok(distances);
        }
        if let Some(datetimes) = self.datetimes_from_epoch(function, arguments, rows)? {
            return Ok(datetimes);
        }
        let written = arguments;
        let arguments = self.evaluate_all(written.iter(), rows)?;
        if let (Some(intrinsic), [only]) = (function.intrinsic, &arguments[..])
            && let Some(column) =
                kernels::convert(intrinsic, only).or_else(|| temporal::convert(intrinsic, only))
        {
            return Ok(column);
        }
        if let [only] = &arguments[..]
            && let Some(column) = self.look_up(function, only)?
        {
            return Ok(column);
        }
        let mut values: Vec<Value> =
            arguments.iter().map(|view| view.value(0).into_owned()).collect();
        if function.deterministic && arguments.iter().all(|view| view.as_constant().is_some()) {
            return self.call_function(function, written, &values, rows.row(0)).map(Column::Const);
        }
        each(rows, |row| {
            for (value, view) in values.iter_mut().zip(&arguments) {
                if view.as_constant().is_none() {
                    *value = view.value(row).into_owned();
                }
            }
            let result = self.call_function(function, written, &values, rows.row(row))?;
            self.spend(result.size())?;
            Ok(result)
        })
    }
}

fn each(rows: Rows, mut value: impl FnMut(usize) -> Evaluated<Value>) -> Evaluated<Column> {
    let mut values = Vec::with_capacity(rows.len());
    for row in 0..rows.len() {
        values.push(value(row)?);
    }
    Ok(Column::from_values(values))
}
