//! The words that start clauses and their parts, and what is due after each.

use super::{Classifier, Due, Inside, OPEN_ENDED, Paging};
use crate::keyword::{Keyword, Word};
use crate::lexer::Token;

impl Classifier<'_> {
    /// The meaning of a word that is known to be a keyword, and what is due after it.
    pub(super) fn keyword(&mut self, at: usize, keyword: Keyword) -> (Token, Due) {
        let token = self.paging_token(at, keyword).unwrap_or(Token::Keyword(keyword));
        let starts_loop = keyword == Keyword::For
            && !matches!(self.frame.inside, Inside::Schema | Inside::Search)
            && self.tokens.get(at + 2) == Token::Keyword(Keyword::In);
        if starts_loop {
            return self.clause_word(at, Word::For);
        }
        (token, self.after_keyword(at, keyword))
    }

    /// `ORDER`, `SKIP` and `LIMIT` are clauses of their own where no projection can take them.
    fn paging_token(&mut self, at: usize, keyword: Keyword) -> Option<Token> {
        use Keyword::{Call, Create, Csv, Delete, Ends, Foreach, Limit, Load, Match, Merge, Order};
        use Keyword::{Remove, Return, Set, Skip, Starts, Union, Unwind, Where, With};
        let (stage, word) = match keyword {
            Order => (Paging::Ordered, Word::Order),
            Skip => (Paging::Skipped, Word::Skip),
            Limit => (Paging::Closed, Word::Limit),
            _ => {
                match keyword {
                    With if [Starts, Ends, Csv].iter().any(|&before| self.follows(at, before)) => {}
                    With | Return => self.frame.paging = Paging::Open,
                    Where | Match | Unwind | Create | Merge | Set | Remove | Delete | Foreach
                    | Call | Load | Union => self.frame.paging = Paging::Closed,
                    _ => {}
                }
                return None;
            }
        };
        if self.frame.inside == Inside::Search {
            return None;
        }
        let stands_alone = self.frame.paging >= stage;
        self.frame.paging = if stands_alone { Paging::Closed } else { stage };
        stands_alone.then_some(Token::Word(word))
    }

    fn after_keyword(&mut self, at: usize, keyword: Keyword) -> Due {
        use Keyword::*;
        match (self.frame.inside, keyword) {
            (Inside::Schema, Yield | Where | Return | Options) | (Inside::Relationship, Where) => {
                self.frame.inside = Inside::Plain;
            }
            (Inside::Schema, _) => return Due::Keyword,
            (Inside::Search, Index) => return Due::Name,
            (Inside::Search, For) => return Due::Operand,
            (Inside::Search, With) if self.tokens.spells(at + 1, "ANALYZER") => {
                return Due::Keyword;
            }
            _ => {}
        }
        if !keyword.is_shortest_path() {
            self.frame.pattern_end = 0;
        }
        match keyword {
            Case => self.frame.open_cases += 1,
            End => self.frame.open_cases = self.frame.open_cases.saturating_sub(1),
            _ => {}
        }
        match keyword {
            Match | Create if self.follows(at, On) => Due::Keyword,
            Match | Create | Merge => {
                self.frame.pattern_end = OPEN_ENDED;
                Due::Operand
            }
            With if self.follows(at, Csv) => Due::Keyword,
            All | Distinct if self.follows(at, Union) => Due::Query,
            Then | Else if self.frame.open_cases == 0 => Due::Query,
            Union | Explain | Profile => Due::Query,
            In if self.due == Due::AfterCall && self.tokens.starts_batching(at + 1) => Due::Keyword,
            Call if self.tokens.get(at + 1) == Token::OpenBrace => Due::Subquery,
            Exists | Count | Collect => Due::Subquery,
            As | Call | Yield => Due::Name,
            And | By | Case | Contains | Delete | Distinct | Else | From | In | Limit | Not
            | Options | Or | Remove | Return | Set | Skip | Then | Unwind | When | Where | With
            | Xor => Due::Operand,
            _ => Due::Keyword,
        }
    }

    /// As [`Self::keyword`], for a word that stands where no name can.
    pub(super) fn clause_word(&mut self, at: usize, word: Word) -> (Token, Due) {
        self.frame.pattern_end = 0;
        if word != Word::Group {
            self.frame.paging = Paging::Closed;
        }
        let due = match word {
            Word::Insert => {
                self.frame.pattern_end = OPEN_ENDED;
                Due::Operand
            }
            Word::Filter if self.tokens.starts_element_filter(at + 1) => Due::Keyword,
            Word::Filter | Word::Of | Word::Analyzer => Due::Operand,
            Word::Let | Word::For | Word::Search => Due::Name,
            Word::Next => Due::Query,
            _ => Due::Keyword,
        };
        (Token::Word(word), due)
    }
}
