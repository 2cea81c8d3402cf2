//! The dumps of RedisGraph and FalkorDB, encodings 9 to 20.
//!
//! Those servers spread a large graph over several keys, in any order and mixed with other keys.
//! Each repeats the graph's header, so the [`Loader`] gathers them by the name found there, and
//! hands out the graph with the key that completes it.

mod draft;
mod matrix;
mod schema;
mod stream;
#[cfg(test)]
mod tests;
mod topology;
mod values;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::{FormatError, Source};
use crate::graph::Graph;
use draft::{Draft, Header};
use stream::Stream;

pub const ENCODING_VERSIONS: RangeInclusive<u32> = 9..=20;

/// The graphs of one load that still lack keys.
#[derive(Default)]
pub struct Loader {
    drafts: BTreeMap<Vec<u8>, Draft>,
}

/// The outcome of reading one key.
pub struct Part {
    /// The name that the graph was saved under, which need not be the key's.
    pub graph_name: Vec<u8>,
    /// The graph, if this was its last key.
    pub graph: Option<Graph>,
    /// Something for the server's log.
    pub warning: Option<String>,
}

impl Loader {
    /// Reads the value of a `graphdata` or `graphmeta` key.
    pub fn read_key(&mut self, source: &mut dyn Source, version: u32) -> Result<Part, FormatError> {
        if !ENCODING_VERSIONS.contains(&version) {
            return Err(FormatError::ForeignVersion(version));
        }
        let mut stream = Stream::new(source, version);
        let graph_name = stream.raw_text()?.to_vec();
        let name = || String::from_utf8_lossy(&graph_name).into_owned();
        let graph = self
            .read_part(&graph_name, &mut stream)
            .map_err(|cause| FormatError::InGraph { name: name(), cause: Box::new(cause) })?;
        let mut notes = std::mem::take(&mut stream.notes);
        if stream.repaired_strings > 0 {
            notes.push(format!(
                "{} strings are not valid UTF-8; their stray bytes were read as Latin-1",
                stream.repaired_strings
            ));
        }
        let warning =
            (!notes.is_empty()).then(|| format!("graph '{}': {}", name(), notes.join("; ")));
        Ok(Part { graph_name, graph, warning })
    }

    /// Call this after the last key of a load.
    pub fn finish(&self) -> Result<(), FormatError> {
        self.drafts.first_key_value().map_or(Ok(()), |(name, draft)| {
            let name = String::from_utf8_lossy(name).into_owned();
            Err(FormatError::MissingKeys { name, keys: draft.header.keys, found: draft.keys_read })
        })
    }

    fn read_part(
        &mut self,
        name: &[u8],
        stream: &mut Stream,
    ) -> Result<Option<Graph>, FormatError> {
        let header = Header::read(stream)?;
        let mut draft = self.drafts.remove(name).unwrap_or_else(|| Draft::new(header));
        if draft.header != header {
            return Err(FormatError::Malformed("its keys have different headers"));
        }
        draft.read_key(stream)?;
        if !stream.is_drained() {
            return Err(FormatError::Malformed("bytes follow the end of a key"));
        }
        if draft.keys_read < header.keys {
            self.drafts.insert(name.to_vec(), draft);
            return Ok(None);
        }
        draft.finish().map(Some)
    }
}

/// A library of user-defined JavaScript functions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Library {
    pub name: Vec<u8>,
    pub source: Vec<u8>,
}

/// Reads either auxiliary record of a dump; the one after the keys is always empty.
pub fn read_libraries(source: &mut dyn Source) -> Result<Vec<Library>, FormatError> {
    // These records are never chunked, as nothing was in the oldest version.
    Stream::new(source, *ENCODING_VERSIONS.start()).list(|stream| {
        Ok(Library { name: stream.raw_text()?.to_vec(), source: stream.raw_text()?.to_vec() })
    })
}
