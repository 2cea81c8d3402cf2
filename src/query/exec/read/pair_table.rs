//! The entries of a matrix in a hash table, for a step that asks about very many pairs of nodes.
//!
//! Finding a pair in its row takes a search, in each direction if the hop has none. The table is built
//! once those searches have cost about as much as it does.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use kernels::Rows;

use crate::budget::Interrupted;
use crate::query::exec::Reader;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::column::NO_ID;
use crate::query::exec::groups::Index;

/// One search costs as much as entering this many pairs.
const ENTRIES_PER_SEARCH: usize = 4;
/// A larger table would miss the cache as the rows do, and take much memory.
const MAX_ENTRIES: usize = 1 << 20;
const BYTES_PER_ENTRY: usize = 56;

#[derive(Default)]
pub struct LazyPairTable {
    searches: AtomicUsize,
    /// One thread builds it, while the others go on searching.
    is_started: AtomicBool,
    table: OnceLock<PairTable>,
}

pub struct PairTable {
    pairs: Index,
    /// The number of relationships of each pair.
    counts: Vec<u32>,
}

impl LazyPairTable {
    /// The table, if it is worth having with this many more searches ahead.
    pub fn get(
        &self,
        reader: &Reader,
        adjacency: &Adjacency,
        ahead: usize,
    ) -> Result<Option<&PairTable>, Interrupted> {
        let entries = adjacency.entry_count();
        let searches = self.searches.fetch_add(ahead, Relaxed) + ahead;
        let is_due = entries <= MAX_ENTRIES && searches * ENTRIES_PER_SEARCH >= entries;
        if is_due
            && reader.run.budget.reserve(entries * BYTES_PER_ENTRY).is_ok()
            && !self.is_started.swap(true, Relaxed)
            && let Some(table) = PairTable::new(reader, adjacency)?
        {
            return Ok(Some(self.table.get_or_init(|| table)));
        }
        Ok(self.table.get())
    }
}

impl PairTable {
    /// `None` if the hop is of too many types to list.
    fn new(reader: &Reader, adjacency: &Adjacency) -> Result<Option<Self>, Interrupted> {
        reader.spend(4 * adjacency.entry_count())?;
        let mut codes = Vec::with_capacity(adjacency.entry_count());
        if !adjacency.for_each_entry(|from, to| codes.push(code(from, to))) {
            return Ok(None);
        }
        let (mut pairs, mut numbers) = (Index::new(1), Vec::with_capacity(codes.len()));
        pairs.reserve(codes.len());
        pairs.assign(&codes, &mut numbers);
        let mut counts = vec![0; pairs.len()];
        for number in numbers {
            counts[number as usize] += 1;
        }
        Ok(Some(Self { pairs, counts }))
    }

    /// The number of relationships from each node to the other of its row.
    pub fn counts(&self, from: &[u32], to: &[u32]) -> Vec<u64> {
        let codes: Vec<u64> = from.iter().zip(to).map(|(&from, &to)| code(from, to)).collect();
        let mut numbers = Vec::with_capacity(codes.len());
        self.pairs.find_all(&codes, &mut numbers);
        let count = |number| if number == NO_ID { 0 } else { self.counts[number as usize].into() };
        numbers.into_iter().map(count).collect()
    }
}

#[inline]
fn code(from: u32, to: u32) -> u64 {
    u64::from(from) << 32 | u64::from(to)
}
