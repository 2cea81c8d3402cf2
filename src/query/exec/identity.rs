//! Remembers results by the values that they were computed from.
//!
//! Grouping takes 1 and 1.0 for one key, but an expression can tell them apart. Keys here match
//! only if nothing can. Lists and maps match by address, so a long one costs no more than a number.

use std::hash::{Hash, Hasher};

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::eval::Row;
use crate::query::ir::Slot;
use crate::value::{Text, Value};

/// A table is emptied when it holds more values than this.
const MAX_VALUES: usize = 1 << 20;
/// What an entry takes besides its values, counted in values.
const ENTRY_OVERHEAD: usize = 4;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Identity(SmallVec<[Cell; 2]>);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Cell {
    Null,
    Bool(bool),
    Int(i64),
    FloatBits(u64),
    Text(Text),
    Node(u32),
    Edge(u32),
    Container(ByAddress),
    /// Every field of a small value, such as a time with its zone.
    Fields(String),
}

/// It holds the value, so that nothing else can come to have the address.
#[derive(Clone)]
struct ByAddress {
    address: usize,
    value: Value,
}

impl PartialEq for ByAddress {
    fn eq(&self, other: &Self) -> bool {
        self.address == other.address
            && self.value.types() == other.value.types()
            && self.value.size() == other.value.size()
    }
}

impl Eq for ByAddress {}

impl Hash for ByAddress {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_usize(self.address);
    }
}

impl Identity {
    /// `None` if some value is of a kind that is not worth remembering by.
    pub fn of(slots: &[Slot], row: Row) -> Option<Self> {
        slots.iter().map(|&slot| cell(&row.get(slot))).collect::<Option<_>>().map(Self)
    }

    pub fn of_values<'v>(values: impl IntoIterator<Item = &'v Value>) -> Option<Self> {
        values.into_iter().map(cell).collect::<Option<_>>().map(Self)
    }
}

fn cell(value: &Value) -> Option<Cell> {
    let at = |address: usize| Cell::Container(ByAddress { address, value: value.clone() });
    Some(match value {
        Value::Null => Cell::Null,
        Value::Bool(truth) => Cell::Bool(*truth),
        Value::Int(int) => Cell::Int(*int),
        Value::Float(float) => Cell::FloatBits(float.to_bits()),
        Value::String(text) => Cell::Text(text.clone()),
        Value::Node(id) => Cell::Node(id.0),
        Value::Edge(id) => Cell::Edge(id.0),
        Value::List(items) => at(items.as_ptr().addr()),
        Value::Map(map) => at(map.entries().as_ptr().addr()),
        Value::Vector(elements) => at(elements.as_ptr().addr()),
        Value::TypedVector(vector) => at(std::sync::Arc::as_ptr(vector).addr()),
        Value::Bytes(bytes) => at(bytes.as_ptr().addr()),
        Value::Temporal(_) | Value::Duration(_) | Value::Point(_) | Value::Position(_) => {
            Cell::Fields(format!("{value:?}"))
        }
        _ => return None,
    })
}

/// Results by their inputs, in bounded memory.
pub(super) struct Results<T> {
    entries: HashMap<Identity, T>,
    /// The addresses of the containers among the keys, which count once however many hold them.
    held: HashSet<usize>,
    values: usize,
}

impl<T> Default for Results<T> {
    fn default() -> Self {
        Self { entries: HashMap::new(), held: HashSet::new(), values: 0 }
    }
}

impl<T> Results<T> {
    pub fn get(&self, inputs: &Identity) -> Option<&T> {
        self.entries.get(inputs)
    }

    /// `size` is the number of values in the result. The newest entry is always kept.
    pub fn insert(&mut self, inputs: Identity, result: T, size: usize) {
        if self.values > MAX_VALUES {
            *self = Self::default();
        }
        self.values += size + ENTRY_OVERHEAD;
        for cell in &inputs.0 {
            match cell {
                Cell::Container(it) if self.held.insert(it.address) => {
                    self.values += it.value.size()
                }
                Cell::Text(text) => self.values += text.len() / size_of::<Value>(),
                _ => {}
            }
        }
        self.entries.insert(inputs, result);
    }
}
