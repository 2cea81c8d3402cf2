//! Pairs each row with the rows of steps that run only once: those that have the same nodes, those
//! whose keys are equivalent to the row's, or all of them.
//!
//! Equalities of keys are tested again by the filter that follows. So where a key fails to evaluate,
//! all the pairs are given. An earlier predicate may guard that key, and if none does the filter
//! raises the error.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use smallvec::smallvec;

use super::join_table::{IdRows, NodeTable};
use super::output::{edges_column, nodes_column};
use super::runs;
use crate::query::QueryError;
use crate::query::error::unless_failed;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::{Column, NO_ID, gather};
use crate::query::exec::eval::{ColumnView, Row};
use crate::query::exec::groups::GroupTable;
use crate::query::exec::identity::{Identity, Results};
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::ir::{Expr, Slot, SlotSet};
use crate::query::plan::{Held, Join, Operator, Semantics, Step};
use crate::value::Value;

const IDS_PER_VALUE: usize = size_of::<Value>() / size_of::<u32>();

enum Table {
    ByNodes(NodeTable),
    /// The rows of group `g` are `starts[g]..starts[g + 1]`.
    ByKeys {
        groups: GroupTable,
        starts: Vec<u32>,
        rows: IdRows,
    },
    Whole(IdRows),
}

type Tables = Mutex<Results<Arc<Table>>>;

pub fn run(reader: &Reader, step: &Step, join: &Join, input: &Batch, emit: Emit) -> Flow {
    let imports: SlotSet = join.imports.iter().copied().collect();
    let runs = runs::of_values(input, &imports);
    if runs.len() == 1 {
        return probe(reader, step, join, input, emit);
    }
    let mut read = step.live.clone();
    read.extend(join.nodes.iter().chain(&join.imports).copied());
    join.keys.iter().for_each(|key| key.probe.add_reads(&mut read));
    runs.into_iter().try_for_each(|run| {
        let rows: Vec<u32> = (run.start as u32..run.end as u32).collect();
        probe(reader, step, join, &input.gather(&rows, &read), emit)
    })
}

/// Builds the tables of a pipeline that is about to be split among threads. Each thread would
/// otherwise build them again, alone.
pub fn build_ahead(reader: &Reader, steps: &[Step], input: &[Batch]) -> Result<(), QueryError> {
    let starts_large = input.len() > 1
        || matches!(steps.first().map(|step| &step.operator), Some(Operator::Scan { .. }));
    if input.is_empty() || !starts_large || !reader.run.budget.allows_threads() {
        return Ok(());
    }
    for step in steps {
        if let Operator::Join(join) = &step.operator
            && join.imports.is_empty()
            && let Err(error) = table_for(reader, step, join, &input[0])
            // Any other error is raised only if a row gets this far.
            && error.interruption().is_some()
        {
            return Err(error);
        }
    }
    Ok(())
}

/// All the rows have the same imports.
fn probe(reader: &Reader, step: &Step, join: &Join, input: &Batch, emit: Emit) -> Flow {
    let table = table_for(reader, step, join, input)?;
    let rows = table.rows();
    if rows.len == 0 {
        return Ok(());
    }
    let mut pairs =
        Pairs { step, join, input, table: rows, parents: vec![], matches: vec![], emit };
    match &*table {
        Table::ByNodes(table) => {
            let nodes = join.nodes.iter().map(|&slot| input.nodes(slot));
            let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
            let keys: Vec<_> = nodes.iter().map(|ids| ids.of_rows(input.len)).collect();
            match &keys[..] {
                [only] => table.find_each(only, |row, found| pairs.add(row, found))?,
                _ => (0..input.len).try_for_each(|row| pairs.add(row, table.find(&keys, row)))?,
            }
        }
        Table::ByKeys { groups, starts, .. } => {
            let Some(probes) = key_views(reader, join.keys.iter().map(|key| &key.probe), input)?
            else {
                return pairs.add_all();
            };
            let found = groups.find_all(&probes, input.len, reader.run.budget)?;
            // In a loop of their own, the reads of a large table wait for memory together.
            let matches = found.into_iter().map(|group| match group {
                NO_ID => 0..0,
                _ => starts[group as usize] as usize..starts[group as usize + 1] as usize,
            });
            for (row, matches) in matches.collect::<Vec<_>>().into_iter().enumerate() {
                if !probes.iter().any(|probe| probe.is_null(row)) {
                    pairs.add(row, matches)?;
                }
            }
        }
        Table::Whole(_) => return pairs.add_all(),
    }
    pairs.flush()
}

/// `None` if some key fails on some row.
fn key_views<'a>(
    reader: &'a Reader,
    keys: impl Iterator<Item = &'a Expr>,
    batch: &'a Batch,
) -> Result<Option<Vec<ColumnView<'a>>>, QueryError> {
    unless_failed(keys.map(|key| reader.evaluate(key, batch.into())).collect())
}

/// The table for the imports of the first row.
fn table_for(
    reader: &Reader,
    step: &Step,
    join: &Join,
    input: &Batch,
) -> Result<Arc<Table>, QueryError> {
    let tables = reader.shared.of::<Tables>(step.id);
    let imports = Identity::of(&join.imports, Row::new(input, 0));
    if let Some(table) = imports.as_ref().and_then(|imports| tables.lock().get(imports).cloned()) {
        return Ok(table);
    }
    // Two threads may both build it. Holding the lock instead could deadlock, since a thread that
    // waits for its helpers may take up other work.
    let table = Arc::new(Table::build(reader, step, join, input)?);
    if let Some(imports) = imports {
        let trails: usize = table.rows().trails.iter().map(Value::size).sum();
        tables.lock().insert(imports, table.clone(), table.rows().len / IDS_PER_VALUE + trails);
    }
    Ok(table)
}

/// The slots that the table adds and later steps read.
fn payload<'a>(step: &'a Step, join: &'a Join) -> impl Iterator<Item = (Slot, Held)> + 'a {
    join.slots.iter().copied().filter(|(slot, _)| step.live.contains(*slot))
}

impl Table {
    fn build(reader: &Reader, step: &Step, join: &Join, input: &Batch) -> Result<Self, QueryError> {
        let mut start = Batch::of_len(1);
        for &slot in &join.imports {
            start.set(slot, Column::Const(input.value(slot, 0).into_owned()));
        }
        let batches = reader.collect(&join.build, smallvec![start.clone()], &start)?;
        let nodes = join.nodes.iter().map(|&slot| (slot, Held::Nodes));
        let slots: Vec<_> = nodes.chain(payload(step, join)).collect();
        let mut rows = IdRows { columns: vec![Vec::new(); slots.len()], ..IdRows::default() };
        if batches.iter().any(|batch| batch.weights.is_some()) {
            rows.weights = Some(Vec::new());
        }
        let mut groups = (!join.keys.is_empty()).then(|| GroupTable::without_keys(join.keys.len()));
        let mut assigned = Vec::new();
        for batch in batches {
            reader.spend(batch.len * (1 + slots.len()))?;
            if let Some(table) = &mut groups {
                match key_views(reader, join.keys.iter().map(|key| &key.build), &batch)? {
                    Some(keys) => {
                        assigned.extend(table.assign(&keys, batch.len, reader.run.budget)?)
                    }
                    None => groups = None,
                }
            }
            for (&(slot, held), ids) in slots.iter().zip(&mut rows.columns) {
                match held {
                    Held::Nodes => ids.extend_from_slice(&batch.nodes(slot)?.of_rows(batch.len)),
                    Held::Edges => ids.extend_from_slice(&batch.edges(slot)?.of_rows(batch.len)),
                    Held::Trails => {
                        ids.extend((rows.trails.len() as u32..).take(batch.len));
                        let trails = (0..batch.len).map(|row| batch.value(slot, row).into_owned());
                        rows.trails.extend(trails);
                    }
                }
            }
            if let Some(weights) = &mut rows.weights {
                weights.extend((0..batch.len).map(|row| batch.weight(row)));
            }
            rows.len += batch.len;
        }
        // Rows are numbered in 32 bits, and sorting them takes a few words each.
        reader.run.budget.reserve(rows.len.saturating_mul(16))?;
        if u32::try_from(rows.len.max(rows.trails.len())).is_err() {
            return Err(crate::budget::Interrupted::OutOfMemory.into());
        }
        Ok(match groups {
            Some(groups) => {
                Self::ByKeys { starts: rows.sort_by_group(&assigned, groups.len()), groups, rows }
            }
            None if join.nodes.is_empty() => Self::Whole(rows),
            None => Self::ByNodes(NodeTable::new(rows, join.nodes.len(), join.semantics)),
        })
    }

    fn rows(&self) -> &IdRows {
        match self {
            Self::ByNodes(table) => &table.rows,
            Self::ByKeys { rows, .. } | Self::Whole(rows) => rows,
        }
    }
}

/// Rows of the input, each beside a row of the table, sent on a batch at a time.
struct Pairs<'a> {
    step: &'a Step,
    join: &'a Join,
    input: &'a Batch,
    table: &'a IdRows,
    parents: Vec<u32>,
    matches: Vec<u32>,
    emit: Emit<'a>,
}

impl Pairs<'_> {
    #[inline]
    fn add(&mut self, parent: usize, matches: Range<usize>) -> Flow {
        for row in matches {
            self.parents.push(parent as u32);
            self.matches.push(row as u32);
            if self.parents.len() == BATCH_ROWS {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn add_all(mut self) -> Flow {
        (0..self.input.len).try_for_each(|row| self.add(row, 0..self.table.len))?;
        self.flush()
    }

    fn flush(&mut self) -> Flow {
        if self.parents.is_empty() {
            return Ok(());
        }
        let mut batch = self.input.gather(&self.parents, &self.step.live);
        let columns = &self.table.columns[self.join.nodes.len().saturating_sub(1)..];
        for ((slot, held), ids) in payload(self.step, self.join).zip(columns) {
            let ids = gather(ids, &self.matches);
            let column = match held {
                Held::Nodes => nodes_column(ids),
                Held::Edges => edges_column(ids),
                Held::Trails => Column::from_values(gather(&self.table.trails, &ids)),
            };
            batch.set(slot, column);
        }
        if let Some(weights) = &self.table.weights
            && self.join.semantics == Semantics::Counts
        {
            batch.scale(gather(weights, &self.matches));
        }
        self.parents.clear();
        self.matches.clear();
        (self.emit)(batch)
    }
}
