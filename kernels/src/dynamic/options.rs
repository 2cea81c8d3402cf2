//! The last step of every operation: `C<mask, replace> = accum(C, T)`, where `T` is its result.
//!
//! ```text
//! Z = T, or with an accumulator the union of C and T
//! C = (Z where the mask allows) ∪ (C where it does not, unless replace)
//! ```

use super::{Shape, Sparse, cast};
use crate::matrix::{Mask, Matrix};
use crate::operator::BinaryOp;
use crate::{ElementType, Error, Interrupt};

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub mask: Option<&'a Sparse>,
    /// Inverts the mask. With no mask, nothing is allowed.
    pub complement: bool,
    /// An entry of the mask counts even if it is false or zero.
    pub structural: bool,
    /// `C`, which also gives the result its type. By default it is empty.
    pub into: Option<&'a Sparse>,
    pub accumulator: Option<BinaryOp>,
    pub replace: bool,
    pub transpose_a: bool,
    pub transpose_b: bool,
    /// The type to compute in. By default it follows from the operands.
    pub element: Option<ElementType>,
    pub interrupt: &'a dyn Interrupt,
}

impl<'a> Options<'a> {
    pub fn new(interrupt: &'a dyn Interrupt) -> Self {
        Self {
            mask: None,
            complement: false,
            structural: false,
            into: None,
            accumulator: None,
            replace: false,
            transpose_a: false,
            transpose_b: false,
            element: None,
            interrupt,
        }
    }

    /// Checks the mask and `into` against the shape of the result, before any work is done.
    pub(super) fn output(&self, shape: Shape) -> Result<Output<'a>, Error> {
        self.into.map_or(Ok(()), |into| into.shape.must_be(shape, "'into'"))?;
        let (nrows, ncols) = shape.dimensions();
        let entries = match self.mask {
            None => self.complement.then(|| Matrix::empty(nrows, ncols)),
            Some(mask) => {
                mask.shape.must_be(shape, "the mask")?;
                let entries = mask.rows(false, self.interrupt)?;
                let is_true = |word| mask.element.is_true(word);
                if self.structural || entries.all().stored_values().iter().copied().all(is_true) {
                    Some(entries)
                } else {
                    Some(entries.select(|_, _, word| is_true(word), self.interrupt)?)
                }
            }
        };
        let complement = self.complement && self.mask.is_some();
        let mask = entries.map(|entries| Mask { pattern: entries.pattern().clone(), complement });
        Ok(Output { options: *self, shape, mask })
    }
}

/// Where a result of a known shape goes.
pub(super) struct Output<'a> {
    options: Options<'a>,
    shape: Shape,
    pub(super) mask: Option<Mask>,
}

impl Output<'_> {
    pub(super) fn write(&self, element: ElementType, result: Matrix) -> Result<Sparse, Error> {
        match &self.mask {
            Some(mask) => self.write_masked(element, result.masked(mask, self.options.interrupt)?),
            None => self.write_masked(element, result),
        }
    }

    /// For a result that has entries only where the mask allows.
    pub(super) fn write_masked(
        &self,
        element: ElementType,
        result: Matrix,
    ) -> Result<Sparse, Error> {
        let Options { into, accumulator, replace, interrupt, .. } = self.options;
        let Some(into) = into else { return Ok(Sparse::new(self.shape, element, result)) };
        let old = into.rows(false, interrupt)?;
        let written = match (accumulator, &self.mask) {
            (Some(op), mask) => {
                let old = match mask {
                    Some(mask) if replace => old.masked(mask, interrupt)?,
                    _ => old,
                };
                let operands = [(&old, into.element), (&result, element)];
                let input = into.element.promote(element);
                typed_union(operands, op, input, into.element, interrupt)?
            }
            (None, Some(mask)) if !replace => {
                let kept = old.masked(&mask.complemented(), interrupt)?;
                kept.union(
                    &cast(result, element, into.element, interrupt)?,
                    &|_, new| new,
                    interrupt,
                )?
            }
            (None, _) => cast(result, element, into.element, interrupt)?,
        };
        Ok(Sparse::new(self.shape, into.element, written))
    }
}

/// The union of two matrices, in type `output`. Entries that both have go through `op` in type
/// `input`; the others are cast straight to `output`.
pub(super) fn typed_union(
    [(a, a_type), (b, b_type)]: [(&Matrix, ElementType); 2],
    op: BinaryOp,
    input: ElementType,
    output: ElementType,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    let a_out = cast(a.clone(), a_type, output, interrupt)?;
    let b_out = cast(b.clone(), b_type, output, interrupt)?;
    if input == output {
        let combine = |x, y| op.output(input).cast(op.apply(input, x, y), output);
        return a_out.union(&b_out, &combine, interrupt);
    }
    let combine = |x, y| {
        let z = op.apply(input, a_type.cast(x, input), b_type.cast(y, input));
        op.output(input).cast(z, output)
    };
    let both = a.intersection(b, &combine, interrupt)?;
    a_out.union(&b_out, &|x, _| x, interrupt)?.union(&both, &|_, z| z, interrupt)
}
