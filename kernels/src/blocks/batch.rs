//! Entries on their way into or out of a tensor, sorted into rows.

use smallvec::{SmallVec, smallvec};

use super::run::Link;

/// A counting sort pays while the rows span no more than this many ids for each entry.
const MAX_SPAN_PER_ENTRY: usize = 8;
const MIN_COUNTING_SORT_LEN: usize = 64;

#[derive(Debug, Default)]
pub struct Batch {
    /// Each row that has entries, ascending, with the end of these in `links`.
    rows: SmallVec<[(u32, u32); 2]>,
    links: SmallVec<[Link; 2]>,
}

impl Batch {
    /// Sorts distinct `(row, column, edge id)` triples, going over them several times.
    pub fn new(entries: impl Iterator<Item = (u32, u32, u32)> + Clone) -> Self {
        let (len, low, high) = entries.clone().fold((0, u32::MAX, 0), |seen, (row, ..)| {
            (seen.0 + 1, seen.1.min(row), seen.2.max(row))
        });
        let entries = entries.map(|(row, column, edge)| (row, Link::new(column, edge)));
        let span = high.saturating_sub(low) as usize + 1;
        if len >= MIN_COUNTING_SORT_LEN && span / MAX_SPAN_PER_ENTRY <= len {
            Self::by_counting(entries, len, low, span)
        } else {
            Self::by_comparing(entries.collect())
        }
    }

    /// The rows that have entries, ascending.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.rows.iter().map(|(row, _)| *row)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (u32, &[Link])> {
        self.rows.iter().scan(0, |start, &(row, end)| {
            Some((row, &self.links[std::mem::replace(start, end as usize)..end as usize]))
        })
    }

    fn by_comparing(mut entries: SmallVec<[(u32, Link); 2]>) -> Self {
        entries.sort_unstable();
        let mut batch = Self::default();
        batch.links.reserve_exact(entries.len());
        for row in entries.chunk_by(|a, b| a.0 == b.0) {
            batch.links.extend(row.iter().map(|(_, link)| *link));
            batch.rows.push((row[0].0, batch.links.len() as u32));
        }
        batch
    }

    fn by_counting(
        entries: impl Iterator<Item = (u32, Link)> + Clone,
        len: usize,
        low: u32,
        span: usize,
    ) -> Self {
        let mut cursors = vec![0u32; span];
        entries.clone().for_each(|(row, _)| cursors[(row - low) as usize] += 1);
        cursors.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start));

        let mut batch = Self { rows: SmallVec::new(), links: smallvec![Link::default(); len] };
        let links = batch.links.as_mut_slice();
        entries.for_each(|(row, link)| {
            let cursor = &mut cursors[(row - low) as usize];
            links[*cursor as usize] = link;
            *cursor += 1;
        });
        let mut start = 0;
        for (offset, end) in cursors.into_iter().enumerate() {
            if end > start {
                links[start as usize..end as usize].sort_unstable();
                batch.rows.push((low + offset as u32, end));
                start = end;
            }
        }
        batch
    }
}
