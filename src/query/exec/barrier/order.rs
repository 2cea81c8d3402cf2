//! Puts the rows of some key columns in order, with ties as they came.
//!
//! Each key has a word for each row that never contradicts its order. Rows are sorted by the
//! first key's words, those that tie by the second's, and so on. Values are compared only where
//! equal words may hide a difference, as among strings with a common start.

use std::cmp::Ordering;

use kernels::float_key;

use crate::budget::{Budget, Interrupted};
use crate::query::QueryError;
use crate::query::exec::Reader;
use crate::query::exec::column::{Column, Numbers};
use crate::query::exec::parallel::{map_on_threads, thread_count};
use crate::query::sorting::{merge_sort, sort_in_steps};
use crate::value::{self, Value};

/// Past this size of a row's keys, a run would take too long, and each comparison is charged.
pub const MAX_LIGHT_SIZE: usize = 64;
/// Longer pieces are halved first, so that no sort runs long without a look at the budget.
const MAX_PIECE: usize = if cfg!(test) { 256 } else { 1 << 20 };
/// Pieces of this length are worth a thread.
const MIN_SHARED_PIECE: usize = if cfg!(test) { 32 } else { 1 << 13 };
/// Later keys are only compared, which bounds the recursion.
const MAX_SORTED_KEYS: usize = 8;

/// The word of the key that is being sorted by, and the row.
type Entry = (u64, u32);

struct Key<'a> {
    column: &'a Column,
    descending: bool,
    words: Vec<u64>,
    /// Equal words mean a tie.
    is_exact: bool,
}

/// The first `wanted` rows. Each column comes with whether it descends.
pub fn ranked_rows<'a>(
    reader: &Reader,
    columns: impl Iterator<Item = (&'a Column, bool)>,
    len: usize,
    wanted: usize,
) -> Result<Vec<u32>, QueryError> {
    let budget = reader.run.budget;
    let mut keys = Vec::new();
    for (column, descending) in columns.filter(|(column, _)| !matches!(column, Column::Const(_))) {
        budget.spend(len)?;
        keys.push(Key::new(column, descending, len));
    }
    let Some(first) = keys.first() else { return Ok((0..len.min(wanted) as u32).collect()) };
    let mut entries: Vec<Entry> = first.words.iter().copied().zip(0..).collect();
    let order = |a: &Entry, b: &Entry| a.0.cmp(&b.0).then_with(|| compare(&keys, a.1, b.1));
    if keys.iter().map(Key::largest).sum::<usize>() > MAX_LIGHT_SIZE {
        entries = merge_sort(entries, |a, b| {
            budget.spend(keys.iter().map(|key| key.work(a.1, b.1)).sum())?;
            Ok(order(a, b))
        })?;
        return Ok(entries.into_iter().take(wanted).map(|(_, row)| row).collect());
    }
    if wanted < len {
        entries.select_nth_unstable_by(wanted, order);
        entries.truncate(wanted);
    }
    if !entries.is_sorted_by(|a, b| order(a, b).is_le()) {
        let threads = thread_count(reader);
        let longest = entries.len().div_ceil(threads).clamp(MIN_SHARED_PIECE, MAX_PIECE);
        let mut pieces = vec![&mut entries[..]];
        while pieces.iter().any(|piece| piece.len() > longest) {
            let halves = map_on_threads(reader, pieces, |piece| {
                budget.spend(piece.len())?;
                piece.select_nth_unstable_by(piece.len() / 2, order);
                Ok(<[_; 2]>::from(piece.split_at_mut(piece.len() / 2)))
            })?;
            pieces = halves.into_iter().flatten().collect();
        }
        map_on_threads(reader, pieces, |piece| Ok(sort(piece, &keys, 0, budget)?))?;
    }
    Ok(entries.into_iter().map(|(_, row)| row).collect())
}

/// A word for each row. A row with a lower word comes earlier; equal words say nothing.
pub fn ranking_words(column: &Column, descending: bool, len: usize) -> Vec<u64> {
    Key::new(column, descending, len).words
}

/// Sorts entries that tie on the keys before `level`, and hold the words of that key.
fn sort(
    entries: &mut [Entry],
    keys: &[Key],
    level: usize,
    budget: &Budget,
) -> Result<(), Interrupted> {
    budget.spend(4 * entries.len())?;
    entries.sort_unstable_by_key(|entry| entry.0);
    for ties in entries.chunk_by_mut(|a, b| a.0 == b.0).filter(|ties| ties.len() > 1) {
        match keys.get(level + 1) {
            None if keys[level].is_exact => ties.sort_unstable_by_key(|entry| entry.1),
            Some(next) if level < MAX_SORTED_KEYS && keys[level].all_tie(ties) => {
                ties.iter_mut().for_each(|entry| entry.0 = next.words[entry.1 as usize]);
                sort(ties, keys, level + 1, budget)?;
            }
            _ => {
                ties.sort_unstable_by_key(|entry| entry.1);
                sort_in_steps(ties, budget, |a, b| compare(&keys[level..], a.1, b.1))?;
            }
        }
    }
    Ok(())
}

#[inline]
fn compare(keys: &[Key], a: u32, b: u32) -> Ordering {
    let mut orderings = keys.iter().map(|key| key.compare(a as usize, b as usize));
    orderings.find(|ordering| ordering.is_ne()).unwrap_or(a.cmp(&b))
}

impl<'a> Key<'a> {
    fn new(column: &'a Column, descending: bool, len: usize) -> Self {
        let (mut words, is_exact) = words_of(column, len);
        if descending {
            words.iter_mut().for_each(|word| *word = !*word);
        }
        Self { column, descending, words, is_exact }
    }

    #[inline]
    fn compare(&self, a: usize, b: usize) -> Ordering {
        let by_words = self.words[a].cmp(&self.words[b]);
        if self.is_exact || by_words.is_ne() {
            return by_words;
        }
        let ordering = value::order(&self.column.get(a), &self.column.get(b));
        if self.descending { ordering.reverse() } else { ordering }
    }

    /// The entries have one word.
    fn all_tie(&self, entries: &[Entry]) -> bool {
        let first = entries[0].1 as usize;
        self.is_exact || entries.iter().all(|entry| self.compare(first, entry.1 as usize).is_eq())
    }

    /// The size of its largest value, if values are ever compared.
    fn largest(&self) -> usize {
        match self.column {
            Column::Values(values) if !self.is_exact => {
                values.iter().map(Value::size).max().unwrap_or(0)
            }
            Column::Records(..) => MAX_LIGHT_SIZE + 1,
            _ => 0,
        }
    }

    /// At most what comparing two rows costs.
    fn work(&self, a: u32, b: u32) -> usize {
        if self.words[a as usize] != self.words[b as usize] {
            return 1;
        }
        let (a, b) = (self.column.get(a as usize), self.column.get(b as usize));
        if a.is_same(&b) { 1 } else { a.size().min(b.size()) }
    }
}

/// The word of each row, and whether equal words mean a tie. Null is last.
fn words_of(column: &Column, len: usize) -> (Vec<u64>, bool) {
    // Adding zero makes the two zeros one.
    let of_float = |float: f64| if float.is_nan() { u64::MAX - 1 } else { float_key(float + 0.0) };
    match column {
        Column::Ints(ints) | Column::Temporals(_, ints) => {
            let is_exact = ints.nulls.is_none() || !ints.values.contains(&i64::MAX);
            (words_of_numbers(ints, |int| int.abs_diff(i64::MIN)), is_exact)
        }
        Column::Floats(floats) => (words_of_numbers(floats, of_float), true),
        Column::Nodes(ids) | Column::Edges(ids) => {
            (ids.iter().map(|&id| id.into()).collect(), true)
        }
        Column::Bools(truths) => {
            (truths.iter().map(|truth| truth.map_or(u64::MAX, u64::from)).collect(), true)
        }
        Column::Values(values)
            if values.iter().all(|value| value.is_null() || value.as_str().is_some()) =>
        {
            words_of_texts(values)
        }
        Column::Const(_) | Column::Values(_) | Column::Records(..) => (vec![0; len], false),
    }
}

fn words_of_numbers<T: Copy + Default>(numbers: &Numbers<T>, word: impl Fn(T) -> u64) -> Vec<u64> {
    (0..numbers.values.len()).map(|row| numbers.get(row).map_or(u64::MAX, &word)).collect()
}

/// The seven bytes that follow the start which all the strings share, and then the length.
fn words_of_texts(values: &[Value]) -> (Vec<u64>, bool) {
    const MAX_SKIPPED: usize = 64;
    const KEPT: usize = 7;
    let texts = || values.iter().filter_map(Value::as_str).map(str::as_bytes);
    let first = texts().next().unwrap_or_default();
    let mut shared = first.len().min(MAX_SKIPPED);
    for text in texts() {
        shared = first[..shared].iter().zip(text).take_while(|(a, b)| a == b).count();
    }
    let words = values.iter().map(|value| {
        let Some(text) = value.as_str() else { return u64::MAX };
        let rest = &text.as_bytes()[shared..];
        let mut bytes: [u8; 8] = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
        bytes[KEPT] = rest.len().min(KEPT + 1) as u8;
        u64::from_be_bytes(bytes)
    });
    (words.collect(), texts().all(|text| text.len() <= shared + KEPT))
}
