//! Turns matches into rows. A list is built only if a later step reads it.

use super::automaton::{Automaton, Heading};
use super::reductions::Totals;
use super::step_tests::element;
use super::trail::Trail;
use crate::query::QueryError;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::{Column, Numbers};
use crate::query::exec::eval::Row;
use crate::query::exec::read::nodes_column;
use crate::query::exec::{Batch, Emit, Flow};
use crate::query::ir::{Slot, SlotSet};
use crate::query::plan::path::PathSearch;
use crate::value::{EdgeId, List, NodeId, Path, Value};

/// From this length on, building a list costs more than testing the far end a second time.
const LONG_TRAIL: u32 = 8;

/// A value that is made of a whole path.
#[derive(Clone, Copy)]
enum Reading {
    Relationships,
    Variable {
        part: usize,
        position: usize,
    },
    /// Of the reduction at this position.
    Total(usize),
    Culprit(usize),
}

impl Reading {
    fn among(self, totals: &Totals) -> Option<Value> {
        match self {
            Self::Total(at) => Some(totals[at].value.clone()),
            Self::Culprit(at) => Some(totals[at].culprit.clone()),
            Self::Relationships | Self::Variable { .. } => None,
        }
    }
}

pub struct Matches<'a> {
    input: &'a Batch,
    live: &'a SlotSet,
    emit: Emit<'a>,
    /// The input row that is being matched.
    pub row: usize,
    parents: Vec<u32>,
    ends: Option<(Slot, Vec<u32>)>,
    lengths: Option<(Slot, Vec<i64>)>,
    values: Vec<(Slot, Reading, Vec<Value>)>,
    /// The rows that stand for more than one match, and for how many.
    weights: Vec<(u32, u64)>,
    /// How many rows make a batch. If the first few may be enough, it starts small and doubles.
    batch_rows: usize,
}

impl<'a> Matches<'a> {
    pub fn new(plan: &PathSearch, input: &'a Batch, live: &'a SlotSet, emit: Emit<'a>) -> Self {
        let end = (!plan.into).then_some(plan.expansion.to);
        let is_live = |slot: &Slot| live.contains(*slot);
        let values = readings(plan).filter(|(slot, _)| is_live(slot));
        Self {
            input,
            live,
            emit,
            row: 0,
            parents: Vec::new(),
            ends: end.filter(is_live).map(|slot| (slot, Vec::new())),
            lengths: plan.hops.length.filter(is_live).map(|slot| (slot, Vec::new())),
            values: values.map(|(slot, reading)| (slot, reading, Vec::new())).collect(),
            weights: Vec::new(),
            batch_rows: if plan.is_limited { 1 } else { BATCH_ROWS },
        }
    }

    /// Whether a match is more to later steps than its far end and its length.
    #[inline]
    pub fn needs_trails(&self) -> bool {
        !self.values.is_empty()
    }

    /// Whether later steps read some of the totals of a match, and none of its lists.
    pub fn needs_only_totals(&self) -> bool {
        let is_total =
            |reading: &Reading| matches!(reading, Reading::Total(_) | Reading::Culprit(_));
        self.needs_trails() && self.values.iter().all(|(_, reading, _)| is_total(reading))
    }

    /// Adds a row that stands for `count` matches. Nothing may read a list of theirs.
    pub fn add_totals(&mut self, end: u32, length: u32, totals: &Totals, count: u64) -> Flow {
        for (_, reading, values) in &mut self.values {
            values.extend(reading.among(totals));
        }
        self.add_counted(end, length, count)
    }

    pub fn needs_ends(&self) -> bool {
        self.ends.is_some()
    }

    pub fn needs_lengths(&self) -> bool {
        self.lengths.is_some()
    }

    /// The number of rows that have not been sent on.
    #[inline]
    pub fn held(&self) -> usize {
        self.parents.len()
    }

    /// Adds a row, and sends none on. Nothing may [need trails](Self::needs_trails).
    #[inline]
    pub fn hold(&mut self, end: u32, length: u32) {
        self.parents.push(self.row as u32);
        if let Some((_, ends)) = &mut self.ends {
            ends.push(end);
        }
        if let Some((_, lengths)) = &mut self.lengths {
            lengths.push(length.into());
        }
    }

    /// Adds a row that stands for `count` matches, and sends none on.
    pub fn hold_counted(&mut self, end: u32, length: u32, count: u64) {
        if count > 1 {
            self.weights.push((self.held() as u32, count));
        }
        self.hold(end, length);
    }

    /// Takes back all but the first rows that are held.
    pub fn keep_first(&mut self, count: usize) {
        self.parents.truncate(count);
        self.ends.iter_mut().for_each(|(_, ends)| ends.truncate(count));
        self.lengths.iter_mut().for_each(|(_, lengths)| lengths.truncate(count));
        self.weights.retain(|&(row, _)| (row as usize) < count);
    }

    #[inline]
    pub fn add(&mut self, end: u32, length: u32) -> Flow {
        self.hold(end, length);
        self.flush_if_full()
    }

    pub fn add_counted(&mut self, end: u32, length: u32, count: u64) -> Flow {
        self.hold_counted(end, length, count);
        self.flush_if_full()
    }

    /// Adds a row for each node. Nothing may read more of a match than its far end.
    pub fn add_ends(&mut self, nodes: &[u32]) -> Flow {
        for nodes in nodes.chunks(BATCH_ROWS) {
            self.parents.resize(self.held() + nodes.len(), self.row as u32);
            self.ends.iter_mut().for_each(|(_, ends)| ends.extend_from_slice(nodes));
            self.flush_if_full()?;
        }
        Ok(())
    }

    /// Adds a match of one length to each of some input rows. Nothing may need trails.
    pub fn add_to_rows(&mut self, rows: &[u32], nodes: &[u32], length: u32) -> Flow {
        self.parents.extend_from_slice(rows);
        if let Some((_, ends)) = &mut self.ends {
            ends.extend_from_slice(nodes);
        }
        if let Some((_, lengths)) = &mut self.lengths {
            lengths.resize(self.parents.len(), length.into());
        }
        self.flush_if_full()
    }

    #[inline]
    pub fn add_trail(&mut self, automaton: &Automaton, heading: Heading, trail: &Trail) -> Flow {
        let is_from_start = (heading == Heading::Leftward) == automaton.plan.backwards;
        let end = if is_from_start { trail.end() } else { trail.nodes[0] };
        if self.needs_trails() && trail.length() >= LONG_TRAIL && !automaton.may_end_at(end)? {
            return Ok(());
        }
        self.add_piece(automaton, heading, trail, end)
    }

    /// Whether anything is read of a match but its ends.
    pub fn tells_paths_apart(&self) -> bool {
        !self.values.is_empty() || self.lengths.is_some()
    }

    /// Adds a row for a match that has this far end, and of which only this piece is wanted.
    #[inline]
    pub fn add_piece(
        &mut self,
        automaton: &Automaton,
        heading: Heading,
        piece: &Trail,
        end: u32,
    ) -> Flow {
        for (_, reading, values) in &mut self.values {
            values.push(read(automaton, *reading, heading, piece)?);
        }
        self.add(end, piece.length())
    }

    #[inline]
    pub fn flush_if_full(&mut self) -> Flow {
        if self.held() < self.batch_rows {
            return Ok(());
        }
        self.batch_rows = BATCH_ROWS.min(2 * self.batch_rows);
        self.flush()
    }

    pub fn flush(&mut self) -> Flow {
        if self.parents.is_empty() {
            return Ok(());
        }
        // After a full batch, another is likely.
        let room = if self.held() >= BATCH_ROWS { BATCH_ROWS + BATCH_ROWS / 4 } else { 0 };
        let mut batch = self.input.gather(&self.parents, self.live);
        if let Some((slot, ends)) = &mut self.ends {
            batch.set(*slot, nodes_column(std::mem::replace(ends, Vec::with_capacity(room))));
        }
        if let Some((slot, lengths)) = &mut self.lengths {
            let values = std::mem::replace(lengths, Vec::with_capacity(room));
            let column = match values[..] {
                [only] => Column::Const(Value::Int(only)),
                _ => Column::Ints(Numbers { values, nulls: None }),
            };
            batch.set(*slot, column);
        }
        for (slot, _, values) in &mut self.values {
            batch.set(*slot, Column::from_values(std::mem::take(values)));
        }
        if !self.weights.is_empty() {
            let mut factors = vec![1; self.held()];
            self.weights.drain(..).for_each(|(row, count)| factors[row as usize] = count);
            batch.scale(factors);
        }
        self.parents.clear();
        (self.emit)(batch)
    }
}

/// Whether the trail meets what the pattern asks of a whole match.
pub fn meets_conditions(
    automaton: &Automaton,
    heading: Heading,
    trail: &Trail,
) -> Result<bool, QueryError> {
    let Automaton { plan, hops, .. } = automaton;
    if hops.conditions.is_empty() {
        return Ok(true);
    }
    let mut row = automaton.repeated_row(1);
    let mut set = |slot, value: Value| row.set(slot, Column::Const(value));
    for (slot, reading) in readings(plan) {
        set(slot, read(automaton, reading, heading, trail)?);
    }
    let mut nodes: Vec<NodeId> = trail.nodes.iter().copied().map(NodeId).collect();
    let mut edges: Vec<EdgeId> = trail.edges.iter().copied().map(EdgeId).collect();
    if heading == Heading::Leftward {
        nodes.reverse();
        edges.reverse();
    }
    let (from, to) = (plan.expansion.hop.from, plan.expansion.to);
    let (left, right) = if plan.backwards { (to, from) } else { (from, to) };
    set(left, nodes[0].into());
    set(right, nodes[edges.len()].into());
    if let Some(slot) = hops.length {
        set(slot, Value::Int(edges.len() as i64));
    }
    if let Some(slot) = hops.path {
        set(slot, Path::new(nodes, edges).into());
    }
    for condition in &hops.conditions {
        if automaton.reader.truth(condition, Row::new(&row, 0))? != Some(true) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn readings(plan: &PathSearch) -> impl Iterator<Item = (Slot, Reading)> {
    let variables = plan.hops.parts.iter().enumerate().flat_map(|(part, written)| {
        let variables = written.variables.iter();
        variables.map(move |&(slot, position)| (slot, Reading::Variable { part, position }))
    });
    let reductions = plan.hops.reductions.iter().enumerate();
    let totals = reductions
        .flat_map(|(at, it)| [(it.total, Reading::Total(at)), (it.culprit, Reading::Culprit(at))]);
    variables.chain(totals).chain([(plan.expansion.edge, Reading::Relationships)])
}

fn read(
    automaton: &Automaton,
    reading: Reading,
    heading: Heading,
    trail: &Trail,
) -> Result<Value, QueryError> {
    if let Reading::Total(_) | Reading::Culprit(_) = reading {
        return Ok(reading.among(&automaton.totals_of(heading, trail)?).unwrap_or_default());
    }
    automaton.reader.spend(trail.edges.len())?;
    let Reading::Variable { part, position } = reading else {
        let edges = trail.edges.iter().map(|&edge| EdgeId(edge));
        let is_reversed = heading == Heading::Leftward;
        return Ok(if is_reversed { List::of(edges.rev()) } else { List::of(edges) }?.into());
    };
    // A relationship belongs to the part in which the node after it was reached.
    let parts = || trail.states[1..].iter().map(|state| state.part as usize);
    let before = parts().filter(|&other| other < part).count();
    let within = parts().filter(|&other| other == part).count();
    let element_at = |from_left: usize| {
        let is_reversed = heading == Heading::Leftward;
        let at = if is_reversed { 2 * trail.edges.len() - from_left } else { from_left };
        element(at, if at % 2 == 0 { trail.nodes[at / 2] } else { trail.edges[at / 2] })
    };
    let written = &automaton.hops.parts[part];
    if !written.is_quantified {
        return Ok(element_at(2 * before + position));
    }
    let starts = (before..before + within).step_by(written.links.len());
    Ok(List::of(starts.map(|start| element_at(2 * start + position)))?.into())
}
