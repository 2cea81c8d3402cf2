//! Parses a query. Its words stay as written, since each field has its own analyzer.
//!
//! ```text
//! group  = clause (["AND" | "&&" | "OR" | "||"] clause)*
//! clause = ["+" | "-" | "!" | "NOT"] [term ":"] atom ["~" [number]] ["^" number]
//! atom   = "(" group ")" | '"' .. '"' | "/" .. "/" | ("[" | "{") end ["TO"] end ("]" | "}") | term
//! ```

use std::ops::Bound;

use crate::index::IndexError;
use crate::index::text::syntax::{MAX_DEPTH, MAX_QUERY_BYTES, find_unescaped, place_of};
use crate::value::Text;

const MAX_EDITS: usize = 2;

#[derive(Debug)]
pub enum Query {
    Leaf(Leaf),
    Group(Vec<Clause>),
    InField(Text, Box<Query>),
    Boosted(f32, Box<Query>),
}

#[derive(Debug)]
pub enum Leaf {
    /// Any of the words that it is cut into.
    Term(Text),
    Phrase {
        text: Text,
        slop: usize,
    },
    Fuzzy {
        word: Text,
        edits: usize,
    },
    Wildcard(Vec<Piece>),
    Regex(Text),
    Range(Bound<Text>, Bound<Text>),
}

#[derive(Debug, PartialEq)]
pub enum Piece {
    Literal(Text),
    /// `?`
    One,
    /// `*`
    Many,
}

#[derive(Debug)]
pub struct Clause {
    /// `AND` makes both its neighbours required, unless they are excluded.
    pub follows_and: bool,
    pub occur: Occur,
    pub query: Query,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occur {
    Optional,
    Required,
    Excluded,
}

pub fn parse(source: &str) -> Result<Query, IndexError> {
    let mut parser = Parser { source, rest: source };
    if source.len() > MAX_QUERY_BYTES {
        return Err(parser.error("the query is longer than 1 MB"));
    }
    if parser.peek().is_none() {
        return Ok(Query::Group(Vec::new()));
    }
    let query = parser.group(0)?;
    if parser.peek().is_some() { Err(parser.error("')' closes nothing")) } else { Ok(query) }
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn group(&mut self, depth: usize) -> Result<Query, IndexError> {
        if depth == MAX_DEPTH {
            return Err(self.error("the query is nested too deeply"));
        }
        let mut clauses = vec![self.clause(false, depth)?];
        while !matches!(self.peek(), None | Some(')')) {
            let follows_and = self.take_word(&["AND", "&&"]);
            if !follows_and {
                self.take_word(&["OR", "||"]);
            }
            clauses.push(self.clause(follows_and, depth)?);
        }
        Ok(Query::Group(clauses))
    }

    fn clause(&mut self, follows_and: bool, depth: usize) -> Result<Clause, IndexError> {
        let occur = if self.at_lone_sign() {
            Occur::Optional
        } else if self.take('+') {
            Occur::Required
        } else if self.take('-') || self.take('!') || self.take_word(&["NOT"]) {
            Occur::Excluded
        } else {
            Occur::Optional
        };
        let field = self.field();
        let mut query = self.atom(depth)?;
        if let Some(name) = field.filter(|&name| name != "*") {
            query = Query::InField(unescape(name), query.into());
        }
        Ok(Clause { follows_and, occur, query })
    }

    fn field(&mut self) -> Option<&'a str> {
        let name = self.next_term();
        let after = self.rest[name.len()..].trim_start().strip_prefix(':')?;
        if name.is_empty() {
            return None;
        }
        self.rest = after;
        Some(name)
    }

    fn atom(&mut self, depth: usize) -> Result<Query, IndexError> {
        let mut query = if self.take('(') {
            let group = self.group(depth + 1)?;
            if !self.take(')') {
                return Err(self.error("expected ')'"));
            }
            group
        } else {
            Query::Leaf(self.leaf()?)
        };
        // The two suffixes may come in either order.
        let mut boost = self.boost()?;
        if let Query::Leaf(leaf) = &mut query
            && self.take('~')
        {
            self.loosen(leaf)?;
        }
        if boost.is_none() {
            boost = self.boost()?;
        }
        Ok(match boost {
            Some(boost) => Query::Boosted(boost, query.into()),
            None => query,
        })
    }

    fn leaf(&mut self) -> Result<Leaf, IndexError> {
        if self.at_lone_sign() {
            return Ok(Leaf::Term(self.advance(1).into()));
        }
        match self.peek() {
            Some('"') => Ok(Leaf::Phrase { text: unescape(self.enclosed('"')?), slop: 0 }),
            Some('/') => Ok(Leaf::Regex(self.enclosed('/')?.into())),
            Some('[' | '{') => self.range(),
            _ => {
                let term = self.next_term();
                if matches!(term, "" | "AND" | "&&" | "OR" | "||" | "NOT") {
                    return Err(self.error("expected a word"));
                }
                let pieces = pieces(term).ok_or_else(|| self.error("'\\' escapes nothing"))?;
                self.advance(term.len());
                Ok(match &pieces[..] {
                    [Piece::Literal(text)] => Leaf::Term(text.clone()),
                    _ => Leaf::Wildcard(pieces),
                })
            }
        }
    }

    fn range(&mut self) -> Result<Leaf, IndexError> {
        let bound = |end: Option<Text>, is_included| match end {
            None => Bound::Unbounded,
            Some(end) if is_included => Bound::Included(end),
            Some(end) => Bound::Excluded(end),
        };
        let includes_low = self.advance(1) == "[";
        let low = self.range_end()?;
        self.take_word(&["TO"]);
        let high = self.range_end()?;
        let includes_high = self.take(']');
        if !includes_high && !self.take('}') {
            return Err(self.error("expected ']' or '}'"));
        }
        Ok(Leaf::Range(bound(low, includes_low), bound(high, includes_high)))
    }

    /// `None` for `*`.
    fn range_end(&mut self) -> Result<Option<Text>, IndexError> {
        if self.peek() == Some('"') {
            return Ok(Some(unescape(self.enclosed('"')?)));
        }
        let ends = |c: char| c.is_whitespace() || c == ']' || c == '}';
        match self.advance(self.rest.find(ends).unwrap_or(self.rest.len())) {
            "" => Err(self.error("expected an end of the range")),
            "*" => Ok(None),
            end => Ok(Some(unescape(end))),
        }
    }

    /// Reads what follows a `~`. It means nothing after a pattern.
    fn loosen(&mut self, leaf: &mut Leaf) -> Result<(), IndexError> {
        let number = self.number();
        match leaf {
            Leaf::Phrase { slop, .. } => *slop = number.unwrap_or(0.0).min(1e9) as usize,
            Leaf::Term(word) => {
                let edits = match number {
                    None => MAX_EDITS,
                    Some(edits) if edits.fract() == 0.0 => edits as usize,
                    // The older form gives the share of the letters that must stay.
                    Some(share) if share < 1.0 => {
                        ((1.0 - share) * word.chars().count() as f32) as usize
                    }
                    Some(_) => return Err(self.error("the number of edits must be whole")),
                };
                *leaf = Leaf::Fuzzy { word: word.clone(), edits: edits.min(MAX_EDITS) };
            }
            _ => {}
        }
        Ok(())
    }

    fn boost(&mut self) -> Result<Option<f32>, IndexError> {
        if !self.take('^') {
            return Ok(None);
        }
        match self.number() {
            Some(boost) if boost <= 1e9 => Ok(Some(boost)),
            _ => Err(self.error("expected a number from 0 to 1e9 after '^'")),
        }
    }

    fn number(&mut self) -> Option<f32> {
        let length = self.rest.bytes().take_while(|&b| b.is_ascii_digit() || b == b'.').count();
        let number = self.rest[..length].parse().ok()?;
        self.advance(length);
        Some(number)
    }

    /// What lies between the delimiter that comes next and its twin.
    fn enclosed(&mut self, delimiter: char) -> Result<&'a str, IndexError> {
        let length = find_unescaped(&self.rest[1..], |rest| rest.starts_with(delimiter));
        let length = length.ok_or_else(|| self.error("it is not closed"))?;
        Ok(&self.advance(length + 2)[1..=length])
    }

    /// Empty if no term comes next. `+` and `-` may be inside one, but do not start it.
    fn next_term(&mut self) -> &'a str {
        if matches!(self.peek(), Some('+' | '-')) {
            return "";
        }
        let is_end = |c: char| c.is_whitespace() || "!():^[]\"{}~/".contains(c);
        let length = find_unescaped(self.rest, |rest| rest.starts_with(is_end));
        &self.rest[..length.unwrap_or(self.rest.len())]
    }

    /// A sign before a space is punctuation.
    fn at_lone_sign(&mut self) -> bool {
        matches!(self.peek(), Some('+' | '-' | '!'))
            && self.rest[1..].starts_with(char::is_whitespace)
    }

    fn take_word(&mut self, words: &[&str]) -> bool {
        let term = self.next_term();
        let is_next = words.contains(&term);
        if is_next {
            self.advance(term.len());
        }
        is_next
    }

    fn take(&mut self, sign: char) -> bool {
        let is_next = self.peek() == Some(sign);
        if is_next {
            self.advance(sign.len_utf8());
        }
        is_next
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// Skips spaces.
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn error(&self, problem: &'static str) -> IndexError {
        let (offset, near) = place_of(self.rest, self.source);
        IndexError::LuceneSyntax { offset, near, problem }
    }
}

/// `None` if the term ends in a backslash.
fn pieces(term: &str) -> Option<Vec<Piece>> {
    let mut pieces = Vec::new();
    let mut characters = term.chars();
    while let Some(c) = characters.next() {
        match c {
            '*' if pieces.last() == Some(&Piece::Many) => {}
            '*' => pieces.push(Piece::Many),
            '?' => pieces.push(Piece::One),
            _ => {
                let literal = if c == '\\' { characters.next()? } else { c };
                match pieces.last_mut() {
                    Some(Piece::Literal(text)) => text.push(literal),
                    _ => pieces.push(Piece::Literal(literal.into())),
                }
            }
        }
    }
    Some(pieces)
}

fn unescape(text: &str) -> Text {
    let mut plain = Text::new();
    let mut characters = text.chars();
    while let Some(c) = characters.next() {
        plain.push(if c == '\\' { characters.next().unwrap_or(c) } else { c });
    }
    plain
}
