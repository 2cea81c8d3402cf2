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
        while let Some(table) = file.next_table(BATCH_ROWS, budget)? {
            let lines: Vec<i64> = table.lines().iter().map(|&line| line as i64).collect();
            let mut batch = input.gather(&vec![row as u32; lines.len()], &step.live);
            batch.set(load.row, Column::Records(table.into(), (0..lines.len() as u32).collect()));
            batch.set(load.line, Column::Ints(Numbers { values: lines, nulls: None }));
            emit(batch)?;
        }
    }
    Ok(())
}
