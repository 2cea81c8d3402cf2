//! `all`, `any`, `none` and `single`. Each stops at the first element that decides it.

use super::row::Evaluated;
use super::{Row, Rows};
use crate::query::exec::column::Column;
use crate::query::exec::{Batch, Reader};
use crate::query::ir::{Expr, Quantifier, Slot};
use crate::value::{List, Value};

/// With fewer undecided rows, making a batch costs more than it saves.
const MIN_COLUMNAR_ROWS: usize = if cfg!(debug_assertions) { 2 } else { 16 };

/// What the elements so far say.
#[derive(Clone, Copy, Default)]
struct Tally {
    matches: usize,
    unknown: bool,
    decided: Option<bool>,
}

impl Tally {
    #[inline]
    fn add(&mut self, truth: Option<bool>, quantifier: Quantifier) {
        match (truth, quantifier) {
            (Some(false), Quantifier::All) | (Some(true), Quantifier::None) => {
                self.decided = Some(false);
            }
            (Some(true), Quantifier::Any) => self.decided = Some(true),
            (Some(true), Quantifier::Single) if self.matches == 1 => self.decided = Some(false),
            (Some(truth), _) => self.matches += usize::from(truth),
            (None, _) => self.unknown = true,
        }
    }

    fn result(self, quantifier: Quantifier) -> Option<bool> {
        if self.decided.is_some() || self.unknown {
            return self.decided;
        }
        Some(match quantifier {
            Quantifier::All | Quantifier::None => true,
            Quantifier::Any => false,
            Quantifier::Single => self.matches == 1,
        })
    }
}

/// Whether [`Reader::quantified_rows`] suits it. Lists that are made on the way might not fit in
/// memory together, and a test that reads nothing of the graph gains little.
pub(super) fn is_columnar(list: &Expr, test: &Expr) -> bool {
    matches!(list, Expr::Variable(_) | Expr::Parameter(_) | Expr::Once(..) | Expr::Literal(_))
        && test.contains(&|part| matches!(part, Expr::Subplan { .. } | Expr::Property(..)))
        && !test.is_volatile()
}

impl Reader<'_> {
    pub(super) fn quantified(
        &self,
        quantifier: Quantifier,
        (element, list): (Slot, &Expr),
        test: &Expr,
        row: Row,
    ) -> Evaluated<Option<bool>> {
        let Some(list) = self.list(list, row)? else { return Ok(None) };
        self.finish_tally(Tally::default(), quantifier, (element, &list), test, row)
    }

    /// Tests the first elements of all the rows' lists together, then the second ones of the rows
    /// that are undecided, and so on.
    pub(super) fn quantified_rows(
        &self,
        quantifier: Quantifier,
        (element, list): (Slot, &Expr),
        test: &Expr,
        rows: Rows,
    ) -> Evaluated<Vec<Option<bool>>> {
        let is_shared = match list {
            Expr::Variable(slot) => matches!(rows.batch.column(*slot), Column::Const(_)),
            _ => true,
        };
        let lists =
            (0..if is_shared { 1 } else { rows.len() }).map(|at| self.list(list, rows.row(at)));
        let lists: Vec<Option<List>> = lists.collect::<Evaluated<_>>()?;
        let list_of = |at: usize| lists[if is_shared { 0 } else { at }].as_deref();
        let items_of = |at: usize| list_of(at).unwrap_or_default();

        let reads = test.reads();
        let new_tally = |at| Tally { unknown: list_of(at).is_none(), ..Tally::default() };
        let mut tallies: Vec<Tally> = (0..rows.len()).map(new_tally).collect();
        let mut open: Vec<usize> = (0..rows.len()).filter(|&at| !items_of(at).is_empty()).collect();
        let mut position = 0;
        while open.len() >= MIN_COLUMNAR_ROWS {
            self.spend(open.len())?;
            let parents: Vec<u32> = open.iter().map(|&at| rows.row(at).index as u32).collect();
            let mut batch = Batch::of_len(open.len());
            for slot in reads.iter().filter(|&slot| slot != element) {
                batch.set(slot, rows.batch.column(slot).gather(&parents));
            }
            let item = |at: &usize| items_of(*at)[position].clone();
            let items = match is_shared {
                true => Column::Const(item(&0)),
                false => Column::from_values(open.iter().map(item).collect()),
            };
            batch.set(element, items);
            for (&at, truth) in open.iter().zip(self.truths(test, (&batch).into())?) {
                tallies[at].add(truth, quantifier);
            }
            position += 1;
            open.retain(|&at| tallies[at].decided.is_none() && position < items_of(at).len());
        }
        let mut results: Vec<_> = tallies.iter().map(|tally| tally.result(quantifier)).collect();
        for at in open {
            let rest = (element, &items_of(at)[position..]);
            results[at] = self.finish_tally(tallies[at], quantifier, rest, test, rows.row(at))?;
        }
        Ok(results)
    }

    #[inline]
    fn finish_tally(
        &self,
        mut tally: Tally,
        quantifier: Quantifier,
        (element, items): (Slot, &[Value]),
        test: &Expr,
        row: Row,
    ) -> Evaluated<Option<bool>> {
        for item in items {
            self.spend(1)?;
            tally.add(row.with(element, item, |row| self.truth(test, row))?, quantifier);
            if tally.decided.is_some() {
                break;
            }
        }
        Ok(tally.result(quantifier))
    }
}
