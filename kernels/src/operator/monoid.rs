//! Monoids, and the names of semirings: any monoid, an underscore, and any multiplier.

use super::binary::Comparison;
use super::{BinaryOp, Named, unknown_name};
use crate::{ElementType, Error, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Monoid {
    Plus,
    Times,
    Min,
    Max,
    /// Keeps the first operand, so results do not depend on threads or on direction.
    Any,
    Lor,
    Land,
    Lxor,
    Eq,
}

impl Named for Monoid {
    const KIND: &'static str = "monoid";
    const NAMES: &'static [(&'static str, Self)] = &[
        ("plus", Self::Plus),
        ("times", Self::Times),
        ("min", Self::Min),
        ("max", Self::Max),
        ("any", Self::Any),
        ("lor", Self::Lor),
        ("land", Self::Land),
        ("lxor", Self::Lxor),
        ("eq", Self::Eq),
        ("lxnor", Self::Eq),
    ];
}

impl Monoid {
    pub(crate) fn operator(self) -> BinaryOp {
        match self {
            Self::Plus => BinaryOp::Plus,
            Self::Times => BinaryOp::Times,
            Self::Min => BinaryOp::Min,
            Self::Max => BinaryOp::Max,
            Self::Any => BinaryOp::First,
            Self::Lor => BinaryOp::Lor,
            Self::Land => BinaryOp::Land,
            Self::Lxor => BinaryOp::Lxor,
            Self::Eq => BinaryOp::Compare(Comparison::Eq),
        }
    }

    pub(crate) fn is_logical(self) -> bool {
        matches!(self, Self::Lor | Self::Land | Self::Lxor | Self::Eq)
    }

    /// Whether `x + x` is `x`.
    pub(crate) fn is_idempotent(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Any | Self::Lor | Self::Land)
    }

    /// The type in which it adds terms of type `term`. A sum of booleans counts them.
    pub(crate) fn domain(self, term: ElementType) -> ElementType {
        match self {
            _ if self.is_logical() => ElementType::Bool,
            Self::Plus | Self::Times if term == ElementType::Bool => ElementType::Int64,
            _ => term,
        }
    }

    /// The sum of nothing. `min`, `max` and `any` have none that a user would want.
    pub(crate) fn identity(self, domain: ElementType) -> Option<Word> {
        match self {
            Self::Plus | Self::Lor | Self::Lxor => Some(domain.of_int(0)),
            Self::Times | Self::Land | Self::Eq => Some(domain.of_int(1)),
            Self::Min | Self::Max | Self::Any => None,
        }
    }

    /// Whether nothing that is added can change `sum`.
    #[inline]
    pub(crate) fn is_terminal(self, sum: Word) -> bool {
        match self {
            Self::Any => true,
            Self::Lor => sum == Word::TRUE,
            Self::Land => sum != Word::TRUE,
            _ => false,
        }
    }
}

/// The `⊗` of `A[i, k] ⊗ B[k, j]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Multiplier {
    Values(BinaryOp),
    /// One of `[i, k, j]`, plus `offset`.
    Position {
        axis: usize,
        offset: i64,
    },
}

const POSITIONS: [(&str, usize, i64); 8] = [
    ("firsti", 0, 0),
    ("firsti1", 0, 1),
    ("firstj", 1, 0),
    ("firstj1", 1, 1),
    ("secondi", 1, 0),
    ("secondi1", 1, 1),
    ("secondj", 2, 0),
    ("secondj1", 2, 1),
];

impl Multiplier {
    fn named(name: &str) -> Result<Self, Error> {
        let position = POSITIONS.iter().find(|known| known.0.eq_ignore_ascii_case(name));
        let position = position.map(|&(_, axis, offset)| Self::Position { axis, offset });
        position.or(BinaryOp::find(name).map(Self::Values)).ok_or_else(|| {
            unknown_name(
                "multiplier",
                name,
                BinaryOp::names().chain(POSITIONS.map(|known| known.0)),
            )
        })
    }

    /// Whether it reads the value of its first operand, and of its second.
    pub(crate) fn reads(self) -> [bool; 2] {
        match self {
            Self::Position { .. } | Self::Values(BinaryOp::Pair) => [false, false],
            Self::Values(op) => [op != BinaryOp::Second, op != BinaryOp::First],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SemiringName {
    pub monoid: Monoid,
    pub multiplier: Multiplier,
}

impl SemiringName {
    pub const PLUS_TIMES: Self =
        Self { monoid: Monoid::Plus, multiplier: Multiplier::Values(BinaryOp::Times) };

    pub fn parse(name: &str) -> Result<Self, Error> {
        let Some((monoid, multiplier)) = name.split_once(['_', '.']) else {
            let form = "a monoid and a multiplier, as in 'min_plus'";
            return Err(unknown_name("semiring", name, std::iter::once(form)));
        };
        Ok(Self { monoid: Monoid::named(monoid)?, multiplier: Multiplier::named(multiplier)? })
    }

    /// The type in which it multiplies operands of type `operands`. Arithmetic counts booleans.
    pub(crate) fn input(self, operands: ElementType) -> ElementType {
        use BinaryOp::{Div, Minus, Plus, Pow, ReverseDiv, ReverseMinus, Times};
        match self.multiplier {
            Multiplier::Values(Plus | Minus | ReverseMinus | Times | Div | ReverseDiv | Pow)
                if !self.monoid.is_logical() =>
            {
                Monoid::Plus.domain(operands)
            }
            _ if self.monoid.is_logical() => operands,
            _ => self.monoid.domain(operands),
        }
    }
}
