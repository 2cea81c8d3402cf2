//! The rows of `LOAD CSV`, streamed in file order.
//!
//! ```text
//! location, download   the bytes behind a URI, if the operator allows them
//! input                gzip undone and the text decoded: a window of ASCII-compatible bytes
//! guess, charset       the encoding of a file that marks none, and each record checked by it
//! layout               what the query's OPTIONS say about the file
//! record               one record cut into fields
//! dialect              which byte separates the fields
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
mod guess;
mod input;
mod layout;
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
use crate::value::{FileHeader, Text};
pub use error::{CsvError, Fault};
use input::Input;
pub use layout::Layout;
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
    open_with(uri, options, Layout::default(), budget)
}

pub fn open_with(
    uri: &str,
    options: &Options,
    layout: Layout,
    budget: &Budget,
) -> Result<Rows, CsvError> {
    let (bytes, place) = location::open(uri, options, budget)?;
    Rows::new(bytes, place, options, layout, budget)
}

/// Something about a file that is no error, and that whoever loads it should know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// A file without headers was cut at the first of these, and could have been at the second.
    Delimiter(char, char),
    Encoding(&'static str),
    /// So many ragged rows had values past the last name in the header.
    DroppedFields {
        rows: u64,
        first_line: u64,
    },
}

/// An open file.
pub struct Rows {
    input: Input,
    /// The file's real path, or its address.
    place: Text,
    layout: Layout,
    delimiter: u8,
    other_delimiter: Option<u8>,
    record: Record,
    /// The line on which `record` starts.
    line: u64,
    first_row: Option<FirstRow>,
    rows_read: u64,
    /// The lines of ragged rows that lost values: how many, and the first.
    overlong: Option<(u64, u64)>,
    /// A column that it does not name must stay empty.
    header: Option<Arc<FileHeader>>,
    /// The size of the last table's text, which the next is likely to need too.
    table_bytes: usize,
}

/// All other rows must have its width.
#[derive(Clone, Copy)]
struct FirstRow {
    line: u64,
    width: usize,
    looks_like_comment: bool,
}

impl Rows {
    fn new(
        bytes: Box<dyn Read + Send>,
        place: Text,
        options: &Options,
        layout: Layout,
        budget: &Budget,
    ) -> Result<Self, CsvError> {
        let mut rows = Self {
            input: Input::open(bytes, layout.encoding, budget)?,
            place,
            layout,
            delimiter: b',',
            other_delimiter: None,
            record: Record::default(),
            line: 1,
            first_row: None,
            rows_read: 0,
            overlong: None,
            header: None,
            table_bytes: 0,
        };
        let declared = dialect::declared_delimiter(rows.input.window());
        rows.skip_lines(rows.layout.skip.max(declared.is_some().into()), budget)?;
        rows.choose_delimiter(options, declared, budget)?;
        if options.headers && rows.advance(budget)? {
            let names = rows.column_names().map_err(|fault| fault.at(rows.line))?;
            rows.header = Some(Arc::new(FileHeader::new(rows.file_name().into(), names)));
        }
        Ok(rows)
    }

    fn skip_lines(&mut self, count: u64, budget: &Budget) -> Result<(), CsvError> {
        while self.line <= count
            && self.read_record(budget, |record, input, _| {
                record.pass_line(input.window(), input.at_end())
            })?
        {
            self.pass_record();
        }
        Ok(())
    }

    fn choose_delimiter(
        &mut self,
        options: &Options,
        declared: Option<u8>,
        budget: &Budget,
    ) -> Result<(), CsvError> {
        self.delimiter = match (options.delimiter, declared) {
            (Some(given), _) => {
                dialect::usable(given, &self.layout).ok_or(CsvError::Delimiter(given))?
            }
            (None, Some(declared)) => declared,
            (None, None) => {
                // Lines that were skipped may have taken most of the window.
                if self.line > 1 {
                    self.input.extend(budget)?;
                }
                let (window, at_end) = (self.input.window(), self.input.at_end());
                let detected =
                    dialect::detect(window, at_end, self.line, options.headers, &self.layout)?;
                // Names show whether the separator is right: a wrong one leaves a query's keys unmatched.
                if !options.headers {
                    self.other_delimiter = detected.alternative;
                }
                detected.delimiter
            }
        };
        Ok(())
    }

    /// The file's real path, or its address.
    pub fn place(&self) -> &Text {
        &self.place
    }

    /// Without the query of an address, which may hold a secret.
    fn file_name(&self) -> &str {
        let is_address = !self.place.starts_with('/');
        let path = self.place.split(|c| is_address && c == '?').next().unwrap_or_default();
        path.rsplit('/').next().unwrap_or_default()
    }

    /// Those that bear on the rows read since the last call.
    pub fn take_doubts(&mut self) -> impl Iterator<Item = Doubt> + use<> {
        let delimiter =
            self.other_delimiter.map(|other| Doubt::Delimiter(self.delimiter.into(), other.into()));
        let encoding = self.input.guessed.map(|encoding| Doubt::Encoding(encoding.name()));
        let dropped = self
            .overlong
            .take()
            .map(|(rows, first_line)| Doubt::DroppedFields { rows, first_line });
        [delimiter, encoding, dropped].into_iter().flatten()
    }

    /// The next rows, at least one and at most `max_rows`.
    pub fn next_table(
        &mut self,
        max_rows: usize,
        budget: &Budget,
    ) -> Result<Option<Table>, CsvError> {
        let mut text = String::with_capacity(self.table_bytes.min(FULL_TABLE_BYTES) * 9 / 8);
        let (mut lines, mut fields) = (Vec::with_capacity(max_rows), Vec::new());
        let mut row_starts = Vec::with_capacity(max_rows + 1);
        row_starts.push(0);
        while lines.len() < max_rows && text.len() < FULL_TABLE_BYTES && self.advance(budget)? {
            let first_field = fields.len();
            self.append_record(&mut text, &mut fields)
                .and_then(|()| self.check_unnamed_columns(&fields[first_field..]))
                .map_err(|fault| fault.at(self.line))?;
            lines.push(self.line);
            row_starts.push(fields.len() as u32);
        }
        self.table_bytes = text.len();
        Ok((!lines.is_empty()).then(|| Table {
            header: self.header.clone(),
            is_ragged: self.layout.ragged,
            file_name: self.file_name().into(),
            lines,
            text,
            fields,
            row_starts,
            rows: OnceLock::new(),
        }))
    }

    fn append_record(&self, text: &mut String, fields: &mut Vec<(u32, u32)>) -> Result<(), Fault> {
        self.record.append_to(text, fields, self.input.window(), self.input.charset(), &self.layout)
    }

    fn pass_record(&mut self) {
        let (length, lines) = self.record.take_extent();
        self.input.consume(length);
        self.line += lines;
    }

    /// Moves to the next record that is not empty, and checks its width.
    fn advance(&mut self, budget: &Budget) -> Result<bool, CsvError> {
        loop {
            self.pass_record();
            let delimiter = self.delimiter;
            let split = |record: &mut Record, input: &Input, layout: &Layout| {
                record.split(input.window(), input.at_end(), delimiter, layout)
            };
            if !self.read_record(budget, split)? {
                return Ok(false);
            }
            budget.spend(self.record.width())?;
            if !self.record.is_blank(self.input.window()) {
                self.rows_read += 1;
                return self.check_width().map(|()| true);
            }
        }
    }

    /// Widens the window until `split` finds a whole record in it. False at the end of the file.
    fn read_record(
        &mut self,
        budget: &Budget,
        split: impl Fn(&mut Record, &Input, &Layout) -> Split,
    ) -> Result<bool, CsvError> {
        loop {
            let window = self.input.window();
            let fault = match split(&mut self.record, &self.input, &self.layout) {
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
        let (found, looks_like_comment) =
            (self.record.width(), self.input.window().starts_with(b"#"));
        let first = *self.first_row.get_or_insert(FirstRow {
            line: self.line,
            width: found,
            looks_like_comment,
        });
        let is_early = self.rows_read <= 5;
        if found == first.width || self.layout.ragged {
            Ok(())
        } else if looks_like_comment {
            Err(Fault::Comment.at(self.line))
        } else if first.looks_like_comment && (is_early || first.width == 1) {
            Err(Fault::Comment.at(first.line))
        } else if first.width == 1 && is_early {
            let delimiter = char::from(self.delimiter);
            Err(Fault::Title { next_line: self.line, found, delimiter }.at(first.line))
        } else {
            Err(Fault::Ragged { found, first_line: first.line, expected: first.width }
                .at(self.line))
        }
    }

    fn column_names(&self) -> Result<Vec<Option<Text>>, Fault> {
        let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
        let (mut text, mut fields) = (String::new(), Vec::new());
        self.append_record(&mut text, &mut fields)?;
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

    fn check_unnamed_columns(&mut self, fields: &[(u32, u32)]) -> Result<(), Fault> {
        let Some(FileHeader { names, .. }) = self.header.as_deref() else { return Ok(()) };
        if fields.iter().skip(names.len()).any(|(start, end)| start < end) {
            let (rows, _) = self.overlong.get_or_insert((0, self.line));
            *rows += 1;
        }
        let mut named = names.iter().zip(fields);
        match named.position(|(name, (start, end))| name.is_none() && start < end) {
            Some(position) => {
                let header_line = self.first_row.map_or(1, |first| first.line);
                Err(Fault::UnnamedColumn { column: position + 1, header_line })
            }
            None => Ok(()),
        }
    }
}
