//! Guesses at sizes, from counts that the graph keeps anyway. No answer depends on them.

use super::{Hop, Source};
use crate::graph::{Direction, EntityKind, Graph};
use crate::index::RangeIndex;
use crate::query::ir::Orientation;
use crate::value::Text;

/// An empty label or type still costs something, so that plans stay comparable.
pub const FEWEST: f64 = 0.5;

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
        .filter_map(|name| Some((name, graph.range_index(source.kind, name, key)?)));
    indexes.min_by_key(|(_, index)| index.len())
}

fn label_count(graph: &Graph, label: &str) -> usize {
    graph.schema().label_id(label).map_or(0, |id| graph.label(id).len())
}
