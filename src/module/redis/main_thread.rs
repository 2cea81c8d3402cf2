//! What only Redis's main thread may do, and the way back to it from a worker.

use std::cell::Cell;
use std::ffi::{CStr, c_void};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use std::time::Duration;

use redis_module::raw;

use super::{OK, RedisString, guard};

/// A context that belongs to no client and lasts as long as the module.
static DETACHED: AtomicPtr<raw::RedisModuleCtx> = AtomicPtr::new(null_mut());

thread_local! {
    static IS_MAIN_THREAD: Cell<bool> = const { Cell::new(false) };
}

type Callback = Box<dyn FnOnce(&MainThread)>;

/// The context of one callback from Redis. It is only ever lent, and is neither `Send` nor `Sync`.
pub struct MainThread(pub(super) *mut raw::RedisModuleCtx);

/// Leave, good for one callback, to change keys and replicate. A command has it from Redis, by its
/// flags; a timer must ask with [`MainThread::commit_window`].
#[derive(Clone, Copy)]
pub struct CommitWindow<'a>(pub(super) &'a MainThread);

pub enum CommitRefused {
    /// The server has become a replica.
    Demoted,
    /// `CLIENT PAUSE` or `FAILOVER` is holding writes back.
    Paused,
}

/// The state of the server and of the calling client.
#[derive(Clone, Copy)]
pub struct Flags(u32);

impl Flags {
    fn any(self, flags: u32) -> bool {
        self.0 & flags != 0
    }

    /// The command comes from the primary, the AOF or a slot's last owner, and so has been accepted
    /// once already.
    pub fn is_replayed(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_REPLICATED) || self.is_loading()
    }

    pub fn is_loading(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_LOADING)
    }

    pub fn is_in_script(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_LUA)
    }

    pub fn is_in_cluster(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_CLUSTER)
    }

    /// A replica serves its old data while it loads the new, under `repl-diskless-load swapdb`.
    fn is_loading_aside(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_ASYNC_LOADING)
    }

    pub fn is_loading_on_replica(self) -> bool {
        self.is_replica() && (self.is_loading() || self.is_loading_aside())
    }

    pub fn may_block(self) -> bool {
        let in_place = raw::REDISMODULE_CTX_FLAGS_DENY_BLOCKING
            | raw::REDISMODULE_CTX_FLAGS_MULTI
            | raw::REDISMODULE_CTX_FLAGS_LUA;
        // Redis unblocks no client until a load has ended.
        !self.any(in_place) && !self.is_replayed() && !self.is_loading_aside()
    }

    pub fn is_over_maxmemory(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_OOM) && !self.is_replayed()
    }

    pub fn evicts(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_EVICT)
    }

    pub fn is_replica(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_SLAVE)
    }

    pub fn has_lost_primary(self) -> bool {
        self.is_replica() && !self.any(raw::REDISMODULE_CTX_FLAGS_REPLICA_IS_ONLINE)
    }

    pub fn is_read_only_replica(self) -> bool {
        self.any(raw::REDISMODULE_CTX_FLAGS_READONLY)
    }
}

impl MainThread {
    /// Call once, while loading.
    pub(super) fn adopt(&self) {
        IS_MAIN_THREAD.set(true);
        // SAFETY: the context is live.
        DETACHED.store(unsafe { api!(RedisModule_GetDetachedThreadSafeContext)(self.0) }, Relaxed);
    }

    /// For a callback that brings no context. `None` on any other thread.
    pub fn with<T>(body: impl FnOnce(&Self) -> T) -> Option<T> {
        Self::is_current().then(|| body(&Self(DETACHED.load(Relaxed))))
    }

    pub fn is_current() -> bool {
        IS_MAIN_THREAD.get()
    }

    #[inline]
    pub fn flags(&self) -> Flags {
        // SAFETY: the context is live.
        Flags(unsafe { api!(RedisModule_GetContextFlags)(self.0) } as u32)
    }

    /// For a write that Redis admitted earlier, when the server was a replica or not.
    pub fn commit_window(&self, was_replica: bool) -> Result<CommitWindow<'_>, CommitRefused> {
        if self.flags().is_replica() && !was_replica {
            return Err(CommitRefused::Demoted);
        }
        // Redis aborts if anything is replicated while writes are paused.
        // SAFETY: this is the main thread.
        if unsafe { api!(RedisModule_AvoidReplicaTraffic)() } != 0 {
            return Err(CommitRefused::Paused);
        }
        Ok(CommitWindow(self))
    }

    /// Once this callback has run for `busy-reply-threshold`, has Redis answer other clients with
    /// `BUSY` and the reason, and run the commands that are flagged `allow-busy`. Does nothing where
    /// a client could not be blocked.
    pub fn report_busy(&self, reason: &CStr) {
        // In MULTI or a script, Redis fails an assertion at the first command that it reads.
        // During a load it would run any command, in the middle of the one that is running.
        if self.flags().may_block() {
            let flags = raw::REDISMODULE_YIELD_FLAG_CLIENTS as i32;
            // SAFETY: the context is live, and Redis uses the text only during the call.
            unsafe { api!(RedisModule_Yield)(self.0, flags, reason.as_ptr()) };
        }
    }

    /// Whether Redis is importing the key's slot by atomic migration. No client can write there.
    pub fn is_importing(&self, key: &[u8]) -> bool {
        // SAFETY: Redis reads the bytes only during the call. Both functions exist from 8.4.
        unsafe {
            match (raw::RedisModule_ClusterKeySlotC, raw::RedisModule_ClusterCanAccessKeysInSlot) {
                (Some(slot_of), Some(can_access)) if self.flags().is_in_cluster() => {
                    can_access(slot_of(key.as_ptr().cast(), key.len()) as i32) == 0
                }
                _ => false,
            }
        }
    }

    pub fn database(&self) -> i32 {
        // SAFETY: the context is live.
        unsafe { api!(RedisModule_GetSelectedDb)(self.0) }
    }

    /// Gives false if there is no such database. In a command this moves the client too.
    pub fn select(&self, database: i32) -> bool {
        // SAFETY: the context is live.
        unsafe { api!(RedisModule_SelectDb)(self.0, database) == OK }
    }

    /// `used_memory` as a share of `maxmemory`; 0 if there is no maximum.
    pub fn used_memory_ratio(&self) -> f64 {
        // SAFETY: this is the main thread.
        unsafe { api!(RedisModule_GetUsedMemoryRatio)() }.into()
    }

    /// A number from `INFO`, or 0 if it has none of that name. Slow.
    pub fn info_field(&self, section: &CStr, field: &CStr) -> u64 {
        // SAFETY: the report is freed once, after its only use.
        unsafe {
            let report = api!(RedisModule_GetServerInfo)(self.0, section.as_ptr());
            let value =
                api!(RedisModule_ServerInfoGetFieldUnsigned)(report, field.as_ptr(), null_mut());
            api!(RedisModule_FreeServerInfo)(self.0, report);
            value
        }
    }

    pub fn after(&self, delay: Duration, callback: impl FnOnce(&MainThread) + 'static) {
        let callback: Box<Callback> = Box::new(Box::new(callback));
        // SAFETY: this is the main thread, and the box is of the type that the timer expects.
        unsafe { start_timer(delay, Box::into_raw(callback).cast()) }
    }

    /// Has the main thread run `callback` soon. Call it from any thread.
    ///
    /// The one-shot only starts a timer. One-shots also fire inside slow scripts and while data is
    /// loading, and Redis does not flush what they replicate; timers have neither fault.
    pub fn post(callback: impl FnOnce(&MainThread) + Send + 'static) {
        unsafe extern "C" fn on_wake(callback: *mut c_void) {
            // SAFETY: one-shots run on the main thread, and this one got the box made below.
            unsafe { start_timer(Duration::ZERO, callback) }
        }
        let callback: Box<Callback> = Box::new(Box::new(callback));
        // SAFETY: this function is thread-safe, and the callback is `Send`.
        unsafe {
            api!(RedisModule_EventLoopAddOneShot)(Some(on_wake), Box::into_raw(callback).cast())
        };
    }
}

/// # Safety
/// Call it on the main thread, and give it ownership of a `Box<Callback>`.
unsafe fn start_timer(delay: Duration, callback: *mut c_void) {
    unsafe extern "C" fn on_timer(context: *mut raw::RedisModuleCtx, callback: *mut c_void) {
        // SAFETY: a timer fires once, with the pointer that it was given.
        let callback = unsafe { Box::from_raw(callback.cast::<Callback>()) };
        guard(|| callback(&MainThread(context)));
    }
    let milliseconds = delay.as_millis() as i64;
    // SAFETY: the detached context may be used on the main thread.
    unsafe {
        api!(RedisModule_CreateTimer)(
            DETACHED.load(Relaxed),
            milliseconds,
            Some(on_timer),
            callback,
        )
    };
}

impl CommitWindow<'_> {
    /// Sends `GRAPH.EFFECT key piece` to the AOF and the replicas. All that one callback sends
    /// travels in one MULTI.
    pub fn replicate_effect(self, key: &RedisString, piece: &[u8]) {
        let (command, format) = (c"GRAPH.EFFECT".as_ptr(), c"sb".as_ptr());
        // SAFETY: the arguments are those of the format, a string and a buffer with its length.
        unsafe {
            api!(RedisModule_Replicate)(
                self.0.0,
                command,
                format,
                key.0,
                piece.as_ptr(),
                piece.len(),
            )
        };
    }

    /// Sends `GRAPH.UDF LOAD REPLACE name source` to the AOF and the replicas.
    pub fn replicate_library(self, name: &[u8], source: &[u8]) {
        self.send_library(c"ccbb", name, source);
    }

    /// As [`Self::replicate_library`], to the AOF alone.
    pub fn append_library(self, name: &[u8], source: &[u8]) {
        self.send_library(c"Rccbb", name, source);
    }

    fn send_library(self, format: &CStr, name: &[u8], source: &[u8]) {
        // SAFETY: the arguments are those of both formats: two C strings, and two buffers with
        // their lengths.
        unsafe {
            api!(RedisModule_Replicate)(
                self.0.0,
                c"GRAPH.UDF".as_ptr(),
                format.as_ptr(),
                c"LOAD".as_ptr(),
                c"REPLACE".as_ptr(),
                name.as_ptr(),
                name.len(),
                source.as_ptr(),
                source.len(),
            )
        };
    }

    pub fn replicate_deletion(self, key: &RedisString) {
        // SAFETY: the argument is that of the format, a string.
        unsafe { api!(RedisModule_Replicate)(self.0.0, c"DEL".as_ptr(), c"s".as_ptr(), key.0) };
    }

    /// Sends the running command as it came.
    pub fn replicate_command(self) {
        // SAFETY: the context is live.
        unsafe { api!(RedisModule_ReplicateVerbatim)(self.0.0) };
    }
}
