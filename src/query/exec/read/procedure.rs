//! Calls a procedure that reads, once for each row.

use std::borrow::Cow;
use std::ops::ControlFlow;

use crate::query::context::CallContext;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::Column;
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::ir::ProcedureCall;
use crate::query::plan::Step;
use crate::query::procedures::{Body, Stream};
use crate::query::{ProcedureError, QueryError};
use crate::value::Value;

pub fn run(reader: &Reader, step: &Step, call: &ProcedureCall, input: &Batch, emit: Emit) -> Flow {
    let read = || call.yields.iter().filter(|(_, slot)| step.live.contains(*slot));
    // Even if nothing is read, one column has to tell the number of rows.
    let counted = read().chain(&call.yields).next().map_or(0, |(output, _)| *output);
    let mut wanted = vec![false; call.procedure.outputs.len().max(1)];
    read().map(|(output, _)| *output).chain([counted]).for_each(|output| wanted[output] = true);
    let graph = match call.procedure.reads_indexes {
        true => reader.graph.with_built_indexes(reader.run.budget)?,
        false => Cow::Borrowed(reader.graph),
    };
    let context = CallContext { graph: &graph, ..reader.context() };
    for row in 0..input.len {
        let arguments = reader.values(&call.arguments, Row::new(input, row))?;
        let columns = match call.procedure.body {
            Body::Read(body) => body(&arguments, &context, &wanted)?,
            Body::Stream(body) => {
                stream(body, &arguments, &context, |values| {
                    let mut batch = input.gather(&vec![row as u32; values.len()], &step.live);
                    if let Some(&(_, slot)) = read().next() {
                        batch.set(slot, Column::from_values(values));
                    }
                    emit(batch)
                })?;
                continue;
            }
            Body::Query(body) => body(&arguments, &context, reader.run.queries)?,
            Body::Session(body) => {
                let session = reader.run.options.session.as_deref();
                let missing = || QueryError::from(ProcedureError::NoSession(call.procedure.name));
                body(&arguments, &context, session.ok_or_else(missing)?)?
            }
            Body::Write(_) | Body::Update(_) => unreachable!("a writer calls these"),
        };
        let count = columns.get(counted).map_or(1, Vec::len);
        for start in (0..count).step_by(BATCH_ROWS) {
            let rows = start..count.min(start + BATCH_ROWS);
            let mut batch = input.gather(&vec![row as u32; rows.len()], &step.live);
            for &(output, slot) in read() {
                batch.set(slot, Column::from_values(columns[output][rows.clone()].to_vec()));
            }
            emit(batch)?;
        }
    }
    Ok(())
}

/// Passes values on in batches that double, so that a LIMIT is soon heard.
fn stream(
    body: Stream,
    arguments: &[Value],
    context: &CallContext,
    mut emit: impl FnMut(Vec<Value>) -> Flow,
) -> Flow {
    let (mut values, mut emitted, mut flow) = (Vec::new(), 0, Ok(()));
    body(arguments, context, &mut |value| {
        values.push(value);
        if values.len() >= emitted.min(BATCH_ROWS) {
            emitted += values.len();
            flow = emit(std::mem::take(&mut values));
        }
        if flow.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    if values.is_empty() { flow } else { emit(values) }
}
