//! Guesses at sizes, from counts that the graph keeps anyway. No answer depends on them.

use super::{Hop, Source};
use crate::graph::{Direction, EntityKind, Graph};
use crate::index::RangeIndex;
use crate::query::ddl::find_scope;
use crate::query::ir::{Comparison, Expr, Orientation, Slot, StringMatch};
use crate::value::Text;

/// The share of rows that a test keeps when nothing better is known.
const EQUALITY: f64 = 0.02;
const INEQUALITY: f64 = 0.3;
const UNKNOWN: f64 = 0.5;
/// The assumed length of the list in `x IN list`.
const LIST_LENGTH: f64 = 8.0;
/// An empty label or type still costs something, so that plans stay comparable.
const FEWEST: f64 = 0.5;

pub fn nodes(graph: &Graph, labels: &[Text]) -> f64 {
    let counts = labels.iter().map(|label| label_count(graph, label));
    (counts.min().unwrap_or(graph.nodes().len()) as f64).max(FEWEST)
}

fn edges(graph: &Graph, types: &[Text]) -> f64 {
    let known = types.iter().filter_map(|name| graph.schema().type_id(name));
    let counts = known.map(|id| graph.tensor(id, Direction::Outgoing).len());
    (if types.is_empty() { graph.edges().len() } else { counts.sum() } as f64).max(FEWEST)
}

pub fn members(graph: &Graph, source: &Source) -> f64 {
    match source.kind {
        EntityKind::Node => nodes(graph, &source.names),
        EntityKind::Edge => edges(graph, &source.names),
    }
}

/// Whether testing the labels would cost nothing, since every node has them.
pub fn covers_all(graph: &Graph, labels: &[Text]) -> bool {
    labels.iter().all(|label| label_count(graph, label) == graph.nodes().len())
}

/// The mean length of a hop's row. A pattern is taken to follow the graph's shape: the types'
/// relationships do start at nodes with those labels.
pub fn degree(graph: &Graph, from_labels: &[Text], hop: &Hop) -> f64 {
    let sides = if hop.orientation == Orientation::Either { 2.0 } else { 1.0 };
    sides * edges(graph, &hop.types) / nodes(graph, from_labels)
}

/// The share of rows that a predicate keeps. `source` describes the pattern's variables.
pub fn selectivity(graph: &Graph, test: &Expr, source: &dyn Fn(Slot) -> Option<Source>) -> f64 {
    let of = |test| selectivity(graph, test, source);
    let equality = |subject: &Expr, other: &Expr| {
        let (slot, key) = match subject {
            Expr::Variable(slot) => (*slot, None),
            _ => match is_id_of(subject) {
                Some(slot) => (slot, None),
                None => property_of(subject).map(|(slot, key)| (slot, Some(key)))?,
            },
        };
        let source = source(slot)?;
        let one = 1.0 / members(graph, &source).max(1.0);
        Some(match key.map(|key| indexed_under(graph, &source, key)) {
            None => one,
            Some(Some((_, index))) => 1.0 / (index.distinct_estimate() as f64).max(1.0),
            // A value that comes from another row is usually a key.
            Some(None) if !other.reads().is_empty() => (2.0 * one).min(EQUALITY),
            Some(None) => EQUALITY,
        })
    };
    match test {
        Expr::Compare(Comparison::Equal, left, right) => {
            let sides = [equality(left, right), equality(right, left)];
            sides.into_iter().flatten().reduce(f64::min).unwrap_or(EQUALITY)
        }
        Expr::Compare(Comparison::NotEqual, ..) => 1.0 - EQUALITY,
        Expr::Compare(..) => INEQUALITY,
        Expr::In(element, list) => {
            (equality(element, list).unwrap_or(EQUALITY) * LIST_LENGTH).min(UNKNOWN)
        }
        Expr::StringMatch(StringMatch::StartsWith, ..) => EQUALITY,
        Expr::And(terms) => terms.iter().map(of).fold(1.0, f64::min),
        Expr::Or(terms) => terms.iter().map(of).sum::<f64>().min(1.0),
        Expr::HasLabels(..) => 1.0,
        _ => UNKNOWN,
    }
}

/// A range index on the key that holds all the source's members, with its label or type.
pub fn indexed_under<'a>(
    graph: &'a Graph,
    source: &'a Source,
    key: &str,
) -> Option<(&'a Text, &'a RangeIndex)> {
    if source.kind == EntityKind::Edge && source.names.len() > 1 {
        return None;
    }
    let indexes = source
        .names
        .iter()
        .filter_map(|name| Some((name, range_index(graph, source.kind, name, key)?)));
    indexes.min_by_key(|(_, index)| index.len())
}

pub fn range_index<'a>(
    graph: &'a Graph,
    kind: EntityKind,
    name: &str,
    key: &str,
) -> Option<&'a RangeIndex> {
    graph.indexes().range(find_scope(graph, kind, name)?, graph.schema().key_id(key)?.0)
}

/// The variable in `id(variable)`.
pub fn is_id_of(expr: &Expr) -> Option<Slot> {
    let Expr::Call(function, arguments) = expr else { return None };
    match (function.name, &arguments[..]) {
        ("id", [Expr::Variable(slot)]) => Some(*slot),
        _ => None,
    }
}

/// The two parts of `variable.key`.
pub fn property_of(expr: &Expr) -> Option<(Slot, &Text)> {
    let Expr::Property(base, key) = expr else { return None };
    if let Expr::Variable(slot) = **base { Some((slot, key)) } else { None }
}

fn label_count(graph: &Graph, label: &str) -> usize {
    graph.schema().label_id(label).map_or(0, |id| graph.label(id).len())
}
