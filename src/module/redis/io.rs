//! The stream of an RDB file, a DUMP payload or an AOF rewrite.

use redis_module::raw;

use super::string::bytes_of;
use crate::format::{ShortRead, Source};

/// Lent for one callback.
pub struct Io(pub(super) *mut raw::RedisModuleIO);

impl Io {
    pub fn save_unsigned(&mut self, value: u64) {
        // SAFETY: the stream is live.
        unsafe { api!(RedisModule_SaveUnsigned)(self.0, value) }
    }

    pub fn save_bytes(&mut self, bytes: &[u8]) {
        // SAFETY: the stream is live, and Redis only reads the bytes.
        unsafe { api!(RedisModule_SaveStringBuffer)(self.0, bytes.as_ptr().cast(), bytes.len()) }
    }

    /// Writes `GRAPH.EFFECT key piece` to the AOF being rewritten.
    pub fn emit_effect(&mut self, key: &[u8], piece: &[u8]) {
        let (command, format) = (c"GRAPH.EFFECT".as_ptr(), c"bb".as_ptr());
        // SAFETY: the arguments are those of the format, two buffers with their lengths.
        unsafe {
            let emit = api!(RedisModule_EmitAOF);
            emit(self.0, command, format, key.as_ptr(), key.len(), piece.as_ptr(), piece.len());
        }
    }

    /// The database and the name of the key being loaded.
    pub fn key(&self) -> Option<(i32, Vec<u8>)> {
        // SAFETY: the stream is live, and so is its name if it has one.
        unsafe {
            let name = api!(RedisModule_GetKeyNameFromIO)(self.0);
            let database = api!(RedisModule_GetDbIdFromIO)(self.0);
            (!name.is_null()).then(|| (database, bytes_of(name).to_vec()))
        }
    }

    /// Lets Redis serve its clients, as it does between reads, if it has not for a while. Only for
    /// the stream of a server that is loading.
    pub fn let_redis_work(&mut self) {
        let flags = raw::REDISMODULE_YIELD_FLAG_CLIENTS as i32;
        // SAFETY: the stream is live, and owns the context.
        unsafe {
            let context = api!(RedisModule_GetContextFromIO)(self.0);
            api!(RedisModule_Yield)(context, flags, std::ptr::null());
        }
    }

    fn checked<T>(&self, value: T) -> Result<T, ShortRead> {
        // SAFETY: the stream is live.
        if unsafe { api!(RedisModule_IsIOError)(self.0) } == 0 { Ok(value) } else { Err(ShortRead) }
    }
}

impl Source for Io {
    fn unsigned(&mut self) -> Result<u64, ShortRead> {
        // SAFETY: the stream is live.
        self.checked(unsafe { api!(RedisModule_LoadUnsigned)(self.0) })
    }

    fn signed(&mut self) -> Result<i64, ShortRead> {
        // SAFETY: the stream is live.
        self.checked(unsafe { api!(RedisModule_LoadSigned)(self.0) })
    }

    fn double(&mut self) -> Result<f64, ShortRead> {
        // SAFETY: the stream is live.
        self.checked(unsafe { api!(RedisModule_LoadDouble)(self.0) })
    }

    fn float(&mut self) -> Result<f32, ShortRead> {
        // SAFETY: the stream is live.
        self.checked(unsafe { api!(RedisModule_LoadFloat)(self.0) })
    }

    fn bytes(&mut self) -> Result<Vec<u8>, ShortRead> {
        let mut length = 0;
        // SAFETY: a buffer that is not null has `length` bytes and is ours to free.
        unsafe {
            let buffer = api!(RedisModule_LoadStringBuffer)(self.0, &mut length);
            if buffer.is_null() {
                return Err(ShortRead);
            }
            let bytes = std::slice::from_raw_parts(buffer.cast::<u8>(), length).to_vec();
            api!(RedisModule_Free)(buffer.cast());
            Ok(bytes)
        }
    }
}
