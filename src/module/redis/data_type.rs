//! The callbacks of the two key types.
//!
//! A `graphdata` value is one count of an `Arc<GraphKey>`. A `graphmeta` key holds nothing: legacy
//! dumps spread a graph over such keys, and they are deleted when the load ends.

use std::ffi::{c_int, c_void};
use std::ptr::{dangling_mut, null_mut};
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use redis_module::raw::{self, RedisModuleIO, RedisModuleString};

use super::string::bytes_of;
use super::{ERR, Io, MainThread, OK, guard, log_warning};
use crate::format::{FormatError, effects, saved};
use crate::module::graph_key::GraphKey;
use crate::module::{libraries, loading};

static GRAPH_TYPE: AtomicPtr<raw::RedisModuleType> = AtomicPtr::new(null_mut());
static PART_TYPE: AtomicPtr<raw::RedisModuleType> = AtomicPtr::new(null_mut());

#[inline]
pub(super) fn graph_type() -> *mut raw::RedisModuleType {
    GRAPH_TYPE.load(Relaxed)
}

pub(super) fn part_type() -> *mut raw::RedisModuleType {
    PART_TYPE.load(Relaxed)
}

/// Gives false if another module has taken the names.
pub(super) fn register(main: &MainThread) -> bool {
    let none = raw::RedisModuleTypeMethods {
        version: raw::REDISMODULE_TYPE_METHOD_VERSION.into(),
        // SAFETY: zero is `None` for each callback.
        ..unsafe { std::mem::zeroed() }
    };
    let mut graph = raw::RedisModuleTypeMethods {
        rdb_load: Some(load_graph),
        rdb_save: Some(save_graph),
        aof_rewrite: Some(rewrite_graph),
        mem_usage: Some(measure_graph),
        copy: Some(copy_graph),
        free: Some(free_graph),
        aux_load: Some(load_libraries),
        aux_save: Some(save_libraries),
        aux_save2: Some(save_libraries_if_any),
        aux_save_triggers: raw::REDISMODULE_AUX_BEFORE_RDB as c_int,
        ..none
    };
    let mut part =
        raw::RedisModuleTypeMethods { rdb_load: Some(load_part), free: Some(free_part), ..none };
    let version = saved::ENCODING_VERSION as c_int;
    // SAFETY: the module is loading, and Redis copies the tables.
    unsafe {
        let create = api!(RedisModule_CreateDataType);
        GRAPH_TYPE.store(create(main.0, c"graphdata".as_ptr(), version, &mut graph), Relaxed);
        PART_TYPE.store(create(main.0, c"graphmeta".as_ptr(), version, &mut part), Relaxed);
    }
    !graph_type().is_null() && !part_type().is_null()
}

/// Logs the cause of a failure, since Redis reports only that there was one.
fn load<T>(
    io: *mut RedisModuleIO,
    read: impl FnOnce(&mut Io) -> Result<T, FormatError>,
) -> Option<T> {
    let mut io = Io(io);
    let error = match guard(|| read(&mut io))? {
        Ok(value) => return Some(value),
        Err(error) => error,
    };
    match io.key() {
        Some((_, key)) => {
            log_warning(format_args!("cannot load '{}': {error}", key.escape_ascii()))
        }
        None => log_warning(format_args!("cannot load the data: {error}")),
    }
    None
}

/// A save has no way to fail, and half a graph must not pass for a whole one. Ending the process,
/// which is usually a fork child, leaves the previous file in place.
fn save(write: impl FnOnce()) {
    if guard(write).is_none() {
        std::process::abort();
    }
}

unsafe extern "C" fn load_graph(io: *mut RedisModuleIO, version: c_int) -> *mut c_void {
    let key = load(io, |io| loading::read_graph(io, version as u32));
    key.map_or(null_mut(), |key| Arc::into_raw(key).cast_mut().cast())
}

unsafe extern "C" fn save_graph(io: *mut RedisModuleIO, value: *mut c_void) {
    // SAFETY: Redis passes a live value of this type.
    let key = unsafe { &*value.cast::<GraphKey>() };
    save(|| saved::save(&key.snapshot(), &mut |chunk| Io(io).save_bytes(chunk)));
}

unsafe extern "C" fn rewrite_graph(
    io: *mut RedisModuleIO,
    name: *mut RedisModuleString,
    value: *mut c_void,
) {
    // SAFETY: Redis passes a live name, and a live value of this type.
    let (name, key) = unsafe { (bytes_of(name), &*value.cast::<GraphKey>()) };
    save(|| effects::encode_graph(&key.snapshot(), &mut |piece| Io(io).emit_effect(name, piece)));
}

unsafe extern "C" fn measure_graph(value: *const c_void) -> usize {
    // SAFETY: Redis passes a live value of this type.
    let key = unsafe { &*value.cast::<GraphKey>() };
    guard(|| size_of::<GraphKey>() + key.snapshot().memory_usage().total()).unwrap_or(0)
}

unsafe extern "C" fn copy_graph(
    _from: *mut RedisModuleString,
    _to: *mut RedisModuleString,
    value: *const c_void,
) -> *mut c_void {
    // SAFETY: Redis passes a live value of this type.
    let key = unsafe { &*value.cast::<GraphKey>() };
    guard(|| key.duplicate()).map_or(null_mut(), |copy| Arc::into_raw(copy).cast_mut().cast())
}

/// Runs on the main thread or on one of Redis's own.
unsafe extern "C" fn free_graph(value: *mut c_void) {
    // SAFETY: Redis gives up its count.
    let key = unsafe { Arc::from_raw(value.cast::<GraphKey>()) };
    guard(move || key.mark_deleted());
}

unsafe extern "C" fn load_part(io: *mut RedisModuleIO, version: c_int) -> *mut c_void {
    load(io, |io| loading::read_part(io, version as u32)).map_or(null_mut(), |()| dangling_mut())
}

unsafe extern "C" fn free_part(_: *mut c_void) {}

unsafe extern "C" fn load_libraries(io: *mut RedisModuleIO, version: c_int, when: c_int) -> c_int {
    let before_keys = when == raw::REDISMODULE_AUX_BEFORE_RDB as c_int;
    load(io, |io| loading::read_auxiliary(io, version as u32, before_keys)).map_or(ERR, |()| OK)
}

unsafe extern "C" fn save_libraries(io: *mut RedisModuleIO, _when: c_int) {
    save(|| libraries::save(&mut Io(io)));
}

/// From Redis 7.2, writing nothing leaves a file without graphs loadable without the module.
unsafe extern "C" fn save_libraries_if_any(io: *mut RedisModuleIO, _when: c_int) {
    if !libraries::all().is_empty() {
        save(|| libraries::save(&mut Io(io)));
    }
}
