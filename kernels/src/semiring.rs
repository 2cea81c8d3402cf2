//! Semirings: what `+` and `*` mean in a product.
//!
//! The common ones are types, for which each product is compiled separately. All the others, some
//! thousands, are values of [`General`], which decides what to do element by element.

use crate::operator::{Monoid, Multiplier};
use crate::{ElementType, Word};

pub trait Semiring: Sync {
    /// Every term is the integer 1 and terms are summed, so a product may just count them.
    const COUNTS: bool = false;

    /// `a ⊗ b`, where `a` is `A[i, k]`, `b` is `B[k, j]` and `position` is `[i, k, j]`.
    fn multiply(&self, a: Word, b: Word, position: [u32; 3]) -> Word;

    fn add(&self, x: Word, y: Word) -> Word;

    /// Whether nothing that is added can change `sum`.
    #[inline]
    fn is_terminal(&self, _sum: Word) -> bool {
        false
    }
}

/// Declares a semiring whose multiplication is commutative and reads no position.
macro_rules! semiring {
    ($(#[$doc:meta])* $name:ident, $add:expr, $multiply:expr $(, $extra:item)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name;

        impl Semiring for $name {
            #[inline(always)]
            fn multiply(&self, a: Word, b: Word, _: [u32; 3]) -> Word {
                $multiply(a, b)
            }

            #[inline(always)]
            fn add(&self, x: Word, y: Word) -> Word {
                $add(x, y)
            }

            $($extra)*
        }
    };
}

#[inline(always)]
fn on_ints(op: impl Fn(i64, i64) -> i64) -> impl Fn(Word, Word) -> Word {
    move |x, y| Word::from_int(op(x.int(), y.int()))
}

#[inline(always)]
fn on_floats(op: impl Fn(f64, f64) -> f64) -> impl Fn(Word, Word) -> Word {
    move |x, y| Word::from_float(op(x.float(), y.float()))
}

semiring!(
    /// Whether there is any term at all. Reads no value.
    AnyPair, |x, _| x, |_, _| Word::TRUE,
    fn is_terminal(&self, _: Word) -> bool { true }
);
semiring!(
    /// Over booleans.
    LorLand, on_ints(|x, y| x | y), on_ints(|a, b| a & b),
    fn is_terminal(&self, sum: Word) -> bool { sum == Word::TRUE }
);
semiring!(
    /// The number of terms. Reads no value.
    PlusPair, on_ints(i64::wrapping_add), |_, _| Word::from_int(1),
    const COUNTS: bool = true;
);
semiring!(PlusTimesInt, on_ints(i64::wrapping_add), on_ints(i64::wrapping_mul));
semiring!(PlusTimesFloat, on_floats(|x, y| x + y), on_floats(|a, b| a * b));
semiring!(MinPlusInt, on_ints(i64::min), on_ints(i64::wrapping_add));
semiring!(MinPlusFloat, on_floats(f64::min), on_floats(|a, b| a + b));

/// Any monoid with any multiplier, over any type.
#[derive(Clone, Copy, Debug)]
pub(crate) struct General {
    pub(crate) monoid: Monoid,
    pub(crate) multiplier: Multiplier,
    /// The type of both operands.
    pub(crate) input: ElementType,
    /// The type of what the multiplier gives.
    pub(crate) term: ElementType,
    /// The type in which the monoid adds.
    pub(crate) output: ElementType,
    /// The kernel computes `Cᵀ = Bᵀ Aᵀ`, so its operands arrive in the other order.
    pub(crate) mirrored: bool,
}

impl Semiring for General {
    #[inline]
    fn multiply(&self, a: Word, b: Word, position: [u32; 3]) -> Word {
        let term = match self.multiplier {
            Multiplier::Values(op) if self.mirrored => op.apply(self.input, b, a),
            Multiplier::Values(op) => op.apply(self.input, a, b),
            Multiplier::Position { axis, offset } => {
                let axis = if self.mirrored { 2 - axis } else { axis };
                Word::from_int(i64::from(position[axis]) + offset)
            }
        };
        if self.term == self.output { term } else { self.term.cast(term, self.output) }
    }

    #[inline]
    fn add(&self, x: Word, y: Word) -> Word {
        self.monoid.operator().apply(self.output, x, y)
    }

    #[inline]
    fn is_terminal(&self, sum: Word) -> bool {
        self.monoid.is_terminal(sum)
    }
}
