//! Leiden's refinement. Within each community all nodes start alone, and each node `i` that is still
//! alone joins the part `p` with the largest `w(i, p) - γ · k[i] · k[p]`, if that is above zero.
//!
//! A node joins only a part that it has an edge to, and never leaves it, so every part is connected.
//! Communities do not affect each other, so threads take them in any order. `O(edges)`.

use super::groups::Groups;
use super::network::Graph;
use crate::algorithms::tally::Tally;
use crate::interrupt::filled;
use crate::{Interrupt, Stopped};

/// For each node its part, which is a number below that of the nodes.
pub(super) fn refine(
    graph: &Graph,
    communities: &Groups,
    resolution: f64,
    interrupt: &dyn Interrupt,
) -> Result<Vec<u32>, Stopped> {
    let members = &communities.members;
    let mut places = filled(0, graph.size(), interrupt)?;
    members.iter().zip(0..).for_each(|(&node, place)| places[node as usize] = place);

    let refine_one = |community, tally: &mut _, all_parts: &mut Vec<u32>| {
        let span = communities.span(community);
        let (first, nodes) = (span.start as u32, &members[span]);
        let parts = split(graph, nodes, first, &places, resolution, tally, interrupt)?;
        all_parts.extend(parts.iter().map(|part| first + part));
        Ok(())
    };
    let by_place = communities.map(graph.size() + 1, interrupt, refine_one)?.concat();
    Ok(places.iter().map(|&place| by_place[place as usize]).collect())
}

/// The part of each of `nodes`, named by a position among them. Their places count from `first`.
fn split(
    graph: &Graph,
    nodes: &[u32],
    first: u32,
    places: &[u32],
    resolution: f64,
    tally: &mut Tally,
    interrupt: &dyn Interrupt,
) -> Result<Vec<u32>, Stopped> {
    // One more part stands for all that lies outside, so that reading an edge needs no branch.
    let outside = nodes.len() as u32;
    let mut parts: Vec<u32> = (0..=outside).collect();
    let mut totals: Vec<_> = nodes.iter().map(|&node| graph.strengths[node as usize]).collect();
    let mut is_alone = vec![true; nodes.len()];
    for (at, &node) in nodes.iter().enumerate() {
        graph.prefetch_after(nodes, at);
        if !is_alone[at] {
            continue;
        }
        interrupt.spend(graph.neighbours(node).len() + 1)?;
        let part_at = |place: u32| parts[place.wrapping_sub(first).min(outside) as usize];
        graph.tally_edges(node, |other| part_at(places[other as usize]), tally);
        let strength = totals[at];
        let (mut best, mut best_gain) = (None, 0.0);
        tally.drain(|part, weight| {
            let Some(total) = totals.get(part as usize) else { return };
            let gain = weight - resolution * strength * total;
            if gain > best_gain {
                best = Some(part);
                best_gain = gain;
            }
        });
        if let Some(part) = best {
            parts[at] = part;
            totals[part as usize] += strength;
            is_alone[part as usize] = false;
        }
    }
    parts.pop();
    Ok(parts)
}
