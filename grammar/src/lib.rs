//! Cypher text to syntax tree.
#![allow(dead_code, unused_variables)]

pub mod ast;
mod error;

use std::borrow::Cow;

pub use error::{InvalidInput, SyntaxError};

pub const MAX_NESTING: usize = 250;

pub fn parse(text: &str) -> Result<ast::Statement, SyntaxError> {
    todo!()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LiteralKind {
    Integer,
    Float,
    String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LiteralToken {
    pub kind: LiteralKind,
    pub span: ast::Span,
}

impl LiteralToken {
    /// The token's value; `negated` is the flag of the matching [`ast::Literal`].
    pub fn decode(self, text: &str, negated: bool) -> Result<ast::LiteralValue<'_>, SyntaxError> {
        todo!()
    }
}

/// The number and string tokens, without signs. Hop bounds and a `FIELDTERMINATOR` are among them,
/// though they are no `ast::Literal`. Stops at text that is no token.
pub fn literals(text: &str) -> impl Iterator<Item = LiteralToken> {
    std::iter::from_fn(|| todo!())
}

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
    todo!()
}
