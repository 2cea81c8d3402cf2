//! Numeric functions, and random numbers.

use std::f64::consts::{E, PI};

use uuid::Uuid;

use super::arguments::{BOOL, FLOAT, INT, NUMBER, number};
use super::{Function, Intrinsic};
use crate::value::{Types, Value, ValueError};

/// A function from a number to a float.
macro_rules! real {
    ($name:literal, $function:expr) => {
        Function::new($name, &[NUMBER], FLOAT, |args, _| {
            let function: fn(f64) -> f64 = $function;
            Ok(function(number(&args[0])?).into())
        })
        .constant_time()
    };
}

pub static FUNCTIONS: &[Function] = &[
    Function::new("abs", &[NUMBER], NUMBER, |args, _| match args[0] {
        Value::Int(whole) => Ok(whole.checked_abs().ok_or(ValueError::IntegerOverflow)?.into()),
        _ => Ok(number(&args[0])?.abs().into()),
    }),
    Function::new("sign", &[NUMBER], INT, |args, _| {
        Ok(number(&args[0])?.partial_cmp(&0.0).map_or(0, |ordering| ordering as i64).into())
    }),
    Function::new("isNaN", &[NUMBER], BOOL, |args, _| Ok(number(&args[0])?.is_nan().into())),
    real!("ceil", f64::ceil),
    real!("floor", f64::floor),
    real!("sqrt", f64::sqrt),
    real!("exp", f64::exp),
    real!("log", f64::ln),
    real!("log10", f64::log10),
    real!("sin", f64::sin),
    real!("cos", f64::cos),
    real!("tan", f64::tan),
    real!("sinh", f64::sinh),
    real!("cosh", f64::cosh),
    real!("tanh", f64::tanh),
    real!("coth", |x| 1.0 / x.tanh()),
    real!("cot", |x| 1.0 / x.tan()),
    real!("asin", f64::asin),
    real!("acos", f64::acos),
    real!("atan", f64::atan),
    real!("haversin", |x| (1.0 - x.cos()) / 2.0),
    real!("degrees", f64::to_degrees),
    real!("radians", f64::to_radians),
    Function::new("atan2", &[NUMBER, NUMBER], FLOAT, |args, _| {
        Ok(number(&args[0])?.atan2(number(&args[1])?).into())
    }),
    Function::new("pow", &[NUMBER, NUMBER], FLOAT, |args, _| {
        Ok(number(&args[0])?.powf(number(&args[1])?).into())
    }),
    Function::new("e", &[], Types::FLOAT, |_, _| Ok(E.into())),
    Function::new("pi", &[], Types::FLOAT, |_, _| Ok(PI.into())),
    Function::new("rand", &[], Types::FLOAT, |_, _| Ok(fastrand::f64().into()))
        .known_as(Intrinsic::Random)
        .volatile(),
    Function::new("randomUUID", &[], Types::STRING, |_, _| Ok(Uuid::new_v4().to_string().into()))
        .volatile(),
];
