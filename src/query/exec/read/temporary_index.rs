//! The indexes that a seek builds for itself, where each of many rows would scan the same nodes.
//!
//! They last as long as the reader, whose graph does not change.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::scan::Members;
use crate::graph::Entity;
use crate::index::RangeIndex;
use crate::query::exec::{Halt, Reader};
use crate::query::plan::{Probe, Step};
use crate::value::{NodeId, Text, Value};

/// Building one costs about as much as this many scans, so it waits until they have been asked for. A
/// debug build lowers this, so that tests cross it.
const SCANS_PER_BUILD: usize = if cfg!(debug_assertions) { 2 } else { 8 };

#[derive(Default)]
pub struct TemporaryIndexes {
    rows_seen: AtomicUsize,
    built: OnceLock<Vec<(Text, RangeIndex)>>,
}

impl TemporaryIndexes {
    pub fn by_key(&self) -> &[(Text, RangeIndex)] {
        self.built.get().map_or(&[], Vec::as_slice)
    }
}

/// Takes note of so many more rows. `None` if the probe needs no such index.
pub fn for_rows(
    reader: &Reader,
    step: &Step,
    (members, probe): (&Members, &Probe),
    rows: usize,
) -> Result<Option<Arc<TemporaryIndexes>>, Halt> {
    let mut keys = probe.temporary_keys();
    if keys.is_empty() {
        return Ok(None);
    }
    let indexes = reader.shared.of::<TemporaryIndexes>(step.id);
    let seen = indexes.rows_seen.fetch_add(rows, Ordering::Relaxed) + rows;
    if seen >= SCANS_PER_BUILD && indexes.built.get().is_none() {
        keys.sort_unstable();
        keys.dedup();
        let built = keys.into_iter().map(|key| Ok((key.clone(), build(reader, members, key)?)));
        let built = built.collect::<Result<Vec<_>, Halt>>()?;
        // Two threads may both build them, which takes no longer than if one waited.
        indexes.built.get_or_init(|| built);
    }
    Ok(Some(indexes))
}

fn build(reader: &Reader, members: &Members, key: &str) -> Result<RangeIndex, Halt> {
    let mut ids = Vec::new();
    members.for_each_batch(reader, members.extent(), &mut |batch| {
        ids.extend(batch);
        Ok(())
    })?;
    let key = reader.graph.schema().key_id(key);
    let value_of =
        |id| key.map_or(Value::Null, |key| reader.graph.property(Entity::Node(NodeId(id)), key));
    let mut entries = ids.into_iter().map(|id| (id, value_of(id)));
    Ok(RangeIndex::build(&mut entries, reader.run.budget)?)
}
