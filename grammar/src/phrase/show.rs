//! What a `SHOW` lists, up to its `YIELD` or `WHERE`.

use super::{Cursor, Result};
use crate::ast::{ConstraintKind, IndexKind, Name, ObjectName, SchemaEntity, ShowSubject};
use crate::lexer::Token;
use crate::literal::decode_string;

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

/// The subject, and the names of those of its kind that are asked for.
pub(crate) fn show(cursor: &mut Cursor) -> Result<(ShowSubject, Vec<ObjectName>)> {
    if cursor.words("TERMINATE TRANSACTION|TRANSACTIONS") {
        let ids = strings(cursor)?;
        if ids.is_empty() {
            return cursor.refuse("a string or a parameter");
        }
        return Ok((ShowSubject::TerminatedTransactions, ids));
    }
    cursor.expect("SHOW")?;
    let subject = subject(cursor)?;
    let mut names = Vec::new();
    match subject {
        ShowSubject::Procedures | ShowSubject::Functions { .. } => executable_by(cursor)?,
        ShowSubject::Databases if !is_over(*cursor) => names.push(cursor.object_name()?),
        ShowSubject::Settings | ShowSubject::Transactions => names = strings(cursor)?,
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

/// Strings and parameters, with commas between.
fn strings(cursor: &mut Cursor) -> Result<Vec<ObjectName>> {
    let mut names = Vec::new();
    let mut more = !is_over(*cursor);
    while more {
        let span = cursor.span();
        names.push(if cursor.token(Token::String) {
            ObjectName::Written(Name { text: decode_string(cursor.text, span)?.into_owned(), span })
        } else if cursor.peek() == Token::Parameter {
            cursor.object_name()?
        } else {
            return cursor.refuse("a string or a parameter");
        });
        more = cursor.token(Token::Comma);
    }
    Ok(names)
}
