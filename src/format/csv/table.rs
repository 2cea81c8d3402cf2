//! Many rows in one buffer. A query that only reads `row.name` or `row[0]` gets each column as
//! borrowed strings, and no map or list is ever built.

use std::sync::{Arc, OnceLock};

use crate::value::{FileHeader, FileRow, List, Map, Text, Value};

/// Keeps the offsets within 32 bits.
const MAX_JOINED_BYTES: usize = 1 << 30;

#[derive(Clone, Debug)]
pub struct Table {
    pub(super) header: Option<Arc<FileHeader>>,
    pub(super) is_ragged: bool,
    /// The last part of the file's URI, for warnings.
    pub(super) file_name: Text,
    /// The line of the file on which each row starts.
    pub(super) lines: Vec<u64>,
    pub(super) text: String,
    /// Where each field starts and ends in `text`, row by row.
    pub(super) fields: Vec<(u32, u32)>,
    /// Where each row starts in `fields`, and then where the last ends.
    pub(super) row_starts: Vec<u32>,
    pub(super) rows: OnceLock<Vec<Value>>,
}

impl Table {
    pub fn lines(&self) -> &[u64] {
        &self.lines
    }

    pub fn file_name(&self) -> &Text {
        &self.file_name
    }

    pub(crate) fn header(&self) -> Option<&FileHeader> {
        self.header.as_deref()
    }

    pub fn can_append(&self, more: &Self) -> bool {
        (&self.file_name, &self.header, self.is_ragged)
            == (&more.file_name, &more.header, more.is_ragged)
            && self.fields.len() + more.fields.len() <= MAX_JOINED_BYTES
            && self.text.len() + more.text.len() <= MAX_JOINED_BYTES
    }

    /// Only if [`Self::can_append`].
    pub fn append(&mut self, more: &Self) {
        let base = self.text.len() as u32;
        let fields_before = self.fields.len() as u32;
        self.row_starts.extend(more.row_starts[1..].iter().map(|start| fields_before + start));
        self.text.push_str(&more.text);
        self.fields.extend(more.fields.iter().map(|&(start, end)| (base + start, base + end)));
        self.lines.extend(&more.lines);
        self.rows.take();
    }

    /// The column that `row[key]` reads. Without headers, a row need not be that long.
    pub fn column(&self, key: &Value) -> Option<usize> {
        match (&self.header, key) {
            (Some(header), Value::String(key)) => header.position(key),
            (None, Value::Int(index)) => usize::try_from(*index).ok(),
            _ => None,
        }
    }

    /// Whether `row[key]` is null in every row, because the file has no such column.
    pub fn lacks_column(&self, key: &Value) -> bool {
        match (&self.header, self.column(key)) {
            (Some(_), column) => column.is_none() && key.as_str().is_some(),
            (None, column) => {
                !self.is_ragged && column.is_some_and(|column| column >= self.width(0))
            }
        }
    }

    /// The number of fields in a row.
    #[inline]
    pub fn width(&self, row: usize) -> usize {
        (self.row_starts[row + 1] - self.row_starts[row]) as usize
    }

    /// `None` for a field that is empty, or past the end of the row.
    #[inline]
    pub fn field(&self, row: usize, column: usize) -> Option<&str> {
        let fields = &self.fields[self.row_starts[row] as usize..self.row_starts[row + 1] as usize];
        let &(start, end) = fields.get(column)?;
        (start < end).then(|| &self.text[start as usize..end as usize])
    }

    /// The row as a map or, without headers, a list. The first call builds them all.
    pub fn row(&self, row: usize) -> &Value {
        &self.rows.get_or_init(|| (0..self.lines.len()).map(|row| self.build(row)).collect())[row]
    }

    fn build(&self, row: usize) -> Value {
        let fields = (0..self.width(row)).map(|column| self.field(row, column));
        let built = match &self.header {
            None => List::of(fields).map(Value::from),
            Some(header) => {
                let mut entries = Vec::with_capacity(self.width(row));
                let named = header.names.iter().zip(fields);
                entries
                    .extend(named.filter_map(|(name, field)| Some((name.clone()?, field?.into()))));
                let origin = FileRow { header: header.clone(), line: self.lines[row] };
                Map::new(entries).map(|map| map.with_file_row(origin).into())
            }
        };
        built.expect("the limits on a row's length and width are far below those on values")
    }
}
