//! Union-find, in which a set is named by its smallest member.

use crate::{Interrupt, Stopped};

pub(super) struct DisjointSets {
    /// Never larger than the node itself.
    parents: Vec<u32>,
}

impl DisjointSets {
    pub(super) fn new(size: u32, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        interrupt.reserve(size as usize * size_of::<u32>())?;
        interrupt.spend(size as usize)?;
        Ok(Self { parents: (0..size).collect() })
    }

    #[inline]
    pub(super) fn find(&mut self, mut node: u32) -> u32 {
        loop {
            let parent = self.parents[node as usize];
            let grandparent = self.parents[parent as usize];
            if parent == grandparent {
                return parent;
            }
            self.parents[node as usize] = grandparent;
            node = grandparent;
        }
    }

    /// Tells whether the two were in different sets.
    #[inline]
    pub(super) fn join(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        if a != b {
            self.parents[a.max(b) as usize] = a.min(b);
        }
        a != b
    }

    /// The set of each node.
    pub(super) fn names(&mut self) -> &[u32] {
        for node in 0..self.parents.len() {
            self.parents[node] = self.parents[self.parents[node] as usize];
        }
        &self.parents
    }
}
