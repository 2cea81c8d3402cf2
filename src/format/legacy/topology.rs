//! Labels and edges as version 17 and later save them: in matrices.
//!
//! From 18 on a matrix has three layers, and its entries are `base - removed + added`. An entry
//! of a relationship matrix is an edge id, or a mark that the ids are in a *bundle*.

use hashbrown::{HashMap, HashSet};

use super::matrix::Matrix;
use super::stream::Stream;
use crate::format::FormatError;
use crate::format::bytes::narrow;

/// The bit of an entry that stands for parallel edges.
const BUNDLED: u64 = 1 << 63;
/// Matrices are sized for a capacity, which in a small graph far exceeds its contents.
const SPARE_ARRAY_BYTES: usize = 16 << 20;

type Position = (u64, u64);

pub(super) struct Topology<'a, 's> {
    stream: &'a mut Stream<'s>,
    /// The ids, live and deleted, that the graph has shown. They bound what may be unpacked.
    ids: usize,
}

/// The base, then from version 18 on the additions.
struct Layers {
    present: Vec<Matrix>,
    removed: HashSet<Position>,
}

impl<'a, 's> Topology<'a, 's> {
    pub fn new(stream: &'a mut Stream<'s>, ids: usize) -> Self {
        Self { stream, ids }
    }

    /// Calls `visit(label, node)` for each label of each node.
    pub fn read_labels(
        &mut self,
        mut visit: impl FnMut(u32, u32) -> Result<(), FormatError>,
    ) -> Result<(), FormatError> {
        for _ in 0..self.stream.unsigned()? {
            let label = self.stream.id()?;
            self.read_layers()?.for_each(|_, (row, column), _| {
                if row != column {
                    return Err(FormatError::Malformed("a label's matrix is not diagonal"));
                }
                visit(label, narrow(row)?)
            })?;
        }
        Ok(())
    }

    /// Reads one relationship type, and calls `visit(type, [id, source, target])` for each edge.
    pub fn read_edges(
        &mut self,
        mut visit: impl FnMut(u32, [u32; 3]) -> Result<(), FormatError>,
    ) -> Result<(), FormatError> {
        let type_id = self.stream.id()?;
        let layers = self.read_layers()?;
        let mut bundles = vec![HashMap::new(); layers.present.len()];
        if self.stream.version < 18 || self.stream.unsigned()? > 0 {
            for of_layer in &mut bundles {
                of_layer.extend(self.stream.list(|stream| {
                    let position = (stream.unsigned()?, stream.unsigned()?);
                    Ok((position, stream.bytes(|_| false)?.to_vec()))
                })?);
            }
        }
        let max_bundle_bytes = (self.ids + 2) * size_of::<u64>();
        layers.for_each(|layer, position, entry| {
            let (source, target) = (narrow(position.0)?, narrow(position.1)?);
            let mut edge = |id: u64| visit(type_id, [narrow(id)?, source, target]);
            if entry & BUNDLED == 0 {
                return edge(entry);
            }
            let blob = bundles[layer]
                .remove(&position)
                .ok_or(FormatError::Malformed("a bundle of parallel edges is missing"))?;
            // A bundle is a vector, so one of the two coordinates is always zero.
            Matrix::from_blob(&blob, max_bundle_bytes)?
                .for_each(|row, column, _| edge(row | column))
        })
    }

    /// Passes over a matrix that repeats what the others say.
    pub fn skip_matrix(&mut self) -> Result<(), FormatError> {
        if self.stream.version < 18 {
            return self.stream.bytes(|_| false).map(drop);
        }
        (0..3).try_for_each(|_| Matrix::read_container(self.stream).map(drop))
    }

    fn read_layers(&mut self) -> Result<Layers, FormatError> {
        let mut removed = HashSet::new();
        if self.stream.version < 18 {
            let max_array_bytes = SPARE_ARRAY_BYTES + self.ids * 2 * size_of::<u64>();
            let base = Matrix::from_blob(self.stream.bytes(|_| false)?, max_array_bytes)?;
            return Ok(Layers { present: vec![base], removed });
        }
        let present =
            vec![Matrix::read_container(self.stream)?, Matrix::read_container(self.stream)?];
        Matrix::read_container(self.stream)?.for_each(|row, column, _| {
            removed.insert((row, column));
            Ok(())
        })?;
        Ok(Layers { present, removed })
    }
}

impl Layers {
    /// Calls `visit(layer, position, value)` for each live entry.
    fn for_each(
        &self,
        mut visit: impl FnMut(usize, Position, u64) -> Result<(), FormatError>,
    ) -> Result<(), FormatError> {
        self.present.iter().enumerate().try_for_each(|(layer, matrix)| {
            matrix.for_each(|row, column, value| {
                if layer == 0 && self.removed.contains(&(row, column)) {
                    return Ok(());
                }
                visit(layer, (row, column), value)
            })
        })
    }
}
