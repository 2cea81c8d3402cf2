//! GraphBLAS's operators, by name, and what they do to elements of each type.

mod binary;
mod monoid;
mod predicate;
mod unary;

pub use binary::BinaryOp;
pub use monoid::{Monoid, Multiplier, SemiringName};
pub use predicate::Predicate;
pub use unary::UnaryOp;

use crate::{ElementType, Error};

/// Something that a user chooses by name.
pub trait Named: Copy + 'static {
    /// What to call it in an error.
    const KIND: &'static str;
    const NAMES: &'static [(&'static str, Self)];

    /// Ignores case.
    fn named(name: &str) -> Result<Self, Error> {
        Self::find(name).ok_or_else(|| unknown_name(Self::KIND, name, Self::names()))
    }

    fn find(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|known| known.0.eq_ignore_ascii_case(name)).map(|known| known.1)
    }

    fn names() -> impl Iterator<Item = &'static str> {
        Self::NAMES.iter().map(|known| known.0)
    }
}

fn unknown_name<'a>(kind: &'static str, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let expected = known.collect::<Vec<_>>().join(", ");
    Error::UnknownName { kind, name: name.chars().take(64).collect(), expected }
}

impl Named for ElementType {
    const KIND: &'static str = "element type";
    const NAMES: &'static [(&'static str, Self)] = &[
        ("bool", Self::Bool),
        ("int8", Self::Int8),
        ("int16", Self::Int16),
        ("int32", Self::Int32),
        ("int64", Self::Int64),
        ("fp32", Self::Fp32),
        ("fp64", Self::Fp64),
    ];
}
