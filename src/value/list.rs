//! A shared list that knows its extent and grows in place when it has one owner, and the
//! operators that read lists.
//!
//! A list may be *packed*: it has [`Floats`] in place of its items, and makes values of them when
//! it is first read as a slice.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::fast::RandomState;

use super::floats::Floats;
use super::members::{Members, Membership};
use super::{Extent, MAX_LIST_LENGTH, Types, Value, ValueError};

/// A list of this many elements remembers its hash, and may get a set of its members.
const MIN_LONG: usize = 16;
/// Building the set costs about as much as this many scans.
const SCANS_PER_SET: usize = 6;

#[derive(Clone, Default)]
pub struct List(Arc<Contents>);

#[derive(Default)]
struct Contents {
    /// Empty if the list is packed.
    items: Vec<Value>,
    extent: Extent,
    derived: OnceLock<Box<Derived>>,
}

/// What has been worked out about a long list.
#[derive(Default)]
struct Derived {
    hash: OnceLock<u64>,
    searches: AtomicUsize,
    members: OnceLock<Members>,
    floats: Option<Floats>,
    unpacked: OnceLock<Vec<Value>>,
}

impl List {
    pub fn new(items: Vec<Value>) -> Result<Self, ValueError> {
        Self::check_length(items.len())?;
        let extent = items.iter().try_fold(Extent::default(), Extent::with)?;
        Ok(Self(Arc::new(Contents { items, extent, derived: OnceLock::new() })))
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
        self.grow(1, extent, |items| items.push(item))
    }

    pub fn append(&mut self, other: &List) -> Result<(), ValueError> {
        let more = other.0.extent;
        let extent = self.0.extent.grown(more.size() - 1, more.depth())?;
        self.grow(other.len(), extent, |items| items.extend_from_slice(other))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.floats().map_or(self.0.items.len(), Floats::len)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// As [`element`], without unpacking.
    #[inline]
    pub(crate) fn element(&self, index: i64) -> Value {
        let Some(floats) = self.floats() else { return element(self, index) };
        position(index, floats.len()).map_or(Value::Null, |at| floats.get(at).into())
    }

    /// Visits the elements without unpacking them, which for a whole column would take much memory.
    pub(crate) fn for_each_item(&self, mut visit: impl FnMut(&Value)) {
        match self.floats() {
            Some(floats) => (0..floats.len()).for_each(|at| visit(&floats.get(at).into())),
            None => self.iter().for_each(visit),
        }
    }

    /// The elements as 32-bit floats, if they are all numbers.
    pub(crate) fn to_vector(&self) -> Option<Arc<[f32]>> {
        if let Some(floats) = self.floats() {
            return Some(floats.to_vector());
        }
        if !self.iter().all(|item| item.as_number().is_some()) {
            return None;
        }
        // An iterator of known length fills the shared slice without a copy.
        Some(self.iter().map(|item| item.as_number().unwrap_or_default() as f32).collect())
    }

    /// An equal list that is packed, if it can be. Unpacking either leaves the other as small as
    /// it is, and for a list that is packed already this takes constant time.
    pub(crate) fn packed(&self) -> Option<Self> {
        let floats = self.floats().cloned().or_else(|| Floats::of(self))?;
        let derived = Box::new(Derived { floats: Some(floats), ..Derived::default() }).into();
        Some(Self(Arc::new(Contents { items: Vec::new(), extent: self.0.extent, derived })))
    }

    /// `None` unless it is packed.
    #[inline]
    pub(crate) fn packed_bytes(&self) -> Option<usize> {
        Some(size_of::<Contents>() + size_of::<Derived>() + self.floats()?.byte_size())
    }

    /// Whether the two are copies of one list, and not merely equal.
    #[inline]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether growing it would copy it.
    pub(crate) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// Gets ready for this many searches.
    #[inline]
    pub(crate) fn membership(&self, searches: usize) -> Membership<'_> {
        let members = if self.len() < MIN_LONG { None } else { self.members(searches) };
        Membership { items: self, members, list_size: self.0.extent.size() }
    }

    /// Whether hashing it takes constant time.
    pub(crate) fn knows_its_hash(&self) -> bool {
        self.0.derived.get().is_some_and(|derived| derived.hash.get().is_some())
    }

    #[inline]
    pub(super) fn extent(&self) -> Extent {
        self.0.extent
    }

    #[inline]
    fn floats(&self) -> Option<&Floats> {
        if self.0.items.is_empty() { self.0.derived.get()?.floats.as_ref() } else { None }
    }

    #[cold]
    fn unpacked(&self) -> &[Value] {
        let Some(derived) = self.0.derived.get() else { return &[] };
        let Some(floats) = &derived.floats else { return &[] };
        derived.unpacked.get_or_init(|| floats.to_values())
    }

    /// The set, once enough searches have come to pay for it.
    fn members(&self, searches: usize) -> Option<&Members> {
        let derived = self.0.derived.get_or_init(Box::default);
        if let Some(members) = derived.members.get() {
            return Some(members);
        }
        let searches = derived.searches.fetch_add(searches, Relaxed) + searches;
        (searches > SCANS_PER_SET).then(|| derived.members.get_or_init(|| Members::of(self)))
    }

    /// Unshares the elements, and lets `add` add `more`, which brings them to `extent`.
    fn grow(
        &mut self,
        more: usize,
        extent: Extent,
        add: impl FnOnce(&mut Vec<Value>),
    ) -> Result<(), ValueError> {
        let len = self.len();
        Self::check_length(len + more)?;
        if Arc::get_mut(&mut self.0).is_none() || self.floats().is_some() {
            let mut items = Vec::with_capacity(len + more);
            items.extend_from_slice(self);
            self.0 = Arc::new(Contents { items, extent, derived: OnceLock::new() });
        }
        let contents = Arc::get_mut(&mut self.0).expect("the list was just unshared");
        contents.extent = extent;
        add(&mut contents.items);
        if let Some(derived) = contents.derived.get_mut() {
            derived.hash = OnceLock::new();
            if let Some(members) = derived.members.get_mut() {
                members.add_from(len, &contents.items);
            }
        }
        Ok(())
    }
}

impl PartialEq for List {
    fn eq(&self, other: &Self) -> bool {
        self.is_same(other) || self[..] == other[..]
    }
}

impl Eq for List {}

impl Hash for List {
    fn hash<H: Hasher>(&self, state: &mut H) {
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
        if self.len() < MIN_LONG {
            return self[..].hash(state);
        }
        let derived = self.0.derived.get_or_init(Box::default);
        state.write_u64(*derived.hash.get_or_init(|| HASHER.hash_one(&self[..])));
    }
}

impl Deref for List {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        if self.0.items.is_empty() { self.unpacked() } else { &self.0.items }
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
        self[..].fmt(f)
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
    Ok(list_or_null(list)?.and_then(|list| list.membership(1).of_value(item)))
}

pub(crate) fn list_or_null(value: &Value) -> Result<Option<&List>, ValueError> {
    match value {
        Value::List(list) => Ok(Some(list)),
        Value::Null => Ok(None),
        other => Err(ValueError::type_mismatch(Types::LIST.or_null(), other)),
    }
}
