//! The handshake with Redis, and the callbacks that concern the whole server.

use std::ffi::{CStr, c_int, c_void};
use std::fmt::Display;

use redis_module::raw::{self, RedisModuleCtx, RedisModuleEvent};

use super::{ERR, MainThread, OK, RedisString, client, guard, log_warning, repeated_load, signals};

/// Valkey's option by which a module allows `CLUSTER MIGRATESLOTS`. Redis asks for none.
const VALKEY_HANDLES_SLOT_MIGRATION: u32 = 1 << 5;

pub enum Event {
    /// With the client's id.
    ClientClosed(u64),
    ConfigChanged,
    /// The server has started a child, to save or to rewrite the AOF.
    Forked,
    LoadingStarted,
    /// Well or not.
    LoadingEnded,
}

pub trait Listener {
    fn on_event(main: &MainThread, event: Event);

    /// Also called for a crash report, so it must take no lock.
    fn on_info(section: &mut InfoSection);
}

/// Takes over Redis's functions, calls `load`, and gives the result of `RedisModule_OnLoad`.
///
/// # Safety
/// The first three arguments must be those of `RedisModule_OnLoad`, which has allocated nothing.
pub unsafe fn initialize<E: Display>(
    context: *mut RedisModuleCtx,
    arguments: *mut *mut raw::RedisModuleString,
    count: c_int,
    name: &CStr,
    version: c_int,
    load: fn(&MainThread, &[RedisString]) -> Result<(), E>,
) -> c_int {
    if repeated_load::is_loaded() {
        // SAFETY: Redis passes live arguments.
        let arguments = unsafe { RedisString::borrow_all(arguments, count) };
        return guard(|| repeated_load::load_again(&MainThread(context), arguments)).unwrap_or(ERR);
    }
    let api_version = raw::REDISMODULE_APIVER_1 as c_int;
    // SAFETY: Redis passes a live context and arguments. Nothing may allocate before the server is
    // known to have the functions of 7.0, the allocator's among them.
    let arguments = unsafe {
        if raw::Export_RedisModule_Init(context, name.as_ptr(), version, api_version) != OK {
            return ERR;
        }
        if { raw::RedisModule_TryAlloc }.is_none() {
            let message = c"Semigraph needs Redis 7.0 or later";
            api!(RedisModule_Log)(context, c"warning".as_ptr(), message.as_ptr());
            return ERR;
        }
        RedisString::borrow_all(arguments, count)
    };
    match guard(|| load(&MainThread(context), arguments)) {
        Some(Ok(())) => {
            repeated_load::note_first(&MainThread(context), arguments);
            signals::start_counting();
            return OK;
        }
        Some(Err(error)) => log_warning(error),
        None => {}
    }
    ERR
}

impl MainThread {
    /// Sets the module's options, and subscribes to the server's events. Call once, while loading.
    pub fn attach<L: Listener>(&self) {
        // Without the first a damaged payload would end the server. With the last, opening a key
        // for writing does not trip WATCH.
        let mut options = raw::REDISMODULE_OPTIONS_HANDLE_IO_ERRORS
            | raw::REDISMODULE_OPTIONS_HANDLE_REPL_ASYNC_LOAD
            | raw::REDISMODULE_OPTION_NO_IMPLICIT_SIGNAL_MODIFIED;
        if is_valkey() {
            options |= VALKEY_HANDLES_SLOT_MIGRATION;
        }
        // SAFETY: the context is live, and each callback has the type that Redis expects.
        unsafe {
            api!(RedisModule_SetModuleOptions)(self.0, options as c_int);
            api!(RedisModule_RegisterInfoFunc)(self.0, Some(on_info::<L>));
            for id in [
                raw::REDISMODULE_EVENT_LOADING,
                raw::REDISMODULE_EVENT_CONFIG,
                raw::REDISMODULE_EVENT_FORK_CHILD,
            ] {
                let event = RedisModuleEvent { id, dataver: 1 };
                api!(RedisModule_SubscribeToServerEvent)(self.0, event, Some(on_event::<L>));
            }
            let event = RedisModuleEvent { id: raw::REDISMODULE_EVENT_CLIENT_CHANGE, dataver: 1 };
            api!(RedisModule_SubscribeToServerEvent)(self.0, event, Some(on_client_change::<L>));
        }
        self.adopt();
    }
}

fn is_valkey() -> bool {
    let mut function: *mut c_void = std::ptr::null_mut();
    // SAFETY: Redis writes one pointer, if it has a function of that name.
    unsafe {
        api!(RedisModule_GetApi)(c"ValkeyModule_Alloc".as_ptr(), (&raw mut function).cast()) == OK
    }
}

unsafe extern "C" fn on_event<L: Listener>(
    context: *mut RedisModuleCtx,
    event: RedisModuleEvent,
    subevent: u64,
    _: *mut c_void,
) {
    let event = match (event.id, subevent) {
        (raw::REDISMODULE_EVENT_CONFIG, _) => Event::ConfigChanged,
        (raw::REDISMODULE_EVENT_FORK_CHILD, raw::REDISMODULE_SUBEVENT_FORK_CHILD_BORN) => {
            Event::Forked
        }
        (raw::REDISMODULE_EVENT_FORK_CHILD, _) => return,
        (_, raw::REDISMODULE_SUBEVENT_LOADING_ENDED | raw::REDISMODULE_SUBEVENT_LOADING_FAILED) => {
            Event::LoadingEnded
        }
        _ => Event::LoadingStarted,
    };
    guard(|| L::on_event(&MainThread(context), event));
}

unsafe extern "C" fn on_client_change<L: Listener>(
    context: *mut RedisModuleCtx,
    _: RedisModuleEvent,
    change: u64,
    client: *mut c_void,
) {
    if change == raw::REDISMODULE_SUBEVENT_CLIENT_CHANGE_DISCONNECTED {
        // SAFETY: this event comes with a client's description.
        let id = unsafe { (*client.cast::<raw::RedisModuleClientInfo>()).id };
        client::note_closed(id);
        guard(|| L::on_event(&MainThread(context), Event::ClientClosed(id)));
    }
}

/// The module's section of `INFO`. Redis puts the module's name before each field's.
pub struct InfoSection(*mut raw::RedisModuleInfoCtx);

impl InfoSection {
    pub fn number(&mut self, field: &CStr, value: u64) {
        // SAFETY: the report is being written, and Redis copies the name.
        unsafe { api!(RedisModule_InfoAddFieldULongLong)(self.0, field.as_ptr(), value) };
    }
}

unsafe extern "C" fn on_info<L: Listener>(report: *mut raw::RedisModuleInfoCtx, _for_crash: c_int) {
    // SAFETY: the report is being written. An empty name gives the section the module's own.
    if unsafe { api!(RedisModule_InfoAddSection)(report, c"".as_ptr()) } == OK {
        guard(|| L::on_info(&mut InfoSection(report)));
    }
}
