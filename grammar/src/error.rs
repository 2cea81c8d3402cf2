//! Syntax errors. `Display` gives the text for the wire, which is always one line.

use std::fmt;

use crate::MAX_NESTING;
use crate::ast::Span;

/// The most characters of the query that a message quotes in one place.
const QUOTED_CHARACTERS: usize = 40;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SyntaxError {
    #[error("Error: empty query.")]
    EmptyQuery,
    #[error("Error: query with more than one statement is not supported.")]
    MultipleStatements,
    #[error("Query text is longer than 4 GiB")]
    TooLong,
    #[error("Query is nested more than {MAX_NESTING} levels deep")]
    TooDeep,
    #[error("errMsg: {0}")]
    UnexpectedSyntax(Box<InvalidInput>),
    /// A non-ASCII character that is no part of a name, such as a dash or quote from a word processor.
    #[error("errMsg: {0}")]
    InvalidUnicodeCharacter(Box<InvalidInput>),
    #[error("errMsg: {0}")]
    InvalidUnicodeLiteral(Box<InvalidInput>),
    /// Bounds that are negative, fractional or without their `*`.
    #[error("errMsg: {0}")]
    InvalidRelationshipPattern(Box<InvalidInput>),
    #[error("Invalid numeric value '{0}'")]
    InvalidNumberLiteral(String),
    #[error("Integer overflow '{0}'")]
    IntegerOverflow(String),
    #[error("Float overflow '{0}'")]
    FloatingPointOverflow(String),
    /// A property in an index or constraint command is not one of the pattern's variable.
    #[error("'{0}' not defined")]
    UndefinedVariable(String),
    #[error("Failed to parse query parameter '{0}' value")]
    InvalidParameter(String),
    /// The parameter's name, the part of it such as `$rows[3].born`, and what is wrong there.
    #[error("Failed to parse query parameter '{}' value at {}: {}", .0[0], .0[1], .0[2])]
    InvalidParameterPart(Box<[String; 3]>),
}

impl SyntaxError {
    pub(crate) fn unexpected(text: &str, span: Span, expected: impl Into<String>) -> Self {
        Self::UnexpectedSyntax(InvalidInput::new(text, span, expected))
    }
}

/// What was found, where, and what could have stood there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidInput {
    /// `None` at the end of the text.
    pub found: Option<String>,
    pub expected: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
    /// In bytes, counted from 0.
    pub offset: usize,
    /// The part of the line round the fault, and the number of its characters before the fault.
    context: String,
    context_offset: usize,
}

impl InvalidInput {
    pub(crate) fn new(text: &str, span: Span, expected: impl Into<String>) -> Box<Self> {
        let offset = span.start as usize;
        let (before, after) = text.split_at(offset);
        let line_before = before.rsplit('\n').next().unwrap_or_default();
        let line_after = after.lines().next().unwrap_or_default();
        let preceding = line_before.chars().count();
        let context_offset = preceding.min(QUOTED_CHARACTERS);
        let lead = line_before.chars().skip(preceding - context_offset).map(printable);
        Box::new(Self {
            found: (span.start < span.end).then(|| excerpt(span.text(text))),
            expected: expected.into(),
            line: 1 + memchr::memchr_iter(b'\n', before.as_bytes()).count(),
            column: 1 + preceding,
            offset,
            context: lead.collect::<String>() + &excerpt(line_after),
            context_offset,
        })
    }
}

impl fmt::Display for InvalidInput {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { found, expected, line, column, offset, context, context_offset } = self;
        match found {
            Some(found) => write!(out, "Invalid input '{found}'")?,
            None => write!(out, "Invalid input at end of input")?,
        }
        write!(out, ": expected {expected} line: {line}, column: {column}, offset: {offset} ")?;
        write!(out, "errCtx: {context} errCtxOffset: {context_offset}")
    }
}

/// The start of `text`, fit to be quoted in a one-line message.
pub(crate) fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(printable);
    let mut quoted: String = characters.by_ref().take(QUOTED_CHARACTERS).collect();
    if characters.next().is_some() {
        quoted.push_str("...");
    }
    quoted
}

fn printable(character: char) -> char {
    if character.is_control() { ' ' } else { character }
}
