//! Finds where names, numbers, strings and comments end, for the lexer and the header parser.
//!
//! Each function takes the text from the start of its token and gives the token's length in bytes.
//! They are loops, so a token of any length takes no stack.

pub(crate) fn is_name_start(character: char) -> bool {
    character == '_' || character.is_alphabetic()
}

fn is_name_part(character: char) -> bool {
    // The ranges add the combining marks of accented letters, Indic scripts, Thai and kana.
    let is_mark = matches!(character, '\u{300}'..='\u{1dff}' | '\u{3099}'..='\u{309a}');
    matches!(character, '_' | '$') || character.is_alphanumeric() || is_mark && !is_space(character)
}

pub(crate) fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{1c}'..='\u{1f}' | '\u{180e}' | '\u{feff}')
}

/// A run of letters, digits and underscores; 0 if there is none.
pub(crate) fn word(text: &str) -> usize {
    let ascii =
        text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    if text.as_bytes().get(ascii).is_none_or(|&next| next.is_ascii() && next != b'$') {
        return ascii;
    }
    let rest = &text[ascii..];
    ascii + rest.find(|character| !is_name_part(character)).unwrap_or(rest.len())
}

/// A name in backticks, where two backticks stand for one; `None` if it is not closed.
pub(crate) fn quoted_name(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut end = 0;
    while bytes.get(end) == Some(&b'`') {
        end += memchr::memchr(b'`', &bytes[end + 1..])? + 2;
    }
    Some(end)
}

/// A word or a name in backticks; `None` if there is neither.
pub(crate) fn name(text: &str) -> Option<usize> {
    if text.starts_with('`') { quoted_name(text) } else { Some(word(text)).filter(|&end| end > 0) }
}

/// A string with its quotes; `None` if it is not closed.
pub(crate) fn string(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let quote = *bytes.first()?;
    let mut end = 1;
    loop {
        end += memchr::memchr2(quote, b'\\', bytes.get(end..)?)?;
        if bytes[end] == quote {
            return Some(end + 1);
        }
        end += 2;
    }
}

/// A number without a sign, and whether it is a float.
///
/// Letters that touch the number belong to it, so that `12ab` is one malformed number.
pub(crate) fn number(text: &str) -> (usize, bool) {
    let bytes = text.as_bytes();
    let digits = |from: usize| {
        let mut end = from;
        loop {
            match bytes[end..] {
                [b'0'..=b'9', ..] => end += 1,
                [b'_', b'0'..=b'9', ..] if end > from => end += 2,
                _ => return end - from,
            }
        }
    };
    let exponent = |from: usize| match bytes[from..] {
        [b'e' | b'E', b'0'..=b'9', ..] => 1 + digits(from + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 2 + digits(from + 2),
        _ => 0,
    };
    let whole = digits(0);
    let mut end = whole;
    // A dot alone is left for `1..3`.
    if bytes.get(end) == Some(&b'.') {
        let fraction = digits(end + 1);
        if fraction > 0 || exponent(end + 1) > 0 {
            end += 1 + fraction;
        }
    }
    end += exponent(end);
    (end + word(&text[end..]), end > whole)
}

/// A `//` or `/*` comment; `None` if it is not closed.
pub(crate) fn comment(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    if text.starts_with("//") {
        return Some(memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len()));
    }
    memchr::memmem::find(&bytes[2..], b"*/").map(|inside| inside + 4)
}
