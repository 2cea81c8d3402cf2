//! The stable code of each error.

use crate::budget::Interrupted;
use crate::graph::GraphError;
use crate::index::IndexError;
use crate::query::ddl::{DdlError, SchemaError};
use crate::query::functions::FunctionError;
use crate::query::{BindError, ExecError, QueryError};
use crate::value::ValueError;

/// The kind of an [`Error`](crate::Error). Messages may be reworded, but a code keeps its name and
/// its meaning. New ones may be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorCode {
    /// The text does not parse.
    Syntax,
    /// It parses, but means nothing: an unknown variable or function, a misplaced clause.
    Semantic,
    ParameterMissing,
    /// A value has the wrong type.
    Type,
    /// A value has the right type, but is not allowed.
    Argument,
    /// Division by zero, or overflow.
    Arithmetic,
    /// A node or relationship has been deleted.
    EntityNotFound,
    ProcedureNotFound,
    ProcedureFailed,
    /// A function from the [`Catalog`](crate::Catalog) gave an error.
    FunctionFailed,
    /// The data would break a constraint, or a relationship would lose its node.
    ConstraintViolation,
    /// An index, a constraint or a graph exists already.
    AlreadyExists,
    /// There is no such index or constraint.
    SchemaNotFound,
    /// An index or a constraint cannot be made or dropped as asked.
    InvalidSchema,
    /// A file or a download cannot be read, or a commit cannot be recorded.
    ExternalResource,
    /// Effects or bulk data are damaged, or do not fit the graph.
    InvalidData,
    /// A write where only reads are allowed.
    AccessMode,
    /// A fixed limit on size or depth was passed.
    LimitExceeded,
    WorkLimit,
    MemoryLimit,
    TimedOut,
    Cancelled,
    /// Another write was committed first.
    Conflict,
    /// An earlier statement of the transaction failed.
    RolledBack,
    /// Too many queries are waiting, or the cluster is down.
    Busy,
    ServerFull,
    ReadOnlyReplica,
    /// The graph was deleted or moved during the write.
    GraphGone,
    /// A fault in Semigraph.
    Internal,
    /// The time that the client gave the whole transaction has passed.
    TransactionTimedOut,
    /// The server's limit on the wait for a transaction's next statement has passed.
    TransactionIdle,
    /// `IN TRANSACTIONS` in a statement that cannot commit by itself.
    NotAutoCommit,
}

impl ErrorCode {
    /// Whether the same request may succeed if it is simply made again.
    pub fn is_transient(self) -> bool {
        matches!(self, Self::Conflict | Self::Busy | Self::GraphGone)
    }
}

pub(super) fn of_query(error: &QueryError) -> ErrorCode {
    match error {
        QueryError::Syntax(_) => ErrorCode::Syntax,
        QueryError::Bind(error) => of_binding(error),
        QueryError::Value(error) => of_value(error),
        QueryError::Function(error) => match **error {
            FunctionError::DeletedEntity { .. } => ErrorCode::EntityNotFound,
            FunctionError::Host { .. } | FunctionError::Script(_) => ErrorCode::FunctionFailed,
            _ => ErrorCode::Argument,
        },
        QueryError::Procedure(_) => ErrorCode::ProcedureFailed,
        QueryError::Ddl(error) => of_schema_command(error),
        QueryError::Index(error) => of_index(error),
        QueryError::Graph(error) => of_graph(error),
        QueryError::Csv(_) => ErrorCode::ExternalResource,
        QueryError::Exec(error) => of_execution(error),
        QueryError::Interrupted(reason) => of_interruption(*reason),
    }
}

pub(super) fn of_interruption(reason: Interrupted) -> ErrorCode {
    match reason {
        Interrupted::OutOfWork => ErrorCode::WorkLimit,
        Interrupted::TimedOut => ErrorCode::TimedOut,
        Interrupted::Cancelled => ErrorCode::Cancelled,
        Interrupted::OutOfMemory => ErrorCode::MemoryLimit,
    }
}

pub(super) fn of_graph(error: &GraphError) -> ErrorCode {
    match error {
        GraphError::Interrupted(reason) => of_interruption(*reason),
        GraphError::Index(error) => of_index(error),
        GraphError::NotStorable => ErrorCode::Type,
        GraphError::MissingEndpoint => ErrorCode::EntityNotFound,
        GraphError::OutOfIds => ErrorCode::LimitExceeded,
        GraphError::UniqueNode { .. }
        | GraphError::UniqueEdge { .. }
        | GraphError::WrongType(_)
        | GraphError::MandatoryNode { .. }
        | GraphError::MandatoryEdge { .. } => ErrorCode::ConstraintViolation,
        GraphError::Mismatch(_) => ErrorCode::InvalidData,
    }
}

fn of_binding(error: &BindError) -> ErrorCode {
    match error {
        BindError::TypeMismatch { .. }
        | BindError::PowerAsInteger(_)
        | BindError::NotDeletable
        | BindError::LabelOnRelationship => ErrorCode::Type,
        BindError::InvalidRowCount(_) => ErrorCode::Argument,
        BindError::UnknownProcedure { .. } => ErrorCode::ProcedureNotFound,
        BindError::TooLarge => ErrorCode::LimitExceeded,
        _ => ErrorCode::Semantic,
    }
}

fn of_value(error: &ValueError) -> ErrorCode {
    match error {
        ValueError::TypeMismatch { .. } | ValueError::MergeWithNonMap => ErrorCode::Type,
        ValueError::DivisionByZero | ValueError::IntegerOverflow => ErrorCode::Arithmetic,
        ValueError::TooDeep | ValueError::TooLarge | ValueError::RegexTooCostly => {
            ErrorCode::LimitExceeded
        }
        ValueError::Interrupted(reason) => of_interruption(*reason),
        _ => ErrorCode::Argument,
    }
}

fn of_execution(error: &ExecError) -> ErrorCode {
    match error {
        ExecError::MissingParameter => ErrorCode::ParameterMissing,
        ExecError::MergeNullOnNode | ExecError::MergeNullOnEdge => ErrorCode::Semantic,
        ExecError::MissingEndpoint => ErrorCode::EntityNotFound,
        ExecError::NotDeletable => ErrorCode::Type,
        ExecError::DeleteConnectedNode => ErrorCode::ConstraintViolation,
        ExecError::DeletedBetweenBatches => ErrorCode::EntityNotFound,
        ExecError::ImportDisabled => ErrorCode::ExternalResource,
        _ => ErrorCode::Argument,
    }
}

fn of_schema_command(error: &DdlError) -> ErrorCode {
    match error {
        DdlError::AlreadyIndexed(_)
        | DdlError::IndexNameTaken(_)
        | DdlError::ConstraintNameTaken(_)
        | DdlError::IndexedElsewhere { .. }
        | DdlError::OverlapsKey => ErrorCode::AlreadyExists,
        DdlError::NoSuchIndex(_) => ErrorCode::SchemaNotFound,
        DdlError::Schema(error) => match error {
            SchemaError::Equivalent { .. }
            | SchemaError::IndexExists(_)
            | SchemaError::IndexInTheWay(_)
            | SchemaError::ConstraintExists(_)
            | SchemaError::ConstraintHasIndex(_)
            | SchemaError::IndexNameTaken(_)
            | SchemaError::ConstraintNameTaken(_) => ErrorCode::AlreadyExists,
            SchemaError::NoSuchIndex(_) | SchemaError::NoSuchConstraint(_) => {
                ErrorCode::SchemaNotFound
            }
            SchemaError::DataBreaksConstraint { .. } => ErrorCode::ConstraintViolation,
            _ => ErrorCode::InvalidSchema,
        },
        _ => ErrorCode::InvalidSchema,
    }
}

fn of_index(error: &IndexError) -> ErrorCode {
    match error {
        IndexError::Interrupted(reason) => of_interruption(*reason),
        IndexError::AlreadyIndexed | IndexError::ConstraintExists => ErrorCode::AlreadyExists,
        IndexError::NoSuchIndex | IndexError::NoSuchConstraint => ErrorCode::SchemaNotFound,
        IndexError::DimensionMismatch { .. }
        | IndexError::QuerySyntax { .. }
        | IndexError::LuceneSyntax { .. }
        | IndexError::LucenePattern(_) => ErrorCode::Argument,
        IndexError::Damaged(_) => ErrorCode::InvalidData,
        _ => ErrorCode::InvalidSchema,
    }
}
