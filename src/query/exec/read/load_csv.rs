//! A row for each record of a CSV file, in file order.

use crate::format::csv;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::{Column, Numbers};
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Emit, ExecError, Flow, Reader};
use crate::query::ir::LoadCsv;
use crate::query::plan::Step;
use crate::value::{Types, ValueError};

pub fn run(reader: &Reader, step: &Step, load: &LoadCsv, input: &Batch, emit: Emit) -> Flow {
    let budget = reader.run.budget;
    let policy = reader.run.options.import.as_ref().ok_or(ExecError::ImportDisabled)?;
    let options = csv::Options {
        headers: load.headers,
        delimiter: load.delimiter.as_ref().and_then(|text| text.chars().next()),
        import_folder: &policy.folder,
        allowed_hosts: &policy.allowed_hosts,
    };
    for row in 0..input.len {
        let uri = reader.value(&load.uri, Row::new(input, row))?;
        let uri = uri.as_str().ok_or_else(|| ValueError::type_mismatch(Types::STRING, &uri))?;
        let mut file = csv::open(uri, &options, budget)?;
        let mut ended = false;
        while !ended {
            let (mut lines, mut records) = (Vec::new(), Vec::new());
            while !ended && records.len() < BATCH_ROWS {
                let next = file.next_row(budget)?;
                ended = next.is_none();
                if let Some((line, record)) = next {
                    lines.push(line as i64);
                    records.push(record);
                }
            }
            if !records.is_empty() {
                let mut batch = input.gather(&vec![row as u32; records.len()], &step.live);
                batch.set(load.line, Column::Ints(Numbers { values: lines, nulls: None }));
                batch.set(load.row, Column::Values(records));
                emit(batch)?;
            }
        }
    }
    Ok(())
}
