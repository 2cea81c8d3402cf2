//! APOC's way to choose relationships: `A>|<B|C` is A outwards, B inwards and C either way.

use kernels::blocks::Row;

use crate::graph::{Direction, Graph, TypeId};
use crate::value::NodeId;

pub struct RelationshipFilter {
    /// By `Direction`: whether every type passes.
    any: [bool; 2],
    /// By `Direction`, ascending.
    types: [Vec<TypeId>; 2],
}

impl RelationshipFilter {
    /// An empty text passes everything.
    pub fn new(text: &str, graph: &Graph) -> Self {
        let mut filter = Self { any: [text.trim().is_empty(); 2], types: Default::default() };
        for item in text.split('|').map(str::trim).filter(|item| !item.is_empty()) {
            let has = |arrow| item.starts_with(arrow) || item.ends_with(arrow);
            let directions: &[Direction] = match (has('>'), has('<')) {
                (true, false) => &[Direction::Outgoing],
                (false, true) => &[Direction::Incoming],
                _ => &Direction::BOTH,
            };
            let name = item.trim_matches(['<', '>', ':', ' ']).trim_matches('`');
            for &direction in directions {
                filter.any[direction as usize] |= name.is_empty();
                filter.types[direction as usize].extend(graph.schema().type_id(name));
            }
        }
        filter.types.iter_mut().for_each(|types| types.sort_unstable());
        filter
    }

    /// The same filter for the relationships of one direction alone.
    pub fn only(mut self, direction: Direction) -> Self {
        self.any[direction.reversed() as usize] = false;
        self.types[direction.reversed() as usize].clear();
        self
    }

    /// What passes when each relationship is walked the other way.
    pub fn reversed(&self) -> Self {
        let mut reversed = Self { any: self.any, types: self.types.clone() };
        reversed.any.reverse();
        reversed.types.reverse();
        reversed
    }

    /// The node's relationships that pass.
    pub fn rows<'a>(&'a self, node: NodeId, graph: &'a Graph) -> impl Iterator<Item = Passed<'a>> {
        let is_open = |&direction: &Direction| {
            self.any[direction as usize] || !self.types[direction as usize].is_empty()
        };
        Direction::BOTH.into_iter().filter(is_open).flat_map(move |direction| {
            let rows = graph.rows_at(node, direction);
            rows.filter(move |&(type_id, _)| self.passes(type_id, direction)).map(
                move |(type_id, row)| {
                    let repeats_loops = direction == Direction::Incoming
                        && self.passes(type_id, Direction::Outgoing);
                    Passed { type_id, row, skipped: repeats_loops.then_some(node.0) }
                },
            )
        })
    }

    fn passes(&self, type_id: TypeId, direction: Direction) -> bool {
        self.any[direction as usize]
            || self.types[direction as usize].binary_search(&type_id).is_ok()
    }
}

/// A node's relationships of one type and direction.
pub struct Passed<'a> {
    pub type_id: TypeId,
    row: Row<'a>,
    /// The node itself, if its loops have been given with the other direction.
    skipped: Option<u32>,
}

impl<'a> Passed<'a> {
    pub fn count(&self) -> usize {
        self.row.len() - self.skipped.map_or(0, |node| self.row.find(node).len())
    }

    /// Each far end with its relationship.
    pub fn entries(self) -> impl Iterator<Item = (u32, u32)> + 'a {
        let skipped = self.skipped;
        self.row.entries().filter(move |&(far_end, _)| Some(far_end) != skipped)
    }
}
