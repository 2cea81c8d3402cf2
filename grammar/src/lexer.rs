//! Text to tokens. The lexer never fails: what is no token becomes one that the parser refuses.
//!
//! Tokens carry no value. The parser decodes a token from its span, and only where it is valid,
//! so `{1a: 0}` is a misplaced number and not a malformed one.

use logos::{Lexer, Logos};

use crate::ast::Span;
use crate::keyword::Keyword;
use crate::scan;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Logos)]
#[logos(skip r"[ \t\r\n\x0B\x0C\x1C-\x1F]+")]
pub(crate) enum Token {
    /// A word or a name in backticks.
    #[regex("[A-Za-z_`]", name)]
    Name,
    #[token("$", parameter)]
    Parameter,
    /// The `$` of `$(labels)`, or after `classify` the `$all` of `$all(labels)`.
    AllLabels,
    #[regex(r"\.?[0-9]", number)]
    Integer,
    Float,
    #[regex("['\"]", string)]
    String,

    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token(":")]
    Colon,
    #[token("::")]
    DoubleColon,
    #[token(";")]
    Semicolon,
    #[token("|")]
    Bar,
    #[token("||")]
    DoubleBar,
    #[token("&")]
    Ampersand,
    #[token("!")]
    Bang,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("^")]
    Caret,
    #[token("=")]
    Equal,
    #[token("<>")]
    #[token("!=")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessOrEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterOrEqual,
    #[token("=~")]
    Matches,
    #[token("+=")]
    PlusEqual,

    /// A comment or a space outside ASCII; dropped by [`lex`]. `classify` blanks what it drops.
    #[token("//", comment)]
    #[token("/*", comment)]
    Blank,
    /// A character that starts no token.
    #[regex(r"[^\x00-\x7F]", non_ascii)]
    Unknown,
    /// A string, comment or name in backticks that runs to the end of the text.
    Unclosed,

    // `classify` makes the tokens below out of those above.
    Keyword(Keyword),
    Word(crate::keyword::Word),
    /// The `$any` of `$any(labels)`.
    AnyLabel,
    /// `IS NOT` before labels. `IS` there becomes a colon.
    LacksLabels,
    /// This and the next four are whole phrases: see [`phrase`](crate::phrase).
    TypeTest,
    NormalFormTest,
    Hint,
    Show,
    /// A `SHOW` or a `TERMINATE` that expressions follow.
    ShowSome,
    AdminCommand,
    /// The first part of a name that is followed by arguments.
    Function,
    /// The `grb` of `grb.iterate(`.
    Iterate,
    /// The `allReduce` of a call.
    AllReduce,
    /// A word of a match mode, a selector or a path mode.
    PathWord(crate::keyword::PathWord),
    /// A parameter after the `*` or `..` of a relationship.
    BoundParameter,
    /// A minus that is part of the number after it.
    Sign,
    /// The `(` of a node pattern.
    OpenNode,
    /// The `[` of a list or pattern comprehension.
    OpenComprehension,
    /// The `|` between alternative labels or types.
    LabelBar,
    /// The parts of an arrow. Their typographic variants come straight from the lexer.
    Dash,
    LeftHead,
    RightHead,
    /// Something that cannot be among the bounds of a relationship.
    BadBound,
    /// What lookahead sees past the last token.
    EndOfInput,
}

/// The tokens of `text`, which must be shorter than 4 GiB for the spans to be right.
pub(crate) fn lex(text: &str) -> impl Iterator<Item = (Token, Span)> {
    Token::lexer(text).spanned().filter_map(|(token, range)| {
        let token = token.unwrap_or(Token::Unknown);
        (token != Token::Blank).then(|| (token, Span::new(range.start as u32, range.end as u32)))
    })
}

/// The text from the start of the token being matched.
fn from_start<'a>(lexer: &Lexer<'a, Token>) -> &'a str {
    &lexer.source()[lexer.span().start..]
}

/// Makes the token `length` bytes long in all, or unclosed if it has no end.
fn extend(lexer: &mut Lexer<Token>, length: Option<usize>, token: Token) -> Token {
    let matched = lexer.span().len();
    lexer.bump(length.map_or(lexer.remainder().len(), |length| length - matched));
    if length.is_some() { token } else { Token::Unclosed }
}

fn name(lexer: &mut Lexer<Token>) -> Token {
    extend(lexer, scan::name(from_start(lexer)), Token::Name)
}

fn parameter(lexer: &mut Lexer<Token>) -> Token {
    let name = lexer.remainder().trim_ascii_start();
    if name.starts_with('(') {
        return Token::AllLabels;
    }
    let Some(length) = scan::name(name) else { return Token::Unknown };
    lexer.bump(lexer.remainder().len() - name.len() + length);
    Token::Parameter
}

fn number(lexer: &mut Lexer<Token>) -> Token {
    let (length, is_float) = scan::number(from_start(lexer));
    extend(lexer, Some(length), if is_float { Token::Float } else { Token::Integer })
}

fn string(lexer: &mut Lexer<Token>) -> Token {
    extend(lexer, scan::string(from_start(lexer)), Token::String)
}

fn comment(lexer: &mut Lexer<Token>) -> Token {
    extend(lexer, scan::comment(from_start(lexer)), Token::Blank)
}

fn non_ascii(lexer: &mut Lexer<Token>) -> Token {
    match lexer.slice().chars().next().unwrap_or_default() {
        '\u{ad}' | '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{fe58}' | '\u{fe63}' | '\u{ff0d}' => {
            Token::Dash
        }
        '\u{27e8}' | '\u{3008}' | '\u{fe64}' | '\u{ff1c}' => Token::LeftHead,
        '\u{27e9}' | '\u{3009}' | '\u{fe65}' | '\u{ff1e}' => Token::RightHead,
        character if scan::is_name_start(character) => name(lexer),
        character if scan::is_space(character) => Token::Blank,
        _ => Token::Unknown,
    }
}
