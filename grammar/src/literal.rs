//! Finds the literals in a text without parsing it, and decodes literals and names.

use std::borrow::Cow;
use std::num::IntErrorKind;

use crate::ast::{LiteralValue, Span};
use crate::error::{InvalidInput, SyntaxError, excerpt};
use crate::lexer::{Token, lex};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LiteralKind {
    Integer,
    Float,
    String,
}

/// A number without its sign, or a string with its quotes. It may yet be malformed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LiteralToken {
    pub kind: LiteralKind,
    pub span: Span,
}

/// The number and string tokens of `text`, in order, found without allocating.
///
/// Two texts that differ only inside these tokens, and agree on their kinds, parse to trees of
/// the same shape. Hop bounds and a `FIELDTERMINATOR` are among the tokens, though they are no
/// [`Literal`](crate::ast::Literal) in the tree.
pub fn literals(text: &str) -> impl Iterator<Item = LiteralToken> {
    // A text too long for spans does not parse either.
    let text = if u32::try_from(text.len()).is_ok() { text } else { "" };
    lex(text).filter_map(|(token, span)| {
        let kind = match token {
            Token::Integer => LiteralKind::Integer,
            Token::Float => LiteralKind::Float,
            Token::String => LiteralKind::String,
            _ => return None,
        };
        Some(LiteralToken { kind, span })
    })
}

impl LiteralToken {
    /// The value of this token of `text`, or the error that parsing gives for it.
    /// `negated` is the flag of the [`Literal`](crate::ast::Literal) in this place.
    pub fn decode(self, text: &str, negated: bool) -> Result<LiteralValue<'_>, SyntaxError> {
        let token = self.span.text(text);
        Ok(match self.kind {
            LiteralKind::Integer => LiteralValue::Integer(decode_integer(token, negated)?),
            LiteralKind::Float => LiteralValue::Float(decode_float(token, negated)?),
            LiteralKind::String => LiteralValue::String(decode_string(text, self.span)?),
        })
    }
}

/// Decimal, hexadecimal after `0x`, or octal after `0o` or `0`.
pub(crate) fn decode_integer(token: &str, negated: bool) -> Result<i64, SyntaxError> {
    if let [b'1'..=b'9', ..] = token.as_bytes()
        && let Ok(magnitude) = token.parse::<i64>()
    {
        return Ok(if negated { -magnitude } else { magnitude });
    }
    let (digits, radix) = match token.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&token[2..], 16),
        [b'0', b'o' | b'O', ..] => (&token[2..], 8),
        [b'0', _, ..] => (&token[1..], 8),
        _ => (token, 10),
    };
    let overflow = || SyntaxError::IntegerOverflow(signed(token, negated));
    let digits = without_underscores(digits);
    let magnitude = u64::from_str_radix(&digits, radix).map_err(|error| match error.kind() {
        IntErrorKind::PosOverflow if digits.chars().all(|digit| digit.is_digit(radix)) => {
            overflow()
        }
        _ => SyntaxError::InvalidNumberLiteral(excerpt(token)),
    })?;
    let value =
        if negated { 0i64.checked_sub_unsigned(magnitude) } else { magnitude.try_into().ok() };
    value.ok_or_else(overflow)
}

pub(crate) fn decode_float(token: &str, negated: bool) -> Result<f64, SyntaxError> {
    match without_underscores(token).parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(if negated { -value } else { value }),
        Ok(_) => Err(SyntaxError::FloatingPointOverflow(signed(token, negated))),
        Err(_) => Err(SyntaxError::InvalidNumberLiteral(excerpt(token))),
    }
}

/// An underscore may stand before a digit. Any other stays, and makes the number invalid.
#[inline]
fn without_underscores(digits: &str) -> Cow<'_, str> {
    if !digits.bytes().any(|byte| byte == b'_') {
        return Cow::Borrowed(digits);
    }
    let before_digit = |part: &str| part.starts_with(|first: char| first.is_ascii_hexdigit());
    if digits.split('_').skip(1).all(before_digit) {
        Cow::Owned(digits.replace('_', ""))
    } else {
        Cow::Borrowed(digits)
    }
}

fn signed(token: &str, negated: bool) -> String {
    format!("{}{}", if negated { "-" } else { "" }, excerpt(token))
}

/// The string token at `span`, in which a malformed `\u` escape is an error.
pub(crate) fn decode_string(text: &str, span: Span) -> Result<Cow<'_, str>, SyntaxError> {
    let token = span.text(text);
    let body = &token[1..token.len() - 1];
    if !body.contains('\\') {
        return Ok(Cow::Borrowed(body));
    }
    let mut decoded = String::with_capacity(body.len());
    match unescape(body, &mut decoded) {
        None => Ok(Cow::Owned(decoded)),
        Some(offset) => {
            let start = span.start + 1 + offset as u32;
            let expected = "four hexadecimal digits that name a Unicode character";
            let input = InvalidInput::new(text, Span::new(start, start + 2), expected);
            Err(SyntaxError::InvalidUnicodeLiteral(input))
        }
    }
}

/// Appends `body` with its escapes decoded. A backslash that starts no escape stays, so that
/// regular expressions need no doubling. Returns the offset of the first such `\u`, if any.
pub(crate) fn unescape(body: &str, decoded: &mut String) -> Option<usize> {
    let mut malformed = None;
    let mut rest = body;
    while let Some(backslash) = memchr::memchr(b'\\', rest.as_bytes()) {
        decoded.push_str(&rest[..backslash]);
        rest = &rest[backslash..];
        let (character, length) = escape(rest).unwrap_or_else(|| {
            if rest.starts_with("\\u") {
                malformed.get_or_insert(body.len() - rest.len());
            }
            ('\\', 1)
        });
        decoded.push(character);
        rest = &rest[length..];
    }
    decoded.push_str(rest);
    malformed
}

/// The character for the escape that `text` starts with, and the escape's length.
fn escape(text: &str) -> Option<(char, usize)> {
    let character = match *text.as_bytes().get(1)? {
        plain @ (b'\\' | b'\'' | b'"' | b'?') => char::from(plain),
        b'a' => '\x07',
        b'b' => '\x08',
        b'f' => '\x0c',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'v' => '\x0b',
        b'u' => return utf16_escape(text),
        b'U' => return Some((char::from_u32(hexadecimal(text.get(2..10)?)?)?, 10)),
        _ => return None,
    };
    Some((character, 2))
}

/// One `\uXXXX`, or two that form a surrogate pair.
fn utf16_escape(text: &str) -> Option<(char, usize)> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix("\\u")?;
        u16::try_from(hexadecimal(digits)?).ok()
    };
    let character = char::decode_utf16([unit(0)?].into_iter().chain(unit(6))).next()?.ok()?;
    Some((character, 6 * character.len_utf16()))
}

fn hexadecimal(digits: &str) -> Option<u32> {
    digits.chars().try_fold(0, |value, digit| Some(value << 4 | digit.to_digit(16)?))
}

/// A name without its backticks, if it has them.
pub(crate) fn decode_name(token: &str) -> Cow<'_, str> {
    match token.strip_prefix('`').and_then(|rest| rest.strip_suffix('`')) {
        Some(body) if body.contains('`') => Cow::Owned(body.replace("``", "`")),
        Some(body) => Cow::Borrowed(body),
        None => Cow::Borrowed(token),
    }
}
