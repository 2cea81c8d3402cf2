//! The seven element types, and the one representation that they share.
//!
//! Every element is held in a 64-bit [`Word`]: booleans and integers as an `i64` within the
//! type's range, floats as an `f64` that the type can represent. So code that only moves elements
//! is compiled once, and not once for each type.

use std::fmt;

use crate::interrupt::filled;
use crate::operator::Named;
use crate::{Error, Interrupt, Stopped};

/// The bits of an element. Its [`ElementType`] is kept beside it, and says how to read it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Word(u64);

impl Word {
    pub const TRUE: Self = Self(1);

    /// Comes zeroed from the allocator, so that pages are first touched by whoever fills them.
    pub(crate) fn zeros(len: usize, interrupt: &dyn Interrupt) -> Result<Vec<Self>, Stopped> {
        Ok(filled(0, len, interrupt)?.into_iter().map(Self).collect())
    }

    #[inline]
    pub const fn from_int(value: i64) -> Self {
        Self(value as u64)
    }

    #[inline]
    pub const fn from_float(value: f64) -> Self {
        Self(value.to_bits())
    }

    #[inline]
    pub const fn from_bool(value: bool) -> Self {
        Self(value as u64)
    }

    #[inline]
    pub const fn int(self) -> i64 {
        self.0 as i64
    }

    #[inline]
    pub const fn float(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// An element on its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Bool(bool),
    Int(i64),
    Float(f64),
}

impl Scalar {
    /// The widest type of its kind, and the word in that type.
    #[inline]
    pub fn typed(self) -> (ElementType, Word) {
        match self {
            Self::Bool(value) => (ElementType::Bool, Word::from_bool(value)),
            Self::Int(value) => (ElementType::Int64, Word::from_int(value)),
            Self::Float(value) => (ElementType::Fp64, Word::from_float(value)),
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => write!(f, "{value}"),
            Self::Int(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}"),
        }
    }
}

/// In order of promotion. The discriminants are part of the byte form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ElementType {
    Bool = 0,
    Int8 = 1,
    Int16 = 2,
    Int32 = 3,
    Int64 = 4,
    Fp32 = 5,
    Fp64 = 6,
}

impl ElementType {
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// The bytes that an element needs.
    pub(crate) fn width(self) -> usize {
        [1, 1, 2, 4, 8, 4, 8][self as usize]
    }

    #[inline]
    pub fn is_float(self) -> bool {
        self >= Self::Fp32
    }

    /// The type in which elements of the two are combined.
    pub fn promote(self, other: Self) -> Self {
        match (self.min(other), self.max(other)) {
            (Self::Int32 | Self::Int64, Self::Fp32) => Self::Fp64,
            (_, wider) => wider,
        }
    }

    #[inline]
    pub fn scalar(self, word: Word) -> Scalar {
        match self {
            Self::Bool => Scalar::Bool(word.int() != 0),
            Self::Fp32 | Self::Fp64 => Scalar::Float(word.float()),
            _ => Scalar::Int(word.int()),
        }
    }

    #[inline]
    pub(crate) fn is_true(self, word: Word) -> bool {
        if self.is_float() { word.float() != 0.0 } else { word.int() != 0 }
    }

    #[inline]
    pub(crate) fn number(self, word: Word) -> f64 {
        if self.is_float() { word.float() } else { word.int() as f64 }
    }

    /// Converts a value that a user gave. Unlike a cast, it never wraps or truncates an integer.
    #[inline]
    pub fn word(self, value: Scalar) -> Result<Word, Error> {
        let (from, original) = value.typed();
        let word = from.cast(original, self);
        let is_exact =
            if from.is_float() { self.number(word) == original.float() } else { word == original };
        if is_exact || self.is_float() || self == Self::Bool {
            Ok(word)
        } else {
            Err(Error::DoesNotFit { value, element: self })
        }
    }

    /// Integers that are too wide wrap around.
    #[inline]
    pub(crate) fn of_int(self, value: i64) -> Word {
        match self {
            Self::Bool => Word::from_bool(value != 0),
            Self::Int8 => Word::from_int((value as i8).into()),
            Self::Int16 => Word::from_int((value as i16).into()),
            Self::Int32 => Word::from_int((value as i32).into()),
            Self::Int64 => Word::from_int(value),
            Self::Fp32 => Word::from_float((value as f32).into()),
            Self::Fp64 => Word::from_float(value as f64),
        }
    }

    /// Floats are truncated and saturate, and NaN becomes the integer 0.
    #[inline]
    pub(crate) fn of_float(self, value: f64) -> Word {
        match self {
            Self::Bool => Word::from_bool(value != 0.0),
            Self::Int8 => Word::from_int((value as i8).into()),
            Self::Int16 => Word::from_int((value as i16).into()),
            Self::Int32 => Word::from_int((value as i32).into()),
            Self::Int64 => Word::from_int(value as i64),
            Self::Fp32 => Word::from_float((value as f32).into()),
            Self::Fp64 => Word::from_float(value),
        }
    }

    /// Converts as GraphBLAS does.
    #[inline]
    pub(crate) fn cast(self, word: Word, to: Self) -> Word {
        if self.is_float() { to.of_float(word.float()) } else { to.of_int(word.int()) }
    }

    /// Whether a cast leaves every word as it is.
    pub(crate) fn is_held_by(self, other: Self) -> bool {
        self <= other && self.is_float() == other.is_float()
    }
}

impl fmt::Display for ElementType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
