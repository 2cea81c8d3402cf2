//! `A* e ∧ (A*)ᵀ e`, or `(A + Aᵀ)* e`: the strong or the weak component of one well connected node.
//!
//! In most graphs that is nearly all the edges, and searches that push and pull find it without
//! reading most of them. Only the rest of the graph is copied for the general method.

use super::{strong_components, weak_components};
use crate::bfs::Search;
use crate::interrupt::filled;
use crate::matrix::{Flatten, Pattern};
use crate::{BitVector, Interrupt, Rows, Stopped, Sum};

/// How many nodes are tried as the start of the search.
const CANDIDATES: usize = 256;
/// Up to so many entries are copied row by row, which cannot be interrupted.
const MAX_PICKED_ENTRIES: usize = 1 << 20;

type General = fn(&Pattern, &dyn Interrupt) -> Result<Vec<u32>, Stopped>;

/// Some nodes of a graph and the edges among them, read in place.
pub struct Subgraph<'a, R> {
    pub forward: &'a R,
    pub transpose: &'a R,
    /// Ascending, and below `bound`.
    pub nodes: &'a [u32],
    /// Above every row and column.
    pub bound: u32,
}

impl<R: Rows> Subgraph<'_, R> {
    /// For each of the nodes, the smallest that it is connected to, ignoring direction.
    pub fn weak_components(&self, interrupt: &dyn Interrupt) -> Result<Vec<u32>, Stopped> {
        let both = Sum(&[self.forward, self.transpose]);
        let members = BitVector::from_ids(self.bound, self.nodes);
        let giant = reach_within(&both, &both, self.start(), &members, interrupt)?;
        self.name_components(&giant, weak_components, interrupt)
    }

    /// For each of the nodes, the smallest that it both reaches and is reached from.
    pub fn strong_components(&self, interrupt: &dyn Interrupt) -> Result<Vec<u32>, Stopped> {
        let (start, members) = (self.start(), BitVector::from_ids(self.bound, self.nodes));
        let reached = reach_within(self.forward, self.transpose, start, &members, interrupt)?;
        let giant = reach_within(self.transpose, self.forward, start, &reached, interrupt)?;
        self.name_components(&giant, strong_components, interrupt)
    }

    fn start(&self) -> Option<u32> {
        let candidates = self.nodes.iter().copied().step_by(self.nodes.len() / CANDIDATES + 1);
        candidates.max_by_key(|&node| {
            let degrees = [self.forward.degree(node), self.transpose.degree(node)];
            (degrees[0].min(degrees[1]), degrees[0] + degrees[1])
        })
    }

    fn name_components(
        &self,
        giant: &BitVector,
        general: General,
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<u32>, Stopped> {
        let mut others = BitVector::from_ids(self.bound, self.nodes);
        others.subtract(giant);
        let others = others.to_ids();
        let mut numbers = filled(Flatten::DROPPED, self.bound as usize, interrupt)?;
        others.iter().zip(0..).for_each(|(&node, number)| numbers[node as usize] = number);

        let flatten =
            Flatten { size: others.len() as u32, renumbered: Some(&numbers), keep_diagonal: false };
        let entries = self.forward.degree_sum(&others);
        interrupt.spend(entries + self.nodes.len())?;
        let rest = if entries <= MAX_PICKED_ENTRIES.min(self.forward.entry_count() / 8) {
            flatten.run_on_rows(self.forward, &others)
        } else {
            flatten.run(self.forward, interrupt)?
        };
        let names = general(&rest, interrupt)?;

        let giant_name = giant.iter().next().unwrap_or_default();
        let name = |&node: &u32| match numbers[node as usize] {
            Flatten::DROPPED => giant_name,
            number => others[names[number as usize] as usize],
        };
        Ok(self.nodes.iter().map(name).collect())
    }
}

/// `start`, and the nodes that it reaches without leaving `allowed`.
fn reach_within(
    forward: &impl Rows,
    transpose: &impl Rows,
    start: Option<u32>,
    allowed: &BitVector,
    interrupt: &dyn Interrupt,
) -> Result<BitVector, Stopped> {
    let mut frontier = Vec::from_iter(start);
    let mut closed = allowed.clone();
    closed.invert();
    closed.set_all(&frontier);
    let mut search = Search::new(forward, Some(transpose), closed);
    let mut reached = BitVector::new(allowed.bound());
    while !frontier.is_empty() {
        reached.set_all(&frontier);
        frontier = search.step(&frontier, interrupt)?;
    }
    Ok(reached)
}
