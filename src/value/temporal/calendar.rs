//! The proleptic Gregorian calendar, with ISO weeks. Days are counted from 1970-01-01.

use std::fmt;

use super::error::{TemporalError, within};

pub const SECONDS_PER_DAY: i64 = 86_400;
pub const NANOS_PER_SECOND: i128 = 1_000_000_000;
pub const NANOS_PER_DAY: i128 = SECONDS_PER_DAY as i128 * NANOS_PER_SECOND;
/// The calendar repeats after 400 years, weekdays included.
pub const DAYS_PER_CYCLE: i64 = 146_097;

const MAX_YEAR: i64 = 999_999_999;
/// From 0000-03-01. Years that start in March have their leap day last, which makes the
/// lengths of months regular.
const DAYS_BEFORE_1970: i64 = 719_468;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    pub year: i64,
    pub month: i64,
    pub day: i64,
}

impl Date {
    pub fn new(year: i64, month: i64, day: i64) -> Result<Self, TemporalError> {
        within("year", year, -MAX_YEAR, MAX_YEAR)?;
        within("month", month, 1, 12)?;
        within("day", day, 1, days_in_month(year, month))?;
        Ok(Self { year, month, day })
    }

    /// Like [`Date::new`], but a day past the end of the month becomes its last.
    pub fn clamped(year: i64, month: i64, day: i64) -> Result<Self, TemporalError> {
        Self::new(year, month, day.min(days_in_month(year, month)))
    }

    pub fn from_ordinal(year: i64, ordinal_day: i64) -> Result<Self, TemporalError> {
        within("ordinalDay", ordinal_day, 1, 365 + i64::from(is_leap(year)))?;
        Ok(Self::from_days(Self::new(year, 1, 1)?.days() + ordinal_day - 1))
    }

    pub fn from_week(week_year: i64, week: i64, day_of_week: i64) -> Result<Self, TemporalError> {
        // January 4 is always in the first week, and December 28 in the last.
        within("week", week, 1, Self::new(week_year, 12, 28)?.week().1)?;
        within("dayOfWeek", day_of_week, 1, 7)?;
        let anchor = Self::new(week_year, 1, 4)?;
        Ok(Self::from_days(anchor.days() + (week - 1) * 7 + day_of_week - anchor.day_of_week()))
    }

    pub fn from_quarter(year: i64, quarter: i64, day: i64) -> Result<Self, TemporalError> {
        let first = Self::new(year, within("quarter", quarter, 1, 4)? * 3 - 2, 1)?;
        let length = (0..3).map(|month| days_in_month(year, first.month + month)).sum();
        Ok(Self::from_days(first.days() + within("dayOfQuarter", day, 1, length)? - 1))
    }

    pub fn from_days(days: i64) -> Self {
        let days = days + DAYS_BEFORE_1970;
        let (cycle, day) = (days.div_euclid(DAYS_PER_CYCLE), days.rem_euclid(DAYS_PER_CYCLE));
        let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
        let day = day - (365 * year + year / 4 - year / 100);
        let months_from_march = (5 * day + 2) / 153;
        Self {
            year: cycle * 400 + year + i64::from(months_from_march >= 10),
            month: (months_from_march + 2) % 12 + 1,
            day: day - (153 * months_from_march + 2) / 5 + 1,
        }
    }

    /// [`Date::from_days`] for the years 1 to 1,000,000, in narrower arithmetic.
    #[inline(always)]
    pub fn from_near_days(days: i32) -> Self {
        // In quarters of a day, centuries and years have whole lengths.
        let quarters = 4 * (days + DAYS_BEFORE_1970 as i32) as u32 + 3;
        let (century, rest) = (quarters / 146_097, (quarters % 146_097) | 3);
        let (year, day) = (100 * century + rest / 1461, rest % 1461 / 4);
        let months_from_march = (5 * day + 2) / 153;
        let is_next_year = u32::from(months_from_march >= 10);
        Self {
            year: (year + is_next_year).into(),
            month: (months_from_march + 3 - 12 * is_next_year).into(),
            day: (day - (153 * months_from_march + 2) / 5 + 1).into(),
        }
    }

    pub const fn days(self) -> i64 {
        let year = self.year - (self.month <= 2) as i64;
        let (cycle, year) = (year.div_euclid(400), year.rem_euclid(400));
        let day = (153 * ((self.month + 9) % 12) + 2) / 5 + self.day - 1;
        cycle * DAYS_PER_CYCLE + year * 365 + year / 4 - year / 100 + day - DAYS_BEFORE_1970
    }

    /// Nanoseconds from 1970 to the start of the day.
    pub fn midnight(self) -> i128 {
        i128::from(self.days()) * NANOS_PER_DAY
    }

    /// Months since the start of year 0.
    pub fn months(self) -> i64 {
        self.year * 12 + self.month - 1
    }

    pub fn plus_months(self, months: i64) -> Result<Self, TemporalError> {
        let months = self.months().saturating_add(months);
        Self::clamped(months.div_euclid(12), months.rem_euclid(12) + 1, self.day)
            .map_err(|_| TemporalError::OutOfRange)
    }

    /// Monday is 1 and Sunday 7.
    pub fn day_of_week(self) -> i64 {
        (self.days() + 3).rem_euclid(7) + 1
    }

    pub fn ordinal_day(self) -> i64 {
        self.days() - Self { month: 1, day: 1, ..self }.days() + 1
    }

    pub fn quarter(self) -> i64 {
        (self.month + 2) / 3
    }

    pub fn day_of_quarter(self) -> i64 {
        self.days() - Self { month: self.quarter() * 3 - 2, day: 1, ..self }.days() + 1
    }

    /// The week-year and the week: a week belongs to the year of its Thursday.
    pub fn week(self) -> (i64, i64) {
        let thursday = Self::from_days(self.days() + 4 - self.day_of_week());
        (thursday.year, (thursday.ordinal_day() + 6) / 7)
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day } = self;
        if (0..=9999).contains(year) {
            write!(f, "{year:04}-{month:02}-{day:02}")
        } else {
            write!(f, "{year:+05}-{month:02}-{day:02}")
        }
    }
}

pub fn check_days(days: i128) -> Result<i64, TemporalError> {
    const FIRST: i128 = Date { year: -MAX_YEAR, month: 1, day: 1 }.days() as i128;
    const LAST: i128 = Date { year: MAX_YEAR, month: 12, day: 31 }.days() as i128;
    if (FIRST..=LAST).contains(&days) { Ok(days as i64) } else { Err(TemporalError::OutOfRange) }
}

/// Nanoseconds since midnight.
pub fn time_of_day(hour: i64, minute: i64, second: i64, nanos: i64) -> Result<i128, TemporalError> {
    let seconds = within("hour", hour, 0, 23)? * 3600
        + within("minute", minute, 0, 59)? * 60
        + within("second", second, 0, 59)?;
    let nanos = within("nanosecond", nanos, 0, 999_999_999)?;
    Ok(i128::from(seconds) * NANOS_PER_SECOND + i128::from(nanos))
}

fn is_leap(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

fn days_in_month(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(is_leap(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}
