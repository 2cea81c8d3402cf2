//! Every way in which the database can refuse or fail.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::code::{self, ErrorCode};
use crate::budget::Interrupted;
use crate::format::FormatError;
use crate::format::bulk::BulkError;
use crate::query::QueryError;

/// Nothing was written, but for the earlier batches of a statement with `IN TRANSACTIONS`.
/// `Display` is for people; programs should go by [`Error::code`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Query(#[from] QueryError),
    #[error(transparent)]
    Bulk(#[from] BulkError),
    #[error("Cannot apply the effect: {0}")]
    Effect(#[from] FormatError),
    #[error("Invalid input: the query is not valid UTF-8 at offset {0}")]
    NotUtf8(usize),
    #[error("The statement writes, but only reads are allowed")]
    NotReadOnly,
    #[error("Can't profile index operations.")]
    ProfileOfSchemaCommand,
    #[error("USE names the graph '{0}', but the query was sent to another")]
    OtherDatabase(String),

    #[error("Another write was committed first; nothing was written")]
    Conflict,
    #[error("The transaction was rolled back when one of its statements failed")]
    RolledBack,
    #[error("The transaction timed out, and was rolled back")]
    TransactionTimedOut,
    #[error("The transaction was idle for longer than the server allows, and was rolled back")]
    TransactionIdle,
    #[error(
        "CALL {{ .. }} IN TRANSACTIONS can only run in an implicit transaction, and not inside \
         another transaction, MULTI or a script"
    )]
    NotAutoCommit,
    /// Stands for an error that clients would retry, which would run the earlier batches twice.
    #[error("The query stopped because {0}; the batches that it had committed stay")]
    BatchesCutShort(&'static str),
    #[error("The commit could not be recorded: {0}")]
    NotRecorded(#[source] std::io::Error),

    #[error("Max pending queries exceeded")]
    QueueFull,
    #[error("The server has no memory left for a write that adds data")]
    ServerFull,
    #[error("A replica takes no writes")]
    ReadOnlyReplica,
    #[error("The graph was deleted, moved or replaced during the write; nothing was written")]
    GraphGone,
    #[error("The cluster is down; nothing was written")]
    ClusterDown,
    #[error("Graph with name '{0}' cannot be created, as key '{0}' already exists.")]
    NameTaken(String),

    #[error("Internal error in Semigraph")]
    Internal,
}

impl Error {
    pub fn code(&self) -> ErrorCode {
        match self {
            Self::Query(error) => code::of_query(error),
            Self::Bulk(BulkError::Interrupted(reason)) => code::of_interruption(*reason),
            Self::Bulk(BulkError::Graph(error)) | Self::Effect(FormatError::Graph(error)) => {
                code::of_graph(error)
            }
            Self::Bulk(_) | Self::Effect(_) => ErrorCode::InvalidData,
            Self::NotUtf8(_) => ErrorCode::Syntax,
            Self::NotReadOnly => ErrorCode::AccessMode,
            Self::ProfileOfSchemaCommand | Self::OtherDatabase(_) => ErrorCode::Semantic,
            Self::Conflict => ErrorCode::Conflict,
            Self::RolledBack => ErrorCode::RolledBack,
            Self::TransactionTimedOut => ErrorCode::TransactionTimedOut,
            Self::TransactionIdle => ErrorCode::TransactionIdle,
            Self::NotAutoCommit => ErrorCode::NotAutoCommit,
            Self::NotRecorded(_) | Self::BatchesCutShort(_) => ErrorCode::ExternalResource,
            Self::QueueFull | Self::ClusterDown => ErrorCode::Busy,
            Self::ServerFull => ErrorCode::ServerFull,
            Self::ReadOnlyReplica => ErrorCode::ReadOnlyReplica,
            Self::GraphGone => ErrorCode::GraphGone,
            Self::NameTaken(_) => ErrorCode::AlreadyExists,
            Self::Internal => ErrorCode::Internal,
        }
    }

    /// The limit that stopped the run, if one did.
    pub fn interruption(&self) -> Option<Interrupted> {
        match self {
            Self::Query(error) => error.interruption(),
            Self::Bulk(BulkError::Interrupted(interrupted)) => Some(*interrupted),
            _ => None,
        }
    }

    /// Whether an [attempt](crate::RunMode::Attempt) may have failed only for its small budget.
    pub fn is_too_big(&self) -> bool {
        matches!(self.interruption(), Some(Interrupted::OutOfWork | Interrupted::OutOfMemory))
    }
}

impl From<Interrupted> for Error {
    fn from(interrupted: Interrupted) -> Self {
        Self::Query(interrupted.into())
    }
}

/// Turns a panic into [`Error::Internal`]. The panic hook has then reported the cause.
#[inline]
pub(super) fn catch_panic<T>(body: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(Err(Error::Internal))
}
