//! The classes of `A* ∧ (A*)ᵀ`: nodes that reach each other. Tarjan's search, in `O(edges)`.

use super::NONE;
use crate::interrupt::filled;
use crate::matrix::Pattern;
use crate::{Interrupt, Stopped};

/// A node whose edges the search is following.
struct Frame<'a> {
    node: u32,
    unread: &'a [u32],
    /// The lowest place on the stack that has been reached from it.
    lowest: u32,
}

/// For each node, the smallest node of its component.
pub fn strong_components(graph: &Pattern, interrupt: &dyn Interrupt) -> Result<Vec<u32>, Stopped> {
    let mut components = filled(NONE, graph.nrows() as usize, interrupt)?;
    // The nodes that have been met and have no component yet, and the place of each among them.
    let (mut stack, mut places) = (Vec::new(), filled(NONE, components.len(), interrupt)?);
    let mut frames: Vec<Frame> = Vec::new();
    for root in 0..graph.nrows() {
        let mut entering = (places[root as usize] == NONE).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                let (unread, place) = (graph.row(node), stack.len() as u32);
                interrupt.spend(unread.len() + 1)?;
                places[node as usize] = place;
                stack.push(node);
                frames.push(Frame { node, unread, lowest: place });
            }
            let Some(frame) = frames.last_mut() else { break };
            if let Some(&next) = frame.unread.split_off_first() {
                match places[next as usize] {
                    NONE => entering = Some(next),
                    place if components[next as usize] == NONE => {
                        frame.lowest = frame.lowest.min(place)
                    }
                    _ => {}
                }
                continue;
            }
            let Frame { node, lowest, .. } = *frame;
            frames.pop();
            if lowest == places[node as usize] {
                let name = stack[lowest as usize..].iter().fold(node, |a, &b| a.min(b));
                stack
                    .drain(lowest as usize..)
                    .for_each(|member| components[member as usize] = name);
            } else if let Some(parent) = frames.last_mut() {
                parent.lowest = parent.lowest.min(lowest);
            }
        }
    }
    Ok(components)
}
