//! Redis's own strings: command arguments and key names.

use std::ptr::null_mut;
use std::str::FromStr;

use redis_module::raw;

use super::MainThread;

/// Not `Send`, since Redis counts references without atomics. Workers get [`HeldArguments`].
#[repr(transparent)]
pub struct RedisString(pub(super) *mut raw::RedisModuleString);

impl RedisString {
    pub fn new(bytes: &[u8]) -> Self {
        // SAFETY: Redis copies the bytes, and needs no context for a string that we free.
        Self(unsafe {
            api!(RedisModule_CreateString)(null_mut(), bytes.as_ptr().cast(), bytes.len())
        })
    }

    /// # Safety
    /// `strings` must point to `count` strings that outlive `'a`.
    pub(super) unsafe fn borrow_all<'a>(
        strings: *mut *mut raw::RedisModuleString,
        count: i32,
    ) -> &'a [Self] {
        if count <= 0 {
            return &[];
        }
        // SAFETY: `Self` is such a pointer, and a borrowed one is never dropped.
        unsafe { std::slice::from_raw_parts(strings.cast(), count as usize) }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the string lives as long as `self`.
        unsafe { bytes_of(self.0) }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(self.bytes()).into_owned()
    }

    /// Whether this is the given keyword, in any case.
    #[inline]
    pub fn is(&self, keyword: &str) -> bool {
        self.bytes().eq_ignore_ascii_case(keyword.as_bytes())
    }

    pub fn parse<T: FromStr>(&self) -> Option<T> {
        str::from_utf8(self.bytes()).ok()?.parse().ok()
    }
}

impl Drop for RedisString {
    fn drop(&mut self) {
        // SAFETY: only strings that we made or hold are owned, and so dropped.
        unsafe { api!(RedisModule_FreeString)(null_mut(), self.0) }
    }
}

/// # Safety
/// `string` must be a string that outlives `'a`.
#[inline]
pub(super) unsafe fn bytes_of<'a>(string: *const raw::RedisModuleString) -> &'a [u8] {
    let mut length = 0;
    // SAFETY: Redis gives the address and length of the string's buffer, which is never null.
    unsafe {
        let start = api!(RedisModule_StringPtrLen)(string, &mut length);
        std::slice::from_raw_parts(start.cast(), length)
    }
}

/// A command's arguments, which a worker may read without their being copied.
pub struct HeldArguments(Vec<Held>);

struct Held {
    string: *mut raw::RedisModuleString,
    bytes: *const [u8],
}

// SAFETY: Redis neither changes nor moves the bytes of a string that has another holder, and the
// count of references is touched only on the main thread.
unsafe impl Send for Held {}

impl HeldArguments {
    /// # Safety
    /// No earlier slice from [`RedisString::bytes`] of these may be used afterwards: holding a
    /// string may trim it, which moves its bytes.
    pub unsafe fn new(arguments: &[RedisString]) -> Self {
        // SAFETY: a `RedisString` exists only on the main thread. The new reference, which needs
        // no context, keeps the bytes alive.
        let hold = |argument: &RedisString| unsafe {
            let string = api!(RedisModule_HoldString)(null_mut(), argument.0);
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
