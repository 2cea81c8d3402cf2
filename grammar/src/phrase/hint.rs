//! Neo4j's hints to its planner. They cannot change an answer, so only their form is checked.

use super::{Cursor, Result};
use crate::lexer::Token;

/// `USING [kind] INDEX [SEEK] v:Label(keys)`, `USING SCAN v:Label` or `USING JOIN ON variables`
pub(crate) fn hint(cursor: &mut Cursor) -> Result<()> {
    cursor.expect("USING")?;
    if cursor.words("JOIN ON") {
        return names(cursor);
    }
    if cursor.words("SCAN") {
        return labelled_variable(cursor);
    }
    if !cursor.words("INDEX") && !cursor.words("RANGE|BTREE|TEXT|POINT INDEX") {
        return cursor.refuse("INDEX, SCAN or JOIN ON");
    }
    let mut ahead = *cursor;
    if ahead.words("SEEK") && ahead.is_word() {
        *cursor = ahead;
    }
    labelled_variable(cursor)?;
    cursor.expect("(")?;
    names(cursor)?;
    cursor.expect(")")
}

fn labelled_variable(cursor: &mut Cursor) -> Result<()> {
    cursor.name()?;
    cursor.expect(":")?;
    cursor.name().map(drop)
}

fn names(cursor: &mut Cursor) -> Result<()> {
    cursor.name()?;
    while cursor.token(Token::Comma) {
        cursor.name()?;
    }
    Ok(())
}
