//! The `CYPHER name=value ..` header, in which clients send parameters.
//!
//! A header can hold hundreds of megabytes, so it is read in one pass, with no tokens and no tree,
//! straight into the caller's values. Only literals are values: null, booleans, signed numbers,
//! strings, lists and maps.

use std::borrow::Cow;

use crate::error::{SyntaxError, excerpt};
use crate::literal::{decode_float, decode_integer, decode_name, unescape};
use crate::{MAX_NESTING, scan};

const HEADER_WORD: &str = "CYPHER";

/// A list of up to this many items is copied out of the shared stack; a longer one takes it.
const COPIED_LIST_ITEMS: usize = 4096;

/// Makes the caller's values from those in a `CYPHER` header.
pub trait ValueBuilder {
    type Value;
    type Error: From<SyntaxError>;

    fn null(&mut self) -> Self::Value;
    fn boolean(&mut self, value: bool) -> Self::Value;
    fn integer(&mut self, value: i64) -> Self::Value;
    fn float(&mut self, value: f64) -> Self::Value;
    fn string(&mut self, value: &str) -> Result<Self::Value, Self::Error>;
    fn list(&mut self, items: Vec<Self::Value>) -> Result<Self::Value, Self::Error>;
    /// The entries are in the order written; a key may repeat.
    fn map<'a>(
        &mut self,
        entries: impl ExactSizeIterator<Item = (Cow<'a, str>, Self::Value)>,
    ) -> Result<Self::Value, Self::Error>;
}

#[derive(Debug, PartialEq)]
pub struct Header<'a, V> {
    /// In the order written. Of several with one name, the first counts.
    pub parameters: Vec<(Cow<'a, str>, V)>,
    /// The text after the header.
    pub query: &'a str,
}

/// Splits a request into its parameters and its query. Without a header, all of it is the query.
pub fn parse_header<'a, B: ValueBuilder>(
    text: &'a str,
    builder: &mut B,
) -> Result<Header<'a, B::Value>, B::Error> {
    let mut header = Header { parameters: Vec::new(), query: text };
    let Some(rest) = after_header_word(text.trim_ascii_start()) else { return Ok(header) };
    let mut reader =
        Reader { rest, builder, items: Vec::new(), entries: Vec::new(), unescaped: String::new() };
    loop {
        reader.skip_spaces();
        header.query = reader.rest;
        if let Some(name) = reader.name_before(b'=') {
            let value = reader.value(0).map_err(|fault| match fault {
                Fault::Malformed => SyntaxError::InvalidParameter(excerpt(&name)).into(),
                Fault::Other(error) => error,
            })?;
            header.parameters.push((name, value));
        } else if let Some(rest) = after_header_word(header.query) {
            reader.rest = rest;
        } else {
            return Ok(header);
        }
    }
}

fn after_header_word(text: &str) -> Option<&str> {
    let (word, rest) = text.split_at_checked(HEADER_WORD.len())?;
    (word.eq_ignore_ascii_case(HEADER_WORD) && scan::word(rest) == 0).then_some(rest)
}

enum Fault<E> {
    /// The text is no literal. The message names the parameter, which only the top level knows.
    Malformed,
    Other(E),
}

type Outcome<B> = Result<<B as ValueBuilder>::Value, Fault<<B as ValueBuilder>::Error>>;

struct Reader<'a, 'b, B: ValueBuilder> {
    rest: &'a str,
    builder: &'b mut B,
    /// Stacks shared by all open lists and maps, so that each is allocated once, at its size.
    items: Vec<B::Value>,
    entries: Vec<(Cow<'a, str>, B::Value)>,
    unescaped: String,
}

impl<'a, B: ValueBuilder> Reader<'a, '_, B> {
    fn value(&mut self, depth: usize) -> Outcome<B> {
        self.skip_spaces();
        match self.rest.as_bytes() {
            [b'[' | b'{', ..] if depth == MAX_NESTING => {
                Err(Fault::Other(SyntaxError::TooDeep.into()))
            }
            [b'[', ..] => self.list(depth + 1),
            [b'{', ..] => self.map(depth + 1),
            [b'"' | b'\'', ..] => self.string(),
            [b'0'..=b'9' | b'.' | b'-' | b'+', ..] => self.number(),
            _ => self.constant(),
        }
    }

    fn list(&mut self, depth: usize) -> Outcome<B> {
        let first = self.items.len();
        let mut more = self.open(b']');
        while more {
            let item = self.value(depth)?;
            self.items.push(item);
            more = self.separator(b']')?;
        }
        let items = if first == 0 && self.items.len() > COPIED_LIST_ITEMS {
            self.items.shrink_to_fit();
            std::mem::take(&mut self.items)
        } else {
            self.items.drain(first..).collect()
        };
        self.builder.list(items).map_err(Fault::Other)
    }

    fn map(&mut self, depth: usize) -> Outcome<B> {
        let first = self.entries.len();
        let mut more = self.open(b'}');
        while more {
            self.skip_spaces();
            let key = self.name_before(b':').ok_or(Fault::Malformed)?;
            let value = self.value(depth)?;
            self.entries.push((key, value));
            more = self.separator(b'}')?;
        }
        self.builder.map(self.entries.drain(first..)).map_err(Fault::Other)
    }

    fn string(&mut self) -> Outcome<B> {
        let token = self.take(scan::string(self.rest).ok_or(Fault::Malformed)?);
        let mut body = &token[1..token.len() - 1];
        if body.contains('\\') {
            self.unescaped.clear();
            // A malformed `\u` stays as written: parameters are data, such as Windows paths.
            unescape(body, &mut self.unescaped);
            body = &self.unescaped;
        }
        self.builder.string(body).map_err(Fault::Other)
    }

    fn number(&mut self) -> Outcome<B> {
        let negated = self.rest.starts_with('-');
        if negated || self.rest.starts_with('+') {
            self.take(1);
        }
        if !matches!(self.rest.as_bytes(), [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) {
            return Err(Fault::Malformed);
        }
        let (length, is_float) = scan::number(self.rest);
        let token = self.take(length);
        let value = if is_float {
            decode_float(token, negated).map(|value| self.builder.float(value))
        } else {
            decode_integer(token, negated).map(|value| self.builder.integer(value))
        };
        value.map_err(|error| match error {
            SyntaxError::InvalidNumberLiteral(_) => Fault::Malformed,
            overflow => Fault::Other(overflow.into()),
        })
    }

    fn constant(&mut self) -> Outcome<B> {
        match self.take(scan::word(self.rest)) {
            word if word.eq_ignore_ascii_case("null") => Ok(self.builder.null()),
            word if word.eq_ignore_ascii_case("true") => Ok(self.builder.boolean(true)),
            word if word.eq_ignore_ascii_case("false") => Ok(self.builder.boolean(false)),
            _ => Err(Fault::Malformed),
        }
    }

    /// Reads a name and the `mark` after it.
    fn name_before(&mut self, mark: u8) -> Option<Cow<'a, str>> {
        let token = self.take(scan::name(self.rest)?);
        self.accept(mark).then(|| decode_name(token))
    }

    /// Reads an opening bracket, and tells whether anything comes before the closing one.
    fn open(&mut self, close: u8) -> bool {
        self.take(1);
        !self.accept(close)
    }

    /// Reads a comma or the closing bracket, and tells whether it was the comma.
    fn separator(&mut self, close: u8) -> Result<bool, Fault<B::Error>> {
        let more = self.accept(b',');
        if more || self.accept(close) { Ok(more) } else { Err(Fault::Malformed) }
    }

    fn accept(&mut self, mark: u8) -> bool {
        self.skip_spaces();
        let found = self.rest.as_bytes().first() == Some(&mark);
        if found {
            self.take(1);
        }
        found
    }

    fn skip_spaces(&mut self) {
        self.rest = self.rest.trim_ascii_start();
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }
}
