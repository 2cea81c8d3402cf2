//! The callbacks of the two key types.
//!
//! A `graphdata` key holds a graph. A `graphmeta` key holds nothing: legacy dumps spread a graph
//! over such keys, and they are deleted when the load ends.

use std::sync::Arc;

use super::graph_key::{self, GRAPH_TYPE};
use super::libraries;
use super::loading::{self, PART_TYPE};
use super::redis::{Io, Loadable, MainThread, Persistent, log_warning};
use crate::database::server::ServedGraph;
use crate::format::FormatError;
use crate::format::saved::ENCODING_VERSION;

/// Gives false if another module has taken the names.
pub fn register(main: &MainThread) -> bool {
    GRAPH_TYPE.register::<GraphData>(main, c"graphdata", ENCODING_VERSION)
        && PART_TYPE.register_loadable::<GraphPart>(main, c"graphmeta", ENCODING_VERSION)
}

struct GraphData;

impl Loadable for GraphData {
    type Value = ServedGraph;

    fn load(io: &mut Io, version: u32) -> Option<Arc<ServedGraph>> {
        logging_failure(io, |io| loading::read_graph(io, version))
    }

    fn release(graph: &ServedGraph) {
        graph.mark_deleted();
    }
}

impl Persistent for GraphData {
    fn save(graph: &ServedGraph, io: &mut Io) {
        graph.encode(&mut |chunk| io.save_bytes(chunk));
    }

    fn rewrite(graph: &ServedGraph, name: &[u8], io: &mut Io) {
        graph.encode(&mut |piece| io.emit_effect(name, piece));
    }

    fn memory_usage(graph: &ServedGraph) -> usize {
        graph.memory_usage()
    }

    fn copy(graph: &ServedGraph) -> Arc<ServedGraph> {
        graph_key::serve(graph.snapshot().to_graph())
    }

    fn load_auxiliary(io: &mut Io, version: u32, before_keys: bool) -> Option<()> {
        logging_failure(io, |io| loading::read_auxiliary(io, version, before_keys))
    }

    fn save_auxiliary(io: &mut Io) {
        libraries::save(io);
    }

    fn has_auxiliary() -> bool {
        !libraries::all().is_empty()
    }
}

struct GraphPart;

impl Loadable for GraphPart {
    type Value = ();

    fn load(io: &mut Io, version: u32) -> Option<Arc<()>> {
        logging_failure(io, |io| loading::read_part(io, version)).map(Arc::new)
    }
}

/// Logs the cause of a failure, since Redis reports only that there was one.
fn logging_failure<T>(
    io: &mut Io,
    read: impl FnOnce(&mut Io) -> Result<T, FormatError>,
) -> Option<T> {
    let error = match read(io) {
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
