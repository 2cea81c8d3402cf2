//! A shared list that knows its extent and grows in place when it has one owner.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::{Extent, MAX_LIST_LENGTH, Value, ValueError};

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

    /// The elements, copied only if the list is shared.
    pub fn into_vec(self) -> Vec<Value> {
        Arc::try_unwrap(self.0).map_or_else(|shared| shared.items.clone(), |own| own.items)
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
