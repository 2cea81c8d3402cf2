//! `q<!visited> = q any.secondi A`, level by level: who is reached, and from where. `O(edges)`.

use crate::bfs::Search;
use crate::interrupt::Meter;
use crate::parallel::Split;
use crate::{BitVector, Interrupt, Rows, Stopped};

#[derive(Debug, Default)]
pub struct BfsTree {
    /// Nearest first, without the source.
    pub nodes: Vec<u32>,
    /// For each of `nodes`, a neighbour one level nearer. Empty unless asked for.
    pub parents: Vec<u32>,
}

/// Searches up to `max_depth` edges from `source`. All ids are below `size`.
pub fn bfs_tree(
    (forward, transpose): (&impl Rows, &impl Rows),
    size: u32,
    source: u32,
    max_depth: usize,
    with_parents: bool,
    interrupt: &dyn Interrupt,
) -> Result<BfsTree, Stopped> {
    interrupt.spend(size as usize / 512)?;
    let mut search = Search::new(forward, Some(transpose), BitVector::from_ids(size, &[source]));
    let mut marks = BitVector::new(if with_parents { size } else { 0 });
    let (mut tree, mut frontier) = (BfsTree::default(), vec![source]);
    for _ in 0..max_depth {
        let level = search.step(&frontier, interrupt)?;
        if level.is_empty() {
            break;
        }
        if !with_parents {
            tree.nodes.extend_from_slice(&level);
        } else if forward.degree_sum(&frontier) < 8 * level.len() {
            tree.adopt(forward, &frontier, &level, &mut marks);
        } else {
            tree.nodes.extend_from_slice(&level);
            tree.parents.extend(find_parents(transpose, &frontier, &level, &mut marks, interrupt)?);
        }
        frontier = level;
    }
    Ok(tree)
}

impl BfsTree {
    /// Each node of the frontier takes those of its neighbours that still lack a parent.
    fn adopt(
        &mut self,
        forward: &impl Rows,
        frontier: &[u32],
        level: &[u32],
        orphans: &mut BitVector,
    ) {
        orphans.set_all(level);
        for &parent in frontier {
            for &node in forward.segments(parent).flatten() {
                if orphans.contains(node) {
                    orphans.remove(node);
                    self.nodes.push(node);
                    self.parents.push(parent);
                }
            }
        }
    }
}

/// Each node of the level looks among the nodes that point to it for one in the frontier.
fn find_parents(
    transpose: &impl Rows,
    frontier: &[u32],
    level: &[u32],
    marks: &mut BitVector,
    interrupt: &dyn Interrupt,
) -> Result<Vec<u32>, Stopped> {
    marks.set_all(frontier);
    let mut parents = vec![0; level.len()];
    Split::new(level.len(), 16 * level.len(), interrupt).fill(&mut parents, |start, parents| {
        let mut meter = Meter::new(interrupt);
        for (parent, &node) in parents.iter_mut().zip(&level[start..]) {
            let mut candidates = transpose.segments(node).flatten().zip(1..);
            let found = candidates.find(|&(&other, _)| marks.contains(other));
            let (&other, read) = found.expect("a node of a level has an edge from the last level");
            *parent = other;
            meter.spend(read)?;
        }
        meter.flush()
    })?;
    frontier.iter().for_each(|&node| marks.remove(node));
    Ok(parents)
}
