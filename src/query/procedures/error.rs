//! What can go wrong in a procedure or a schema command.

use crate::index::IndexError;
use crate::query::QueryError;
use crate::query::ddl::DdlError;

#[derive(Debug, thiserror::Error)]
pub enum ProcedureError {
    #[error("Invalid arguments for procedure '{procedure}': {problem}")]
    InvalidArguments { procedure: &'static str, problem: String },
    #[error("Attempted to access undefined attribute '{0}'")]
    UndefinedAttribute(crate::value::Text),
    #[error(transparent)]
    Index(IndexError),
    #[error(transparent)]
    Ddl(#[from] DdlError),
    #[error(transparent)]
    Algo(#[from] super::algo::AlgoError),
}

impl ProcedureError {
    pub(super) fn arguments(procedure: &'static str, problem: impl Into<String>) -> QueryError {
        Self::InvalidArguments { procedure, problem: problem.into() }.into()
    }
}

impl From<IndexError> for QueryError {
    fn from(error: IndexError) -> Self {
        match error {
            IndexError::Interrupted(interrupted) => interrupted.into(),
            other => ProcedureError::Index(other).into(),
        }
    }
}

impl From<DdlError> for QueryError {
    fn from(error: DdlError) -> Self {
        ProcedureError::Ddl(error).into()
    }
}
