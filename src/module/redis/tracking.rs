//! Blocking a client that caches its replies, with `CLIENT TRACKING`.
//!
//! Redis notes the key when the command arrives. At the key's next change it tells the client, and
//! forgets the note. A reply that a worker gives afterwards would be cached for ever. So the key is
//! noted again as the reply is sent, and a stale reply is followed by another invalidation. Redis
//! lets a module act for the client only if that is blocked *on a key*.

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use redis_module::raw::{self, RedisModuleBlockedClient, RedisModuleCtx, RedisModuleString};

use super::client::send;
use super::{ERR, INTERNAL_ERROR, MainThread, OK, RedisString, Reply, guard};

const CHANGED: &str = "TRYAGAIN The key changed during the read, and this client caches replies";
/// A key that is signalled is served in the same turn of the event loop, unless it is gone.
const TIME_TO_SERVE: Duration = Duration::from_millis(10);

/// By the address of the handle, for as long as that may be used. Main thread only.
static WAITING: Mutex<BTreeMap<usize, Waiting>> = Mutex::new(BTreeMap::new());

type HasChanged = Box<dyn FnOnce(&MainThread, &RedisString) -> bool + Send>;

struct Waiting {
    gone: Arc<AtomicBool>,
    has_changed: HasChanged,
    reply: Option<Reply>,
}

/// Dropping it without a reply sends an error.
pub struct TrackingClient {
    handle: usize,
    /// Also tells this client from a later one whose handle has the same address.
    gone: Arc<AtomicBool>,
    database: i32,
    key: Vec<u8>,
    reply: Option<Reply>,
}

impl TrackingClient {
    /// As [`BlockedClient::new`](super::BlockedClient::new), for a read of `key`. `has_changed`
    /// tells whether the key holds something else by the time of the reply.
    pub fn new(main: &MainThread, key: &RedisString, has_changed: HasChanged) -> Self {
        // SAFETY: this is a running command, and Redis holds the key's name itself.
        let handle = unsafe {
            let block = api!(RedisModule_BlockClientOnKeys);
            let mut keys = [key.0];
            let (ready, given_up) = (Some(on_ready as _), Some(on_given_up as _));
            let handle = block(main.0, ready, given_up, None, 0, keys.as_mut_ptr(), 1, null_mut());
            api!(RedisModule_SetDisconnectCallback)(handle, Some(on_disconnect));
            handle.expose_provenance()
        };
        let gone = Arc::new(AtomicBool::new(false));
        WAITING.lock().insert(handle, Waiting { gone: gone.clone(), has_changed, reply: None });
        Self { handle, gone, database: main.database(), key: key.bytes().to_vec(), reply: None }
    }

    pub fn gone_flag(&self) -> Arc<AtomicBool> {
        self.gone.clone()
    }

    pub fn reply(mut self, reply: Reply) {
        self.reply = Some(reply);
    }
}

impl Drop for TrackingClient {
    fn drop(&mut self) {
        let reply = self.reply.take().unwrap_or_else(|| Reply::of_error(INTERNAL_ERROR));
        let (handle, gone, database) = (self.handle, self.gone.clone(), self.database);
        let key = std::mem::take(&mut self.key);
        MainThread::post(move |main| {
            match WAITING.lock().get_mut(&handle) {
                Some(waiting) if !gone.load(Relaxed) => waiting.reply = Some(reply),
                _ => return,
            }
            main.select(database);
            // SAFETY: the context and the name are live.
            unsafe { api!(RedisModule_SignalKeyAsReady)(main.0, RedisString::new(&key).0) };
            main.after(TIME_TO_SERVE, move |_| {
                if !gone.load(Relaxed) {
                    let handle = std::ptr::with_exposed_provenance_mut(handle);
                    // SAFETY: the client is still blocked, since nothing has taken its entry.
                    unsafe { api!(RedisModule_UnblockClient)(handle, null_mut()) };
                }
            });
        });
    }
}

/// The handle must not be used after this.
fn take(handle: *mut RedisModuleBlockedClient) -> Option<Waiting> {
    let waiting = WAITING.lock().remove(&handle.addr())?;
    waiting.gone.store(true, Relaxed);
    Some(waiting)
}

unsafe extern "C" fn on_ready(
    context: *mut RedisModuleCtx,
    _: *mut *mut RedisModuleString,
    _: c_int,
) -> c_int {
    // SAFETY: this is the context of a client that is blocked on a key.
    let (handle, key) = unsafe {
        let handle = api!(RedisModule_GetBlockedClientHandle)(context);
        let key = api!(RedisModule_GetBlockedClientReadyKey)(context);
        (handle, super::string::bytes_of(key).to_vec())
    };
    // Other commands signal the key too.
    if WAITING.lock().get(&handle.addr()).is_none_or(|waiting| waiting.reply.is_none()) {
        return ERR;
    }
    let reply = guard(|| final_reply(&MainThread(context), take(handle)?, key)).flatten();
    // SAFETY: this is the client's context.
    unsafe { send(context, reply.unwrap_or_else(|| Reply::of_error(INTERNAL_ERROR))) };
    OK
}

fn final_reply(main: &MainThread, waiting: Waiting, key: Vec<u8>) -> Option<Reply> {
    // Redis notes the key of any read that it runs for the client.
    let _ = main.call(c"EXISTS", &[&key]);
    if !(waiting.has_changed)(main, &RedisString::new(&key)) {
        return waiting.reply;
    }
    // SAFETY: the pointer was written before any other code of ours ran.
    let is_before_7_2 = unsafe { raw::RedisModule_SetCommandACLCategories }.is_none();
    // Redis 7.0 takes no note for a module's read.
    if is_before_7_2 {
        return Some(Reply::of_error(CHANGED));
    }
    // Not at once, or a client with `NOLOOP` would take the change for its own.
    let database = main.database();
    main.after(Duration::ZERO, move |main| {
        main.select(database);
        // SAFETY: the context and the name are live.
        unsafe { api!(RedisModule_SignalModifiedKey)(main.0, RedisString::new(&key).0) };
    });
    waiting.reply
}

unsafe extern "C" fn on_given_up(
    context: *mut RedisModuleCtx,
    _: *mut *mut RedisModuleString,
    _: c_int,
) -> c_int {
    // SAFETY: this is the context of a blocked client.
    unsafe {
        take(api!(RedisModule_GetBlockedClientHandle)(context));
        send(context, Reply::of_error(CHANGED));
    }
    OK
}

unsafe extern "C" fn on_disconnect(_: *mut RedisModuleCtx, handle: *mut RedisModuleBlockedClient) {
    take(handle);
}
