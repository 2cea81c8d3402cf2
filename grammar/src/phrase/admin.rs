//! Commands on databases, users and roles. Each is a whole statement.

use super::{Cursor, Result};
use crate::ast::AdminCommand;
use crate::lexer::Token;

const SECURITY: &[&str] = &[
    "GRANT|DENY|REVOKE",
    "CREATE|DROP|ALTER|RENAME USER|ROLE",
    "CREATE OR REPLACE USER|ROLE",
    "ALTER CURRENT USER",
    "SHOW USER|USERS|ROLE|ROLES|PRIVILEGE|PRIVILEGES|POPULATED|SUPPORTED",
    "SHOW ALL ROLE|ROLES|PRIVILEGE|PRIVILEGES",
];

const OTHERS: &[&str] = &[
    "START|STOP|ALTER DATABASE",
    "CREATE|DROP|ALTER ALIAS|COMPOSITE",
    "CREATE OR REPLACE ALIAS|COMPOSITE",
    "ENABLE|DROP|ALTER|RENAME SERVER",
    "SHOW ALIAS|ALIASES|SERVER|SERVERS",
];

/// The command that starts here, if one does. It takes all the tokens.
pub(crate) fn command(cursor: &mut Cursor) -> Result<Option<AdminCommand>> {
    let start = *cursor;
    let command = if starts(cursor, &["CREATE DATABASE"]) {
        create_database(cursor, false)?
    } else if starts(cursor, &["CREATE OR REPLACE DATABASE"]) {
        create_database(cursor, true)?
    } else if starts(cursor, &["DROP DATABASE"]) {
        let name = cursor.object_name()?;
        let if_exists = cursor.words("IF EXISTS");
        cursor.words("DESTROY DATA");
        ending(cursor)?;
        AdminCommand::DropDatabase { name, if_exists }
    } else if !{ start }.words("SHOW USER DEFINED") && starts(cursor, SECURITY) {
        AdminCommand::Security
    } else if starts(cursor, OTHERS) {
        let words = cursor.tokens[start.at..cursor.at].iter();
        let words: Vec<_> = words.map(|(_, span)| span.text(cursor.text)).collect();
        AdminCommand::Other(words.join(" ").to_ascii_uppercase())
    } else {
        return Ok(None);
    };
    cursor.at = cursor.tokens.len();
    Ok(Some(command))
}

/// Takes one of the openings, unless its last word names a path, as in `CREATE user = (a)`.
fn starts(cursor: &mut Cursor, openings: &[&str]) -> bool {
    let mut ahead = *cursor;
    let found = openings.iter().any(|words| ahead.words(words)) && ahead.peek() != Token::Equal;
    if found {
        *cursor = ahead;
    }
    found
}

fn create_database(cursor: &mut Cursor, or_replace: bool) -> Result<AdminCommand> {
    let name = cursor.object_name()?;
    let if_not_exists = !or_replace && cursor.words("IF NOT EXISTS");
    ending(cursor)?;
    Ok(AdminCommand::CreateDatabase { name, or_replace, if_not_exists })
}

/// A command has taken effect when it is answered, so `WAIT` changes nothing.
fn ending(cursor: &mut Cursor) -> Result<()> {
    if !cursor.words("NOWAIT") && cursor.words("WAIT") && cursor.token(Token::Integer) {
        cursor.words("SEC|SECOND|SECONDS");
    }
    if cursor.peek() == Token::EndOfInput { Ok(()) } else { cursor.refuse("the end of the query") }
}
