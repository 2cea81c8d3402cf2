//! Operations on values that need no semiring.

use super::multiply::{FIRST, SECOND};
use super::options::typed_union;
use super::{Options, Shape, Sparse, Storage, cast, map};
use crate::matrix::{Matrix, reserve_entries};
use crate::operator::{BinaryOp, Monoid, Predicate, UnaryOp};
use crate::{ElementType, Error, Interrupt, Scalar};

impl Sparse {
    /// `self + other`: the union of the entries.
    pub fn add(&self, other: &Self, interrupt: &dyn Interrupt) -> Result<Self, Error> {
        self.ewise_add(other, BinaryOp::Plus, &Options::new(interrupt))
    }

    /// `self + scalar`, on every entry.
    pub fn add_scalar(&self, scalar: Scalar, interrupt: &dyn Interrupt) -> Result<Self, Error> {
        self.apply_binary(BinaryOp::Plus, scalar, false, &Options::new(interrupt))
    }

    /// `self * scalar`, on every entry.
    pub fn scale(&self, scalar: Scalar, interrupt: &dyn Interrupt) -> Result<Self, Error> {
        self.apply_binary(BinaryOp::Times, scalar, false, &Options::new(interrupt))
    }

    /// An entry wherever either has one.
    pub fn ewise_add(&self, other: &Self, op: BinaryOp, options: &Options) -> Result<Self, Error> {
        let Options { transpose_a, transpose_b, interrupt, .. } = *options;
        let output = options.output(self.common_shape(other, options)?)?;
        let input = self.common_element(other, options);
        let (a, b) = (self.rows(transpose_a, interrupt)?, other.rows(transpose_b, interrupt)?);
        let operands = [(&a, self.element), (&b, other.element)];
        output
            .write(op.output(input), typed_union(operands, op, input, op.output(input), interrupt)?)
    }

    /// An entry wherever both have one.
    pub fn ewise_mult(&self, other: &Self, op: BinaryOp, options: &Options) -> Result<Self, Error> {
        let output = options.output(self.common_shape(other, options)?)?;
        let (input, [a, b]) = self.typed_operands(other, options)?;
        let result = a.intersection(&b, &|x, y| op.apply(input, x, y), options.interrupt)?;
        output.write(op.output(input), result)
    }

    pub fn kronecker(&self, other: &Self, op: BinaryOp, options: &Options) -> Result<Self, Error> {
        self.shape.as_matrix(FIRST)?;
        other.shape.as_matrix(SECOND)?;
        let (input, [a, b]) = self.typed_operands(other, options)?;
        let result = a.kronecker(&b, &|x, y| op.apply(input, x, y), options.interrupt)?;
        let shape = Shape::Matrix { nrows: result.nrows(), ncols: result.ncols() };
        options.output(shape)?.write(op.output(input), result)
    }

    pub fn apply(&self, op: UnaryOp, options: &Options) -> Result<Self, Error> {
        let Options { transpose_a, interrupt, .. } = *options;
        let output = options.output(self.shape.transposed_if(transpose_a))?;
        let input = options.element.unwrap_or(self.element);
        let a = self.rows_as(input, transpose_a, interrupt)?;
        let result = if op.is_positional() {
            reserve_entries(a.len(), interrupt)?;
            a.map_entries(|i, j, x| op.apply(input, x, self.position(i, j)))
        } else {
            map(&a, |x| op.apply(input, x, (0, 0)), interrupt)?
        };
        output.write(op.output(input), result)
    }

    /// `op(x, scalar)` for each entry `x`, or `op(scalar, x)`.
    pub fn apply_binary(
        &self,
        op: BinaryOp,
        scalar: Scalar,
        scalar_first: bool,
        options: &Options,
    ) -> Result<Self, Error> {
        let Options { transpose_a, interrupt, .. } = *options;
        let output = options.output(self.shape.transposed_if(transpose_a))?;
        let input = options.element.unwrap_or_else(|| self.element_beside(scalar));
        let (a, s) = (self.rows_as(input, transpose_a, interrupt)?, input.word(scalar)?);
        let change = |x| if scalar_first { op.apply(input, s, x) } else { op.apply(input, x, s) };
        output.write(op.output(input), map(&a, change, interrupt)?)
    }

    pub fn select(
        &self,
        test: Predicate,
        threshold: Scalar,
        options: &Options,
    ) -> Result<Self, Error> {
        let Options { transpose_a, interrupt, .. } = *options;
        let output = options.output(self.shape.transposed_if(transpose_a))?;
        let element = options.element.unwrap_or(self.element);
        let holds = test.against(threshold, element);
        let keep = |i, j, value| {
            let (row, column) = self.position(i, j);
            holds(row, column, value)
        };
        output
            .write(element, self.rows_as(element, transpose_a, interrupt)?.select(keep, interrupt)?)
    }

    /// The sum of all entries. `None` if there are none and the monoid has no identity.
    pub fn reduce(&self, monoid: Monoid, options: &Options) -> Result<Option<Scalar>, Error> {
        let (element, a) = self.terms(monoid, false, options)?;
        let values = a.all().iter().map(|(_, value)| value);
        let sum = values.reduce(|x, y| monoid.operator().apply(element, x, y));
        Ok(sum.or(monoid.identity(element)).map(|sum| element.scalar(sum)))
    }

    /// The sum of each row that has entries.
    pub fn reduce_rows(&self, monoid: Monoid, options: &Options) -> Result<Self, Error> {
        let (size, _) = self.shape.transposed_if(options.transpose_a).as_matrix("the operand")?;
        let output = options.output(Shape::Vector { size })?;
        let (element, a) = self.terms(monoid, options.transpose_a, options)?;
        output.write(element, a.reduce_rows(|x, y| monoid.operator().apply(element, x, y)))
    }

    pub fn transpose(&self, options: &Options) -> Result<Self, Error> {
        let Options { mask, complement, into, element, interrupt, .. } = *options;
        self.shape.as_matrix("the operand")?;
        let transpose = !options.transpose_a;
        if let Storage::Adjacency { tensors, transposed } = &self.storage
            && (mask.is_none() && !complement && into.is_none() && element.is_none())
        {
            let (tensors, transposed) = (tensors.clone(), *transposed != transpose);
            return Ok(Self { storage: Storage::Adjacency { tensors, transposed }, ..*self });
        }
        let output = options.output(self.shape.transposed_if(transpose))?;
        let element = element.unwrap_or(self.element);
        output.write(element, self.rows_as(element, transpose, interrupt)?)
    }

    /// The diagonal matrix of a vector, or the diagonal of a matrix as a vector.
    pub fn diagonal(&self, interrupt: &dyn Interrupt) -> Result<Self, Error> {
        let a = self.rows(false, interrupt)?;
        reserve_entries(a.len(), interrupt)?;
        let (shape, triples) = match self.shape {
            Shape::Vector { size } => {
                let triples = a.entries().map(|(_, index, value)| (index, index, value));
                (Shape::Matrix { nrows: size, ncols: size }, triples.collect())
            }
            Shape::Matrix { nrows, ncols } => {
                let triples =
                    a.entries().filter(|(i, j, _)| i == j).map(|(_, j, value)| (0, j, value));
                (Shape::Vector { size: nrows.min(ncols) }, triples.collect())
            }
        };
        Self::from_triples(shape, self.element, triples, BinaryOp::First, interrupt)
    }

    /// To operators a vector is a column, although it is stored as a row.
    fn position(&self, i: u32, j: u32) -> (u32, u32) {
        if self.shape.is_vector() { (j, i) } else { (i, j) }
    }

    fn common_shape(&self, other: &Self, options: &Options) -> Result<Shape, Error> {
        let shape = self.shape.transposed_if(options.transpose_a);
        other.shape.transposed_if(options.transpose_b).must_be(shape, SECOND)?;
        Ok(shape)
    }

    fn common_element(&self, other: &Self, options: &Options) -> ElementType {
        options.element.unwrap_or(self.element.promote(other.element))
    }

    fn typed_operands(
        &self,
        other: &Self,
        options: &Options,
    ) -> Result<(ElementType, [Matrix; 2]), Error> {
        let input = self.common_element(other, options);
        let a = self.rows_as(input, options.transpose_a, options.interrupt)?;
        Ok((input, [a, other.rows_as(input, options.transpose_b, options.interrupt)?]))
    }

    /// A query cannot give its numbers a width, so one widens the elements only if it must.
    fn element_beside(&self, scalar: Scalar) -> ElementType {
        let (kind, _) = scalar.typed();
        let is_same_kind =
            self.element != ElementType::Bool && self.element.is_float() >= kind.is_float();
        if is_same_kind && self.element.word(scalar).is_ok() {
            self.element
        } else {
            self.element.promote(kind)
        }
    }

    /// The entries in the type in which `monoid` adds them.
    fn terms(
        &self,
        monoid: Monoid,
        transpose: bool,
        options: &Options,
    ) -> Result<(ElementType, Matrix), Error> {
        let chosen = if monoid.is_logical() { None } else { options.element };
        let element = chosen.unwrap_or(monoid.domain(self.element));
        let a = self.rows(transpose, options.interrupt)?;
        options.interrupt.spend(a.len())?;
        Ok((element, cast(a, self.element, element, options.interrupt)?))
    }
}
