//! Turns the generated parser's failure into a message that says what was expected.

use lalrpop_util::ParseError;

use crate::ast::Span;
use crate::error::{InvalidInput, SyntaxError};
use crate::lexer::Token;
use crate::scan;

pub(crate) type Failure = ParseError<u32, Token, SyntaxError>;

/// Terminals that a message sums up in a phrase: one that is expected only when the whole
/// class is, the phrase, and the members.
const CLASSES: [(&str, &str, &str); 3] = [
    (
        "float",
        "an expression",
        "name function iterate allReduce parameter integer float string sign ( node [ comprehension { + - \
         NULL TRUE FALSE NOT CASE EXISTS COUNT COLLECT ALL ANY NONE SINGLE REDUCE \
         shortestPath allShortestPaths",
    ),
    (
        "XOR",
        "an operator",
        ". [ { : & label_bar dash left_head + || - * / % ^ = <> < <= > >= =~ \
         AND OR XOR IN IS STARTS ENDS CONTAINS type_test normal_form_test lacks_labels",
    ),
    (
        "UNWIND",
        "a clause",
        "MATCH OPTIONAL UNWIND WITH RETURN CREATE MERGE SET REMOVE DELETE DETACH FOREACH CALL LOAD \
         INSERT NODETACH LET FILTER FINISH clause_for clause_order clause_skip clause_limit",
    ),
];

/// How the terminals for the words before a pattern begin.
const PATH_WORD: &str = "path ";

/// Terminals that would make most messages longer, and few clearer.
const SELDOM_MEANT: [&str; 7] =
    ["hint", "SEARCH", "NEXT", "all_labels", "any_label", "admin_command", "show_some"];

/// A word that shares this many first letters with an expected keyword is taken for a typo of it.
const TYPO_PREFIX: usize = 3;

pub(crate) fn syntax_error(text: &str, failure: Failure) -> SyntaxError {
    match failure {
        ParseError::User { error } => error,
        ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
            misplaced(text, token, Span::new(start, end), &expected)
        }
        ParseError::ExtraToken { token: (start, token, end) } => {
            misplaced(text, token, Span::new(start, end), &[])
        }
        ParseError::UnrecognizedEof { location, expected } => {
            SyntaxError::unexpected(text, Span::new(location, location), describe(&expected, ""))
        }
        ParseError::InvalidToken { location } => {
            SyntaxError::unexpected(text, Span::new(location, location), "a token")
        }
    }
}

fn misplaced(text: &str, token: Token, span: Span, expected: &[String]) -> SyntaxError {
    let found = span.text(text);
    match token {
        Token::Unclosed => {
            let closer = if found.starts_with('/') { "*/" } else { &found[..1] };
            SyntaxError::unexpected(text, span, format!("a closing {closer}"))
        }
        Token::BadBound => {
            let expected = "'*' and then bounds that are whole and not negative, as in *1..3";
            SyntaxError::InvalidRelationshipPattern(InvalidInput::new(text, span, expected))
        }
        _ if found.starts_with(|first: char| !first.is_ascii() && !scan::is_name_start(first)) => {
            let expected = describe(expected, found);
            SyntaxError::InvalidUnicodeCharacter(InvalidInput::new(text, span, expected))
        }
        _ => SyntaxError::unexpected(text, span, describe(expected, found)),
    }
}

/// Lists the `expected` terminals, which come in quotes, for a reader who wrote `found`.
fn describe(expected: &[String], found: &str) -> String {
    let mut terminals: Vec<&str> = expected.iter().map(|name| name.trim_matches('"')).collect();
    // Where a node may come, the words that may stand before it are seldom what was meant.
    if terminals.contains(&"node") {
        terminals.retain(|terminal| !terminal.starts_with(PATH_WORD));
    }
    terminals.retain(|terminal| !SELDOM_MEANT.contains(terminal));
    terminals.iter_mut().for_each(|terminal| *terminal = terminal.trim_start_matches(PATH_WORD));
    if let Some(keyword) = intended_keyword(&terminals, found) {
        return keyword.to_owned();
    }
    let mut phrases = Vec::new();
    for (witness, phrase, members) in CLASSES {
        if terminals.contains(&witness) {
            terminals.retain(|terminal| !members.split(' ').any(|member| member == *terminal));
            phrases.push(phrase.to_owned());
        }
    }
    for phrase in terminals.into_iter().map(phrase) {
        if !phrases.contains(&phrase) {
            phrases.push(phrase);
        }
    }
    match phrases.split_last() {
        None => "the end of the query".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}

fn intended_keyword<'a>(terminals: &[&'a str], found: &str) -> Option<&'a str> {
    let shared_prefix = |keyword: &&str| {
        let pairs = keyword.bytes().zip(found.bytes());
        pairs.take_while(|(expected, found)| *expected == found.to_ascii_uppercase()).count()
    };
    terminals
        .iter()
        .copied()
        .max_by_key(shared_prefix)
        .filter(|best| shared_prefix(best) >= TYPO_PREFIX)
}

fn phrase(terminal: &str) -> String {
    match terminal {
        "name" => "a name",
        "parameter" | "bound_parameter" => "a parameter",
        "integer" => "an integer",
        "string" => "a string",
        "type_test" => "'IS ::'",
        "node" => "'('",
        "label_bar" => "'|'",
        "dash" => "'-'",
        "left_head" => "'<'",
        "right_head" => "'>'",
        keyword if keyword.starts_with(char::is_alphabetic) => keyword,
        symbol => return format!("'{symbol}'"),
    }
    .to_owned()
}
