//! The links of the graph, layer by layer.
//!
//! Every slot is on layer 0. Of each `M` consecutive rows of a layer, a hash picks one to be on
//! the next. So a slot's height needs no storage, survives the slot's reuse and is the same on
//! every replica, and each layer is a dense array in which slot `s` has row `s / M^layer`.

use super::pages::Pages;

#[derive(Clone)]
pub struct Layers {
    m: u32,
    /// A row is a count and then that many slots.
    layers: Vec<Pages<u32>>,
}

impl Layers {
    pub fn new(m: u32) -> Self {
        Self { m, layers: Vec::new() }
    }

    /// The highest layer that the slot is on.
    pub fn height(&self, slot: u32) -> usize {
        let (mut row, mut layer) = (slot, 0);
        // Row 0 always stays behind, so that the climb ends.
        while row > 0 && row % self.m == scramble(row / self.m, layer) % self.m {
            row /= self.m;
            layer += 1;
        }
        layer
    }

    /// The most links that a slot may have on the layer.
    pub fn capacity(&self, layer: usize) -> usize {
        self.m as usize * if layer == 0 { 2 } else { 1 }
    }

    /// Some may lead to slots that have left the graph.
    #[inline]
    pub fn links(&self, layer: usize, slot: u32) -> &[u32] {
        self.row(layer, slot).map_or(&[], |row| &row[1..=row[0] as usize])
    }

    /// The memory that [`Self::links`] would read.
    #[inline]
    pub fn row(&self, layer: usize, slot: u32) -> Option<&[u32]> {
        self.layers.get(layer)?.get(self.row_number(layer, slot))
    }

    pub fn set_links(&mut self, layer: usize, slot: u32, links: &[u32]) {
        while self.layers.len() <= layer {
            self.layers.push(Pages::new(1 + self.capacity(self.layers.len())));
        }
        let number = self.row_number(layer, slot);
        let row = self.layers[layer].get_mut(number);
        row[0] = links.len() as u32;
        row[1..=links.len()].copy_from_slice(links);
    }

    pub fn truncate(&mut self, slots: u32) {
        let mut rows = slots;
        for layer in &mut self.layers {
            layer.truncate(rows);
            rows = rows.div_ceil(self.m);
        }
    }

    pub fn memory_usage(&self) -> usize {
        self.layers.iter().map(Pages::memory_usage).sum()
    }

    #[inline]
    fn row_number(&self, layer: usize, slot: u32) -> u32 {
        (0..layer).fold(slot, |row, _| row / self.m)
    }
}

/// Saved indexes depend on this function, so it must never change.
fn scramble(group: u32, layer: usize) -> u32 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = (u64::from(group) << 8 | (layer as u64 + 1)).wrapping_mul(ODD);
    ((mixed ^ mixed >> 32).wrapping_mul(ODD) >> 32) as u32
}
