//! The grammar's actions for path patterns: parentheses, quantifiers, selectors and modes.

use crate::actions::{Built, refuse};
use crate::ast::*;

/// What a path pattern is a row of.
pub(crate) enum Piece {
    Chain(PathPattern),
    /// A path in parentheses, without a quantifier.
    Enclosed(PathPattern),
    Quantified(Box<QuantifiedPath>, Span),
}

/// A selector up to its count. `GROUPS` may follow later.
pub(crate) enum WrittenSelector {
    All,
    AllShortest,
    Any(Option<Count>),
    AnyShortest,
    Shortest(Option<Count>),
}

pub(crate) fn of_node(start: NodePattern) -> PathPattern {
    PathPattern {
        variable: None,
        shortest: None,
        selector: None,
        mode: None,
        span: start.span,
        start,
        hops: Vec::new(),
        inner_variable: None,
        filter: None,
    }
}

pub(crate) fn quantifier(min: Option<Count>, max: Option<Count>) -> Length {
    Length { min: min.or(Some(Count::Number(0))), max, is_quantifier: true }
}

/// `(variable = pieces WHERE filter)`, and the quantifier after it.
pub(crate) fn group(
    text: &str,
    (variable, pieces, filter): (Option<Name>, Vec<Piece>, Option<Expr>),
    length: Option<Length>,
    span: Span,
) -> Built<Piece> {
    let mut path = joined(text, pieces)?;
    if (variable.is_some() && path.inner_variable.is_some())
        || (filter.is_some() && path.filter.is_some())
    {
        return refuse(text, span, "one name and one WHERE for the path");
    }
    path.inner_variable = path.inner_variable.or(variable);
    path.filter = path.filter.or(filter.map(Box::new));
    let Some(length) = length else { return Ok(Piece::Enclosed(path)) };
    if let Some(name) = &path.inner_variable {
        return refuse(text, name.span, "no path variable inside a quantified pattern");
    }
    if path.hops.is_empty() {
        return refuse(text, span, "a relationship in the quantified pattern");
    }
    let mut hops = Vec::new();
    for Hop { connection, node } in path.hops {
        match connection {
            Connection::Relationship(edge) if edge.length.is_none() => hops.push((edge, node)),
            _ => return refuse(text, span, "a pattern of fixed length before a quantifier"),
        }
    }
    let repeated = QuantifiedPath { start: path.start, hops, filter: path.filter, length };
    Ok(Piece::Quantified(Box::new(repeated), span))
}

/// The pieces as one path, with an empty node wherever a quantified one lacks a neighbour.
pub(crate) fn joined(text: &str, pieces: Vec<Piece>) -> Built<PathPattern> {
    let is_alone = pieces.len() == 1;
    let may_be_empty = pieces.iter().all(|piece| {
        matches!(piece, Piece::Quantified(it, _) if it.length.min == Some(Count::Number(0)))
    });
    let mut whole: Option<PathPattern> = None;
    for piece in pieces {
        match (piece, &mut whole) {
            (Piece::Enclosed(path), _) if is_alone => return Ok(path),
            (Piece::Enclosed(path), _) => {
                return refuse(text, path.span, "a quantifier after the path in parentheses");
            }
            (Piece::Chain(chain), None) => whole = Some(chain),
            (Piece::Chain(chain), Some(path)) => {
                if let Some(quantified) = path.hops.last_mut() {
                    quantified.node = chain.start;
                }
                path.hops.extend(chain.hops);
                path.span.end = chain.span.end;
            }
            (Piece::Quantified(_, span), _) if may_be_empty => {
                return refuse(text, span, "a node beside a pattern that may repeat 0 times");
            }
            (Piece::Quantified(repeated, span), _) => {
                let path = whole.get_or_insert_with(|| of_node(empty_node(span.start)));
                let connection = Connection::Quantified(repeated);
                path.hops.push(Hop { connection, node: empty_node(span.end) });
                path.span.end = span.end;
            }
        }
    }
    Ok(whole.expect("the grammar asks for a piece"))
}

fn empty_node(at: u32) -> NodePattern {
    let span = Span::new(at, at);
    NodePattern { variable: None, labels: None, properties: None, filter: None, span }
}

/// `span` is that of the prefix.
pub(crate) fn prefixed(
    text: &str,
    (written, mode, has_groups): (WrittenSelector, Option<PathMode>, bool),
    span: Span,
    path: PathPattern,
) -> Built<PathPattern> {
    let span = Span::new(span.start, span.start + span.text(text).trim_end().len() as u32);
    let selector = match (written, has_groups) {
        (WrittenSelector::Any(Some(Count::Number(0))), _)
        | (WrittenSelector::Shortest(Some(Count::Number(0))), _) => {
            return refuse(text, span, "a count of at least 1");
        }
        (WrittenSelector::Shortest(count), true) => Some(Selector::Groups(count)),
        (_, true) => return refuse(text, span, "SHORTEST before GROUPS"),
        (WrittenSelector::Shortest(None), _) => {
            return refuse(text, span, "a count or GROUPS after SHORTEST");
        }
        (WrittenSelector::Shortest(count), _) => Some(Selector::Shortest(count)),
        (WrittenSelector::All, _) => None,
        (WrittenSelector::AllShortest, _) => Some(Selector::Groups(None)),
        (WrittenSelector::Any(count), _) => Some(Selector::Any(count)),
        (WrittenSelector::AnyShortest, _) => Some(Selector::Shortest(None)),
    };
    Ok(PathPattern { selector, mode, span: Span::new(span.start, path.span.end), ..path })
}
