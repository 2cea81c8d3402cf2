//! The fixed point of `d = min(d, d min.plus A)`, from `d[source] = 0`.
//!
//! Dijkstra's order reads each row about once, in `O(edges)`. If a negative weight shortens a path,
//! the product is repeated for the nodes that changed (Bellman and Ford): `O(edges · nodes)`.

use super::PREFETCH_ROWS;
use super::radix_heap::RadixHeap;
use crate::interrupt::{Meter, filled};
use crate::matrix::Matrix;
use crate::simd::prefetch;
use crate::{BitVector, Error, Interrupt, Stopped};

/// The weights are floats. A node that cannot be reached is infinitely far.
pub fn distances(
    weights: &Matrix,
    source: u32,
    interrupt: &dyn Interrupt,
) -> Result<Vec<f64>, Error> {
    let mut distances = filled(f64::INFINITY, weights.nrows() as usize, interrupt)?;
    distances[source as usize] = 0.0;
    let mut meter = Meter::new(interrupt);
    if dijkstra(weights, source, &mut distances, &mut meter)? == Outcome::MetNegativeWeight {
        distances.fill(f64::INFINITY);
        distances[source as usize] = 0.0;
        bellman_ford(weights, source, &mut distances, &mut meter)?;
    }
    meter.flush()?;
    Ok(distances)
}

#[derive(PartialEq, Eq)]
enum Outcome {
    Finished,
    MetNegativeWeight,
}

/// Takes the nearest few nodes at a time, so that their rows are fetched together. A node that one
/// of the others then brings nearer is read again.
fn dijkstra(
    weights: &Matrix,
    source: u32,
    distances: &mut [f64],
    meter: &mut Meter,
) -> Result<Outcome, Stopped> {
    // Floats that are not negative order as their bits do.
    let (mut heap, mut nearest) = (RadixHeap::new(), vec![(0, source)]);
    let fetch = |&(_, node): &(u64, u32)| {
        let row = weights.row(node);
        prefetch(row.columns);
        prefetch(row.stored_values());
    };
    while !nearest.is_empty() {
        nearest.retain(|&(bits, node)| bits == distances[node as usize].to_bits());
        nearest.iter().take(PREFETCH_ROWS).for_each(fetch);
        for (at, &(bits, node)) in nearest.iter().enumerate() {
            nearest.get(at + PREFETCH_ROWS).inspect(|later| fetch(later));
            if bits != distances[node as usize].to_bits() {
                continue;
            }
            let mut is_negative = false;
            meter.spend(relax(weights, node, distances, |other, distance| {
                is_negative |= distance < f64::from_bits(bits);
                heap.push(distance.to_bits(), other);
            }))?;
            if is_negative {
                return Ok(Outcome::MetNegativeWeight);
            }
        }
        heap.take_least(&mut nearest);
    }
    Ok(Outcome::Finished)
}

fn bellman_ford(
    weights: &Matrix,
    source: u32,
    distances: &mut [f64],
    meter: &mut Meter,
) -> Result<(), Error> {
    let (mut changed, mut is_listed) = (vec![source], BitVector::new(weights.nrows()));
    let mut reached = BitVector::from_ids(weights.nrows(), &changed);
    let (mut rounds, mut reached_count) = (0, 1);
    while !changed.is_empty() {
        // A path without a cycle has fewer edges than there are nodes within reach.
        rounds += 1;
        if rounds > reached_count {
            return Err(Error::NegativeCycle);
        }
        for node in std::mem::take(&mut changed) {
            is_listed.remove(node);
            meter.spend(relax(weights, node, distances, |other, _| {
                reached_count += usize::from(reached.insert(other));
                if is_listed.insert(other) {
                    changed.push(other);
                }
            }))?;
        }
    }
    Ok(())
}

/// Tells `improved` of each neighbour that is nearer by way of `node`, and returns the work done.
#[inline]
fn relax(
    weights: &Matrix,
    node: u32,
    distances: &mut [f64],
    mut improved: impl FnMut(u32, f64),
) -> usize {
    let (row, here) = (weights.row(node), distances[node as usize]);
    row.for_each(|other, weight| {
        let distance = here + weight.float();
        if distance < distances[other as usize] {
            distances[other as usize] = distance;
            improved(other, distance);
        }
    });
    row.len() + 1
}
