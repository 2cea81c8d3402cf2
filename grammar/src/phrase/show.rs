//! What a `SHOW` lists, up to its first expression, `YIELD` or `WHERE`.

use super::{Cursor, Result};
use crate::ast::{ConstraintKind, IndexKind, ObjectName, SchemaEntity, ShowSubject};
use crate::lexer::Token;

const INDEX_KINDS: &[(&str, IndexKind)] = &[
    ("RANGE|BTREE", IndexKind::Range),
    ("TEXT", IndexKind::Text),
    ("POINT", IndexKind::Point),
    ("FULLTEXT", IndexKind::Fulltext),
    ("VECTOR", IndexKind::Vector),
    ("LOOKUP", IndexKind::Lookup),
];

const CONSTRAINT_KINDS: &[(&str, ConstraintKind)] = &[
    ("UNIQUE|UNIQUENESS", ConstraintKind::Unique),
    ("PROPERTY UNIQUE|UNIQUENESS", ConstraintKind::Unique),
    ("EXIST|EXISTENCE", ConstraintKind::Mandatory),
    ("PROPERTY EXIST|EXISTENCE", ConstraintKind::Mandatory),
    ("KEY", ConstraintKind::Key),
    ("PROPERTY TYPE", ConstraintKind::Type),
];

const SUBJECTS: &[(&str, ShowSubject)] = &[
    ("INDEX|INDEXES", ShowSubject::Indexes(None)),
    ("ALL INDEX|INDEXES", ShowSubject::Indexes(None)),
    ("CONSTRAINT|CONSTRAINTS", ShowSubject::Constraints(None)),
    ("ALL CONSTRAINT|CONSTRAINTS", ShowSubject::Constraints(None)),
    ("PROCEDURE|PROCEDURES", ShowSubject::Procedures),
    ("FUNCTION|FUNCTIONS", ShowSubject::Functions { built_in: None }),
    ("ALL FUNCTION|FUNCTIONS", ShowSubject::Functions { built_in: None }),
    ("BUILT IN FUNCTION|FUNCTIONS", ShowSubject::Functions { built_in: Some(true) }),
    ("USER DEFINED FUNCTION|FUNCTIONS", ShowSubject::Functions { built_in: Some(false) }),
    ("DATABASE|DATABASES", ShowSubject::Databases),
    ("DEFAULT|HOME DATABASE", ShowSubject::DefaultDatabase),
    ("CURRENT USER", ShowSubject::CurrentUser),
    ("SETTING|SETTINGS", ShowSubject::Settings),
    ("TRANSACTION|TRANSACTIONS", ShowSubject::Transactions),
];

/// The subject, and the name of the database that is asked for.
pub(crate) fn show(cursor: &mut Cursor) -> Result<(ShowSubject, Vec<ObjectName>)> {
    if cursor.words("TERMINATE TRANSACTION|TRANSACTIONS") {
        return Ok((ShowSubject::TerminatedTransactions, Vec::new()));
    }
    cursor.expect("SHOW")?;
    let subject = subject(cursor)?;
    let mut names = Vec::new();
    match subject {
        ShowSubject::Procedures | ShowSubject::Functions { .. } => executable_by(cursor)?,
        ShowSubject::Databases if !is_over(*cursor) => names.push(cursor.object_name()?),
        _ => {}
    }
    Ok((subject, names))
}

fn subject(cursor: &mut Cursor) -> Result<ShowSubject> {
    if let Some(subject) = cursor.choice(SUBJECTS) {
        return Ok(subject);
    }
    if let Some(kind) = cursor.choice(INDEX_KINDS) {
        if !cursor.words("INDEX") {
            cursor.expect("INDEXES")?;
        }
        return Ok(ShowSubject::Indexes(Some(kind)));
    }
    let entities = [("NODE", SchemaEntity::Node), ("REL|RELATIONSHIP", SchemaEntity::Relationship)];
    let entity = cursor.choice(&entities).unwrap_or(SchemaEntity::Unstated);
    let Some(kind) = cursor.choice(CONSTRAINT_KINDS) else {
        return cursor.refuse("INDEXES, CONSTRAINTS, PROCEDURES, FUNCTIONS or DATABASES");
    };
    if !cursor.words("CONSTRAINT") {
        cursor.expect("CONSTRAINTS")?;
    }
    Ok(ShowSubject::Constraints(Some((entity, kind))))
}

fn executable_by(cursor: &mut Cursor) -> Result<()> {
    if cursor.words("EXECUTABLE") && cursor.words("BY") && !cursor.words("CURRENT USER") {
        cursor.name()?;
    }
    Ok(())
}

fn is_over(mut cursor: Cursor) -> bool {
    cursor.token(Token::EndOfInput) || cursor.words("YIELD|WHERE")
}

/// Whether expressions come next, which name the settings or the transactions.
pub(crate) fn takes_values(subject: ShowSubject, cursor: Cursor) -> bool {
    match subject {
        ShowSubject::TerminatedTransactions => true,
        ShowSubject::Settings | ShowSubject::Transactions => !is_over(cursor),
        _ => false,
    }
}
