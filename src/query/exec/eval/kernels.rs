//! Tight loops over typed columns. Each gives `None` for operands that it does not cover, and for
//! an operation that would fail, so that the general path has the last word.

use std::cmp::Ordering;

use kernels::simd::dispatch;
use memchr::memmem::Finder;

use super::ColumnView;
use crate::query::exec::column::{Column, NO_ID, Numbers};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Arithmetic, Comparison, StringMatch};
use crate::value::{EdgeId, NodeId, Value};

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

/// `id`, `toInteger` and `toFloat`.
pub fn convert(function: Intrinsic, argument: &ColumnView) -> Option<Column> {
    let column = match (function, argument) {
        (Intrinsic::ToInteger, ColumnView::Strings(texts)) => {
            return parse(texts).map(Column::Ints);
        }
        (Intrinsic::ToFloat, ColumnView::Strings(texts)) => {
            return parse(texts).map(Column::Floats);
        }
        _ => argument.as_column()?,
    };
    match (function, column) {
        (Intrinsic::Id, Column::Nodes(ids) | Column::Edges(ids)) => {
            let nulls = ids.contains(&NO_ID).then(|| ids.iter().map(|&id| id == NO_ID).collect());
            Some(Column::Ints(Numbers { values: ids.iter().map(|&id| id.into()).collect(), nulls }))
        }
        (Intrinsic::ToFloat, Column::Ints(ints)) => {
            Some(Column::Floats(ints.with_values(ints.values.iter().map(|&x| x as f64).collect())))
        }
        (Intrinsic::ToFloat, Column::Floats(_)) | (Intrinsic::ToInteger, Column::Ints(_)) => {
            Some(column.clone())
        }
        _ => None,
    }
}

/// `None` unless each string is a plain number.
fn parse<T: std::str::FromStr + Default>(texts: &[Option<&str>]) -> Option<Numbers<T>> {
    let mut values = Vec::with_capacity(texts.len());
    for text in texts {
        values.push(text.map_or(Some(T::default()), |text| text.parse().ok())?);
    }
    let nulls = texts.contains(&None).then(|| texts.iter().map(Option::is_none).collect());
    Some(Numbers { values, nulls })
}

pub fn compare(comparison: Comparison, left: &ColumnView, right: &ColumnView) -> Option<Truths> {
    match (left.as_constant(), right.as_constant()) {
        (Some(_), Some(_)) => return None,
        (Some(_), None) => return compare(comparison.flipped(), right, left),
        (None, _) => {}
    }
    if let ColumnView::Strings(texts) = left {
        return compare_texts(comparison, texts, right);
    }
    let (left, right) = (left.as_column()?, right.as_column()?);
    let mut truths = match (left, right) {
        (Column::Ints(ints), Column::Ints(_) | Column::Const(Value::Int(_))) => {
            compare_each(comparison, &ints.values, integers(right)?)
        }
        (Column::Ints(_) | Column::Floats(_), _) if is_exact(left) && is_exact(right) => {
            let (mut widened_left, mut widened_right) = (Vec::new(), Vec::new());
            let Operand::Many(left) = floats(left, &mut widened_left)? else { return None };
            compare_each(comparison, left, floats(right, &mut widened_right)?)
        }
        (Column::Temporals(tag, codes), Column::Temporals(other, others)) if tag == other => {
            compare_each(comparison, &codes.values, Operand::Many(&others.values))
        }
        (Column::Temporals(tag, codes), Column::Const(Value::Temporal(other))) => {
            let (code, tie) = tag.locate(*other)?;
            compare_each(breaking_ties(comparison, tie)?, &codes.values, Operand::One(code))
        }
        (Column::Nodes(ids), Column::Nodes(others))
        | (Column::Edges(ids), Column::Edges(others)) => {
            compare_each(comparison, ids, Operand::Many(others))
        }
        (Column::Nodes(ids), &Column::Const(Value::Node(NodeId(other))))
        | (Column::Edges(ids), &Column::Const(Value::Edge(EdgeId(other)))) => {
            compare_each(comparison, ids, Operand::One(other))
        }
        (Column::Bools(truths), Column::Const(Value::Bool(_))) => {
            let answers = [false, true]
                .map(|truth| super::row::compare(comparison, &Value::Bool(truth), &right.get(0)));
            truths.iter().map(|truth| answers[usize::from((*truth)?)]).collect()
        }
        _ => return None,
    };
    for column in [left, right] {
        match column {
            Column::Nodes(ids) | Column::Edges(ids) => clear_where(&mut truths, ids, NO_ID),
            _ => clear_where(&mut truths, nulls(column).unwrap_or_default(), true),
        }
    }
    Some(truths)
}

/// Makes null the truths of the rows that hold `null`.
fn clear_where<T: Copy + PartialEq>(truths: &mut [Option<bool>], marks: &[T], null: T) {
    for (truth, &mark) in truths.iter_mut().zip(marks) {
        *truth = if mark == null { None } else { *truth };
    }
}

/// Whether floats hold all its numbers exactly.
fn is_exact(column: &Column) -> bool {
    let fits = |int: &i64| (-MAX_EXACT..=MAX_EXACT).contains(int);
    match column {
        Column::Ints(ints) => ints.values.iter().all(fits),
        Column::Const(Value::Int(int)) => fits(int),
        Column::Floats(_) | Column::Const(Value::Float(_)) => true,
        _ => false,
    }
}

/// The comparison of codes that gives the same answers, if values with equal codes are in the
/// order `tie`.
fn breaking_ties(comparison: Comparison, tie: Ordering) -> Option<Comparison> {
    use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    match (comparison, tie) {
        (_, Ordering::Equal) => Some(comparison),
        (Equal | NotEqual, _) => None,
        (Less | LessOrEqual, Ordering::Less) => Some(LessOrEqual),
        (Less | LessOrEqual, Ordering::Greater) => Some(Less),
        (Greater | GreaterOrEqual, Ordering::Less) => Some(Greater),
        (Greater | GreaterOrEqual, Ordering::Greater) => Some(GreaterOrEqual),
    }
}

fn compare_texts(
    comparison: Comparison,
    texts: &[Option<&str>],
    others: &ColumnView,
) -> Option<Truths> {
    if let ColumnView::Strings(others) = others {
        let truths = compare_each(comparison, texts, Operand::Many(others));
        let both = texts.iter().zip(others).map(|(text, other)| text.and(*other));
        return Some(both.zip(truths).map(|(both, truth)| both.and(truth)).collect());
    }
    let other = Some(others.as_constant()?.as_str()?);
    let truths = compare_each(comparison, texts, Operand::One(other));
    Some(texts.iter().zip(truths).map(|(text, truth)| text.and(truth)).collect())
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
    if let (Column::Temporals(tag, codes), Column::Const(Value::Duration(duration))) = (left, right)
    {
        let shifted = match operator {
            Arithmetic::Add | Arithmetic::AddWithSeconds => tag.shifted(&codes.values, duration),
            Arithmetic::Subtract => tag.shifted(&codes.values, &duration.negated().ok()?),
            _ => None,
        };
        return Some(Column::Temporals(*tag, codes.with_values(shifted?)));
    }
    let nulls = match (nulls(left), nulls(right)) {
        (Some(left), Some(right)) => Some(left.iter().zip(right).map(|(a, b)| a | b).collect()),
        (one, other) => one.or(other).map(<[bool]>::to_vec),
    };
    if let Some((left, right)) = integers(left).zip(integers(right)) {
        let values = match operator {
            Arithmetic::Add | Arithmetic::AddWithSeconds => {
                checked(left, right, len, i64::checked_add)
            }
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
        Arithmetic::Add | Arithmetic::AddWithSeconds => zip_with(left, right, len, |a, b| a + b),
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
        Column::Ints(Numbers { nulls, .. })
        | Column::Floats(Numbers { nulls, .. })
        | Column::Temporals(_, Numbers { nulls, .. }) => nulls.as_deref(),
        _ => None,
    }
}
