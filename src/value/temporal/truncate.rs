//! `date.truncate('month', d, {day: 2})`: back to the start of a unit, then components set.
//!
//! A zone in the map replaces the input's, and the wall clock stays as it is.

use super::build::Components;
use super::calendar::{Date, NANOS_PER_DAY, NANOS_PER_SECOND};
use super::fields::{LONGEST_NAME, lowercase};
use super::{Clock, Temporal, TemporalError, TemporalKind};
use crate::value::Map;

impl Temporal {
    pub fn truncated(
        self,
        kind: TemporalKind,
        unit: &str,
        overrides: Option<&Map>,
        clock: &Clock,
    ) -> Result<Self, TemporalError> {
        self.require_parts_of(kind)?;
        let wall = self.start_of(lowercase(unit, &mut [0; LONGEST_NAME]), kind)?;
        let wall = wall.ok_or_else(|| TemporalError::TruncationUnit { kind, unit: unit.into() })?;
        let start = Self::from_epoch(TemporalKind::LocalDateTime, wall)?;

        let mut components =
            overrides.map(|map| Components::read(kind, map)).transpose()?.unwrap_or_default();
        components.date.get_or_insert(start);
        components.time.get_or_insert(start);
        let own = if kind.has_date() { self } else { self.converted(TemporalKind::Time)? };
        let zone = components.zone.map_or(own.zone_or_utc(), |zone| zone.for_kind(kind, clock));
        Self::at_wall(kind, components.wall(kind, start.nanos)?, zone, Some(self.offset()))
    }

    /// The wall-clock reading at the start of the unit, or `None` if `kind` has no such unit.
    fn start_of(self, unit: &[u8], kind: TemporalKind) -> Result<Option<i128>, TemporalError> {
        let length = match unit {
            b"day" => NANOS_PER_DAY,
            b"hour" if kind.has_time() => 3600 * NANOS_PER_SECOND,
            b"minute" if kind.has_time() => 60 * NANOS_PER_SECOND,
            b"second" if kind.has_time() => NANOS_PER_SECOND,
            b"millisecond" if kind.has_time() => 1_000_000,
            b"microsecond" if kind.has_time() => 1000,
            _ if kind.has_date() => {
                return Ok(first_day(self.date(), unit).transpose()?.map(Date::midnight));
            }
            _ => return Ok(None),
        };
        Ok(Some(self.wall() - self.wall().rem_euclid(length)))
    }
}

fn first_day(date: Date, unit: &[u8]) -> Option<Result<Date, TemporalError>> {
    let of_years = |years| Date::new(date.year - date.year.rem_euclid(years), 1, 1);
    Some(match unit {
        b"millennium" => of_years(1000),
        b"century" => of_years(100),
        b"decade" => of_years(10),
        b"year" => of_years(1),
        b"weekyear" => Date::from_week(date.week().0, 1, 1),
        b"quarter" => Date::from_quarter(date.year, date.quarter(), 1),
        b"month" => Ok(Date { day: 1, ..date }),
        b"week" => Date::from_week(date.week().0, date.week().1, 1),
        _ => return None,
    })
}
