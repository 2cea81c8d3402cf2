//! Predicates on many rows.

use hashbrown::HashSet;

use super::row::{Evaluated, as_truth, compare, string_match};
use super::{ColumnView, Rows, kernels};
use crate::query::exec::adjacency::Mask;
use crate::query::exec::batch::positions_where;
use crate::query::exec::column::{Column, NO_ID, gather};
use crate::query::exec::{Batch, Reader};
use crate::query::ir::{Expr, Labels};
use crate::value::{self, Text, Value};

/// A list and a batch that are both at least this long are joined by hashing.
const MIN_HASHED: usize = 12;

type Truths = Vec<Option<bool>>;

impl Reader<'_> {
    /// The rows of which the test is true, ascending.
    pub(in crate::query::exec) fn passing(
        &self,
        test: &Expr,
        batch: &Batch,
    ) -> Evaluated<Vec<u32>> {
        let terms = if let Expr::And(terms) = test { terms } else { std::slice::from_ref(test) };
        let mut kept: Option<Vec<u32>> = None;
        for term in terms {
            let truths = self.truths(term, Rows { batch, picked: kept.as_deref() })?;
            let positions = positions_where(&truths, |&truth| truth == Some(true));
            if positions.len() < truths.len() {
                kept = Some(kept.map(|kept| gather(&kept, &positions)).unwrap_or(positions));
            }
        }
        Ok(kept.unwrap_or_else(|| (0..batch.len as u32).collect()))
    }

    pub(super) fn truths(&self, expr: &Expr, rows: Rows) -> Evaluated<Truths> {
        if rows.len() <= 1 {
            return each(rows, |row| self.truth(expr, rows.row(row)));
        }
        let both =
            |left, right| Evaluated::Ok((self.evaluate(left, rows)?, self.evaluate(right, rows)?));
        match expr {
            Expr::And(terms) => self.connectives(terms, false, rows),
            Expr::Or(terms) => self.connectives(terms, true, rows),
            Expr::Not(operand) => {
                Ok(self.truths(operand, rows)?.into_iter().map(|truth| truth.map(|t| !t)).collect())
            }
            Expr::IsNull(operand) => {
                let view = self.evaluate(operand, rows)?;
                each(rows, |row| Ok(Some(view.is_null(row))))
            }
            Expr::Compare(comparison, left, right) => {
                let (left, right) = both(left, right)?;
                kernels::compare(*comparison, &left, &right).map(Ok).unwrap_or_else(|| {
                    each(rows, |row| {
                        let left = left.value(row);
                        self.spend(left.weight())?;
                        Ok(compare(*comparison, &left, &right.value(row)))
                    })
                })
            }
            Expr::StringMatch(test, texts, patterns) => {
                let (texts, patterns) = both(texts, patterns)?;
                kernels::string_match(*test, &texts, &patterns).map(Ok).unwrap_or_else(|| {
                    let budget = self.run.budget;
                    each(rows, |row| {
                        string_match(*test, &texts.value(row), &patterns.value(row), budget)
                    })
                })
            }
            Expr::In(elements, lists) => {
                let (elements, lists) = both(elements, lists)?;
                self.memberships(&elements, &lists, rows)
            }
            Expr::HasLabels(subjects, labels) => {
                self.label_tests(&self.evaluate(subjects, rows)?, labels, rows)
            }
            _ => match self.evaluate(expr, rows)?.into_column() {
                Column::Bools(truths) => Ok(truths),
                other => each(rows, |row| Ok(as_truth(&other.get(row))?)),
            },
        }
    }

    /// AND is decided by a false term, and OR by a true one.
    fn connectives(&self, terms: &[Expr], decisive: bool, rows: Rows) -> Evaluated<Truths> {
        let mut results = vec![Some(!decisive); rows.len()];
        let mut open: Vec<u32> = (0..rows.len() as u32).collect();
        for term in terms {
            let truths = rows.narrowed(&open, |rows| self.truths(term, rows))?;
            for (&position, &truth) in open.iter().zip(&truths) {
                let result = &mut results[position as usize];
                *result = if truth == Some(!decisive) { *result } else { truth };
            }
            open = gather(&open, &positions_where(&truths, |&truth| truth != Some(decisive)));
        }
        Ok(results)
    }

    fn memberships(
        &self,
        elements: &ColumnView,
        lists: &ColumnView,
        rows: Rows,
    ) -> Evaluated<Truths> {
        // Among these types, being equivalent and being equal are the same.
        let is_plain = |item: &Value| {
            matches!(item, Value::Int(_) | Value::String(_) | Value::Node(_) | Value::Edge(_))
        };
        let list = lists.as_constant().and_then(Value::as_list);
        let Some(list) = list
            .filter(|list| list.len().min(rows.len()) >= MIN_HASHED && list.iter().all(is_plain))
        else {
            return each(rows, |row| {
                let list = lists.value(row);
                self.spend(list.weight())?;
                Ok(value::is_in(&elements.value(row), &list)?)
            });
        };
        self.spend(list.len())?;
        let members: HashSet<&Value> = list.iter().collect();
        each(rows, |row| {
            let element = elements.value(row);
            Ok((!element.is_null()).then(|| element.depth() == 0 && members.contains(&*element)))
        })
    }

    fn label_tests(&self, subjects: &ColumnView, labels: &Labels, rows: Rows) -> Evaluated<Truths> {
        let name = |labels: &Labels| {
            if let Labels::Name(name) = labels { Some(name.clone()) } else { None }
        };
        let names: Option<Vec<Text>> = match labels {
            Labels::All(terms) => terms.iter().map(name).collect(),
            Labels::IsNode => Some(Vec::new()),
            other => name(other).map(|name| vec![name]),
        };
        match (subjects.as_column(), names) {
            (Some(Column::Nodes(ids)), Some(names)) if !self.after_deletes => {
                let mask = Mask::new(self.graph, &names);
                Ok(ids.iter().map(|&id| (id != NO_ID).then(|| mask.admits(id))).collect())
            }
            _ => each(rows, |row| self.has_labels(&subjects.value(row), labels)),
        }
    }
}

fn each(rows: Rows, truth: impl FnMut(usize) -> Evaluated<Option<bool>>) -> Evaluated<Truths> {
    (0..rows.len()).map(truth).collect()
}
