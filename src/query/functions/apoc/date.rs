//! `apoc.date.*`: between text and a count of some unit since 1970.

use crate::query::context::CallContext;
use crate::query::functions::arguments::{INT, Outcome, STRING, int, text};
use crate::query::functions::{Function, FunctionError};
use crate::value::TemporalKind::DateTime;
use crate::value::temporal::Pattern;
use crate::value::{Map, Temporal, TemporalError, Types, Value, ValueError};

const MILLISECOND: i128 = 1_000_000;

pub static FUNCTIONS: &[Function] = &[
    Function::new("apoc.date.format", &[INT, STRING, STRING, STRING], STRING, format)
        .optional(3)
        .seeing_null(),
    Function::new("apoc.date.parse", &[STRING; 4], INT, parse).optional(3).seeing_null(),
    Function::new("apoc.date.currentTimestamp", &[], Types::INT, |_, context| {
        Ok(Value::Int(context.clock.now().div_euclid(MILLISECOND) as i64))
    }),
];

fn format(args: &[Value], context: &CallContext) -> Outcome {
    if args[0].is_null() {
        return Ok(Value::Null);
    }
    let instant = Temporal::from_epoch(DateTime, i128::from(int(&args[0])?) * unit(args)?)?;
    let in_zone = Map::of([("datetime", Value::from(instant)), ("timezone", zone(args).into())])?;
    Ok(pattern(args)?.format(&Temporal::from_map(DateTime, &in_zone, context.clock)?)?.into())
}

fn parse(args: &[Value], _: &CallContext) -> Outcome {
    if args[0].is_null() {
        return Ok(Value::Null);
    }
    let instant = pattern(args)?.parse_in(DateTime, text(&args[0])?, zone(args))?;
    let nanos = i128::from(int(&instant.field("epochMillis")?)?) * MILLISECOND;
    Ok(i64::try_from(nanos / unit(args)?).map_err(|_| ValueError::IntegerOverflow)?.into())
}

fn given(args: &[Value], position: usize) -> Option<&str> {
    args.get(position)?.as_str().filter(|text| !text.is_empty())
}

/// In nanoseconds.
fn unit(args: &[Value]) -> Result<i128, FunctionError> {
    let millis = match given(args, 1).unwrap_or("ms").to_ascii_lowercase().as_str() {
        "ms" | "milli" | "millis" | "millisecond" | "milliseconds" => 1,
        "s" | "second" | "seconds" => 1000,
        "m" | "minute" | "minutes" => 60_000,
        "h" | "hour" | "hours" => 3_600_000,
        "d" | "day" | "days" => 86_400_000,
        _ => return Err(FunctionError::Refused("the unit must be 'ms', 's', 'm', 'h' or 'd'")),
    };
    Ok(millis * MILLISECOND)
}

fn pattern(args: &[Value]) -> Result<Pattern, TemporalError> {
    Pattern::new(given(args, 2).unwrap_or("yyyy-MM-dd HH:mm:ss"))
}

fn zone(args: &[Value]) -> &str {
    given(args, 3).unwrap_or("Z")
}
