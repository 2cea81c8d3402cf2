//! Matrices and vectors as values, whose shape and element type are known only at run time.

mod bytes;

use std::fmt;
use std::hash::{Hash, Hasher};

use crate::matrix::Matrix;
use crate::{ElementType, Error, Interrupt, Scalar, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Vector { size: u32 },
    Matrix { nrows: u32, ncols: u32 },
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vector { size } => write!(f, "vector of size {size}"),
            Self::Matrix { nrows, ncols } => write!(f, "{nrows}x{ncols} matrix"),
        }
    }
}

/// An immutable sparse matrix or vector. `Display` gives a short summary.
#[derive(Clone, Debug)]
pub struct Sparse {
    shape: Shape,
    element: ElementType,
    matrix: Matrix,
}

/// An entry of a vector has its index in `column`, and 0 in `row`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: Scalar,
}

impl Sparse {
    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn element(&self) -> ElementType {
        self.element
    }

    pub fn nvals(&self) -> usize {
        self.matrix.len()
    }

    pub fn byte_size(&self) -> usize {
        self.matrix.byte_size()
    }

    /// In row-major order. The iterator keeps the entries alive by itself.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + Send + use<> {
        let element = self.element;
        let entry = |(row, column, word): (u32, u32, Word)| Entry {
            row,
            column,
            value: element.scalar(word),
        };
        self.matrix.entries().map(entry).collect::<Vec<_>>().into_iter()
    }

    /// `self + other`: the union of the entries.
    pub fn add(&self, _other: &Self, _interrupt: &dyn Interrupt) -> Result<Self, Error> {
        todo!()
    }

    /// `self * other`: the product over `plus_times`.
    pub fn multiply(&self, _other: &Self, _interrupt: &dyn Interrupt) -> Result<Self, Error> {
        todo!()
    }

    /// `self + scalar`, on every entry.
    pub fn add_scalar(&self, _scalar: Scalar, _interrupt: &dyn Interrupt) -> Result<Self, Error> {
        todo!()
    }

    /// `self * scalar`, on every entry.
    pub fn scale(&self, _scalar: Scalar, _interrupt: &dyn Interrupt) -> Result<Self, Error> {
        todo!()
    }
}

impl PartialEq for Sparse {
    fn eq(&self, other: &Self) -> bool {
        self.shape == other.shape && self.entries().eq(other.entries())
    }
}

impl Eq for Sparse {}

impl Hash for Sparse {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.shape.hash(state);
    }
}

impl fmt::Display for Sparse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.shape, self.element)
    }
}
