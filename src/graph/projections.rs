//! What algorithms derive from a snapshot, such as a weighted matrix, kept for their next call.
//!
//! A projection belongs to one [`Graph`](super::Graph) value and is dropped with it. A clone starts
//! with none, and a graph that a transaction is changing keeps none, so none can be stale. All graphs
//! share one store and one bound in bytes, and the least recently used projection goes first.

use std::any::Any;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

/// Keeps a graph's projections in proportion to the graph, whatever the bound in bytes.
const MAX_PER_GRAPH: usize = 8;
/// Keeps the search of the store short.
const MAX_ENTRIES: usize = 512;

static LIMIT: AtomicUsize = AtomicUsize::new(1 << 30);
/// The least recently used comes first.
static STORE: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

struct Entry {
    owner: u64,
    key: Box<dyn Any + Send>,
    value: Arc<dyn Any + Send + Sync>,
    bytes: usize,
}

/// One graph's share of the store.
#[derive(Default)]
pub(crate) struct Projections {
    /// Drawn at the first use, so that other graphs never take the store's lock.
    owner: OnceLock<u64>,
    is_disabled: bool,
}

impl Projections {
    /// Sets the bytes that the projections of all graphs may take together.
    #[cfg(feature = "redis")]
    pub(crate) fn set_limit(bytes: usize) {
        LIMIT.store(bytes, Relaxed);
        let evicted = make_room(&mut STORE.lock(), 0);
        drop(evicted);
    }

    /// For a graph that changes in place.
    pub(super) fn disabled() -> Self {
        Self { owner: OnceLock::new(), is_disabled: true }
    }

    /// The projection of type `T` that was kept under `key`.
    pub(crate) fn get<K: Any + Eq, T: Any + Send + Sync>(&self, key: &K) -> Option<Arc<T>> {
        let owner = *self.owner.get()?;
        let mut store = STORE.lock();
        let position = store.iter().position(|entry| entry.is::<K, T>(owner, key))?;
        store[position..].rotate_left(1);
        store.last()?.value.clone().downcast().ok()
    }

    /// Keeps a projection of so many bytes, if it can fit.
    pub(crate) fn keep<K, T>(&self, key: K, value: Arc<T>, bytes: usize)
    where
        K: Any + Eq + Send,
        T: Any + Send + Sync,
    {
        static NEXT_OWNER: AtomicU64 = AtomicU64::new(0);
        if self.is_disabled || bytes > LIMIT.load(Relaxed) {
            return;
        }
        let owner = *self.owner.get_or_init(|| NEXT_OWNER.fetch_add(1, Relaxed));
        // Declared before the guard, so that large arrays are freed after the lock is released.
        let mut evicted = Vec::new();
        let mut store = STORE.lock();
        // Another query may have built the same meanwhile.
        if store.iter().any(|entry| entry.is::<K, T>(owner, &key)) {
            return;
        }
        let own: Vec<_> = (0..store.len()).filter(|&at| store[at].owner == owner).collect();
        if own.len() >= MAX_PER_GRAPH {
            evicted.push(store.remove(own[0]));
        }
        evicted.extend(make_room(&mut store, bytes));
        store.push(Entry { owner, key: Box::new(key), value, bytes });
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let Some(&owner) = self.owner.get() else { return 0 };
        STORE.lock().iter().filter(|entry| entry.owner == owner).map(|entry| entry.bytes).sum()
    }
}

impl Entry {
    fn is<K: Any + Eq, T: Any>(&self, owner: u64, key: &K) -> bool {
        self.owner == owner && self.value.is::<T>() && self.key.downcast_ref() == Some(key)
    }
}

/// Takes out the oldest entries, until one more of so many bytes fits.
fn make_room(store: &mut Vec<Entry>, bytes: usize) -> Vec<Entry> {
    let room = LIMIT.load(Relaxed).saturating_sub(bytes);
    let mut used: usize = store.iter().map(|entry| entry.bytes).sum();
    let mut count = 0;
    while used > room || store.len() - count >= MAX_ENTRIES {
        used -= store[count].bytes;
        count += 1;
    }
    store.drain(..count).collect()
}

impl Clone for Projections {
    /// A graph is cloned in order to be changed.
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Drop for Projections {
    fn drop(&mut self) {
        if let Some(&owner) = self.owner.get() {
            // The lock is released at the end of this statement, before the arrays are freed.
            let own: Vec<_> = STORE.lock().extract_if(.., |entry| entry.owner == owner).collect();
            drop(own);
        }
    }
}
