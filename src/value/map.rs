//! A shared map that keeps insertion order. Small maps are searched; large ones have a hash table.

use std::fmt;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Extent, FileRow, Text, Value, ValueError, size_of_bytes};

/// The most entries for which a linear search beats hashing.
const SEARCHED_ENTRIES: usize = 16;

#[derive(Clone, Default)]
pub struct Map(Arc<Contents>);

#[derive(Default)]
struct Contents {
    entries: Vec<(Text, Value)>,
    positions: Option<Box<Positions>>,
    extent: Extent,
    file_row: Option<Box<FileRow>>,
    made_up: Option<Box<MadeUp>>,
}

/// What makes a map the properties of a node or a relationship that is in no graph. Such ids are
/// negative. A protocol that can only name a graph's own entities sends the map.
#[derive(Clone, Debug)]
pub enum MadeUp {
    Node { id: i64, labels: Vec<Text> },
    Relationship { id: i64, type_name: Text, start: Map, end: Map },
}

impl MadeUp {
    pub fn id(&self) -> i64 {
        let (Self::Node { id, .. } | Self::Relationship { id, .. }) = self;
        *id
    }
}

/// Where in the entries each key is.
struct Positions {
    table: HashTable<u32>,
    hasher: RandomState,
}

impl Map {
    /// A key that repeats keeps its first position and its last value.
    #[inline]
    pub fn new(entries: Vec<(Text, Value)>) -> Result<Self, ValueError> {
        Self::build(entries, None)
    }

    pub fn made_up(entity: MadeUp, properties: Vec<(Text, Value)>) -> Result<Self, ValueError> {
        Self::build(properties, Some(Box::new(entity)))
    }

    #[inline]
    pub fn as_made_up(&self) -> Option<&MadeUp> {
        self.0.made_up.as_deref()
    }

    /// Whether both are plain maps, or both stand for the same entity.
    #[inline]
    pub(super) fn has_identity_of(&self, other: &Self) -> bool {
        self.as_made_up().map(MadeUp::id) == other.as_made_up().map(MadeUp::id)
    }

    fn build(
        mut entries: Vec<(Text, Value)>,
        made_up: Option<Box<MadeUp>>,
    ) -> Result<Self, ValueError> {
        let mut positions = (entries.len() > SEARCHED_ENTRIES).then(|| {
            let table = HashTable::with_capacity(entries.len());
            Box::new(Positions { table, hasher: RandomState::default() })
        });
        let mut distinct = 0;
        for next in 0..entries.len() {
            if let Some(first) = find(&entries[..distinct], positions.as_deref(), &entries[next].0)
            {
                entries[first].1 = std::mem::take(&mut entries[next].1);
                continue;
            }
            entries.swap(distinct, next);
            if let Some(Positions { table, hasher }) = positions.as_deref_mut() {
                let hash = |&position: &u32| hasher.hash_one(entries[position as usize].0.as_str());
                table.insert_unique(hash(&(distinct as u32)), distinct as u32, hash);
            }
            distinct += 1;
        }
        entries.truncate(distinct);
        let extent = entries.iter().try_fold(Extent::default(), |extent, (key, value)| {
            extent.grown(size_of_bytes(key.len()) - 1 + value.size(), value.depth() + 1)
        })?;
        Ok(Self(Arc::new(Contents { entries, positions, extent, made_up, file_row: None })))
    }

    /// Collects anything that converts to keys and values.
    pub fn of<K: Into<Text>, V: Into<Value>>(
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Self, ValueError> {
        Self::new(entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<&Value> {
        find(&self.0.entries, self.0.positions.as_deref(), key).map(|at| &self.0.entries[at].1)
    }

    #[inline]
    /// The map must be new.
    pub(crate) fn with_file_row(mut self, origin: FileRow) -> Self {
        if let Some(contents) = Arc::get_mut(&mut self.0) {
            contents.file_row = Some(Box::new(origin));
        }
        self
    }

    pub(crate) fn file_row(&self) -> Option<&FileRow> {
        self.0.file_row.as_deref()
    }

    /// What `map.key` reads. In a row of a file, that may be a column of another case.
    #[inline]
    pub(crate) fn field(&self, key: &str) -> Option<&Value> {
        self.get(key).or_else(|| {
            let header = &self.file_row()?.header;
            self.get(header.names[header.position(key)?].as_ref()?)
        })
    }

    pub fn entries(&self) -> &[(Text, Value)] {
        &self.0.entries
    }

    pub fn iter(&self) -> std::slice::Iter<'_, (Text, Value)> {
        self.0.entries.iter()
    }

    pub fn keys(&self) -> impl ExactSizeIterator<Item = &Text> {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.iter().map(|(_, value)| value)
    }

    pub fn len(&self) -> usize {
        self.0.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.entries.is_empty()
    }

    #[inline]
    pub(super) fn extent(&self) -> Extent {
        self.0.extent
    }
}

#[inline]
fn find(entries: &[(Text, Value)], positions: Option<&Positions>, key: &str) -> Option<usize> {
    match positions {
        None => entries.iter().position(|(candidate, _)| candidate == key),
        Some(Positions { table, hasher }) => table
            .find(hasher.hash_one(key), |&position| entries[position as usize].0 == key)
            .map(|&position| position as usize),
    }
}

impl<'a> IntoIterator for &'a Map {
    type Item = &'a (Text, Value);
    type IntoIter = std::slice::Iter<'a, (Text, Value)>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.keys().zip(self.values())).finish()
    }
}
