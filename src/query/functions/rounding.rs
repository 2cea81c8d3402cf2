//! `round(x, digits = 0, mode = 'HALF_UP')`.
//!
//! It rounds the decimal number that the user sees, not the binary one: 1.005 is stored as a
//! little less, and still goes to 1.01.

use std::cmp::Ordering;

use super::arguments::{FLOAT, INT, NUMBER, Outcome, STRING, int, number, text};
use super::{Function, FunctionError, Intrinsic};
use crate::query::context::CallContext;
use crate::value::Value;

pub static FUNCTIONS: &[Function] = &[Function::new("round", &[NUMBER, INT, STRING], FLOAT, round)
    .optional(2)
    .known_as(Intrinsic::Round)];

pub static NEO4J_FUNCTIONS: &[Function] =
    &[Function::new("round", &[NUMBER, NUMBER, STRING], FLOAT, round_ties_upwards)
        .optional(2)
        .known_as(Intrinsic::Round)];

/// Whether to move away from zero, given how the dropped digits compare with a half, whether the
/// number is negative, and whether the last digit kept is odd.
type Mode = fn(Ordering, bool, bool) -> bool;

const MODES: [(&str, Mode); 7] = [
    ("HALF_UP", |dropped, _, _| dropped.is_ge()),
    ("HALF_DOWN", |dropped, _, _| dropped.is_gt()),
    ("HALF_EVEN", |dropped, _, odd| dropped.is_gt() || (dropped.is_eq() && odd)),
    ("UP", |_, _, _| true),
    ("DOWN", |_, _, _| false),
    ("CEILING", |_, negative, _| !negative),
    ("FLOOR", |_, negative, _| negative),
];

fn round(args: &[Value], _: &CallContext) -> Outcome {
    let value = number(&args[0])?;
    let Some(digits) = args.get(1) else { return Ok(value.round().into()) };
    let mode = match args.get(2).map(text).transpose()? {
        None => MODES[0].1,
        Some(name) => {
            let named = MODES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
            named.ok_or_else(|| FunctionError::RoundingMode(name.clone()))?.1
        }
    };
    // No float has a digit beyond these places.
    Ok(round_decimal(value, int(digits)?.clamp(-400, 400), mode).into())
}

/// To a whole number, and with no mode given, a tie goes towards positive infinity.
fn round_ties_upwards(args: &[Value], context: &CallContext) -> Outcome {
    if let [value, Value::Float(digits), mode @ ..] = args {
        let whole = [value.clone(), Value::Int(*digits as i64)];
        return round_ties_upwards(&[&whole[..], mode].concat(), context);
    }
    if !matches!(args, [_] | [_, Value::Int(0)]) {
        return round(args, context);
    }
    let value = number(&args[0])?;
    let below = value.floor();
    Ok(Value::Float(below + if value - below >= 0.5 { 1.0 } else { 0.0 }))
}

fn round_decimal(value: f64, places: i64, mode: Mode) -> f64 {
    if !value.is_finite() || value == 0.0 {
        return value;
    }
    let scientific = format!("{:e}", value.abs());
    let (digits, exponent) = scientific.split_once('e').expect("asked for an exponent");
    let digits = digits.replace('.', "");
    let exponent: i64 = exponent.parse().expect("an exponent is an integer");
    let excess = digits.len() as i64 - 1 - exponent - places;
    if excess <= 0 {
        return value;
    }
    // There are at most 17 digits, so dropping 18 is like dropping any more.
    let (digits, unit) =
        (digits.parse::<u64>().expect("only digits"), 10_u64.pow(excess.min(18) as u32));
    let kept = digits / unit;
    let away = mode((digits % unit * 2).cmp(&unit), value < 0.0, kept % 2 == 1);
    let rounded = format!("{}e{}", kept + u64::from(away), -places);
    rounded.parse::<f64>().expect("a decimal number").copysign(value)
}
