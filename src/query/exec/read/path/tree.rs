//! A breadth-first search over pairs of a node and a state, which can be put aside and resumed.
//!
//! Each entry points to the one that it was reached from, so paths share their prefixes and none
//! is built until it is read.

use hashbrown::HashSet;

use super::automaton::Counting::Coarse;
use super::automaton::{Automaton, Heading, Move, State};
use super::node_table::NodeTable;
use super::trail::Trail;
use crate::query::QueryError;
use crate::query::exec::Flow;
use crate::query::exec::column::NO_ID;
use crate::query::ir::PathMode;

/// About this many moves are tested and entered together.
const CHUNK: usize = 512;

/// Relationships, each with the node that it leads to.
pub type Steps = [(u32, u32)];

#[derive(Clone, Copy)]
pub struct Entry {
    pub node: u32,
    pub depth: u32,
    pub state: State,
    /// The walk from the root repeats nothing that the mode forbids.
    is_legal: bool,
    arrival: Arrival,
    /// The entry before this one that has the same node.
    earlier: u32,
}

#[derive(Clone, Copy)]
struct Arrival {
    /// [`NO_ID`] at a root, and on going from one part to the next.
    edge: u32,
    parent: u32,
    /// Another way to the same entry from the level before, among the tree's `ties`.
    tie: u32,
}

#[derive(Default)]
pub struct Tree {
    /// By depth.
    pub entries: Vec<Entry>,
    /// The first entry that has not been expanded.
    cursor: usize,
    /// The last entry of each node.
    latest: NodeTable,
    is_leftward: bool,
    root_count: usize,
    /// Whether it records all the shortest walks, rather than one.
    pub keeps_ties: bool,
    ties: Vec<Arrival>,
    /// With ties, the number of shortest walks to each entry.
    walk_counts: Vec<u64>,
    /// Relationships that it must not take, or nodes if the mode is acyclic.
    pub excluded: HashSet<u32>,
    /// The depth that [`level_cost`](Self::level_cost) was last asked at, and the answer.
    known_cost: Option<(u32, usize)>,
    /// Work that others have done for want of a larger tree.
    pub credit: usize,
    /// More such work, which counts only if the tree outlasts its row.
    pub pending_credit: usize,
    moves: Vec<Move>,
}

impl Tree {
    pub fn clear(&mut self) {
        self.latest.clear(self.entries.iter().map(|entry| entry.node));
        self.entries.clear();
        self.ties.clear();
        self.walk_counts.clear();
        self.cursor = 0;
        self.root_count = 0;
        self.known_cost = None;
        self.credit = 0;
        self.pending_credit = 0;
    }

    pub fn plant(
        &mut self,
        automaton: &Automaton,
        heading: Heading,
        roots: &[u32],
    ) -> Result<(), QueryError> {
        self.plant_at(automaton, heading, roots, automaton.start(heading))
    }

    pub fn plant_at(
        &mut self,
        automaton: &Automaton,
        heading: Heading,
        roots: &[u32],
        state: State,
    ) -> Result<(), QueryError> {
        self.clear();
        self.is_leftward = heading == Heading::Leftward;
        self.root_count = roots.len();
        let arrival = Arrival { edge: NO_ID, parent: NO_ID, tie: NO_ID };
        roots.iter().try_for_each(|&root| self.enter(automaton, (root, state), 0, arrival))
    }

    #[inline]
    pub fn has_only_root(&self, node: u32) -> bool {
        self.root_count == 1 && self.entries[0].node == node
    }

    pub fn has_root(&self, node: u32) -> bool {
        self.entries_of(node).any(|(_, entry)| entry.depth == 0)
    }

    pub fn heading(&self) -> Heading {
        if self.is_leftward { Heading::Leftward } else { Heading::Rightward }
    }

    /// Every entry of this depth or less has been found. It is `u32::MAX` once all have.
    #[inline]
    pub fn radius(&self) -> u32 {
        self.entries.get(self.cursor).map_or(u32::MAX, |entry| entry.depth)
    }

    #[inline]
    pub fn can_grow(&self, max_depth: u32) -> bool {
        self.radius() < max_depth
    }

    /// The number of relationships that growing by a level would read.
    pub fn level_cost(&mut self, automaton: &Automaton) -> usize {
        let radius = self.radius();
        if let Some((_, cost)) = self.known_cost.filter(|&(depth, _)| depth == radius) {
            return cost;
        }
        let frontier = self.entries[self.cursor..].iter().take_while(|it| it.depth == radius);
        let degrees = frontier.map(|entry| {
            let transition = automaton.transition(self.heading(), entry.state, Coarse);
            transition.map_or(0, |by| automaton.adjacency(by).degree(entry.node))
        });
        let cost = degrees.sum();
        self.known_cost = Some((radius, cost));
        cost
    }

    pub fn grow_level(&mut self, automaton: &Automaton) -> Result<usize, QueryError> {
        let (radius, mut work) = (self.radius(), 0);
        while self.cursor < self.entries.len() && self.radius() == radius {
            work += self.grow(automaton)?;
        }
        Ok(work)
    }

    /// Completes a level that has been begun.
    #[inline]
    pub fn finish_level(&mut self, automaton: &Automaton) -> Result<(), QueryError> {
        if self.entries.last().is_some_and(|last| last.depth > self.radius()) {
            self.grow_level(automaton)?;
        }
        Ok(())
    }

    /// Expands some entries of the frontier, which must have one. Gives the work done.
    pub fn grow(&mut self, automaton: &Automaton) -> Result<usize, QueryError> {
        let Entry { depth, state, .. } = self.entries[self.cursor];
        let Some(by) = automaton.transition(self.heading(), state, Coarse) else {
            self.cursor += 1;
            return Ok(1);
        };
        let mut moves = std::mem::take(&mut self.moves);
        moves.clear();
        let first = self.cursor;
        while let Some(entry) = self.entries.get(self.cursor)
            && (entry.depth, entry.state) == (depth, state)
            && moves.len() < CHUNK
        {
            if depth == 0 || automaton.may_pass_through(entry.node)? {
                automaton.add_moves(by, entry.node, self.cursor as u32, &mut moves);
            }
            self.cursor += 1;
        }
        let work = moves.len() + self.cursor - first;
        automaton.reader.spend(work)?;
        if !self.excluded.is_empty() {
            let by_node = automaton.hops.mode == PathMode::Acyclic;
            moves.retain(|it| !self.excluded.contains(if by_node { &it.to } else { &it.edge }));
        }
        // Most moves lead to a known entry, and those need no test.
        let mut kept = 0;
        for at in 0..moves.len() {
            let step = moves[at];
            moves[kept] = step;
            kept += usize::from(self.may_be_news(step.to, by.next, depth + 1));
        }
        moves.truncate(kept);
        automaton.retain_allowed(by, &mut moves)?;
        for step in &moves {
            let arrival = Arrival { edge: step.edge, parent: step.origin, tie: NO_ID };
            self.enter(automaton, (step.to, by.next), depth + 1, arrival)?;
        }
        self.moves = moves;
        Ok(work)
    }

    /// A quick look at the node's last entry only.
    #[inline]
    fn may_be_news(&self, node: u32, state: State, depth: u32) -> bool {
        self.entries.get(self.latest.get(node) as usize).is_none_or(|known| {
            known.state != state || (known.depth == depth && (self.keeps_ties || !known.is_legal))
        })
    }

    #[inline]
    fn enter(
        &mut self,
        automaton: &Automaton,
        (node, mut state): (u32, State),
        depth: u32,
        mut arrival: Arrival,
    ) -> Result<(), QueryError> {
        loop {
            let earlier = self.latest.get(node);
            let parent = self.entries.get(arrival.parent as usize);
            let mut is_legal = parent.is_none_or(|parent| parent.is_legal);
            if earlier != NO_ID {
                if let Some(known) = self.at_least_as_good(automaton, node, state) {
                    self.arrive_again(automaton, known, (state, depth), arrival);
                    return Ok(());
                }
                is_legal = is_legal && !self.repeats(automaton, node, arrival);
            }
            let index = self.entries.len() as u32;
            self.entries.push(Entry { node, depth, state, is_legal, arrival, earlier });
            self.latest.set(node, index, automaton.reader.graph.node_bound());
            if self.keeps_ties {
                let inherited = self.walk_counts.get(arrival.parent as usize);
                self.walk_counts.push(inherited.copied().unwrap_or(1));
            }
            match automaton.next_part(self.heading(), (node, state), Coarse)? {
                Some(next) => state = next,
                None => return Ok(()),
            }
            arrival = Arrival { edge: NO_ID, parent: index, tie: NO_ID };
        }
    }

    /// An entry from which a path can go on in all the ways that it could from this state.
    fn at_least_as_good(&self, automaton: &Automaton, node: u32, state: State) -> Option<usize> {
        let counts = automaton.repetitions(state, Coarse).min.min(state.count)..=state.count;
        let mut entries = self.entries_of(node);
        let found =
            entries.find(|(_, it)| it.state.is_at(state) && counts.contains(&it.state.count));
        found.map(|(index, _)| index)
    }

    fn arrive_again(
        &mut self,
        automaton: &Automaton,
        index: usize,
        (state, depth): (State, u32),
        arrival: Arrival,
    ) {
        let known = self.entries[index];
        if (known.state, known.depth) != (state, depth) || arrival.edge == NO_ID {
            return;
        }
        let parent = arrival.parent as usize;
        if self.keeps_ties {
            self.entries[index].arrival.tie = self.ties.len() as u32;
            self.ties.push(Arrival { tie: known.arrival.tie, ..arrival });
            self.walk_counts[index] =
                self.walk_counts[index].saturating_add(self.walk_counts[parent]);
        } else if !known.is_legal
            && self.entries[parent].is_legal
            && !self.repeats(automaton, known.node, arrival)
        {
            self.entries[index] = Entry { is_legal: true, arrival, ..known };
        }
    }

    /// Whether arriving so at a node that has entries would break the mode.
    fn repeats(&self, automaton: &Automaton, node: u32, arrival: Arrival) -> bool {
        if arrival.edge == NO_ID || automaton.hops.mode == PathMode::Walk {
            return false;
        }
        // The walk cannot have touched the node before the tree did.
        let first_seen = self.entries_of(node).last().map_or(0, |(_, entry)| entry.depth);
        let mut recent = self.ancestors(arrival.parent).take_while(|it| it.depth >= first_seen);
        match automaton.hops.mode {
            PathMode::Acyclic => recent.any(|entry| entry.node == node),
            _ => recent.any(|entry| entry.arrival.edge == arrival.edge),
        }
    }

    /// The entry, its parent, and so on to a root.
    fn ancestors(&self, index: u32) -> impl Iterator<Item = &Entry> {
        let first = self.entries.get(index as usize);
        std::iter::successors(first, |entry| self.entries.get(entry.arrival.parent as usize))
    }

    /// The latest first, each with its index.
    #[inline]
    pub fn entries_of(&self, node: u32) -> impl Iterator<Item = (usize, &Entry)> {
        let at = |index: u32| Some((index as usize, self.entries.get(index as usize)?));
        std::iter::successors(at(self.latest.get(node)), move |(_, entry)| at(entry.earlier))
    }

    /// A lower bound on the relationships between a root and a search that comes the other way.
    #[inline]
    pub fn remaining(&self, automaton: &Automaton, node: u32, state: State) -> u32 {
        let done = state.count + u32::from(state.link > 0);
        let needed = automaton.repetitions(state, Coarse).min.saturating_sub(done);
        let fitting = self.entries_of(node).map(|(_, entry)| entry);
        let fitting = fitting.filter(|it| it.state.is_at(state) && it.state.count >= needed);
        fitting.last().map_or(self.radius().saturating_add(1), |entry| entry.depth)
    }

    /// Whether the entry lies at the end of the pattern, as far as a tree can tell.
    #[inline]
    pub fn accepts(&self, automaton: &Automaton, index: usize) -> bool {
        automaton.accepts(self.heading(), self.entries[index].state, Coarse)
    }

    /// Whether the walk to an entry that [`accepts`](Self::accepts) is certain to match.
    #[inline]
    pub fn is_witness(&self, automaton: &Automaton, index: usize) -> bool {
        let entry = &self.entries[index];
        entry.is_legal && automaton.trees_are_exact() && automaton.lengths.contains(entry.depth)
    }

    /// The number of shortest walks to the entry, if it keeps ties.
    pub fn walk_count(&self, index: usize) -> u64 {
        self.walk_counts.get(index).copied().unwrap_or(1)
    }

    /// Replaces the trail by the walk from a root to the entry.
    pub fn trace(&self, index: usize, trail: &mut Trail) {
        trail.clear();
        for entry in self.ancestors(index as u32) {
            if entry.arrival.edge != NO_ID {
                trail.edges.push(entry.arrival.edge);
            } else if entry.arrival.parent != NO_ID {
                continue;
            }
            trail.nodes.push(entry.node);
            trail.states.push(entry.state);
        }
        trail.nodes.reverse();
        trail.edges.reverse();
        trail.states.reverse();
    }

    /// Visits each step of the recorded walks to some entries once, as the node nearer to the root, the
    /// relationship and the other node. The automaton must have one part.
    pub fn steps_back(
        &self,
        automaton: &Automaton,
        entries: impl Iterator<Item = usize>,
        visit: &mut dyn FnMut([u32; 3]) -> Flow,
    ) -> Flow {
        let (mut pending, mut seen) = (Vec::from_iter(entries), HashSet::new());
        while let Some(index) = pending.pop() {
            if !seen.insert(index) {
                continue;
            }
            let entry = &self.entries[index];
            for arrival in
                std::iter::successors(Some(&entry.arrival), |it| self.ties.get(it.tie as usize))
            {
                let Some(parent) = self.entries.get(arrival.parent as usize) else { break };
                automaton.reader.spend(1)?;
                pending.push(arrival.parent as usize);
                visit([parent.node, arrival.edge, entry.node])?;
            }
        }
        Ok(())
    }

    /// Visits each recorded walk from the entry back to a root, as its relationships and the nodes
    /// that they lead to. The automaton must have one part.
    pub fn ways_back(&self, index: usize, visit: &mut dyn FnMut(&Steps) -> Flow) -> Flow {
        let (mut other_ways, mut steps) = (Vec::new(), Vec::new());
        let mut next = self.entries[index].arrival;
        loop {
            while let Some(parent) = self.entries.get(next.parent as usize) {
                other_ways.push(next.tie);
                steps.push((next.edge, parent.node));
                next = parent.arrival;
            }
            visit(&steps)?;
            next = loop {
                let Some(tie) = other_ways.pop() else { return Ok(()) };
                steps.pop();
                if let Some(&other) = self.ties.get(tie as usize) {
                    break other;
                }
            };
        }
    }
}
