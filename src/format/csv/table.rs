//! Many rows in one buffer. A query that only reads `row.name` or `row[0]` gets each column as
//! borrowed strings, and no map or list is ever built.

use std::sync::{Arc, OnceLock};

use crate::value::{List, Map, Text, Value};

/// Keeps the offsets within 32 bits.
const MAX_JOINED_BYTES: usize = 1 << 30;

#[derive(Clone, Debug)]
pub struct Table {
    /// With headers, the name of each column. One without a name is empty in every row.
    pub(super) names: Option<Arc<[Option<Text>]>>,
    /// Whether a key finds its column in any case, as it does unless two names differ only in that.
    pub(super) ignores_case: bool,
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

    /// `None` without headers.
    pub fn names(&self) -> Option<impl Iterator<Item = &Text>> {
        Some(self.names.as_ref()?.iter().flatten())
    }

    pub fn can_append(&self, more: &Self) -> bool {
        (&self.file_name, &self.names) == (&more.file_name, &more.names)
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
        match (&self.names, key) {
            (Some(names), Value::String(key)) => {
                names.iter().position(|name| name.as_ref() == Some(key)).or_else(|| {
                    let is_alike =
                        |name: &Text| self.ignores_case && unicase::eq(name.as_str(), key.as_str());
                    names.iter().position(|name| name.as_ref().is_some_and(is_alike))
                })
            }
            (None, Value::Int(index)) => usize::try_from(*index).ok(),
            _ => None,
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
        let built = match &self.names {
            None => List::of(fields).map(Value::from),
            Some(names) => {
                let mut entries = Vec::with_capacity(self.width(row));
                let named = names.iter().zip(fields);
                entries
                    .extend(named.filter_map(|(name, field)| Some((name.clone()?, field?.into()))));
                Map::new(entries)
                    .map(|map| if self.ignores_case { map.ignoring_case() } else { map }.into())
            }
        };
        built.expect("the limits on a row's length and width are far below those on values")
    }
}
