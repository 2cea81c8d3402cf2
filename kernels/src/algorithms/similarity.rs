//! `S<M> = A ⊕.⊗ Aᵀ`, scaled, of which each row keeps its `k` largest: the nodes most like a node.
//!
//! - Jaccard: `Σ min(a, b) / Σ max(a, b)` over the rows `a` and `b`, by `plus.min`.
//! - Cosine: `a · b / (|a| |b|)`, by `plus.times`.
//!
//! The mask `M` is sources × targets, less the diagonal. A row of `S` is cut to `k` as soon as it is
//! summed, so the product is never held. A source costs the degrees of its neighbours in `Aᵀ`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::convert::identity;

use super::tally::Tally;
use crate::interrupt::Meter;
use crate::matrix::{Matrix, Row};
use crate::parallel::Split;
use crate::{BitVector, Interrupt, Stopped};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Jaccard,
    Cosine,
}

#[derive(Clone, Copy, Debug)]
pub struct Similarity<'a> {
    pub metric: Metric,
    pub top_k: usize,
    /// Pairs below this are left out, as those with nothing in common always are.
    pub cutoff: f64,
    pub sources: &'a [u32],
    /// `None` allows all.
    pub targets: Option<&'a BitVector>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SimilarPair {
    pub source: u32,
    pub target: u32,
    pub similarity: f64,
}

/// The size of a row: its sum for Jaccard, and for the cosine the sum of its squares.
#[derive(Clone, Copy)]
struct Norm {
    sum: f64,
    /// A power of two that the row was multiplied by, so that no square overflows or vanishes.
    scale: f64,
}

impl Similarity<'_> {
    /// Source after source, the most similar first, and the lower target on a tie. The weights are
    /// floats that are not negative, and their sum is finite.
    pub fn run(
        &self,
        weights: &Matrix,
        transpose: &Matrix,
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<SimilarPair>, Stopped> {
        let size = weights.nrows();
        interrupt.reserve(size as usize * size_of::<Norm>())?;
        let norm_of = |node| {
            let row = weights.row(node);
            interrupt.spend(row.stored_values().len() + 1).map(|()| self.norm(row))
        };
        let norms = (0..size).map(norm_of).collect::<Result<Vec<_>, _>>()?;

        let mean_degree = weights.len() / norms.len().max(1) + 1;
        let work = self.sources.len().saturating_mul(mean_degree.saturating_pow(2));
        let parts = Split::new(self.sources.len(), work, interrupt).map(
            || Tally::new(norms.len(), interrupt),
            |shared, chunk| {
                let (mut pairs, mut meter) = (Vec::new(), Meter::new(interrupt));
                for &source in &self.sources[chunk] {
                    for (neighbour, weight) in weights.row(source).iter() {
                        let others = transpose.row(neighbour);
                        self.add(shared, weight.float() * norms[source as usize].scale, others);
                        meter.spend(others.len())?;
                    }
                    self.keep_best(source, shared, &norms, &mut pairs);
                    meter.spend(1)?;
                }
                meter.flush().map(|()| pairs)
            },
        )?;
        interrupt.reserve(parts.iter().map(|part| size_of_val(&part[..])).sum())?;
        Ok(parts.concat())
    }

    fn norm(&self, row: Row) -> Norm {
        const EXPONENT_BITS: u64 = 0x7ff << 52;
        let values = || row.stored_values().iter().map(|weight| weight.float());
        // A row whose entries are all the same stores one.
        let repeats = if row.stored_values().len() == 1 { row.len() as f64 } else { 1.0 };
        match self.metric {
            Metric::Jaccard => Norm { sum: repeats * values().sum::<f64>(), scale: 1.0 },
            Metric::Cosine => {
                let largest = values().fold(f64::MIN_POSITIVE, f64::max);
                let scale = 1.0 / f64::from_bits(largest.to_bits() & EXPONENT_BITS);
                Norm { sum: repeats * values().map(|x| (x * scale).powi(2)).sum::<f64>(), scale }
            }
        }
    }

    #[inline]
    fn add(&self, shared: &mut Tally, weight: f64, others: Row) {
        let theirs = (0..others.len()).map(|at| others.value(at).float());
        match self.metric {
            Metric::Jaccard => shared.add(others.columns, identity, theirs.map(|x| x.min(weight))),
            Metric::Cosine => shared.add(others.columns, identity, theirs.map(|x| x * weight)),
        }
    }

    fn keep_best(
        &self,
        source: u32,
        shared: &mut Tally,
        norms: &[Norm],
        pairs: &mut Vec<SimilarPair>,
    ) {
        let own = norms[source as usize];
        // The worst is on top. Floats that are not negative order as their bits do.
        let mut best = BinaryHeap::new();
        shared.drain(|target, common| {
            if target == source || self.targets.is_some_and(|allowed| !allowed.contains(target)) {
                return;
            }
            let other = norms[target as usize];
            let similarity = match self.metric {
                Metric::Jaccard => common / (own.sum + other.sum - common),
                Metric::Cosine => common * other.scale / (own.sum * other.sum).sqrt(),
            };
            if similarity < self.cutoff {
                return;
            }
            let candidate = (Reverse(similarity.min(1.0).to_bits()), target);
            if best.len() < self.top_k {
                best.push(candidate);
            } else if let Some(mut worst) = best.peek_mut()
                && candidate < *worst
            {
                *worst = candidate;
            }
        });
        pairs.extend(best.into_sorted_vec().into_iter().map(|(Reverse(bits), target)| {
            SimilarPair { source, target, similarity: f64::from_bits(bits) }
        }));
    }
}
