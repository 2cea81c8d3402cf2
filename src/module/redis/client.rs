//! Answering a client, at once or after blocking it.

use std::collections::BTreeMap;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use redis_module::raw;

use super::reply::{Reply, Stretch, Token};
use super::{INTERNAL_ERROR, MainThread, one_line};

/// The flags of each blocked client, by the address of its handle: on Redis 7.0 the callback for a
/// lost client gets nothing else.
static FLAGS: Mutex<BTreeMap<usize, LossFlags>> = Mutex::new(BTreeMap::new());
/// The id of the client whose connection was closed last.
static LAST_CLOSED: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Default)]
struct LossFlags {
    gone: Arc<AtomicBool>,
    refused: Arc<AtomicBool>,
}

pub(super) fn note_closed(id: u64) {
    LAST_CLOSED.store(id, Relaxed);
}

/// Redis calls this when a client leaves, just after the event that says so, and also when it
/// unblocks a client with an error of its own.
unsafe extern "C" fn on_client_lost(
    context: *mut raw::RedisModuleCtx,
    handle: *mut raw::RedisModuleBlockedClient,
) {
    // SAFETY: this is that client's context.
    let has_left = unsafe { api!(RedisModule_GetClientId)(context) } == LAST_CLOSED.load(Relaxed);
    if let Some(flags) = FLAGS.lock().get(&handle.addr()) {
        flags.gone.store(true, Relaxed);
        flags.refused.fetch_or(!has_left, Relaxed);
    }
}

/// # Safety
/// `context` must be that of a running command or of a blocked client, used by no other thread.
pub(super) unsafe fn send(context: *mut raw::RedisModuleCtx, reply: Reply) {
    for stretch in reply.into_stretches() {
        // SAFETY: the caller vouches for the context.
        unsafe { send_stretch(context, &stretch) };
    }
}

/// # Safety
/// As for [`send`].
unsafe fn send_stretch(context: *mut raw::RedisModuleCtx, stretch: &Stretch) {
    // SAFETY: the caller vouches for the context, and Redis copies what it is given.
    unsafe {
        let array = api!(RedisModule_ReplyWithArray);
        let integer = api!(RedisModule_ReplyWithLongLong);
        let bulk = api!(RedisModule_ReplyWithStringBuffer);
        for token in stretch.tokens() {
            match token {
                Token::Array(length) => array(context, length as _),
                Token::Integer(value) => integer(context, value),
                Token::Bulk(bytes) => bulk(context, bytes.as_ptr().cast(), bytes.len()),
                Token::Null => api!(RedisModule_ReplyWithNull)(context),
                Token::Map(length) => api!(RedisModule_ReplyWithMap)(context, length as _),
                Token::Double(value) => api!(RedisModule_ReplyWithDouble)(context, value),
                Token::Status(text) => {
                    let text = one_line(&String::from_utf8_lossy(text));
                    api!(RedisModule_ReplyWithSimpleString)(context, text.as_ptr())
                }
                Token::Error(text) => {
                    let text = one_line(&String::from_utf8_lossy(text));
                    api!(RedisModule_ReplyWithError)(context, text.as_ptr())
                }
            };
        }
    }
}

/// A client that waits for its reply. Dropping it unblocks the client, with an error if it has
/// had no reply.
pub struct BlockedClient {
    handle: *mut raw::RedisModuleBlockedClient,
    context: *mut raw::RedisModuleCtx,
    flags: LossFlags,
    answered: bool,
}

// SAFETY: Redis lets any one thread write to a blocked client's own context and unblock it.
unsafe impl Send for BlockedClient {}

impl BlockedClient {
    /// `main` must be the context of a running command that [may block](super::Flags::may_block).
    pub fn new(main: &MainThread) -> Self {
        // SAFETY: this is a running command. The reply context is made here because making it
        // reads the real client.
        let (handle, context) = unsafe {
            let handle = api!(RedisModule_BlockClient)(main.0, None, None, None, 0);
            api!(RedisModule_SetDisconnectCallback)(handle, Some(on_client_lost));
            api!(RedisModule_BlockedClientMeasureTimeStart)(handle);
            (handle, api!(RedisModule_GetThreadSafeContext)(handle))
        };
        let flags = LossFlags::default();
        FLAGS.lock().insert(handle.addr(), flags.clone());
        Self { handle, context, flags, answered: false }
    }

    /// Raised when the client no longer waits, for whatever reason.
    pub fn gone_flag(&self) -> Arc<AtomicBool> {
        self.flags.gone.clone()
    }

    /// Raised when Redis has told the client that its command failed, as with `CLUSTERDOWN`.
    pub fn refused_flag(&self) -> Arc<AtomicBool> {
        self.flags.refused.clone()
    }

    pub fn reply(mut self, reply: Reply) {
        self.write(reply);
    }

    fn write(&mut self, reply: Reply) {
        self.answered = true;
        // SAFETY: the context is this client's, and `&mut self` excludes other threads.
        unsafe { send(self.context, reply) }
    }
}

impl Drop for BlockedClient {
    fn drop(&mut self) {
        if !self.answered {
            self.write(Reply::of_error(INTERNAL_ERROR));
        }
        FLAGS.lock().remove(&self.handle.addr());
        // SAFETY: this runs once. The context goes first, since unblocking recycles its buffers.
        unsafe {
            api!(RedisModule_FreeThreadSafeContext)(self.context);
            api!(RedisModule_BlockedClientMeasureTimeEnd)(self.handle);
            api!(RedisModule_UnblockClient)(self.handle, null_mut());
        }
    }
}
