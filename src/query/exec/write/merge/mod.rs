//! MERGE. By definition it goes a row at a time, so that each row finds what the earlier ones made.
//!
//! The planned search may scan a label or list a hub for every row. Once that has cost more than
//! hashing the keys would, the keys are hashed, and later rows start from a [`KeyTable`]. Where no
//! row can find what a row with other keys makes, `together` takes all the rows at once.

mod key_table;
mod pattern;
#[cfg(test)]
mod tests;
mod together;

use smallvec::smallvec;

use self::key_table::KeyTable;
use self::pattern::Pattern;
use super::{Purpose, Writer};
use crate::graph::EntityKind;
use crate::query::QueryError;
use crate::query::exec::Batch;
use crate::query::exec::batch::{BatchBuilder, concatenate};
use crate::query::exec::eval::Row;
use crate::query::plan::{Merge, Step};

/// A search that takes no more work than this has found its way.
const CHEAP_SEARCH: u64 = 32;
/// Hashing an entity, or checking it as a candidate, takes about as long as this much work.
const WORK_PER_HASHED: u64 = if cfg!(test) { 1 } else { 16 };

/// What the searches of one MERGE have cost, over all the times that its step has run.
pub(super) struct Searches {
    step: usize,
    costly_rows: u64,
    costly_work: u64,
    /// Each with the position of its element in the pattern.
    tables: Vec<(usize, KeyTable)>,
}

impl Writer<'_> {
    pub(super) fn merge(
        &mut self,
        step: &Step,
        merge: &Merge,
        rows: &Batch,
    ) -> Result<Batch, QueryError> {
        let is_known = self.searches.iter().any(|searches| searches.step == step.id);
        let pattern = if rows.len > 1 || is_known { Pattern::of(merge) } else { None };
        if let Some(pattern) = &pattern
            && let Some(merged) = self.merge_together(step, merge, pattern, rows)?
        {
            return Ok(merged);
        }
        let mut merged = BatchBuilder::default();
        for row in 0..rows.len {
            let mut found = self.search(step, merge, pattern.as_ref(), rows, row)?;
            if found.len > 0 {
                self.update(&merge.on_match, &found)?;
            } else {
                found = rows.row(row);
                self.create(&merge.creations, &mut found, Purpose::Merge)?;
                self.update(&merge.on_create, &found)?;
            }
            if rows.len == 1 {
                return Ok(found);
            }
            found.keep_only(&step.live);
            merged.extend(found);
        }
        Ok(merged.finish())
    }

    /// Tells the tables that these entities have a new value for the key or, without one, a new
    /// label.
    #[inline]
    pub(super) fn note_change(&mut self, kind: EntityKind, ids: &[u32], key: Option<&str>) {
        for (_, table) in self.searches.iter_mut().flat_map(|searches| &mut searches.tables) {
            table.note_change(kind, ids, key);
        }
    }

    /// The row with each match of the pattern.
    fn search(
        &mut self,
        step: &Step,
        merge: &Merge,
        pattern: Option<&Pattern>,
        rows: &Batch,
        row: usize,
    ) -> Result<Batch, QueryError> {
        let known = self.searches.iter().position(|searches| searches.step == step.id);
        if let (Some(at), Some(pattern)) = (known, pattern)
            && let Some(found) = self.search_by_hash(at, pattern, rows, row)?
        {
            return Ok(found);
        }
        let budget = self.run.budget;
        let before = budget.spent();
        let found =
            self.reader().collect(&merge.search, smallvec![rows.row(row)], &Batch::of_len(1))?;
        let work = budget.spent().saturating_sub(before);
        if work > CHEAP_SEARCH {
            let at = known.unwrap_or_else(|| {
                let tables = Vec::new();
                self.searches.push(Searches {
                    step: step.id,
                    costly_rows: 0,
                    costly_work: 0,
                    tables,
                });
                self.searches.len() - 1
            });
            self.searches[at].costly_rows += 1;
            self.searches[at].costly_work += work;
            if let Some(pattern) = pattern {
                self.build_tables(at, pattern);
            }
        }
        Ok(concatenate(found))
    }

    /// Starts the tables that the searches so far would have paid for.
    fn build_tables(&mut self, at: usize, pattern: &Pattern) {
        let (graph, searches) = (self.transaction.graph(), &mut self.searches[at]);
        for (position, element) in pattern.elements.iter().enumerate() {
            if !element.properties.is_empty()
                && searches.tables.iter().all(|(built, _)| *built != position)
                && element.member_count(graph) as u64 * WORK_PER_HASHED <= searches.costly_work
            {
                searches.tables.push((position, KeyTable::new(graph, pattern, element)));
            }
        }
    }

    /// `None` if the planned search is the better way, or the one to report an error.
    fn search_by_hash(
        &mut self,
        at: usize,
        pattern: &Pattern,
        rows: &Batch,
        row: usize,
    ) -> Result<Option<Batch>, QueryError> {
        if self.searches[at].tables.is_empty() {
            return Ok(None);
        }
        let Some(wanted) = pattern.evaluate(&self.reader(), Row::new(rows, row)) else {
            return Ok(None);
        };
        let searches = &mut self.searches[at];
        let mut fewest: Option<(usize, &mut key_table::Ids)> = None;
        for (position, table) in &mut searches.tables {
            let element = &pattern.elements[*position];
            table.catch_up(self.transaction.graph(), element, self.run.budget)?;
            let Some(ids) = table.candidates(element, &wanted) else {
                return Ok(Some(Batch::default()));
            };
            if fewest.as_ref().is_none_or(|(_, fewest)| ids.len() < fewest.len()) {
                fewest = Some((*position, ids));
            }
        }
        let usual_work = searches.costly_work / searches.costly_rows;
        let Some((position, ids)) = fewest else { return Ok(None) };
        if ids.len() as u64 * WORK_PER_HASHED > usual_work {
            return Ok(None);
        }
        ids.sort_unstable();
        ids.dedup();
        let ids = ids.clone();
        pattern.matches(&self.reader(), &wanted, (position, &ids), rows.row(row)).map(Some)
    }
}
