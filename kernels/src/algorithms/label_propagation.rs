//! `l[i] = the commonest of l[j] over the neighbours j`, the smallest on a tie, from `l[i] = i`.
//!
//! All nodes change at once, so the result does not depend on any order. `O(edges)` a round, and once
//! few labels change, only their neighbours vote again.

use super::neighbourhood;
use crate::interrupt::{Meter, filled};
use crate::matrix::Pattern;
use crate::parallel::Split;
use crate::{Interrupt, Rows, Stopped};

/// A row is searched for a majority in steps of this many neighbours.
const STEP: usize = if cfg!(test) { 2 } else { 32 };

/// `graph` is symmetric.
pub fn propagate_labels(
    graph: &Pattern,
    max_iterations: usize,
    interrupt: &dyn Interrupt,
) -> Result<Vec<u32>, Stopped> {
    let size = graph.nrows() as usize;
    interrupt.reserve(4 * size * size_of::<u32>())?;
    interrupt.spend(size)?;
    let mut labels: Vec<u32> = (0..graph.nrows()).collect();
    if max_iterations == 0 {
        return Ok(labels);
    }
    // In the first round all labels differ, so the first neighbour's wins.
    let mut voters = Vec::new();
    for (node, span) in graph.spans() {
        labels[node as usize] = graph.columns()[span.start];
        voters.push(node);
    }
    let connected = voters.clone();
    for _ in 1..max_iterations {
        let changes = vote(graph, &voters, &labels, interrupt)?;
        if changes.is_empty() {
            break;
        }
        changes.iter().for_each(|&(node, label)| labels[node as usize] = label);
        let changed: Vec<_> = changes.iter().map(|&(node, _)| node).collect();
        voters = if graph.degree_sum(&changed) > graph.len() / 4 {
            connected.clone()
        } else {
            neighbourhood(graph.nrows(), changed.iter().map(|&node| graph.row(node)), interrupt)?
                .to_ids()
        };
    }
    Ok(labels)
}

/// Those of `voters` whose label changes, each with its new one.
fn vote(
    graph: &Pattern,
    voters: &[u32],
    labels: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<Vec<(u32, u32)>, Stopped> {
    let parts = Split::new(voters.len(), graph.degree_sum(voters), interrupt).map(
        || Ok((filled(0u32, labels.len(), interrupt)?, Vec::new())),
        |votes, chunk| {
            let mut meter = Meter::new(interrupt);
            let mut changes = Vec::new();
            for &node in &voters[chunk] {
                let neighbours = graph.row(node);
                meter.spend(neighbours.len() + 1)?;
                let winner =
                    majority(neighbours, labels).or_else(|| commonest(neighbours, labels, votes));
                if let Some(label) = winner.filter(|&label| label != labels[node as usize]) {
                    changes.push((node, label));
                }
            }
            meter.flush().map(|()| changes)
        },
    )?;
    Ok(parts.concat())
}

/// A short cut that writes nothing and may read only half the row: the first neighbour's label, if
/// more than half have it. It gives up as soon as that looks unlikely.
#[inline]
fn majority(neighbours: &[u32], labels: &[u32]) -> Option<u32> {
    let guess = labels[*neighbours.first()? as usize];
    let (mut read, mut agreeing) = (0, 0);
    for step in neighbours.chunks(STEP) {
        agreeing += step.iter().filter(|&&other| labels[other as usize] == guess).count();
        read += step.len();
        if 2 * agreeing > neighbours.len() {
            return Some(guess);
        }
        if 2 * agreeing < read {
            break;
        }
    }
    None
}

/// `votes` is all zeros before and after. `ballots` is scratch space.
fn commonest(
    neighbours: &[u32],
    labels: &[u32],
    (votes, ballots): &mut (Vec<u32>, Vec<u32>),
) -> Option<u32> {
    // Looked up first, so that their cache misses overlap.
    ballots.clear();
    ballots.extend(neighbours.iter().map(|&node| labels[node as usize]));
    // The count is in the high half and the inverted label in the low, so the largest key wins.
    let keys = ballots.iter().map(|&label| {
        votes[label as usize] += 1;
        u64::from(votes[label as usize]) << 32 | u64::from(!label)
    });
    let best = keys.max();
    ballots.iter().for_each(|&label| votes[label as usize] = 0);
    best.map(|key| !(key as u32))
}
