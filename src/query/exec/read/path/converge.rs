//! The nodes that two known nodes both lead to, by paths that share no relationship.
//!
//! By Menger's theorem, those are the nodes that no single relationship cuts off from both. So take
//! the graph in which each relationship is a vertex too, and a root leads to a copy of each known
//! node. A node is an answer unless a relationship or a copy dominates it there.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::Search;
use super::automaton::Counting::Exact;
use super::automaton::{Heading, State};
use super::node_table::NodeTable;
use crate::query::QueryError;
use crate::query::exec::column::NO_ID;
use crate::query::exec::{Flow, Reader};

/// Vertex 0 is the root.
#[derive(Default)]
struct FlowGraph {
    /// The node that each vertex is, or [`NO_ID`] for one that only one path may use.
    nodes: Vec<u32>,
    arcs: Vec<(u32, u32)>,
}

impl FlowGraph {
    fn add_vertex(&mut self, node: u32) -> u32 {
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }
}

impl Search<'_> {
    pub(super) fn converge(&mut self, start: u32, goal: u32) -> Flow {
        let ends = if self.heading == Heading::Rightward { [start, goal] } else { [goal, start] };
        if !self.matches.tells_paths_apart()
            && let Some(joint) = self.first_joint(ends)?
        {
            let trail = &mut self.memory.listing.trail;
            trail.start_at(joint, State::default());
            return self.matches.add_piece(&self.automaton, Heading::Rightward, trail, goal);
        }
        let graph = self.flow_graph(ends)?;
        let Self { automaton, memory, matches, .. } = self;
        let (order, dominators) = dominators(automaton.reader, &graph)?;
        let mut is_cut_off = vec![false; graph.nodes.len()];
        for &vertex in &order[1..] {
            let node = graph.nodes[vertex as usize];
            is_cut_off[vertex as usize] =
                node == NO_ID || is_cut_off[dominators[vertex as usize] as usize];
            if !is_cut_off[vertex as usize] {
                memory.listing.trail.start_at(node, State::default());
                matches.add_piece(automaton, Heading::Rightward, &memory.listing.trail, goal)?;
            }
        }
        Ok(())
    }

    /// Grows a tree from each end, with no node in both, until one steps into the other. The two then
    /// lead there by different relationships. There may be a joint even if this finds none.
    fn first_joint(&self, ends: [u32; 2]) -> Result<Option<u32>, QueryError> {
        let automaton = &self.automaton;
        let start = automaton.start(Heading::Rightward);
        let Some(by) = automaton.transition(Heading::Rightward, start, Exact) else {
            return Ok(None);
        };
        let mut roots: HashMap<u32, u32> = ends.into_iter().zip(ends).collect();
        let mut queue: VecDeque<(u32, u32)> = ends.into_iter().zip(ends).collect();
        let mut moves = Vec::new();
        while let Some((node, root)) = queue.pop_front() {
            moves.clear();
            automaton.moves_from(by, node, &mut moves)?;
            for step in &moves {
                match roots.try_insert(step.to, root) {
                    Ok(_) => queue.push_back((step.to, root)),
                    Err(known) if *known.entry.get() != root && !ends.contains(&step.to) => {
                        return Ok(Some(step.to));
                    }
                    Err(_) => {}
                }
            }
        }
        Ok(None)
    }

    /// `ends` are the left one and the right one.
    fn flow_graph(&self, ends: [u32; 2]) -> Result<FlowGraph, QueryError> {
        let automaton = &self.automaton;
        let bound = automaton.reader.graph.node_bound();
        let starts = [Heading::Rightward, Heading::Leftward].map(|way| automaton.start(way));
        let mut graph = FlowGraph { nodes: vec![NO_ID; 3], arcs: vec![(0, 1), (0, 2)] };
        let mut vertices = NodeTable::default();
        let mut vertex_of = |graph: &mut FlowGraph, node: u32| {
            if vertices.get(node) == NO_ID {
                vertices.set(node, graph.add_vertex(node), bound);
            }
            vertices.get(node)
        };
        // A copy leads to its node, or with a lower bound of 1 to that node's relationships.
        let mut must_step = Vec::new();
        for ((copy, end), start) in (1..).zip(ends).zip(starts) {
            let vertex = vertex_of(&mut graph, end);
            match automaton.repetitions(start, Exact).min {
                0 => graph.arcs.push((copy, vertex)),
                _ => must_step.push((copy, end)),
            }
        }
        let Some(by) = automaton.transition(Heading::Rightward, starts[0], Exact) else {
            return Ok(graph);
        };
        let (mut vertex, mut moves) = (0, Vec::new());
        while let Some(&node) = graph.nodes.get(vertex as usize) {
            moves.clear();
            if node != NO_ID {
                automaton.moves_from(by, node, &mut moves)?;
            }
            for step in &moves {
                let (edge, target) = (graph.add_vertex(NO_ID), vertex_of(&mut graph, step.to));
                graph.arcs.extend([(vertex, edge), (edge, target)]);
                let copies = must_step.iter().filter(|&&(_, end)| end == node);
                graph.arcs.extend(copies.map(|&(copy, _)| (copy, edge)));
            }
            vertex += 1;
        }
        Ok(graph)
    }
}

/// The heads of the arcs, grouped by their tails.
struct Lists {
    starts: Vec<u32>,
    heads: Vec<u32>,
}

impl Lists {
    fn new(vertices: usize, arcs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; vertices + 1];
        arcs.clone().for_each(|(tail, _)| starts[tail as usize] += 1);
        (1..=vertices).for_each(|at| starts[at] += starts[at - 1]);
        let mut heads = vec![0; starts[vertices] as usize];
        for (tail, head) in arcs {
            starts[tail as usize] -= 1;
            heads[starts[tail as usize] as usize] = head;
        }
        Self { starts, heads }
    }

    fn of(&self, tail: u32) -> &[u32] {
        &self.heads[self.starts[tail as usize] as usize..self.starts[tail as usize + 1] as usize]
    }
}

/// The vertices that the root reaches, in reverse postorder, and the immediate dominator of each,
/// by Cooper, Harvey and Kennedy's iteration.
fn dominators(reader: &Reader, graph: &FlowGraph) -> Result<(Vec<u32>, Vec<u32>), QueryError> {
    let count = graph.nodes.len();
    let successors = Lists::new(count, graph.arcs.iter().copied());
    let predecessors = Lists::new(count, graph.arcs.iter().map(|&(tail, head)| (head, tail)));
    let (mut order, mut ranks) = (Vec::new(), vec![NO_ID; count]);
    let mut stack = vec![(0, successors.of(0).iter())];
    while let Some((vertex, heads)) = stack.last_mut() {
        if let Some(&next) = heads.find(|&&next| ranks[next as usize] == NO_ID) {
            ranks[next as usize] = 0;
            stack.push((next, successors.of(next).iter()));
        } else {
            ranks[*vertex as usize] = order.len() as u32;
            order.push(*vertex);
            stack.pop();
        }
    }
    order.reverse();
    let mut dominators = vec![NO_ID; count];
    dominators[0] = 0;
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &vertex in &order[1..] {
            let mut work = 1;
            let known = predecessors.of(vertex).iter().copied();
            let known = known.filter(|&other| dominators[other as usize] != NO_ID);
            let common = known.reduce(|mut one, mut other| {
                while one != other {
                    if ranks[one as usize] > ranks[other as usize] {
                        std::mem::swap(&mut one, &mut other);
                    }
                    one = dominators[one as usize];
                    work += 1;
                }
                one
            });
            reader.spend(work)?;
            let common = common.expect("an earlier vertex of the order leads to it");
            has_changed |= std::mem::replace(&mut dominators[vertex as usize], common) != common;
        }
    }
    Ok((order, dominators))
}
