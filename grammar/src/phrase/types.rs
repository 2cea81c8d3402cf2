//! Types, and the tests that end in one or in a Unicode form.

use std::str::FromStr;

use super::{Cursor, Result};
use crate::MAX_NESTING;
use crate::ast::{NormalForm, Span, TypeName, ValueType};
use crate::error::SyntaxError;
use crate::lexer::Token;

/// Of two spellings that start alike, the longer comes first.
const SIMPLE_TYPES: &[(&str, TypeName)] = &[
    ("BOOLEAN|BOOL", TypeName::Boolean),
    ("STRING|VARCHAR", TypeName::String),
    ("INTEGER|INT|INT64|INTEGER64", TypeName::Integer),
    ("SIGNED INTEGER", TypeName::Integer),
    ("FLOAT|FLOAT64", TypeName::Float),
    ("DATE", TypeName::Date),
    ("LOCAL TIME", TypeName::LocalTime),
    ("TIME WITHOUT TIME ZONE", TypeName::LocalTime),
    ("TIME WITHOUT TIMEZONE", TypeName::LocalTime),
    ("ZONED TIME", TypeName::ZonedTime),
    ("TIME WITH TIME ZONE", TypeName::ZonedTime),
    ("TIME WITH TIMEZONE", TypeName::ZonedTime),
    ("LOCAL DATETIME", TypeName::LocalDateTime),
    ("TIMESTAMP WITHOUT TIME ZONE", TypeName::LocalDateTime),
    ("TIMESTAMP WITHOUT TIMEZONE", TypeName::LocalDateTime),
    ("ZONED DATETIME", TypeName::ZonedDateTime),
    ("TIMESTAMP WITH TIME ZONE", TypeName::ZonedDateTime),
    ("TIMESTAMP WITH TIMEZONE", TypeName::ZonedDateTime),
    ("DURATION", TypeName::Duration),
    ("POINT", TypeName::Point),
    ("NODE|VERTEX", TypeName::Node),
    ("ANY NODE|VERTEX", TypeName::Node),
    ("RELATIONSHIP|EDGE", TypeName::Relationship),
    ("ANY RELATIONSHIP|EDGE", TypeName::Relationship),
    ("VECTOR", TypeName::Vector),
    ("MAP", TypeName::Map),
    ("ANY MAP", TypeName::Map),
    ("PATH|PATHS", TypeName::Path),
    ("PROPERTY VALUE", TypeName::PropertyValue),
    ("ANY PROPERTY VALUE", TypeName::PropertyValue),
    ("ANY VALUE", TypeName::Any),
    ("ANY", TypeName::Any),
];

/// Takes `IS [NOT] ::`, `IS [NOT] TYPED` or `::`, and tells whether it had the `NOT`.
pub(crate) fn type_test_start(cursor: &mut Cursor) -> Option<bool> {
    cursor.choice(&[("IS NOT ::|TYPED", true), ("IS ::|TYPED", false), ("::", false)])
}

/// Whether a type test is negated, and its type.
pub(crate) fn type_test(cursor: &mut Cursor) -> Result<(bool, ValueType)> {
    match type_test_start(cursor) {
        Some(negated) => Ok((negated, union(cursor, 0)?)),
        None => cursor.refuse("'::'"),
    }
}

/// Whether `IS [NOT] [form] NORMALIZED` is negated, and its form.
pub(crate) fn normal_form_test(cursor: &mut Cursor) -> Result<(bool, NormalForm)> {
    cursor.expect("IS")?;
    let negated = cursor.words("NOT");
    let form = NormalForm::ALL.into_iter().find(|form| cursor.words(form.name()));
    cursor.expect("NORMALIZED")?;
    Ok((negated, form.unwrap_or(NormalForm::Nfc)))
}

impl FromStr for ValueType {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self> {
        let end = u32::try_from(text.len()).map_err(|_| SyntaxError::TooLong)?;
        super::read(text, Span::new(0, end), |cursor| {
            let parsed = union(cursor, 0)?;
            if cursor.token(Token::EndOfInput) { Ok(parsed) } else { cursor.refuse("no more") }
        })
    }
}

fn union(cursor: &mut Cursor, depth: usize) -> Result<ValueType> {
    let ValueType { mut alternatives, nullable } = with_suffixes(cursor, depth)?;
    while cursor.token(Token::Bar) {
        let start = *cursor;
        let next = with_suffixes(cursor, depth)?;
        if next.nullable != nullable {
            return start.refuse("NOT NULL on all the types of a union, or on none");
        }
        alternatives.extend(next.alternatives);
    }
    Ok(ValueType::new(alternatives, nullable))
}

/// `T NOT NULL LIST` is a list of `T NOT NULL`.
fn with_suffixes(cursor: &mut Cursor, mut depth: usize) -> Result<ValueType> {
    let mut parsed = primary(cursor, depth)?;
    loop {
        if cursor.words("NOT NULL") || cursor.token(Token::Bang) {
            parsed.nullable = false;
        }
        if !cursor.words("LIST|ARRAY") {
            return Ok(parsed);
        }
        depth = deeper(depth)?;
        parsed = list_of(parsed);
    }
}

fn primary(cursor: &mut Cursor, depth: usize) -> Result<ValueType> {
    let is_list = cursor.words("LIST|ARRAY <");
    if is_list || cursor.words("ANY <") || cursor.words("ANY VALUE <") {
        let inner = union(cursor, deeper(depth)?)?;
        cursor.expect(">")?;
        return Ok(if is_list { list_of(inner) } else { inner });
    }
    if let Some(nullable) = cursor.choice(&[("NULL", true), ("NOTHING", false)]) {
        return Ok(ValueType::new(Vec::new(), nullable));
    }
    match cursor.choice(SIMPLE_TYPES) {
        Some(name) => Ok(ValueType::new(vec![name], true)),
        None => cursor.refuse("a type, such as INTEGER or LIST<STRING>"),
    }
}

fn list_of(element: ValueType) -> ValueType {
    ValueType::new(vec![TypeName::List(element)], true)
}

/// A level of a type takes several frames, so types get a fraction of the nesting of expressions.
fn deeper(depth: usize) -> Result<usize> {
    if depth < MAX_NESTING / 10 { Ok(depth + 1) } else { Err(SyntaxError::TooDeep) }
}
