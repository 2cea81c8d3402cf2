//! Loading the module, and the callbacks that concern the whole server.

use std::ffi::{CStr, c_int, c_void};

use redis_module::raw::{self, RedisModuleCtx, RedisModuleEvent};

use super::{ERR, MainThread, OK, RedisString, command, data_type, guard, log_warning};
use crate::module::error::StartError;
use crate::module::{config, libraries, limits, loading, metrics, schedule};

/// Bulk loaders look for a module of this name.
const NAME: &CStr = c"graph";
/// The FalkorDB release whose protocol this is, as `MODULE LIST` writes 4.18.3.
const PROTOCOL_VERSION: c_int = 41803;

#[unsafe(no_mangle)]
unsafe extern "C" fn RedisModule_OnLoad(
    context: *mut RedisModuleCtx,
    arguments: *mut *mut raw::RedisModuleString,
    count: c_int,
) -> c_int {
    let api_version = raw::REDISMODULE_APIVER_1 as c_int;
    // SAFETY: Redis passes a live context and arguments. Nothing may allocate before the server is
    // known to have the functions of 7.0, the allocator's among them.
    let arguments = unsafe {
        if raw::Export_RedisModule_Init(context, NAME.as_ptr(), PROTOCOL_VERSION, api_version) != OK
        {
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
        Some(Ok(())) => return OK,
        Some(Err(error)) => log_warning(error),
        None => {}
    }
    ERR
}

fn load(main: &MainThread, arguments: &[RedisString]) -> Result<(), StartError> {
    config::load(arguments)?;
    command::register_all(main).map_err(StartError::Command)?;
    if !data_type::register(main) {
        return Err(StartError::DataType);
    }
    // Without the first a damaged payload would end the server. With the last, opening a key for
    // writing does not trip WATCH.
    let options = raw::REDISMODULE_OPTIONS_HANDLE_IO_ERRORS
        | raw::REDISMODULE_OPTIONS_HANDLE_REPL_ASYNC_LOAD
        | raw::REDISMODULE_OPTION_NO_IMPLICIT_SIGNAL_MODIFIED;
    // SAFETY: the module is loading, and each callback has the type that Redis expects.
    unsafe {
        api!(RedisModule_SetModuleOptions)(main.0, options as c_int);
        api!(RedisModule_RegisterInfoFunc)(main.0, Some(on_info));
        for id in [raw::REDISMODULE_EVENT_LOADING, raw::REDISMODULE_EVENT_CONFIG] {
            let event = RedisModuleEvent { id, dataver: 1 };
            api!(RedisModule_SubscribeToServerEvent)(main.0, event, Some(on_event));
        }
    }
    main.adopt();
    std::panic::set_hook(Box::new(|panic| log_warning(format_args!("internal error: {panic}"))));
    limits::read_server_memory(main);
    // Threads come last: after a failure Redis unloads the code that they would be running.
    schedule::start()
}

unsafe extern "C" fn on_event(
    context: *mut RedisModuleCtx,
    event: RedisModuleEvent,
    subevent: u64,
    _: *mut c_void,
) {
    let main = MainThread(context);
    guard(|| match (event.id, subevent) {
        (raw::REDISMODULE_EVENT_CONFIG, _) => limits::read_server_memory(&main),
        (_, raw::REDISMODULE_SUBEVENT_LOADING_ENDED | raw::REDISMODULE_SUBEVENT_LOADING_FAILED) => {
            loading::end(&main);
        }
        _ => libraries::clear(),
    });
}

/// The module's section of `INFO`. Redis puts `graph_` before each field's name.
pub struct InfoSection(*mut raw::RedisModuleInfoCtx);

impl InfoSection {
    pub fn number(&mut self, field: &CStr, value: u64) {
        // SAFETY: the report is being written, and Redis copies the name.
        unsafe { api!(RedisModule_InfoAddFieldULongLong)(self.0, field.as_ptr(), value) };
    }
}

unsafe extern "C" fn on_info(report: *mut raw::RedisModuleInfoCtx, _for_crash: c_int) {
    // SAFETY: the report is being written. An empty name gives the section the module's own.
    if unsafe { api!(RedisModule_InfoAddSection)(report, c"".as_ptr()) } == OK {
        guard(|| metrics::report(&mut InfoSection(report)));
    }
}
