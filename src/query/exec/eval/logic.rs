//! Predicates on many rows.

use super::row::{Evaluated, as_truth, compare, string_match};
use super::{ColumnView, Rows, kernels};
use crate::query::exec::batch::positions_where;
use crate::query::exec::column::{Column, NO_ID, gather};
use crate::query::exec::{Batch, Reader};
use crate::query::ir::{Comparison, Expr, Labels};
use crate::query::plan::label;
use crate::value::{EdgeId, Value};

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
            let mut positions = positions_where(&truths, |&truth| truth == Some(true));
            if positions.is_empty() {
                return Ok(positions);
            }
            if positions.len() < truths.len() {
                if let Some(kept) = &kept {
                    positions.iter_mut().for_each(|position| *position = kept[*position as usize]);
                }
                kept = Some(positions);
            }
        }
        Ok(kept.unwrap_or_else(|| (0..batch.len as u32).collect()))
    }

    pub(super) fn truths(&self, expr: &Expr, rows: Rows) -> Evaluated<Truths> {
        if rows.len() <= 1 {
            return each(rows, |row| self.truth(expr, rows.row(row)));
        }
        match expr {
            Expr::And(terms) => self.connectives(terms, false, rows),
            Expr::Or(terms) => self.connectives(terms, true, rows),
            Expr::Not(operand) => {
                Ok(self.truths(operand, rows)?.into_iter().map(|truth| truth.map(|t| !t)).collect())
            }
            Expr::IsNull(operand) => self.null_tests(operand, rows),
            Expr::Compare(comparison, left, right)
                if let Some([left, right]) = self.element_id_ranks([left, right], rows)? =>
            {
                self.comparisons(*comparison, &left.into(), &right.into(), rows.len())
            }
            Expr::Compare(comparison, left, right) => self.with_texts(left, rows, |left| {
                self.comparisons(*comparison, left, &self.evaluate(right, rows)?, rows.len())
            }),
            Expr::StringMatch(test, texts, patterns) => self.with_texts(texts, rows, |texts| {
                let patterns = self.evaluate(patterns, rows)?;
                kernels::string_match(*test, texts, &patterns).map(Ok).unwrap_or_else(|| {
                    let budget = self.run.budget;
                    each(rows, |row| {
                        string_match(*test, &texts.value(row), &patterns.value(row), budget)
                    })
                })
            }),
            Expr::In(elements, lists) => self.with_texts(elements, rows, |elements| {
                self.memberships(elements, &self.evaluate(lists, rows)?, rows.len())
            }),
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

    pub(super) fn comparisons(
        &self,
        comparison: Comparison,
        left: &ColumnView,
        right: &ColumnView,
        len: usize,
    ) -> Evaluated<Truths> {
        let of_row = |row| {
            let (left, right) = (left.value(row), right.value(row));
            self.spend(left.size().min(right.size()))?;
            Ok(compare(comparison, &left, &right))
        };
        match (left.as_constant(), right.as_constant()) {
            (Some(_), Some(_)) => Ok(vec![of_row(0)?; len]),
            (Some(only), _) | (_, Some(only)) if only.is_null() => Ok(vec![None; len]),
            _ => match kernels::compare(comparison, left, right) {
                Some(truths) => Ok(truths),
                None => (0..len).map(of_row).collect(),
            },
        }
    }

    fn null_tests(&self, operand: &Expr, rows: Rows) -> Evaluated<Truths> {
        let Expr::Property(base, key) = operand else {
            return Ok(self.evaluate(operand, rows)?.map_nulls(rows.len(), Some));
        };
        if let Some(fields) = self.csv_fields(operand, rows)? {
            return Ok(fields.map_nulls(rows.len(), Some));
        }
        let bases = self.evaluate(base, rows)?;
        Ok(match self.stored(&bases, key) {
            Some((Some(stored), ids)) => stored.presence(ids, |is_present| Some(!is_present)),
            _ => self.properties(&bases, key, rows)?.map_nulls(rows.len(), Some),
        })
    }

    fn label_tests(&self, subjects: &ColumnView, labels: &Labels, rows: Rows) -> Evaluated<Truths> {
        if let Some(Column::Nodes(ids)) = subjects.as_column()
            && !self.after_deletes
            && let Some(tests) = self.test_nodes(ids, labels)?
        {
            let truths = ids.iter().zip(tests).map(|(&id, test)| (id != NO_ID).then_some(test));
            return Ok(truths.collect());
        }
        if let Some(Column::Edges(ids)) = subjects.as_column() {
            return self.test_types(ids, labels);
        }
        each(rows, |row| self.has_labels(&subjects.value(row), labels))
    }

    /// Neighbouring relationships of one type share a test.
    fn test_types(&self, ids: &[u32], labels: &Labels) -> Evaluated<Truths> {
        let (mut types, mut truths) = (Vec::new(), Vec::with_capacity(ids.len()));
        self.graph.append_types(ids, &mut types);
        for run in types.chunk_by(|a, b| a == b) {
            let truth = match ids[truths.len()] {
                NO_ID => None,
                id => self.has_labels(&Value::Edge(EdgeId(id)), labels)?,
            };
            truths.resize(truths.len() + run.len(), truth);
        }
        Ok(truths)
    }

    /// `None` if there is a wildcard among the labels.
    fn test_nodes(&self, ids: &[u32], labels: &Labels) -> Evaluated<Option<Vec<bool>>> {
        self.spend(ids.len() / 4)?;
        let (terms, needs_all) = match labels {
            Labels::Name(name) => return Ok(Some(label(self.graph, name).contains_each(ids))),
            Labels::Not(negated) => {
                let tests = self.test_nodes(ids, negated)?;
                return Ok(tests.map(|tests| tests.into_iter().map(|test| !test).collect()));
            }
            Labels::Wildcard => return Ok(None),
            Labels::IsNode => (&[][..], true),
            Labels::All(terms) => (&terms[..], true),
            Labels::Any(terms) => (&terms[..], false),
        };
        let mut results = vec![needs_all; ids.len()];
        for term in terms {
            let Some(tests) = self.test_nodes(ids, term)? else { return Ok(None) };
            for (result, test) in results.iter_mut().zip(tests) {
                *result = if needs_all { *result & test } else { *result | test };
            }
        }
        Ok(Some(results))
    }
}

fn each(rows: Rows, truth: impl FnMut(usize) -> Evaluated<Option<bool>>) -> Evaluated<Truths> {
    (0..rows.len()).map(truth).collect()
}
