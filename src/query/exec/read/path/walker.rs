//! The single steps of a variable-length hop, for one row, and the listing of its trails.

use hashbrown::HashSet;

use crate::query::QueryError;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::eval::Row;
use crate::query::exec::read::avoided::{self, Avoided};
use crate::query::exec::read::output::Output;
use crate::query::exec::{Batch, Flow, Halt, Reader};
use crate::query::ir::{Expr, Slot};
use crate::query::plan::path::Trail;
use crate::value::{EdgeId, List, NodeId, Value, ValueError};

/// The part of a trail past this length is kept in a hash set too.
const SEARCHED_LENGTH: usize = 32;

/// Which way a search runs along the hop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Heading {
    Forward,
    Backward,
}

pub struct TrailSearch<'a> {
    pub reader: &'a Reader<'a>,
    pub walk: &'a Trail,
    input: &'a Batch,
    pub row: usize,
    adjacency: [Adjacency<'a>; 2],
    pub avoided: Avoided,
}

impl<'a> TrailSearch<'a> {
    pub fn new(reader: &'a Reader<'a>, walk: &'a Trail, input: &'a Batch) -> Self {
        let hop = &walk.expansion.hop;
        let adjacency = [hop.orientation, hop.orientation.reversed()]
            .map(|orientation| Adjacency::new(reader.graph, &hop.types, orientation));
        Self { reader, walk, input, row: 0, adjacency, avoided: Avoided::new() }
    }

    pub fn move_to(&mut self, row: usize) {
        self.row = row;
        self.avoided = avoided::of_row(self.input, &self.walk.avoid, row);
    }

    pub fn current_row(&self) -> Row<'a> {
        Row::new(self.input, self.row)
    }

    pub fn adjacency(&self, heading: Heading) -> &Adjacency<'a> {
        &self.adjacency[heading as usize]
    }

    /// Whether every relationship of the hop's types may be followed.
    pub fn is_unrestricted(&self) -> bool {
        self.avoided.is_empty()
            && self.walk.edge_tests.is_empty()
            && self.walk.node_tests.is_empty()
    }

    /// Whether a trail may start or end at the node.
    pub fn admits(&self, node: u32) -> Result<bool, QueryError> {
        Ok(self.reader.graph.nodes().contains(node)
            && self.passes(&self.walk.node_tests, NodeId(node).into())?)
    }

    /// Visits each step from the node that may be taken, as its far end and its relationship.
    #[inline]
    pub fn steps(
        &self,
        heading: Heading,
        node: u32,
        mut visit: impl FnMut(u32, u32) -> Flow,
    ) -> Flow {
        let unrestricted = self.is_unrestricted();
        self.adjacency(heading).try_segments(node, |segment| {
            self.reader.spend(segment.len() + 1)?;
            for (&next, edge) in segment.columns.iter().zip(segment.edges()) {
                if unrestricted || self.allows(next, edge)? {
                    visit(next, edge)?;
                }
            }
            Ok(())
        })
    }

    /// Visits each trail from `start` whose length is in the range, depth first, as its last node
    /// and its relationships.
    pub fn trails(
        &self,
        start: u32,
        (min, max): (u32, u32),
        mut visit: impl FnMut(u32, &[u32]) -> Flow,
    ) -> Flow {
        let mut trail = PartialTrail::default();
        // Each entry is a step yet to be taken: the trail's length before it, and where it leads.
        let mut pending: Vec<(usize, u32, u32)> = Vec::new();
        let mut node = start;
        loop {
            let length = trail.edges.len();
            if (min as usize..=max as usize).contains(&length) {
                visit(node, &trail.edges)?;
            }
            let first_new = pending.len();
            if length < max as usize && min <= max {
                self.steps(Heading::Forward, node, |next, edge| {
                    if trail.contains(edge) {
                        return Ok(());
                    } else if length + 1 < max as usize {
                        pending.push((length, next, edge));
                        return Ok(());
                    }
                    trail.edges.push(edge);
                    let flow = visit(next, &trail.edges);
                    trail.edges.pop();
                    flow
                })?;
            }
            pending[first_new..].reverse();
            let Some((length, next, edge)) = pending.pop() else { return Ok(()) };
            trail.replace_from(length, edge);
            node = next;
        }
    }

    /// The relationships of a trail, in the order of the pattern.
    pub fn list(&self, edges: &[u32]) -> Result<Value, ValueError> {
        let edges = edges.iter().map(|&edge| EdgeId(edge));
        Ok(if self.walk.backwards { List::of(edges.rev()) } else { List::of(edges) }?.into())
    }

    #[inline]
    pub fn add_trail(&self, output: &mut Output, end: u32, edges: &[u32]) -> Flow {
        output.nodes.push(end);
        if output.values.is_wanted() {
            self.reader.spend(edges.len())?;
            output.values.push(self.list(edges)?);
        }
        output.end_rows(self.row, 1)
    }

    fn allows(&self, next: u32, edge: u32) -> Result<bool, Halt> {
        Ok(!self.avoided.contains(&edge)
            && self.passes(&self.walk.edge_tests, EdgeId(edge).into())?
            && self.passes(&self.walk.node_tests, NodeId(next).into())?)
    }

    fn passes(&self, tests: &[(Slot, Expr)], entity: Value) -> Result<bool, QueryError> {
        for (slot, test) in tests {
            if self.current_row().with(*slot, &entity, |row| self.reader.truth(test, row))?
                != Some(true)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

#[derive(Default)]
struct PartialTrail {
    edges: Vec<u32>,
    beyond_searched: HashSet<u32>,
}

impl PartialTrail {
    #[inline]
    fn contains(&self, edge: u32) -> bool {
        match self.edges.split_at_checked(SEARCHED_LENGTH) {
            None => self.edges.contains(&edge),
            Some((searched, _)) => searched.contains(&edge) || self.beyond_searched.contains(&edge),
        }
    }

    /// Backs up to a length, and takes one step from there.
    fn replace_from(&mut self, length: usize, edge: u32) {
        for dropped in self.edges.iter().skip(length.max(SEARCHED_LENGTH)) {
            self.beyond_searched.remove(dropped);
        }
        self.edges.truncate(length);
        self.edges.push(edge);
        if length >= SEARCHED_LENGTH {
            self.beyond_searched.insert(edge);
        }
    }
}
