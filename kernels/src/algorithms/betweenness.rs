//! `score[v] = Σ over sources s and targets t of σ(s, t through v) / σ(s, t)`, where `σ` counts
//! shortest paths. Brandes's method: one search forward and one back, in `O(edges)` a source.

use super::{NONE, sum_by_node};
use crate::interrupt::{Meter, filled};
use crate::matrix::Pattern;
use crate::parallel::Split;
use crate::{Error, Interrupt, Stopped};

/// Only ratios of counts matter, so they start near the bottom of the range of a float. That leaves
/// room for the 10^600 shortest paths across a grid of a million nodes.
const ONE_PATH: f64 = f64::MIN_POSITIVE * (1u64 << 42) as f64;

pub fn betweenness(
    graph: &Pattern,
    sources: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<Vec<f64>, Error> {
    let size = graph.nrows() as usize;
    let new_search = || {
        Ok(Brandes {
            scores: filled(0.0, size, interrupt)?,
            depths: filled(NONE, size, interrupt)?,
            paths: filled(0.0, size, interrupt)?,
            order: Vec::new(),
            successors: Vec::new(),
        })
    };
    let work = sources.len().saturating_mul(graph.len());
    let searches =
        Split::new(sources.len(), work, interrupt).fold(new_search, |search, chunk| {
            sources[chunk]
                .iter()
                .try_for_each(|&source| search.add_source(graph, source, interrupt))
        })?;
    let scores = sum_by_node(size, searches.into_iter().map(|search| search.scores));
    if scores.iter().all(|score| score.is_finite()) {
        Ok(scores)
    } else {
        Err(Error::PathCountOverflow)
    }
}

struct Brandes {
    scores: Vec<f64>,
    depths: Vec<u32>,
    /// On the way out, `σ(s, v)`. On the way back, `(1 + dependency of s on v) / σ(s, v)`.
    paths: Vec<f64>,
    /// The nodes as they were reached, each with where its successors start.
    order: Vec<(u32, usize)>,
    /// The far ends of the edges that lie on shortest paths, so that the way back reads no others.
    successors: Vec<u32>,
}

impl Brandes {
    fn add_source(
        &mut self,
        graph: &Pattern,
        source: u32,
        interrupt: &dyn Interrupt,
    ) -> Result<(), Stopped> {
        let Self { scores, depths, paths, order, successors } = self;
        let mut meter = Meter::new(interrupt);
        depths[source as usize] = 0;
        paths[source as usize] = ONE_PATH;
        order.push((source, 0));
        let mut next = 0;
        while let Some(&(node, _)) = order.get(next) {
            let (neighbours, start) = (graph.row(node), successors.len());
            let (depth, count) = (depths[node as usize] + 1, paths[node as usize]);
            meter.spend(neighbours.len() + 1)?;
            order[next].1 = start;
            next += 1;
            // Filtered without a branch: whether an edge leads deeper is unpredictable.
            successors.extend_from_slice(neighbours);
            let mut end = start;
            for &other in neighbours {
                successors[end] = other;
                end += usize::from(depths[other as usize] >= depth);
            }
            successors.truncate(end);
            for &other in &successors[start..] {
                if std::mem::replace(&mut depths[other as usize], depth) == NONE {
                    paths[other as usize] = 0.0;
                    order.push((other, 0));
                }
                paths[other as usize] += count;
            }
        }
        while let Some((node, start)) = order.pop() {
            let onward: f64 = successors.drain(start..).map(|other| paths[other as usize]).sum();
            let count = paths[node as usize];
            scores[node as usize] += if node == source { 0.0 } else { count * onward };
            paths[node as usize] = 1.0 / count + onward;
            depths[node as usize] = NONE;
        }
        meter.flush()
    }
}
