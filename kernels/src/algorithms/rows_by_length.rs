//! A copy of a square pattern for algorithms that sweep all of it many times.
//!
//! Nodes are renumbered by falling length of their rows, and the new number is called a *place*.
//! Each row is then about as long as the last, so the processor predicts where it ends, and the
//! hubs, which most entries point at, share a few cache lines.

use std::ops::Range;

use super::NONE;
use crate::interrupt::filled;
use crate::parallel::Split;
use crate::sort::counts_to_starts;
use crate::{Interrupt, Rows, Stopped};

/// Rows and entries in a batch. Being fixed, it keeps sums the same on any number of threads.
const BATCH_WORK: usize = if cfg!(test) { 40 } else { 1 << 14 };
/// Rows read between two reports of work.
const READ_ROWS: u32 = if cfg!(test) { 7 } else { 4096 };
/// Longer rows are ordered only by the logarithm of their length.
const EXACT_LENGTHS: usize = if cfg!(test) { 8 } else { 128 };
const CLASSES: usize = EXACT_LENGTHS + usize::BITS as usize;

pub(super) struct RowsByLength {
    /// By id. [`NONE`] for a node that is left out.
    places: Vec<u32>,
    /// By place.
    lengths: Vec<usize>,
    columns: Vec<u32>,
    /// The places of each batch, and where its entries are in `columns`.
    extents: Vec<(Range<usize>, Range<usize>)>,
}

/// Consecutive rows.
pub(super) struct Batch<'a> {
    pub(super) first: usize,
    /// Where `columns` starts among the entries of all batches.
    pub(super) first_entry: usize,
    pub(super) lengths: &'a [usize],
    /// Places, row after row. None repeats within a row.
    pub(super) columns: &'a [u32],
}

impl Batch<'_> {
    pub(super) fn work(&self) -> usize {
        self.lengths.len() + self.columns.len()
    }
}

impl RowsByLength {
    /// The rows and columns of `matrix` that are among `nodes`, which ascend.
    pub(super) fn new(
        matrix: &impl Rows,
        nodes: &[u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        let bound = nodes.last().map_or(0, |last| last + 1);
        let mut degrees = filled(0, bound as usize, interrupt)?;
        read(matrix, bound, interrupt, |id, segment| degrees[id] += segment.len())?;
        let mut copy = Self::with_room(nodes, &degrees, interrupt)?;

        let mut cursors = copy.lengths.clone();
        counts_to_starts(&mut cursors);
        let mut in_order = true;
        read(matrix, bound, interrupt, |id, segment| {
            if let Some(cursor) = cursors.get_mut(copy.places[id] as usize) {
                // The rest of a row's degree is the part of it that has not been copied yet.
                let is_first = degrees[id] == copy.lengths[copy.places[id] as usize];
                in_order &=
                    is_first || segment.is_empty() || copy.columns[*cursor - 1] <= segment[0];
                copy.columns[*cursor..][..segment.len()].copy_from_slice(segment);
                *cursor += segment.len();
                degrees[id] -= segment.len();
            }
        })?;
        copy.renumber(in_order, interrupt)?;
        Ok(copy)
    }

    pub(super) fn place(&self, node: u32) -> u32 {
        self.places[node as usize]
    }

    pub(super) fn byte_size(&self) -> usize {
        let by_node = size_of_val(&self.places[..]) + size_of_val(&self.lengths[..]);
        by_node + size_of_val(&self.columns[..]) + size_of_val(&self.extents[..])
    }

    pub(super) fn batches(&self) -> Vec<Batch<'_>> {
        let batch = |(places, entries): &(Range<usize>, Range<usize>)| Batch {
            first: places.start,
            first_entry: entries.start,
            lengths: &self.lengths[places.clone()],
            columns: &self.columns[entries.clone()],
        };
        self.extents.iter().map(batch).collect()
    }

    /// Gives out the places, and leaves the columns blank.
    fn with_room(
        nodes: &[u32],
        degrees: &[usize],
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        let class = |id: u32| match degrees[id as usize] {
            short @ ..EXACT_LENGTHS => CLASSES - 1 - short,
            long => long.leading_zeros() as usize,
        };
        let mut next = [0; CLASSES];
        nodes.iter().for_each(|&id| next[class(id)] += 1);
        counts_to_starts(&mut next);
        let mut places = filled(NONE, degrees.len(), interrupt)?;
        let mut lengths = filled(0, nodes.len(), interrupt)?;
        for &id in nodes {
            let place = &mut next[class(id)];
            places[id as usize] = *place as u32;
            lengths[*place] = degrees[id as usize];
            *place += 1;
        }

        let (mut extents, mut first, mut start, mut end) = (Vec::new(), 0, 0, 0);
        for (rows, len) in (1..).zip(&lengths) {
            end += len;
            if (rows - first) + (end - start) >= BATCH_WORK || rows == lengths.len() {
                extents.push((first..rows, start..end));
                first = rows;
                start = end;
            }
        }
        Ok(Self { places, lengths, columns: filled(0, end, interrupt)?, extents })
    }

    /// Turns ids into places, and closes up each batch over the repeats and the nodes left out.
    fn renumber(&mut self, in_order: bool, interrupt: &dyn Interrupt) -> Result<(), Stopped> {
        let split = Split::new(self.extents.len(), self.columns.len(), interrupt);
        let (mut lengths, mut columns) = (&mut self.lengths[..], &mut self.columns[..]);
        let mut tasks: Vec<_> = (self.extents.iter_mut())
            .filter_map(|(places, entries)| {
                let lengths = lengths.split_off_mut(..places.len())?;
                Some((lengths, columns.split_off_mut(..entries.len())?, entries))
            })
            .collect();
        split.fill(&mut tasks, |_, tasks| {
            tasks.iter_mut().try_for_each(|(lengths, columns, entries)| {
                entries.end =
                    entries.start + renumber_rows(lengths, columns, &self.places, in_order);
                interrupt.spend(lengths.len() + columns.len())
            })
        })?;
        Ok(())
    }
}

/// Returns the number of entries that are kept.
fn renumber_rows(
    lengths: &mut [usize],
    columns: &mut [u32],
    places: &[u32],
    in_order: bool,
) -> usize {
    let (mut start, mut kept) = (0, 0);
    for len in lengths {
        let (row, kept_before, mut previous) = (start..start + *len, kept, NONE);
        start = row.end;
        if !in_order {
            // The stable sort finds the sorted segments and merges them.
            columns[row.clone()].sort();
        }
        for at in row {
            let place = places.get(columns[at] as usize).copied().unwrap_or(NONE);
            columns[kept] = place;
            kept += usize::from((place != previous) & (place != NONE));
            previous = place;
        }
        *len = kept - kept_before;
    }
    kept
}

/// Visits the segments of the rows below `bound`.
fn read(
    matrix: &impl Rows,
    bound: u32,
    interrupt: &dyn Interrupt,
    mut visit: impl FnMut(usize, &[u32]),
) -> Result<(), Stopped> {
    for start in (0..bound).step_by(READ_ROWS as usize) {
        let mut work = READ_ROWS as usize;
        matrix.for_each_segment(
            start..bound.min(start.saturating_add(READ_ROWS)),
            |id, segment| {
                work += segment.len() / 8;
                visit(id as usize, segment);
            },
        );
        interrupt.spend(work)?;
    }
    Ok(())
}
