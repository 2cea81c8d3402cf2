//! Parses a full-text query.
//!
//! ```text
//! union  = all ("|" all)*
//! all    = unary+
//! unary  = "-" unary | "~" unary | "@" name ("|" name)* ":" scoped | atom ["=>" "{" .. "}"]
//! scoped = (text+ | unary) ("|" (text+ | unary))*
//! atom   = "(" union ")" | '"' .. '"' | "%" text "%" | text
//! ```
//!
//! Signs are operators only at the start of a `text`. Inside one they are punctuation, so
//! `e-mail` and `bob@example.com` are phrases, found wherever a document spells them so.

use super::analyzer::Analyzer;
use super::words::{are_unspaced, for_each_word};
use crate::index::IndexError;
use crate::value::Text;

pub const MAX_DEPTH: usize = 64;
const MAX_EDITS: usize = 3;
/// Bounds the time of parsing, which reports to no budget.
pub const MAX_QUERY_BYTES: usize = 1 << 20;

#[derive(Debug)]
pub enum Query {
    /// As written. [`analyze`] makes one of the next three of it, since that depends on the field.
    Text {
        text: Text,
        form: Form,
    },
    /// Also finds the words with the same stem or sound.
    Word(Text),
    /// These very words, one after the other.
    Phrase(Vec<Text>),
    Pattern(Pattern),
    Everything,
    /// Without members it asks for nothing, and is left out: it was only punctuation.
    All(Vec<Query>),
    Any(Vec<Query>),
    Not(Box<Query>),
    Optional(Box<Query>),
    InFields(Vec<Text>, Box<Query>),
    Weighted(f32, Box<Query>),
}

#[derive(Clone, Copy, Debug)]
pub enum Form {
    Quoted,
    Fuzzy {
        edits: usize,
    },
    /// An end is open if it has a `*`.
    Plain {
        open_start: bool,
        open_end: bool,
    },
}

#[derive(Debug)]
pub enum Pattern {
    Prefix(Text),
    Suffix(Text),
    Infix(Text),
    Fuzzy { word: Text, edits: usize },
}

pub fn parse(source: &str) -> Result<Query, IndexError> {
    let mut parser = Parser { source, rest: source, depth: 0 };
    if source.len() > MAX_QUERY_BYTES {
        return Err(parser.error("the query is longer than 1 MB"));
    }
    if parser.peek().is_none() {
        return Ok(Query::All(Vec::new()));
    }
    let query = parser.union()?;
    if parser.peek().is_some() { Err(parser.error("')' closes nothing")) } else { Ok(query) }
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn union(&mut self) -> Result<Query, IndexError> {
        let mut alternatives = Vec::new();
        loop {
            let mut members = vec![self.unary()?];
            while !matches!(self.peek(), None | Some('|' | ')')) {
                members.push(self.unary()?);
            }
            alternatives.push(join(members, Query::All));
            if !self.take("|") {
                return Ok(join(alternatives, Query::Any));
            }
        }
    }

    fn unary(&mut self) -> Result<Query, IndexError> {
        if self.depth == MAX_DEPTH {
            return Err(self.error("the query is nested too deeply"));
        }
        self.depth += 1;
        let query = if self.take_operator('-') {
            Query::Not(self.unary()?.into())
        } else if self.take_operator('~') {
            Query::Optional(self.unary()?.into())
        } else if let Some((names, rest)) = self.field_names() {
            self.rest = rest;
            Query::InFields(names.split('|').map(unescape).collect(), self.scoped()?.into())
        } else {
            let atom = self.atom()?;
            if at_attributes(self.rest.trim_start()) {
                Query::Weighted(self.weight()?, atom.into())
            } else {
                atom
            }
        };
        self.depth -= 1;
        Ok(query)
    }

    /// What a list of fields applies to: a run of plain words or one operand, and alternatives.
    fn scoped(&mut self) -> Result<Query, IndexError> {
        let mut alternatives = Vec::new();
        loop {
            let is_run = self.at_plain_text();
            let mut members = vec![self.unary()?];
            while is_run && self.at_plain_text() {
                members.push(self.unary()?);
            }
            alternatives.push(join(members, Query::All));
            let before = self.rest;
            if !self.take("|") || self.field_names().is_some() {
                self.rest = before;
                return Ok(join(alternatives, Query::Any));
            }
        }
    }

    fn atom(&mut self) -> Result<Query, IndexError> {
        match self.peek() {
            None | Some('|' | ')') => Err(self.error("expected a word")),
            Some('(') => {
                self.rest = &self.rest[1..];
                let group = self.union()?;
                if self.take(")") { Ok(group) } else { Err(self.error("expected ')'")) }
            }
            Some('"') => {
                let end = find_unescaped(&self.rest[1..], |rest| rest.starts_with('"'));
                let end = end.ok_or_else(|| self.error("the quotation is not closed"))?;
                let phrase =
                    Query::Text { text: unescape(&self.rest[1..=end]), form: Form::Quoted };
                self.rest = &self.rest[end + 2..];
                Ok(phrase)
            }
            Some(_) => {
                let ends = |rest: &str| {
                    rest.starts_with(|c| is_space(c) || "()|\"".contains(c)) || at_attributes(rest)
                };
                let end = find_unescaped(self.rest, ends).unwrap_or(self.rest.len());
                let query = text_query(&self.rest[..end]).map_err(|problem| self.error(problem))?;
                self.rest = &self.rest[end..];
                Ok(query)
            }
        }
    }

    /// `=> {$weight: 2}`. Other attributes are refused, since ignoring one would change matches.
    fn weight(&mut self) -> Result<f32, IndexError> {
        if !["=>", "{", "$weight", ":"].iter().all(|token| self.take(token)) {
            return Err(self.error("expected {$weight: number}"));
        }
        let end = self.rest.find([';', '}']).unwrap_or(self.rest.len());
        let weight = self.rest[..end].trim().parse().ok().filter(|w| (0.0..=1e9).contains(w));
        let weight = weight.ok_or_else(|| self.error("expected a weight from 0 to 1e9"))?;
        self.rest = &self.rest[end..];
        if self.take("}") { Ok(weight) } else { Err(self.error("expected '}' after the weight")) }
    }

    /// The `a|b` of `@a|b:` and what follows it. Without the colon, `@a` is ordinary text.
    fn field_names(&mut self) -> Option<(&'a str, &'a str)> {
        self.peek();
        let list = self.rest.strip_prefix('@')?;
        let ends = |rest: &str| rest.starts_with(|c| is_space(c) || ":()\"@".contains(c));
        let (names, rest) = list.split_at(find_unescaped(list, ends)?);
        Some((names, rest.strip_prefix(':')?))
    }

    fn at_plain_text(&mut self) -> bool {
        self.peek().is_some_and(|next| !"()|\"-~@".contains(next))
    }

    /// A sign is an operator when its operand follows at once, unlike the dashes in `a - b --c`.
    fn take_operator(&mut self, sign: char) -> bool {
        self.peek();
        let is_operand = |c: char| !is_space(c) && !matches!(c, '|' | ')') && c != sign;
        let operand = self.rest.strip_prefix(sign).filter(|rest| rest.starts_with(is_operand));
        operand.inspect(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, token: &str) -> bool {
        self.peek();
        self.rest.strip_prefix(token).inspect(|rest| self.rest = rest).is_some()
    }

    /// Skips spaces.
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(is_space);
        self.rest.chars().next()
    }

    fn error(&self, problem: &'static str) -> IndexError {
        let (offset, near) = place_of(self.rest, self.source);
        IndexError::QuerySyntax { offset, near, problem }
    }
}

/// The offset of the `rest` of a query, and the word to quote for an error there.
pub fn place_of(rest: &str, source: &str) -> (usize, Text) {
    const SHOWN: usize = 20;
    let nearest = rest.split_whitespace().next();
    let near = nearest.or(source.split_whitespace().next_back()).unwrap_or_default();
    (source.len() - rest.len(), near.chars().take(SHOWN).collect())
}

/// A stretch of text without spaces, brackets, bars or quotes.
fn text_query(text: &str) -> Result<Query, &'static str> {
    if text == "*" {
        return Ok(Query::Everything);
    }
    let edits = text.bytes().take_while(|&byte| byte == b'%').count();
    if edits > 0 {
        let mut has_words = false;
        for_each_word(text, |_| has_words = true);
        if has_words
            && (edits > MAX_EDITS || text.len() - text.trim_end_matches('%').len() != edits)
        {
            return Err("a fuzzy word needs one, two or three '%' on each side");
        }
        return Ok(Query::Text {
            text: unescape(text.trim_matches('%')),
            form: Form::Fuzzy { edits },
        });
    }
    let after_star = text.strip_prefix('*');
    let text = after_star.unwrap_or(text);
    let before_star = text.strip_suffix('*').filter(|rest| !rest.ends_with('\\'));
    let form = Form::Plain { open_start: after_star.is_some(), open_end: before_star.is_some() };
    Ok(Query::Text { text: unescape(before_star.unwrap_or(text)), form })
}

/// What a [`Query::Text`] asks of the fields that have this analyzer.
pub fn analyze(text: &str, form: Form, analyzer: &Analyzer) -> Query {
    let mut words = analyzer.words(text);
    let Some(last) = words.len().checked_sub(1) else { return Query::All(Vec::new()) };
    let (open_start, open_end) = match form {
        Form::Quoted => return Query::Phrase(words),
        _ if are_unspaced(&words) => return Query::Phrase(words),
        Form::Fuzzy { edits } => {
            let fuzzy =
                words.into_iter().map(|word| Query::Pattern(Pattern::Fuzzy { word, edits }));
            return join(fuzzy.collect(), Query::All);
        }
        Form::Plain { open_start, open_end } => (open_start, open_end),
    };
    if !open_start && !open_end {
        return if last == 0 { Query::Word(words.remove(0)) } else { Query::Phrase(words) };
    }
    let parts = words.into_iter().enumerate().map(|(position, word)| {
        match (open_start && position == 0, open_end && position == last) {
            (true, true) => Query::Pattern(Pattern::Infix(word)),
            (true, false) => Query::Pattern(Pattern::Suffix(word)),
            (false, true) => Query::Pattern(Pattern::Prefix(word)),
            (false, false) => Query::Word(word),
        }
    });
    join(parts.collect(), Query::All)
}

fn join(mut members: Vec<Query>, combine: fn(Vec<Query>) -> Query) -> Query {
    if members.len() == 1 { members.remove(0) } else { combine(members) }
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '，' | '、')
}

fn at_attributes(text: &str) -> bool {
    text.strip_prefix("=>").is_some_and(|rest| rest.trim_start().starts_with('{'))
}

pub fn find_unescaped(text: &str, stops: impl Fn(&str) -> bool) -> Option<usize> {
    let mut characters = text.char_indices();
    while let Some((at, c)) = characters.next() {
        if c == '\\' {
            characters.next();
        } else if stops(&text[at..]) {
            return Some(at);
        }
    }
    None
}

/// Drops each backslash that protects a sign. One before a letter, as in a path, stays.
fn unescape(text: &str) -> Text {
    let mut plain = Text::new();
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        let protected = characters.next_if(|next| c == '\\' && !next.is_alphanumeric());
        plain.push(protected.unwrap_or(c));
    }
    plain
}
