//! Keeps listening sockets from the children that Redis forks in order to save.
//!
//! Such a child outlives a server that is killed, and would keep the next one from its port.

use std::os::fd::RawFd;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

const NONE: RawFd = -1;
/// Redis binds at most 16 addresses. A child may take no lock, so these are atomics.
static DESCRIPTORS: [AtomicI32; 16] = [const { AtomicI32::new(NONE) }; 16];

/// Replaces the list. Call it on the main thread, which is the one that forks, and only once the
/// module can no longer be unloaded.
pub fn close_in_children(mut descriptors: impl Iterator<Item = RawFd>) {
    extern "C" fn in_child() {
        for descriptor in &DESCRIPTORS {
            // SAFETY: the child never uses or drops the sockets, and closing `NONE` does nothing.
            unsafe { libc::close(descriptor.swap(NONE, Relaxed)) };
        }
    }
    static REGISTERED: Once = Once::new();
    // SAFETY: the handler only makes calls that are allowed after a fork.
    REGISTERED.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(in_child)) });
    for slot in &DESCRIPTORS {
        slot.store(descriptors.next().unwrap_or(NONE), Relaxed);
    }
}
