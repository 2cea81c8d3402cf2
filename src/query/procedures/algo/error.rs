//! Why an algorithm could not run. The texts are FalkorDB's where it has the procedure.

use super::Call;
use crate::budget::Interrupted;
use crate::query::QueryError;
use crate::query::procedures::ProcedureError;
use crate::value::{Text, ValueError};

#[derive(Debug, thiserror::Error)]
pub enum AlgoError {
    #[error("invalid argument to algo.{0}: expected a map")]
    NotAMap(&'static str),
    #[error("{algorithm} configuration contains unknown key '{key}'")]
    UnknownKey { algorithm: &'static str, key: Text },
    #[error("{algorithm} configuration, '{key}' should be {expected}")]
    BadSetting { algorithm: &'static str, key: &'static str, expected: &'static str },
    #[error("{algorithm} configuration, unknown {kind} {name}")]
    UnknownName { algorithm: &'static str, kind: &'static str, name: Text },
    #[error("{key} must be {expected}")]
    BadPathSetting { key: &'static str, expected: &'static str },
    #[error("{0}")]
    MissingEnds(&'static str),
    #[error(
        "{0}: every weight must be a finite number that is not negative, and so must their sum"
    )]
    BadWeights(&'static str),
    #[error("algo.topologicalSort: there is no order, since the node with id {0} is on a cycle")]
    Cycle(u32),
    #[error("{procedure}: {error}")]
    Kernel { procedure: &'static str, error: kernels::Error },
}

/// What a procedure's body fails with, until its name and its budget can explain it.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error(transparent)]
    Algo(#[from] AlgoError),
    #[error(transparent)]
    Kernel(#[from] kernels::Error),
    #[error(transparent)]
    Stopped(#[from] kernels::Stopped),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    #[error(transparent)]
    Value(#[from] ValueError),
}

impl Failure {
    pub(super) fn into_error(self, call: &Call) -> QueryError {
        let error = match self {
            Self::Stopped(_) | Self::Kernel(kernels::Error::Stopped(_)) => {
                return call.context.budget.why_stopped().into();
            }
            Self::Interrupted(interrupted) => return interrupted.into(),
            Self::Value(error) => return error.into(),
            Self::Kernel(error) => AlgoError::Kernel { procedure: call.name, error },
            Self::Algo(error) => error,
        };
        ProcedureError::Algo(error).into()
    }
}
