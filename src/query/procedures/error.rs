//! What can go wrong in a procedure.

use crate::query::QueryError;

#[derive(Debug, thiserror::Error)]
pub enum ProcedureError {
    #[error("Invalid arguments for procedure '{procedure}': {problem}")]
    InvalidArguments { procedure: &'static str, problem: String },
    #[error("Attempted to access undefined attribute '{0}'")]
    UndefinedAttribute(crate::value::Text),
    #[error("There is no {noun} with the id {id}")]
    NoSuchEntity { noun: &'static str, id: String },
    #[error("A query passed as text cannot {0}")]
    InnerQuery(&'static str),
    /// The query's own message, from `apoc.util.validate`.
    #[error("{0}")]
    Raised(crate::value::Text),
    #[error("{0} needs a Bolt connection. Over RESP, use GRAPH.LIST, ACL WHOAMI and GRAPH.CONFIG")]
    NoSession(&'static str),
    #[error(transparent)]
    Algo(#[from] super::algo::AlgoError),
}

impl ProcedureError {
    pub(super) fn arguments(procedure: &'static str, problem: impl Into<String>) -> QueryError {
        Self::InvalidArguments { procedure, problem: problem.into() }.into()
    }
}
