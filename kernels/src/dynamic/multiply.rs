//! Products of values: chooses the types, the semiring's compiled form and the direction.

use std::sync::Arc;

use super::{Options, Shape, Sparse, Storage, all_true, cast};
use crate::bfs::{self, Search};
use crate::matrix::{Mask, Matrix, Pattern, is_hypersparse};
use crate::operator::{BinaryOp, Monoid, Multiplier, SemiringName};
use crate::semiring::{
    AnyPair, General, LorLand, MinPlusFloat, MinPlusInt, PlusPair, PlusTimesFloat, PlusTimesInt,
    Semiring,
};
use crate::{BitVector, ElementType, Error, Interrupt, Word, product};

impl Sparse {
    /// `self * other` over `plus_times`, for two matrices or for a matrix and a vector.
    pub fn multiply(&self, other: &Self, interrupt: &dyn Interrupt) -> Result<Self, Error> {
        let product = match (self.shape.is_vector(), other.shape.is_vector()) {
            (false, false) => Self::mxm,
            (false, true) => Self::mxv,
            (true, false) => Self::vxm,
            (true, true) => return Err(Error::CannotMultiply(self.shape, other.shape)),
        };
        product(self, other, SemiringName::PLUS_TIMES, &Options::new(interrupt))
    }

    pub fn mxm(&self, other: &Self, name: SemiringName, options: &Options) -> Result<Self, Error> {
        let Options { transpose_a, transpose_b, interrupt, .. } = *options;
        let (left, right) =
            (self.shape.transposed_if(transpose_a), other.shape.transposed_if(transpose_b));
        let ((nrows, inner), (other_inner, ncols)) =
            (left.as_matrix(FIRST)?, right.as_matrix(SECOND)?);
        if inner != other_inner {
            return Err(Error::CannotMultiply(left, right));
        }
        let output = options.output(Shape::Matrix { nrows, ncols })?;
        let plan = Plan::new(name, [self, other], options);
        let mask = output.mask.as_ref();
        let (kernel, b) = match mask {
            Some(mask) if transpose_b && !mask.complement => {
                (Kernel::Dot(&mask.pattern), other.rows(false, interrupt)?)
            }
            _ => (Kernel::Gustavson(mask), other.rows(transpose_b, interrupt)?),
        };
        let product = plan.run(kernel, [self.rows(transpose_a, interrupt)?, b], interrupt)?;
        output.write_masked(plan.semiring.output, product)
    }

    pub fn mxv(&self, vector: &Self, name: SemiringName, options: &Options) -> Result<Self, Error> {
        let shape = self.shape.transposed_if(options.transpose_a);
        let (size, inner) = shape.as_matrix(FIRST)?;
        if vector.shape.as_vector(SECOND)? != inner {
            return Err(Error::CannotMultiply(shape, vector.shape));
        }
        let output = options.output(Shape::Vector { size })?;
        let plan = Plan::new(name, [self, vector], options).mirrored();
        let mask = output.mask.as_ref();
        let product =
            plan.vector_product(vector, self, !options.transpose_a, mask, options.interrupt)?;
        output.write_masked(plan.semiring.output, product)
    }

    pub fn vxm(&self, matrix: &Self, name: SemiringName, options: &Options) -> Result<Self, Error> {
        let shape = matrix.shape.transposed_if(options.transpose_b);
        let (own_size, (inner, size)) = (self.shape.as_vector(FIRST)?, shape.as_matrix(SECOND)?);
        if own_size != inner {
            return Err(Error::CannotMultiply(self.shape, shape));
        }
        let output = options.output(Shape::Vector { size })?;
        let plan = Plan::new(name, [self, matrix], options);
        let mask = output.mask.as_ref();
        let product =
            plan.vector_product(self, matrix, options.transpose_b, mask, options.interrupt)?;
        output.write_masked(plan.semiring.output, product)
    }
}

pub(super) const FIRST: &str = "the first operand";
pub(super) const SECOND: &str = "the second operand";

#[derive(Clone, Copy)]
enum Kernel<'a> {
    Gustavson(Option<&'a Mask>),
    Dot(&'a Pattern),
    Pull(Option<&'a Mask>),
}

impl Kernel<'_> {
    fn run(
        self,
        [a, b]: &[Matrix; 2],
        semiring: &impl Semiring,
        interrupt: &dyn Interrupt,
    ) -> Result<Matrix, Error> {
        match self {
            Self::Gustavson(mask) => product::mxm(a, b, mask, semiring, interrupt),
            Self::Dot(mask) => product::mxm_transposed(a, b, mask, semiring, interrupt),
            Self::Pull(mask) => product::mxv(a, b, mask, semiring, interrupt),
        }
    }
}

/// A semiring fitted to two operands, which are listed in the order that the kernel gets them.
#[derive(Clone, Copy)]
struct Plan {
    semiring: General,
    elements: [ElementType; 2],
    reads: [bool; 2],
    /// The value of every term, if the operands make them all the same.
    constant_term: Option<Word>,
}

impl Plan {
    fn new(name: SemiringName, operands: [&Sparse; 2], options: &Options) -> Self {
        let SemiringName { monoid, multiplier } = name;
        let (elements, reads) = (operands.map(Sparse::element), multiplier.reads());
        let input = options.element.unwrap_or_else(|| name.input(elements[0].promote(elements[1])));
        let term = match multiplier {
            Multiplier::Values(op) => op.output(input),
            Multiplier::Position { .. } => ElementType::Int64,
        };
        let is_comparison = matches!(multiplier, Multiplier::Values(BinaryOp::Compare(_)));
        let chosen = if monoid.is_logical() || is_comparison { None } else { options.element };
        let output = chosen.unwrap_or(monoid.domain(term));
        let semiring = General { monoid, multiplier, input, term, output, mirrored: false };

        let value = |side: usize| match reads[side] {
            true => operands[side].uniform_value().map(|word| elements[side].cast(word, input)),
            false => Some(Word::default()),
        };
        let values =
            if let Multiplier::Values(_) = multiplier { value(0).zip(value(1)) } else { None };
        let constant_term = values.map(|(a, b)| semiring.multiply(a, b, [0; 3]));
        Self { semiring, elements, reads, constant_term }
    }

    /// The plan for the same operands in the other order.
    fn mirrored(mut self) -> Self {
        self.semiring.mirrored ^= true;
        self.elements.reverse();
        self.reads.reverse();
        self
    }

    /// The value of every entry of the product, if only its pattern is unknown.
    fn constant_sum(&self) -> Option<Word> {
        if self.semiring.monoid.is_idempotent() { self.constant_term } else { None }
    }

    /// `u A`, or `u Aᵀ`. It pushes or pulls as the layout of `A` allows, and never transposes.
    fn vector_product(
        &self,
        vector: &Sparse,
        matrix: &Sparse,
        transpose: bool,
        mask: Option<&Mask>,
        interrupt: &dyn Interrupt,
    ) -> Result<Matrix, Error> {
        let u = vector.rows(false, interrupt)?;
        if let Some(value) = self.constant_sum()
            && let Some(pattern) =
                search_step(u.pattern().columns(), matrix, transpose, mask, interrupt)?
        {
            return Ok(Matrix::uniform(Arc::new(pattern), value));
        }
        let pushed = match &matrix.storage {
            Storage::Adjacency { tensors, transposed } => {
                let frontier = u.pattern().columns();
                tensors.few_rows(*transposed != transpose, frontier, interrupt)?.map(all_true)
            }
            _ if transpose => None,
            _ => Some(matrix.rows(false, interrupt)?),
        };
        match pushed {
            Some(a) => self.run(Kernel::Gustavson(mask), [u, a], interrupt),
            None => {
                let a = matrix.rows(!transpose, interrupt)?;
                self.mirrored().run(Kernel::Pull(mask), [a, u], interrupt)
            }
        }
    }

    fn run(
        &self,
        kernel: Kernel,
        operands: [Matrix; 2],
        interrupt: &dyn Interrupt,
    ) -> Result<Matrix, Error> {
        use BinaryOp::{First, Land, Plus, Second, Times};
        use ElementType::{Bool, Fp64, Int64};

        let General { monoid, multiplier, input, output, .. } = self.semiring;
        if let Some(value) = self.constant_sum() {
            return Ok(kernel.run(&operands, &AnyPair, interrupt)?.map(|_| value));
        }
        if monoid == Monoid::Plus && self.constant_term == Some(output.of_int(1)) {
            return Ok(cast(
                kernel.run(&operands, &PlusPair, interrupt)?,
                Int64,
                output,
                interrupt,
            )?);
        }

        // An operand that is not read becomes the multiplier's identity, so that `plus_first` is
        // `plus_times`, and so on.
        let typed = |identity: i64| -> Result<[Matrix; 2], Error> {
            let operand = |side: usize| match self.reads[side] {
                true => cast(operands[side].clone(), self.elements[side], input, interrupt),
                false => {
                    Ok(Matrix::uniform(operands[side].pattern().clone(), input.of_int(identity)))
                }
            };
            Ok([operand(0)?, operand(1)?])
        };
        let op = if let Multiplier::Values(op) = multiplier { Some(op) } else { None };
        match (monoid, op, input) {
            (Monoid::Lor, Some(Land | First | Second), Bool) => {
                kernel.run(&typed(1)?, &LorLand, interrupt)
            }
            (Monoid::Min, Some(Plus | First | Second), Int64) => {
                kernel.run(&typed(0)?, &MinPlusInt, interrupt)
            }
            (Monoid::Min, Some(Plus), Fp64) => kernel.run(&typed(0)?, &MinPlusFloat, interrupt),
            // A narrower type is computed wide and cast once: integers wrap to the same value.
            (Monoid::Plus, Some(Times | First | Second), _) if input.is_float() => {
                let wide = kernel.run(&typed(1)?, &PlusTimesFloat, interrupt)?;
                Ok(cast(wide, Fp64, output, interrupt)?)
            }
            (Monoid::Plus, Some(Times | First | Second), _) => {
                let wide = kernel.run(&typed(1)?, &PlusTimesInt, interrupt)?;
                Ok(cast(wide, Int64, output, interrupt)?)
            }
            _ => kernel.run(&typed(1)?, &self.semiring, interrupt),
        }
    }
}

/// The pattern of `u A` or `u Aᵀ` as one step of a breadth-first search, unless bitmaps over its
/// dimensions would be out of proportion.
fn search_step(
    frontier: &[u32],
    matrix: &Sparse,
    transpose: bool,
    mask: Option<&Mask>,
    interrupt: &dyn Interrupt,
) -> Result<Option<Pattern>, Error> {
    let (inner, size) = matrix.shape.transposed_if(transpose).dimensions();
    if is_hypersparse(inner.max(size) / 64, matrix.entry_bound()) {
        return Ok(None);
    }
    interrupt.spend(size as usize / 64 + mask.map_or(0, |mask| mask.pattern.len()))?;
    let forbidden = Mask::forbidden(mask, size);
    let mut reached = match &matrix.storage {
        Storage::Adjacency { tensors, transposed } if tensors.suits_lookups() => {
            let transposed = *transposed != transpose;
            let (forward, backward) = (tensors.sum(transposed), tensors.sum(!transposed));
            match (forward.0, backward.0) {
                ([forward], [backward]) => {
                    Search::new(forward, Some(backward), forbidden).step(frontier, interrupt)?
                }
                _ => Search::new(&forward, Some(&backward), forbidden).step(frontier, interrupt)?,
            }
        }
        _ => {
            let rows = matrix.rows(false, interrupt)?;
            let pattern = &**rows.pattern();
            if transpose {
                let frontier = BitVector::from_ids(inner, frontier);
                bfs::pull(pattern, &frontier, &forbidden, pattern.len(), interrupt)?.to_ids()
            } else {
                Search::new(pattern, None::<&Pattern>, forbidden).step(frontier, interrupt)?
            }
        }
    };
    reached.sort_unstable();
    Ok(Some(Pattern::vector(size, reached)))
}
