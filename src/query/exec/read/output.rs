//! Gathers the rows that an operator makes of a batch, and sends them on a batch at a time.

use kernels::blocks::Segment;

use crate::query::exec::batch::{BATCH_ROWS, positions_where};
use crate::query::exec::column::{Column, gather};
use crate::query::exec::{Batch, Emit, Flow};
use crate::query::ir::{Slot, SlotSet};
use crate::query::plan::Semantics;
use crate::value::{EdgeId, NodeId, Value};

/// Each vector is either empty or as long as `parents`.
pub struct Output<'a> {
    input: &'a Batch,
    live: &'a SlotSet,
    emit: Emit<'a>,
    /// The input row that each output row extends.
    parents: Vec<u32>,
    pub nodes: Added<u32>,
    pub edges: [Added<u32>; 2],
    pub values: Added<Value>,
    /// What to multiply the parent's weight by.
    pub weights: Vec<u64>,
}

/// A new column. It ignores what it is given unless a later step reads its slot.
pub struct Added<T> {
    slot: Option<Slot>,
    items: Vec<T>,
}

impl<T> Added<T> {
    const UNUSED: Self = Self { slot: None, items: Vec::new() };

    #[inline]
    pub fn is_wanted(&self) -> bool {
        self.slot.is_some()
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        if self.is_wanted() {
            self.items.push(item);
        }
    }

    #[inline]
    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) {
        if self.is_wanted() {
            self.items.extend(items);
        }
    }

    fn move_to(&mut self, batch: &mut Batch, column: impl FnOnce(Vec<T>) -> Column) {
        if let Some(slot) = self.slot {
            // After a full batch, another is likely.
            let next = Vec::with_capacity(if batch.len >= BATCH_ROWS { 2 * BATCH_ROWS } else { 0 });
            batch.set(slot, column(std::mem::replace(&mut self.items, next)));
        }
    }
}

impl<'a> Output<'a> {
    pub fn new(input: &'a Batch, live: &'a SlotSet, emit: Emit<'a>) -> Self {
        Self {
            input,
            live,
            emit,
            parents: Vec::new(),
            nodes: Added::UNUSED,
            edges: [Added::UNUSED; 2],
            values: Added::UNUSED,
            weights: Vec::new(),
        }
    }

    pub fn with_node(mut self, slot: Slot) -> Self {
        self.nodes.slot = self.if_live(slot);
        self
    }

    pub fn with_edges(mut self, slots: &[Slot]) -> Self {
        for (at, &slot) in slots.iter().enumerate() {
            self.edges[at].slot = self.if_live(slot);
        }
        self
    }

    pub fn with_value(mut self, slot: Slot) -> Self {
        self.values.slot = self.if_live(slot);
        self
    }

    /// Adds a row for each entry of a segment.
    #[inline]
    pub fn add_segment(&mut self, parent: usize, segment: Segment) -> Flow {
        if let [only] = *segment.columns {
            return self.add_entry(parent, only, segment.edge(0));
        }
        self.nodes.extend(segment.columns.iter().copied());
        self.edges[0].extend(segment.edges());
        self.end_rows(parent, segment.len())
    }

    #[inline]
    pub fn add_entry(&mut self, parent: usize, node: u32, edge: u32) -> Flow {
        self.nodes.push(node);
        self.edges[0].push(edge);
        self.parents.push(parent as u32);
        if self.parents.len() < BATCH_ROWS { Ok(()) } else { self.flush() }
    }

    /// Adds a row for each node.
    pub fn add_nodes(&mut self, parent: usize, nodes: &[u32]) -> Flow {
        nodes.chunks(BATCH_ROWS).try_for_each(|nodes| {
            self.nodes.extend(nodes.iter().copied());
            self.end_rows(parent, nodes.len())
        })
    }

    /// Ends `count` rows whose new columns have been pushed.
    #[inline]
    pub fn end_rows(&mut self, parent: usize, count: usize) -> Flow {
        self.parents.resize(self.parents.len() + count, parent as u32);
        if self.parents.len() < BATCH_ROWS { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Flow {
        if self.parents.is_empty() {
            return Ok(());
        }
        let mut batch = self.input.gather(&self.parents, self.live);
        self.parents.clear();
        self.nodes.move_to(&mut batch, nodes_column);
        self.edges.iter_mut().for_each(|edges| edges.move_to(&mut batch, edges_column));
        self.values.move_to(&mut batch, Column::from_values);
        if !self.weights.is_empty() {
            batch.scale(std::mem::take(&mut self.weights));
        }
        (self.emit)(batch)
    }

    fn if_live(&self, slot: Slot) -> Option<Slot> {
        self.live.contains(slot).then_some(slot)
    }
}

pub fn nodes_column(ids: Vec<u32>) -> Column {
    if let [only] = ids[..] { Column::Const(NodeId(only).into()) } else { Column::Nodes(ids) }
}

pub fn edges_column(ids: Vec<u32>) -> Column {
    if let [only] = ids[..] { Column::Const(EdgeId(only).into()) } else { Column::Edges(ids) }
}

/// Sends on each row as if it came as often as its count.
pub fn emit_counted(
    input: Batch,
    counts: Vec<u64>,
    semantics: Semantics,
    live: &SlotSet,
    emit: Emit,
) -> Flow {
    let rows = positions_where(&counts, |&count| count > 0);
    if rows.is_empty() {
        return Ok(());
    }
    let mut output = input.select(&rows, live);
    if semantics == Semantics::Counts {
        output.scale(if rows.len() == counts.len() { counts } else { gather(&counts, &rows) });
    }
    emit(output)
}
