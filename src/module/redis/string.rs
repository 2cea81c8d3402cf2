//! Redis's own strings: command arguments and key names.

use std::ptr::null_mut;
use std::str::FromStr;

use redis_module::raw;

/// Not `Send`, since Redis counts references without atomics. Workers get
/// [`HeldArguments`](super::HeldArguments).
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
