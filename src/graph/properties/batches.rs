//! Copies a whole column out, a range of ids at a time, for saving.

use std::ops::Range;

use super::chunk::{CHUNK, ids_of_chunk};
use super::{Gathered, MAX_PACKED_STRING, PropertyColumn};
use crate::graph::{IdRuns, PropertyValues};

/// Whole chunks, so that loading a batch fills each at once.
const BATCH_IDS: u32 = 32 * CHUNK;

impl PropertyColumn {
    /// All that [`Self::iter`] gives. Large values are shared, not copied.
    pub(crate) fn batches(&self) -> impl Iterator<Item = (IdRuns, PropertyValues)> {
        let mut from = 0u32;
        std::iter::from_fn(move || {
            let packed = self.chunks.first_from(from.div_ceil(CHUNK)).map(|(index, _)| index);
            let loose = self.loose.first_from(from).map(|(id, _)| id / CHUNK);
            let start = packed.into_iter().chain(loose).min()? * CHUNK;
            from = start.saturating_add(BATCH_IDS);
            let ids = self.ids_within(start..from);
            Some((IdRuns::of_ascending(&ids), self.values_of(&ids)))
        })
    }

    /// The range must be of whole chunks.
    fn ids_within(&self, range: Range<u32>) -> Vec<u32> {
        let mut ids = Vec::new();
        for (index, chunk) in self.chunks.range(range.start / CHUNK..range.end.div_ceil(CHUNK)) {
            if chunk.is_full() {
                ids.extend(ids_of_chunk(index));
            } else {
                ids.extend(chunk.ids(index));
            }
        }
        let packed = ids.len();
        ids.extend(self.loose.range(range).map(|(id, _)| id));
        if ids.len() > packed {
            // The stable sort merges two runs in one pass.
            ids.sort();
        }
        ids
    }

    /// Each of the ids must have a value.
    fn values_of(&self, ids: &[u32]) -> PropertyValues {
        let is_short = |text: &Option<&str>| text.is_some_and(|it| it.len() <= MAX_PACKED_STRING);
        match self.gather(ids) {
            Gathered::Ints(ints, None) => PropertyValues::Ints(ints),
            Gathered::Floats(floats, None) => PropertyValues::Floats(floats),
            Gathered::Strings(strings) if strings.iter().all(is_short) => {
                let mut values = PropertyValues::default();
                strings.into_iter().flatten().for_each(|text| values.push_str(text));
                values
            }
            Gathered::Values(values) => values.into(),
            _ => PropertyValues::Mixed(ids.iter().map(|&id| self.get(id)).collect()),
        }
    }
}
