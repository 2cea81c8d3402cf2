//! Why saved or replicated bytes cannot be read.

use super::ShortRead;
use crate::graph::GraphError;
use crate::index::IndexError;
use crate::value::ValueError;
use crate::value::temporal::TemporalError;

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("the data ends too early")]
    Truncated,
    #[error("the checksum does not match")]
    Checksum,
    #[error("{0}")]
    Malformed(&'static str),
    #[error("unknown {what} {code}")]
    Unknown { what: &'static str, code: u64 },
    #[error("the number {0} is too large for its place")]
    TooLarge(u64),
    #[error("the header promises {promised} {what}, but there are {found}")]
    Miscounted { what: &'static str, promised: u64, found: u64 },
    #[error("encoding version {0} was written by a newer Semigraph")]
    NewerVersion(u32),
    #[error(
        "encoding version {0} is not one that Semigraph reads: those are 9 to 20 (RedisGraph 2.4 \
         to FalkorDB 4.22) and its own"
    )]
    ForeignVersion(u32),
    #[error(
        "this is not a Semigraph effect. Changes in the private format of RedisGraph or FalkorDB \
         cannot be replayed: migrate by snapshot. Stop writes to the old server, SAVE there, and \
         start Semigraph on that dump.rdb with appendonly off (see docs/migrating.md)"
    )]
    ForeignEffect,
    #[error("graph '{name}' is saved in {keys} keys, but only {found} were found")]
    MissingKeys { name: String, keys: u64, found: u64 },
    #[error("graph '{name}': {cause}")]
    InGraph { name: String, cause: Box<FormatError> },
    #[error(transparent)]
    Value(#[from] ValueError),
    #[error(transparent)]
    Temporal(#[from] TemporalError),
    #[error(
        "the payload stands for far more data than its size allows, in time or in memory; such \
         a graph must come from an RDB file or a primary"
    )]
    OutOfProportion,
    #[error(transparent)]
    Graph(GraphError),
}

impl FormatError {
    pub(super) fn unknown(what: &'static str, code: impl Into<u64>) -> Self {
        Self::Unknown { what, code: code.into() }
    }
}

impl From<GraphError> for FormatError {
    fn from(error: GraphError) -> Self {
        match error {
            GraphError::Interrupted(_) | GraphError::Index(IndexError::Interrupted(_)) => {
                Self::OutOfProportion
            }
            other => Self::Graph(other),
        }
    }
}

impl From<ShortRead> for FormatError {
    fn from(_: ShortRead) -> Self {
        Self::Truncated
    }
}
