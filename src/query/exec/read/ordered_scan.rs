//! Lists a source in the order of an indexed property, nulls last, in batches that start small.
//!
//! The sort that follows relies on this order to stop early, so where the index cannot promise it,
//! the members are sorted here.

use super::scan::{self, Members};
use super::seek::{for_each_seek, operands};
use crate::graph::PropertyColumn;
use crate::index::Seek;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{OrderedScan, Step, range_index};
use crate::value::{self, Value};

const FIRST_BATCH_ROWS: usize = 32;

pub fn run(reader: &Reader, step: &Step, scan: &OrderedScan, input: &Batch, emit: Emit) -> Flow {
    let (graph, source) = (reader.graph, &scan.source);
    let members = Members::new(graph, source);
    let stored = graph.schema().key_id(&scan.key).and_then(|key| graph.column(source.kind, key));
    let mut send = |ids: Vec<u32>| match ids.is_empty() {
        true => Ok(()),
        false => emit(scan::extended(input, step, source, ids)),
    };
    let index = range_index(graph, source.kind, &scan.name, &scan.key);
    let mut ordered = None;
    if let Some(index) = index {
        let mut open = |seek: &Seek| ordered = index.ordered(seek, scan.descending);
        match &scan.within {
            None => open(&Seek::Exists),
            Some(lookup) => {
                let operands = operands(reader, lookup, Row::new(input, 0));
                operands.and_then(|operands| for_each_seek(lookup, &operands, &mut open));
            }
        }
    }
    let Some((mut ordered, index)) = ordered.zip(index) else {
        return sort_members(reader, &members, stored, scan.descending, &mut send);
    };
    let all_indexed = source.names.len() == 1 && index.len() == members.at_most();
    let send_nulls = |send: &mut dyn FnMut(Vec<u32>) -> Flow| {
        if all_indexed || scan.within.is_some() {
            return Ok(());
        }
        members.for_each_batch(reader, members.extent(), &mut |mut ids| {
            ids.retain(|&id| property(stored, id).is_null());
            send(ids)
        })
    };
    if scan.descending {
        send_nulls(&mut send)?;
    }
    let mut size = FIRST_BATCH_ROWS;
    loop {
        let mut ids: Vec<u32> = ordered.by_ref().take(size).collect();
        if ids.is_empty() {
            break;
        }
        reader.spend(4 * ids.len())?;
        ids.retain(|&id| members.contains(id));
        send(ids)?;
        size = (size * 2).min(BATCH_ROWS);
    }
    if scan.descending { Ok(()) } else { send_nulls(&mut send) }
}

fn property(stored: Option<&PropertyColumn>, id: u32) -> Value {
    stored.map_or(Value::Null, |stored| stored.get(id))
}

fn sort_members(
    reader: &Reader,
    members: &Members,
    stored: Option<&PropertyColumn>,
    descending: bool,
    send: &mut dyn FnMut(Vec<u32>) -> Flow,
) -> Flow {
    let mut keyed = Vec::new();
    members.for_each_batch(reader, members.extent(), &mut |ids| {
        keyed.extend(ids.into_iter().map(|id| (property(stored, id), id)));
        Ok(())
    })?;
    crate::query::exec::barrier::sort_in_steps(&mut keyed, reader.run.budget, |a, b| {
        if descending { value::order(&b.0, &a.0) } else { value::order(&a.0, &b.0) }
    })?;
    keyed.chunks(BATCH_ROWS).try_for_each(|chunk| send(chunk.iter().map(|pair| pair.1).collect()))
}
