//! A safe layer over the Redis module API. All calls to and from Redis pass through here, and
//! nothing here knows of graphs or commands.
//!
//! It uses only the raw bindings of `redis-module`, whose wrappers garble non-ASCII errors, let
//! panics through and hand out unbounded lifetimes. Functions that Redis 7.0 lacks are tested for
//! where they are used; loading fails on older servers.

/// A function that every supported server exports. Reading it needs an `unsafe` block: the
/// pointers are mutable statics, written once before any other code of ours runs.
macro_rules! api {
    ($name:ident) => {{ redis_module::raw::$name }.expect(concat!("the server lacks ", stringify!($name)))};
}

mod acl;
mod allocator;
mod call;
mod caller;
mod client;
mod cluster;
mod command;
mod data_type;
mod event_loop;
mod filter;
mod fork;
mod held;
mod io;
mod keyspace;
mod main_thread;
mod repeated_load;
mod reply;
mod server;
mod signals;
mod string;
mod threads;
mod tracking;

use std::ffi::{CStr, CString, c_int};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub use call::Rejection;
pub use client::BlockedClient;
pub use cluster::Owner;
pub use command::{Answer, Call, Command, CommandTable, KeyAccess, Parameter};
pub use data_type::{DataType, Loadable, Persistent};
pub use event_loop::Watcher;
pub use filter::{Arrival, Filter};
pub use fork::close_in_children;
pub use held::HeldArguments;
pub use io::Io;
pub use keyspace::{KeyScan, Stored};
pub use main_thread::{CommitRefused, CommitWindow, Flags, MainThread};
pub use reply::Reply;
pub use server::{Event, InfoSection, Listener, initialize};
pub use signals::Signals;
pub use string::RedisString;
pub use threads::{may_lower_priority, yield_to_main_thread};
pub use tracking::TrackingClient;

/// The reply to a command that panicked.
pub const INTERNAL_ERROR: &str =
    "ERR Internal error in Semigraph; the server's log has the details";

const OK: c_int = 0;
const ERR: c_int = 1;

/// Runs `body`, giving `None` if it panicked. The panic hook has then logged the cause.
pub fn guard<T>(body: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(body)).ok()
}

/// Writes a warning to the server's log, from any thread.
pub fn log_warning(message: impl Display) {
    let message = one_line(&format!("Semigraph: {message}"));
    let level: &CStr = c"warning";
    // SAFETY: logging takes a null context, and the format consumes the one string passed.
    unsafe {
        api!(RedisModule_Log)(
            std::ptr::null_mut(),
            level.as_ptr(),
            c"%s".as_ptr(),
            message.as_ptr(),
        )
    }
}

/// Text that is safe in an error reply, which ends at the first line break.
fn one_line(text: &str) -> CString {
    CString::new(text.replace(['\r', '\n', '\0'], " ")).unwrap_or_default()
}
