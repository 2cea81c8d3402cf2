//! The Bolt port, in Redis's event loop and under Redis's settings.

mod host;
mod network;
mod users;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use self::host::RedisHost;
use super::config::Setting;
use super::error::StartError;
use super::redis::{InfoSection, MainThread, Watcher, close_in_children, log_warning};
use crate::bolt::Port;

/// Only the main thread takes the lock.
static OPEN: Mutex<Option<OpenPort>> = Mutex::new(None);
static WATCHER: Watcher = Watcher::new(take_turn);
static HAVE_SETTINGS_CHANGED: AtomicBool = AtomicBool::new(false);
/// For `INFO`, which may take no lock.
static CONNECTIONS: AtomicU64 = AtomicU64::new(0);
static REFUSED_CONNECTIONS: AtomicU64 = AtomicU64::new(0);

pub struct OpenPort {
    port: Port,
    number: u16,
    max_clients: usize,
}

/// Listens if `BOLT_PORT` asks for it. As in FalkorDB, 65535 and -1 do not, and nor does 0.
pub fn open(main: &MainThread) -> Result<Option<OpenPort>, StartError> {
    let number @ 1..65_535 = Setting::BoltPort.get() else { return Ok(None) };
    let mut open = OpenPort { port: Port::new()?, number: number as u16, max_clients: 0 };
    match open.follow_settings(main) {
        // Settings that name a privileged port have always loaded, when the port had no effect.
        Err(StartError::Bolt(error)) if error.is_forbidden() => log_warning(error),
        result => result?,
    }
    Ok(Some(open))
}

/// Call it once the load can no longer fail, since Redis then holds a callback of ours.
pub fn serve(main: &MainThread, open: OpenPort) {
    if main.watch(open.port.descriptor(), &WATCHER) {
        close_in_children(open.port.listening_descriptors());
        *OPEN.lock() = Some(open);
    } else {
        log_warning("Redis's event loop has no room for the Bolt port");
    }
}

/// They take effect before the port serves anyone again.
pub fn note_new_settings() {
    HAVE_SETTINGS_CHANGED.store(true, Relaxed);
}

pub fn report(section: &mut InfoSection) {
    section.number(c"bolt_connections", CONNECTIONS.load(Relaxed));
    section.number(c"bolt_refused_connections", REFUSED_CONNECTIONS.load(Relaxed));
}

fn take_turn(main: &MainThread) {
    let Some(open) = &mut *OPEN.lock() else { return };
    if HAVE_SETTINGS_CHANGED.swap(false, Relaxed) {
        open.follow_settings(main).unwrap_or_else(log_warning);
        close_in_children(open.port.listening_descriptors());
    }
    open.port.take_turn(&RedisHost::new(main, open.max_clients));
    CONNECTIONS.store(open.port.connection_count() as u64, Relaxed);
    REFUSED_CONNECTIONS.store(open.port.refused_connections, Relaxed);
}

impl OpenPort {
    fn follow_settings(&mut self, main: &MainThread) -> Result<(), StartError> {
        let setting = |name| main.server_setting(name).ok_or(StartError::SettingsHidden);
        self.max_clients = setting("maxclients")?.parse().unwrap_or(0);
        self.port.policy = network::policy(main);
        Ok(self.port.listen(&network::addresses(&setting("bind")?, self.number))?)
    }
}
