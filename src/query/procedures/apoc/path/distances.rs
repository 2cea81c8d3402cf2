//! Lower bounds on the way from a node to an end, by a breadth-first search back from the ends.
//!
//! That search takes a level only once the listing has done as much work as it will then have, so
//! a listing that is soon over pays nothing for it.

use hashbrown::HashMap;

use super::search::Search;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::apoc::RelationshipFilter;
use crate::value::NodeId;

pub struct Distances<'a> {
    search: &'a Search,
    context: CallContext<'a>,
    backwards: Vec<RelationshipFilter>,
    known: HashMap<u32, usize>,
    /// The nodes of the latest level.
    frontier: Vec<u32>,
    /// Each node that is nearer than this to an end is known.
    levels: usize,
    /// How many more questions the next level waits for. `None` if any node may be an end.
    wait: Option<usize>,
}

impl<'a> Distances<'a> {
    pub fn new(search: &'a Search, context: CallContext<'a>) -> Self {
        let wait = search.end_count(context.graph);
        let backwards = search.relationships.iter().map(RelationshipFilter::reversed).collect();
        let (known, frontier) = Default::default();
        Self { search, context, backwards, known, frontier, levels: 0, wait }
    }

    /// `None` if no end can be reached from the node.
    pub fn at_least(&mut self, node: u32) -> Result<Option<usize>, QueryError> {
        match &mut self.wait {
            None => return Ok(Some(0)),
            Some(0) => self.add_level()?,
            Some(wait) => *wait -= 1,
        }
        let may_be_farther = self.levels == 0 || !self.frontier.is_empty();
        Ok(self.known.get(&node).copied().or(may_be_farther.then_some(self.levels)))
    }

    fn add_level(&mut self) -> Result<(), QueryError> {
        let CallContext { graph, budget, .. } = self.context;
        let mut level = if self.levels == 0 { self.search.ends(graph) } else { Vec::new() };
        self.known.extend(level.iter().map(|&node| (node, 0)));
        for node in std::mem::take(&mut self.frontier) {
            for row in self.backwards.iter().flat_map(|filter| filter.rows(NodeId(node), graph)) {
                budget.spend(self.search.work * row.count())?;
                for (before, _) in row.entries() {
                    if !self.known.contains_key(&before) && self.search.may_pass(before, graph) {
                        self.known.insert(before, self.levels);
                        level.push(before);
                    }
                }
            }
        }
        let mut next_work = 0;
        for &node in &level {
            budget.spend(self.backwards.len())?;
            let rows = self.backwards.iter().flat_map(|filter| filter.rows(NodeId(node), graph));
            next_work += rows.map(|row| row.count()).sum::<usize>();
        }
        self.wait = Some(if level.is_empty() { usize::MAX } else { next_work });
        self.frontier = level;
        self.levels += 1;
        Ok(())
    }
}
