//! Finding, storing and deleting keys in the selected database.

use std::ffi::{CStr, c_void};
use std::sync::Arc;

use redis_module::raw;

use super::string::bytes_of;
use super::{CommitWindow, DataType, MainThread, RedisString};

/// What a name holds.
pub enum Stored<T> {
    Nothing,
    Value(Arc<T>),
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
    pub fn lookup<T>(&self, data_type: &DataType<T>, name: &RedisString) -> Stored<T> {
        let key = OpenKey::new(self, name, raw::REDISMODULE_READ);
        if key.0.is_null() {
            return Stored::Nothing;
        }
        if key.module_type() != data_type.raw() {
            return Stored::OtherType;
        }
        // SAFETY: a value of that type is an `Arc<T>`, of which Redis keeps one count.
        unsafe {
            let value = api!(RedisModule_ModuleTypeGetValue)(key.0).cast::<T>();
            Arc::increment_strong_count(value);
            Stored::Value(Arc::from_raw(value))
        }
    }

    /// Unlike a lookup, this does not count as a use of the key for eviction.
    pub fn holds<T>(&self, data_type: &DataType<T>, name: &RedisString) -> bool {
        let mode = raw::REDISMODULE_READ | raw::REDISMODULE_OPEN_KEY_NOTOUCH;
        OpenKey::new(self, name, mode).module_type() == data_type.raw()
    }

    /// Deletes a key if it is of that type, and tells nobody.
    pub fn discard<T>(&self, data_type: &DataType<T>, name: &RedisString) {
        let key = OpenKey::new(self, name, raw::REDISMODULE_WRITE);
        if key.module_type() == data_type.raw() {
            // SAFETY: the key is open for writing.
            unsafe { api!(RedisModule_DeleteKey)(key.0) };
        }
    }
}

impl CommitWindow<'_> {
    pub fn store<T>(self, data_type: &DataType<T>, name: &RedisString, value: Arc<T>) {
        let key = OpenKey::new(self.0, name, raw::REDISMODULE_WRITE);
        let value = Arc::into_raw(value).cast_mut().cast();
        // SAFETY: the key is open for writing, and Redis takes over the count.
        unsafe { api!(RedisModule_ModuleTypeSetValue)(key.0, data_type.raw(), value) };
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

    /// Looks at a few keys and adds the names of those of that type. Gives false at the end.
    pub fn step<T>(
        &mut self,
        main: &MainThread,
        data_type: &DataType<T>,
        names: &mut Vec<Vec<u8>>,
    ) -> bool {
        struct Search<'a> {
            data_type: *mut raw::RedisModuleType,
            names: &'a mut Vec<Vec<u8>>,
        }
        unsafe extern "C" fn visit(
            _: *mut raw::RedisModuleCtx,
            name: *mut raw::RedisModuleString,
            key: *mut raw::RedisModuleKey,
            search: *mut c_void,
        ) {
            // SAFETY: the name and the key last for this call, and `search` is the one below.
            unsafe {
                let search = &mut *search.cast::<Search>();
                if api!(RedisModule_ModuleTypeGetType)(key) == search.data_type {
                    search.names.push(bytes_of(name).to_vec());
                }
            }
        }
        let mut search = Search { data_type: data_type.raw(), names };
        let search = std::ptr::from_mut(&mut search).cast();
        // SAFETY: the context and the cursor are live, and `visit` runs only during the call.
        unsafe { api!(RedisModule_Scan)(main.0, self.0, Some(visit), search) != 0 }
    }
}

impl Drop for KeyScan {
    fn drop(&mut self) {
        // SAFETY: the cursor came from `new`.
        unsafe { api!(RedisModule_ScanCursorDestroy)(self.0) }
    }
}
