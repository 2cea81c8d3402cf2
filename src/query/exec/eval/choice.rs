//! CASE and `coalesce` on many rows. Each branch is evaluated only on the rows that take it.

use super::row::Evaluated;
use super::{ColumnView, Rows};
use crate::query::exec::Reader;
use crate::query::exec::batch::positions_where;
use crate::query::exec::column::{Column, ColumnBuilder, gather};
use crate::query::ir::{Comparison, Expr};

/// The values of the branches, one after the other.
struct Branches {
    values: ColumnBuilder,
    /// For each row, where its value is.
    places: Vec<u32>,
}

impl Branches {
    fn new(len: usize) -> Self {
        Self { values: ColumnBuilder::default(), places: vec![0; len] }
    }

    fn add(&mut self, positions: &[u32], values: Column) {
        let first = self.values.len as u32;
        if let Column::Const(value) = values {
            if !positions.is_empty() {
                positions.iter().for_each(|&position| self.places[position as usize] = first);
                self.values.push(value);
            }
            return;
        }
        for (place, &position) in (first..).zip(positions) {
            self.places[position as usize] = place;
        }
        self.values.extend(values, positions.len());
    }

    fn finish(self) -> Column {
        self.values.column.gather(&self.places)
    }
}

impl Reader<'_> {
    pub(super) fn cases(
        &self,
        subject: Option<&Expr>,
        arms: &[(Expr, Expr)],
        otherwise: &Expr,
        rows: Rows,
    ) -> Evaluated<Column> {
        let subject = subject.map(|subject| self.evaluate(subject, rows)).transpose()?;
        let mut branches = Branches::new(rows.len());
        let mut open: Vec<u32> = (0..rows.len() as u32).collect();
        for (when, then) in arms {
            if open.is_empty() {
                break;
            }
            let truths = rows.narrowed(&open, |narrowed| {
                let Some(subject) = &subject else { return self.truths(when, narrowed) };
                let when = self.evaluate(when, narrowed)?;
                if open.len() == rows.len() {
                    return self.comparisons(Comparison::Equal, subject, &when, open.len());
                }
                let subject = ColumnView::from(subject.gather(&open));
                self.comparisons(Comparison::Equal, &subject, &when, open.len())
            })?;
            let chosen = gather(&open, &positions_where(&truths, |&truth| truth == Some(true)));
            branches.add(&chosen, self.column_at(then, &chosen, rows)?);
            open = gather(&open, &positions_where(&truths, |&truth| truth != Some(true)));
        }
        branches.add(&open, self.column_at(otherwise, &open, rows)?);
        Ok(branches.finish())
    }

    pub(super) fn first_present<'a>(
        &'a self,
        choices: &'a [Expr],
        rows: Rows<'a>,
    ) -> Evaluated<ColumnView<'a>> {
        let Some((first, others)) = choices.split_first() else { return Ok(Column::NULL.into()) };
        let values = self.evaluate(first, rows)?;
        let mut open = positions_where(&values.map_nulls(rows.len(), |null| null), |&null| null);
        if open.is_empty() {
            return Ok(values);
        }
        let mut branches = Branches::new(rows.len());
        branches.add(&(0..rows.len() as u32).collect::<Vec<_>>(), values.into_column());
        // A row that is still null is given its value again by the next choice.
        for choice in others {
            let values = self.column_at(choice, &open, rows)?;
            let nulls = values.map_nulls(open.len(), |null| null);
            branches.add(&open, values);
            open = gather(&open, &positions_where(&nulls, |&null| null));
        }
        Ok(branches.finish().into())
    }

    fn column_at(&self, expr: &Expr, positions: &[u32], rows: Rows) -> Evaluated<Column> {
        rows.narrowed(positions, |rows| Ok(self.evaluate(expr, rows)?.into_column()))
    }
}
