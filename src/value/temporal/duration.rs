//! An amount of time in three parts that do not convert into each other: months, days, seconds.
//!
//! Only fractions cross: that of a month becomes days of the average month, and that of a day
//! becomes seconds.

use std::cmp::Ordering;
use std::fmt;

use super::calendar::{DAYS_PER_CYCLE, Date, NANOS_PER_DAY, NANOS_PER_SECOND, SECONDS_PER_DAY};
use super::{Temporal, TemporalError, TemporalKind};
use crate::value::{Map, Value};

const MONTHS_PER_CYCLE: i64 = 4800;
const NANOS_PER_MONTH: i128 = DAYS_PER_CYCLE as i128 * NANOS_PER_DAY / MONTHS_PER_CYCLE as i128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duration {
    months: i64,
    days: i64,
    seconds: i64,
    /// Below one second, and counted forwards: -0.1 s is -1 s and 900,000,000 ns.
    nanos: u32,
}

/// A number that counts units or scales a duration.
#[derive(Clone, Copy, Debug)]
pub enum Factor {
    Whole(i64),
    Fractional(f64),
}

impl Factor {
    pub fn of(value: &Value) -> Option<Self> {
        match *value {
            Value::Int(whole) => Some(Self::Whole(whole)),
            // Whole floats take the exact path.
            Value::Float(float) if float as i64 as f64 == float => Some(Self::Whole(float as i64)),
            Value::Float(float) => Some(Self::Fractional(float)),
            _ => None,
        }
    }
}

/// The part of a duration that a unit adds to, and the unit's length in nanoseconds.
#[derive(Clone, Copy)]
pub(super) struct Unit(usize, i128);

impl Unit {
    pub const YEARS: Self = Self(0, 12 * NANOS_PER_MONTH);
    pub const MONTHS: Self = Self(0, NANOS_PER_MONTH);
    pub const WEEKS: Self = Self(1, 7 * NANOS_PER_DAY);
    pub const DAYS: Self = Self(1, NANOS_PER_DAY);
    pub const HOURS: Self = Self(2, 3600 * NANOS_PER_SECOND);
    pub const MINUTES: Self = Self(2, 60 * NANOS_PER_SECOND);
    pub const SECONDS: Self = Self(2, NANOS_PER_SECOND);
    const NANOSECONDS: Self = Self(2, 1);

    const NAMED: [(&str, Self); 11] = [
        ("years", Self::YEARS),
        ("quarters", Self(0, 3 * NANOS_PER_MONTH)),
        ("months", Self::MONTHS),
        ("weeks", Self::WEEKS),
        ("days", Self::DAYS),
        ("hours", Self::HOURS),
        ("minutes", Self::MINUTES),
        ("seconds", Self::SECONDS),
        ("milliseconds", Self(2, 1_000_000)),
        ("microseconds", Self(2, 1000)),
        ("nanoseconds", Self::NANOSECONDS),
    ];
}

/// A duration being added up. Each part is in nanoseconds, so that fractions are kept exactly.
#[derive(Default)]
pub(super) struct Sum([i128; 3]);

impl Sum {
    /// Adds `whole + fraction` units. Overflow saturates, and `finish` reports it.
    pub fn add(&mut self, Unit(part, length): Unit, whole: i128, fraction: f64) {
        let fraction = fraction * length as f64;
        // To the nearest nanosecond, and a half towards zero.
        let fraction = (fraction.abs() - 0.5).ceil().copysign(fraction) as i128;
        let nanos = whole.saturating_mul(length).saturating_add(fraction);
        self.0[part] = self.0[part].saturating_add(nanos);
    }

    fn add_float(&mut self, unit: Unit, count: f64) -> Result<(), TemporalError> {
        // Far beyond any duration, yet small enough that opposite terms cannot both saturate.
        if count.is_nan() || (count * unit.1 as f64).abs() > 1e36 {
            return Err(TemporalError::DurationOutOfRange);
        }
        self.add(unit, count as i128, count.fract());
        Ok(())
    }

    pub fn finish(self) -> Result<Duration, TemporalError> {
        let [months, days, time] = self.0;
        let days = days.saturating_add(months % NANOS_PER_MONTH);
        let time = time.saturating_add(days % NANOS_PER_DAY);
        Duration::from_wide(months / NANOS_PER_MONTH, days / NANOS_PER_DAY, time)
    }
}

impl Duration {
    pub fn new(months: i64, days: i64, seconds: i64, nanos: i64) -> Result<Self, TemporalError> {
        let time = i128::from(seconds) * NANOS_PER_SECOND + i128::from(nanos);
        Self::from_wide(months.into(), days.into(), time)
    }

    /// `duration({days: 1, hours: 2.5})`.
    pub fn from_map(map: &Map) -> Result<Self, TemporalError> {
        let mut sum = Sum::default();
        for (key, value) in map {
            let named = Unit::NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(key));
            let &(field, unit) = named.ok_or_else(|| TemporalError::UnknownKey(key.clone()))?;
            match *value {
                Value::Int(count) => sum.add(unit, count.into(), 0.0),
                Value::Float(count) => sum.add_float(unit, count)?,
                _ => return Err(TemporalError::FieldType { field, expected: "a numeric" }),
            }
        }
        sum.finish()
    }

    pub(super) fn from_wide(months: i128, days: i128, time: i128) -> Result<Self, TemporalError> {
        let narrow = |wide| i64::try_from(wide).map_err(|_| TemporalError::DurationOutOfRange);
        Ok(Self {
            months: narrow(months)?,
            days: narrow(days)?,
            seconds: narrow(time.div_euclid(NANOS_PER_SECOND))?,
            nanos: time.rem_euclid(NANOS_PER_SECOND) as u32,
        })
    }

    pub fn months(&self) -> i64 {
        self.months
    }

    pub fn days(&self) -> i64 {
        self.days
    }

    pub fn seconds(&self) -> i64 {
        self.seconds
    }

    pub fn nanos(&self) -> u32 {
        self.nanos
    }

    /// The seconds and nanoseconds together.
    pub(super) fn time_nanos(&self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.nanos)
    }

    /// The payload of a compact reply: the seconds from 1970-01-01 to that date plus the
    /// duration. It saturates.
    pub fn whole_seconds(&self) -> i64 {
        let cycles = i128::from(self.months.div_euclid(MONTHS_PER_CYCLE));
        let months = self.months.rem_euclid(MONTHS_PER_CYCLE);
        let date = Date { year: 1970 + months / 12, month: months % 12 + 1, day: 1 };
        let days =
            cycles * i128::from(DAYS_PER_CYCLE) + i128::from(date.days()) + i128::from(self.days);
        let seconds = days * i128::from(SECONDS_PER_DAY) + self.time_nanos() / NANOS_PER_SECOND;
        seconds.clamp(i64::MIN.into(), i64::MAX.into()) as i64
    }

    /// A duration whose [`Duration::whole_seconds`] is `seconds`, in the largest units that fit.
    pub fn from_whole_seconds(seconds: i64) -> Result<Self, TemporalError> {
        let at = |seconds| Temporal::from_whole_seconds(TemporalKind::LocalDateTime, seconds);
        Self::between(at(0)?, at(seconds)?)
    }

    pub fn plus(&self, other: &Self) -> Result<Self, TemporalError> {
        let ([a, b, c], [x, y, z]) = (self.counts(), other.counts());
        Self::from_wide(a.1 + x.1, b.1 + y.1, c.1 + z.1)
    }

    pub fn negated(&self) -> Result<Self, TemporalError> {
        self.times(Factor::Whole(-1))
    }

    pub fn times(&self, factor: Factor) -> Result<Self, TemporalError> {
        let mut sum = Sum::default();
        for (unit, count) in self.counts() {
            match factor {
                Factor::Whole(factor) => sum.add(unit, count.saturating_mul(factor.into()), 0.0),
                Factor::Fractional(factor) => sum.add_float(unit, count as f64 * factor)?,
            }
        }
        sum.finish()
    }

    pub fn divided_by(&self, divisor: Factor) -> Result<Self, TemporalError> {
        let mut sum = Sum::default();
        for (unit, count) in self.counts() {
            match divisor {
                Factor::Whole(divisor) => {
                    let nanos = (count * unit.1).checked_div(divisor.into());
                    sum.0[unit.0] = nanos.ok_or(TemporalError::DurationOutOfRange)?;
                }
                Factor::Fractional(divisor) => sum.add_float(unit, count as f64 / divisor)?,
            }
        }
        sum.finish()
    }

    fn counts(&self) -> [(Unit, i128); 3] {
        [
            (Unit::MONTHS, self.months.into()),
            (Unit::DAYS, self.days.into()),
            (Unit::NANOSECONDS, self.time_nanos()),
        ]
    }
}

/// By length with average months, then by months and days.
impl Ord for Duration {
    fn cmp(&self, other: &Self) -> Ordering {
        let length = |d: &Self| d.counts().iter().map(|(unit, n)| n * unit.1).sum::<i128>();
        let key = |duration: &Self| (length(duration), duration.months, duration.days);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Duration {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// ISO 8601, with a sign on each component that is negative.
impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn component(f: &mut fmt::Formatter<'_>, count: i128, letter: char) -> fmt::Result {
            if count == 0 { Ok(()) } else { write!(f, "{count}{letter}") }
        }
        if *self == Self::default() {
            return f.write_str("PT0S");
        }
        f.write_str("P")?;
        component(f, (self.months / 12).into(), 'Y')?;
        component(f, (self.months % 12).into(), 'M')?;
        component(f, self.days.into(), 'D')?;
        let time = self.time_nanos();
        if time != 0 {
            f.write_str("T")?;
        }
        component(f, time / Unit::HOURS.1, 'H')?;
        component(f, time / Unit::MINUTES.1 % 60, 'M')?;
        let nanos = time % Unit::MINUTES.1;
        if nanos % NANOS_PER_SECOND == 0 {
            return component(f, nanos / NANOS_PER_SECOND, 'S');
        }
        let (sign, nanos) = (if nanos < 0 { "-" } else { "" }, nanos.abs());
        let decimals = format!("{:09}", nanos % NANOS_PER_SECOND);
        write!(f, "{sign}{}.{}S", nanos / NANOS_PER_SECOND, decimals.trim_end_matches('0'))
    }
}
