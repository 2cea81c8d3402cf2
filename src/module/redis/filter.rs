//! A look at each command as it arrives, before Redis decides whether to run it.

use std::ffi::c_int;

use redis_module::raw;

use super::caller::client_flags;
use super::{MainThread, guard};

pub trait Filter {
    /// Called for the commands of every client, so it must be quick.
    fn on_arrival(command: &Arrival);
}

/// A command that Redis has yet to check.
pub struct Arrival(*mut raw::RedisModuleCommandFilterCtx);

impl Arrival {
    pub fn client_id(&self) -> u64 {
        // SAFETY: the context is live, and no filter is added on a server that lacks this function.
        unsafe { api!(RedisModule_CommandFilterGetClientId)(self.0) }
    }

    /// The command's name is at 0.
    pub fn word(&self, position: c_int) -> Option<&[u8]> {
        // SAFETY: Redis gives null past the last word, and the words outlast the filter's call.
        unsafe {
            let word = api!(RedisModule_CommandFilterArgGet)(self.0, position);
            if word.is_null() {
                return None;
            }
            let mut length = 0;
            let start = api!(RedisModule_StringPtrLen)(word, &mut length);
            Some(std::slice::from_raw_parts(start.cast(), length))
        }
    }

    /// Whether it comes after a `MULTI`. Ask only about a client that has a connection.
    pub fn is_in_multi(&self) -> bool {
        client_flags(self.client_id()) & u64::from(raw::REDISMODULE_CLIENTINFO_FLAG_MULTI) != 0
    }
}

impl MainThread {
    /// Does nothing before Redis 7.2, which does not tell a filter whose command it sees.
    pub fn add_filter<F: Filter>(&self) {
        unsafe extern "C" fn on_command<F: Filter>(context: *mut raw::RedisModuleCommandFilterCtx) {
            guard(|| F::on_arrival(&Arrival(context)));
        }
        // SAFETY: the context is live, and the callback has the type that Redis expects.
        unsafe {
            if { raw::RedisModule_CommandFilterGetClientId }.is_some() {
                api!(RedisModule_RegisterCommandFilter)(self.0, Some(on_command::<F>), 0);
            }
        }
    }
}
