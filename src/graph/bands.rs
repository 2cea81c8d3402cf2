//! Sorts a load of edges into rows, a band of consecutive rows at a time.
//!
//! A band fits in the cache, where all the edges at once would not. Edges wait for their band in
//! small pages. These are freed band by band, so the tensor grows into the memory that they leave.

use std::mem;

use kernels::blocks::Batch;

use super::edges::{EdgeRecords, Field};
use super::{Direction, IdRuns};

const EDGES_PER_BAND: usize = if cfg!(test) { 16 } else { 1 << 14 };
/// Writing to more bands at once would leave the cache.
const MAX_BANDS: usize = 1024;
/// A band holds whole blocks of a tensor, so that none is rewritten twice.
const MIN_ROW_BITS: u32 = 6;
const PAGE_LEN: usize = if cfg!(test) { 4 } else { 1024 };
const IDS_PER_READ: u32 = 1024;

/// A row, a column and an edge id.
type Entry = (u32, u32, u32);

#[derive(Clone, Default)]
struct Band {
    earlier_pages: Vec<Vec<Entry>>,
    page: Vec<Entry>,
}

impl Band {
    #[inline]
    fn push(&mut self, entry: Entry) {
        if self.page.len() == self.page.capacity() {
            self.earlier_pages.push(mem::replace(&mut self.page, Vec::with_capacity(PAGE_LEN)));
        }
        self.page.push(entry);
    }

    fn into_batch(mut self) -> Batch {
        self.earlier_pages.push(self.page);
        Batch::new(self.earlier_pages.iter().flatten().copied())
    }
}

/// Visits batches that hold each edge once, by ascending rows.
pub(super) fn for_each(
    records: &EdgeRecords,
    ids: &IdRuns,
    direction: Direction,
    visit: &mut dyn FnMut(&Batch),
) {
    let (row_field, column_field) = match direction {
        Direction::Outgoing => (Field::Source, Field::Target),
        Direction::Incoming => (Field::Target, Field::Source),
    };
    let (mut rows, mut columns) = (Vec::new(), Vec::new());
    let read = |field, ids: &[u32], out: &mut Vec<u32>| {
        out.clear();
        records.gather(field, ids, out);
    };

    let (mut lowest, mut highest) = (u32::MAX, 0);
    for_each_group(ids, |ids| {
        read(row_field, ids, &mut rows);
        lowest = rows.iter().copied().fold(lowest, u32::min);
        highest = rows.iter().copied().fold(highest, u32::max);
    });
    let band_of = |row: u32, shift: u32| (row >> shift).saturating_sub(lowest >> shift) as usize;
    let most_bands = (ids.len() / EDGES_PER_BAND).clamp(2, MAX_BANDS);
    let mut shift = MIN_ROW_BITS;
    while band_of(highest, shift) >= most_bands {
        shift += 1;
    }

    let mut bands = vec![Band::default(); band_of(highest, shift) + 1];
    for_each_group(ids, |ids| {
        read(row_field, ids, &mut rows);
        read(column_field, ids, &mut columns);
        for ((&row, &column), &id) in rows.iter().zip(&columns).zip(ids) {
            bands[band_of(row, shift)].push((row, column, id));
        }
    });
    for band in bands.into_iter().filter(|band| !band.page.is_empty()) {
        visit(&band.into_batch());
    }
}

fn for_each_group(ids: &IdRuns, mut visit: impl FnMut(&[u32])) {
    let mut group = Vec::new();
    for run in ids.runs() {
        let mut rest = run.clone();
        while !rest.is_empty() {
            let taken = (rest.len() as u32).min(IDS_PER_READ - group.len() as u32);
            group.extend(rest.start..rest.start + taken);
            rest.start += taken;
            if group.len() == IDS_PER_READ as usize {
                visit(&group);
                group.clear();
            }
        }
    }
    visit(&group);
}

#[cfg(test)]
mod tests {
    use kernels::blocks::Tensor;

    use super::*;
    use crate::graph::TypeId;
    use crate::value::NodeId;

    #[test]
    fn the_bands_hold_what_one_batch_does() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let ids: Vec<u32> = (0..rng.u32(..3000)).filter(|_| rng.u8(..9) > 0).collect();
            let mut node = || NodeId(rng.u32(..u32::MAX) >> rng.u32(seed as u32 % 32..32));
            let ends: Vec<_> = ids.iter().map(|_| (node(), node())).collect();
            let mut records = EdgeRecords::default();
            records.insert(TypeId(0), &ids, &ends);

            let mut tensor = Tensor::new();
            let runs = ids.iter().copied().collect();
            for_each(&records, &runs, Direction::Incoming, &mut |batch| tensor.insert(batch));
            let mut found = Vec::new();
            tensor.for_each_row(0..u32::MAX, |row, edges| {
                found.extend(edges.entries().map(|(column, id)| (row, column, id)));
            });
            let entries = ends.iter().zip(&ids).map(|((from, to), &id)| (to.0, from.0, id));
            let mut expected: Vec<_> = entries.collect();
            expected.sort_unstable();
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}
