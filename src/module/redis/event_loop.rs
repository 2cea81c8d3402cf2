//! A file descriptor of ours in Redis's event loop.

use std::ffi::{c_int, c_void};
use std::os::fd::RawFd;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::{MainThread, OK, guard};

/// `REDISMODULE_EVENTLOOP_READABLE`.
const READABLE: c_int = 1;

pub struct Watcher {
    callback: fn(&MainThread),
    is_scheduled: AtomicBool,
}

impl Watcher {
    pub const fn new(callback: fn(&MainThread)) -> Self {
        Self { callback, is_scheduled: AtomicBool::new(false) }
    }
}

impl MainThread {
    /// Calls back once in each round of the event loop that finds the descriptor readable, so
    /// Redis writes its AOF between any two calls. Gives false if Redis refuses.
    ///
    /// The event only starts a timer, for the reasons that [`Self::post`] gives.
    pub fn watch(&self, descriptor: RawFd, watcher: &'static Watcher) -> bool {
        unsafe extern "C" fn on_readable(_: c_int, watcher: *mut c_void, _: c_int) {
            // SAFETY: this is the static that was passed below.
            let watcher: &'static Watcher = unsafe { &*watcher.cast() };
            if watcher.is_scheduled.swap(true, Relaxed) {
                return;
            }
            MainThread::with(|main| {
                main.after(Duration::ZERO, |main| {
                    guard(|| (watcher.callback)(main));
                    watcher.is_scheduled.store(false, Relaxed);
                });
            });
        }
        let watcher = std::ptr::from_ref(watcher).cast_mut().cast();
        // SAFETY: this is the main thread, and the watcher lasts for ever.
        unsafe {
            api!(RedisModule_EventLoopAdd)(descriptor, READABLE, Some(on_readable), watcher) == OK
        }
    }
}
