//! Numbers the distinct keys of a stream of rows, in order of first appearance.
//!
//! Aggregation, DISTINCT and hash joins all stand on it. Each key is first turned into a word, a
//! column at a time, and several words are packed in one where they fit.

mod ascent;
mod codes;
mod index;
mod packing;
mod slots;
#[cfg(test)]
mod tests;

use smallvec::SmallVec;

use self::ascent::Ascent;
use self::codes::Dictionary;
pub(super) use self::index::Index;
use self::packing::Packing;
use super::Reader;
use super::batch::{BATCH_ROWS, positions_where};
use super::column::{Column, ColumnBuilder, NO_ID};
use super::eval::ColumnView;
use super::parallel::map_on_threads;
use crate::budget::{Budget, Interrupted};
use crate::query::QueryError;

/// The groups of another table are looked up this many at a time.
const ABSORBED_AT_ONCE: usize = 16 * BATCH_ROWS;

/// The codes of each key.
type Codes = SmallVec<[Vec<u64>; 2]>;

pub(super) struct GroupTable {
    /// Each group's keys as they first came. Empty if they are not kept.
    keys: Vec<ColumnBuilder>,
    dictionaries: Vec<Dictionary>,
    /// `None` if the index holds a word for each key.
    packing: Option<Packing>,
    /// Of the groups that `ascent` has not closed.
    index: Index,
    len: usize,
    /// Whether `ascent` is to be started by the first rows.
    may_close: bool,
    ascent: Option<Box<Ascent>>,
}

/// The groups of some rows.
pub(super) struct Assigned {
    pub groups: Vec<u32>,
    /// The rows that made new groups, ascending.
    pub firsts: Vec<u32>,
}

impl GroupTable {
    pub fn new(width: usize) -> Self {
        Self { keys: vec![ColumnBuilder::default(); width], ..Self::without_keys(width) }
    }

    /// A table that cannot give its keys back.
    pub fn without_keys(width: usize) -> Self {
        let dictionaries = (0..width).map(|_| Dictionary::default()).collect();
        let packing = (width > 1).then(|| Packing::new(width));
        let index = Index::new(1);
        Self {
            keys: Vec::new(),
            dictionaries,
            packing,
            index,
            len: 0,
            may_close: false,
            ascent: None,
        }
    }

    /// The same, if nothing will be looked up in it before [`open_to`](Self::open_to). It may then
    /// stop looking at groups that can get no more rows.
    pub fn closing_groups(self) -> Self {
        Self { may_close: self.dictionaries.len() > 1, ..self }
    }

    /// Lets the keys of a `later` table be looked up.
    pub fn open_to(&mut self, later: &Self, budget: &Budget) -> Result<(), Interrupted> {
        match (&self.ascent, &later.ascent) {
            (Some(own), Some(later)) if own.is_continued_by(later) => Ok(()),
            _ => self.reopen(budget),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The key columns, with a row for each group.
    pub fn into_keys(self) -> Vec<Column> {
        self.keys.into_iter().map(|builder| builder.column).collect()
    }

    /// The group of each row. A new key makes the next group.
    pub fn assign(
        &mut self,
        keys: &[ColumnView],
        rows: usize,
        budget: &Budget,
    ) -> Result<Vec<u32>, Interrupted> {
        Ok(self.assign_with_firsts(keys, rows, budget)?.groups)
    }

    pub fn assign_with_firsts(
        &mut self,
        keys: &[ColumnView],
        rows: usize,
        budget: &Budget,
    ) -> Result<Assigned, Interrupted> {
        let differing = differing_rows(keys, rows);
        let mut columns = Codes::new();
        for (dictionary, key) in self.dictionaries.iter_mut().zip(keys) {
            columns.push(dictionary.encode(key, differing, budget)?);
        }
        let mut groups = Vec::with_capacity(rows);
        if rows > 0 {
            self.close_groups_before(&columns, budget)?;
        }
        self.make_room_for(&columns, budget)?;
        for codes in self.rows_of(columns).chunks(BATCH_ROWS * keys.len().max(1)) {
            budget.spend(codes.len() / 4)?;
            self.index.assign(codes, &mut groups);
        }
        self.count_closed_in(&mut groups);
        // Without any key, all rows are in group 0.
        groups.resize(rows, groups.first().copied().unwrap_or(0));
        let firsts = first_rows(&groups[..differing], self.len as u32);
        self.add_keys(keys, &firsts);
        Ok(Assigned { groups, firsts })
    }

    /// The group of a row, if there is one.
    pub fn find(&self, keys: &[ColumnView], row: usize) -> Option<u32> {
        let pairs = self.dictionaries.iter().zip(keys);
        let codes: SmallVec<[u64; 4]> =
            pairs.map(|(dictionary, key)| dictionary.look_up_row(key, row)).collect();
        if codes.is_empty() {
            return (self.len > 0).then_some(0);
        }
        let group = match &self.packing {
            Some(packing) => self.index.find(&[packing.pack_row(&codes)]),
            None => self.index.find(&codes),
        };
        (group != NO_ID).then(|| group + self.closed_count())
    }

    /// The group of each row, or [`NO_ID`]. It is much quicker than `find` for each.
    pub fn find_all(
        &self,
        keys: &[ColumnView],
        rows: usize,
        budget: &Budget,
    ) -> Result<Vec<u32>, Interrupted> {
        if keys.is_empty() {
            return Ok(vec![self.find(keys, 0).unwrap_or(NO_ID); rows]);
        }
        budget.spend(rows * keys.len() / 4)?;
        let mut columns = Codes::new();
        for (dictionary, key) in self.dictionaries.iter().zip(keys) {
            columns.push(dictionary.look_up(key, differing_rows(keys, rows), budget)?);
        }
        let mut groups = Vec::with_capacity(rows);
        self.index.find_all(&self.rows_of(columns), &mut groups);
        self.count_closed_in(&mut groups);
        groups.resize(rows, groups.first().copied().unwrap_or(NO_ID));
        Ok(groups)
    }

    /// Takes in the groups of another table, and gives the new number of each.
    pub fn absorb(&mut self, other: Self, budget: &Budget) -> Result<Vec<u32>, Interrupted> {
        let rows = other.len;
        let keys: Vec<ColumnView> = other.into_keys().into_iter().map(ColumnView::from).collect();
        let mut groups = Vec::with_capacity(rows);
        for start in (0..rows).step_by(ABSORBED_AT_ONCE) {
            let (part, len) = part_of(&keys, start, rows);
            groups.extend(self.assign(&part, len, budget)?);
        }
        Ok(groups)
    }

    /// As `absorb`, for a table that will afterwards only give its length and its keys. The new
    /// groups then need no place in the index, which several threads can therefore read.
    pub fn absorb_last(&mut self, other: Self, reader: &Reader) -> Result<Vec<u32>, QueryError> {
        self.open_to(&other, reader.run.budget)?;
        let rows = other.len;
        let keys: Vec<ColumnView> = other.into_keys().into_iter().map(ColumnView::from).collect();
        let starts = (0..rows).step_by(ABSORBED_AT_ONCE).collect();
        let found = map_on_threads(reader, starts, |start| {
            let (part, len) = part_of(&keys, start, rows);
            Ok(self.find_all(&part, len, reader.run.budget)?)
        })?;
        let mut groups = found.concat();
        let firsts = positions_where(&groups, |&group| group == NO_ID);
        for (group, &row) in (self.len as u32..).zip(&firsts) {
            groups[row as usize] = group;
        }
        self.add_keys(&keys, &firsts);
        Ok(groups)
    }

    fn closed_count(&self) -> u32 {
        self.ascent.as_ref().map_or(0, |ascent| ascent.closed_count() as u32)
    }

    /// Takes the index's numbers to those of the groups.
    fn count_closed_in(&self, groups: &mut [u32]) {
        let closed = self.closed_count();
        if closed > 0 {
            // NO_ID is the largest number, and stays.
            groups.iter_mut().for_each(|group| *group = group.saturating_add(closed));
        }
    }

    fn close_groups_before(
        &mut self,
        next: &[Vec<u64>],
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        if std::mem::take(&mut self.may_close) {
            self.ascent = Some(Box::new(Ascent::new(next)));
        }
        let Some(ascent) = &mut self.ascent else { return Ok(()) };
        if !ascent.observe(next) {
            return self.reopen(budget);
        }
        if ascent.is_time_to_close(self.index.hashed_count()) {
            let mut open = codes_by_key(&self.index, self.packing.as_ref());
            ascent.close(&mut open, next);
            if open[0].len() < self.index.len() {
                self.index.forget_first(self.index.len() - open[0].len());
            }
        }
        Ok(())
    }

    fn reopen(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        let Some(ascent) = self.ascent.take().filter(|it| it.closed_count() > 0) else {
            return Ok(());
        };
        budget.spend(self.len)?;
        let mut all = ascent.into_closed();
        for (codes, open) in all.iter_mut().zip(codes_by_key(&self.index, self.packing.as_ref())) {
            codes.extend(open);
        }
        self.index = self.index.recoded(self.index.width(), &self.rows_of(all.into()));
        Ok(())
    }

    /// Packs the groups anew, or not at all, if these codes do not fit the packing.
    fn make_room_for(&mut self, columns: &[Vec<u64>], budget: &Budget) -> Result<(), Interrupted> {
        let Some(packing) = &mut self.packing else { return Ok(()) };
        if packing.observe(columns) {
            return Ok(());
        }
        budget.spend(self.index.len())?;
        let known = packing.unpack(self.index.codes());
        self.packing = packing.widened(self.index.len());
        let width = if self.packing.is_some() { 1 } else { columns.len() };
        self.index = self.index.recoded(width, &self.rows_of(known.into()));
        Ok(())
    }

    /// The codes as the index takes them.
    fn rows_of(&self, mut columns: Codes) -> Vec<u64> {
        match &self.packing {
            Some(packing) => packing.pack(&columns),
            None if columns.len() > 1 => interleave(&columns),
            None => columns.pop().unwrap_or_default(),
        }
    }

    fn add_keys(&mut self, keys: &[ColumnView], rows: &[u32]) {
        if rows.is_empty() {
            return;
        }
        for (stored, key) in self.keys.iter_mut().zip(keys) {
            stored.extend(key.gather(rows), rows.len());
        }
        self.len += rows.len();
    }
}

/// The codes of the groups in an index.
fn codes_by_key(index: &Index, packing: Option<&Packing>) -> Vec<Vec<u64>> {
    if let Some(packing) = packing {
        return packing.unpack(index.codes());
    }
    let of_key = |key| index.codes().iter().skip(key).step_by(index.width()).copied().collect();
    (0..index.width()).map(of_key).collect()
}

/// As many of the rows from `start` on as are absorbed at once, and their number.
fn part_of(keys: &[ColumnView], start: usize, rows: usize) -> (Vec<ColumnView<'static>>, usize) {
    let part: Vec<u32> = (start as u32..rows.min(start + ABSORBED_AT_ONCE) as u32).collect();
    (keys.iter().map(|key| key.gather(&part).into()).collect(), part.len())
}

/// How many rows must be looked at: only the first, if all the keys are constant.
fn differing_rows(keys: &[ColumnView], rows: usize) -> usize {
    if keys.iter().all(|key| key.as_constant().is_some()) { rows.min(1) } else { rows }
}

/// The codes row by row.
fn interleave(columns: &[Vec<u64>]) -> Vec<u64> {
    let width = columns.len();
    let mut codes = vec![0; width * columns[0].len()];
    for (offset, column) in columns.iter().enumerate() {
        for (row, &code) in codes.chunks_exact_mut(width).zip(column) {
            row[offset] = code;
        }
    }
    codes
}

/// The rows at which the groups from `next` on first appear, which they do in order.
fn first_rows(groups: &[u32], mut next: u32) -> Vec<u32> {
    let new = (groups.iter().max().map_or(0, |last| last + 1)).saturating_sub(next) as usize;
    if new == 0 {
        return Vec::new();
    }
    let (mut rows, first) = (vec![0; new + 1], next);
    for (row, &group) in (0..).zip(groups) {
        rows[(next - first) as usize] = row;
        next += u32::from(group == next);
    }
    rows.truncate(new);
    rows
}
