//! Lists a source in the order of an indexed property, nulls last, in batches that start small.
//!
//! The sort that follows relies on this order to stop early, so where the index cannot promise it,
//! the members are sorted here. Ties come by ascending id, as they do from a sorted scan.

use super::scan::{self, Members};
use super::seek::Seeker;
use crate::graph::PropertyColumn;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Lookup, OrderedScan, Step};
use crate::query::sorting::sort_in_steps;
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
    let row = Row::new(input, 0);
    let (seeker, mut few) =
        (Seeker { reader, kind: source.kind, members: &members, temporary: &[] }, Vec::new());
    if let Some(probe) = &scan.shortcut
        && seeker.find(probe, row, &mut few)?
    {
        return send_sorted(reader, few, stored, scan.descending, &mut send);
    }
    let index = graph.range_index(source.kind, &scan.name, &scan.key);
    let (mut ordered, mut unordered) = (None, None);
    if let Some(index) = index {
        let mut ids = Vec::new();
        let lookup = scan.within.as_ref().unwrap_or(&Lookup::Exists);
        let evaluate = |operand| reader.borrow(operand, row).ok();
        let made = lookup.for_each_seek(&evaluate, 0, &mut |seek| {
            ordered = index.ordered(seek, scan.descending);
            if ordered.is_none() && scan.within.is_some() {
                index.seek(seek, &mut ids);
            }
        });
        ids.retain(|&id| members.contains(id));
        unordered = made.and(scan.within.as_ref()).map(|_| ids);
    }
    let Some((mut ordered, index)) = ordered.zip(index) else {
        let mut ids = Vec::new();
        match unordered {
            Some(within) => ids = within,
            None => members.for_each_batch(reader, members.extent(), &mut |more| {
                ids.extend(more);
                Ok(())
            })?,
        }
        return send_sorted(reader, ids, stored, scan.descending, &mut send);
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

fn send_sorted(
    reader: &Reader,
    ids: Vec<u32>,
    stored: Option<&PropertyColumn>,
    descending: bool,
    send: &mut dyn FnMut(Vec<u32>) -> Flow,
) -> Flow {
    let mut keyed = Vec::with_capacity(ids.len());
    for id in ids {
        let value = property(stored, id);
        reader.spend(value.size())?;
        keyed.push((value, id));
    }
    let order = |a: &(Value, u32), b: &(Value, u32)| {
        let order = if descending { value::order(&b.0, &a.0) } else { value::order(&a.0, &b.0) };
        order.then(a.1.cmp(&b.1))
    };
    // The first batch is usually the last that is wanted, so the rest is sorted only after it.
    let first = BATCH_ROWS.min(keyed.len());
    if first < keyed.len() {
        keyed.select_nth_unstable_by(first, order);
    }
    let (best, rest) = keyed.split_at_mut(first);
    for part in [best, rest] {
        sort_in_steps(part, reader.run.budget, order)?;
        (part.chunks(BATCH_ROWS))
            .try_for_each(|chunk| send(chunk.iter().map(|pair| pair.1).collect()))?;
    }
    Ok(())
}
