//! Where one graph's plans are kept, and which of them go when there are too many.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::compiled::{Compiled, Source};
use crate::graph::Graph;

/// How many plans one query may have that differ only in their guards.
const MAX_VARIANTS: usize = 6;

/// Of the plans on all shelves.
static TOTAL_BYTES: AtomicUsize = AtomicUsize::new(0);

pub fn total_bytes() -> usize {
    TOTAL_BYTES.load(Relaxed)
}

#[derive(Default)]
pub struct Shelf {
    /// The plans of a shape differ in the literals that are built into them, or in their guards.
    by_shape: HashMap<Box<[u8]>, SmallVec<[Entry; 1]>>,
    len: usize,
    clock: u64,
    last_sweep: u64,
}

struct Entry {
    compiled: Arc<Compiled>,
    bytes: usize,
    last_used: u64,
}

impl Drop for Entry {
    fn drop(&mut self) {
        TOTAL_BYTES.fetch_sub(self.bytes, Relaxed);
    }
}

impl Shelf {
    pub fn find(
        &mut self,
        shape: &[u8],
        passed_over: usize,
        source: Source,
        graph: &Graph,
    ) -> Option<Arc<Compiled>> {
        let mut entries = self
            .by_shape
            .get_mut(shape)?
            .iter_mut()
            .filter(|entry| entry.compiled.fits(source) && entry.compiled.is_current(graph));
        let entry = entries.nth(passed_over)?;
        self.clock += 1;
        entry.last_used = self.clock;
        Some(entry.compiled.clone())
    }

    /// `plan_bytes` is what making the plan left allocated.
    pub fn insert(
        &mut self,
        shape: &[u8],
        compiled: Arc<Compiled>,
        plan_bytes: usize,
        capacity: usize,
        graph: &Graph,
        is_rival: impl Fn(&Compiled) -> bool,
    ) {
        self.clock += 1;
        // The table is about half full.
        let bytes = plan_bytes + shape.len() + 2 * size_of::<(Box<[u8]>, SmallVec<[Entry; 1]>)>();
        TOTAL_BYTES.fetch_add(bytes, Relaxed);
        let new = Entry { compiled, bytes, last_used: self.clock };
        let entries = self.by_shape.entry(shape.into()).or_default();
        self.len -= entries.len();
        let is_variant = |old: &Compiled| !old.plan.guards.is_empty() && old.is_current(graph);
        entries.retain(|old| !is_rival(&old.compiled) || is_variant(&old.compiled));
        let mut variants = (0..entries.len()).filter(|&at| is_rival(&entries[at].compiled));
        if let Some(earliest) = variants.next()
            && variants.count() + 1 >= MAX_VARIANTS
        {
            entries.remove(earliest);
        }
        entries.push(new);
        self.len += entries.len();
        if self.len > capacity
            && let Some(oldest) = self.by_shape.values().flatten().map(|it| it.last_used).min()
        {
            self.keep_used_since(oldest);
        }
    }

    /// Drops the plans that have not been used since the last sweep.
    pub fn sweep(&mut self) {
        self.keep_used_since(self.last_sweep);
        self.last_sweep = self.clock;
        self.by_shape.shrink_to_fit();
    }

    fn keep_used_since(&mut self, time: u64) {
        self.by_shape.retain(|_, entries| {
            entries.retain(|entry| entry.last_used > time);
            !entries.is_empty()
        });
        self.len = self.by_shape.values().map(SmallVec::len).sum();
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[cfg(feature = "redis")]
    pub fn bytes(&self) -> usize {
        self.by_shape.values().flatten().map(|entry| entry.bytes).sum()
    }
}
