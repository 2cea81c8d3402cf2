//! Finds or tests the two ends of relationships that are known already.

use super::output::nodes_column;
use crate::graph::Entity;
use crate::query::exec::batch::positions_where;
use crate::query::exec::column::{NO_ID, gather};
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::ir::Orientation;
use crate::query::plan::{Endpoints, Step};
use crate::value::EdgeId;

pub fn run(
    reader: &Reader,
    step: &Step,
    pattern: &Endpoints,
    mut input: Batch,
    emit: Emit,
) -> Flow {
    let graph = reader.graph;
    let edges = input.edges(pattern.edge)?;
    let types: Vec<_> =
        pattern.types.iter().filter_map(|name| graph.schema().type_id(name)).collect();
    let fits = |edge: u32| {
        edge != NO_ID
            && (!reader.after_deletes || graph.contains(Entity::Edge(EdgeId(edge))))
            && (pattern.types.is_empty() || types.contains(&graph.edge(EdgeId(edge)).type_id))
    };
    let only_sets = pattern.known == [false; 2] && pattern.orientation != Orientation::Either;
    let edges = edges.of_rows(input.len);
    let rows = positions_where(&edges, |&edge| fits(edge));
    let ids = gather(&edges, &rows);
    let (mut lefts, mut rights) = (Vec::new(), Vec::new());
    if !only_sets || pattern.ends.iter().any(|&end| step.live.contains(end)) {
        graph.append_sources(&ids, &mut lefts);
        graph.append_targets(&ids, &mut rights);
    }
    if pattern.orientation == Orientation::Incoming {
        std::mem::swap(&mut lefts, &mut rights);
    }
    let mut ends = [lefts, rights];
    if only_sets {
        input = input.select(&rows, &step.live);
    } else {
        let given = [input.nodes(pattern.ends[0])?, input.nodes(pattern.ends[1])?];
        let is_loop = pattern.ends[0] == pattern.ends[1];
        let (mut parents, mut kept) = (Vec::new(), [Vec::new(), Vec::new()]);
        for ((&row, &left), &right) in rows.iter().zip(&ends[0]).zip(&ends[1]) {
            let ways =
                if pattern.orientation == Orientation::Either && left != right { 2 } else { 1 };
            for pair in [[left, right], [right, left]].into_iter().take(ways) {
                let agrees =
                    |at: usize| !pattern.known[at] || given[at].get(row as usize) == pair[at];
                if agrees(0) && if is_loop { left == right } else { agrees(1) } {
                    parents.push(row);
                    (0..2).for_each(|at| kept[at].push(pair[at]));
                }
            }
        }
        input = input.gather(&parents, &step.live);
        ends = kept;
    }
    for ((slot, known), ids) in pattern.ends.into_iter().zip(pattern.known).zip(ends) {
        if !known && step.live.contains(slot) {
            input.set(slot, nodes_column(ids));
        }
    }
    if input.len == 0 { Ok(()) } else { emit(input) }
}
