//! Arguments that outlive their command.

use std::ptr::null_mut;

use redis_module::raw;

use super::string::bytes_of;
use super::{MainThread, RedisString};

/// A command's arguments, which a worker may read without their being copied.
pub struct HeldArguments(Vec<Held>);

struct Held {
    string: *mut raw::RedisModuleString,
    bytes: *const [u8],
}

// SAFETY: Redis neither changes nor moves the bytes of a trimmed string that has another holder,
// and the count of references is touched only on the main thread.
unsafe impl Send for Held {}

impl HeldArguments {
    /// # Safety
    /// No earlier slice from [`RedisString::bytes`] of these may be used afterwards: trimming a
    /// string may move its bytes.
    pub unsafe fn new(arguments: &[RedisString]) -> Self {
        // SAFETY: a `RedisString` exists only on the main thread. The new reference, which needs
        // no context, keeps the bytes alive.
        let hold = |argument: &RedisString| unsafe {
            let string = api!(RedisModule_HoldString)(null_mut(), argument.0);
            // Or Redis would trim it once the command has returned, while a worker reads it.
            api!(RedisModule_TrimStringAllocation)(string);
            Held { string, bytes: bytes_of(string) }
        };
        Self(arguments.iter().map(hold).collect())
    }

    pub fn bytes(&self) -> Vec<&[u8]> {
        // SAFETY: the strings are held until `self` is dropped.
        self.0.iter().map(|held| unsafe { &*held.bytes }).collect()
    }
}

impl Drop for HeldArguments {
    fn drop(&mut self) {
        let all = std::mem::take(&mut self.0);
        MainThread::post(move |_| all.iter().for_each(|held| drop(RedisString(held.string))));
    }
}
