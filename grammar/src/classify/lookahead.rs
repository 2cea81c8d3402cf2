//! Questions about the tokens ahead, which have not been classified yet.
//!
//! Brackets are paired beforehand, so looking past a group of any size is one step, and
//! classification stays linear. Words ahead are `Keyword` whenever they spell one.

use crate::MAX_NESTING;
use crate::ast::Span;
use crate::error::SyntaxError;
use crate::keyword::{Keyword, PathWord, Word};
use crate::lexer::{Token, lex};
use crate::phrase::Cursor;

/// What lies directly inside a pair of brackets. Positions count tokens.
#[derive(Clone, Copy, Default)]
pub(super) struct Group {
    /// The position after the closing bracket; past the end if there is none.
    after: u32,
    /// The position of the last `|`, or 0.
    pub(super) last_bar: u32,
    /// Other than those between a `WHEN` and its `THEN`.
    has_comma: bool,
    in_when: bool,
}

pub(super) struct Tokens<'a> {
    text: &'a str,
    pub(super) list: Vec<(Token, Span)>,
    /// Parallel to `list`, and meaningful at opening brackets.
    pub(super) groups: Vec<Group>,
}

impl<'a> Tokens<'a> {
    /// Lexes one statement and pairs its brackets. A mismatched pair is left to the parser.
    pub(super) fn new(text: &'a str) -> Result<Self, SyntaxError> {
        let mut tokens = Self { text, list: Vec::new(), groups: Vec::new() };
        let mut open: Vec<usize> = Vec::new();
        let mut ended = false;
        for (mut token, span) in lex(text) {
            if token == Token::Semicolon && open.is_empty() {
                ended = true;
                continue;
            }
            if ended {
                return Err(SyntaxError::MultipleStatements);
            }
            let at = tokens.list.len();
            match (token, open.last().copied()) {
                (Token::Name, opener) => {
                    token = Keyword::from_word(span.text(text)).map_or(token, Token::Keyword);
                    if let Some(opener) = opener {
                        tokens.note_when(opener, at, token);
                    }
                }
                (Token::OpenParen | Token::OpenBracket | Token::OpenBrace, _) => {
                    if open.len() == MAX_NESTING {
                        return Err(SyntaxError::TooDeep);
                    }
                    open.push(at);
                }
                (Token::CloseParen | Token::CloseBracket | Token::CloseBrace, Some(opener)) => {
                    tokens.groups[opener].after = at as u32 + 1;
                    open.pop();
                }
                (Token::Comma, Some(opener)) => {
                    let group = &mut tokens.groups[opener];
                    group.has_comma |= !group.in_when;
                }
                (Token::Bar, Some(opener)) => tokens.groups[opener].last_bar = at as u32,
                _ => {}
            }
            tokens.list.push((token, span));
            tokens.groups.push(Group::default());
        }
        for opener in open {
            tokens.groups[opener].after = tokens.list.len() as u32;
        }
        if tokens.list.is_empty() { Err(SyntaxError::EmptyQuery) } else { Ok(tokens) }
    }

    fn note_when(&mut self, opener: usize, at: usize, word: Token) {
        if let Token::Keyword(word @ (Keyword::When | Keyword::Then)) = word
            && self.get(at - 1) != Token::Dot
        {
            self.groups[opener].in_when = word == Keyword::When;
        }
    }

    pub(super) fn cursor(&self, at: usize) -> Cursor<'_> {
        self.cursor_before(at, self.list.len())
    }

    /// One that sees nothing from `end` on.
    pub(super) fn cursor_before(&self, at: usize, end: usize) -> Cursor<'_> {
        Cursor::new(self.text, &self.list[..end], at)
    }

    pub(super) fn get(&self, at: usize) -> Token {
        self.list.get(at).map_or(Token::EndOfInput, |&(token, _)| token)
    }

    /// The token `steps` before `at`, which has been classified.
    pub(super) fn before(&self, at: usize, steps: usize) -> Option<Token> {
        Some(self.get(at.checked_sub(steps)?))
    }

    fn after_group(&self, opener: usize) -> usize {
        self.groups[opener].after as usize
    }

    fn is_word(&self, at: usize) -> bool {
        matches!(self.get(at), Token::Name | Token::Keyword(_))
    }

    fn could_be_variable(&self, at: usize) -> bool {
        match self.get(at) {
            Token::Keyword(keyword) => !keyword.is_constant(),
            token => token == Token::Name,
        }
    }

    pub(super) fn spells(&self, at: usize, word: &str) -> bool {
        self.list.get(at).is_some_and(|(_, span)| span.text(self.text).eq_ignore_ascii_case(word))
    }

    /// What the word would mean where no name can stand.
    pub(super) fn word(&self, at: usize) -> Option<Word> {
        Word::from_word(self.list.get(at)?.1.text(self.text))
    }

    pub(super) fn starts_labels(&self, at: usize) -> bool {
        use Token::{Bang, OpenParen, Percent};
        self.is_word(at)
            || matches!(self.get(at), Bang | Percent | OpenParen)
            || self.dynamic_label(at).is_some()
    }

    /// The token for the `$`, `$all` or `$any` that gives labels by an expression.
    pub(super) fn dynamic_label(&self, at: usize) -> Option<Token> {
        match (self.get(at), self.get(at + 1)) {
            (Token::AllLabels, _) => Some(Token::AllLabels),
            (Token::Parameter, Token::OpenParen) if self.spells(at, "$all") => {
                Some(Token::AllLabels)
            }
            (Token::Parameter, Token::OpenParen) if self.spells(at, "$any") => {
                Some(Token::AnyLabel)
            }
            _ => None,
        }
    }

    /// Whether `[CONCURRENT] TRANSACTIONS` starts here.
    pub(super) fn starts_batching(&self, at: usize) -> bool {
        matches!(self.word(at), Some(Word::Concurrent | Word::Transactions))
    }

    /// Whether what follows the word at `at` can only be an operand, so that the word is none.
    pub(super) fn only_operand_follows(&self, at: usize) -> bool {
        match self.get(at + 1) {
            Token::Keyword(word) if word.starts_expression() => true,
            Token::Keyword(_) => matches!(self.get(at + 2), Token::Dot | Token::CloseParen),
            Token::Name if self.word(at + 1).is_some() => !self.is_word(at + 2),
            token => is_plain_operand(token),
        }
    }

    /// Whether the first keyword of a statement starts an index or constraint command.
    pub(super) fn starts_schema_command(&self, at: usize) -> bool {
        match self.get(at) {
            Token::Keyword(Keyword::Drop) => true,
            Token::Keyword(Keyword::Create) => self.is_word(at + 1) && !self.starts_path(at + 1),
            _ => false,
        }
    }

    /// Whether a pattern rather than a clause starts here.
    pub(super) fn starts_path(&self, at: usize) -> bool {
        match self.get(at) {
            Token::OpenParen => true,
            Token::Keyword(keyword) if keyword.is_shortest_path() => true,
            _ => self.get(at + 1) == Token::Equal,
        }
    }

    /// What the word means before a pattern, unless it names a path.
    pub(super) fn path_word(&self, at: usize) -> Option<PathWord> {
        if !self.is_word(at) || self.get(at + 1) == Token::Equal {
            return None;
        }
        PathWord::from_word(self.list[at].1.text(self.text))
    }

    /// Whether the `(` at `at`, in a pattern, holds a path rather than a node.
    pub(super) fn holds_path(&self, at: usize) -> bool {
        self.get(at + 1) == Token::OpenParen
            || (self.is_word(at + 1)
                && self.get(at + 2) == Token::Equal
                && self.get(at + 3) == Token::OpenParen)
    }

    /// The token for the word at `at` if it starts a dotted name that has arguments.
    pub(super) fn call(&self, at: usize) -> Option<Token> {
        let mut last = at;
        while self.get(last + 1) == Token::Dot && self.is_word(last + 2) {
            last += 2;
        }
        (self.get(last + 1) == Token::OpenParen).then(|| {
            if last == at + 2 && self.spells(at, "grb") && self.spells(last, "iterate") {
                Token::Iterate
            } else if last == at && self.spells(at, "allReduce") {
                Token::AllReduce
            } else {
                Token::Function
            }
        })
    }

    /// Whether a `{` after `count`, `collect` or `exists` opens a subquery, not a map projection.
    pub(super) fn opens_subquery(&self, at: usize) -> bool {
        self.get(at) == Token::OpenBrace
            && !matches!(self.get(at + 1), Token::Dot | Token::CloseBrace)
            && !matches!(self.get(at + 2), Token::Colon | Token::Comma | Token::CloseBrace if self.is_word(at + 1))
    }

    /// Whether an operand follows the `NOT`, `CASE`, `WHEN` or `DISTINCT` at `at`.
    /// If none does, that word is itself the operand: a variable.
    pub(super) fn operand_follows(&self, at: usize) -> bool {
        let is_case = self.get(at) == Token::Keyword(Keyword::Case);
        match self.get(at + 1) {
            Token::OpenBrace => self.get(at + 2) != Token::Dot,
            Token::OpenParen | Token::OpenBracket | Token::Minus | Token::Plus => true,
            Token::Keyword(Keyword::When) if is_case => true,
            Token::Keyword(word) if word.starts_expression() => true,
            Token::Keyword(word) => reads_as_operand(word, self.get(at + 2), is_case),
            token => is_plain_operand(token),
        }
    }

    /// Whether this is the `*` of `DISTINCT *`, and not that of `distinct * 2`.
    pub(super) fn is_projection_star(&self, at: usize) -> bool {
        self.get(at) == Token::Star && !is_plain_operand(self.get(at + 1))
    }

    /// Whether this is a `*` that no operand follows.
    pub(super) fn is_last_star(&self, at: usize) -> bool {
        self.get(at) == Token::Star
            && matches!(self.get(at + 1), Token::Comma | Token::CloseBrace | Token::EndOfInput)
    }

    /// Whether the `WHERE` that comes first in a node or relationship starts a filter.
    pub(super) fn starts_element_filter(&self, at: usize) -> bool {
        use Token::{CloseBracket, CloseParen, Colon, OpenBrace, Star};
        self.get(at) == Token::Keyword(Keyword::Where)
            && !matches!(
                self.get(at + 1),
                CloseParen
                    | CloseBracket
                    | Colon
                    | OpenBrace
                    | Star
                    | Token::Keyword(Keyword::Where)
            )
    }

    /// Whether the `[` at `at`, where an operand is due, opens a comprehension and not a list.
    pub(super) fn opens_comprehension(&self, at: usize) -> bool {
        let group = self.groups[at];
        if group.has_comma {
            return false;
        }
        let start = match (self.could_be_variable(at + 1), self.get(at + 2)) {
            (true, Token::Keyword(Keyword::In)) => return true,
            (true, Token::Equal) => at + 3,
            _ => at + 1,
        };
        self.pattern_end(start)
            .is_some_and(|end| matches!(self.get(end), Token::Bar | Token::Keyword(Keyword::Where)))
    }

    /// Whether a `|` that follows a label, and is not the last of its comprehension, joins labels.
    pub(super) fn continues_labels(&self, at: usize) -> bool {
        use Token::{Ampersand, Bang, Bar, Colon, Comma, Equal, NotEqual, OpenParen, Percent};
        match (self.get(at + 1), self.get(at + 2)) {
            (Bang | Percent | Colon | OpenParen, _) => true,
            _ if self.dynamic_label(at + 1).is_some() => true,
            (Token::Keyword(Keyword::Case), Token::Keyword(Keyword::When)) => false,
            (_, Token::Keyword(next)) => next.is_infix() || next == Keyword::End,
            (_, next) => matches!(next, Bar | Ampersand | Comma | Equal | NotEqual),
        }
    }

    /// The position after a pattern of one or more hops that starts at `at` in an expression.
    ///
    /// What can be read both ways, such as `(a)--(b)`, is a pattern, as openCypher has it.
    pub(super) fn pattern_end(&self, at: usize) -> Option<usize> {
        let hop_end = |&from: &usize| self.node_end(self.arrow_end(from)?);
        std::iter::successors(hop_end(&self.node_end(at)?), hop_end).last()
    }

    fn node_end(&self, at: usize) -> Option<usize> {
        (self.get(at) == Token::OpenParen && self.holds_element(at)).then(|| self.after_group(at))
    }

    fn arrow_end(&self, start: usize) -> Option<usize> {
        let skip = |at: usize, plain, typographic| {
            (self.get(at) == plain || self.get(at) == typographic).then_some(at + 1)
        };
        let mut at = skip(start, Token::Less, Token::LeftHead).unwrap_or(start);
        at = skip(at, Token::Minus, Token::Dash)?;
        if self.get(at) == Token::OpenBracket {
            at = self.holds_element(at).then(|| self.after_group(at))?;
        }
        at = skip(at, Token::Minus, Token::Dash)?;
        Some(skip(at, Token::Greater, Token::RightHead).unwrap_or(at))
    }

    /// Whether the group at `opener` starts as the inside of a node or relationship does.
    fn holds_element(&self, opener: usize) -> bool {
        let first = opener + 1;
        if self.get(first) == Token::Keyword(Keyword::Is) && self.is_word(first + 1) {
            return true;
        }
        let has_variable = self.could_be_variable(first) && !self.starts_element_filter(first);
        let at = first + usize::from(has_variable);
        let is_last = |at| {
            use Token::{CloseBracket, CloseParen};
            matches!(self.get(at), CloseParen | CloseBracket | Token::Keyword(Keyword::Where))
        };
        match self.get(at) {
            Token::Colon | Token::Keyword(Keyword::Is) => true,
            Token::Star => self.get(opener) == Token::OpenBracket,
            Token::OpenBrace => is_last(self.after_group(at)),
            // `($a)--($b)` is arithmetic.
            Token::Parameter => has_variable,
            _ => is_last(at),
        }
    }
}

pub(super) fn is_plain_operand(token: Token) -> bool {
    matches!(token, Token::Name | Token::Integer | Token::Float | Token::String | Token::Parameter)
}

/// Decides between `NOT order AND ..` and `not ORDER BY ..`, from the token after `word`.
fn reads_as_operand(word: Keyword, next: Token, after_case: bool) -> bool {
    use Keyword::{As, By, Create, Ends, In, Is, Match, Merge, Order, Starts, When, Where, With};
    match next {
        Token::OpenParen if matches!(word, Match | Create | Merge | Where) => false,
        Token::OpenParen | Token::OpenBracket | Token::OpenBrace | Token::Minus | Token::Plus => {
            !word.is_infix()
        }
        Token::Keyword(By) => word != Order,
        Token::Keyword(With) if matches!(word, Starts | Ends) => false,
        // These keywords never follow an operand.
        Token::Keyword(next) if next.starts_expression() || next == Keyword::Distinct => false,
        Token::Keyword(next) if word == As => next == As,
        Token::Keyword(next) if after_case => matches!(next, When | Is | In),
        // The subject of a `CASE` is never the last thing in its list.
        Token::EndOfInput
        | Token::Comma
        | Token::CloseParen
        | Token::CloseBracket
        | Token::CloseBrace => !after_case,
        token => !is_plain_operand(token),
    }
}
