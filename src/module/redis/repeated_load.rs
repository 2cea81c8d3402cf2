//! A server's configuration may name the library more than once.
//!
//! `CONFIG REWRITE` copies a `loadmodule` line out of an included file, and the entry point of
//! Redis's image adds one of its own. Redis aborts if a load fails, or if it registers no module.
//! So a repeated load registers an empty module, which is unloaded once the server has started,
//! lest the next rewrite add a line for that one too.

use std::ffi::{CString, c_int};
use std::time::Duration;

use parking_lot::Mutex;
use redis_module::raw;

use super::{ERR, MainThread, OK, RedisString, log_warning};

static FIRST_LOAD: Mutex<Option<FirstLoad>> = Mutex::new(None);

struct FirstLoad {
    settings: String,
    repeats: u32,
    server_has_started: bool,
}

/// Takes no memory, so it may be called before Redis has handed over its allocator.
pub(super) fn is_loaded() -> bool {
    FIRST_LOAD.lock().is_some()
}

pub(super) fn note_first(main: &MainThread, arguments: &[RedisString]) {
    let settings = joined(arguments);
    *FIRST_LOAD.lock() = Some(FirstLoad { settings, repeats: 0, server_has_started: false });
    main.after(Duration::ZERO, |_| {
        if let Some(first) = FIRST_LOAD.lock().as_mut() {
            first.server_has_started = true;
        }
    });
}

/// Gives the result of `RedisModule_OnLoad`, whose context `main` must be.
pub(super) fn load_again(main: &MainThread, arguments: &[RedisString]) -> c_int {
    let mut first = FIRST_LOAD.lock();
    let Some(first) = first.as_mut().filter(|first| !first.server_has_started) else {
        log_warning("the module is loaded already");
        return ERR;
    };
    let settings = joined(arguments);
    if !settings.is_empty() && settings != first.settings {
        log_warning(format_args!(
            "ignoring the settings '{settings}': only the first loadmodule line counts"
        ));
    }
    first.repeats += 1;
    let name = CString::new(format!("graph-repeat-{}", first.repeats)).unwrap_or_default();
    let api_version = raw::REDISMODULE_APIVER_1 as c_int;
    // SAFETY: the context is that of a load which has no module yet, and Redis copies the name.
    unsafe { api!(RedisModule_SetModuleAttribs)(main.0, name.as_ptr(), 1, api_version) };
    main.after(Duration::ZERO, move |main| {
        // If `MODULE` has been renamed, the empty module stays and does no harm.
        let _ = main.call(c"MODULE", &[b"UNLOAD", name.as_bytes()]);
    });
    OK
}

fn joined(arguments: &[RedisString]) -> String {
    arguments.iter().map(RedisString::text).collect::<Vec<_>>().join(" ")
}
