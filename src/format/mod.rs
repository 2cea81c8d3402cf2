//! Bytes in and out: the saved graph, effects, bulk blobs, CSV and the dumps of RedisGraph and
//! FalkorDB. `docs/formats.md` describes the layouts.
//!
//! Nothing here knows Redis: input comes through [`Source`] and output goes to a closure. All
//! input is untrusted. A decoder checks every count against the bytes that are left before it
//! allocates, bounds its recursion, and returns a whole graph or an error.

mod apply;
pub mod bulk;
mod bytes;
pub mod csv;
#[cfg(test)]
mod dump;
pub mod effects;
mod error;
pub mod legacy;
pub mod saved;
#[cfg(test)]
mod testing;

pub use error::FormatError;

/// The version in which effects and saved graphs are written.
pub const ENCODING_VERSION: u32 = 513;
/// The versions that are read. Each only adds to the one before, so one decoder reads them all.
/// Lower ones belong to RedisGraph and FalkorDB.
pub const OWN_VERSIONS: std::ops::RangeInclusive<u32> = FIRST_VERSION..=ENCODING_VERSION;
const FIRST_VERSION: u32 = 512;

/// The input ended, or held another kind of item than the one asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShortRead;

/// The typed items of one saved value, in the order in which they were written.
pub trait Source {
    fn unsigned(&mut self) -> Result<u64, ShortRead>;
    fn signed(&mut self) -> Result<i64, ShortRead>;
    fn double(&mut self) -> Result<f64, ShortRead>;
    fn float(&mut self) -> Result<f32, ShortRead>;
    fn bytes(&mut self) -> Result<Vec<u8>, ShortRead>;
}
