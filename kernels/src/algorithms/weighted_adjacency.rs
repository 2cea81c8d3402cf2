//! `W[i, j] = ⊕ weight(e)` over the edges `e` from `i` to `j` in some tensors. `O(edges)`.

use std::ops::Range;

use crate::blocks::Tensor;
use crate::matrix::{Builder, Flatten, Matrix};
use crate::parallel::Split;
use crate::sort::counts_to_starts;
use crate::{Interrupt, Stopped, Word};

/// Rows are gathered in batches of this many, which stay in the cache.
const BATCH: u32 = if cfg!(test) { 7 } else { 512 };

pub struct WeightedAdjacency<'a> {
    /// The rows and columns to keep.
    pub part: Flatten<'a>,
    /// The weight of each of some edge ids.
    pub weigh: &'a (dyn Fn(&[u32]) -> Vec<f64> + Sync),
    /// Merges parallel edges. It meets them by ascending id, so that the matrix of a tensor and its
    /// transpose is symmetric to the last bit.
    pub combine: fn(f64, f64) -> f64,
}

impl WeightedAdjacency<'_> {
    pub fn run(&self, tensors: &[&Tensor], interrupt: &dyn Interrupt) -> Result<Matrix, Stopped> {
        let bound = tensors.iter().map(|tensor| tensor.row_bound()).max().unwrap_or(0);
        let entries: usize = tensors.iter().map(|tensor| tensor.len()).sum();
        interrupt.reserve(entries * (size_of::<u32>() + size_of::<Word>()))?;
        let parts = Split::new(bound.div_ceil(BATCH) as usize, 4 * entries, interrupt).map(
            || Ok(Vec::new()),
            |links, batches| {
                let mut part = Builder::default();
                for start in batches.map(|batch| batch as u32 * BATCH) {
                    let rows = start..bound.min(start.saturating_add(BATCH));
                    let spans = self.gather(tensors, rows, links);
                    interrupt.spend(2 * links.len() + tensors.len() * BATCH as usize / 8)?;
                    self.append(&spans, links, &mut part);
                }
                Ok(part)
            },
        )?;
        Ok(Builder::concatenate(parts, interrupt)?.into_matrix(self.part.size, self.part.size))
    }

    /// Fills `links` with the `(column, edge)` of the entries that are kept. Returns the new number
    /// of each row, and where its links are.
    fn gather(
        &self,
        tensors: &[&Tensor],
        rows: Range<u32>,
        links: &mut Vec<(u32, u32)>,
    ) -> Vec<(u32, Range<usize>)> {
        let renumber = |id: u32| self.part.renumbered.map_or(id, |numbers| numbers[id as usize]);
        let slot = |row: u32| (row - rows.start) as usize;
        let mut ends = [0; BATCH as usize];
        for tensor in tensors {
            tensor.for_each_row(rows.clone(), |id, row| ends[slot(id)] += row.len());
        }
        links.resize(counts_to_starts(&mut ends), (0, 0));
        for tensor in tensors {
            tensor.for_each_row(rows.clone(), |id, row| {
                for segment in row.segments() {
                    let entries = segment.columns.iter().copied().zip(segment.edges());
                    links[ends[slot(id)]..].iter_mut().zip(entries).for_each(|(to, it)| *to = it);
                    ends[slot(id)] += segment.len();
                }
            });
        }

        let (mut spans, mut start, mut kept) = (Vec::new(), 0, 0);
        for (id, end) in rows.clone().zip(ends) {
            let (span, kept_before) = (start..end, kept);
            start = end;
            if span.is_empty() || renumber(id) == Flatten::DROPPED {
                continue;
            }
            // The stable sort finds the sorted segments and merges them.
            links[span.clone()]
                .sort_by_key(|&(other, edge)| u64::from(other) << 32 | u64::from(edge));
            for at in span {
                let (other, edge) = links[at];
                let column = renumber(other);
                links[kept] = (column, edge);
                let is_allowed = self.part.keep_diagonal || other != id;
                kept += usize::from(is_allowed && column != Flatten::DROPPED);
            }
            spans.push((renumber(id), kept_before..kept));
        }
        links.truncate(kept);
        spans
    }

    fn append(&self, spans: &[(u32, Range<usize>)], links: &[(u32, u32)], result: &mut Builder) {
        let weights = (self.weigh)(&links.iter().map(|&(_, edge)| edge).collect::<Vec<_>>());
        for (row, span) in spans {
            let mut previous = Flatten::DROPPED;
            for (&(column, _), &weight) in links[span.clone()].iter().zip(&weights[span.clone()]) {
                match result.values.last_mut() {
                    Some(last) if column == previous => {
                        *last = Word::from_float((self.combine)(last.float(), weight));
                    }
                    _ => result.push(column, Word::from_float(weight)),
                }
                previous = column;
            }
            result.end_row(*row);
        }
    }
}
