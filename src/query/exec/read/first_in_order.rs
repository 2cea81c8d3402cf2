//! Finds the first few matches in the order of an index, or gives up and finds them all.
//!
//! Reading the index pays if a fair share of its entries match, and no statistic can promise that.
//! So the attempt stops after a part of what the other plan is expected to cost.

use super::join_table::{IdRows, NodeTable};
use super::ordered_scan;
use crate::graph::Entity;
use crate::query::QueryError;
use crate::query::exec::batch::{concatenate, in_batches};
use crate::query::exec::pipeline::Pipeline;
use crate::query::exec::{Batch, Batches, Flow, Halt, Reader, end_flow};
use crate::query::plan::{FirstInOrder, Operator, OrderedScan, Semantics, Step};
use crate::value::{self, NodeId, Value};

/// `wanted` is how many rows the SKIP and LIMIT take together.
pub fn run(
    reader: &Reader,
    step: &Step,
    plan: &FirstInOrder,
    wanted: usize,
    input: Batches,
) -> Result<Batches, QueryError> {
    let input = concatenate(input);
    if input.len == 0 || wanted == 0 {
        return Ok(Batches::new());
    }
    match reader.run.timed(step, || attempt(reader, plan, wanted, &input))? {
        Some(rows) => Ok(rows),
        None => reader.collect(&plan.otherwise, in_batches(input), &Batch::of_len(1)),
    }
}

fn attempt(
    reader: &Reader,
    plan: &FirstInOrder,
    wanted: usize,
    input: &Batch,
) -> Result<Option<Batches>, QueryError> {
    let [scan_step @ Step { operator: Operator::OrderedScan(scan), .. }, hops @ ..] =
        &plan.attempt[..]
    else {
        unreachable!("an attempt starts with an ordered scan");
    };
    let mut allowance = plan.entries_per_row * input.len as f64;
    if allowance < wanted as f64 {
        return Ok(None);
    }
    let table = (!plan.nodes.is_empty()).then(|| rows_by_nodes(plan, input)).transpose()?;
    let mut found = Found { reader, scan, wanted, rows: Batches::new(), len: 0, last_key: None };
    let mut gave_up = false;
    let start = if table.is_some() { Batch::of_len(1) } else { input.clone() };
    end_flow(ordered_scan::run(reader, scan_step, scan, &start, &mut |entries| {
        reader.run.produced(scan_step, std::slice::from_ref(&entries));
        allowance -= entries.len as f64;
        let reached = found.key_at(&entries, entries.len - 1)?;
        Pipeline::new(reader, hops).run([entries], &mut |matches| {
            let joined = match &table {
                Some(table) => join(plan, table, input, &matches)?,
                None => matches,
            };
            Pipeline::new(reader, &plan.after).run([joined], &mut |rows| found.add(rows))
        })?;
        // Rows that tie with the last one wanted may still come before it, by a later sort key.
        let is_complete =
            found.last_key.as_ref().is_some_and(|last| value::order(last, &reached).is_ne());
        gave_up = !is_complete && allowance < 0.0;
        if is_complete || gave_up { Err(Halt::Enough) } else { Ok(()) }
    }))?;
    Ok((!gave_up).then_some(found.rows))
}

/// The numbers of the input rows, by their nodes.
fn rows_by_nodes(plan: &FirstInOrder, input: &Batch) -> Result<NodeTable, QueryError> {
    let mut columns = Vec::new();
    for &slot in &plan.nodes {
        columns.push(input.nodes(slot)?.of_rows(input.len).into_owned());
    }
    columns.push((0..input.len as u32).collect());
    Ok(NodeTable::new(
        IdRows { len: input.len, columns, ..IdRows::default() },
        plan.nodes.len(),
        Semantics::Rows,
    ))
}

/// Each match with each input row that has its nodes, in the order of the matches.
fn join(
    plan: &FirstInOrder,
    table: &NodeTable,
    input: &Batch,
    matches: &Batch,
) -> Result<Batch, QueryError> {
    let nodes =
        plan.nodes.iter().map(|&slot| matches.nodes(slot)).collect::<Result<Vec<_>, _>>()?;
    let keys: Vec<_> = nodes.iter().map(|ids| ids.of_rows(matches.len)).collect();
    let row_numbers = &table.rows.columns[plan.nodes.len() - 1];
    let (mut input_rows, mut match_rows) = (Vec::new(), Vec::new());
    for row in 0..matches.len {
        input_rows.extend_from_slice(&row_numbers[table.find(&keys, row)]);
        match_rows.resize(input_rows.len(), row as u32);
    }
    let mut joined = input.gather(&input_rows, &plan.joined);
    plan.slots.iter().for_each(|&slot| joined.set(slot, matches.column(slot).gather(&match_rows)));
    Ok(joined)
}

struct Found<'a> {
    reader: &'a Reader<'a>,
    scan: &'a OrderedScan,
    wanted: usize,
    rows: Batches,
    len: usize,
    /// The sort key of the last row that is wanted, once there are that many.
    last_key: Option<Value>,
}

impl Found<'_> {
    fn add(&mut self, rows: Batch) -> Flow {
        if self.last_key.is_none() && self.len + rows.len >= self.wanted {
            self.last_key = Some(self.key_at(&rows, self.wanted - self.len - 1)?);
        }
        self.len += rows.len;
        self.rows.push(rows);
        Ok(())
    }

    fn key_at(&self, rows: &Batch, row: usize) -> Result<Value, QueryError> {
        let graph = self.reader.graph;
        let node = Entity::Node(NodeId(rows.nodes(self.scan.source.slot)?.get(row)));
        Ok(graph
            .schema()
            .key_id(&self.scan.key)
            .map_or(Value::Null, |key| graph.property(node, key)))
    }
}
