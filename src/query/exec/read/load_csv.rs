//! A row for each record of a CSV file, in file order.

use crate::format::csv::{self, Doubt, Layout};
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::{Column, Numbers};
use crate::query::exec::eval::Row;
use crate::query::exec::warnings::{Seen, Topic};
use crate::query::exec::{Batch, Emit, ExecError, Flow, Reader};
use crate::query::ir::LoadCsv;
use crate::query::plan::Step;
use crate::value::{Text, Types, ValueError};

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
        let given = reader.value(&load.options, Row::new(input, row))?;
        let given = given.as_map().ok_or_else(|| ValueError::type_mismatch(Types::MAP, &given))?;
        let layout = Layout { escape: load.escapes_quotes.then_some(b'\\'), ..Layout::default() };
        let mut file = csv::open_with(uri, &options, layout.with_options(given)?, budget)?;
        while let Some(table) = file.next_table(BATCH_ROWS, budget)? {
            note_doubts(reader, &mut file, &table);
            let lines: Vec<i64> = table.lines().iter().map(|&line| line as i64).collect();
            let mut batch = input.gather(&vec![row as u32; lines.len()], &step.live);
            batch.set(load.row, Column::Records(table.into(), (0..lines.len() as u32).collect()));
            batch.set(load.line, Column::Ints(Numbers { values: lines, nulls: None }));
            batch.set(load.file, Column::Const(file.place().clone().into()));
            emit(batch)?;
        }
    }
    Ok(())
}

/// `table` holds the rows that were read last.
fn note_doubts(reader: &Reader, file: &mut csv::Rows, table: &csv::Table) {
    let all_rows = Seen::Rows { count: table.lines().len() as u64, first_line: table.lines()[0] };
    for doubt in file.take_doubts() {
        let (kind, seen, text) = match doubt {
            Doubt::Delimiter(chosen, other) => {
                let text = format!(
                    "the separator was guessed to be {chosen:?} and not {other:?}; give a FIELDTERMINATOR"
                );
                ("separator", all_rows, text)
            }
            Doubt::Encoding(name) => (
                "encoding",
                all_rows,
                format!("the encoding was guessed to be {name}; name it in OPTIONS"),
            ),
            Doubt::DroppedFields { rows, first_line } => {
                let text = "values past the header's last column were dropped".to_owned();
                ("ragged", Seen::Rows { count: rows, first_line }, text)
            }
        };
        let topic = Topic { kind, file: table.file_name().clone(), column: Text::new() };
        reader.run.warnings.note(topic, [seen], || text.clone());
    }
}
