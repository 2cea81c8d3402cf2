//! Finds a node's relationships through an index on them or on their far ends, where that gives far fewer than its row holds.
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
use crate::query::plan::{Probe, Source, Traversal};
use crate::value::EdgeId;

/// The candidates among the relationships of `from`, each as its far end and its id. `None` if it
/// is better to list them, of which there are `listed`.
pub fn find(
    reader: &Reader,
    Traversal { expansion, probe, far_probe, .. }: &Traversal,
    (adjacency, from): (&Adjacency, u32),
    listed: usize,
    row: Row,
) -> Result<Option<Vec<(u32, u32)>>, Interrupted> {
    if listed <= FEW {
        return Ok(None);
    }
    let graph = reader.graph;
    // The caller tests the labels, and the adjacency the types.
    let seek = |probe: &Option<Probe>, kind| {
        let Some(probe) = probe else { return Ok(None) };
        let members =
            Members::new(graph, &Source { slot: expansion.edge, kind, names: Vec::new() });
        let mut ids = Vec::new();
        let seeker = Seeker { reader, kind, members: &members, temporary: &[] };
        Ok::<_, Interrupted>(seeker.find_instead_of(listed, probe, row, &mut ids)?.then_some(ids))
    };
    let mut own = Vec::new();
    if let Some(edges) = seek(probe, EntityKind::Edge)? {
        own.extend(
            edges.into_iter().filter_map(|edge| Some((adjacency.far_end(from, edge)?, edge))),
        );
    } else if let Some(far_ends) = seek(far_probe, EntityKind::Node)? {
        for end in far_ends {
            adjacency.between(from, end, |entry| own.extend(entry.entries()));
        }
    } else {
        return Ok(None);
    }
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
