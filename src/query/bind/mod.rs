//! Turns a syntax tree into the bound query, making every check that needs no graph.

mod error;

pub use error::BindError;
