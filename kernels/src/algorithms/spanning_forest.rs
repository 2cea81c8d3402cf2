//! A spanning forest of least weight, ignoring direction. Borůvka's method: every tree takes its
//! lightest edge to another, which at least halves the trees. `O(edges · log nodes)`, with no sort.

use super::disjoint_sets::DisjointSets;
use super::{Link, NONE};
use crate::interrupt::filled;
use crate::sort::float_key;
use crate::{Interrupt, Stopped};

#[derive(Debug)]
pub struct Forest {
    /// Positions in the list of links, ascending.
    pub links: Vec<u32>,
    /// For each node, the smallest node of its tree.
    pub trees: Vec<u32>,
}

/// Of equally heavy links, the earlier is preferred.
pub fn spanning_forest(
    size: u32,
    links: &[Link],
    interrupt: &dyn Interrupt,
) -> Result<Forest, Stopped> {
    const NO_LINK: (u64, u32) = (u64::MAX, NONE);
    let mut sets = DisjointSets::new(size, interrupt)?;
    let mut lightest = filled(NO_LINK, size as usize, interrupt)?;
    interrupt.reserve(links.len() * size_of::<u32>())?;
    let mut between_trees: Vec<u32> = (0..links.len() as u32).collect();
    let mut chosen = Vec::new();
    while !between_trees.is_empty() {
        interrupt.spend(between_trees.len() + size as usize)?;
        let trees = sets.names();
        between_trees.retain(|&position| {
            let Link { source, target, weight } = links[position as usize];
            let (ends, offer) =
                ([source, target].map(|end| trees[end as usize]), (float_key(weight), position));
            if ends[0] != ends[1] {
                for tree in ends.map(|tree| tree as usize) {
                    if offer < lightest[tree] {
                        lightest[tree] = offer;
                    }
                }
            }
            ends[0] != ends[1]
        });
        for best in lightest.iter_mut().filter(|best| **best != NO_LINK) {
            let (_, position) = std::mem::replace(best, NO_LINK);
            if sets.join(links[position as usize].source, links[position as usize].target) {
                chosen.push(position);
            }
        }
    }
    chosen.sort_unstable();
    Ok(Forest { links: chosen, trees: sets.names().to_vec() })
}
