//! Paths that share their beginnings, waiting in order of priority to be extended.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Step, Totals};
use crate::sort::float_key;

#[derive(Default)]
pub(super) struct PathTree {
    branches: Vec<Branch>,
    waiting: BinaryHeap<(Reverse<u64>, usize)>,
}

/// The last step of a path.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub(super) parent: Option<usize>,
    pub(super) step: Step,
    pub(super) totals: Totals,
}

impl PathTree {
    pub(super) fn push(&mut self, branch: Branch, priority: f64) {
        self.waiting.push((Reverse(float_key(priority)), self.branches.len()));
        self.branches.push(branch);
    }

    /// The lowest priority, and on a tie the newest, which is the furthest along.
    pub(super) fn pop(&mut self) -> Option<(usize, Branch)> {
        self.waiting.pop().map(|(_, index)| (index, self.branches[index]))
    }

    pub(super) fn steps_to(&self, index: usize) -> Vec<Step> {
        let indices = std::iter::successors(Some(index), |&index| self.branches[index].parent);
        let mut steps: Vec<_> = indices.map(|index| self.branches[index].step).collect();
        steps.reverse();
        steps
    }
}
