//! Every way in which a command can fail. `Display` gives the text of the error reply.

use std::ffi::CStr;

use super::config::ConfigError;
use super::libraries::LibraryError;
use super::redis::INTERNAL_ERROR;
use crate::bolt::ListenError;
use crate::database::{self, server};
use crate::format::FormatError;
use crate::format::bulk::BulkError;

#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    #[error(transparent)]
    Database(database::Error),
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
    #[error("graph.RO_QUERY is to be executed only on read-only queries")]
    NotReadOnly,

    #[error("ERR This connection already has an open transaction on the graph")]
    TransactionOpen,
    #[error("ERR This connection has no open transaction on the graph")]
    NoTransaction,
    #[error("ERR A connection can have open transactions on at most {0} graphs")]
    TooManyTransactions(usize),
    #[error("ERR A transaction needs a connection, so a script or a module cannot begin one")]
    TransactionWithoutConnection,
    #[error("ERR syntax error; expected GRAPH.BEGIN <key> [TIMEOUT <milliseconds>]")]
    BeginSyntax,
    #[error("TRYAGAIN Writes are paused; the transaction is still open")]
    CommitPaused,
    #[error("CONFLICT Another write was committed first; the transaction was rolled back")]
    Conflict,

    #[error("ERR No running or waiting query has the id '{0}'")]
    UnknownQuery(String),
    #[error("NOPERM Only a user who may run GRAPH.QUERY on the graph may reset its slow log")]
    MayNotResetSlowLog,

    #[error("ERR Invalid graph operation on empty key")]
    EmptyKey,
    #[error("WRONGTYPE Operation against a key holding the wrong kind of value")]
    WrongType,
    #[error("destination key already exists")]
    DestinationExists,

    #[error("OOM command not allowed when used memory > 'maxmemory'.")]
    OverMaxmemory,
    #[error("READONLY You can't write against a read only replica.")]
    ReadOnlyReplica,
    /// Cluster clients retry on this code, and so follow a graph that has moved.
    #[error(
        "TRYAGAIN The graph was deleted, moved or replaced during the write; nothing was written"
    )]
    GraphGone,
    #[error("CLUSTERDOWN The cluster is down")]
    ClusterDown,

    #[error(transparent)]
    Library(#[from] LibraryError),
    #[error("Unknown option given: {0}")]
    UnknownUdfOption(String),
    #[error("Library {0} does not exist")]
    UnknownLibrary(String),
    #[error("Unknown GRAPH.UDF sub command {0}")]
    UnknownUdfSubcommand(String),

    #[error("{INTERNAL_ERROR}")]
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
    #[error(transparent)]
    Threads(#[from] server::StartError),
    #[error(transparent)]
    Bolt(#[from] ListenError),
    #[error("BOLT_PORT needs the command CONFIG, to learn whom Redis lets in")]
    SettingsHidden,
}

/// Some errors have a code word, or a whole text, that Redis's clients go by.
impl From<database::Error> for CommandError {
    #[cold]
    fn from(error: database::Error) -> Self {
        match error {
            database::Error::Effect(error) => Self::Effect(error),
            database::Error::NotReadOnly => Self::NotReadOnly,
            database::Error::Conflict => Self::Conflict,
            database::Error::ServerFull => Self::OverMaxmemory,
            database::Error::ReadOnlyReplica => Self::ReadOnlyReplica,
            database::Error::GraphGone => Self::GraphGone,
            database::Error::ClusterDown => Self::ClusterDown,
            database::Error::Internal => Self::Internal,
            other => Self::Database(other),
        }
    }
}
