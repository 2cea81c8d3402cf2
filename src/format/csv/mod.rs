//! The rows of `LOAD CSV`, streamed in file order.
//!
//! ```text
//! location, download   the bytes behind a URI, if the operator allows them
//! input                gzip and UTF-16 undone: a window of ASCII-compatible bytes
//! record               one record cut into fields
//! dialect              which byte separates the fields
//! charset              UTF-8 or Windows-1252, decided by the first record that shows it
//! table                many rows, read by column
//! ```
//!
//! What a file marks or leaves beyond doubt is read as meant. Anything else is an error that
//! names the line, since a wrong guess would be written into the graph.

mod charset;
mod dialect;
#[cfg(feature = "https")]
mod download;
mod error;
mod input;
mod location;
mod record;
#[cfg(feature = "https")]
mod redirect;
mod table;
#[cfg(test)]
mod tests;
#[cfg(feature = "https")]
mod transport;

use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::budget::Budget;
use crate::value::Text;
use charset::Charset;
pub use error::{CsvError, Fault};
use input::Input;
use record::{Record, Split};
pub use table::Table;

/// An open quote would otherwise draw the whole file into memory.
const MAX_RECORD_BYTES: usize = 64 << 20;
const MAX_COLUMNS: usize = 1 << 16;
/// A table with this much text takes no more rows, so its offsets fit 32 bits.
const FULL_TABLE_BYTES: usize = 4 << 20;

pub struct Options<'a> {
    /// Whether the first row names the columns. Rows are then maps, and otherwise lists.
    pub headers: bool,
    /// The `FIELDTERMINATOR`. Without one, the file decides.
    pub delimiter: Option<char>,
    pub import_folder: &'a Path,
    /// Each is `host`, for any port, or `host:port`.
    pub allowed_hosts: &'a [String],
}

pub fn open(uri: &str, options: &Options, budget: &Budget) -> Result<Rows, CsvError> {
    Rows::new(location::open(uri, options, budget)?, options, budget)
}

/// An open file.
pub struct Rows {
    input: Input,
    delimiter: u8,
    charset: Charset,
    record: Record,
    /// The line on which `record` starts.
    line: u64,
    /// The line and width of the first row, which all others must match.
    first_row: Option<(u64, usize)>,
    rows_read: u64,
    /// With headers, the name of each column. One without a name must stay empty.
    names: Option<Arc<[Option<Text>]>>,
    /// The size of the last table's text, which the next is likely to need too.
    table_bytes: usize,
}

impl Rows {
    fn new(
        bytes: Box<dyn Read + Send>,
        options: &Options,
        budget: &Budget,
    ) -> Result<Self, CsvError> {
        let mut input = Input::open(bytes, budget)?;
        let declared = dialect::declared_delimiter(input.window());
        if let Some((_, line_length)) = declared {
            input.consume(line_length);
        }
        let delimiter = match (options.delimiter, declared) {
            (Some(given), _) => dialect::usable(given).ok_or(CsvError::Delimiter(given))?,
            (None, Some((declared, _))) => declared,
            (None, None) => dialect::detect(input.window(), input.at_end(), options.headers)?,
        };
        let mut rows = Self {
            charset: if input.is_marked_unicode() { Charset::Utf8 } else { Charset::Undecided },
            input,
            delimiter,
            record: Record::default(),
            line: 1 + u64::from(declared.is_some()),
            first_row: None,
            rows_read: 0,
            names: None,
            table_bytes: 0,
        };
        if options.headers && rows.advance(budget)? {
            rows.names = Some(rows.column_names().map_err(|fault| fault.at(rows.line))?.into());
        }
        Ok(rows)
    }

    /// The next rows, at least one and at most `max_rows`.
    pub fn next_table(
        &mut self,
        max_rows: usize,
        budget: &Budget,
    ) -> Result<Option<Table>, CsvError> {
        let mut text = String::with_capacity(self.table_bytes.min(FULL_TABLE_BYTES) * 9 / 8);
        let (mut lines, mut fields) = (Vec::with_capacity(max_rows), Vec::new());
        while lines.len() < max_rows && text.len() < FULL_TABLE_BYTES && self.advance(budget)? {
            let first_field = fields.len();
            self.record
                .append_to(&mut text, &mut fields, self.input.window(), &mut self.charset)
                .and_then(|()| self.check_unnamed_columns(&fields[first_field..]))
                .map_err(|fault| fault.at(self.line))?;
            lines.push(self.line);
        }
        self.table_bytes = text.len();
        let Some(width) = fields.len().checked_div(lines.len()) else { return Ok(None) };
        Ok(Some(Table {
            names: self.names.clone(),
            width,
            lines,
            text,
            fields,
            rows: OnceLock::new(),
        }))
    }

    /// Moves to the next record that is not empty, and checks its width.
    fn advance(&mut self, budget: &Budget) -> Result<bool, CsvError> {
        loop {
            self.input.consume(self.record.length());
            self.line += self.record.lines();
            if !self.split_record(budget)? {
                return Ok(false);
            }
            budget.spend(self.record.width())?;
            if !self.record.is_blank(self.input.window()) {
                self.rows_read += 1;
                return self.check_width().map(|()| true);
            }
        }
    }

    fn split_record(&mut self, budget: &Budget) -> Result<bool, CsvError> {
        loop {
            let window = self.input.window();
            let fault = match self.record.split(window, self.input.at_end(), self.delimiter) {
                Split::Complete => return Ok(true),
                Split::End => return Ok(false),
                Split::Broken { lines_in, fault } => fault.at(self.line + lines_in),
                Split::NeedsMore if window.len() > MAX_RECORD_BYTES => Fault::TooLong.at(self.line),
                Split::NeedsMore => {
                    self.input.extend(budget)?;
                    continue;
                }
            };
            return Err(fault);
        }
    }

    fn check_width(&mut self) -> Result<(), CsvError> {
        let found = self.record.width();
        let (first_line, expected) = *self.first_row.get_or_insert((self.line, found));
        if found == expected {
            Ok(())
        } else if expected == 1 && self.rows_read <= 5 {
            let delimiter = char::from(self.delimiter);
            Err(Fault::Title { next_line: self.line, found, delimiter }.at(first_line))
        } else {
            Err(Fault::Ragged { found, first_line, expected }.at(self.line))
        }
    }

    fn column_names(&mut self) -> Result<Vec<Option<Text>>, Fault> {
        let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
        let (mut text, mut fields) = (String::new(), Vec::new());
        self.record.append_to(&mut text, &mut fields, self.input.window(), &mut self.charset)?;
        let mut names: Vec<_> = fields
            .iter()
            .map(|&(start, end)| &text[start as usize..end as usize])
            .map(|field| Some(Text::from(field.trim_matches(is_padding))))
            .map(|name| name.filter(|name| !name.is_empty()))
            .collect();
        // Data frame libraries write their row labels first, under no name.
        if let [first @ None, Some(_), ..] = &mut names[..] {
            *first = Some(Text::new());
        }
        let mut seen = hashbrown::HashSet::new();
        match names.iter().flatten().find(|&name| !seen.insert(name)) {
            Some(name) => Err(Fault::RepeatedName(name.clone())),
            None => Ok(names.clone()),
        }
    }

    fn check_unnamed_columns(&self, fields: &[(u32, u32)]) -> Result<(), Fault> {
        let mut named = self.names.as_deref().unwrap_or_default().iter().zip(fields);
        match named.position(|(name, (start, end))| name.is_none() && start < end) {
            Some(position) => {
                let header_line = self.first_row.map_or(1, |(line, _)| line);
                Err(Fault::UnnamedColumn { column: position + 1, header_line })
            }
            None => Ok(()),
        }
    }
}
