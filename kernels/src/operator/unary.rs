//! `z = f(x)`, where `f` may also see the position of `x`.

use super::{BinaryOp, Named};
use crate::{ElementType, Word};

#[derive(Clone, Copy, Debug)]
pub enum UnaryOp {
    Identity,
    One,
    Abs,
    Negate,
    Reciprocal,
    Not,
    /// Takes and gives floats.
    Real(fn(f64) -> f64),
    RowIndex,
    ColumnIndex,
}

impl Named for UnaryOp {
    const KIND: &'static str = "unary operator";
    const NAMES: &'static [(&'static str, Self)] = &[
        ("identity", Self::Identity),
        ("one", Self::One),
        ("abs", Self::Abs),
        ("ainv", Self::Negate),
        ("minv", Self::Reciprocal),
        ("lnot", Self::Not),
        ("sqrt", Self::Real(f64::sqrt)),
        ("exp", Self::Real(f64::exp)),
        ("log", Self::Real(f64::ln)),
        ("log2", Self::Real(f64::log2)),
        ("log10", Self::Real(f64::log10)),
        ("sin", Self::Real(f64::sin)),
        ("cos", Self::Real(f64::cos)),
        ("tanh", Self::Real(f64::tanh)),
        ("floor", Self::Real(f64::floor)),
        ("ceil", Self::Real(f64::ceil)),
        ("round", Self::Real(f64::round)),
        ("rowindex", Self::RowIndex),
        ("colindex", Self::ColumnIndex),
        ("index", Self::RowIndex),
    ];
}

impl UnaryOp {
    pub(crate) fn is_positional(self) -> bool {
        matches!(self, Self::RowIndex | Self::ColumnIndex)
    }

    pub(crate) fn output(self, input: ElementType) -> ElementType {
        match self {
            Self::RowIndex | Self::ColumnIndex => ElementType::Int64,
            Self::Real(_) if !input.is_float() => ElementType::Fp64,
            _ => input,
        }
    }

    #[inline]
    pub(crate) fn apply(self, input: ElementType, x: Word, (row, column): (u32, u32)) -> Word {
        match self {
            Self::Identity => x,
            Self::One => input.of_int(1),
            Self::Abs if input.is_float() => Word::from_float(x.float().abs()),
            Self::Abs => input.of_int(x.int().wrapping_abs()),
            Self::Negate if input.is_float() => Word::from_float(-x.float()),
            Self::Negate => input.of_int(x.int().wrapping_neg()),
            Self::Reciprocal => BinaryOp::Div.apply(input, input.of_int(1), x),
            Self::Not => input.of_int((!input.is_true(x)).into()),
            Self::Real(function) => self.output(input).of_float(function(input.number(x))),
            Self::RowIndex => Word::from_int(row.into()),
            Self::ColumnIndex => Word::from_int(column.into()),
        }
    }
}
