//! Finds a node's relationships through an index, where that gives far fewer than its row holds.
//!
//! Degrees are too uneven for a plan to settle this, so it is decided for each row. The
//! relationships come in the order of the row, so an index changes nothing but the time.

use super::scan::Members;
use super::seek::{FEW, Seeker};
use crate::budget::Interrupted;
use crate::graph::EntityKind;
use crate::query::exec::Reader;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::eval::Row;
use crate::query::ir::Orientation;
use crate::query::plan::{Source, Traversal};
use crate::value::EdgeId;

/// The candidates among the relationships of `from`, each as its far end and its id. `None` if it
/// is better to list them, of which there are `listed`.
pub fn find(
    reader: &Reader,
    Traversal { expansion, probe, .. }: &Traversal,
    (adjacency, from): (&Adjacency, u32),
    listed: usize,
    row: Row,
) -> Result<Option<Vec<(u32, u32)>>, Interrupted> {
    let Some(probe) = probe.as_ref().filter(|_| listed > FEW) else { return Ok(None) };
    let (graph, kind) = (reader.graph, EntityKind::Edge);
    // `far_end` tests the types.
    let members = Members::new(graph, &Source { slot: expansion.edge, kind, names: Vec::new() });
    let mut edges = Vec::new();
    let seeker = Seeker { reader, kind, members: &members };
    if !seeker.find_instead_of(listed, probe, row, &mut edges)? {
        return Ok(None);
    }
    let own = edges.into_iter().filter_map(|edge| Some((adjacency.far_end(from, edge)?, edge)));
    let mut own: Vec<_> = own.collect();
    own.sort_by_cached_key(|&(far_end, edge)| {
        let record = graph.edge(EdgeId(edge));
        let is_second_side =
            adjacency.orientation() == Orientation::Either && record.source.0 != from;
        let name = graph.schema().type_name(record.type_id);
        let written = expansion.hop.types.iter().position(|other| other == name);
        (is_second_side, written, record.type_id.0, far_end, edge)
    });
    Ok(Some(own))
}
