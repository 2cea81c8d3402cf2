//! Cypher's four ways to compare: equality, comparability, orderability and equivalence.
//!
//! Integers and floats are compared exactly, never by rounding the integer.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};

use smallvec::SmallVec;

use super::{Map, Text, TypedVector, Value};

/// The outcome of comparing for `<`, `<=`, `>` and `>=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Ordered(Ordering),
    /// Two numbers, one of them NaN: every test is false.
    NotANumber,
    /// A null, or types that have no order between them: every test is null.
    Unknown,
}

impl Comparison {
    /// The value of an operator, as in `compare(a, b).holds(Ordering::is_le)`.
    #[inline]
    pub fn holds(self, test: impl FnOnce(Ordering) -> bool) -> Option<bool> {
        match self {
            Self::Ordered(ordering) => Some(test(ordering)),
            Self::NotANumber => Some(false),
            Self::Unknown => None,
        }
    }
}

/// Cypher's `=`. `None` is null.
#[inline]
pub fn equals(left: &Value, right: &Value) -> Option<bool> {
    match (left, right) {
        (Value::Int(a), Value::Int(b)) => Some(a == b),
        (Value::String(a), Value::String(b)) => Some(a == b),
        (Value::Node(a), Value::Node(b)) => Some(a == b),
        (Value::Null, _) | (_, Value::Null) => None,
        (Value::Float(a), Value::Float(b)) => Some(a == b),
        _ => equals_composite(left, right),
    }
}

fn equals_composite(left: &Value, right: &Value) -> Option<bool> {
    match (left, right) {
        (Value::List(a), Value::List(b)) if a.len() == b.len() => {
            all(a.iter().zip(b).map(|(a, b)| equals(a, b)))
        }
        (Value::Map(a), Value::Map(b)) if a.len() == b.len() && a.has_identity_of(b) => {
            all(a.iter().map(|(key, a)| b.get(key).map_or(Some(false), |b| equals(a, b))))
        }
        (Value::Vector(a), Value::Vector(b)) => Some(a[..] == b[..]),
        _ => Some(left == right),
    }
}

/// Three-valued conjunction.
fn all(terms: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(true);
    for term in terms {
        match term {
            Some(false) => return term,
            Some(true) => {}
            None => result = None,
        }
    }
    result
}

/// Cypher's `<`, `<=`, `>` and `>=`.
#[inline]
pub fn compare(left: &Value, right: &Value) -> Comparison {
    let numbers =
        |order: Option<Ordering>| order.map_or(Comparison::NotANumber, Comparison::Ordered);
    match (left, right) {
        (Value::Int(a), Value::Int(b)) => Comparison::Ordered(a.cmp(b)),
        (Value::Float(a), Value::Float(b)) => numbers(a.partial_cmp(b)),
        (Value::Int(a), Value::Float(b)) => numbers(compare_int_float(*a, *b)),
        (Value::Float(a), Value::Int(b)) => {
            numbers(compare_int_float(*b, *a).map(Ordering::reverse))
        }
        (Value::String(a), Value::String(b)) => Comparison::Ordered(a.cmp(b)),
        _ => compare_composite(left, right),
    }
}

fn compare_composite(left: &Value, right: &Value) -> Comparison {
    let first_difference = |pairs: &mut dyn Iterator<Item = (&Value, &Value)>, tie| {
        pairs
            .map(|(a, b)| compare(a, b))
            .find(|comparison| *comparison != Comparison::Ordered(Ordering::Equal))
            .unwrap_or(Comparison::Ordered(tie))
    };
    match (left, right) {
        (Value::List(a), Value::List(b)) => {
            first_difference(&mut a.iter().zip(b), a.len().cmp(&b.len()))
        }
        (Value::Map(a), Value::Map(b)) => {
            let (a, b) = (sorted_entries(a), sorted_entries(b));
            match order_keys(&a, &b) {
                Ordering::Equal => {
                    let mut values = a.iter().zip(&b).map(|(a, b)| (&a.1, &b.1));
                    first_difference(&mut values, Ordering::Equal)
                }
                unequal => Comparison::Ordered(unequal),
            }
        }
        // A month is neither more nor less than 30 days.
        (Value::Duration(a), Value::Duration(b)) if a != b => Comparison::Unknown,
        (Value::Null | Value::Sparse(_), _) => Comparison::Unknown,
        (Value::Point(_), Value::Position(_)) | (Value::Position(_), Value::Point(_)) => {
            Comparison::Unknown
        }
        (Value::Position(a), Value::Position(b)) if a.crs() != b.crs() => Comparison::Unknown,
        _ if left.types() == right.types() => Comparison::Ordered(order(left, right)),
        _ => Comparison::Unknown,
    }
}

/// Compares without rounding. `None` if the float is NaN.
#[inline]
pub fn compare_int_float(int: i64, float: f64) -> Option<Ordering> {
    // Rounding is monotonic, so only a tie needs the exact values.
    match (int as f64).partial_cmp(&float)? {
        Ordering::Equal => Some(i128::from(int).cmp(&(float as i128))),
        unequal => Some(unequal),
    }
}

/// The total order of `ORDER BY`: by type, then by value, with NaN after the other numbers and
/// null last. Two values tie exactly when they are `==`, except that matrices are ordered by a
/// hash, which unequal ones can share.
#[inline]
pub fn order(left: &Value, right: &Value) -> Ordering {
    match (left, right) {
        (Value::Int(a), Value::Int(b)) => a.cmp(b),
        (Value::Float(a), Value::Float(b)) => order_floats(*a, *b),
        (Value::String(a), Value::String(b)) => a.cmp(b),
        _ => order_composite(left, right),
    }
}

fn order_composite(left: &Value, right: &Value) -> Ordering {
    match (left, right) {
        (Value::Int(a), Value::Float(b)) => compare_int_float(*a, *b).unwrap_or(Ordering::Less),
        (Value::Float(_), Value::Int(_)) => order_composite(right, left).reverse(),
        (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
        (Value::Node(a), Value::Node(b)) => a.cmp(b),
        (Value::Edge(a), Value::Edge(b)) => a.cmp(b),
        _ if left.is_same(right) => Ordering::Equal,
        (Value::List(a), Value::List(b)) => order_slices(a, b, order),
        (Value::Map(a), Value::Map(b)) => {
            let (a, b) = (sorted_entries(a), sorted_entries(b));
            order_keys(&a, &b).then_with(|| order_slices(&a, &b, |a, b| order(&a.1, &b.1)))
        }
        (Value::Path(a), Value::Path(b)) => {
            let mut orderings = a.elements().zip(b.elements()).map(|(a, b)| order(&a, &b));
            let difference = orderings.find(|ordering| ordering.is_ne());
            difference.unwrap_or_else(|| a.edges().len().cmp(&b.edges().len()))
        }
        (Value::Point(a), Value::Point(b)) => {
            order_floats(a.longitude, b.longitude).then(order_floats(a.latitude, b.latitude))
        }
        (Value::Position(a), Value::Position(b)) => a.order(b),
        (Value::Bytes(a), Value::Bytes(b)) => a.cmp(b),
        (Value::Vector(a), Value::Vector(b)) => (a.len().cmp(&b.len()))
            .then_with(|| order_slices(a, b, |a, b| order_floats((*a).into(), (*b).into()))),
        (Value::TypedVector(a), Value::TypedVector(b)) => {
            let shape = |it: &TypedVector| (it.coordinate_type(), it.coordinates().len());
            shape(a)
                .cmp(&shape(b))
                .then_with(|| order_slices(a.coordinates(), b.coordinates(), order))
        }
        (Value::Temporal(a), Value::Temporal(b)) => a.cmp(b),
        (Value::Duration(a), Value::Duration(b)) => a.cmp(b),
        // Matrices have no natural order; any fixed one keeps equal ones together.
        (Value::Sparse(a), Value::Sparse(b)) => fixed_hash(a).cmp(&fixed_hash(b)),
        _ => rank(left).cmp(&rank(right)),
    }
}

/// The order of floats in `ORDER BY`: the zeros tie, and NaN is last.
#[inline]
pub fn order_floats(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
}

fn order_slices<T>(a: &[T], b: &[T], order: impl Fn(&T, &T) -> Ordering) -> Ordering {
    let mut orderings = a.iter().zip(b).map(|(a, b)| order(a, b));
    orderings.find(|ordering| ordering.is_ne()).unwrap_or_else(|| a.len().cmp(&b.len()))
}

fn sorted_entries(map: &Map) -> SmallVec<[&(Text, Value); 8]> {
    let mut entries: SmallVec<[_; 8]> = map.iter().collect();
    entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    entries
}

fn order_keys(a: &[&(Text, Value)], b: &[&(Text, Value)]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| order_slices(a, b, |a, b| a.0.cmp(&b.0)))
}

/// The place of a value's type in the order.
fn rank(value: &Value) -> u8 {
    match value {
        Value::Map(_) => 0,
        Value::Node(_) => 1,
        Value::Edge(_) => 2,
        Value::List(_) => 3,
        Value::Path(_) => 4,
        Value::Sparse(_) => 5,
        Value::TypedVector(_) => 6,
        Value::Vector(_) => 7,
        Value::Bytes(_) => 8,
        Value::Point(_) => 9,
        Value::Position(_) => 10,
        Value::Temporal(_) => 11,
        Value::Duration(_) => 12,
        Value::String(_) => 13,
        Value::Bool(_) => 14,
        Value::Int(_) | Value::Float(_) => 15,
        Value::Null => 16,
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::String(a), Self::String(b)) => a == b,
            (Self::Node(a), Self::Node(b)) => a == b,
            (Self::List(a), Self::List(b)) => a == b,
            (Self::Map(a), Self::Map(b)) => {
                a.len() == b.len()
                    && a.has_identity_of(b)
                    && a.iter().all(|(key, value)| b.get(key) == Some(value))
            }
            (Self::Sparse(a), Self::Sparse(b)) => a == b,
            _ => rank(self) == rank(other) && order(self, other).is_eq(),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Null => state.write_u8(2),
            Self::Bool(value) => value.hash(state),
            Self::Int(value) => value.hash(state),
            Self::Float(value) => hash_float(*value, state),
            Self::String(text) => text.as_str().hash(state),
            Self::List(list) => list.hash(state),
            // A sum, because the order of the keys must not matter.
            Self::Map(map) => map.iter().map(fixed_hash).fold(0, u64::wrapping_add).hash(state),
            Self::Node(id) => id.hash(state),
            Self::Edge(id) => id.hash(state),
            Self::Path(path) => path.hash(state),
            Self::Point(point) => {
                hash_float(point.latitude, state);
                hash_float(point.longitude, state);
            }
            Self::Position(it) => it.coordinates().iter().for_each(|x| hash_float(*x, state)),
            Self::Bytes(bytes) => bytes.hash(state),
            Self::Vector(vector) => vector.iter().for_each(|x| hash_float((*x).into(), state)),
            Self::TypedVector(vector) => vector.to_list().hash(state),
            Self::Temporal(temporal) => temporal.hash(state),
            Self::Duration(duration) => duration.hash(state),
            Self::Sparse(sparse) => sparse.hash(state),
        }
    }
}

/// Hashes a whole float as the integer that it equals, and all NaNs alike.
#[inline]
fn hash_float<H: Hasher>(value: f64, state: &mut H) {
    let whole = value as i64;
    if whole as f64 == value || value.is_nan() {
        whole.hash(state);
    } else {
        value.to_bits().hash(state);
    }
}

fn fixed_hash(value: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(value)
}
