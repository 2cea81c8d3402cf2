//! Matrices and vectors as values, whose shape and element type are known only at run time.
//!
//! This layer checks shapes, chooses types and kernels, and gives every operation GraphBLAS's mask,
//! accumulator and replace ([`Options`]). Values are immutable: each operation makes a new one.

mod adjacency;
mod bytes;
mod construct;
mod elementwise;
mod equality;
mod indexing;
mod multiply;
mod options;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::{Arc, OnceLock};

use adjacency::Adjacency;
pub use indexing::{Selector, Source};
pub use options::Options;

use crate::blocks::Bitmap;
use crate::interrupt::OneThread;
use crate::matrix::{Matrix, Pattern};
use crate::{ElementType, Error, Interrupt, Scalar, Stopped, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Vector { size: u32 },
    Matrix { nrows: u32, ncols: u32 },
}

impl Shape {
    /// The rows and columns of its storage, in which a vector is one row.
    pub fn dimensions(self) -> (u32, u32) {
        match self {
            Self::Vector { size } => (1, size),
            Self::Matrix { nrows, ncols } => (nrows, ncols),
        }
    }

    pub fn is_vector(self) -> bool {
        matches!(self, Self::Vector { .. })
    }

    /// A vector stays as it is.
    fn transposed_if(self, transpose: bool) -> Self {
        match self {
            Self::Matrix { nrows, ncols } if transpose => {
                Self::Matrix { nrows: ncols, ncols: nrows }
            }
            _ => self,
        }
    }

    /// The size of a vector. `role` names the operand in the error.
    pub fn as_vector(self, role: &'static str) -> Result<u32, Error> {
        match self {
            Self::Vector { size } => Ok(size),
            found => Err(Error::WrongKind { role, expected: "vector", found }),
        }
    }

    /// The rows and columns of a matrix. `role` names the operand in the error.
    pub fn as_matrix(self, role: &'static str) -> Result<(u32, u32), Error> {
        match self {
            Self::Matrix { nrows, ncols } => Ok((nrows, ncols)),
            found => Err(Error::WrongKind { role, expected: "matrix", found }),
        }
    }

    fn must_be(self, expected: Self, role: &'static str) -> Result<(), Error> {
        if self == expected {
            Ok(())
        } else {
            Err(Error::ShapeMismatch { role, expected, found: self })
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vector { size } => write!(f, "vector of size {size}"),
            Self::Matrix { nrows, ncols } => write!(f, "{nrows}x{ncols} matrix"),
        }
    }
}

/// A sparse matrix or vector. It clones in constant time, and `Display` gives a short summary.
#[derive(Clone)]
pub struct Sparse {
    shape: Shape,
    element: ElementType,
    storage: Storage,
}

#[derive(Clone)]
enum Storage {
    Owned(Matrix),
    /// A boolean matrix that shares a graph's tensors.
    Adjacency {
        tensors: Arc<Adjacency>,
        transposed: bool,
    },
    /// A boolean vector that shares a graph's bitmap, and lists its ids when first needed.
    Set(Bitmap, Arc<OnceLock<Arc<Pattern>>>),
}

/// An entry of a vector has its index in `column`, and 0 in `row`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: Scalar,
}

impl Sparse {
    /// `matrix` has the dimensions of `shape`, and words of type `element`.
    fn new(shape: Shape, element: ElementType, matrix: Matrix) -> Self {
        debug_assert_eq!(shape.dimensions(), (matrix.nrows(), matrix.ncols()));
        Self { shape, element, storage: Storage::Owned(matrix) }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn element(&self) -> ElementType {
        self.element
    }

    pub fn nvals(&self) -> usize {
        match &self.storage {
            Storage::Owned(matrix) => matrix.len(),
            Storage::Adjacency { .. } => self.plain_rows().len(),
            Storage::Set(set, _) => set.len(),
        }
    }

    /// The memory that its entries take, or would take if they were not shared. Constant time.
    pub fn byte_size(&self) -> usize {
        match &self.storage {
            Storage::Owned(matrix) => matrix.byte_size(),
            _ => self.entry_bound() * size_of::<u32>(),
        }
    }

    /// At least [`Sparse::nvals`], found without reading the entries.
    pub fn entry_bound(&self) -> usize {
        match &self.storage {
            Storage::Adjacency { tensors, .. } => tensors.edge_count(),
            _ => self.nvals(),
        }
    }

    /// In row-major order. The iterator keeps the entries alive by itself.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = Entry> + Send + use<> {
        let (matrix, element) = (self.plain_rows(), self.element);
        let (mut row, mut span) = (0, 0..0);
        (0..matrix.len()).map(move |at| {
            if at >= span.end {
                (row, span) = matrix.pattern().row_at(at);
            }
            let all = matrix.all();
            Entry { row, column: all.columns[at], value: element.scalar(all.value(at)) }
        })
    }

    /// The entries in compressed rows, of the transpose if asked. A vector is never transposed.
    fn rows(&self, transpose: bool, interrupt: &dyn Interrupt) -> Result<Matrix, Error> {
        match &self.storage {
            Storage::Owned(matrix) if transpose && !self.shape.is_vector() => {
                matrix.transpose(interrupt)
            }
            Storage::Adjacency { tensors, transposed } => {
                Ok(all_true(tensors.flat(*transposed != transpose, interrupt)?))
            }
            Storage::Owned(matrix) => Ok(matrix.clone()),
            Storage::Set(set, listed) => {
                interrupt.spend(set.len() / 8)?;
                let size = self.shape.dimensions().1;
                let list = || Arc::new(Pattern::vector(size, set.iter().collect()));
                Ok(all_true(listed.get_or_init(list).clone()))
            }
        }
    }

    /// As [`Sparse::rows`], for callers that have no limits to apply.
    fn plain_rows(&self) -> Matrix {
        self.rows(false, &OneThread).expect("only an interrupt can refuse to give rows as they are")
    }

    /// The same value, sharing no lock with this one.
    fn detached(&self) -> Self {
        let storage = match &self.storage {
            Storage::Owned(matrix) => Storage::Owned(matrix.clone()),
            Storage::Adjacency { tensors, transposed } => Storage::Adjacency {
                tensors: Arc::new(tensors.detached()),
                transposed: *transposed,
            },
            Storage::Set(set, _) => Storage::Set(set.clone(), Arc::default()),
        };
        Self { storage, ..*self }
    }

    /// As [`Sparse::rows`], with the values cast to `element`.
    fn rows_as(
        &self,
        element: ElementType,
        transpose: bool,
        interrupt: &dyn Interrupt,
    ) -> Result<Matrix, Error> {
        Ok(cast(self.rows(transpose, interrupt)?, self.element, element, interrupt)?)
    }

    /// The value of every entry, if they all have the same.
    fn uniform_value(&self) -> Option<Word> {
        if let Storage::Owned(matrix) = &self.storage {
            matrix.uniform_value()
        } else {
            Some(Word::TRUE)
        }
    }
}

fn all_true(pattern: Arc<Pattern>) -> Matrix {
    Matrix::uniform(pattern, Word::TRUE)
}

fn cast(
    matrix: Matrix,
    from: ElementType,
    to: ElementType,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Stopped> {
    if from.is_held_by(to) {
        Ok(matrix)
    } else {
        map(&matrix, |word| from.cast(word, to), interrupt)
    }
}

fn map(
    matrix: &Matrix,
    change: impl Fn(Word) -> Word,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Stopped> {
    let values = matrix.all().stored_values();
    interrupt.reserve(size_of_val(values))?;
    interrupt.spend(values.len())?;
    Ok(matrix.map(change))
}

impl fmt::Display for Sparse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nvals = self.nvals();
        let noun = if nvals == 1 { "entry" } else { "entries" };
        write!(f, "<{}, {}, {nvals} {noun}>", self.shape, self.element)
    }
}

impl fmt::Debug for Sparse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ")?;
        f.debug_list().entries(self.entries().take(32)).finish()
    }
}
