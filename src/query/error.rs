//! Every way in which a query can fail. `Display` gives the text of the error reply.

use super::bind::BindError;
use super::ddl::DdlError;
use super::exec::ExecError;
use super::functions::FunctionError;
use super::procedures::ProcedureError;
use crate::budget::Interrupted;
use crate::format::csv::CsvError;
use crate::graph::GraphError;
use crate::index::IndexError;
use crate::value::ValueError;

/// The larger errors are boxed, since every evaluation of an expression returns this type.
#[derive(Debug, thiserror::Error)]
pub enum QueryError {
    #[error(transparent)]
    Syntax(Box<grammar::SyntaxError>),
    #[error(transparent)]
    Bind(Box<BindError>),
    #[error(transparent)]
    Value(Box<ValueError>),
    #[error(transparent)]
    Function(Box<FunctionError>),
    #[error(transparent)]
    Procedure(Box<ProcedureError>),
    #[error(transparent)]
    Ddl(Box<DdlError>),
    #[error(transparent)]
    Index(Box<IndexError>),
    #[error(transparent)]
    Graph(Box<GraphError>),
    #[error(transparent)]
    Csv(Box<CsvError>),
    #[error(transparent)]
    Exec(Box<ExecError>),
    /// Every layer's interruption ends up here, and never inside another variant.
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}

impl QueryError {
    pub fn interruption(&self) -> Option<Interrupted> {
        if let Self::Interrupted(interrupted) = self { Some(*interrupted) } else { None }
    }
}

/// For work done ahead of need: an error gives `None`, and is left to the slower way, which raises it only
/// if a row meets it. An interruption still ends the query.
pub(in crate::query) fn unless_failed<T>(
    result: Result<T, QueryError>,
) -> Result<Option<T>, QueryError> {
    match result {
        Err(interrupted @ QueryError::Interrupted(_)) => Err(interrupted),
        other => Ok(other.ok()),
    }
}

macro_rules! wrap {
    ($($source:ty => $variant:ident $(, unless $interruption:pat => $reason:ident)?;)*) => {$(
        impl From<$source> for QueryError {
            #[cold]
            fn from(error: $source) -> Self {
                $(if let $interruption = error {
                    return Self::Interrupted($reason);
                })?
                Self::$variant(Box::new(error))
            }
        }
    )*};
}

wrap! {
    grammar::SyntaxError => Syntax;
    BindError => Bind;
    ValueError => Value, unless ValueError::Interrupted(reason) => reason;
    FunctionError => Function;
    ProcedureError => Procedure;
    DdlError => Ddl;
    IndexError => Index, unless IndexError::Interrupted(reason) => reason;
    GraphError => Graph, unless GraphError::Interrupted(reason)
        | GraphError::Index(IndexError::Interrupted(reason)) => reason;
    CsvError => Csv, unless CsvError::Interrupted(reason) => reason;
    ExecError => Exec;
}
