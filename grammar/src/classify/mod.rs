//! Gives each token its meaning in context, so that the grammar is small and LALR(1).
//!
//! Cypher never has two operands side by side. So a word after an operand is a keyword, and a word
//! where an operand is due is a name, unless it is one of the few keywords that start an
//! expression. That one rule lets `MATCH (order) RETURN order ORDER BY order.limit LIMIT 1` parse.
//!
//! The same left-to-right pass tells patterns from arithmetic (`(a)--(b)`, `(1)--(2)`),
//! comprehensions from lists, and the `|` of a label expression from that of a comprehension.
//! It refuses only a malformed [`phrase`](crate::phrase): on other bad input any labelling will do.

mod clauses;
mod lookahead;
mod phrases;

use crate::ast::Span;
use crate::error::SyntaxError;
use crate::keyword::{Keyword, Word};
use crate::lexer::Token;
use lookahead::Tokens;
use phrases::Phrase;

/// The classified tokens of the one statement in `text`.
pub(crate) fn tokens(text: &str) -> Result<Vec<(Token, Span)>, SyntaxError> {
    let mut classifier = Classifier {
        tokens: Tokens::new(text)?,
        due: Due::Query,
        frame: Frame::new(Inside::Plain),
        outer: Vec::new(),
        has_shown: false,
    };
    classifier.run()?;
    Ok(classifier.tokens.list)
}

/// What may come next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Due {
    /// A keyword or an operator: an operand has just ended, or a clause is about to start.
    Keyword,
    /// As `Keyword`, but a `|` may continue the label expression that has just ended.
    AfterLabel,
    /// As `Keyword`, but an `IN` may start `IN TRANSACTIONS`.
    AfterCall,
    /// As `Keyword`, but a `{` groups a query.
    Query,
    Operand,
    /// An alias, a key or a new variable, whatever it spells.
    Name,
    /// The variable of a node or relationship, or its `WHERE`.
    Element,
    Label,
    /// The `{` of a subquery.
    Subquery,
}

/// What the innermost brackets hold, as far as it changes the meaning of a token.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Inside {
    Plain,
    Map,
    /// The brackets of a relationship, up to any `WHERE`.
    Relationship,
    /// Parentheses in a label expression.
    Labels,
    /// The parentheses of `$(labels)`.
    DynamicLabels,
    /// The braces of a `CALL`.
    Call,
    /// The parentheses of a `SEARCH`.
    Search,
    /// The variables of `CALL (a, b) {`.
    Imports,
    /// A comprehension, `reduce` or `grb.iterate`, up to its `|`.
    ComprehensionHead,
    /// A `FOREACH`, up to its `|`.
    ForeachHead,
    /// The top level of an index or constraint command.
    Schema,
    /// Brackets in such a command, where every word is a name.
    SchemaNames,
}

/// How far a projection has come with its `ORDER BY`, `SKIP` and `LIMIT`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Paging {
    Open,
    Ordered,
    Skipped,
    /// It can take no more, or there is no projection.
    Closed,
}

struct Frame {
    inside: Inside,
    /// Tokens directly in this frame are part of a pattern up to this position.
    pattern_end: usize,
    last_bar: usize,
    paging: Paging,
    /// Each `CASE` directly in this frame that has not had its `END`.
    open_cases: usize,
}

impl Frame {
    fn new(inside: Inside) -> Self {
        Self { inside, pattern_end: 0, last_bar: 0, paging: Paging::Closed, open_cases: 0 }
    }
}

/// The end of a pattern that lasts until the next keyword or closing bracket.
const OPEN_ENDED: usize = usize::MAX;

struct Classifier<'a> {
    tokens: Tokens<'a>,
    due: Due,
    frame: Frame,
    outer: Vec<Frame>,
    /// Whether the statement starts with a `SHOW`, so that another may follow.
    has_shown: bool,
}

impl Classifier<'_> {
    fn run(&mut self) -> Result<(), SyntaxError> {
        let has_prefix =
            matches!(self.tokens.get(0), Token::Keyword(Keyword::Explain | Keyword::Profile));
        let start = usize::from(has_prefix);
        if self.tokens.starts_schema_command(start) {
            self.frame.inside = Inside::Schema;
        }
        let mut at = 0;
        while at < self.tokens.list.len() {
            let phrase = if at == start { self.opening_phrase(at)? } else { self.phrase(at)? };
            let Phrase { token, end, due } = phrase.unwrap_or_else(|| {
                let (token, due) = self.classify(at);
                Phrase { token, end: at + 1, due }
            });
            let span = Span::new(self.tokens.list[at].1.start, self.tokens.list[end - 1].1.end);
            self.tokens.list[at] = (token, span);
            self.tokens.list[at + 1..end].iter_mut().for_each(|part| part.0 = Token::Blank);
            self.due = due;
            at = end;
        }
        self.tokens.list.retain(|&(token, _)| token != Token::Blank);
        Ok(())
    }

    /// The meaning of the token at `at`, and what is due after it.
    fn classify(&mut self, at: usize) -> (Token, Due) {
        let token = self.tokens.get(at);
        let in_pattern = at < self.frame.pattern_end;
        if self.frame.pattern_end == OPEN_ENDED
            && let Some(word) = self.tokens.path_word(at)
        {
            return (Token::PathWord(word), Due::Operand);
        }
        if self.due == Due::Label
            && let Some(token) = self.tokens.dynamic_label(at)
        {
            return (token, Due::Label);
        }
        match token {
            Token::Name | Token::Keyword(_) => self.word(at, token),
            Token::OpenParen => self.open_paren(at),
            Token::OpenBracket => self.open_bracket(at),
            Token::OpenBrace => self.open_brace(at),
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => (token, self.close()),
            Token::Minus if in_pattern => (Token::Dash, Due::Keyword),
            Token::Less if in_pattern => (Token::LeftHead, Due::Keyword),
            Token::Greater if in_pattern => (Token::RightHead, Due::Keyword),
            // A quantifier may be the end of its pattern.
            Token::Plus | Token::Star if in_pattern => (token, Due::Keyword),
            Token::Parameter
                if self.frame.inside == Inside::Relationship
                    && matches!(self.tokens.before(at, 1), Some(Token::Star | Token::DotDot)) =>
            {
                (Token::BoundParameter, Due::Keyword)
            }
            Token::Minus | Token::Integer | Token::Float | Token::DotDot
                if self.frame.inside == Inside::Relationship =>
            {
                (self.bound(at, token), Due::Keyword)
            }
            Token::Minus
                if self.due == Due::Operand
                    && matches!(self.tokens.get(at + 1), Token::Integer | Token::Float) =>
            {
                (Token::Sign, Due::Operand)
            }
            Token::Integer | Token::Float | Token::String | Token::Parameter => {
                (token, Due::Keyword)
            }
            Token::Star if self.is_multiplication() => (token, Due::Operand),
            Token::Star => (token, Due::Keyword),
            Token::Percent if self.due == Due::Label => (token, Due::AfterLabel),
            Token::Dot => (token, Due::Name),
            Token::Comma if self.frame.inside == Inside::Map && self.frame.open_cases == 0 => {
                (token, Due::Name)
            }
            Token::Colon if self.follows_map_key(at) => (token, Due::Operand),
            Token::Colon | Token::Ampersand | Token::Bang => (token, Due::Label),
            Token::Bar => self.bar(at),
            _ => (token, Due::Operand),
        }
    }

    fn word(&mut self, at: usize, word: Token) -> (Token, Due) {
        let token = match (self.due, self.frame.inside) {
            (Due::Label, _) => return (Token::Name, Due::AfterLabel),
            (Due::Name, _) | (_, Inside::SchemaNames) => Token::Name,
            (_, Inside::Schema) => self.schema_word(at, word),
            (Due::Element, _) if !self.tokens.starts_element_filter(at) => Token::Name,
            (Due::Operand, _) if self.starts_case_test(at) => word,
            (Due::Operand, _) => self.operand_word(at, word),
            _ if word == Token::Name => self.tokens.word(at).map_or(word, Token::Word),
            _ => word,
        };
        match token {
            Token::Keyword(keyword) => self.keyword(at, keyword),
            Token::Word(Word::Both | Word::Leading | Word::Trailing) | Token::Blank => {
                (token, Due::Operand)
            }
            Token::Word(word) => self.clause_word(at, word),
            _ => (token, Due::Keyword),
        }
    }

    fn operand_word(&self, at: usize, word: Token) -> Token {
        let tokens = &self.tokens;
        // `ALL` is the opposite of `DISTINCT`, which leaving it out says too.
        if word == Token::Keyword(Keyword::All)
            && self.may_be_distinct(at)
            && (tokens.only_operand_follows(at) || tokens.is_last_star(at + 1))
        {
            return Token::Blank;
        }
        if let Some(token) = self.trim_word(at) {
            return token;
        }
        if let Token::Keyword(keyword) = word {
            let next = tokens.get(at + 1);
            let is_keyword = match keyword {
                _ if keyword.is_shortest_path() => next == Token::OpenParen,
                _ if at < self.frame.pattern_end => false,
                _ if keyword.declares_variable() => next == Token::OpenParen,
                _ if keyword.is_subquery_expression() => tokens.opens_subquery(at + 1),
                Keyword::Not | Keyword::Case => tokens.operand_follows(at),
                Keyword::When => self.follows(at, Keyword::Case) && tokens.operand_follows(at),
                Keyword::Distinct if self.may_be_distinct(at) => {
                    tokens.is_projection_star(at + 1) || tokens.operand_follows(at)
                }
                _ => keyword.is_constant(),
            };
            if is_keyword {
                return word;
            }
        }
        tokens.call(at).unwrap_or(Token::Name)
    }

    /// The side or the `FROM` in `trim(LEADING FROM s)` or `trim(FROM s)`.
    fn trim_word(&self, at: usize) -> Option<Token> {
        let (tokens, from) = (&self.tokens, Token::Keyword(Keyword::From));
        if let Some(Token::Word(Word::Both | Word::Leading | Word::Trailing)) = tokens.before(at, 1)
        {
            return (tokens.get(at) == from).then_some(from);
        }
        if tokens.before(at, 2) != Some(Token::Function) || !tokens.spells(at - 2, "trim") {
            return None;
        }
        let is_followed = tokens.get(at + 1) == from || tokens.only_operand_follows(at);
        match tokens.word(at) {
            Some(side @ (Word::Both | Word::Leading | Word::Trailing)) if is_followed => {
                Some(Token::Word(side))
            }
            _ => (tokens.get(at) == from && is_followed).then_some(from),
        }
    }

    fn may_be_distinct(&self, at: usize) -> bool {
        let starts_arguments = self.tokens.before(at, 1) == Some(Token::OpenParen)
            && matches!(self.tokens.before(at, 2), Some(Token::Function | Token::Name));
        starts_arguments || self.follows(at, Keyword::Return) || self.follows(at, Keyword::With)
    }

    fn schema_word(&self, at: usize, word: Token) -> Token {
        if self.names_schema_object(at) || self.tokens.get(at + 1) == Token::Dot {
            Token::Name
        } else if self.tokens.word(at) == Some(Word::Lookup) {
            Token::Word(Word::Lookup)
        } else {
            word
        }
    }

    fn names_schema_object(&self, at: usize) -> bool {
        use Keyword::{Constraint, For, If, Index, On};
        (self.follows(at, Index) || self.follows(at, Constraint))
            && !matches!(self.tokens.get(at), Token::Keyword(For | On | If))
    }

    fn open_paren(&mut self, at: usize) -> (Token, Due) {
        if matches!(self.tokens.before(at, 1), Some(Token::AllLabels | Token::AnyLabel)) {
            self.enter(at, Inside::DynamicLabels);
            return (Token::OpenParen, Due::Operand);
        }
        if self.tokens.before(at, 3) == Some(Token::Word(Word::Search)) {
            self.enter(at, Inside::Search);
            return (Token::OpenParen, Due::Keyword);
        }
        if self.due == Due::Operand
            && at >= self.frame.pattern_end
            && self.frame.inside != Inside::Schema
            && let Some(end) = self.tokens.pattern_end(at)
        {
            self.frame.pattern_end = end;
        }
        let in_pattern = at < self.frame.pattern_end;
        let keyword = match self.tokens.before(at, 1) {
            Some(Token::Keyword(keyword)) => Some(keyword),
            _ => None,
        };
        let wraps_pattern = keyword.is_some_and(Keyword::is_shortest_path)
            || in_pattern && self.tokens.holds_path(at);
        if wraps_pattern {
            return (Token::OpenParen, self.enter_pattern(at));
        }
        if in_pattern {
            self.enter(at, Inside::Plain);
            return (Token::OpenNode, Due::Element);
        }
        let (inside, due) = match keyword {
            _ if self.frame.inside == Inside::Schema => (Inside::SchemaNames, Due::Name),
            _ if self.due == Due::Label => (Inside::Labels, Due::Label),
            Some(Keyword::Call) => (Inside::Imports, Due::Name),
            Some(Keyword::Foreach) => (Inside::ForeachHead, Due::Name),
            Some(Keyword::Reduce) => (Inside::ComprehensionHead, Due::Name),
            Some(keyword) if keyword.declares_variable() => (Inside::Plain, Due::Name),
            _ if self.tokens.before(at, 3) == Some(Token::Iterate)
                || self.tokens.before(at, 1) == Some(Token::AllReduce) =>
            {
                (Inside::ComprehensionHead, Due::Name)
            }
            _ => (Inside::Plain, Due::Operand),
        };
        self.enter(at, inside);
        (Token::OpenParen, due)
    }

    fn open_bracket(&mut self, at: usize) -> (Token, Due) {
        let (token, inside, due) = if at < self.frame.pattern_end {
            (Token::OpenBracket, Inside::Relationship, Due::Element)
        } else if self.frame.inside == Inside::Schema {
            (Token::OpenBracket, Inside::SchemaNames, Due::Name)
        } else if self.due == Due::Operand && self.tokens.opens_comprehension(at) {
            let has_variable = self.tokens.get(at + 1) != Token::OpenParen;
            let due = if has_variable { Due::Name } else { Due::Operand };
            (Token::OpenComprehension, Inside::ComprehensionHead, due)
        } else {
            (Token::OpenBracket, Inside::Plain, Due::Operand)
        };
        self.enter(at, inside);
        (token, due)
    }

    fn open_brace(&mut self, at: usize) -> (Token, Due) {
        let due = if self.due == Due::Query {
            self.enter(at, Inside::Plain);
            Due::Query
        } else if self.due != Due::Subquery {
            self.enter(at, Inside::Map);
            Due::Name
        } else if self.tokens.starts_path(at + 1) || self.tokens.path_word(at + 1).is_some() {
            self.enter_pattern(at)
        } else {
            let is_call = self.follows(at, Keyword::Call)
                || self.tokens.before(at, 1) == Some(Token::CloseParen);
            self.enter(at, if is_call { Inside::Call } else { Inside::Plain });
            Due::Query
        };
        (Token::OpenBrace, due)
    }

    fn enter(&mut self, opener: usize, inside: Inside) {
        let last_bar = self.tokens.groups[opener].last_bar as usize;
        let frame = Frame { last_bar, ..Frame::new(inside) };
        self.outer.push(std::mem::replace(&mut self.frame, frame));
    }

    fn enter_pattern(&mut self, opener: usize) -> Due {
        self.enter(opener, Inside::Plain);
        self.frame.pattern_end = OPEN_ENDED;
        Due::Operand
    }

    fn close(&mut self) -> Due {
        let closed = self.frame.inside;
        if let Some(outer) = self.outer.pop() {
            self.frame = outer;
        }
        match closed {
            Inside::Labels | Inside::DynamicLabels => Due::AfterLabel,
            Inside::Call => Due::AfterCall,
            Inside::Imports => Due::Subquery,
            _ => Due::Keyword,
        }
    }

    /// In `[x IN xs WHERE x:A|B | x.key]` the last bar ends the head, and the first joins labels.
    fn bar(&mut self, at: usize) -> (Token, Due) {
        let inside = self.frame.inside;
        let in_head = matches!(inside, Inside::ComprehensionHead | Inside::ForeachHead);
        let ends_head = in_head && (at == self.frame.last_bar || !self.tokens.continues_labels(at));
        if self.due == Due::AfterLabel && !ends_head {
            return (Token::LabelBar, Due::Label);
        }
        if in_head {
            self.frame.inside = Inside::Plain;
        }
        (Token::Bar, if inside == Inside::ForeachHead { Due::Keyword } else { Due::Operand })
    }

    /// Keeps the parts of `*1..2`, and marks anything else as a bad bound.
    fn bound(&self, at: usize, token: Token) -> Token {
        use Token::{BoundParameter, DotDot, Integer, Star};
        match (self.tokens.before(at, 1), token) {
            (Some(Star | DotDot), Integer) | (Some(Star | Integer | BoundParameter), DotDot) => {
                token
            }
            _ => Token::BadBound,
        }
    }

    /// Other stars end what they are in: `RETURN *`, `count(*)`, `n {.*}`, `[r*]`.
    fn is_multiplication(&self) -> bool {
        matches!(self.due, Due::Keyword | Due::AfterLabel)
            && self.frame.inside != Inside::Relationship
    }

    fn follows_map_key(&self, at: usize) -> bool {
        self.frame.inside == Inside::Map
            && self.frame.open_cases == 0
            && self.tokens.before(at, 1) == Some(Token::Name)
            && matches!(self.tokens.before(at, 2), Some(Token::OpenBrace | Token::Comma))
    }

    fn follows(&self, at: usize, keyword: Keyword) -> bool {
        self.tokens.before(at, 1) == Some(Token::Keyword(keyword))
    }
}
