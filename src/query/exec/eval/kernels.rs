//! Tight loops over typed columns. Each gives `None` for operands that it does not cover, and for
//! an operation that would fail, so that the general path has the last word.

use kernels::simd::dispatch;
use memchr::memmem::Finder;

use super::ColumnView;
use crate::query::exec::column::{Column, NO_ID, Numbers};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Arithmetic, Comparison, StringMatch};
use crate::value::Value;

/// The integers up to here are all exact as floats.
const MAX_EXACT: i64 = 1 << 53;

/// A shorter text is not worth the set-up of a vectorised search.
const MIN_SEARCHED_TEXT: usize = 48;

type Truths = Vec<Option<bool>>;

#[derive(Clone, Copy)]
enum Operand<'a, T> {
    One(T),
    Many(&'a [T]),
}

/// `toInteger` and `toFloat`, where each string is a plain number.
pub fn parse_numbers(function: Option<Intrinsic>, texts: &[Option<&str>]) -> Option<Column> {
    fn parse<T: std::str::FromStr + Default>(texts: &[Option<&str>]) -> Option<Numbers<T>> {
        let mut values = Vec::with_capacity(texts.len());
        for text in texts {
            values.push(text.map_or(Some(T::default()), |text| text.parse().ok())?);
        }
        let nulls = texts.contains(&None).then(|| texts.iter().map(Option::is_none).collect());
        Some(Numbers { values, nulls })
    }
    match function? {
        Intrinsic::ToInteger => parse(texts).map(Column::Ints),
        Intrinsic::ToFloat => parse(texts).map(Column::Floats),
        _ => None,
    }
}

pub fn compare(comparison: Comparison, left: &ColumnView, right: &ColumnView) -> Option<Truths> {
    if left.as_constant().is_some() {
        let varies = right.as_constant().is_none();
        return varies.then(|| compare(comparison.flipped(), right, left))?;
    }
    if let ColumnView::Strings(texts) = left {
        let other = Some(right.as_constant()?.as_str()?);
        let truths = compare_each(comparison, texts, Operand::One(other));
        return Some(texts.iter().zip(truths).map(|(text, truth)| text.and(truth)).collect());
    }
    let (left, right) = (left.as_column()?, right.as_column()?);
    let mut truths = match (left, right) {
        (Column::Ints(ints), _) => compare_each(comparison, &ints.values, integers(right)?),
        (Column::Floats(floats), Column::Floats(others)) => {
            compare_each(comparison, &floats.values, Operand::Many(&others.values))
        }
        (Column::Floats(floats), Column::Const(other)) => {
            let is_exact = other.as_int().is_none_or(|int| (-MAX_EXACT..=MAX_EXACT).contains(&int));
            let other = other.as_number().filter(|_| is_exact)?;
            compare_each(comparison, &floats.values, Operand::One(other))
        }
        (Column::Nodes(ids), Column::Nodes(others))
        | (Column::Edges(ids), Column::Edges(others))
            if !ids.contains(&NO_ID) && !others.contains(&NO_ID) =>
        {
            compare_each(comparison, ids, Operand::Many(others))
        }
        (Column::Nodes(ids), Column::Const(Value::Node(other))) if !ids.contains(&NO_ID) => {
            compare_each(comparison, ids, Operand::One(other.0))
        }
        _ => return None,
    };
    for nulls in [left, right].into_iter().filter_map(nulls) {
        for (truth, &null) in truths.iter_mut().zip(nulls) {
            *truth = if null { None } else { *truth };
        }
    }
    Some(truths)
}

fn compare_each<T: PartialOrd + Copy>(
    comparison: Comparison,
    left: &[T],
    right: Operand<T>,
) -> Truths {
    let (len, left) = (left.len(), Operand::Many(left));
    match comparison {
        Comparison::Equal => zip_with(left, right, len, |a, b| Some(a == b)),
        Comparison::NotEqual => zip_with(left, right, len, |a, b| Some(a != b)),
        Comparison::Less => zip_with(left, right, len, |a, b| Some(a < b)),
        Comparison::LessOrEqual => zip_with(left, right, len, |a, b| Some(a <= b)),
        Comparison::Greater => zip_with(left, right, len, |a, b| Some(a > b)),
        Comparison::GreaterOrEqual => zip_with(left, right, len, |a, b| Some(a >= b)),
    }
}

pub fn string_match(test: StringMatch, texts: &ColumnView, pattern: &ColumnView) -> Option<Truths> {
    fn each(texts: &[Option<&str>], test: impl Fn(&str) -> bool) -> Truths {
        texts.iter().map(|text| text.map(&test)).collect()
    }
    let (ColumnView::Strings(texts), pattern) = (texts, pattern.as_constant()?.as_str()?) else {
        return None;
    };
    Some(match test {
        StringMatch::StartsWith => each(texts, |text| text.starts_with(pattern)),
        StringMatch::EndsWith => each(texts, |text| text.ends_with(pattern)),
        StringMatch::Contains => {
            let finder = Finder::new(pattern);
            each(texts, |text| match pattern.as_bytes() {
                [first, .., last] if text.len() < MIN_SEARCHED_TEXT => {
                    let mut windows = text.as_bytes().windows(pattern.len());
                    windows.any(|window| {
                        ((window[0] == *first) & (window[window.len() - 1] == *last))
                            && window == pattern.as_bytes()
                    })
                }
                _ => finder.find(text.as_bytes()).is_some(),
            })
        }
        StringMatch::Regex => return None,
    })
}

pub fn arithmetic(
    operator: Arithmetic,
    left: &ColumnView,
    right: &ColumnView,
    len: usize,
) -> Option<Column> {
    let (left, right) = (left.as_column()?, right.as_column()?);
    let nulls = match (nulls(left), nulls(right)) {
        (Some(left), Some(right)) => Some(left.iter().zip(right).map(|(a, b)| a | b).collect()),
        (one, other) => one.or(other).map(<[bool]>::to_vec),
    };
    if let Some((left, right)) = integers(left).zip(integers(right)) {
        let values = match operator {
            Arithmetic::Add => checked(left, right, len, i64::checked_add),
            Arithmetic::Subtract => checked(left, right, len, i64::checked_sub),
            Arithmetic::Multiply => checked(left, right, len, i64::checked_mul),
            Arithmetic::Divide => checked(left, right, len, i64::checked_div),
            Arithmetic::Modulo => checked(left, right, len, i64::checked_rem),
            Arithmetic::Power => None,
        }?;
        return Some(Column::Ints(Numbers { values, nulls }));
    }
    let (mut widened_left, mut widened_right) = (Vec::new(), Vec::new());
    let (left, right) = (floats(left, &mut widened_left)?, floats(right, &mut widened_right)?);
    let values = match operator {
        Arithmetic::Add => zip_with(left, right, len, |a, b| a + b),
        Arithmetic::Subtract => zip_with(left, right, len, |a, b| a - b),
        Arithmetic::Multiply => zip_with(left, right, len, |a, b| a * b),
        Arithmetic::Divide => zip_with(left, right, len, |a, b| a / b),
        Arithmetic::Modulo | Arithmetic::Power => return None,
    };
    Some(Column::Floats(Numbers { values, nulls }))
}

fn checked(
    left: Operand<i64>,
    right: Operand<i64>,
    len: usize,
    operation: impl Fn(i64, i64) -> Option<i64>,
) -> Option<Vec<i64>> {
    let mut failed = false;
    let values = zip_with(left, right, len, |a, b| {
        let result = operation(a, b);
        failed |= result.is_none();
        result.unwrap_or(0)
    });
    (!failed).then_some(values)
}

#[inline]
fn zip_with<T: Copy, R: Clone + Default>(
    left: Operand<T>,
    right: Operand<T>,
    len: usize,
    mut operation: impl FnMut(T, T) -> R,
) -> Vec<R> {
    let mut results = vec![R::default(); len];
    dispatch(
        #[inline(always)]
        || match (left, right) {
            (Operand::Many(left), Operand::Many(right)) => {
                for ((result, &a), &b) in results.iter_mut().zip(left).zip(right) {
                    *result = operation(a, b);
                }
            }
            (Operand::Many(left), Operand::One(b)) => {
                for (result, &a) in results.iter_mut().zip(left) {
                    *result = operation(a, b);
                }
            }
            (Operand::One(a), Operand::Many(right)) => {
                for (result, &b) in results.iter_mut().zip(right) {
                    *result = operation(a, b);
                }
            }
            (Operand::One(a), Operand::One(b)) => results.fill(operation(a, b)),
        },
    );
    results
}

fn integers(column: &Column) -> Option<Operand<'_, i64>> {
    match column {
        Column::Ints(ints) => Some(Operand::Many(&ints.values)),
        Column::Const(Value::Int(int)) => Some(Operand::One(*int)),
        _ => None,
    }
}

fn floats<'a>(column: &'a Column, widened: &'a mut Vec<f64>) -> Option<Operand<'a, f64>> {
    match column {
        Column::Floats(floats) => Some(Operand::Many(&floats.values)),
        Column::Ints(ints) => {
            widened.extend(ints.values.iter().map(|&int| int as f64));
            Some(Operand::Many(widened))
        }
        Column::Const(value) => value.as_number().map(Operand::One),
        _ => None,
    }
}

fn nulls(column: &Column) -> Option<&[bool]> {
    match column {
        Column::Ints(Numbers { nulls, .. }) | Column::Floats(Numbers { nulls, .. }) => {
            nulls.as_deref()
        }
        _ => None,
    }
}
