//! Reading keys from an RDB file or a RESTORE payload, in our encoding or a legacy one.
//!
//! A legacy file spreads a graph over its own key and some `graphmeta` keys, in any order, between
//! two auxiliary records. Redis needs a value for each key as it is read, so the graph's own key
//! may start empty and be filled by a later part. Nothing can query it before the load ends.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::redis::{DataType, Io, MainThread, RedisString, log_warning};
use super::{graph_key, libraries, limits, replica_load};
use crate::database::server::ServedGraph;
use crate::format::{FormatError, OWN_VERSIONS, legacy, saved};
use crate::graph::Graph;

pub static PART_TYPE: DataType<()> = DataType::new();

/// The legacy file being read, between its two auxiliary records.
static FILE: Mutex<Option<LegacyFile>> = Mutex::new(None);
/// The databases and names of the `graphmeta` keys to delete once the load has ended.
static PART_KEYS: Mutex<Vec<(i32, Vec<u8>)>> = Mutex::new(Vec::new());
/// Whether a graph has been read since a load last ended.
static HAS_READ_GRAPH: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
struct LegacyFile {
    loader: legacy::Loader,
    /// Keys whose graph still lacks parts, by the name in the graph's header.
    unfilled: HashMap<Vec<u8>, Arc<ServedGraph>>,
}

impl LegacyFile {
    fn read(&mut self, io: &mut Io, version: u32) -> Result<(Vec<u8>, Option<Graph>), FormatError> {
        let legacy::Part { graph_name, graph, warning } = self.loader.read_key(io, version)?;
        warning.into_iter().for_each(log_warning);
        Ok((graph_name, graph))
    }

    fn read_graph(&mut self, io: &mut Io, version: u32) -> Result<Arc<ServedGraph>, FormatError> {
        let (name, graph) = self.read(io, version)?;
        let is_whole = graph.is_some();
        let key = graph_key::serve(Arc::new(graph.unwrap_or_default()));
        if !is_whole {
            self.unfilled.insert(name, key.clone());
        }
        Ok(key)
    }
}

pub fn read_graph(io: &mut Io, version: u32) -> Result<Arc<ServedGraph>, FormatError> {
    HAS_READ_GRAPH.store(true, Relaxed);
    if !legacy::ENCODING_VERSIONS.contains(&version) {
        let (_, name) = io.key().unwrap_or_default();
        let limits = MainThread::with(|main| limits::payload(main, &name)).unwrap_or_default();
        let is_syncing =
            MainThread::with(|main| main.flags().is_loading_on_replica()) == Some(true);
        let graph = if is_syncing && OWN_VERSIONS.contains(&version) {
            replica_load::load(io, limits)?
        } else {
            saved::load_within(io, version, limits)?
        };
        return Ok(graph_key::serve(Arc::new(graph)));
    }
    if let Some(file) = FILE.lock().as_mut() {
        return file.read_graph(io, version);
    }
    // A payload must be whole in itself.
    let mut payload = LegacyFile::default();
    let key = payload.read_graph(io, version)?;
    payload.loader.finish().map(|()| key)
}

/// Reads a `graphmeta` key.
pub fn read_part(io: &mut Io, version: u32) -> Result<(), FormatError> {
    let mut file = FILE.lock();
    let file =
        file.as_mut().ok_or(FormatError::Malformed("a graphmeta key is only part of a graph"))?;
    if let (name, Some(graph)) = file.read(io, version)? {
        let key = file.unfilled.remove(&name);
        key.ok_or(FormatError::Malformed("a graph has parts but no key of its own"))?
            .replace(Arc::new(graph));
    }
    PART_KEYS.lock().extend(io.key());
    Ok(())
}

/// Reads the record before or after a file's keys.
pub fn read_auxiliary(io: &mut Io, version: u32, before_keys: bool) -> Result<(), FormatError> {
    let found = if OWN_VERSIONS.contains(&version) {
        libraries::read(io)?
    } else if legacy::ENCODING_VERSIONS.contains(&version) {
        let finished = std::mem::replace(&mut *FILE.lock(), before_keys.then(LegacyFile::default));
        finished.map_or(Ok(()), |file| file.loader.finish())?;
        legacy::read_libraries(io)?
    } else if version > saved::ENCODING_VERSION {
        return Err(FormatError::NewerVersion(version));
    } else {
        return Err(FormatError::ForeignVersion(version));
    };
    found.into_iter().for_each(libraries::keep);
    Ok(())
}

/// A load has ended, well or not. Only now are its keys sure to be in the databases that a module
/// can reach: a diskless replica loads into others and swaps them in.
pub fn end(main: &MainThread) {
    *FILE.lock() = None;
    for (database, name) in std::mem::take(&mut *PART_KEYS.lock()) {
        if main.select(database) {
            main.discard(&PART_TYPE, &RedisString::new(&name));
        }
    }
    // Sorting the edges and building the indexes has left scratch memory with the allocator.
    if HAS_READ_GRAPH.swap(false, Relaxed) {
        main.purge_memory();
    }
}
