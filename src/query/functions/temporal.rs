//! Functions that make temporals and durations. `crate::value::temporal` does the work.

use super::arguments::{INT, MAP, Outcome, STRING, int, text};
use super::{Call, Function, Intrinsic};
use crate::query::context::CallContext;
use crate::value::TemporalKind::{self, Date, DateTime, LocalDateTime, LocalTime, Time};
use crate::value::temporal::Pattern;
use crate::value::{Clock, Duration, Temporal, TemporalError, Types, Value, ValueError};

const TEMPORAL: Types = Types::TEMPORAL.or_null();
const DURATION: Types = Types::DURATION.or_null();
const DESCRIPTION: Types = MAP.or(STRING);

/// The table, with the five functions of each kind before the `others`.
macro_rules! with_families {
    ($($name:literal: $kind:ident),*; $($others:expr),* $(,)?) => {&[
        $(
            Function::new($name, &[DESCRIPTION, STRING], $kind.types().or_null(), |args, context| {
                make($kind, args, context.clock)
            })
            .optional(2)
            .tolerating(Types::TEMPORAL)
            .known_as(Intrinsic::MakeTemporal($kind)),
            // A query is its own transaction, so these two read the same clock.
            reader_of_clock(concat!($name, ".transaction"), $kind, |args, context| {
                now($kind, args, context.clock)
            }),
            reader_of_clock(concat!($name, ".statement"), $kind, |args, context| {
                now($kind, args, context.clock)
            }),
            reader_of_clock(concat!($name, ".realtime"), $kind, |args, _| {
                now($kind, args, &Clock::default())
            })
            .volatile(),
            Function::new(
                concat!($name, ".truncate"),
                &[STRING, TEMPORAL, MAP],
                $kind.types().or_null(),
                |args, context| truncate($kind, args, context),
            )
            .optional(2),
        )*
        $($others),*
    ]};
}

pub static FUNCTIONS: &[Function] = with_families![
    "date": Date, "time": Time, "localtime": LocalTime, "datetime": DateTime,
    "localdatetime": LocalDateTime;
    Function::new("timestamp", &[], Types::INT, |_, context| {
        Ok(Value::Int(context.clock.now().div_euclid(1_000_000) as i64))
    }),
    Function::new("datetime.fromEpoch", &[INT, INT], Types::DATE_TIME.or_null(), |args, _| {
        from_epoch(i128::from(int(&args[0])?) * 1_000_000_000 + i128::from(int(&args[1])?))
    }),
    Function::new("datetime.fromEpochMillis", &[INT], Types::DATE_TIME.or_null(), |args, _| {
        from_epoch(i128::from(int(&args[0])?) * 1_000_000)
    })
    .known_as(Intrinsic::FromEpochMillis),
    Function::new("format", &[TEMPORAL, STRING], STRING, |args, _| match args.get(1) {
        Some(pattern) => Ok(Pattern::new(text(pattern)?)?.format(&temporal(&args[0])?)?.into()),
        None => Ok(super::conversion::neo4j_string(&args[0])),
    })
    .optional(1),
    Function::new("duration", &[DESCRIPTION], DURATION, |args, _| match &args[0] {
        Value::Map(map) => Ok(Duration::from_map(map)?.into()),
        Value::Duration(_) => Ok(args[0].clone()),
        other => {
            let text = text(other)?;
            let explain = |error: TemporalError| error.in_text(text, "a form such as P1Y2M3DT4H5M6S");
            Ok(Duration::parse(text).map_err(explain)?.into())
        }
    })
    .tolerating(Types::DURATION),
    Function::new("duration.between", &[TEMPORAL; 2], DURATION, |args, _| {
        span(args, Duration::between)
    }),
    Function::new("duration.inMonths", &[TEMPORAL; 2], DURATION, |args, _| {
        span(args, Duration::in_months)
    }),
    Function::new("duration.inDays", &[TEMPORAL; 2], DURATION, |args, _| {
        span(args, Duration::in_days)
    }),
    Function::new("duration.inSeconds", &[TEMPORAL; 2], DURATION, |args, _| {
        span(args, Duration::in_seconds)
    }),
];

const fn reader_of_clock(name: &'static str, kind: TemporalKind, call: Call) -> Function {
    Function::new(name, &[DESCRIPTION], kind.types().or_null(), call)
        .optional(1)
        .tolerating(Types::TEMPORAL)
}

/// `date()`, `date('2020-01-02')`, `date('2.1.2020', 'd.M.y')`, `date({year: 2020})` or `date(other)`.
fn make(kind: TemporalKind, args: &[Value], clock: &Clock) -> Outcome {
    Ok(Value::Temporal(match args {
        [] => Temporal::from_epoch(kind, clock.now())?,
        [Value::Map(map)] => Temporal::from_map(kind, map, clock)?,
        [Value::Temporal(other)] => other.converted(kind)?,
        [written] => {
            let written = text(written)?;
            Temporal::parse(kind, written, clock)
                .map_err(|error| error.in_text(written, &expected_form(kind)))?
        }
        [written, pattern, ..] => {
            let (written, pattern) = (text(written)?, text(pattern)?);
            Pattern::new(pattern)?
                .parse(kind, written)
                .map_err(|error| error.in_text(written, &format!("the pattern '{pattern}'")))?
        }
    }))
}

fn expected_form(kind: TemporalKind) -> String {
    let (example, pattern) = match kind {
        Date => ("2019-03-24", "dd/MM/yyyy"),
        LocalTime => ("21:40:32", "h:mm a"),
        Time => ("21:40:32+01:00", "h:mm a XXX"),
        LocalDateTime => ("2019-03-24T21:40:32", "dd/MM/yyyy HH:mm"),
        DateTime => ("2019-03-24T21:40:32+01:00", "dd/MM/yyyy HH:mm"),
    };
    let name = kind.name();
    format!("a form such as {example}; for another give a pattern, as in {name}(text, '{pattern}')")
}

/// `date.statement()` and its like, which take a zone as a string. For FalkorDB's sake they also
/// take whatever `date()` does.
fn now(kind: TemporalKind, args: &[Value], clock: &Clock) -> Outcome {
    let zone = args.first().and_then(Value::as_str);
    match zone.map(|zone| Temporal::now_in(kind, zone, clock)) {
        Some(Ok(present)) => Ok(present.into()),
        Some(Err(no_zone)) => make(kind, args, clock).map_err(|_| no_zone.into()),
        None => make(kind, args, clock),
    }
}

fn truncate(kind: TemporalKind, args: &[Value], context: &CallContext) -> Outcome {
    let (unit, overrides) = (text(&args[0])?, args.get(2).and_then(Value::as_map));
    let whole = match args.get(1) {
        Some(given) => temporal(given)?,
        None => Temporal::from_epoch(DateTime, context.clock.now())?,
    };
    Ok(whole.truncated(kind, unit, overrides, context.clock)?.into())
}

fn from_epoch(nanos: i128) -> Outcome {
    Ok(Temporal::from_epoch(DateTime, nanos)?.into())
}

fn span(
    args: &[Value],
    measure: fn(Temporal, Temporal) -> Result<Duration, TemporalError>,
) -> Outcome {
    Ok(measure(temporal(&args[0])?, temporal(&args[1])?)?.into())
}

fn temporal(value: &Value) -> Result<Temporal, ValueError> {
    match *value {
        Value::Temporal(temporal) => Ok(temporal),
        _ => Err(ValueError::type_mismatch(TEMPORAL, value)),
    }
}
