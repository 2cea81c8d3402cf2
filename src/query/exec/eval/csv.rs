//! Expressions on the rows of a CSV file: fields read without building the row, and warnings where
//! a null would hide a mistake.

use super::row::Evaluated;
use super::{ColumnView, Row, Rows};
use crate::format::csv::Table;
use crate::query::QueryError;
use crate::query::exec::column::Column;
use crate::query::exec::warnings::{Seen, Topic};
use crate::query::exec::{ExecError, Reader};
use crate::query::functions::{Callee, Intrinsic};
use crate::query::ir::{Expr, Slot, SlotSet};
use crate::value::temporal::excerpt;
use crate::value::{FileHeader, FileRow, Map, Text, Value, ValueError};

/// The most names that a warning lists.
const LISTED_COLUMNS: usize = 12;

impl Reader<'_> {
    /// The variable and the key of `row.name` or `row[0]`, if the key is the same for every row.
    #[inline]
    fn field_access(&self, expr: &Expr) -> Option<(Slot, Value)> {
        match expr {
            _ if !self.run.plan.imports => None,
            Expr::Property(base, name) => Some((base.as_variable()?, name.clone().into())),
            Expr::Subscript(base, key)
                if matches!(**key, Expr::Literal(_) | Expr::Parameter(_)) =>
            {
                Some((base.as_variable()?, self.constant(key).ok()?))
            }
            _ => None,
        }
    }

    /// `None` unless the expression reads a field of rows that have not been built.
    pub(super) fn csv_fields<'a>(
        &self,
        expr: &Expr,
        rows: Rows<'a>,
    ) -> Evaluated<Option<ColumnView<'a>>> {
        let Some((slot, key)) = self.field_access(expr) else { return Ok(None) };
        let all_rows = (0..rows.len()).map(|position| rows.row(position));
        let Column::Records(table, records) = rows.batch.column(slot) else {
            all_rows.for_each(|row| self.check_key(&row.get(slot), &key));
            return Ok(None);
        };
        let records = all_rows.map(|row| records[row.index] as usize);
        self.check_column(table, &key, records.clone());
        Ok(table.column(&key).map(|column| {
            ColumnView::Strings(records.map(|record| table.field(record, column)).collect())
        }))
    }

    /// As [`Self::csv_fields`], for one row.
    #[inline]
    pub(super) fn csv_field(&self, expr: &Expr, row: Row) -> Option<Value> {
        let (slot, key) = self.field_access(expr)?;
        let Column::Records(table, records) = row.batch.column(slot) else {
            self.check_key(&row.get(slot), &key);
            return None;
        };
        let record = records[row.index] as usize;
        self.check_column(table, &key, [record].into_iter());
        Some(table.field(record, table.column(&key)?).into())
    }

    fn check_column(&self, table: &Table, key: &Value, records: impl Iterator<Item = usize>) {
        if table.lacks_column(key) {
            let lines = records.map(|record| table.lines()[record]);
            self.note_missing(table.file_name(), key, lines, || match table.header() {
                Some(header) => listed_names(header),
                None => format!("0 to {}", table.width(0) - 1),
            });
        }
    }

    fn check_key(&self, base: &Value, key: &Value) {
        if let Some(FileRow { header, line }) = base.as_map().and_then(Map::file_row)
            && key.as_str().is_some_and(|name| header.position(name).is_none())
        {
            self.note_missing(&header.file_name, key, [*line].into_iter(), || listed_names(header));
        }
    }

    fn note_missing(
        &self,
        file: &Text,
        key: &Value,
        lines: impl Iterator<Item = u64>,
        columns: impl Fn() -> String,
    ) {
        let topic = Topic { kind: "column", file: file.clone(), column: label(key) };
        self.run.warnings.note(topic, lines.map(Seen::AtLine), || {
            format!("null for {}, which is no column; the file has {}", label(key), columns())
        });
    }

    /// Calls a function on the `values` of its `arguments`.
    #[inline]
    pub(super) fn call_function(
        &self,
        function: &Callee,
        arguments: &[Expr],
        values: &[Value],
        row: Row,
    ) -> Evaluated<Value> {
        let result = function.invoke(values, &self.context());
        if self.run.plan.imports && matches!(result, Ok(Value::Null) | Err(_)) {
            return self.explain_failure(result, function, arguments, values, row);
        }
        result
    }

    /// Warns of text that was no number, and adds the line to an error about a date.
    #[cold]
    fn explain_failure(
        &self,
        result: Evaluated<Value>,
        function: &Callee,
        arguments: &[Expr],
        values: &[Value],
        row: Row,
    ) -> Evaluated<Value> {
        let converts =
            matches!(function.intrinsic, Some(Intrinsic::ToInteger | Intrinsic::ToFloat));
        match (&result, values) {
            (Ok(_), [Value::String(text)]) if converts && !text.trim().is_empty() => {
                let (file, seen) = match origin(arguments, row) {
                    Some((file, line)) => (file, Seen::AtLine(line)),
                    None => (Text::new(), Seen::Apart),
                };
                let column = self
                    .field_access(&arguments[0])
                    .map(|(_, key)| label(&key))
                    .unwrap_or_default();
                let place =
                    if column.is_empty() { String::new() } else { format!(" in column {column}") };
                self.run.warnings.note(Topic { kind: function.name, file, column }, [seen], || {
                    format!(
                        "{} gave null for text{place}, such as '{}'",
                        function.name,
                        excerpt(text)
                    )
                });
            }
            (Err(QueryError::Value(error)), _) => {
                if let (ValueError::Temporal(cause), Some((_, line))) =
                    (&**error, origin(arguments, row))
                {
                    return Err(ExecError::TemporalInCsv { cause: cause.clone(), line }.into());
                }
            }
            _ => {}
        }
        result
    }
}

fn label(key: &Value) -> Text {
    match key {
        Value::String(name) => ecow::eco_format!("'{}'", excerpt(name)),
        other => excerpt(&other.to_string()),
    }
}

fn listed_names(header: &FileHeader) -> String {
    let names = header.names.iter().flatten().take(LISTED_COLUMNS);
    names.map(|name| format!("'{}'", excerpt(name))).collect::<Vec<_>>().join(", ")
}

/// The file and line of the record that the arguments read, or else of any that the row still has.
fn origin(arguments: &[Expr], row: Row) -> Option<(Text, u64)> {
    let mut reads = SlotSet::default();
    arguments.iter().for_each(|argument| argument.add_reads(&mut reads));
    let of_slot = |slot: Slot| {
        if let Column::Records(table, records) = row.batch.column(slot) {
            return Some((table.file_name().clone(), table.lines()[records[row.index] as usize]));
        }
        let value = row.get(slot);
        value.as_map()?.file_row().map(|origin| (origin.header.file_name.clone(), origin.line))
    };
    reads.iter().chain(row.batch.slots()).find_map(of_slot)
}
