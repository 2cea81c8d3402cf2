//! The changes that a transaction made, with their ids: what replicas and the AOF receive.
//!
//! Applied in order to the version that the transaction started from, they give the version that
//! it committed. An effect over many ids may be cut into consecutive pieces.

use std::mem;
use std::ops::Range;

use smallvec::SmallVec;

use super::properties::MAX_PACKED_STRING;
use super::{EntityKind, KeyId, LabelId, NameSpace, Strings, TypeId};
use crate::index::{Constraint, ConstraintKind, Declaration, IndexDefinition, IndexKind, Scope};
use crate::value::{NodeId, Text, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    /// `id` is the next one of the space.
    AddName {
        space: NameSpace,
        id: u32,
        name: Text,
    },
    CreateNodes {
        ids: IdRuns,
        labels: Vec<LabelId>,
    },
    /// `ends` has the source and the target of each id.
    CreateEdges {
        type_id: TypeId,
        ids: IdRuns,
        ends: Vec<(NodeId, NodeId)>,
    },
    AddLabel {
        label: LabelId,
        ids: IdRuns,
    },
    RemoveLabel {
        label: LabelId,
        ids: IdRuns,
    },
    /// Null removes the property. Of several values for one id, the last stays.
    SetProperties {
        kind: EntityKind,
        key: KeyId,
        ids: IdRuns,
        values: PropertyValues,
    },
    DeleteEdges(IdRuns),
    /// Their edges go with them.
    DeleteNodes(IdRuns),
    CreateIndex(Box<IndexDefinition>),
    DropIndex {
        scope: Scope,
        key: u32,
        kind: IndexKind,
    },
    /// Applying it does not check the data again.
    CreateConstraint(Box<Constraint>),
    DropConstraint {
        kind: ConstraintKind,
        scope: Scope,
        keys: Vec<u32>,
    },
    /// The links of a vector index that is largely new, which are slow to find again.
    VectorLinks {
        scope: Scope,
        key: u32,
        links: Vec<u8>,
    },
    /// It brings its parts along. Applying it does not check the data again.
    Declare(Box<Declaration>),
    /// Drops the declaration of this name.
    Retract(Text),
}

/// A sequence of ids, as runs of consecutive ones.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IdRuns {
    runs: SmallVec<[Range<u32>; 2]>,
    len: usize,
}

impl IdRuns {
    /// The ids must be distinct.
    pub(crate) fn of_ascending(ids: &[u32]) -> Self {
        let mut runs = Self::default();
        runs.push_ascending(ids);
        runs
    }

    /// Adds distinct ascending ids, without reading each of a long run.
    pub(crate) fn push_ascending(&mut self, ids: &[u32]) {
        for ids in ids.chunks(64) {
            let (first, last) = (ids[0], ids[ids.len() - 1]);
            if (last - first) as usize == ids.len() - 1 {
                self.push_run(first..last + 1);
            } else {
                self.extend(ids.iter().copied());
            }
        }
    }

    /// None is empty.
    pub fn runs(&self) -> &[Range<u32>] {
        &self.runs
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> + Clone {
        self.runs.iter().cloned().flatten()
    }

    pub fn to_vec(&self) -> Vec<u32> {
        let mut ids = Vec::with_capacity(self.len);
        self.runs.iter().for_each(|run| ids.extend(run.clone()));
        ids
    }

    /// `u32::MAX` is no id, and is dropped.
    #[inline]
    pub fn push(&mut self, id: u32) {
        self.push_run(id..id.saturating_add(1));
    }

    #[inline]
    pub fn push_run(&mut self, run: Range<u32>) {
        self.len += run.len();
        match self.runs.last_mut() {
            _ if run.is_empty() => {}
            Some(last) if last.end == run.start => last.end = run.end,
            _ => self.runs.push(run),
        }
    }
}

impl Extend<u32> for IdRuns {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, ids: I) {
        ids.into_iter().for_each(|id| self.push(id));
    }
}

impl FromIterator<u32> for IdRuns {
    fn from_iter<I: IntoIterator<Item = u32>>(ids: I) -> Self {
        let mut runs = Self::default();
        runs.extend(ids);
        runs
    }
}

/// A sequence of values. Numbers of one type take a third of the room.
#[derive(Clone, Debug, PartialEq)]
pub enum PropertyValues {
    Ints(Vec<i64>),
    Floats(Vec<f64>),
    /// Made by [`Self::push_str`].
    Strings(Strings),
    Mixed(Vec<Value>),
}

impl Default for PropertyValues {
    fn default() -> Self {
        Self::Mixed(Vec::new())
    }
}

impl PropertyValues {
    pub fn len(&self) -> usize {
        match self {
            Self::Ints(values) => values.len(),
            Self::Floats(values) => values.len(),
            Self::Strings(values) => values.len(),
            Self::Mixed(values) => values.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, position: usize) -> Value {
        match self {
            Self::Ints(values) => Value::Int(values[position]),
            Self::Floats(values) => Value::Float(values[position]),
            Self::Strings(values) => values.get(position).into(),
            Self::Mixed(values) => values[position].clone(),
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Value> {
        (0..self.len()).map(|position| self.get(position))
    }

    /// Keeps the most compact form that holds all the values.
    #[inline]
    pub fn push(&mut self, value: Value) {
        match (&mut *self, value) {
            (Self::Ints(values), Value::Int(value)) => values.push(value),
            (Self::Floats(values), Value::Float(value)) => values.push(value),
            (Self::Strings(values), Value::String(text)) if text.len() <= MAX_PACKED_STRING => {
                values.push(&text)
            }
            (Self::Mixed(values), value) if !values.is_empty() => values.push(value),
            (values, Value::Int(value)) if values.is_empty() => *self = Self::Ints(vec![value]),
            (values, Value::Float(value)) if values.is_empty() => *self = Self::Floats(vec![value]),
            (values, value) => *self = Self::Mixed(values.iter().chain([value]).collect()),
        }
    }

    /// Adds a string without making a value of it, for as long as all are short strings.
    #[inline]
    pub fn push_str(&mut self, text: &str) {
        if self.is_empty() {
            *self = Self::Strings(Strings::default());
        }
        match self {
            Self::Strings(values) if text.len() <= MAX_PACKED_STRING => values.push(text),
            _ => self.push(text.into()),
        }
    }

    pub(super) fn extend_from(&mut self, other: &Self, positions: Range<usize>) {
        if self.is_empty() && matches!(other, Self::Strings(_)) {
            *self = Self::Strings(Strings::default());
        }
        match (self, other) {
            (Self::Ints(values), Self::Ints(more)) => values.extend(&more[positions]),
            (Self::Floats(values), Self::Floats(more)) => values.extend(&more[positions]),
            (Self::Strings(values), Self::Strings(more)) => values.extend_from(more, positions),
            (values, _) => positions.for_each(|position| values.push(other.get(position))),
        }
    }

    /// Moves a value out. The position must not be read again.
    #[inline]
    pub(super) fn take(&mut self, position: usize) -> Value {
        match self {
            Self::Mixed(values) => mem::take(&mut values[position]),
            _ => self.get(position),
        }
    }
}

impl From<Vec<Value>> for PropertyValues {
    fn from(values: Vec<Value>) -> Self {
        Self::Mixed(values)
    }
}
