//! Counts the ways to take one hop or two, without listing them.
//!
//! With `A` a hop's relationships at its node, after its mask and without those the row has used:
//!
//! ```text
//! one hop:  |A|          two hops:  |A| * |B| - |A ∩ B|
//! ```
//!
//! The last term takes out the pairs that use one relationship twice.

use kernels::Counts;

use super::avoided;
use crate::budget::Interrupted;
use crate::query::QueryError;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::batch::Ids;
use crate::query::exec::column::NO_ID;
use crate::query::exec::mask::Mask;
use crate::query::exec::{Batch, Reader};
use crate::query::ir::{Orientation, Slot};
use crate::query::plan::{Expansion, Semantics, Step};

/// A masked row this long is counted only once.
const MIN_REMEMBERED: u64 = 16;

/// For each hop, one more than the masked degree of the nodes met so far.
pub struct Memo([Counts; 2]);

struct Side<'a> {
    adjacency: Adjacency<'a>,
    mask: Mask<'a>,
    from: Ids<'a>,
}

pub fn count(
    reader: &Reader,
    step: &Step,
    expansions: &[Expansion],
    avoid: &[Slot],
    semantics: Semantics,
    input: &Batch,
    memo: &mut Option<Box<Memo>>,
) -> Result<Vec<u64>, QueryError> {
    let graph = reader.graph;
    let side = |at: usize| {
        let hop = &expansions[at].hop;
        let adjacency = Adjacency::new(graph, &hop.types, hop.orientation);
        input.nodes(hop.from).map(|from| {
            let mask = Mask::of_hop(reader, (step, at), hop, &adjacency, &from, input.len);
            Side { adjacency, mask, from }
        })
    };
    let first = side(0)?;
    if semantics == Semantics::Set
        && expansions.len() == 1
        && avoid.is_empty()
        && !first.mask.is_open()
    {
        return (0..input.len).map(|row| Ok(first.has_any(reader, row)?.into())).collect();
    }
    let mut sizes = |side: &Side, at: usize| {
        let nodes = side.from.of_rows(input.len);
        let mut sizes = side.adjacency.degrees(&nodes);
        if !side.mask.is_open() {
            let new = || Box::new(Memo([(); 2].map(|()| Counts::new(graph.node_bound()))));
            for (size, &node) in sizes.iter_mut().zip(nodes.iter()) {
                *size = match *size {
                    0 => 0,
                    1..MIN_REMEMBERED => side.masked_degree(reader, node)?,
                    _ => {
                        let memo = &mut memo.get_or_insert_with(new).0[at];
                        if memo.get(node) == 0 {
                            memo.add(node, side.masked_degree(reader, node)? + 1);
                        }
                        memo.get(node) - 1
                    }
                };
            }
        }
        for (row, end) in avoided::within_hop(graph, input, avoid, &side.from, &side.adjacency) {
            sizes[row] -= u64::from(side.mask.admits(end));
        }
        Ok::<_, Interrupted>(sizes)
    };
    let mut counts = sizes(&first, 0)?;
    if expansions.len() > 1 {
        let second = side(1)?;
        for (row, (count, size)) in counts.iter_mut().zip(sizes(&second, 1)?).enumerate() {
            *count *= size;
            if *count > 0 {
                *count -=
                    shared(reader, [&first, &second], &avoided::of_row(input, avoid, row), row)?;
            }
        }
    }
    Ok(counts)
}

impl Side<'_> {
    fn masked_degree(&self, reader: &Reader, node: u32) -> Result<u64, Interrupted> {
        let mut degree = 0;
        self.adjacency.try_segments(node, |segment| {
            degree += self.mask.count_among(segment.columns);
            reader.spend(segment.len())
        })?;
        Ok(degree as u64)
    }

    fn has_any(&self, reader: &Reader, row: usize) -> Result<bool, Interrupted> {
        let mut looked = 0;
        let search = self.adjacency.try_segments(self.from.get(row), |segment| {
            let found = segment.columns.iter().position(|&other| self.mask.admits(other));
            looked += found.unwrap_or(segment.len());
            if found.is_some() { Err(()) } else { Ok(()) }
        });
        reader.spend(looked).map(|()| search.is_err())
    }
}

/// How many relationships belong to both hops.
fn shared(
    reader: &Reader,
    [a, b]: [&Side; 2],
    avoided: &[u32],
    row: usize,
) -> Result<u64, Interrupted> {
    let (node, other) = (a.from.get(row), b.from.get(row));
    debug_assert!(node != NO_ID && other != NO_ID, "a null node has no relationships");
    let (mut count, mut looked) = (0, 0);
    let mut test = |end: u32, edge: u32| {
        let in_b = || b.adjacency.far_end(other, edge).is_some_and(|end| b.mask.admits(end));
        count += u64::from(a.mask.admits(end) && !avoided.contains(&edge) && in_b());
        looked += 1;
    };
    let orientation = a.adjacency.orientation();
    let opposed =
        orientation != Orientation::Either && orientation.reversed() == b.adjacency.orientation();
    if node == other && !opposed {
        a.adjacency.for_each_segment(node, |segment| {
            segment.columns.iter().zip(segment.edges()).for_each(|(&end, edge)| test(end, edge));
        });
    } else if node != other || a.adjacency.may_have_loops() {
        // Otherwise a shared relationship has to join the two nodes.
        a.adjacency.between(node, other, |entry| entry.edges().for_each(|edge| test(other, edge)));
    }
    reader.spend(2 + looked).map(|()| count)
}
