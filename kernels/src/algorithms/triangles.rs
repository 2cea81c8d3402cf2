//! `t = diag(A³) / 2`: the triangles at each node of an undirected graph.
//!
//! Each edge is pointed at its end of higher degree, giving `U`, and `U ∧ (U U)` then lists every
//! triangle once, in `O(edges^1.5)`.

use super::sum_by_node;
use crate::interrupt::{Meter, filled};
use crate::matrix::{Builder, Pattern};
use crate::parallel::Split;
use crate::{Interrupt, Rows, Stopped};

pub fn triangle_counts(graph: &Pattern, interrupt: &dyn Interrupt) -> Result<Vec<u64>, Stopped> {
    let size = graph.nrows() as usize;
    let upward = orient(graph, interrupt)?;
    let states = Split::new(size, graph.len() * 8, interrupt).fold(
        || Ok((filled(0u64, size, interrupt)?, filled(0u32, size, interrupt)?)),
        |(counts, marks), nodes| {
            let mut meter = Meter::new(interrupt);
            for a in nodes {
                // A neighbour of `a` is marked 1, plus the triangles with `a` that it completes.
                let neighbours = upward.row(a as u32);
                neighbours.iter().for_each(|&b| marks[b as usize] = 1);
                for &b in neighbours {
                    let mut found = 0;
                    for &c in upward.row(b) {
                        let is_shared = marks[c as usize] != 0;
                        marks[c as usize] += u32::from(is_shared);
                        found += u64::from(is_shared);
                    }
                    counts[a] += found;
                    counts[b as usize] += found;
                    meter.spend(upward.degree(b) + 1)?;
                }
                for &c in neighbours {
                    counts[c as usize] += u64::from(std::mem::take(&mut marks[c as usize]) - 1);
                }
            }
            meter.flush()
        },
    )?;
    Ok(sum_by_node(size, states.into_iter().map(|(counts, _)| counts)))
}

fn orient(graph: &Pattern, interrupt: &dyn Interrupt) -> Result<Pattern, Stopped> {
    interrupt.reserve(size_of_val(graph.columns()))?;
    let rank = |node: u32| (graph.degree(node), node);
    let mut upward = Builder::default();
    for (node, span) in graph.spans() {
        interrupt.spend(span.len())?;
        upward
            .columns
            .extend(graph.columns()[span].iter().filter(|&&other| rank(other) > rank(node)));
        upward.end_row(node);
    }
    Ok(upward.into_pattern(graph.nrows(), graph.ncols()))
}
