//! One bound on the bytes of cached plans, over all the graphs of the process.
//!
//! Past it, a hand goes round the graphs' shelves as in the CLOCK algorithm. On each it drops the
//! plans that have not been used since its last visit.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::shelf::Shelf;
pub use super::shelf::total_bytes as used;

pub const DEFAULT_LIMIT: usize = 64 << 20;

static LIMIT: AtomicUsize = AtomicUsize::new(DEFAULT_LIMIT);
/// Nobody takes this lock while holding a shelf's.
static CLOCK: Mutex<Clock> = Mutex::new(Clock { shelves: BTreeMap::new(), hand: 0 });

struct Clock {
    /// Those that may hold plans, by address.
    shelves: BTreeMap<usize, Weak<Mutex<Shelf>>>,
    hand: usize,
}

pub fn limit() -> usize {
    LIMIT.load(Relaxed)
}

pub fn set_limit(bytes: usize) {
    LIMIT.store(bytes, Relaxed);
    CLOCK.lock().make_room();
}

/// Call after putting a plan on a shelf.
pub(super) fn note_insertion(shelf: &Arc<Mutex<Shelf>>) {
    let mut clock = CLOCK.lock();
    clock.shelves.insert(Arc::as_ptr(shelf).addr(), Arc::downgrade(shelf));
    clock.make_room();
}

pub(super) fn forget(shelf: &Arc<Mutex<Shelf>>) {
    if Arc::weak_count(shelf) > 0 {
        CLOCK.lock().shelves.remove(&Arc::as_ptr(shelf).addr());
    }
}

impl Clock {
    fn make_room(&mut self) {
        // Two rounds drop every plan that is not being used at this moment.
        for _ in 0..2 * self.shelves.len() {
            if used() <= limit() {
                return;
            }
            let mut round = self.shelves.range(self.hand + 1..).chain(&self.shelves);
            let Some((&address, shelf)) = round.next() else { return };
            self.hand = address;
            let is_empty = shelf.upgrade().is_none_or(|shelf| {
                let mut shelf = shelf.lock();
                shelf.sweep();
                shelf.is_empty()
            });
            if is_empty {
                self.shelves.remove(&address);
            }
        }
    }
}
