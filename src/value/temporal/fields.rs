//! Components by name, as in `d.year` and `d.minutesOfHour`. Names ignore case.

use super::calendar::NANOS_PER_SECOND;
use super::{Duration, Temporal, TemporalError, TemporalKind};
use crate::value::{Value, ValueError};

impl Temporal {
    pub fn field(self, name: &str) -> Result<Value, ValueError> {
        let mut buffer = [0; LONGEST_NAME];
        let (kind, key) = (self.kind(), lowercase(name, &mut buffer));
        let number = (kind.has_date().then(|| self.date_field(key)).flatten())
            .or_else(|| kind.has_time().then(|| self.time_field(key)).flatten());
        if let Some(number) = number {
            return Ok(Value::Int(number));
        }
        let (offset, absolute) = (self.offset(), kind == TemporalKind::DateTime);
        Ok(match (key, self.zone()) {
            (b"timezone", Some(zone)) => {
                zone.name().map_or_else(|| offset.to_string().into(), Value::from)
            }
            (b"offset", Some(_)) => offset.to_string().into(),
            (b"offsetminutes", Some(_)) => Value::Int((offset.0 / 60).into()),
            (b"offsetseconds", Some(_)) => Value::Int(offset.0.into()),
            (b"epochseconds", _) if absolute => {
                narrow(self.instant().div_euclid(NANOS_PER_SECOND))?
            }
            (b"epochmillis", _) if absolute => narrow(self.instant().div_euclid(1_000_000))?,
            _ => return Err(unknown(kind.name(), name)),
        })
    }

    fn date_field(self, key: &[u8]) -> Option<i64> {
        let date = self.date();
        Some(match key {
            b"year" => date.year,
            b"quarter" => date.quarter(),
            b"month" => date.month,
            b"week" => date.week().1,
            b"weekyear" => date.week().0,
            b"day" => date.day,
            b"ordinalday" | b"dayofyear" => date.ordinal_day(),
            b"weekday" | b"dayofweek" => date.day_of_week(),
            b"quarterday" | b"dayofquarter" => date.day_of_quarter(),
            _ => return None,
        })
    }

    fn time_field(self, key: &[u8]) -> Option<i64> {
        let (second, nanos) = (self.second_of_day(), i64::from(self.nanos));
        Some(match key {
            b"hour" => second / 3600,
            b"minute" => second / 60 % 60,
            b"second" => second % 60,
            b"millisecond" => nanos / 1_000_000,
            b"microsecond" => nanos / 1000,
            b"nanosecond" => nanos,
            _ => return None,
        })
    }
}

impl Duration {
    pub fn field(&self, name: &str) -> Result<Value, ValueError> {
        let (months, days, seconds) = (self.months(), self.days(), self.seconds());
        let nanos = i64::from(self.nanos());
        Ok(Value::Int(match lowercase(name, &mut [0; LONGEST_NAME]) {
            b"years" => months / 12,
            b"quarters" => months / 3,
            b"months" => months,
            b"weeks" => days / 7,
            b"days" => days,
            b"hours" => seconds / 3600,
            b"minutes" => seconds / 60,
            b"seconds" => seconds,
            b"milliseconds" => return narrow(self.time_nanos().div_euclid(1_000_000)),
            b"microseconds" => return narrow(self.time_nanos().div_euclid(1000)),
            b"nanoseconds" => return narrow(self.time_nanos()),
            b"quartersofyear" => months / 3 % 4,
            b"monthsofquarter" => months % 3,
            b"monthsofyear" => months % 12,
            b"daysofweek" => days % 7,
            b"minutesofhour" => seconds / 60 % 60,
            b"secondsofminute" => seconds % 60,
            b"millisecondsofsecond" => nanos / 1_000_000,
            b"microsecondsofsecond" => nanos / 1000,
            b"nanosecondsofsecond" => nanos,
            _ => return Err(unknown("duration", name)),
        }))
    }
}

pub(super) const LONGEST_NAME: usize = "millisecondsOfSecond".len();

/// Folds a name without allocating. One that is too long to mean anything becomes empty.
pub(super) fn lowercase<'a>(name: &str, buffer: &'a mut [u8; LONGEST_NAME]) -> &'a [u8] {
    let Some(folded) = buffer.get_mut(..name.len()) else { return &[] };
    folded.copy_from_slice(name.as_bytes());
    folded.make_ascii_lowercase();
    folded
}

fn narrow(number: i128) -> Result<Value, ValueError> {
    i64::try_from(number).map(Value::Int).map_err(|_| ValueError::IntegerOverflow)
}

fn unknown(of: &'static str, name: &str) -> ValueError {
    TemporalError::UnknownComponent { of, name: name.into() }.into()
}
