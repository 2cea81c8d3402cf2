//! Finding, storing and deleting keys in the selected database.

use std::ffi::{CStr, c_void};
use std::sync::Arc;

use redis_module::raw;

use super::data_type::{graph_type, part_type};
use super::string::bytes_of;
use super::{CommitWindow, MainThread, RedisString};
use crate::module::graph_key::GraphKey;

/// What a name holds.
pub enum Stored {
    Nothing,
    Graph(Arc<GraphKey>),
    OtherType,
}

/// Null for a missing key that was opened for reading, which every function here accepts.
struct OpenKey(*mut raw::RedisModuleKey);

impl OpenKey {
    #[inline]
    fn new(main: &MainThread, name: &RedisString, mode: u32) -> Self {
        // SAFETY: the context and the name are live.
        Self(unsafe { api!(RedisModule_OpenKey)(main.0, name.0, mode as i32) })
    }

    #[inline]
    fn module_type(&self) -> *mut raw::RedisModuleType {
        // SAFETY: the key is open or null.
        unsafe { api!(RedisModule_ModuleTypeGetType)(self.0) }
    }
}

impl Drop for OpenKey {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the key is open or null.
        unsafe { api!(RedisModule_CloseKey)(self.0) }
    }
}

impl MainThread {
    #[inline]
    pub fn lookup(&self, name: &RedisString) -> Stored {
        let key = OpenKey::new(self, name, raw::REDISMODULE_READ);
        if key.0.is_null() {
            return Stored::Nothing;
        }
        if key.module_type() != graph_type() {
            return Stored::OtherType;
        }
        // SAFETY: a value of our type is an `Arc<GraphKey>`, of which Redis keeps one count.
        unsafe {
            let value = api!(RedisModule_ModuleTypeGetValue)(key.0).cast::<GraphKey>();
            Arc::increment_strong_count(value);
            Stored::Graph(Arc::from_raw(value))
        }
    }

    /// Unlike a lookup, this does not count as a use of the key for eviction.
    pub fn holds_graph(&self, name: &RedisString) -> bool {
        let mode = raw::REDISMODULE_READ | raw::REDISMODULE_OPEN_KEY_NOTOUCH;
        OpenKey::new(self, name, mode).module_type() == graph_type()
    }

    /// Deletes a key that held part of a legacy graph, if it still does.
    pub fn discard_part(&self, name: &RedisString) {
        let key = OpenKey::new(self, name, raw::REDISMODULE_WRITE);
        if key.module_type() == part_type() {
            // SAFETY: the key is open for writing.
            unsafe { api!(RedisModule_DeleteKey)(key.0) };
        }
    }
}

impl CommitWindow<'_> {
    pub fn store(self, name: &RedisString, graph: Arc<GraphKey>) {
        let key = OpenKey::new(self.0, name, raw::REDISMODULE_WRITE);
        let value = Arc::into_raw(graph).cast_mut().cast();
        // SAFETY: the key is open for writing, and Redis takes over the count.
        unsafe { api!(RedisModule_ModuleTypeSetValue)(key.0, graph_type(), value) };
    }

    pub fn delete(self, name: &RedisString) {
        let key = OpenKey::new(self.0, name, raw::REDISMODULE_WRITE);
        // SAFETY: the key is open for writing.
        unsafe { api!(RedisModule_DeleteKey)(key.0) };
        drop(key);
        self.signal(name, raw::REDISMODULE_NOTIFY_GENERIC, c"del");
    }

    /// Tells WATCH, client-side caches and keyspace subscribers that the key has changed.
    pub fn announce(self, name: &RedisString, event: &CStr) {
        self.signal(name, raw::REDISMODULE_NOTIFY_MODULE, event);
    }

    fn signal(self, name: &RedisString, class: i32, event: &CStr) {
        // SAFETY: the context and the name are live.
        unsafe {
            api!(RedisModule_SignalModifiedKey)(self.0.0, name.0);
            api!(RedisModule_NotifyKeyspaceEvent)(self.0.0, class, event.as_ptr(), name.0);
        }
    }
}

/// A walk over one database that can be put down between steps. It may meet a key twice.
pub struct KeyScan(*mut raw::RedisModuleScanCursor);

impl KeyScan {
    pub fn new() -> Self {
        // SAFETY: the cursor is ours until `drop`.
        Self(unsafe { api!(RedisModule_ScanCursorCreate)() })
    }

    /// Looks at a few keys and adds the names of the graphs among them. Gives false at the end.
    pub fn step(&mut self, main: &MainThread, graphs: &mut Vec<Vec<u8>>) -> bool {
        unsafe extern "C" fn visit(
            _: *mut raw::RedisModuleCtx,
            name: *mut raw::RedisModuleString,
            key: *mut raw::RedisModuleKey,
            graphs: *mut c_void,
        ) {
            // SAFETY: the name and the key last for this call, and `graphs` is the vector below.
            unsafe {
                if api!(RedisModule_ModuleTypeGetType)(key) == graph_type() {
                    (*graphs.cast::<Vec<Vec<u8>>>()).push(bytes_of(name).to_vec());
                }
            }
        }
        let graphs = std::ptr::from_mut(graphs).cast();
        // SAFETY: the context and the cursor are live, and `visit` runs only during the call.
        unsafe { api!(RedisModule_Scan)(main.0, self.0, Some(visit), graphs) != 0 }
    }
}

impl Drop for KeyScan {
    fn drop(&mut self) {
        // SAFETY: the cursor came from `new`.
        unsafe { api!(RedisModule_ScanCursorDestroy)(self.0) }
    }
}
