//! The value of a graph's key in an RDB file or a `DUMP` payload: the pieces of the effects that
//! build the graph from nothing, one byte string each.

pub use super::ENCODING_VERSION;
use super::effects::{self, Receiver};
use super::{FIRST_VERSION, FormatError, Source};
use crate::budget::Limits;
use crate::graph::Graph;

/// Takes no lock and starts no thread, so a fork child may call it.
pub fn save(graph: &Graph, write: &mut dyn FnMut(&[u8])) {
    effects::encode_graph(graph, write);
}

pub fn load(source: &mut dyn Source, encoding_version: u32) -> Result<Graph, FormatError> {
    load_within(source, encoding_version, Limits::default())
}

/// The `limits` are as for [`Receiver::limit`].
pub fn load_within(
    source: &mut dyn Source,
    encoding_version: u32,
    limits: Limits,
) -> Result<Graph, FormatError> {
    match encoding_version {
        FIRST_VERSION..=ENCODING_VERSION => {}
        ..FIRST_VERSION => return Err(FormatError::ForeignVersion(encoding_version)),
        _ => return Err(FormatError::NewerVersion(encoding_version)),
    }
    let mut receiver = Receiver::default();
    receiver.limit(limits);
    loop {
        if let Some(graph) = receiver.receive_saved(&source.bytes()?)? {
            return Ok(graph);
        }
    }
}
