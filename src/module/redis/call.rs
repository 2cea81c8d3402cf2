//! Running a command on this server, for what the module API has no function.

use std::ffi::{CStr, c_int};
use std::marker::PhantomData;

use redis_module::raw;

use super::{MainThread, RedisString};

/// What a command replied. It lasts no longer than the callback that ran the command.
pub(super) struct CallReply<'a>(*mut raw::RedisModuleCallReply, PhantomData<&'a MainThread>);

/// Why Redis would not run a command now, had a client sent it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rejection {
    /// It adds data, and the client's command found the server past `maxmemory` after eviction.
    OutOfMemory,
    ClusterDown,
    /// Another node of the cluster serves the key.
    Redirected,
}

impl MainThread {
    /// Gives `errno` if Redis does not run the command.
    pub(super) fn call(&self, command: &CStr, words: &[&[u8]]) -> Result<CallReply<'_>, c_int> {
        self.call_with_format(command, c"v", words)
    }

    /// `format` is `v`, and any letters that take no argument.
    fn call_with_format(
        &self,
        command: &CStr,
        format: &CStr,
        words: &[&[u8]],
    ) -> Result<CallReply<'_>, c_int> {
        let words: Vec<_> = words.iter().map(|word| RedisString::new(word)).collect();
        // SAFETY: `v` takes an array of strings and its length, and Redis holds those that it keeps.
        let reply = unsafe {
            let call = api!(RedisModule_Call);
            call(self.0, command.as_ptr(), format.as_ptr(), words.as_ptr(), words.len())
        };
        if reply.is_null() {
            return Err(std::io::Error::last_os_error().raw_os_error().unwrap_or(0));
        }
        Ok(CallReply(reply, PhantomData))
    }

    /// Offers Redis a command of ours that does nothing, to learn whether it admits such a write.
    pub fn rejection(&self, probe: &CStr, key: &[u8], adds_data: bool) -> Option<Rejection> {
        let format = if adds_data { c"vM" } else { c"v" };
        match self.call_with_format(probe, format, &[key]).err()? {
            // The first releases of Redis 7.0 do not know `M`.
            libc::ENOSPC | libc::EBADF => Some(Rejection::OutOfMemory),
            libc::ENETDOWN | libc::EROFS => Some(Rejection::ClusterDown),
            // The probe lacks the `ASKING` with which a client reaches a slot that is on its way.
            libc::EPERM if !self.is_importing_by_key(key) => Some(Rejection::Redirected),
            _ => None,
        }
    }

    /// Redis's error for any write now: it cannot save, say, or has too few replicas.
    pub fn objection_to_write(&self, probe: &CStr, key: &[u8]) -> Option<String> {
        // `S` brings the checks of a script's commands, and `E` their errors as replies.
        let reply = self.call_with_format(probe, c"vSE", &[key]).ok()?;
        let objection = reply.is_error().then(|| reply.text())?;
        ["MISCONF", "NOREPLICAS"].iter().any(|it| objection.starts_with(it)).then_some(objection)
    }

    /// One section of `INFO`. Empty if that command has been renamed.
    pub fn info_text(&self, section: &str) -> String {
        self.call(c"INFO", &[section.as_bytes()]).map(|reply| reply.text()).unwrap_or_default()
    }

    /// Whether the key's slot is in the state `CLUSTER SETSLOT .. IMPORTING`.
    fn is_importing_by_key(&self, key: &[u8]) -> bool {
        let slot = self.call(c"CLUSTER", &[b"KEYSLOT", key]);
        let (Ok(slot), Ok(nodes)) = (slot, self.call(c"CLUSTER", &[b"NODES"])) else {
            return false;
        };
        nodes.text().contains(&format!("[{}-<-", slot.integer()))
    }

    /// Has the allocator give the pages that are free back to the system, unless `MEMORY` has been
    /// renamed.
    pub fn purge_memory(&self) {
        drop(self.call(c"MEMORY", &[b"PURGE"]));
    }

    /// The value of one of Redis's own settings, unless `CONFIG` has been renamed.
    pub fn server_setting(&self, name: &str) -> Option<String> {
        self.call(c"CONFIG", &[b"GET", name.as_bytes()]).ok()?.text_of_element(1)
    }
}

impl CallReply<'_> {
    pub(super) fn is_error(&self) -> bool {
        // SAFETY: the reply is live.
        unsafe { api!(RedisModule_CallReplyType)(self.0) == raw::REDISMODULE_REPLY_ERROR as c_int }
    }

    /// In a list of names and values, the list of strings that follows `name`.
    pub(super) fn texts_under(&self, name: &str) -> Option<Vec<String>> {
        let mut names = (0..).step_by(2).map_while(|index| self.text_of_element(index));
        let position = 2 * names.position(|found| found == name)? + 1;
        // SAFETY: the reply is live, and owns its elements and theirs.
        unsafe {
            let element = api!(RedisModule_CallReplyArrayElement);
            let list = Some(element(self.0, position)).filter(|list| !list.is_null())?;
            let items = (0..).map(|index| element(list, index)).take_while(|item| !item.is_null());
            Some(items.map(|item| text_of(item)).collect())
        }
    }

    pub(super) fn integer(&self) -> i64 {
        // SAFETY: the reply is live.
        unsafe { api!(RedisModule_CallReplyInteger)(self.0) }
    }

    pub(super) fn text(&self) -> String {
        // SAFETY: the reply is live.
        unsafe { text_of(self.0) }
    }

    fn text_of_element(&self, index: usize) -> Option<String> {
        // SAFETY: the reply is live, and owns its elements.
        unsafe {
            let element = api!(RedisModule_CallReplyArrayElement)(self.0, index);
            (!element.is_null()).then(|| text_of(element))
        }
    }
}

/// Empty unless the reply is a string.
///
/// # Safety
/// `reply` must be live.
unsafe fn text_of(reply: *mut raw::RedisModuleCallReply) -> String {
    let mut length = 0;
    // SAFETY: a pointer that is not null leads to `length` bytes of the reply.
    unsafe {
        let start = api!(RedisModule_CallReplyStringPtr)(reply, &mut length);
        if start.is_null() {
            return String::new();
        }
        String::from_utf8_lossy(std::slice::from_raw_parts(start.cast(), length)).into_owned()
    }
}

impl Drop for CallReply<'_> {
    fn drop(&mut self) {
        // SAFETY: the reply came from `RedisModule_Call`, and is freed once.
        unsafe { api!(RedisModule_FreeCallReply)(self.0) }
    }
}
