//! Syntax that parses, and that the engine cannot run.

use grammar::ast::ClauseKind;

use super::{BindError, Result};

pub(super) fn check_clause(clause: &ClauseKind) -> Result<()> {
    let what = match clause {
        ClauseKind::LoadCsv { options: Some(_), .. } => "OPTIONS in LOAD CSV",

        _ => return Ok(()),
    };
    Err(BindError::Unsupported(what))
}
