//! The duration from one temporal to another, of any two kinds.
//!
//! Each side borrows from the other the date or zone that it lacks; a missing time is midnight.
//! Months and days are counted on the wall clock of the start, and the rest on the time line.

use super::calendar::{Date, NANOS_PER_DAY};
use super::zone::Zone;
use super::{Duration, Temporal, TemporalError, TemporalKind};

impl Duration {
    /// Whole months, then whole days, then what is left.
    pub fn between(start: Temporal, end: Temporal) -> Result<Self, TemporalError> {
        let mut span = Span::new(start, end)?;
        let months = span.months();
        span.start = span.start.plus(&Self::new(months, 0, 0, 0)?)?;
        let days = span.days();
        span.start = span.start.plus(&Self::new(0, days, 0, 0)?)?;
        Self::from_wide(months.into(), days.into(), span.nanos())
    }

    pub fn in_months(start: Temporal, end: Temporal) -> Result<Self, TemporalError> {
        Self::new(Span::new(start, end)?.months(), 0, 0, 0)
    }

    pub fn in_days(start: Temporal, end: Temporal) -> Result<Self, TemporalError> {
        Self::new(0, Span::new(start, end)?.days(), 0, 0)
    }

    pub fn in_seconds(start: Temporal, end: Temporal) -> Result<Self, TemporalError> {
        Self::from_wide(0, 0, Span::new(start, end)?.nanos())
    }
}

/// Two datetimes in one zone.
struct Span {
    start: Temporal,
    end: Temporal,
    /// Whether both sides had dates of their own. If not, there are no months or days to count.
    dated: bool,
}

impl Span {
    fn new(start: Temporal, end: Temporal) -> Result<Self, TemporalError> {
        let dated = start.kind().has_date() && end.kind().has_date();
        let (start, end) = (completed(start, end)?, completed(end, start)?);
        let end = Temporal::at_instant(TemporalKind::DateTime, end.instant(), start.zone_or_utc())?;
        Ok(Self { start, end, dated })
    }

    fn days(&self) -> i64 {
        if self.dated { ((self.end.wall() - self.start.wall()) / NANOS_PER_DAY) as i64 } else { 0 }
    }

    fn months(&self) -> i64 {
        // With 32 places to a month, the division drops a month whose day has not come yet.
        let place = |date: Date| date.months() * 32 + date.day;
        (place(Date::from_days(self.start.days() + self.days())) - place(self.start.date())) / 32
    }

    fn nanos(&self) -> i128 {
        self.end.instant() - self.start.instant()
    }
}

fn completed(own: Temporal, other: Temporal) -> Result<Temporal, TemporalError> {
    if own.kind() == TemporalKind::DateTime {
        return Ok(own);
    }
    let dated = if own.kind().has_date() { own } else { other };
    let zone = own.zone().or(other.zone()).unwrap_or(Zone::UTC);
    let wall = dated.date().midnight() + own.time_of_day();
    Temporal::at_wall(TemporalKind::DateTime, wall, zone, None)
}
