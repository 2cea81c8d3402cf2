//! Finds the phrases that become one token, and the `IS` that stands for a colon.

use super::{Classifier, Due, Inside, Paging};
use crate::error::SyntaxError;
use crate::keyword::Keyword;
use crate::lexer::Token;
use crate::phrase::{admin, hint, show, types};

/// The token for a phrase, the position after its last part, and what is due there.
pub(super) struct Phrase {
    pub token: Token,
    pub end: usize,
    pub due: Due,
}

impl Classifier<'_> {
    /// The phrase that opens the statement, if one does.
    pub(super) fn opening_phrase(&mut self, at: usize) -> Result<Option<Phrase>, SyntaxError> {
        let mut cursor = self.tokens.cursor(at);
        if admin::command(&mut cursor)?.is_some() {
            return Ok(Some(Phrase {
                token: Token::AdminCommand,
                end: cursor.at,
                due: Due::Keyword,
            }));
        }
        self.show(at)
    }

    fn show(&mut self, at: usize) -> Result<Option<Phrase>, SyntaxError> {
        if !self.tokens.spells(at, "SHOW") && !self.tokens.spells(at, "TERMINATE") {
            return Ok(None);
        }
        let mut cursor = self.tokens.cursor(at);
        let (subject, _) = show::show(&mut cursor)?;
        self.has_shown = true;
        self.frame.paging = Paging::Open;
        if show::takes_values(subject, cursor) {
            return Ok(Some(Phrase { token: Token::ShowSome, end: cursor.at, due: Due::Operand }));
        }
        self.frame.inside = Inside::Schema;
        Ok(Some(Phrase { token: Token::Show, end: cursor.at, due: Due::Keyword }))
    }

    pub(super) fn phrase(&mut self, at: usize) -> Result<Option<Phrase>, SyntaxError> {
        let follows_operand = matches!(self.due, Due::Keyword | Due::AfterLabel)
            && self.frame.inside != Inside::SchemaNames;
        match self.tokens.get(at) {
            Token::DoubleColon => self.test(at),
            Token::Keyword(Keyword::Is) if self.starts_case_test(at) => self.test(at),
            Token::Keyword(Keyword::Is) if self.due == Due::Element => Ok(self.leading_is(at)),
            Token::Keyword(Keyword::Is) if follows_operand && !self.names_schema_object(at) => {
                self.test(at)
            }
            Token::Name
                if follows_operand
                    && self.frame.inside != Inside::Schema
                    && self.tokens.spells(at, "USING") =>
            {
                let mut cursor = self.tokens.cursor(at);
                hint::hint(&mut cursor)?;
                self.frame.pattern_end = 0;
                Ok(Some(Phrase { token: Token::Hint, end: cursor.at, due: Due::Keyword }))
            }
            Token::Name if follows_operand && self.has_shown => self.show(at),
            _ => Ok(None),
        }
    }

    /// What starts with `IS` or `::`, other than a test for null or the rule of a constraint.
    fn test(&self, at: usize) -> Result<Option<Phrase>, SyntaxError> {
        let mut cursor = self.tokens.cursor(at);
        if types::type_test_start(&mut cursor).is_some() {
            // The last bar of a comprehension ends its head, whatever follows.
            let ends_at_bar =
                self.frame.inside == Inside::ComprehensionHead && self.frame.last_bar > at;
            let end = if ends_at_bar { self.frame.last_bar } else { self.tokens.list.len() };
            let mut cursor = self.tokens.cursor_before(at, end);
            types::type_test(&mut cursor)?;
            return Ok(Some(Phrase { token: Token::TypeTest, end: cursor.at, due: Due::Keyword }));
        }
        if self.frame.inside == Inside::Schema {
            return Ok(None);
        }
        let negated = self.tokens.get(at + 1) == Token::Keyword(Keyword::Not);
        let next = at + 1 + usize::from(negated);
        if self.tokens.get(next) == Token::Keyword(Keyword::Null) {
            return Ok(None);
        }
        let may_be_form = (next..next + 2).any(|at| self.tokens.spells(at, "NORMALIZED"));
        if may_be_form && types::normal_form_test(&mut cursor).is_ok() {
            let (token, end) = (Token::NormalFormTest, cursor.at);
            return Ok(Some(Phrase { token, end, due: Due::Keyword }));
        }
        let end = next + usize::from(self.tokens.spells(next, "LABELED"));
        let token = if negated { Token::LacksLabels } else { Token::Colon };
        Ok(self.tokens.starts_labels(end).then_some(Phrase { token, end, due: Due::Label }))
    }

    /// The `IS` of `(IS Label)`, which is no variable.
    fn leading_is(&self, at: usize) -> Option<Phrase> {
        let is_variable =
            matches!(self.tokens.get(at + 1), Token::Keyword(Keyword::Where | Keyword::Is));
        let phrase = Phrase { token: Token::Colon, end: at + 1, due: Due::Label };
        (!is_variable && self.tokens.starts_labels(at + 1)).then_some(phrase)
    }

    /// Whether the word starts a `WHEN` that leaves out its left side, as in `WHEN IS NULL`.
    pub(super) fn starts_case_test(&self, at: usize) -> bool {
        use Keyword::{Contains, Ends, In, Is, Starts, Then, When, With};
        let starts_test = self.follows(at, When) || self.tokens.before(at, 1) == Some(Token::Comma);
        if self.frame.open_cases == 0 || !starts_test {
            return false;
        }
        match (self.tokens.get(at), self.tokens.get(at + 1)) {
            (Token::Keyword(Starts | Ends), next) => next == Token::Keyword(With),
            (Token::Keyword(Is), Token::Keyword(next)) => !matches!(next, Then | Is | In),
            (Token::Keyword(Is), next) => matches!(next, Token::Name | Token::DoubleColon),
            (Token::Keyword(In), Token::OpenBracket) => true,
            (Token::Keyword(Contains | In), next) => super::lookahead::is_plain_operand(next),
            _ => false,
        }
    }
}
