//! Redis's users, for clients that have no connection to Redis.

use std::ffi::c_int;

use redis_module::raw;
use smallvec::SmallVec;

use super::{MainThread, OK, RedisString};

/// It must not outlast the callback that found it, since the user may then be deleted.
pub struct AclUser<'a> {
    handle: *mut raw::RedisModuleUser,
    _main: &'a MainThread,
}

pub struct Passwords {
    /// Any password will do.
    pub is_open: bool,
    pub hashes: Vec<String>,
}

impl MainThread {
    pub fn user(&self, name: &[u8]) -> Option<AclUser<'_>> {
        let name = RedisString::new(name);
        // SAFETY: the name is live. The handle is ours to free.
        let handle = unsafe { api!(RedisModule_GetModuleUserFromUserName)(name.0) };
        (!handle.is_null()).then(|| AclUser { handle, _main: self })
    }

    /// Redis itself decides, and notes a failure in `ACL LOG`.
    pub fn authenticates(&self, name: &str, password: &str) -> bool {
        let reply = self.call(c"AUTH", &[name.as_bytes(), password.as_bytes()]);
        reply.is_ok_and(|reply| !reply.is_error() && reply.text() == "OK")
    }

    /// `None` if there is no such user, or if `ACL` has been renamed.
    pub fn passwords(&self, name: &str) -> Option<Passwords> {
        let reply = self.call(c"ACL", &[b"GETUSER", name.as_bytes()]).ok()?;
        let is_open = reply.texts_under("flags")?.iter().any(|flag| flag == "nopass");
        Some(Passwords { is_open, hashes: reply.texts_under("passwords")? })
    }
}

impl AclUser<'_> {
    pub fn may_send(&self, words: &[&[u8]]) -> bool {
        let mut words: SmallVec<[_; 4]> = words.iter().map(|word| RedisString::new(word)).collect();
        // SAFETY: the user and the words are live, and a `RedisString` is a pointer to a string.
        unsafe {
            let check = api!(RedisModule_ACLCheckCommandPermissions);
            check(self.handle, words.as_mut_ptr().cast(), words.len() as c_int) == OK
        }
    }
}

impl Drop for AclUser<'_> {
    fn drop(&mut self) {
        // SAFETY: this frees our handle, once, and not the user.
        unsafe { api!(RedisModule_FreeModuleUser)(self.handle) };
    }
}
