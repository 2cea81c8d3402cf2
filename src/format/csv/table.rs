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
    pub(super) width: usize,
    /// The line of the file on which each row starts.
    pub(super) lines: Vec<u64>,
    pub(super) text: String,
    /// Where each field starts and ends in `text`, row by row.
    pub(super) fields: Vec<(u32, u32)>,
    pub(super) rows: OnceLock<Vec<Value>>,
}

impl Table {
    pub fn lines(&self) -> &[u64] {
        &self.lines
    }

    pub fn can_append(&self, more: &Self) -> bool {
        (self.width, &self.names) == (more.width, &more.names)
            && self.text.len() + more.text.len() <= MAX_JOINED_BYTES
    }

    /// Only if [`Self::can_append`].
    pub fn append(&mut self, more: &Self) {
        let base = self.text.len() as u32;
        self.text.push_str(&more.text);
        self.fields.extend(more.fields.iter().map(|&(start, end)| (base + start, base + end)));
        self.lines.extend(&more.lines);
        self.rows.take();
    }

    /// The column that `row[key]` reads, if it is one of the file's.
    pub fn column(&self, key: &Value) -> Option<usize> {
        match (&self.names, key) {
            (Some(names), Value::String(key)) => {
                names.iter().position(|name| name.as_ref() == Some(key))
            }
            (None, Value::Int(index)) => usize::try_from(*index).ok().filter(|&i| i < self.width),
            _ => None,
        }
    }

    /// `None` for an empty field.
    #[inline]
    pub fn field(&self, row: usize, column: usize) -> Option<&str> {
        let (start, end) = self.fields[row * self.width + column];
        (start < end).then(|| &self.text[start as usize..end as usize])
    }

    /// The row as a map or, without headers, a list. The first call builds them all.
    pub fn row(&self, row: usize) -> &Value {
        &self.rows.get_or_init(|| (0..self.lines.len()).map(|row| self.build(row)).collect())[row]
    }

    fn build(&self, row: usize) -> Value {
        let fields = (0..self.width).map(|column| self.field(row, column));
        let built = match &self.names {
            None => List::of(fields).map(Value::from),
            Some(names) => {
                let mut entries = Vec::with_capacity(self.width);
                let named = names.iter().zip(fields);
                entries
                    .extend(named.filter_map(|(name, field)| Some((name.clone()?, field?.into()))));
                Map::new(entries).map(Value::from)
            }
        };
        built.expect("the limits on a row's length and width are far below those on values")
    }
}
