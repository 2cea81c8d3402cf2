//! How a value becomes a key: which tree it belongs in, and an encoding that keeps its order.
//!
//! Equal values get equal keys, so `1.0` is filed as the integer `1`.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash};
use std::sync::LazyLock;

use crate::index::tree::ByteKeys;
use crate::value::{Position, Value};

/// A longer string is filed under this many bytes and a hash of the whole.
pub const EXACT_STRING_BYTES: usize = ByteKeys::MAX_KEY_BYTES - 8;

const SIGN: u64 = 1 << 63;

/// The trees whose keys are 64 bits wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Integer,
    /// Floats that equal no 64-bit integer, with NaN last.
    Fraction,
    /// Points on the globe: latitude in the high half, longitude in the low.
    Point,
    /// Cartesian points: y in the high half, x in the low.
    Plane,
    /// By hash.
    List,
    /// Maps, vectors and bytes, by hash.
    Composite,
    /// The elements of lists, by hash. Unlike the others, it holds an id any number of times.
    Element,
}

impl Class {
    pub const COUNT: usize = 7;
}

#[derive(PartialEq)]
pub enum Key<'a> {
    Word(Class, u64),
    String(Cow<'a, [u8]>),
    /// Booleans, temporals and durations stand for themselves.
    Scalar(&'a Value),
}

impl<'a> Key<'a> {
    /// `None` for null.
    #[inline]
    pub fn of(value: &'a Value) -> Option<Self> {
        Some(match value {
            Value::Null => return None,
            Value::Int(integer) => Self::Word(Class::Integer, integer_key(*integer)),
            Value::Float(float) if (*float as i64) as f64 == *float && *float < SIGN as f64 => {
                Self::Word(Class::Integer, integer_key(*float as i64))
            }
            Value::Float(float) => Self::Word(Class::Fraction, fraction_key(*float)),
            Value::String(text) => Self::String(string_key(text.as_bytes())),
            Value::Bool(_) | Value::Temporal(_) | Value::Duration(_) => Self::Scalar(value),
            Value::Point(_) | Value::Position(_) => {
                let (class, row, column) = cell_of(value.as_position()?);
                Self::Word(class, u64::from(row) << 32 | u64::from(column))
            }
            Value::List(_) => Self::Word(Class::List, hash(value)),
            _ => Self::Word(Class::Composite, hash(value)),
        })
    }
}

pub fn integer_key(integer: i64) -> u64 {
    integer as u64 ^ SIGN
}

pub fn integer_of(key: u64) -> i64 {
    (key ^ SIGN) as i64
}

pub fn fraction_key(float: f64) -> u64 {
    if float.is_nan() { u64::MAX } else { kernels::float_key(float) }
}

pub fn fraction_of(key: u64) -> f64 {
    f64::from_bits(if key & SIGN == 0 { !key } else { key ^ SIGN })
}

/// An angle in steps of about a centimetre. Never decreases as the angle grows.
pub fn degrees_key(degrees: f64) -> u32 {
    ((degrees + 180.0) * 1e7) as u32
}

/// A coordinate in single precision. Never decreases as the coordinate grows.
pub fn plane_key(coordinate: f64) -> u32 {
    // Adding zero makes the two zeros one.
    let bits = (coordinate as f32 + 0.0).to_bits();
    if bits >> 31 == 0 { bits | 1 << 31 } else { !bits }
}

/// The tree that a point is in, and the two halves of its key. Its height plays no part.
pub fn cell_of(position: Position) -> (Class, u32, u32) {
    if position.crs().is_geographic() {
        (Class::Point, degrees_key(position.y()), degrees_key(position.x()))
    } else {
        (Class::Plane, plane_key(position.y()), plane_key(position.x()))
    }
}

fn string_key(bytes: &[u8]) -> Cow<'_, [u8]> {
    if bytes.len() <= EXACT_STRING_BYTES {
        return bytes.into();
    }
    [&bytes[..EXACT_STRING_BYTES], &hash(bytes).to_be_bytes()].concat().into()
}

/// The keys of a list's elements, each once. Other values have none.
pub fn element_keys(value: &Value) -> Vec<u64> {
    let mut keys: Vec<u64> = value.as_list().into_iter().flatten().map(hash).collect();
    keys.sort_unstable();
    keys.dedup();
    keys
}

/// Seeded for each process, so that nobody can prepare collisions. Keys are never saved.
pub fn hash(value: impl Hash) -> u64 {
    static HASHER: LazyLock<foldhash::quality::RandomState> = LazyLock::new(Default::default);
    HASHER.hash_one(value)
}
