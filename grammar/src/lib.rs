//! Cypher text to syntax tree. This crate knows no graph and resolves no name.
//!
//! A query goes through three linear passes, none of which recurses on the input:
//!
//! 1. `lexer` cuts the text into tokens.
//! 2. `classify` settles what one token of lookahead cannot: whether a word is a keyword or a
//!    name, and whether a bracket opens a pattern, a comprehension or a plain expression.
//! 3. The LALR(1) parser generated from `cypher.lalrpop` builds the [`ast`].
//!
//! [`parse_header`] and [`literals`] run on every request, cached or not, and skip all that.
//!
//! ```
//! use semigraph_grammar::ast::StatementKind;
//!
//! let statement = semigraph_grammar::parse("MATCH (order:Order) RETURN order.end")?;
//! let StatementKind::Query(query) = statement.kind else { unreachable!() };
//! assert_eq!(query.first.len(), 2);
//! # Ok::<(), semigraph_grammar::SyntaxError>(())
//! ```

mod actions;
pub mod ast;

mod classify;
mod clauses;
mod decimal;
mod diagnose;
mod error;
mod header;
mod keyword;
mod lexer;
mod literal;
mod nesting;
mod paths;
mod phrase;
mod predicates;
mod scan;
#[cfg(test)]
mod tests;

lalrpop_util::lalrpop_mod!(
    #[allow(unused_imports, clippy::all, clippy::undocumented_unsafe_blocks)]
    cypher
);

pub use error::{InvalidInput, SyntaxError};
pub use header::{Header, ValueBuilder, Version, parse_header};
pub use literal::{LiteralKind, LiteralToken, literals};
pub use nesting::MAX_NESTING;

/// Parses one statement, without a `CYPHER` header. Trailing semicolons are allowed.
pub fn parse(text: &str) -> Result<ast::Statement, SyntaxError> {
    if u32::try_from(text.len()).is_err() {
        return Err(SyntaxError::TooLong);
    }
    let tokens = classify::tokens(text)?;
    let stream = tokens.iter().map(|&(token, span)| Ok((span.start, token, span.end)));
    cypher::StatementParser::new()
        .parse(text, &tokens, stream)
        .map_err(|error| diagnose::syntax_error(text, error))
}
