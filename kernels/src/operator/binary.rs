//! `z = f(x, y)`, with `x` and `y` of one type.
//!
//! Integers wrap around. An integer divided by zero is the type's largest or smallest value, and
//! `0 / 0` is 0. `min` and `max` ignore NaN. On booleans, arithmetic is cast back to boolean, so
//! `plus` is or, `minus` is exclusive or and `times` is and.

use super::Named;
use crate::{ElementType, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    First,
    Second,
    Pair,
    Plus,
    Minus,
    ReverseMinus,
    Times,
    Div,
    ReverseDiv,
    Pow,
    Min,
    Max,
    Lor,
    Land,
    Lxor,
    /// Gives a boolean.
    Compare(Comparison),
    /// Gives 1 or 0 in the type of its operands.
    Is(Comparison),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Eq,
    Ne,
    Gt,
    Lt,
    Ge,
    Le,
}

impl Named for BinaryOp {
    const KIND: &'static str = "binary operator";
    const NAMES: &'static [(&'static str, Self)] = &[
        ("first", Self::First),
        ("second", Self::Second),
        ("any", Self::Second),
        ("pair", Self::Pair),
        ("oneb", Self::Pair),
        ("plus", Self::Plus),
        ("minus", Self::Minus),
        ("rminus", Self::ReverseMinus),
        ("times", Self::Times),
        ("div", Self::Div),
        ("rdiv", Self::ReverseDiv),
        ("pow", Self::Pow),
        ("min", Self::Min),
        ("max", Self::Max),
        ("lor", Self::Lor),
        ("land", Self::Land),
        ("lxor", Self::Lxor),
        ("eq", Self::Compare(Comparison::Eq)),
        ("ne", Self::Compare(Comparison::Ne)),
        ("gt", Self::Compare(Comparison::Gt)),
        ("lt", Self::Compare(Comparison::Lt)),
        ("ge", Self::Compare(Comparison::Ge)),
        ("le", Self::Compare(Comparison::Le)),
        ("iseq", Self::Is(Comparison::Eq)),
        ("isne", Self::Is(Comparison::Ne)),
        ("isgt", Self::Is(Comparison::Gt)),
        ("islt", Self::Is(Comparison::Lt)),
        ("isge", Self::Is(Comparison::Ge)),
        ("isle", Self::Is(Comparison::Le)),
    ];
}

impl BinaryOp {
    pub(crate) fn output(self, input: ElementType) -> ElementType {
        if matches!(self, Self::Compare(_)) { ElementType::Bool } else { input }
    }

    #[inline]
    pub(crate) fn apply(self, input: ElementType, x: Word, y: Word) -> Word {
        let truth = |holds: bool| input.of_int(holds.into());
        let arithmetic = |on_ints: fn(i64, i64) -> i64, on_floats: fn(f64, f64) -> f64| {
            if input.is_float() {
                input.of_float(on_floats(x.float(), y.float()))
            } else {
                input.of_int(on_ints(x.int(), y.int()))
            }
        };
        match self {
            Self::First => x,
            Self::Second => y,
            Self::Pair => truth(true),
            Self::Plus => arithmetic(i64::wrapping_add, |x, y| x + y),
            Self::Minus => arithmetic(i64::wrapping_sub, |x, y| x - y),
            Self::ReverseMinus => arithmetic(|x, y| y.wrapping_sub(x), |x, y| y - x),
            Self::Times => arithmetic(i64::wrapping_mul, |x, y| x * y),
            Self::Div => divide(input, x, y),
            Self::ReverseDiv => divide(input, y, x),
            Self::Pow => input.of_float(input.number(x).powf(input.number(y))),
            Self::Min => arithmetic(i64::min, f64::min),
            Self::Max => arithmetic(i64::max, f64::max),
            Self::Lor => truth(input.is_true(x) || input.is_true(y)),
            Self::Land => truth(input.is_true(x) && input.is_true(y)),
            Self::Lxor => truth(input.is_true(x) != input.is_true(y)),
            Self::Compare(comparison) => Word::from_bool(comparison.holds(input, x, y)),
            Self::Is(comparison) => truth(comparison.holds(input, x, y)),
        }
    }
}

#[inline]
fn divide(input: ElementType, x: Word, y: Word) -> Word {
    if input.is_float() {
        input.of_float(x.float() / y.float())
    } else if y.int() != 0 {
        input.of_int(x.int().wrapping_div(y.int()))
    } else if x.int() != 0 {
        input.of_float(x.int() as f64 * f64::INFINITY)
    } else {
        x
    }
}

impl Comparison {
    #[inline]
    pub(crate) fn holds(self, input: ElementType, x: Word, y: Word) -> bool {
        if input.is_float() { self.of(x.float(), y.float()) } else { self.of(x.int(), y.int()) }
    }

    #[inline]
    pub(crate) fn of<T: PartialOrd>(self, x: T, y: T) -> bool {
        match self {
            Self::Eq => x == y,
            Self::Ne => x != y,
            Self::Gt => x > y,
            Self::Lt => x < y,
            Self::Ge => x >= y,
            Self::Le => x <= y,
        }
    }
}
