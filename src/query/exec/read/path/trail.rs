//! The path that a search has in hand, in the order in which it was taken.

use std::cell::RefCell;

use hashbrown::HashSet;

use super::automaton::State;
use super::reductions::Totals;
use crate::query::ir::PathMode;

/// The part of a trail past this length is kept in a hash set too.
const SCANNED_LENGTH: usize = 32;

#[derive(Default)]
pub struct Trail {
    /// One more than there are relationships.
    pub nodes: Vec<u32>,
    pub edges: Vec<u32>,
    /// The state in which each node was reached.
    pub states: Vec<State>,
    /// The ids that may not repeat, past the scanned length.
    beyond_scanned: HashSet<u32>,
    /// By length, the totals of the prefixes that have been reduced so far.
    pub reduced: RefCell<Vec<Totals>>,
}

impl Trail {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.edges.clear();
        self.states.clear();
        self.reduced.get_mut().clear();
        if !self.beyond_scanned.is_empty() {
            self.beyond_scanned = HashSet::new();
        }
    }

    #[inline]
    pub fn start_at(&mut self, node: u32, state: State) {
        self.clear();
        self.nodes.push(node);
        self.states.push(state);
    }

    #[inline]
    pub fn length(&self) -> u32 {
        self.edges.len() as u32
    }

    #[inline]
    pub fn end(&self) -> u32 {
        self.nodes[self.edges.len()]
    }

    /// The ids that the mode does not let come again.
    #[inline]
    pub fn used(&self, mode: PathMode) -> &[u32] {
        match mode {
            PathMode::Walk => &[],
            PathMode::Trail => &self.edges,
            PathMode::Acyclic => &self.nodes,
        }
    }

    /// Whether the mode lets it go on by the relationship to the node.
    #[inline]
    pub fn admits(&self, mode: PathMode, edge: u32, node: u32) -> bool {
        let id = if mode == PathMode::Acyclic { node } else { edge };
        let used = self.used(mode);
        match used.split_at_checked(SCANNED_LENGTH) {
            None => used.iter().all(|&other| other != id),
            Some((scanned, _)) => !scanned.contains(&id) && !self.beyond_scanned.contains(&id),
        }
    }

    /// Backs up to a length, and takes one step from there.
    #[inline]
    pub fn branch(&mut self, mode: PathMode, length: u32, edge: u32, to: (u32, State)) {
        let length = length as usize;
        if !self.beyond_scanned.is_empty() {
            let (used, kept) = match mode {
                PathMode::Acyclic => (&self.nodes, length + 1),
                _ => (&self.edges, length),
            };
            for dropped in used.iter().skip(kept.max(SCANNED_LENGTH)) {
                self.beyond_scanned.remove(dropped);
            }
        }
        self.edges.truncate(length);
        self.nodes.truncate(length + 1);
        self.states.truncate(length + 1);
        self.reduced.get_mut().truncate(length + 1);
        self.edges.push(edge);
        self.nodes.push(to.0);
        self.states.push(to.1);
        if let Some(&[.., newest]) = self.used(mode).get(SCANNED_LENGTH..) {
            self.beyond_scanned.insert(newest);
        }
    }

    /// Adds steps of an automaton that has one part, each a relationship and the node after it.
    pub fn extend(&mut self, steps: impl Iterator<Item = (u32, u32)>) {
        for (edge, node) in steps {
            self.edges.push(edge);
            self.nodes.push(node);
            self.states.push(State::default());
        }
    }
}
