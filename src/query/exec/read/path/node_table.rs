//! A number for each of some nodes: a hash table while they are few, and then an array.

use hashbrown::HashMap;

use crate::query::exec::column::NO_ID;

/// An array pays for itself once one node in this many has been entered.
const DENSE_RATIO: usize = 128;

#[derive(Default)]
pub struct NodeTable {
    sparse: HashMap<u32, u32>,
    /// Each number plus one, so that fresh memory is empty.
    dense: Vec<u32>,
    /// Since the table was made, because an array serves all later searches too.
    entered: usize,
}

impl NodeTable {
    /// [`NO_ID`] if the node has no number.
    #[inline]
    pub fn get(&self, node: u32) -> u32 {
        match self.dense.get(node as usize) {
            Some(stored) => stored.wrapping_sub(1),
            None => self.sparse.get(&node).copied().unwrap_or(NO_ID),
        }
    }

    /// `bound` is above every node.
    #[inline]
    pub fn set(&mut self, node: u32, number: u32, bound: u32) {
        match self.dense.get_mut(node as usize) {
            Some(stored) => *stored = number + 1,
            None => self.set_sparse(node, number, bound),
        }
    }

    fn set_sparse(&mut self, node: u32, number: u32, bound: u32) {
        self.sparse.insert(node, number);
        self.entered += 1;
        if self.entered * DENSE_RATIO > bound as usize {
            self.dense = vec![0; bound as usize];
            for (node, number) in std::mem::take(&mut self.sparse) {
                self.dense[node as usize] = number + 1;
            }
        }
    }

    /// `nodes` are all that have a number.
    pub fn clear(&mut self, nodes: impl Iterator<Item = u32>) {
        if self.dense.is_empty() {
            self.sparse.clear();
        } else {
            nodes.for_each(|node| self.dense[node as usize] = 0);
        }
    }
}
