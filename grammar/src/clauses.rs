//! The actions that assemble clauses and whole queries.

use crate::actions::{Built, refuse};
use crate::ast::*;
use crate::lexer::Token;

pub(crate) fn clause(tokens: &[(Token, Span)], start: u32, kind: ClauseKind, end: u32) -> Clause {
    // When its last part is absent, the parser puts a clause's end at the start of the next token.
    let (_, last) = tokens[tokens.partition_point(|(_, span)| span.end <= end) - 1];
    Clause { kind, span: Span::new(start, last.end) }
}

pub(crate) fn page(
    order_by: Vec<SortItem>,
    skip: Option<Expr>,
    limit: Option<Expr>,
) -> Box<Projection> {
    let (distinct, star, items, group_by) = (false, true, Vec::new(), None);
    Box::new(Projection { distinct, star, items, group_by, order_by, skip, limit })
}

/// `None` for `GROUP BY ALL`.
pub(crate) fn grouping_keys(text: &str, keys: Vec<Expr>) -> Option<Vec<Expr>> {
    let is_all = matches!(&keys[..], [only] if only.span.text(text).eq_ignore_ascii_case("ALL"));
    (!is_all).then_some(keys)
}

/// The `SEARCH` and the `WHERE` of a `MATCH`.
pub(crate) type MatchTail = (Option<Box<Search>>, Option<Expr>);

/// Whether an `ON .. SET` is for creation, and its items.
pub(crate) type MergeAction = (bool, Vec<SetItem>);

pub(crate) fn merge(pattern: PathPattern, actions: Vec<MergeAction>) -> ClauseKind {
    let (mut on_create, mut on_match) = (Vec::new(), Vec::new());
    for (creates, items) in actions {
        if creates { &mut on_create } else { &mut on_match }.extend(items);
    }
    ClauseKind::Merge { pattern: Box::new(pattern), on_create, on_match }
}

/// One of the options of `IN TRANSACTIONS`, which come in any order.
pub(crate) enum BatchOption {
    Size(Expr),
    OnError(OnError),
    Retry(Option<Expr>, OnError),
    Status(Name),
    Disjoint,
}

pub(crate) fn in_transactions(
    text: &str,
    concurrency: Option<Expr>,
    options: Vec<(u32, BatchOption, u32)>,
) -> Built<Box<InTransactions>> {
    let mut settings = InTransactions { concurrency, ..InTransactions::default() };
    let mut on_error = None;
    for (start, option, end) in options {
        let is_repeat = match option {
            BatchOption::Size(size) => settings.batch_size.replace(size).is_some(),
            BatchOption::OnError(action) => on_error.replace(action).is_some(),
            BatchOption::Retry(seconds, action) => {
                settings.retries = true;
                settings.retry_seconds = seconds;
                on_error.replace(action).is_some()
            }
            BatchOption::Status(name) => settings.status.replace(name).is_some(),
            BatchOption::Disjoint => false,
        };
        if is_repeat {
            return refuse(text, Span::new(start, end), "each option of IN TRANSACTIONS once");
        }
    }
    settings.on_error = on_error.unwrap_or_default();
    Ok(Box::new(settings))
}

/// What follows `DISJOINT BY`, if it is one word.
pub(crate) fn disjoint_by(text: &str, word: Name) -> Built<BatchOption> {
    if ["AUTO", "NONE"].iter().any(|known| known.eq_ignore_ascii_case(&word.text)) {
        return Ok(BatchOption::Disjoint);
    }
    refuse(text, word.span, "AUTO, NONE or '('")
}
