//! Why a script failed. The texts are FalkorDB's.

use crate::budget::Interrupted;
use crate::value::ValueError;

#[derive(Debug, thiserror::Error)]
pub enum ScriptError {
    #[error("UDF Exception: {message} , Stack: {stack}")]
    Thrown { message: String, stack: String },
    #[error("Failed to evaluate UDF library '{library}', Exception: {cause}")]
    Evaluation { library: String, cause: String },
    #[error("JS Symbols can not be returned")]
    Symbol,
    #[error("JS returned an unknown tag: a BigInt must fit in 64 bits")]
    BigInt,
    #[error("JS returned a value that contains itself, or is nested too deeply")]
    TooDeep,
    #[error(transparent)]
    Value(#[from] ValueError),
    /// With [`rquickjs::Error::Exception`], what was thrown is still in the interpreter.
    #[error("UDF Exception: {0}")]
    Engine(#[from] rquickjs::Error),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}
