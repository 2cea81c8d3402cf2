//! The evaluator's values, and Cypher's ways to compare them.

use std::cmp::Ordering;
use std::fmt;
use std::mem::discriminant;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Value {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Rc<str>),
    List(Rc<[Value]>),
    Node(usize),
    Edge(usize),
    /// Nodes and relationships in turn.
    Path(Rc<[Value]>),
}

use Value::{Bool, Edge, Float, Int, List, Node, Null, Path, Text};

impl Value {
    pub fn list(items: impl IntoIterator<Item = Value>) -> Self {
        List(items.into_iter().collect())
    }

    pub fn from_truth(truth: Option<bool>) -> Self {
        truth.map_or(Null, Bool)
    }

    pub fn truth(&self) -> Option<bool> {
        if let Bool(truth) = self { Some(*truth) } else { None }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Null)
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Int(int) => Some(*int as f64),
            Float(float) => Some(*float),
            _ => None,
        }
    }

    /// The members of a list or a path.
    pub fn items(&self) -> &[Value] {
        if let List(items) | Path(items) = self { items } else { &[] }
    }

    /// Replaces every value in it that holds no others.
    pub fn map_leaves(&self, replace: &impl Fn(&Value) -> Value) -> Value {
        let inner = || self.items().iter().map(|item| item.map_leaves(replace)).collect();
        match self {
            List(_) => List(inner()),
            Path(_) => Path(inner()),
            leaf => replace(leaf),
        }
    }

    /// Cypher's `=`.
    pub fn equals(&self, other: &Value) -> Option<bool> {
        match (self, other) {
            (Null, _) | (_, Null) => None,
            (List(a), List(b)) if a.len() == b.len() => {
                all(a.iter().zip(b.iter()).map(|(a, b)| a.equals(b)))
            }
            _ => Some(!self.is_nan() && self.order(other).is_eq()),
        }
    }

    /// Cypher's `<`, `<=`, `>` and `>=`.
    pub fn compares(&self, other: &Value, holds: fn(Ordering) -> bool) -> Option<bool> {
        match (self, other) {
            (List(a), List(b)) => {
                match a.iter().zip(b.iter()).find(|(a, b)| a.equals(b) != Some(true)) {
                    Some((a, b)) => a.compares(b, holds),
                    None => Some(holds(a.len().cmp(&b.len()))),
                }
            }
            _ if self.is_null() || self.rank() != other.rank() => None,
            _ => Some(!self.is_nan() && !other.is_nan() && holds(self.order(other))),
        }
    }

    /// The order of ORDER BY. Values that tie are one value to DISTINCT and to grouping.
    pub fn order(&self, other: &Value) -> Ordering {
        match (self, other) {
            (Int(a), Int(b)) => a.cmp(b),
            (Node(a), Node(b)) | (Edge(a), Edge(b)) => a.cmp(b),
            (Bool(a), Bool(b)) => a.cmp(b),
            (Text(a), Text(b)) => a.cmp(b),
            (List(a), List(b)) | (Path(a), Path(b)) => order_lists(a, b),
            (Float(a), Float(b)) => a.partial_cmp(b).unwrap_or(a.is_nan().cmp(&b.is_nan())),
            (Int(_), Float(b)) if b.is_nan() => Ordering::Less,
            (Int(a), Float(b)) => {
                i128::from(*a).cmp(&(b.floor() as i128)).then(b.floor().total_cmp(b))
            }
            (Float(_), Int(_)) => other.order(self).reverse(),
            _ => self.rank().cmp(&other.rank()),
        }
    }

    /// Unlike a tie in the order, this tells 1 from 1.0.
    pub fn is_identical(&self, other: &Value) -> bool {
        discriminant(self) == discriminant(other)
            && self.order(other).is_eq()
            && self.items().iter().zip(other.items()).all(|(a, b)| a.is_identical(b))
    }

    fn is_nan(&self) -> bool {
        matches!(self, Float(float) if float.is_nan())
    }

    fn rank(&self) -> u8 {
        match self {
            Node(_) => 0,
            Edge(_) => 1,
            List(_) => 2,
            Path(_) => 3,
            Text(_) => 4,
            Bool(_) => 5,
            Int(_) | Float(_) => 6,
            Null => 7,
        }
    }
}

pub fn order_lists(a: &[Value], b: &[Value]) -> Ordering {
    let mut orderings = a.iter().zip(b).map(|(a, b)| a.order(b));
    orderings.find(|ordering| ordering.is_ne()).unwrap_or(a.len().cmp(&b.len()))
}

/// Three-valued AND.
pub fn all(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut is_known = true;
    for truth in truths {
        if truth == Some(false) {
            return truth;
        }
        is_known &= truth.is_some();
    }
    is_known.then_some(true)
}

/// Three-valued OR.
pub fn any(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    not(all(truths.into_iter().map(not)))
}

pub fn not(truth: Option<bool>) -> Option<bool> {
    truth.map(|truth| !truth)
}

pub fn join<T: ToString>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// As Cypher text, if it holds no entity.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Null => write!(f, "null"),
            Bool(truth) => write!(f, "{truth}"),
            Int(int) => write!(f, "{int}"),
            Float(float) if float.is_nan() => write!(f, "0.0/0.0"),
            // Adding zero takes the sign off a negative zero.
            Float(float) => write!(f, "{:?}", float + 0.0),
            Text(text) => write!(f, "'{text}'"),
            List(items) => write!(f, "[{}]", join(items.iter(), ", ")),
            Node(id) => write!(f, "n{id}"),
            Edge(id) => write!(f, "e{id}"),
            Path(items) => write!(f, "<{}>", join(items.iter(), " ")),
        }
    }
}
