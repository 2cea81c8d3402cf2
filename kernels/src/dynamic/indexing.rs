//! Reading and writing parts of a value: one entry, or `A[I, J]`.

use super::options::typed_union;
use super::{Options, Shape, Sparse, Storage, all_true, cast};
use crate::matrix::{Indices, Matrix};
use crate::{Error, Interrupt, Scalar};

/// Some of the rows, or some of the columns.
#[derive(Clone, Debug)]
pub enum Selector {
    /// The part has no such dimension: one row of a matrix is a vector. A vector's row is `One(0)`.
    One(u32),
    Many(Indices),
}

/// What is assigned to a part.
#[derive(Clone, Copy, Debug)]
pub enum Source<'a> {
    /// Fills every position.
    Scalar(Scalar),
    Sparse(&'a Sparse),
}

/// A part of a value, within its bounds.
struct Part {
    rows: Indices,
    columns: Indices,
    shape: Shape,
    /// The part is a column, so as a vector it is stored the other way round.
    is_column: bool,
}

impl Part {
    fn new(whole: Shape, rows: Selector, columns: Selector) -> Result<Self, Error> {
        let is_row = matches!(rows, Selector::One(_));
        let is_column = !is_row && matches!(columns, Selector::One(_));
        let [rows, columns] = [rows, columns].map(|selector| match selector {
            Selector::One(index) => Indices::List(vec![index]),
            Selector::Many(indices) => indices,
        });
        let rows = if whole.is_vector() { Indices::All } else { rows };
        let (nrows, ncols) = whole.dimensions();
        let (nrows, ncols) = (rows.count_within(nrows)?, columns.count_within(ncols)?);
        let shape = match (is_row, is_column) {
            (true, _) => Shape::Vector { size: ncols },
            (_, true) => Shape::Vector { size: nrows },
            _ => Shape::Matrix { nrows, ncols },
        };
        Ok(Self { rows, columns, shape, is_column })
    }
}

impl Sparse {
    /// A vector has only row 0.
    pub fn get(&self, row: u32, column: u32) -> Result<Option<Scalar>, Error> {
        let (nrows, ncols) = self.shape.dimensions();
        Error::check_index(row, nrows)?;
        Error::check_index(column, ncols)?;
        let is_present = match &self.storage {
            Storage::Owned(matrix) => {
                return Ok(matrix.get(row, column).map(|word| self.element.scalar(word)));
            }
            Storage::Adjacency { tensors, transposed } => {
                tensors.contains(row, column, *transposed)
            }
            Storage::Set(set, _) => set.contains(column),
        };
        Ok(is_present.then_some(Scalar::Bool(true)))
    }

    /// A copy in which one entry has `value`, or with `None` is absent.
    pub fn set(
        &self,
        row: u32,
        column: u32,
        value: Option<Scalar>,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        let nothing = Self::new(Shape::Vector { size: 1 }, self.element, Matrix::empty(1, 1));
        let source = value.map_or(Source::Sparse(&nothing), Source::Scalar);
        self.assign(source, Selector::One(row), Selector::One(column), &Options::new(interrupt))
    }

    /// `A[I, J]`.
    pub fn extract(
        &self,
        rows: Selector,
        columns: Selector,
        options: &Options,
    ) -> Result<Self, Error> {
        let Options { transpose_a, interrupt, .. } = *options;
        let part = Part::new(self.shape.transposed_if(transpose_a), rows, columns)?;
        let output = options.output(part.shape)?;
        let few_rows = match (&self.storage, part.rows.to_set()) {
            (Storage::Adjacency { tensors, transposed }, Indices::List(rows)) => {
                tensors.few_rows(*transposed != transpose_a, &rows, interrupt)?.map(all_true)
            }
            _ => None,
        };
        let a = few_rows.map_or_else(|| self.rows(transpose_a, interrupt), Ok)?;
        let result = a.extract(&part.rows, &part.columns, interrupt)?;
        let result = if part.is_column { result.transpose(interrupt)? } else { result };
        let element = options.element.unwrap_or(self.element);
        output.write(element, cast(result, self.element, element, interrupt)?)
    }

    /// `C<mask>[I, J] = accum(C[I, J], source)`, where `C` is `self` and the mask has its shape.
    pub fn assign(
        &self,
        source: Source,
        rows: Selector,
        columns: Selector,
        options: &Options,
    ) -> Result<Self, Error> {
        let Options { transpose_a, accumulator, interrupt, .. } = *options;
        let part = Part::new(self.shape, rows, columns)?;
        let output =
            Options { into: Some(self), accumulator: None, ..*options }.output(self.shape)?;
        let (dimensions, rows, columns) =
            (self.shape.dimensions(), part.rows.to_set(), part.columns.to_set());
        let is_whole = matches!((&rows, &columns), (Indices::All, Indices::All));
        let in_part = |i, j| rows.contains(i) && columns.contains(j);

        let (element, new) = match source {
            Source::Sparse(source) => {
                source
                    .shape
                    .transposed_if(transpose_a)
                    .must_be(part.shape, "the assigned value")?;
                let a = source.rows(transpose_a, interrupt)?;
                let a = if part.is_column { a.transpose(interrupt)? } else { a };
                (source.element, a.scatter(dimensions, &part.rows, &part.columns, interrupt)?)
            }
            Source::Scalar(scalar) => {
                let (element, word) = match accumulator {
                    Some(_) => scalar.typed(),
                    None => (self.element, self.element.word(scalar)?),
                };
                // Filling only what the mask allows keeps the step of a search in proportion.
                let mask = output.mask.as_ref().filter(|mask| !mask.complement);
                let block = match mask.map(|mask| Matrix::uniform(mask.pattern.clone(), word)) {
                    Some(allowed) if is_whole => allowed,
                    Some(allowed) => allowed.select(|i, j, _| in_part(i, j), interrupt)?,
                    None => Matrix::block(dimensions, &rows, &columns, word, interrupt)?,
                };
                (element, block)
            }
        };

        let old = self.rows(false, interrupt)?;
        let updated = if let Some(op) = accumulator {
            let operands = [(&old, self.element), (&new, element)];
            typed_union(operands, op, self.element.promote(element), self.element, interrupt)?
        } else if is_whole {
            cast(new, element, self.element, interrupt)?
        } else {
            let outside = old.select(|i, j, _| !in_part(i, j), interrupt)?;
            outside.union(
                &cast(new, element, self.element, interrupt)?,
                &|_, new| new,
                interrupt,
            )?
        };
        output.write(self.element, updated)
    }
}
