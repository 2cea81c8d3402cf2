//! Counts signals, the only way to reach a server that is running a transaction or a script.

use std::ffi::c_int;
use std::mem::{transmute, zeroed};
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

type Handler = extern "C" fn(c_int);

static SHUTDOWNS: AtomicU64 = AtomicU64::new(0);
static KILLS: AtomicU64 = AtomicU64::new(0);
/// The address of Redis's own handler, which is the same for both signals that shut it down.
static REDIS_HANDLER: AtomicUsize = AtomicUsize::new(0);
static SERVER_PROCESS: AtomicU32 = AtomicU32::new(0);

/// How many signals have come since the server started.
#[derive(Clone, Copy)]
pub struct Signals {
    /// SIGTERM and SIGINT. Redis acts on them too, but only between commands.
    pub shutdowns: u64,
    /// SIGUSR1.
    pub kills: u64,
}

impl Signals {
    pub fn so_far() -> Self {
        Self { shutdowns: SHUTDOWNS.load(Relaxed), kills: KILLS.load(Relaxed) }
    }
}

/// Call once, when the library is sure to stay loaded.
pub(super) fn start_counting() {
    SERVER_PROCESS.store(std::process::id(), Relaxed);
    // SAFETY: zero is a valid action, and both handlers do only what a handler may. Only a plain
    // handler of Redis's is replaced, by one that calls it.
    unsafe {
        let mut action: libc::sigaction = zeroed();
        libc::sigaction(libc::SIGUSR1, null(), &mut action);
        if action.sa_sigaction == libc::SIG_DFL {
            action.sa_sigaction = on_kill as Handler as usize;
            action.sa_flags = libc::SA_RESTART;
            libc::sigaction(libc::SIGUSR1, &action, null_mut());
        }
        for signal in [libc::SIGTERM, libc::SIGINT] {
            libc::sigaction(signal, null(), &mut action);
            let is_plain = action.sa_flags & libc::SA_SIGINFO == 0
                && ![libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction);
            if is_plain && [0, action.sa_sigaction].contains(&REDIS_HANDLER.load(Relaxed)) {
                REDIS_HANDLER.store(action.sa_sigaction, Relaxed);
                action.sa_sigaction = on_shutdown as Handler as usize;
                libc::sigaction(signal, &action, null_mut());
            }
        }
    }
}

extern "C" fn on_shutdown(signal: c_int) {
    SHUTDOWNS.fetch_add(1, Relaxed);
    // SAFETY: the address of a plain handler was stored before this one was installed.
    let redis_handler = unsafe { transmute::<usize, Handler>(REDIS_HANDLER.load(Relaxed)) };
    redis_handler(signal);
}

extern "C" fn on_kill(signal: c_int) {
    KILLS.fetch_add(1, Relaxed);
    // Redis ends a fork child with this signal, perhaps before the child has set its own handler.
    if std::process::id() != SERVER_PROCESS.load(Relaxed) {
        // SAFETY: a handler may make both calls.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}
