//! Key types, and the way from Redis into their callbacks.
//!
//! The value of a key of a [`DataType<T>`] is one count of an `Arc<T>`.

use std::ffi::{CStr, c_int, c_void};
use std::marker::PhantomData;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use redis_module::raw::{self, RedisModuleIO, RedisModuleString};

use super::string::bytes_of;
use super::{ERR, Io, MainThread, OK, guard};

/// A key type. It matches no key until it is registered.
pub struct DataType<T>(AtomicPtr<raw::RedisModuleType>, PhantomData<T>);

/// The callbacks of a type whose keys are only ever read from a file.
pub trait Loadable {
    type Value: Send + Sync;

    /// `None` fails the load.
    fn load(io: &mut Io, version: u32) -> Option<Arc<Self::Value>>;

    /// Redis has let go of the value. Runs on the main thread or on one of Redis's own.
    fn release(_value: &Self::Value) {}
}

/// The further callbacks of a type that is saved. A save may run in a fork child.
pub trait Persistent: Loadable {
    fn save(value: &Self::Value, io: &mut Io);

    /// Writes the commands that make the key again.
    fn rewrite(value: &Self::Value, name: &[u8], io: &mut Io);

    fn memory_usage(value: &Self::Value) -> usize;

    fn copy(value: &Self::Value) -> Arc<Self::Value>;

    /// Reads the record before or after a file's keys. `None` fails the load.
    fn load_auxiliary(io: &mut Io, version: u32, before_keys: bool) -> Option<()>;

    /// Writes the record before a file's keys.
    fn save_auxiliary(io: &mut Io);

    fn has_auxiliary() -> bool;
}

impl<T> DataType<T> {
    pub const fn new() -> Self {
        Self(AtomicPtr::new(null_mut()), PhantomData)
    }

    #[inline]
    pub(super) fn raw(&self) -> *mut raw::RedisModuleType {
        self.0.load(Relaxed)
    }

    /// Gives false if another module has taken the name.
    pub fn register_loadable<C>(&self, main: &MainThread, name: &CStr, version: u32) -> bool
    where
        C: Loadable<Value = T>,
    {
        self.create(main, name, version, loadable_methods::<C>())
    }

    /// Gives false if another module has taken the name.
    pub fn register<C>(&self, main: &MainThread, name: &CStr, version: u32) -> bool
    where
        C: Persistent<Value = T>,
    {
        let methods = raw::RedisModuleTypeMethods {
            rdb_save: Some(save::<C>),
            aof_rewrite: Some(rewrite::<C>),
            mem_usage: Some(memory_usage::<C>),
            copy: Some(copy::<C>),
            aux_load: Some(load_auxiliary::<C>),
            aux_save: Some(save_auxiliary::<C>),
            aux_save2: Some(save_auxiliary_if_any::<C>),
            aux_save_triggers: raw::REDISMODULE_AUX_BEFORE_RDB as c_int,
            ..loadable_methods::<C>()
        };
        self.create(main, name, version, methods)
    }

    fn create(
        &self,
        main: &MainThread,
        name: &CStr,
        version: u32,
        mut methods: raw::RedisModuleTypeMethods,
    ) -> bool {
        // SAFETY: the context is live, and Redis copies the table.
        let created = unsafe {
            api!(RedisModule_CreateDataType)(main.0, name.as_ptr(), version as c_int, &mut methods)
        };
        self.0.store(created, Relaxed);
        !created.is_null()
    }
}

fn loadable_methods<C: Loadable>() -> raw::RedisModuleTypeMethods {
    raw::RedisModuleTypeMethods {
        version: raw::REDISMODULE_TYPE_METHOD_VERSION.into(),
        rdb_load: Some(load::<C>),
        free: Some(free::<C>),
        // SAFETY: zero is `None` for each callback.
        ..unsafe { std::mem::zeroed() }
    }
}

/// A save has no way to fail, and half a value must not pass for a whole one. Ending the process,
/// which is usually a fork child, leaves the previous file in place.
fn write_or_abort(write: impl FnOnce()) {
    if guard(write).is_none() {
        std::process::abort();
    }
}

/// Gives Redis one count of the value, or null.
fn hand_to_redis<T>(value: Option<Arc<T>>) -> *mut c_void {
    value.map_or(null_mut(), |value| Arc::into_raw(value).cast_mut().cast())
}

unsafe extern "C" fn load<C: Loadable>(io: *mut RedisModuleIO, version: c_int) -> *mut c_void {
    hand_to_redis(guard(|| C::load(&mut Io(io), version as u32)).flatten())
}

unsafe extern "C" fn free<C: Loadable>(value: *mut c_void) {
    // SAFETY: Redis gives up its count.
    let value = unsafe { Arc::from_raw(value.cast::<C::Value>()) };
    guard(move || C::release(&value));
}

unsafe extern "C" fn save<C: Persistent>(io: *mut RedisModuleIO, value: *mut c_void) {
    // SAFETY: Redis passes a live value of this type.
    let value = unsafe { &*value.cast::<C::Value>() };
    write_or_abort(|| C::save(value, &mut Io(io)));
}

unsafe extern "C" fn rewrite<C: Persistent>(
    io: *mut RedisModuleIO,
    name: *mut RedisModuleString,
    value: *mut c_void,
) {
    // SAFETY: Redis passes a live name, and a live value of this type.
    let (name, value) = unsafe { (bytes_of(name), &*value.cast::<C::Value>()) };
    write_or_abort(|| C::rewrite(value, name, &mut Io(io)));
}

unsafe extern "C" fn memory_usage<C: Persistent>(value: *const c_void) -> usize {
    // SAFETY: Redis passes a live value of this type.
    let value = unsafe { &*value.cast::<C::Value>() };
    guard(|| C::memory_usage(value)).unwrap_or(0)
}

unsafe extern "C" fn copy<C: Persistent>(
    _from: *mut RedisModuleString,
    _to: *mut RedisModuleString,
    value: *const c_void,
) -> *mut c_void {
    // SAFETY: Redis passes a live value of this type.
    let value = unsafe { &*value.cast::<C::Value>() };
    hand_to_redis(guard(|| C::copy(value)))
}

unsafe extern "C" fn load_auxiliary<C: Persistent>(
    io: *mut RedisModuleIO,
    version: c_int,
    when: c_int,
) -> c_int {
    let before_keys = when == raw::REDISMODULE_AUX_BEFORE_RDB as c_int;
    let loaded = guard(|| C::load_auxiliary(&mut Io(io), version as u32, before_keys)).flatten();
    loaded.map_or(ERR, |()| OK)
}

unsafe extern "C" fn save_auxiliary<C: Persistent>(io: *mut RedisModuleIO, _when: c_int) {
    write_or_abort(|| C::save_auxiliary(&mut Io(io)));
}

/// From Redis 7.2, writing nothing leaves a file without such keys loadable without the module.
unsafe extern "C" fn save_auxiliary_if_any<C: Persistent>(io: *mut RedisModuleIO, _when: c_int) {
    write_or_abort(|| {
        if C::has_auxiliary() {
            C::save_auxiliary(&mut Io(io));
        }
    });
}
