//! The fixed point of `d = min(d, d min.plus A)`, from `d[source] = 0`.
//!
//! Without negative weights, Dijkstra's order reads each row once: `O(edges · log nodes)`. With
//! them the product is repeated for the nodes that changed (Bellman and Ford): `O(edges · nodes)`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::interrupt::{Meter, filled};
use crate::matrix::Matrix;
use crate::{BitVector, Error, Interrupt};

/// The weights are floats. A node that cannot be reached is infinitely far.
pub fn distances(
    weights: &Matrix,
    source: u32,
    interrupt: &dyn Interrupt,
) -> Result<Vec<f64>, Error> {
    let mut distances = filled(f64::INFINITY, weights.nrows() as usize, interrupt)?;
    distances[source as usize] = 0.0;
    let mut meter = Meter::new(interrupt);
    if weights.all().stored_values().iter().any(|weight| weight.float() < 0.0) {
        bellman_ford(weights, source, &mut distances, &mut meter)?;
    } else {
        // Floats that are not negative order as their bits do.
        let mut nearest = BinaryHeap::from([(Reverse(0), source)]);
        while let Some((Reverse(bits), node)) = nearest.pop() {
            if bits == distances[node as usize].to_bits() {
                let push =
                    |other, distance: f64| nearest.push((Reverse(distance.to_bits()), other));
                meter.spend(relax(weights, node, &mut distances, push))?;
            }
        }
    }
    meter.flush()?;
    Ok(distances)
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
