//! The source, target and type of each edge, by id, as packed integers.

use std::ops::Range;
use std::sync::Arc;

use kernels::blocks::{ARC_HEADER_BYTES, Bitmap, Packed, Radix};

use super::stretches::{Stretch, WINDOW, stretches};
use super::{EdgeRecord, NO_ID, TypeId};
use crate::value::NodeId;

const CHUNK: u32 = 1024;

#[derive(Clone, Copy)]
pub(super) enum Field {
    Source,
    Target,
    Type,
}

/// The record of an id that is not in use is arbitrary.
#[derive(Clone, Debug, Default)]
pub(super) struct EdgeRecords {
    /// Each chunk holds an array for each `Field`.
    chunks: Radix<Arc<[Packed; 3]>>,
}

#[inline]
fn slot(id: u32) -> usize {
    (id % CHUNK) as usize
}

fn by_chunk(ids: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    ids.chunk_by(|a, b| a / CHUNK == b / CHUNK).map(|ids| (ids[0] / CHUNK, ids))
}

fn ids_of_chunk(index: u32) -> Range<u32> {
    index * CHUNK..(index + 1).saturating_mul(CHUNK)
}

impl EdgeRecords {
    #[inline]
    pub fn get(&self, id: u32) -> EdgeRecord {
        self.chunks.get(id / CHUNK).map_or_else(EdgeRecord::default, |chunk| {
            let read = |field: Field| chunk[field as usize].get(slot(id)) as u32;
            EdgeRecord {
                source: NodeId(read(Field::Source)),
                target: NodeId(read(Field::Target)),
                type_id: TypeId(read(Field::Type)),
            }
        })
    }

    pub fn gather(&self, field: Field, ids: &[u32], out: &mut Vec<u32>) {
        out.reserve(ids.len());
        let array_of = |id: u32| {
            let chunk = if id == NO_ID { None } else { self.chunks.get(id / CHUNK) };
            chunk.map(|chunk| &chunk[field as usize])
        };
        let read =
            |array: Option<&Packed>, id| array.map_or(NO_ID, |array| array.get(slot(id)) as u32);
        for stretch in stretches::<CHUNK>(ids) {
            match stretch {
                Stretch::Neighbours(ids) => match array_of(ids[0]) {
                    Some(array) if ids[0] / CHUNK != NO_ID / CHUNK => {
                        array.append(ids, out, |value| value as u32)
                    }
                    _ => out.extend(ids.iter().map(|&id| read(array_of(id), id))),
                },
                Stretch::Scattered(ids) => {
                    let mut arrays = [None; WINDOW];
                    for (array, &id) in arrays.iter_mut().zip(ids) {
                        *array = array_of(id).inspect(|array| array.prefetch(slot(id)));
                    }
                    out.extend(arrays.into_iter().zip(ids).map(|(array, &id)| read(array, id)));
                }
            }
        }
    }

    pub fn append_of_types(
        &self,
        live: &Bitmap,
        ids: Range<u32>,
        types: &[TypeId],
        out: &mut Vec<u32>,
    ) {
        let wanted = |type_id: i64| types.contains(&TypeId(type_id as u32));
        for (index, chunk) in self.chunks.range(ids.start / CHUNK..ids.end.div_ceil(CHUNK)) {
            let within = ids_of_chunk(index);
            let within = within.start.max(ids.start)..within.end.min(ids.end);
            let chunk_types = &chunk[Field::Type as usize];
            match chunk_types.constant() {
                Some(type_id) if wanted(type_id) => live.append_range(within, out),
                Some(_) => {}
                None => live
                    .range(within)
                    .filter(|&id| wanted(chunk_types.get(slot(id))))
                    .for_each(|id| out.push(id)),
            }
        }
    }

    /// The ids must be distinct.
    pub fn insert(&mut self, type_id: TypeId, ids: &[u32], mut ends: &[(NodeId, NodeId)]) {
        for (index, ids) in by_chunk(ids) {
            let [sources, targets, types] =
                Arc::make_mut(self.chunks.get_or_insert_with(index, Arc::default));
            let (own, later) = ends.split_at(ids.len());
            ends = later;
            if ids.len() == CHUNK as usize && ids.is_sorted() {
                *sources = Packed::of(own.iter().map(|(source, _)| source.0.into()));
                *targets = Packed::of(own.iter().map(|(_, target)| target.0.into()));
                *types = Packed::of(own.iter().map(|_| type_id.0.into()));
                continue;
            }
            let edges = ids.iter().map(|&id| slot(id)).zip(own);
            sources.write(edges.clone().map(|(slot, ends)| (slot, ends.0.0.into())));
            targets.write(edges.clone().map(|(slot, ends)| (slot, ends.1.0.into())));
            types.write(edges.map(|(slot, _)| (slot, type_id.0.into())));
        }
    }

    /// Frees the chunks in which these deleted edges were the last.
    pub fn release(&mut self, deleted: &[u32], live: &Bitmap) {
        for (index, _) in by_chunk(deleted) {
            if live.words(ids_of_chunk(index)).next().is_none() {
                self.chunks.remove(index);
            }
        }
    }

    /// Frees every chunk that has no live edge.
    pub fn release_unused(&mut self, live: &Bitmap) {
        let chunks = self.chunks.range(0..NO_ID.div_ceil(CHUNK));
        let first_ids: Vec<u32> = chunks.map(|(index, _)| index * CHUNK).collect();
        self.release(&first_ids, live);
    }

    pub fn heap_bytes(&self) -> usize {
        let own = ARC_HEADER_BYTES + size_of::<[Packed; 3]>();
        self.chunks.heap_bytes(|chunk| own + chunk.iter().map(Packed::heap_bytes).sum::<usize>())
    }
}
