//! Every way in which a command can fail. `Display` gives the text of the error reply.

use std::ffi::CStr;

use super::config::ConfigError;
use crate::budget::Interrupted;
use crate::format::FormatError;
use crate::format::bulk::BulkError;
use crate::query::QueryError;

#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    #[error(transparent)]
    Query(#[from] QueryError),
    #[error(transparent)]
    Bulk(#[from] BulkError),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Constraint(#[from] ConstraintSyntaxError),
    #[error("ERR Cannot apply the effect: {0}")]
    Effect(#[from] FormatError),

    #[error("ERR wrong number of arguments for '{0}' command")]
    Arity(&'static str),
    #[error("Unknown subcommand for GRAPH.CONFIG")]
    UnknownConfigSubcommand,
    #[error("Unknown subcommand")]
    UnknownSlowLogSubcommand,
    #[error("ERR unknown subcommand '{0}'. expecting GRAPH.MEMORY USAGE <key>")]
    UnknownMemorySubcommand(String),
    #[error("SAMPLES must be a non-negative integer")]
    BadSamples,
    #[error("Failed to parse query timeout value")]
    BadTimeout,
    #[error("Failed to parse graph version value")]
    BadVersion,
    #[error(
        "The query TIMEOUT parameter value cannot exceed the TIMEOUT_MAX configuration parameter value"
    )]
    TimeoutAboveMax,
    #[error("Invalid input: the query is not valid UTF-8 at offset {0}")]
    NotUtf8(usize),
    #[error("graph.RO_QUERY is to be executed only on read-only queries")]
    NotReadOnly,
    #[error("Can't profile index operations.")]
    ProfileOfSchemaCommand,

    #[error("ERR Invalid graph operation on empty key")]
    EmptyKey,
    #[error("WRONGTYPE Operation against a key holding the wrong kind of value")]
    WrongType,
    #[error("destination key already exists")]
    DestinationExists,
    #[error("Graph with name '{0}' cannot be created, as key '{0}' already exists.")]
    NameTaken(String),

    #[error("Max pending queries exceeded")]
    QueueFull,
    #[error("OOM command not allowed when used memory > 'maxmemory'.")]
    OverMaxmemory,
    #[error("READONLY You can't write against a read only replica.")]
    ReadOnlyReplica,
    /// Cluster clients retry on this code, and so follow a graph that has moved.
    #[error(
        "TRYAGAIN The graph was deleted, moved or replaced during the write; nothing was written"
    )]
    GraphGone,

    #[error("ERR JavaScript functions are not supported")]
    NoJavaScript,
    #[error("Library {0} does not exist")]
    UnknownLibrary(String),
    #[error("Unknown GRAPH.UDF sub command {0}")]
    UnknownUdfSubcommand(String),

    #[error("ERR Internal error in Semigraph; the server's log has the details")]
    Internal,
}

#[derive(Debug, thiserror::Error)]
pub enum ConstraintSyntaxError {
    #[error("Invalid constraint operation")]
    Operation,
    #[error("Invalid constraint type")]
    Kind,
    #[error("Invalid constraint entity type")]
    Entity,
    #[error("Label and property names must be valid UTF-8, and not empty")]
    Name,
    #[error("missing PROPERTIES argument")]
    Keyword,
    #[error("Number of properties must be an integer between 1 and 255")]
    Count,
    #[error("Number of properties doesn't match property count")]
    Miscounted,
    #[error("Properties cannot contain duplicates")]
    Duplicate,
}

/// Why the module could not be loaded. It goes to the server's log.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("bad module arguments: {0}")]
    Config(#[from] ConfigError),
    #[error("the server refused the command {0:?}; is another graph module loaded?")]
    Command(&'static CStr),
    #[error("the server refused the key types; is another graph module loaded?")]
    DataType,
    #[error("cannot start a thread: {0}")]
    Thread(#[from] std::io::Error),
    #[error("cannot start the thread pool: {0}")]
    Pool(#[from] rayon::ThreadPoolBuildError),
}

impl CommandError {
    pub fn interruption(&self) -> Option<Interrupted> {
        match self {
            Self::Query(error) => error.interruption(),
            Self::Bulk(BulkError::Interrupted(interrupted)) => Some(*interrupted),
            _ => None,
        }
    }

    /// Whether an inline attempt failed only for its small budget.
    pub fn is_too_big(&self) -> bool {
        matches!(self.interruption(), Some(Interrupted::OutOfWork | Interrupted::OutOfMemory))
    }
}

impl From<Interrupted> for CommandError {
    fn from(interrupted: Interrupted) -> Self {
        Self::Query(interrupted.into())
    }
}
