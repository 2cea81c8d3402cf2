//! The order that clauses may come in.

use grammar::ast::{self, ClauseKind};

use super::query::Role;
use super::{BindError, Result};
use crate::query::Dialect;

pub(super) fn check_order(clauses: &[ast::Clause], role: Role, dialect: Dialect) -> Result<()> {
    let mut updating = false;
    for (at, clause) in clauses.iter().enumerate() {
        let is_last = at + 1 == clauses.len();
        let (keyword, may_conclude) = match &clause.kind {
            ClauseKind::Return(_) | ClauseKind::Finish if is_last => continue,
            ClauseKind::Finish => return Err(BindError::ClauseAfterFinish),
            ClauseKind::Return(_) => return Err(BindError::ClauseAfterReturn),
            ClauseKind::Let(_) | ClauseKind::Filter(_) | ClauseKind::Page(_) => {
                updating = false;
                ("LET, FILTER, ORDER BY, SKIP or LIMIT", false)
            }
            ClauseKind::With { .. } => {
                updating = false;
                ("WITH", false)
            }
            ClauseKind::Match { .. } => ("MATCH", false),
            ClauseKind::Unwind { .. } => ("UNWIND", false),
            ClauseKind::LoadCsv { .. } => ("LOAD CSV", false),
            ClauseKind::CallProcedure { .. } | ClauseKind::Show { .. } => ("CALL", true),
            ClauseKind::CallSubquery { .. } => ("CALL SUBQUERY", true),
            ClauseKind::Create(_)
            | ClauseKind::Merge { .. }
            | ClauseKind::Set(_)
            | ClauseKind::Remove(_)
            | ClauseKind::Delete { .. }
            | ClauseKind::Foreach { .. } => {
                updating = true;
                continue;
            }
            ClauseKind::Braces(_) | ClauseKind::When { .. } | ClauseKind::Next(_) => continue,
        };
        if updating && !dialect.is_neo4j() {
            return Err(BindError::ReadAfterUpdate(keyword));
        }
        if is_last && !may_conclude && role != Role::Expression {
            return Err(BindError::BadConclusion(keyword));
        }
    }
    Ok(())
}
