//! Every way in which a query can fail. `Display` gives the text of the error reply.

use super::bind::BindError;
use super::exec::ExecError;
use super::functions::FunctionError;
use super::procedures::ProcedureError;
use crate::budget::Interrupted;
use crate::graph::GraphError;
use crate::value::ValueError;

#[derive(Debug, thiserror::Error)]
pub enum QueryError {
    #[error(transparent)]
    Syntax(#[from] grammar::SyntaxError),
    #[error(transparent)]
    Bind(#[from] BindError),
    #[error(transparent)]
    Value(#[from] ValueError),
    #[error(transparent)]
    Function(#[from] FunctionError),
    #[error(transparent)]
    Procedure(#[from] ProcedureError),
    #[error(transparent)]
    Graph(#[from] GraphError),
    #[error(transparent)]
    Exec(#[from] ExecError),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}
