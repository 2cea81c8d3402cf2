//! The tensor of each relationship type, with its transpose.
//!
//! The adjacency over all types is derived: a directory tells which types have a row at a node,
//! so an untyped hop costs what the node has, however many types the graph has.

use std::sync::Arc;

use kernels::blocks::{ARC_HEADER_BYTES, Batch, Radix, Row, Tensor};
use smallvec::SmallVec;

use super::directory::Directory;
use super::edges::EdgeRecords;
use super::{Direction, IdRuns, TypeId, bands};
use crate::budget::Budget;
use crate::value::NodeId;

/// From this many edges on, the two directions are written side by side.
const MIN_PARALLEL_EDGES: usize = 50_000;
/// Fewer edges are sorted in the cache anyway.
const MIN_BANDED_EDGES: usize = if cfg!(test) { 8 } else { 1 << 14 };
/// What sorting an edge into both directions takes at most, with its entries.
pub(super) const BYTES_PER_WRITTEN_EDGE: usize = 32;

#[derive(Clone, Debug, Default)]
pub(super) struct Relations {
    /// By type id, then by `Direction`. A type without edges is absent.
    tensors: Radix<Arc<[Tensor; 2]>>,
    /// By `Direction`.
    directories: [Directory<1>; 2],
}

impl Relations {
    #[inline]
    pub fn tensor(&self, type_id: TypeId, direction: Direction) -> &Tensor {
        static EMPTY: Tensor = Tensor::new();
        self.tensors.get(type_id.0).map_or(&EMPTY, |pair| &pair[direction as usize])
    }

    #[inline]
    pub fn rows_at(
        &self,
        node: u32,
        direction: Direction,
    ) -> impl Iterator<Item = (TypeId, Row<'_>)> {
        let directory = &self.directories[direction as usize];
        directory.candidates(node, self.tensors.last_key()).filter_map(move |type_id| {
            let row = self.tensor(TypeId(type_id), direction).row(node);
            (!row.is_empty()).then_some((TypeId(type_id), row))
        })
    }

    /// Starts loading the blocks that a new edge will go into.
    pub fn prefetch(&self, type_id: TypeId, (source, target): (NodeId, NodeId)) {
        self.tensor(type_id, Direction::Outgoing).prefetch_block(source.0);
        self.tensor(type_id, Direction::Incoming).prefetch_block(target.0);
    }

    /// Applies `edit`, which is [`Tensor::insert`] or [`Tensor::remove`], to both directions.
    pub fn edit(
        &mut self,
        edit: fn(&mut Tensor, &Batch),
        type_id: TypeId,
        ids: &[u32],
        ends: &[(NodeId, NodeId)],
        budget: &Budget,
    ) {
        self.write(edit, type_id, ids.len(), budget, |direction, write| {
            let entries = ends.iter().zip(ids).map(|(&(source, target), &id)| match direction {
                Direction::Outgoing => (source.0, target.0, id),
                Direction::Incoming => (target.0, source.0, id),
            });
            write(&Batch::new(entries));
        });
    }

    /// Inserts any number of edges whose ends are in `records`, with little scratch memory.
    pub fn insert_recorded(
        &mut self,
        type_id: TypeId,
        ids: &IdRuns,
        records: &EdgeRecords,
        budget: &Budget,
    ) {
        if ids.len() < MIN_BANDED_EDGES {
            let ends = ids.iter().map(|id| records.get(id)).map(|edge| (edge.source, edge.target));
            let ends: SmallVec<[_; 2]> = ends.collect();
            let ids: SmallVec<[_; 2]> = ids.iter().collect();
            return self.edit(Tensor::insert, type_id, &ids, &ends, budget);
        }
        self.write(Tensor::insert, type_id, ids.len(), budget, |direction, write| {
            bands::for_each(records, ids, direction, write);
        });
    }

    /// Edits each direction with the batches that `batches` gives for it.
    fn write(
        &mut self,
        edit: fn(&mut Tensor, &Batch),
        type_id: TypeId,
        edges: usize,
        budget: &Budget,
        batches: impl Fn(Direction, &mut dyn FnMut(&Batch)) + Sync,
    ) {
        let write = |tensor: &mut Tensor, directory: &mut Directory<1>, direction| {
            batches(direction, &mut |batch| {
                edit(tensor, batch);
                directory.update(type_id.0, batch.rows(), |node| tensor.degree(node) > 0);
            });
        };
        let [out, into] = Arc::make_mut(self.tensors.get_or_insert_with(type_id.0, Arc::default));
        let [out_types, into_types] = &mut self.directories;
        let mut outgoing = || write(out, out_types, Direction::Outgoing);
        let mut incoming = || write(into, into_types, Direction::Incoming);
        if edges >= MIN_PARALLEL_EDGES && budget.allows_threads() {
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| budget.on_this_thread(incoming));
                outgoing();
            });
        } else {
            outgoing();
            incoming();
        }
        if out.is_empty() {
            self.tensors.remove(type_id.0);
        }
    }

    pub fn heap_bytes(&self) -> usize {
        let of_pair = |pair: &Arc<[Tensor; 2]>| {
            ARC_HEADER_BYTES + size_of_val(&**pair) + pair[0].heap_bytes() + pair[1].heap_bytes()
        };
        let directories: usize = self.directories.iter().map(Directory::heap_bytes).sum();
        self.tensors.heap_bytes(of_pair) + directories
    }
}
