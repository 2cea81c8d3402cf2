//! The database's errors under Neo4j's codes.

use super::protocol::failure::{Code, Failure};
use crate::database::{Error, ErrorCode};
use crate::graph::GraphError;
use crate::query::{BindError, ExecError, QueryError};
use crate::value::ValueError;

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        if let Error::Query(error) = &error
            && let Some((name, message)) = error.as_neo4j_schema_failure()
        {
            let code = constraint_code(error).unwrap_or_else(|| Code::named(name));
            return Self { code, message };
        }
        Self::new(special_code(&error).unwrap_or_else(|| code_of(error.code())), error)
    }
}

/// Where Neo4j draws a line that [`ErrorCode`] does not.
fn special_code(error: &Error) -> Option<Code> {
    let error = match error {
        Error::Query(error) => error,
        // Another client has created the graph first, so a second try will find it.
        Error::NameTaken(_) => return Some(Code::OUTDATED),
        _ => return None,
    };
    match error {
        QueryError::Bind(error) if !matches!(**error, BindError::UnknownProcedure { .. }) => {
            Some(Code::SYNTAX)
        }
        QueryError::Value(error) if **error == ValueError::DivisionByZero => {
            Some(Code::DIVISION_BY_ZERO)
        }
        QueryError::Exec(error) if matches!(**error, ExecError::DeleteConnectedNode) => {
            Some(Code::NODE_IS_CONNECTED)
        }
        other => constraint_code(other),
    }
}

/// These have the name of a broken unique constraint, and a status of their own.
fn constraint_code(error: &QueryError) -> Option<Code> {
    let QueryError::Graph(error) = error else { return None };
    match **error {
        GraphError::MandatoryNode { .. } | GraphError::MandatoryEdge { .. } => {
            Some(Code::PROPERTY_MISSING)
        }
        GraphError::WrongType(_) => Some(Code::PROPERTY_OF_WRONG_TYPE),
        _ => None,
    }
}

fn code_of(code: ErrorCode) -> Code {
    match code {
        ErrorCode::Syntax => Code::SYNTAX,
        ErrorCode::Semantic | ErrorCode::InvalidSchema => Code::SEMANTIC,
        ErrorCode::ParameterMissing => Code::PARAMETER_MISSING,
        ErrorCode::Type => Code::TYPE,
        ErrorCode::Argument | ErrorCode::LimitExceeded | ErrorCode::InvalidData => Code::ARGUMENT,
        ErrorCode::Arithmetic => Code::OVERFLOW,
        ErrorCode::EntityNotFound => Code::ENTITY_NOT_FOUND,
        ErrorCode::ProcedureNotFound => Code::PROCEDURE_NOT_FOUND,
        ErrorCode::ProcedureFailed | ErrorCode::FunctionFailed => Code::PROCEDURE_FAILED,
        ErrorCode::ConstraintViolation => Code::CONSTRAINT_VIOLATED,
        ErrorCode::AlreadyExists => Code::SCHEMA_EXISTS,
        ErrorCode::SchemaNotFound => Code::SCHEMA_NOT_FOUND,
        ErrorCode::ExternalResource => Code::EXTERNAL_RESOURCE,
        ErrorCode::AccessMode => Code::ACCESS_MODE,
        ErrorCode::MemoryLimit | ErrorCode::ServerFull => Code::OUT_OF_MEMORY,
        ErrorCode::TransactionTimedOut => Code::CLIENT_TIMEOUT,
        ErrorCode::TimedOut | ErrorCode::WorkLimit | ErrorCode::TransactionIdle => {
            Code::SERVER_TIMEOUT
        }
        ErrorCode::Cancelled | ErrorCode::RolledBack => Code::TERMINATED,
        ErrorCode::NotAutoCommit => Code::START_FAILED,
        ErrorCode::Conflict | ErrorCode::GraphGone => Code::OUTDATED,
        ErrorCode::Busy => Code::UNAVAILABLE,
        ErrorCode::ReadOnlyReplica => Code::READ_ONLY,
        ErrorCode::Internal => Code::UNKNOWN,
    }
}
