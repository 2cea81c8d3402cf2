//! A shared list that knows its extent and grows in place when it has one owner, and the
//! operators that read lists.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::{Extent, MAX_LIST_LENGTH, Types, Value, ValueError, equals};

#[derive(Clone, Default)]
pub struct List(Arc<Contents>);

#[derive(Default)]
struct Contents {
    items: Vec<Value>,
    extent: Extent,
}

impl List {
    pub fn new(items: Vec<Value>) -> Result<Self, ValueError> {
        Self::check_length(items.len())?;
        let extent = items.iter().try_fold(Extent::default(), Extent::with)?;
        Ok(Self(Arc::new(Contents { items, extent })))
    }

    /// Collects anything that converts to values.
    pub fn of<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Result<Self, ValueError> {
        let items = items.into_iter();
        Self::check_length(items.size_hint().0)?;
        Self::new(items.take(MAX_LIST_LENGTH + 1).map(Into::into).collect())
    }

    /// Tells, before anything is allocated, whether a list may be this long.
    pub fn check_length(length: usize) -> Result<(), ValueError> {
        if length > MAX_LIST_LENGTH { Err(ValueError::TooLarge) } else { Ok(()) }
    }

    pub fn push(&mut self, item: Value) -> Result<(), ValueError> {
        let extent = self.0.extent.with(&item)?;
        self.grow(1, extent)?.push(item);
        Ok(())
    }

    pub fn append(&mut self, other: &List) -> Result<(), ValueError> {
        let extent = self.0.extent.grown(other.0.extent.weight - 1, other.0.extent.depth)?;
        self.grow(other.len(), extent)?.extend_from_slice(other);
        Ok(())
    }

    #[inline]
    pub(super) fn extent(&self) -> Extent {
        self.0.extent
    }

    /// Unshares the elements for a caller who will add `more`, which brings them to `extent`.
    fn grow(&mut self, more: usize, extent: Extent) -> Result<&mut Vec<Value>, ValueError> {
        Self::check_length(self.len() + more)?;
        if Arc::get_mut(&mut self.0).is_none() {
            let mut items = Vec::with_capacity(self.len() + more);
            items.extend_from_slice(self);
            self.0 = Arc::new(Contents { items, extent });
        }
        let contents = Arc::get_mut(&mut self.0).expect("the list was just unshared");
        contents.extent = extent;
        Ok(&mut contents.items)
    }
}

impl Deref for List {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        &self.0.items
    }
}

impl<'a> IntoIterator for &'a List {
    type Item = &'a Value;
    type IntoIter = std::slice::Iter<'a, Value>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Debug for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.items.fmt(f)
    }
}

/// Which of `places` an index means, if any. A negative one counts from the end.
pub fn position(index: i64, places: usize) -> Option<usize> {
    let from_start = if index < 0 { index + places as i64 } else { index };
    usize::try_from(from_start).ok().filter(|&at| at < places)
}

/// `list[index]`: null if the index is out of range.
pub fn element(list: &[Value], index: i64) -> Value {
    position(index, list.len()).map_or(Value::Null, |at| list[at].clone())
}

/// `list[from..to]`, where `None` is a bound that was left out.
pub fn slice(list: &Value, from: Option<&Value>, to: Option<&Value>) -> Result<Value, ValueError> {
    let Some(items) = list_or_null(list)? else { return Ok(Value::Null) };
    let length = items.len() as i64;
    let clamped = |bound: Option<&Value>, default: i64| match *bound.unwrap_or(&default.into()) {
        Value::Int(index) if index < 0 => Ok(Some((index + length).max(0) as usize)),
        Value::Int(index) => Ok(Some(index.min(length) as usize)),
        Value::Null => Ok(None),
        ref other => Err(ValueError::type_mismatch(Types::INT.or_null(), other)),
    };
    match (clamped(from, 0)?, clamped(to, length)?) {
        (Some(0), Some(to)) if to == items.len() => Ok(list.clone()),
        (Some(from), Some(to)) => List::new(items[from.min(to)..to].to_vec()).map(Value::List),
        _ => Ok(Value::Null),
    }
}

/// `item IN list`. `None` is null: no element is equal, but one might be.
pub fn is_in(item: &Value, list: &Value) -> Result<Option<bool>, ValueError> {
    let Some(items) = list_or_null(list)? else { return Ok(None) };
    let mut found = Some(false);
    for candidate in items {
        match equals(item, candidate) {
            Some(true) => return Ok(Some(true)),
            Some(false) => {}
            None => found = None,
        }
    }
    Ok(found)
}

fn list_or_null(value: &Value) -> Result<Option<&List>, ValueError> {
    match value {
        Value::List(list) => Ok(Some(list)),
        Value::Null => Ok(None),
        other => Err(ValueError::type_mismatch(Types::LIST.or_null(), other)),
    }
}
