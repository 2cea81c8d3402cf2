//! Numbers the distinct keys of a stream of rows, in order of first appearance.
//!
//! Aggregation, DISTINCT and hash joins all stand on it.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::column::{Column, ColumnBuilder, NO_ID, Numbers};
use super::eval::ColumnView;
use crate::budget::{Budget, Interrupted};
use crate::value::Value;

/// After this many rows, a lone key that is a node or a small integer indexes an array.
const ROWS_BEFORE_ARRAYS: usize = 2048;
/// A power of two.
const MAX_ARRAY_INTEGER: i64 = 1 << 20;
/// A batch of keys that weighs more looks at the budget for each row.
const MAX_UNCHECKED_WEIGHT: usize = 1 << 18;

pub(super) struct GroupTable {
    keys: Vec<ColumnBuilder>,
    len: usize,
    /// Each group that is not in an array, with its hash.
    table: HashTable<(u32, u32)>,
    hasher: RandomState,
    /// The groups of nodes and of small integers.
    arrays: Option<[Vec<u32>; 2]>,
    rows_seen: usize,
}

/// A value in the one form that all its equivalents share.
#[derive(PartialEq, Eq)]
enum Cell<'a> {
    Int(i64),
    Node(u32),
    Str(&'a str),
    Other(Cow<'a, Value>),
}

impl GroupTable {
    pub fn new(width: usize) -> Self {
        Self {
            keys: vec![ColumnBuilder::default(); width],
            len: 0,
            table: HashTable::new(),
            hasher: RandomState::default(),
            arrays: None,
            rows_seen: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The key columns, with a row for each group.
    pub fn into_keys(self) -> Vec<Column> {
        self.keys.into_iter().map(|builder| builder.column).collect()
    }

    /// The group of each row. A new key makes the next group.
    pub fn assign(
        &mut self,
        keys: &[ColumnView],
        rows: usize,
        budget: &Budget,
    ) -> Result<Vec<u32>, Interrupted> {
        self.rows_seen += rows;
        if keys.len() == 1 && self.arrays.is_none() && self.rows_seen > ROWS_BEFORE_ARRAYS {
            self.start_arrays();
        }
        if keys.iter().all(|key| matches!(key.as_column(), Some(Column::Const(_)))) && rows > 0 {
            budget.spend(keys.iter().map(|key| key.value(0).weight()).sum())?;
            return Ok(vec![self.assign_row(keys, 0); rows]);
        }
        match (keys, keys.first().and_then(ColumnView::as_column), self.arrays.is_some()) {
            (_, Some(key @ Column::Nodes(ids)), true) if !ids.contains(&NO_ID) => {
                return Ok(self.assign_by_array(key, 0, ids.iter().map(|&id| id as usize)));
            }
            (_, Some(key @ Column::Ints(Numbers { values, nulls: None })), true)
                if values.iter().fold(0, |bits, &int| bits | int as u64)
                    < MAX_ARRAY_INTEGER as u64 =>
            {
                return Ok(self.assign_by_array(key, 1, values.iter().map(|&int| int as usize)));
            }
            ([ColumnView::Strings(texts)], ..) => {
                let groups = texts.iter().enumerate().map(|(row, text)| {
                    text.and_then(|text| self.find_text(text))
                        .unwrap_or_else(|| self.assign_row(keys, row))
                });
                return Ok(groups.collect());
            }
            _ => {}
        }
        let weight_of = |key: &ColumnView| match key.as_column() {
            Some(Column::Values(values)) => values.iter().map(Value::weight).sum(),
            Some(Column::Const(value)) => value.weight() * rows,
            _ => 0,
        };
        let weight = keys.iter().map(weight_of).sum();
        if weight > MAX_UNCHECKED_WEIGHT {
            let assigned = (0..rows).map(|row| {
                budget.spend(keys.iter().map(|key| key.value(row).weight()).sum())?;
                Ok(self.assign_row(keys, row))
            });
            return assigned.collect();
        }
        budget.spend(weight)?;
        Ok((0..rows).map(|row| self.assign_row(keys, row)).collect())
    }

    /// The group of a row, if there is one.
    pub fn find(&self, keys: &[ColumnView], row: usize) -> Option<u32> {
        if let Some(arrays) = &self.arrays
            && let Some((array, at)) = keys[0].cell(row).place()
        {
            return arrays[array].get(at).copied().filter(|&group| group != NO_ID);
        }
        self.find_hashed(self.hash(keys, row), keys, row)
    }

    /// Takes in the groups of another table, and gives the new number of each.
    pub fn absorb(&mut self, other: Self, budget: &Budget) -> Result<Vec<u32>, Interrupted> {
        let rows = other.len;
        let keys: Vec<ColumnView> = other.into_keys().into_iter().map(ColumnView::from).collect();
        self.assign(&keys, rows, budget)
    }

    fn assign_by_array(
        &mut self,
        key: &Column,
        array: usize,
        places: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> Vec<u32> {
        let array = &mut self.arrays.get_or_insert_default()[array];
        place_in(array, places.clone().max().unwrap_or(0));
        let mut firsts = vec![0; places.len()];
        let mut new = 0;
        // New and known keys mix unpredictably, so both take the same instructions.
        let groups = places.enumerate().map(|(row, at)| {
            let is_new = array[at] == NO_ID;
            firsts[new] = row as u32;
            array[at] = array[at].min((self.len + new) as u32);
            new += usize::from(is_new);
            array[at]
        });
        let groups = groups.collect();
        if new > 0 {
            self.keys[0].extend(key.gather(&firsts[..new]), new);
            self.len += new;
        }
        groups
    }

    /// `find_hashed` for a lone key that is a string.
    #[inline]
    fn find_text(&self, text: &str) -> Option<u32> {
        let Column::Values(stored) = &self.keys[0].column else { return None };
        let mut hasher = self.hasher.build_hasher();
        hasher.write(text.as_bytes());
        let hash = hasher.finish() as u32;
        let is_it = |&(group, other): &(u32, u32)| {
            other == hash && stored[group as usize].as_str() == Some(text)
        };
        self.table.find(spread(hash), is_it).map(|entry| entry.0)
    }

    fn assign_row(&mut self, keys: &[ColumnView], row: usize) -> u32 {
        let new = self.len as u32;
        if let Some(arrays) = &mut self.arrays
            && let Some((array, at)) = keys[0].cell(row).place()
        {
            let group = place_in(&mut arrays[array], at);
            if *group != NO_ID {
                return *group;
            }
            *group = new;
        } else {
            let hash = self.hash(keys, row);
            if let Some(group) = self.find_hashed(hash, keys, row) {
                return group;
            }
            self.table.insert_unique(spread(hash), (new, hash), |&(_, hash)| spread(hash));
        }
        for (stored, key) in self.keys.iter_mut().zip(keys) {
            stored.push(key.value(row).into_owned());
        }
        self.len += 1;
        new
    }

    #[inline]
    fn find_hashed(&self, hash: u32, keys: &[ColumnView], row: usize) -> Option<u32> {
        let same_keys = |group: u32| {
            let mut pairs = self.keys.iter().zip(keys);
            pairs.all(|(stored, key)| stored.column.cell(group as usize) == key.cell(row))
        };
        let found = self.table.find(spread(hash), |entry| entry.1 == hash && same_keys(entry.0));
        found.map(|entry| entry.0)
    }

    #[inline]
    fn hash(&self, keys: &[ColumnView], row: usize) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        for key in keys {
            match key.cell(row) {
                Cell::Int(int) => hasher.write_i64(int),
                Cell::Node(id) => hasher.write_u32(id),
                Cell::Str(text) => hasher.write(text.as_bytes()),
                Cell::Other(value) => value.hash(&mut hasher),
            }
        }
        hasher.finish() as u32
    }

    fn start_arrays(&mut self) {
        let mut arrays = [Vec::new(), Vec::new()];
        for group in 0..self.len {
            if let Some((array, at)) = self.keys[0].column.cell(group).place() {
                *place_in(&mut arrays[array], at) = group as u32;
            }
        }
        self.arrays = Some(arrays);
    }
}

#[inline]
fn place_in(array: &mut Vec<u32>, at: usize) -> &mut u32 {
    if at >= array.len() {
        array.resize(at + 1, NO_ID);
    }
    &mut array[at]
}

/// The table uses both the top and the bottom bits of a hash.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Cell<'_> {
    /// Which array, and where in it.
    #[inline]
    fn place(&self) -> Option<(usize, usize)> {
        match *self {
            Self::Node(id) => Some((0, id as usize)),
            Self::Int(int @ 0..MAX_ARRAY_INTEGER) => Some((1, int as usize)),
            _ => None,
        }
    }
}

impl Column {
    #[inline]
    fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Nodes(ids) if ids[row] != NO_ID => return Cell::Node(ids[row]),
            Self::Ints(ints) if ints.nulls.is_none() => return Cell::Int(ints.values[row]),
            _ => {}
        }
        match self.get(row) {
            Cow::Borrowed(Value::String(text)) => Cell::Str(text),
            value => match *value {
                Value::Int(int) => Cell::Int(int),
                Value::Node(id) => Cell::Node(id.0),
                Value::Float(float) if *value == Value::Int(float as i64) => {
                    Cell::Int(float as i64)
                }
                _ => Cell::Other(value),
            },
        }
    }
}

impl ColumnView<'_> {
    #[inline]
    fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Column(column) => column.cell(row),
            Self::Strings(texts) => {
                texts[row].map_or(Cell::Other(Cow::Owned(Value::Null)), Cell::Str)
            }
        }
    }
}
