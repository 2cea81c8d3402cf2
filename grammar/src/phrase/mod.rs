//! Runs of words that hold no expression: types, hints, what `SHOW` lists, database commands.
//!
//! They bring a hundred words that mean nothing anywhere else, so they are read by hand and not by
//! the generated parser. `classify` reads a phrase to find its end and makes it one token. The
//! parser's action then reads that token's text again, for its value.

pub(crate) mod admin;
pub(crate) mod hint;
pub(crate) mod show;
pub(crate) mod types;

use crate::actions;
use crate::ast::{Name, ObjectName, Span};
use crate::error::SyntaxError;
use crate::lexer::{Token, lex};
use crate::nesting;

type Result<T> = std::result::Result<T, SyntaxError>;

/// A position among tokens that have not been classified.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    text: &'a str,
    tokens: &'a [(Token, Span)],
    pub(crate) at: usize,
}

/// Reads the phrase at `span` of `text`.
pub(crate) fn read<T>(
    text: &str,
    span: Span,
    phrase: impl FnOnce(&mut Cursor) -> Result<T>,
) -> Result<T> {
    let in_text = |part: Span| Span::new(span.start + part.start, span.start + part.end);
    let tokens: Vec<_> = lex(span.text(text)).map(|(token, part)| (token, in_text(part))).collect();
    phrase(&mut Cursor::new(text, &tokens, 0))
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(text: &'a str, tokens: &'a [(Token, Span)], at: usize) -> Self {
        Self { text, tokens, at }
    }

    fn peek(&self) -> Token {
        self.tokens.get(self.at).map_or(Token::EndOfInput, |&(token, _)| token)
    }

    /// Of the next token; empty at the end.
    fn span(&self) -> Span {
        let end = self.tokens.last().map_or(0, |(_, span)| span.end);
        self.tokens.get(self.at).map_or(Span::new(end, end), |&(_, span)| span)
    }

    fn is_word(&self) -> bool {
        matches!(self.peek(), Token::Name | Token::Keyword(_))
    }

    /// Takes the next token if it is this one.
    fn token(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        self.at += usize::from(found);
        found
    }

    /// Takes all of `words` or none. Spaces part the words, and `|` the spellings of one.
    pub(crate) fn words(&mut self, words: &str) -> bool {
        let mut ahead = *self;
        for spellings in words.split(' ') {
            let written = ahead.span().text(self.text);
            if !spellings.split('|').any(|spelling| spelling.eq_ignore_ascii_case(written)) {
                return false;
            }
            ahead.at += 1;
        }
        *self = ahead;
        true
    }

    /// The meaning of the first of `choices` whose words come next.
    fn choice<T: Clone>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(words, _)| self.words(words)).map(|(_, meaning)| meaning.clone())
    }

    /// As [`Self::words`], for one word or sign that must come.
    fn expect(&mut self, word: &str) -> Result<()> {
        if self.words(word) { Ok(()) } else { self.refuse(&format!("'{word}'")) }
    }

    fn refuse<T>(&self, expected: &str) -> Result<T> {
        Err(SyntaxError::unexpected(self.text, self.span(), expected))
    }

    fn name(&mut self) -> Result<Name> {
        if !self.is_word() {
            return self.refuse("a name");
        }
        let name = actions::name(self.text, self.span());
        self.at += 1;
        Ok(name)
    }

    /// A name, which may have dots, or a parameter.
    fn object_name(&mut self) -> Result<ObjectName> {
        let span = self.span();
        if self.token(Token::Parameter) {
            let parameter = nesting::expression(actions::parameter(self.text, span), span)?;
            return Ok(ObjectName::Parameter(Box::new(parameter)));
        }
        let mut name = self.name()?;
        while self.token(Token::Dot) {
            name = actions::dotted_name(name, self.name()?);
        }
        Ok(ObjectName::Written(name))
    }
}
