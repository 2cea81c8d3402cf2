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
        a.pattern() == b.pattern()
            && (a.all().iter().zip(b.all().iter()))
                .all(|((_, x), (_, y))| canonical(self.element, x) == canonical(other.element, y))
    }
}

impl Eq for Sparse {}

impl Hash for Sparse {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let matrix = self.plain_rows();
        self.shape.hash(state);
        matrix.pattern().hash(state);
        matrix.all().for_each(|_, word| canonical(self.element, word).hash(state));
    }
}
