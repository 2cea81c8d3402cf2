//! The nodes of each label: diagonal boolean matrices, stored as bitmaps.

use std::sync::Arc;

use kernels::blocks::{ARC_HEADER_BYTES, Bitmap, Radix};

use super::LabelId;
use super::directory::Directory;

#[derive(Clone, Debug, Default)]
pub(super) struct Labels {
    /// By label id. A label without nodes is absent.
    bitmaps: Radix<Arc<Bitmap>>,
    directory: Directory<16>,
}

impl Labels {
    #[inline]
    pub fn members(&self, label: LabelId) -> &Bitmap {
        static EMPTY: Bitmap = Bitmap::new();
        self.bitmaps.get(label.0).map_or(&EMPTY, |bitmap| bitmap)
    }

    pub fn of(&self, node: u32) -> impl Iterator<Item = LabelId> {
        let candidates = self.directory.candidates(node, self.bitmaps.last_key());
        candidates.map(LabelId).filter(move |&label| self.members(label).contains(node))
    }

    /// Puts the label on ascending nodes, or takes it off them.
    pub fn set(&mut self, label: LabelId, nodes: &[u32], present: bool) {
        let bitmap = Arc::make_mut(self.bitmaps.get_or_insert_with(label.0, Arc::default));
        match present {
            true => bitmap.insert_all(nodes),
            false => bitmap.remove_all(nodes),
        };
        self.directory.update(label.0, nodes.iter().copied(), |node| bitmap.contains(node));
        if bitmap.is_empty() {
            self.bitmaps.remove(label.0);
        }
    }

    pub fn heap_bytes(&self) -> usize {
        let own = ARC_HEADER_BYTES + size_of::<Bitmap>();
        self.bitmaps.heap_bytes(|bitmap| own + bitmap.heap_bytes()) + self.directory.heap_bytes()
    }
}
