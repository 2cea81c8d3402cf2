//! Syntax that parses, and that the engine cannot run.

use grammar::ast::{
    ClauseKind, ConstraintKind, IndexKind, ObjectName, SchemaCommand, SchemaTarget, ShowSubject,
};

use super::{BindError, Result};

pub(super) fn check_clause(clause: &ClauseKind) -> Result<()> {
    let what = match clause {
        ClauseKind::Match { search: Some(_), .. } => "SEARCH",

        ClauseKind::LoadCsv { options: Some(_), .. } => "OPTIONS in LOAD CSV",

        ClauseKind::CallSubquery { optional: true, .. }
        | ClauseKind::CallProcedure { optional: true, .. } => "OPTIONAL CALL",

        ClauseKind::Show { subject, .. } if !can_be_shown(*subject) => "This form of SHOW",
        _ => return Ok(()),
    };
    Err(BindError::Unsupported(what))
}

fn can_be_shown(subject: ShowSubject) -> bool {
    match subject {
        ShowSubject::Indexes(kind) => kind != Some(IndexKind::Lookup),
        ShowSubject::Constraints(_) => true,
        _ => false,
    }
}

pub(super) fn check_command(command: &SchemaCommand) -> Result<()> {
    use SchemaCommand::*;
    let what = match command {
        CreateIndex { kind: IndexKind::Lookup, .. } => "A lookup index",
        CreateConstraint { kind: ConstraintKind::Type, .. }
        | DropConstraint { kind: ConstraintKind::Type, .. } => "A type constraint",
        CreateConstraint { options: Some(_), .. } => "OPTIONS of a constraint",
        CreateIndex { name: Some(ObjectName::Parameter(_)), .. }
        | CreateConstraint { name: Some(ObjectName::Parameter(_)), .. }
        | DropNamedIndex { name: ObjectName::Parameter(_), .. }
        | DropNamedConstraint { name: ObjectName::Parameter(_), .. } => "A parameter as a name",
        CreateIndex { target, .. }
        | DropIndex { target, .. }
        | CreateConstraint { target, .. }
        | DropConstraint { target, .. }
            if !is_plain(target) =>
        {
            "A choice of labels, or WITH, in a schema command"
        }
        _ => return Ok(()),
    };
    Err(BindError::Unsupported(what))
}

fn is_plain(target: &SchemaTarget) -> bool {
    target.labels.len() == 1 && target.filter_properties.is_empty()
}
