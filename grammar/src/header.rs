//! The `CYPHER name=value ..` header, in which clients send parameters, and what Neo4j puts
//! before a query: `CYPHER 25`, options, and `USE name`.
//!
//! A header can hold hundreds of megabytes, so it is read in one pass, with no tokens and no tree,
//! straight into the caller's values. Only literals are values: null, booleans, signed numbers,
//! `nan` and `inf`, strings, lists, maps, and calls such as `date('2020-01-02')` that make one of others.

use std::borrow::Cow;

use crate::ast::Prefix;
use crate::decimal::read_floats;
use crate::error::{SyntaxError, excerpt};
use crate::literal::{decode_float, decode_integer, decode_name, unescape};
use crate::{MAX_NESTING, scan};

/// Options of Neo4j's planner and runtime. None can change an answer, so they are passed over.
const OPTIONS: [&str; 13] = [
    "cache",
    "connectComponentsPlanner",
    "debug",
    "eagerAnalyzer",
    "expressionEngine",
    "inferSchemaParts",
    "interpretedPipesFallback",
    "operatorEngine",
    "parallelRuntimeSupport",
    "planner",
    "replan",
    "runtime",
    "updateStrategy",
];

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

    /// What a function makes of literals, or the reason why that is no value.
    fn call(
        &mut self,
        function: &str,
        _arguments: Vec<Self::Value>,
    ) -> Result<Self::Value, String> {
        Err(format!("{function}() is no literal"))
    }
}

/// The version of Neo4j's language that a query asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    Cypher5,
    Cypher25,
}

#[derive(Debug, PartialEq)]
pub struct Header<'a, V> {
    /// In the order written. Of several with one name, the first counts.
    pub parameters: Vec<(Cow<'a, str>, V)>,
    /// `CYPHER 5` or `CYPHER 25`; the last one counts.
    pub version: Option<Version>,
    /// An `EXPLAIN` or `PROFILE` inside the header. One that follows it is part of the query.
    pub prefix: Option<Prefix>,
    /// `USE name`
    pub database: Option<String>,
    /// The text after the header.
    pub query: &'a str,
}

/// Splits a request into its header and its query. Without a header, all of it is the query.
pub fn parse_header<'a, B: ValueBuilder>(
    text: &'a str,
    builder: &mut B,
) -> Result<Header<'a, B::Value>, B::Error> {
    let mut header =
        Header { parameters: Vec::new(), version: None, prefix: None, database: None, query: text };
    loop {
        let start = skip_blanks(header.query);
        if let Some(rest) = after_word(start, "CYPHER") {
            header.query = rest;
            read_settings(&mut header, builder)?;
        } else if let Some((prefix, rest)) = inner_prefix(start) {
            // Nothing runs if any of several prefixes is EXPLAIN.
            if header.prefix != Some(Prefix::Explain) {
                header.prefix = Some(prefix);
            }
            header.query = rest;
        } else {
            if let Some((name, rest)) = after_word(start, "USE").and_then(database_name) {
                header.database = Some(name);
                header.query = rest;
            }
            return Ok(header);
        }
    }
}

/// Reads what follows the word `CYPHER`: a version, parameters, and options of Neo4j's planner.
fn read_settings<'a, B: ValueBuilder>(
    header: &mut Header<'a, B::Value>,
    builder: &mut B,
) -> Result<(), B::Error> {
    let mut reader = Reader {
        rest: header.query,
        builder,
        items: Vec::new(),
        entries: Vec::new(),
        floats: Vec::new(),
        unescaped: String::new(),
        place: Vec::new(),
    };
    loop {
        reader.skip_spaces();
        header.query = reader.rest;
        if let Some(name) = reader.name_before(b'=') {
            if reader.skip_option(&name) {
                continue;
            }
            let value = reader.value(0).map_err(|fault| reader.explain(fault, &name))?;
            header.parameters.push((name, value));
        } else if let Some(rest) = after_word(header.query, "5") {
            header.version = Some(Version::Cypher5);
            reader.rest = rest;
        } else if let Some(rest) = after_word(header.query, "25") {
            header.version = Some(Version::Cypher25);
            reader.rest = rest;
        } else {
            return Ok(());
        }
    }
}

/// An `EXPLAIN` or `PROFILE` that more of the header follows, and the text after it.
fn inner_prefix(text: &str) -> Option<(Prefix, &str)> {
    let (prefix, rest) = match after_word(text, "EXPLAIN") {
        Some(rest) => (Prefix::Explain, rest),
        None => (Prefix::Profile, after_word(text, "PROFILE")?),
    };
    let next = skip_blanks(rest);
    let goes_on =
        ["CYPHER", "USE", "EXPLAIN", "PROFILE"].iter().any(|word| after_word(next, word).is_some());
    goes_on.then_some((prefix, rest))
}

/// A name that may have dots, and the text after it.
fn database_name(text: &str) -> Option<(String, &str)> {
    let mut name = String::new();
    let mut rest = skip_blanks(text);
    loop {
        let (part, after) = rest.split_at(scan::name(rest)?);
        name.push_str(&decode_name(part));
        let Some(after_dot) = after.strip_prefix('.') else { return Some((name, after)) };
        name.push('.');
        rest = after_dot;
    }
}

/// `word` is in capitals.
#[inline(always)]
fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    // Every request tries several words, and nearly all differ at once.
    if text.as_bytes().first()?.to_ascii_uppercase() != word.as_bytes()[0] {
        return None;
    }
    let (start, rest) = text.split_at_checked(word.len())?;
    (start.eq_ignore_ascii_case(word) && scan::word(rest) == 0).then_some(rest)
}

/// The text after any spaces and comments.
fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_ascii_start();
        let is_comment = text.starts_with("//") || text.starts_with("/*");
        match is_comment.then(|| scan::comment(text)) {
            Some(Some(length)) => text = &text[length..],
            _ => return text,
        }
    }
}

enum Fault<E> {
    /// The text is no literal. The message names the parameter, which only the top level knows.
    Malformed,
    /// It has the form of one, and this is why it has no value.
    Refused(String),
    Other(E),
}

type Outcome<B> = Result<<B as ValueBuilder>::Value, Fault<<B as ValueBuilder>::Error>>;

struct Reader<'a, 'b, B: ValueBuilder> {
    rest: &'a str,
    builder: &'b mut B,
    /// Stacks shared by all open lists and maps, so that each is allocated once, at its size.
    items: Vec<B::Value>,
    entries: Vec<(Cow<'a, str>, B::Value)>,
    floats: Vec<f64>,
    unescaped: String,
    /// After a fault, the subscripts and keys that lead to it, innermost first.
    place: Vec<String>,
}

impl<'a, B: ValueBuilder> Reader<'a, '_, B> {
    #[cold]
    fn explain(&mut self, fault: Fault<B::Error>, name: &str) -> B::Error {
        let reason = match fault {
            Fault::Malformed if self.rest.is_empty() => "the text ends too soon".to_owned(),
            Fault::Malformed => format!("unexpected '{}'", excerpt(self.rest)),
            Fault::Refused(reason) => reason,
            Fault::Other(error) => return error,
        };
        let name = excerpt(name);
        let place = self.place.iter().rev().fold(format!("${name}"), |place, step| place + step);
        SyntaxError::InvalidParameterPart(Box::new([name, place, reason])).into()
    }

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
            _ => self.word(depth),
        }
    }

    fn list(&mut self, depth: usize) -> Outcome<B> {
        let first = self.items.len();
        let mut more = self.open(b']');
        while more {
            self.plain_floats();
            let position = self.items.len() - first;
            let item = self.value(depth).and_then(|item| Ok((item, self.separator(b']')?)));
            let (item, has_next) =
                item.inspect_err(|_| self.place.push(format!("[{position}]")))?;
            self.items.push(item);
            more = has_next;
        }
        let items = if first == 0 && self.items.len() > COPIED_LIST_ITEMS {
            self.items.shrink_to_fit();
            std::mem::take(&mut self.items)
        } else {
            self.items.split_off(first)
        };
        self.builder.list(items).map_err(Fault::Other)
    }

    /// A short cut for embeddings: reads items as long as each is a plain float before a comma.
    fn plain_floats(&mut self) {
        self.skip_spaces();
        let length = read_floats(self.rest.as_bytes(), &mut self.floats);
        if length > 0 {
            self.take(length);
            self.items.extend(self.floats.drain(..).map(|float| self.builder.float(float)));
        }
    }

    fn map(&mut self, depth: usize) -> Outcome<B> {
        let first = self.entries.len();
        let mut more = self.open(b'}');
        while more {
            self.skip_spaces();
            let key = self.name_before(b':').ok_or(Fault::Malformed)?;
            let value = self
                .value(depth)
                .inspect_err(|_| self.place.push(format!(".{}", excerpt(&key))))?;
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
            let float = self.named_float().ok_or(Fault::Malformed)?;
            return Ok(self.builder.float(if negated { -float } else { float }));
        }
        let (length, is_float) = scan::number(self.rest);
        let token = self.take(length);
        let value = if is_float {
            decode_float(token, negated).map(|value| self.builder.float(value))
        } else {
            decode_integer(token, negated).map(|value| self.builder.integer(value))
        };
        value.map_err(|error| Fault::Refused(error.to_string()))
    }

    /// `nan`, `inf` or `infinity`, in any case: each language prints them its own way.
    fn named_float(&mut self) -> Option<f64> {
        let length = scan::word(self.rest);
        let word = &self.rest[..length];
        let floats = [("nan", f64::NAN), ("inf", f64::INFINITY), ("infinity", f64::INFINITY)];
        let (_, float) = floats.into_iter().find(|(name, _)| word.eq_ignore_ascii_case(name))?;
        self.take(length);
        Some(float)
    }

    /// A value that starts with a word.
    fn word(&mut self, depth: usize) -> Outcome<B> {
        if let Some(float) = self.named_float() {
            return Ok(self.builder.float(float));
        }
        let start = self.rest;
        match self.take(scan::word(self.rest)) {
            word if word.eq_ignore_ascii_case("null") => Ok(self.builder.null()),
            word if word.eq_ignore_ascii_case("true") => Ok(self.builder.boolean(true)),
            word if word.eq_ignore_ascii_case("false") => Ok(self.builder.boolean(false)),
            word if !word.is_empty() && self.accept(b'(') => self.call(word, depth + 1),
            _ => {
                self.rest = start;
                Err(Fault::Malformed)
            }
        }
    }

    /// Reads from after the opening parenthesis.
    fn call(&mut self, function: &str, depth: usize) -> Outcome<B> {
        const MAX_ARGUMENTS: usize = 2;
        if depth > MAX_NESTING {
            return Err(Fault::Other(SyntaxError::TooDeep.into()));
        }
        let mut arguments = Vec::new();
        let mut more = !self.accept(b')');
        while more {
            if arguments.len() == MAX_ARGUMENTS {
                return Err(Fault::Malformed);
            }
            arguments.push(self.value(depth)?);
            more = self.separator(b')')?;
        }
        self.builder.call(&excerpt(function), arguments).map_err(Fault::Refused)
    }

    /// Reads the value of an option, which unlike that of a parameter is a bare word.
    fn skip_option(&mut self, name: &str) -> bool {
        self.skip_spaces();
        let is_known = || OPTIONS.iter().any(|option| option.eq_ignore_ascii_case(name));
        if !self.rest.starts_with(char::is_alphabetic) || !is_known() {
            return false;
        }
        let (word, rest) = self.rest.split_at(scan::word(self.rest));
        let is_constant = ["null", "true", "false"].iter().any(|it| it.eq_ignore_ascii_case(word));
        if !is_constant {
            self.rest = rest;
        }
        !is_constant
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
