//! What is known of the client whose command is running.

use redis_module::raw;

use super::{Call, RedisString};

/// Valkey crashes when it is asked about a client that has no connection.
pub(super) fn client_flags(id: u64) -> u64 {
    // SAFETY: the struct holds only numbers, and Redis fills the version that it names.
    unsafe {
        let mut info = raw::RedisModuleClientInfo { version: 1, ..std::mem::zeroed() };
        api!(RedisModule_GetClientInfoById)((&raw mut info).cast(), id);
        info.flags
    }
}

impl Call<'_> {
    /// No two connections ever have the same, and a script has its own.
    pub fn client_id(&self) -> u64 {
        // SAFETY: the context is live.
        unsafe { api!(RedisModule_GetClientId)(self.main.0) }
    }

    /// Whether the client has turned `CLIENT TRACKING` on.
    pub fn is_tracking(&self) -> bool {
        let tracking = u64::from(raw::REDISMODULE_CLIENTINFO_FLAG_TRACKING);
        self.has_connection() && client_flags(self.client_id()) & tracking != 0
    }

    /// Whether the client's user may send that command.
    pub fn user_may_send(&self, words: &[&[u8]]) -> bool {
        // A command from another module has no connection, and need not have a user.
        if !self.has_connection() && !self.flags.is_in_script() {
            return true;
        }
        // SAFETY: a connection or a script has a user, or Redis gives null. The name is ours to free.
        let name = unsafe { api!(RedisModule_GetCurrentUserName)(self.main.0) };
        if name.is_null() {
            return true;
        }
        self.main.user(RedisString(name).bytes()).is_some_and(|user| user.may_send(words))
    }

    /// False for a command from a script or from another module.
    pub fn has_connection(&self) -> bool {
        // SAFETY: the context is live. The name, which only a connection has, is ours to free.
        unsafe {
            let id = api!(RedisModule_GetClientId)(self.main.0);
            let name = api!(RedisModule_GetClientUserNameById)(self.main.0, id);
            (!name.is_null()).then(|| RedisString(name)).is_some()
        }
    }
}
