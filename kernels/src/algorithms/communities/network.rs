//! The weighted graph whose communities are sought, and `Sᵀ A S`, the graph of its communities.

use fastrand::Rng;

use super::groups::Groups;
use crate::algorithms::PREFETCH_ROWS;
use crate::algorithms::degree_order::DegreeOrder;
use crate::algorithms::tally::Tally;
use crate::matrix::Matrix;
use crate::simd::prefetch;
use crate::sort::sort_by_key;
use crate::{Interrupt, Stopped};

/// An undirected graph laid out for [`Communities`](super::Communities), which any number of runs
/// can share.
pub struct Network {
    /// Without the nodes that have no edges.
    pub(super) graph: Graph,
    /// Each node's number in `graph`, if it has one.
    pub(super) numbers: Vec<u32>,
}

/// Compressed rows, in no order within a row. A loop counts only in its node's strength.
#[derive(Default)]
pub(super) struct Graph {
    /// Where each row ends.
    ends: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<f64>,
    /// The sum of each node's weights. They add up to 1.
    pub(super) strengths: Vec<f64>,
}

impl Network {
    /// `weights` is symmetric, so a loop's weight is there twice. They are floats that are not
    /// negative, and their sum is finite.
    pub fn new(weights: &Matrix, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        let DegreeOrder { nodes, ranks } = DegreeOrder::new(weights.pattern(), interrupt)?;
        let mut total = 0.0;
        for (_, row) in weights.rows() {
            interrupt.spend(row.len())?;
            row.for_each(|_, weight| total += weight.float());
        }
        let mut graph = Graph::with_capacity(nodes.len(), weights.len(), interrupt)?;
        for &node in &nodes {
            let (row, mut strength) = (weights.row(node), 0.0);
            interrupt.spend(row.len())?;
            row.for_each(|other, weight| {
                let share = if total > 0.0 { weight.float() / total } else { 0.0 };
                strength += share;
                if other != node && share > 0.0 {
                    graph.columns.push(ranks[other as usize]);
                    graph.weights.push(share);
                }
            });
            graph.end_row(strength);
        }
        Ok(Self { graph, numbers: ranks })
    }

    pub fn byte_size(&self) -> usize {
        let graph = &self.graph;
        Graph::bytes_for(graph.size(), graph.columns.capacity()) + size_of_val(&self.numbers[..])
    }
}

impl Graph {
    pub(super) fn size(&self) -> usize {
        self.strengths.len()
    }

    pub(super) fn entry_count(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub(super) fn neighbours(&self, node: u32) -> &[u32] {
        &self.columns[self.span(node)]
    }

    /// Adds the weight of each of a node's edges under the key of its far end.
    #[inline]
    pub(super) fn tally_edges(&self, node: u32, key_of: impl Fn(u32) -> u32, tally: &mut Tally) {
        let span = self.span(node);
        tally.add(&self.columns[span.clone()], key_of, self.weights[span].iter().copied());
    }

    /// Starts loading the row of a node that comes a little after `nodes[at]`.
    #[inline]
    pub(super) fn prefetch_after(&self, nodes: &[u32], at: usize) {
        if let Some(&later) = nodes.get(at + PREFETCH_ROWS) {
            prefetch(&self.columns[self.span(later)]);
            prefetch(&self.weights[self.span(later)]);
        }
    }

    /// The weak nodes first, and at random among those within a factor of two. Hubs then choose among
    /// communities that have begun to form, which on skewed graphs ends in a higher modularity.
    pub(super) fn visiting_order(
        &self,
        rng: &mut Rng,
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<u32>, Stopped> {
        const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
        let exponents = self.strengths.iter().map(|it| (it.to_bits() >> MANTISSA_BITS) as u32);
        let mut order: Vec<_> = exponents.zip(0..).collect();
        rng.shuffle(&mut order);
        sort_by_key(&mut order, |&(exponent, _)| exponent.into(), interrupt)?;
        Ok(order.into_iter().map(|(_, node)| node).collect())
    }

    /// That of the partition in which each node is alone.
    pub(super) fn modularity(&self, resolution: f64) -> f64 {
        let inside = self.strengths.iter().sum::<f64>() - self.weights.iter().sum::<f64>();
        let expected: f64 = self.strengths.iter().map(|strength| strength * strength).sum();
        inside - resolution * expected
    }

    /// The graph with a node for each part. `parts` has each node's, numbered without gaps.
    pub(super) fn merge(&self, parts: &[u32], interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        let groups = Groups::new(self, parts, 0..self.size() as u32, interrupt)?;
        let pieces = groups.map(groups.count(), interrupt, |part, tally, piece: &mut Self| {
            let mut strength = 0.0;
            for at in groups.span(part) {
                let node = groups.members[at];
                self.prefetch_after(&groups.members, at);
                interrupt.spend(self.neighbours(node).len() + 1)?;
                self.tally_edges(node, |other| parts[other as usize], tally);
                strength += self.strengths[node as usize];
            }
            tally.drain(|other, weight| {
                if other as usize != part {
                    piece.columns.push(other);
                    piece.weights.push(weight);
                }
            });
            piece.end_row(strength);
            Ok(())
        })?;

        let entries = pieces.iter().map(Self::entry_count).sum();
        let mut merged = Self::with_capacity(groups.count(), entries, interrupt)?;
        for piece in pieces {
            interrupt.spend(piece.entry_count() / 4)?;
            merged.ends.extend(piece.ends.iter().map(|end| merged.columns.len() + end));
            merged.columns.extend(piece.columns);
            merged.weights.extend(piece.weights);
            merged.strengths.extend(piece.strengths);
        }
        Ok(merged)
    }

    fn with_capacity(
        size: usize,
        entries: usize,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        interrupt.reserve(Self::bytes_for(size, entries))?;
        Ok(Self {
            ends: Vec::with_capacity(size),
            columns: Vec::with_capacity(entries),
            weights: Vec::with_capacity(entries),
            strengths: Vec::with_capacity(size),
        })
    }

    fn bytes_for(size: usize, entries: usize) -> usize {
        size * (size_of::<usize>() + size_of::<f64>())
            + entries * (size_of::<u32>() + size_of::<f64>())
    }

    fn end_row(&mut self, strength: f64) {
        self.ends.push(self.columns.len());
        self.strengths.push(strength);
    }

    #[inline]
    fn span(&self, node: u32) -> std::ops::Range<usize> {
        let start = if node == 0 { 0 } else { self.ends[node as usize - 1] };
        start..self.ends[node as usize]
    }
}
