//! Sorts a load of edges into rows, a band of consecutive rows at a time.
//!
//! A band fits in the cache, where all the edges at once would not. The ends are read from the
//! packed records in a few passes, each for some of the bands, which bounds the scratch memory.

use kernels::blocks::Batch;

use super::edges::{EdgeRecords, Field};
use super::{Direction, IdRuns};

const BAND_BITS: u32 = 8;
/// A band holds whole blocks of a tensor, so that none is rewritten twice.
const MIN_ROW_BITS: u32 = 6;
const PASSES: usize = 4;
const MIN_PASS_EDGES: usize = if cfg!(test) { 16 } else { 1 << 18 };
const IDS_PER_READ: u32 = 1024;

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

    let (mut sizes, mut shift) = ([0; 1 << BAND_BITS], MIN_ROW_BITS);
    for_each_group(ids, |ids| {
        read(row_field, ids, &mut rows);
        let highest = rows.iter().fold(0, |bits, row| bits | row);
        while highest >> shift >> BAND_BITS != 0 {
            let halves = sizes;
            sizes = std::array::from_fn(|band| halves.iter().skip(2 * band).take(2).sum());
            shift += 1;
        }
        rows.iter().for_each(|row| sizes[(row >> shift) as usize] += 1);
    });

    let pass_edges = ids.len().div_ceil(PASSES).max(MIN_PASS_EDGES);
    let (mut first, mut entries) = (0, Vec::new());
    while sizes[first..].iter().any(|&size| size > 0) {
        // Where the next entry of each band of this pass goes.
        let (mut cursors, mut total) = (Vec::new(), 0);
        for &size in &sizes[first..] {
            if total >= pass_edges {
                break;
            }
            cursors.push(total);
            total += size;
        }
        entries.clear();
        entries.reserve_exact(total);
        entries.resize(total, (0, 0, 0));
        let mut chosen = [0; IDS_PER_READ as usize];
        for_each_group(ids, |ids| {
            read(row_field, ids, &mut rows);
            read(column_field, ids, &mut columns);
            let place = |row: u32| ((row >> shift) as usize).wrapping_sub(first);
            // Whether an edge belongs to this pass is a coin toss, so nothing branches on it.
            let mut count = 0;
            for (at, &row) in rows.iter().enumerate() {
                chosen[count] = at;
                count += usize::from(place(row) < cursors.len());
            }
            for &at in &chosen[..count] {
                let cursor = &mut cursors[place(rows[at])];
                entries[*cursor] = (rows[at], columns[at], ids[at]);
                *cursor += 1;
            }
        });
        for (&end, &size) in cursors.iter().zip(&sizes[first..]).filter(|(_, size)| **size > 0) {
            visit(&Batch::new(entries[end - size..end].iter().copied()));
        }
        first += cursors.len();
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
