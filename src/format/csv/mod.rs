//! The rows of `LOAD CSV`, streamed in file order.
//!
//! ```text
//! location, download   the bytes behind a URI, if the operator allows them
//! input                gzip and UTF-16 undone: a window of ASCII-compatible bytes
//! record               one record cut into fields
//! dialect              which byte separates the fields
//! charset              UTF-8 or Windows-1252, decided by the first record that shows it
//! ```
//!
//! What a file marks or leaves beyond doubt is read as meant. Anything else is an error that
//! names the line, since a wrong guess would be written into the graph.

mod charset;
mod dialect;
mod download;
mod error;
mod input;
mod location;
mod record;
#[cfg(test)]
mod tests;

use std::io::Read;
use std::path::Path;

use crate::budget::Budget;
use crate::value::{List, Map, Text, Value};
use charset::Charset;
pub use error::{CsvError, Fault};
use input::Input;
use record::{Record, Split};

/// An open quote would otherwise draw the whole file into memory.
const MAX_RECORD_BYTES: usize = 64 << 20;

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
    names: Option<Vec<Option<Text>>>,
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
        };
        if options.headers && rows.advance(budget)? {
            rows.names = Some(rows.column_names().map_err(|fault| fault.at(rows.line))?);
        }
        Ok(rows)
    }

    /// The next row, with the line of the file on which it starts.
    pub fn next_row(&mut self, budget: &Budget) -> Result<Option<(u64, Value)>, CsvError> {
        if !self.advance(budget)? {
            return Ok(None);
        }
        let row = self.row().map_err(|fault| fault.at(self.line))?;
        Ok(Some((self.line, row)))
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
        let fields = self.record.texts(self.input.window(), &mut self.charset)?;
        let mut names: Vec<_> = fields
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

    fn row(&mut self) -> Result<Value, Fault> {
        let fields = self.record.texts(self.input.window(), &mut self.charset)?;
        let Some(names) = &self.names else {
            let cell = |text: Text| if text.is_empty() { Value::Null } else { Value::String(text) };
            return Ok(Value::List(List::new(fields.map(cell).collect())?));
        };
        let mut entries = Vec::with_capacity(names.len());
        for (column, (name, text)) in names.iter().zip(fields).enumerate() {
            match name {
                _ if text.is_empty() => {}
                Some(name) => entries.push((name.clone(), Value::String(text))),
                None => {
                    let header_line = self.first_row.map_or(1, |(line, _)| line);
                    return Err(Fault::UnnamedColumn { column: column + 1, header_line });
                }
            }
        }
        Ok(Value::Map(Map::new(entries)?))
    }
}
