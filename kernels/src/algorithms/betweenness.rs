//! `score[v] = Σ over sources s and targets t of σ(s, t through v) / σ(s, t)`, where `σ` counts
//! shortest paths. Brandes's method: one search forward and one back, in `O(edges)` a source.

use super::exact_sum::ExactSum;
use super::{NONE, PREFETCH_ROWS, append_if, sum_by_node};
use crate::interrupt::{Meter, filled};
use crate::matrix::Pattern;
use crate::parallel::Split;
use crate::simd::prefetch;
use crate::{Error, Interrupt};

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
            scores: filled(ExactSum::default(), size, interrupt)?,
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
    Ok(scores.into_iter().map(ExactSum::value).collect())
}

struct Brandes {
    scores: Vec<ExactSum>,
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
    ) -> Result<(), Error> {
        let Self { scores, depths, paths, order, successors } = self;
        let mut meter = Meter::new(interrupt);
        depths[source as usize] = 0;
        paths[source as usize] = ONE_PATH;
        order.push((source, 0));
        let mut next = 0;
        while let Some(&(node, _)) = order.get(next) {
            if let Some(&(later, _)) = order.get(next + PREFETCH_ROWS) {
                prefetch(graph.row(later));
            }
            let (neighbours, start) = (graph.row(node), successors.len());
            let (depth, count) = (depths[node as usize] + 1, paths[node as usize]);
            meter.spend(neighbours.len() + 1)?;
            order[next].1 = start;
            next += 1;
            append_if(successors, neighbours, |other| depths[other as usize] >= depth);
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
            let dependency = if node == source { 0.0 } else { count * onward };
            if !dependency.is_finite() {
                return Err(Error::PathCountOverflow);
            }
            if dependency > 0.0 {
                scores[node as usize] += ExactSum::of(dependency);
            }
            paths[node as usize] = 1.0 / count + onward;
            depths[node as usize] = NONE;
        }
        Ok(meter.flush()?)
    }
}
