//! The values that queries compute with and graphs store.
//!
//! A [`Value`] is 24 bytes and clones in constant time. Collections know their depth and their
//! size (what it would be if nothing were shared) and refuse to pass [`MAX_DEPTH`] and
//! [`MAX_SIZE`], so code may recurse over any value and will finish.
//!
//! `Eq` and `Hash` are the equivalence of grouping and `DISTINCT`. Cypher's `=` is [`equals`].

mod arithmetic;
mod compare;
mod error;
mod file_row;
mod floats;
mod list;
mod map;
mod members;
mod path;
mod pattern;
mod point;
mod position;
#[cfg(test)]
pub mod samples;
pub mod temporal;
#[cfg(test)]
mod tests;
pub mod text;
mod typed_vector;
mod types;

use std::sync::Arc;

use kernels::dynamic::Sparse;

pub use arithmetic::{add, divide, modulo, multiply, negate, power, subtract};
pub use compare::{Comparison, compare, compare_int_float, equals, order, order_floats};
pub use error::ValueError;
pub(crate) use file_row::{FileHeader, FileRow};
pub(crate) use list::list_or_null;
pub use list::{List, element, is_in, position, slice};
pub use map::{MadeUp, Map};
pub(crate) use members::Membership;
pub use path::Path;
pub use pattern::{Match, Pattern, from_java, matches_regex};
pub use point::Point;
pub use position::{Crs, Position};
pub use temporal::{Clock, Duration, Temporal, TemporalError, TemporalKind, TemporalParts};
pub use text::{FloatText, write_verbose};
pub use typed_vector::{CoordinateType, TypedVector};
pub use types::Types;

/// A string that is inline up to 15 bytes and shared beyond.
pub type Text = ecow::EcoString;

/// How deep lists and maps may nest.
pub const MAX_DEPTH: usize = 256;
/// The largest [`Value::size`] of a list or a map.
pub const MAX_SIZE: usize = 1 << 27;
#[doc(hidden)]
pub const MAX_WEIGHT: usize = MAX_SIZE;
/// The most elements in one list.
pub const MAX_LIST_LENGTH: usize = 60_000_000;
/// The longest string that a query may build, in bytes: the most that Redis accepts from a client.
pub const MAX_STRING_BYTES: usize = 512 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct NodeId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct EdgeId(pub u32);

#[derive(Clone, Debug, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(Text),
    List(List),
    Map(Map),
    Node(NodeId),
    Edge(EdgeId),
    Path(Path),
    /// A point on the globe, with no height.
    Point(Point),
    Vector(Arc<[f32]>),
    /// A date, a time of day or both, with or without a zone.
    Temporal(Temporal),
    Duration(Arc<Duration>),
    /// A sparse matrix or vector.
    Sparse(Arc<Sparse>),
    /// A point of any other system than [`Self::Point`]'s. Make it with `Value::from`.
    Position(Arc<Position>),
    Bytes(Arc<[u8]>),
    /// A vector with other coordinates than [`Self::Vector`]'s.
    TypedVector(Arc<TypedVector>),
}

const _: () = assert!(size_of::<Value>() == 24);

impl Value {
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(value) = self { Some(*value) } else { None }
    }

    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        if let Self::Int(value) = self { Some(*value) } else { None }
    }

    /// An integer or a float, as a float.
    #[inline]
    pub fn as_number(&self) -> Option<f64> {
        match self {
            Self::Int(value) => Some(*value as f64),
            Self::Float(value) => Some(*value),
            _ => None,
        }
    }

    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    #[inline]
    pub fn as_list(&self) -> Option<&List> {
        if let Self::List(list) = self { Some(list) } else { None }
    }

    #[inline]
    pub fn as_map(&self) -> Option<&Map> {
        if let Self::Map(map) = self { Some(map) } else { None }
    }

    /// The size with nothing shared, in units of one `Value`, found in constant time. It is
    /// about the work of hashing, comparing or printing the value.
    #[inline]
    pub fn size(&self) -> usize {
        match self {
            Self::String(text) => size_of_bytes(text.len()),
            Self::List(list) => list.extent().size(),
            Self::Map(map) => map.extent().size(),
            Self::Path(path) => path.nodes().len() + path.edges().len(),
            Self::Vector(vector) => size_of_bytes(size_of_val(&**vector)),
            Self::TypedVector(vector) => vector.coordinates().extent().size(),
            Self::Bytes(bytes) => size_of_bytes(bytes.len()),
            Self::Sparse(sparse) => size_of_bytes(sparse.byte_size()),
            _ => 1,
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn weight(&self) -> usize {
        self.size()
    }

    /// Whether the two are copies of one list, map or long string. It takes constant time.
    #[inline]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::List(a), Self::List(b)) => a.is_same(b),
            (Self::Map(a), Self::Map(b)) => std::ptr::eq(a.entries(), b.entries()),
            (Self::String(a), Self::String(b)) => std::ptr::eq(a.as_str(), b.as_str()),
            _ => false,
        }
    }

    /// The levels of lists and maps in the value: 0 for a scalar.
    #[inline]
    pub fn depth(&self) -> usize {
        match self {
            Self::List(list) => list.extent().depth(),
            Self::Map(map) => map.extent().depth(),
            _ => 0,
        }
    }
}

#[inline]
fn size_of_bytes(bytes: usize) -> usize {
    1 + bytes / size_of::<Value>()
}

/// The size and depth of a collection, always within the limits.
#[derive(Clone, Copy, Debug)]
struct Extent {
    size: u32,
    depth: u32,
}

impl Default for Extent {
    fn default() -> Self {
        Self { size: 1, depth: 1 }
    }
}

impl Extent {
    #[inline]
    fn size(self) -> usize {
        self.size as usize
    }

    #[inline]
    fn depth(self) -> usize {
        self.depth as usize
    }

    /// The extent once `member` has joined the collection.
    #[inline]
    fn with(self, member: &Value) -> Result<Self, ValueError> {
        self.grown(member.size(), member.depth() + 1)
    }

    #[inline]
    fn grown(self, size: usize, depth: usize) -> Result<Self, ValueError> {
        let (size, depth) = (self.size() + size, self.depth().max(depth));
        if depth > MAX_DEPTH {
            Err(ValueError::TooDeep)
        } else if size > MAX_SIZE {
            Err(ValueError::TooLarge)
        } else {
            Ok(Self { size: size as u32, depth: depth as u32 })
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),* $(,)?) => {$(
        impl From<$source> for Value {
            #[inline]
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from! {
    bool => Bool, i64 => Int, f64 => Float, Text => String,
    List => List, Map => Map, NodeId => Node, EdgeId => Edge, Path => Path, Point => Point,
    Temporal => Temporal, Duration => Duration, Sparse => Sparse,
}

impl From<&str> for Value {
    #[inline]
    fn from(value: &str) -> Self {
        Self::String(text::copy(value))
    }
}

impl From<String> for Value {
    #[inline]
    fn from(value: String) -> Self {
        value.as_str().into()
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    #[inline]
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
