//! Two values are equal if they have the same shape, the same pattern and equal elements.
//!
//! Numbers compare by value whatever their types, and a boolean equals only a boolean. NaN equals
//! NaN, so that equality is an equivalence and an iteration that meets one can settle.

use std::hash::{Hash, Hasher};

use super::Sparse;
use crate::{ElementType, Word};

/// The one form that all equal elements have.
#[derive(PartialEq, Eq, Hash)]
enum Canonical {
    Bool(bool),
    Whole(i64),
    Fraction(u64),
}

fn canonical(element: ElementType, word: Word) -> Canonical {
    const INTEGER_RANGE: std::ops::Range<f64> = i64::MIN as f64..-(i64::MIN as f64);
    let float = word.float();
    match element {
        ElementType::Bool => Canonical::Bool(word == Word::TRUE),
        _ if !element.is_float() => Canonical::Whole(word.int()),
        _ if INTEGER_RANGE.contains(&float) && float as i64 as f64 == float => {
            Canonical::Whole(float as i64)
        }
        _ => Canonical::Fraction(if float.is_nan() { f64::NAN } else { float }.to_bits()),
    }
}

impl PartialEq for Sparse {
    fn eq(&self, other: &Self) -> bool {
        if self.shape != other.shape {
            return false;
        }
        let (a, b) = (self.plain_rows(), other.plain_rows());
        let (x, y) = (a.all().stored_values(), b.all().stored_values());
        let is_same_values = self.element == other.element && (std::ptr::eq(x, y) || x == y);
        let is_equal = |((_, x), (_, y))| canonical(self.element, x) == canonical(other.element, y);
        a.pattern() == b.pattern()
            && (is_same_values || a.all().iter().zip(b.all().iter()).all(is_equal))
    }
}

impl Eq for Sparse {}

/// Reads only a sample: a matrix that is carried past an aggregation is hashed for every row.
impl Hash for Sparse {
    fn hash<H: Hasher>(&self, state: &mut H) {
        const SAMPLE: usize = 32;
        let matrix = self.plain_rows();
        (self.shape, matrix.len()).hash(state);
        let entries = matrix.all();
        for at in (0..entries.len()).step_by(1 + entries.len() / SAMPLE) {
            let (row, _) = matrix.pattern().row_at(at);
            (row, entries.columns[at], canonical(self.element, entries.value(at))).hash(state);
        }
    }
}
