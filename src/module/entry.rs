//! Loading the module, and the events that concern the whole server.

use std::ffi::{CStr, c_int};

use redis_module::raw::{RedisModuleCtx, RedisModuleString};

use super::commands::Commands;
use super::error::StartError;
use super::redis::{self, Event, InfoSection, MainThread, RedisString, log_warning};
use super::{bolt, config, data_type, host, info, libraries, limits, loading, transactions};

/// Bulk loaders look for a module of this name.
const NAME: &CStr = c"graph";
/// The FalkorDB release whose protocol this is, as `MODULE LIST` writes 4.18.3.
const PROTOCOL_VERSION: c_int = 41803;

#[unsafe(no_mangle)]
unsafe extern "C" fn RedisModule_OnLoad(
    context: *mut RedisModuleCtx,
    arguments: *mut *mut RedisModuleString,
    count: c_int,
) -> c_int {
    // SAFETY: these are the arguments that Redis passed, and nothing has been allocated.
    unsafe { redis::initialize(context, arguments, count, NAME, PROTOCOL_VERSION, load) }
}

fn load(main: &MainThread, arguments: &[RedisString]) -> Result<(), StartError> {
    config::load(arguments)?;
    main.register_commands::<Commands>().map_err(StartError::Command)?;
    if !data_type::register(main) {
        return Err(StartError::DataType);
    }
    main.attach::<Listener>();
    std::panic::set_hook(Box::new(|panic| log_warning(format_args!("internal error: {panic}"))));
    limits::read_server_memory(main);
    let port = bolt::open(main)?;
    // Threads come last: after a failure Redis unloads the code that they would be running.
    host::start()?;
    if let Some(port) = port {
        bolt::serve(main, port);
    }
    Ok(())
}

struct Listener;

impl redis::Listener for Listener {
    fn on_event(main: &MainThread, event: Event) {
        match event {
            Event::ConfigChanged => {
                limits::read_server_memory(main);
                bolt::note_new_settings();
            }
            Event::ClientClosed(id) => transactions::forget_client(id),
            Event::Forked => libraries::follow_rewrite(main),
            Event::LoadingStarted => libraries::clear(),
            Event::LoadingEnded => loading::end(main),
        }
    }

    fn on_info(section: &mut InfoSection) {
        info::report(section);
        bolt::report(section);
    }
}
