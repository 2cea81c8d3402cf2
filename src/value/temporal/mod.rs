//! Dates, times and durations, to the nanosecond, for years within ±999,999,999.
//!
//! A [`Temporal`] of any kind is a wall-clock reading plus, for the zoned kinds, the offset from
//! UTC that applies. A date is its midnight, and a time of day falls on 1970-01-01.

mod between;
mod build;
mod calendar;
mod codes;
mod duration;
mod error;
mod fields;
mod parse;
mod pattern;
#[cfg(test)]
mod tests;
mod truncate;
mod zone;

use std::cmp::Ordering;
use std::fmt;
use std::sync::OnceLock;
use std::time::{SystemTime, UNIX_EPOCH};

use calendar::{Date, NANOS_PER_DAY, NANOS_PER_SECOND, SECONDS_PER_DAY};
pub(crate) use codes::Tag;
pub use duration::{Duration, Factor};
pub use error::TemporalError;
pub(crate) use error::excerpt;
pub use pattern::Pattern;
use zone::{Offset, Zone};

/// Clients read a time of day as an instant on 1900-01-01.
const SECONDS_FROM_1900_TO_1970: i64 = 2_208_988_800;

/// In the order of `ORDER BY`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TemporalKind {
    DateTime,
    LocalDateTime,
    Date,
    Time,
    LocalTime,
}

impl TemporalKind {
    /// Indexed by `kind as u8`.
    pub const ALL: [Self; 5] =
        [Self::DateTime, Self::LocalDateTime, Self::Date, Self::Time, Self::LocalTime];

    /// The function that makes values of this kind.
    pub const fn name(self) -> &'static str {
        ["datetime", "localdatetime", "date", "time", "localtime"][self as usize]
    }

    fn has_date(self) -> bool {
        !matches!(self, Self::Time | Self::LocalTime)
    }

    fn has_time(self) -> bool {
        self != Self::Date
    }

    fn has_zone(self) -> bool {
        matches!(self, Self::Time | Self::DateTime)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Temporal {
    /// What the wall clock shows, in seconds since 1970-01-01T00:00.
    seconds: i64,
    nanos: u32,
    /// From the low end: 3 bits of kind, 11 of zone number, 18 of signed offset. Packed so that a
    /// temporal fits in a `Value` without an allocation.
    packed: i32,
}

/// A temporal taken apart for saving.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TemporalParts<'a> {
    pub kind: TemporalKind,
    /// What the wall clock shows, since 1970-01-01T00:00.
    pub seconds: i64,
    pub nanos: u32,
    /// Seconds east of UTC; 0 for the kinds without a zone.
    pub offset: i32,
    pub zone: Option<&'a str>,
}

impl Temporal {
    #[inline]
    pub fn kind(self) -> TemporalKind {
        TemporalKind::ALL[(self.packed & 7) as usize]
    }

    pub fn parts(self) -> TemporalParts<'static> {
        let Self { seconds, nanos, .. } = self;
        let zone = self.zone().and_then(Zone::name);
        TemporalParts { kind: self.kind(), seconds, nanos, offset: self.offset().0, zone }
    }

    /// Validates parts that may come from anywhere. The offset is kept even if the zone's rules
    /// have changed since they were saved, so that all copies of a graph agree.
    pub fn from_parts(parts: TemporalParts<'_>) -> Result<Self, TemporalError> {
        let offset = Offset::new(parts.offset.into())?;
        let zone = parts.zone.map_or(Ok(Zone::Fixed(offset)), Zone::named)?;
        let wall = i128::from(parts.seconds) * NANOS_PER_SECOND + i128::from(parts.nanos);
        let temporal = Self::pack(parts.kind, wall, zone, offset)?;
        // Packing drops whatever the kind cannot hold.
        let kept = TemporalParts { zone: parts.zone, ..temporal.parts() };
        if kept == parts && temporal.parts().zone.is_some() == parts.zone.is_some() {
            Ok(temporal)
        } else {
            Err(TemporalError::OutOfRange)
        }
    }

    /// For packed columns: a tag that values of one kind, zone and offset share, and a number that
    /// tells them apart. `None` if that needs more than 64 bits. Tags are not for saving.
    pub fn to_code(self) -> Option<(i32, i64)> {
        let code = if self.kind().has_time() { self.wall().try_into().ok()? } else { self.days() };
        Some((self.packed, code))
    }

    /// The inverse of [`Temporal::to_code`], for what that gave.
    #[inline]
    pub fn from_code(tag: i32, code: i64) -> Self {
        const SECOND: i64 = NANOS_PER_SECOND as i64;
        if tag == TemporalKind::Date as i32 {
            return Self { seconds: code * SECONDS_PER_DAY, nanos: 0, packed: tag };
        }
        Self {
            seconds: code.div_euclid(SECOND),
            nanos: code.rem_euclid(SECOND) as u32,
            packed: tag,
        }
    }

    /// The payload of a compact reply. The zoned kinds have none, and travel as text.
    pub fn whole_seconds(self) -> Option<i64> {
        match self.kind() {
            TemporalKind::Date | TemporalKind::LocalDateTime => Some(self.seconds),
            TemporalKind::LocalTime => Some(self.seconds - SECONDS_FROM_1900_TO_1970),
            TemporalKind::Time | TemporalKind::DateTime => None,
        }
    }

    /// The inverse of [`Temporal::whole_seconds`].
    pub fn from_whole_seconds(kind: TemporalKind, seconds: i64) -> Result<Self, TemporalError> {
        Self::from_epoch(kind, i128::from(seconds) * NANOS_PER_SECOND)
    }

    /// What a clock in UTC shows that many nanoseconds after 1970 began.
    pub fn from_epoch(kind: TemporalKind, nanos: i128) -> Result<Self, TemporalError> {
        Self::at_instant(kind, nanos, Zone::UTC)
    }

    /// The datetime in a named zone, that many nanoseconds after 1970 began in UTC.
    pub fn at_instant_in(nanos: i128, zone: &str) -> Result<Self, TemporalError> {
        Self::at_instant(TemporalKind::DateTime, nanos, Zone::named(zone)?)
    }

    /// The datetime at which a clock in a named zone shows that many nanoseconds since 1970.
    pub fn at_wall_in(nanos: i128, zone: &str) -> Result<Self, TemporalError> {
        Self::at_wall(TemporalKind::DateTime, nanos, Zone::named(zone)?, None)
    }

    /// Adds months and days on the calendar, then the rest on the time line.
    pub fn plus(self, duration: &Duration) -> Result<Self, TemporalError> {
        let kind = self.kind();
        let mut moved = self;
        if kind.has_date() {
            let mut days = i128::from(duration.days());
            if !kind.has_time() {
                days += duration.time_nanos() / NANOS_PER_DAY;
            }
            days += i128::from(self.date().plus_months(duration.months())?.days());
            moved = self.with_wall(days * NANOS_PER_DAY + self.time_of_day())?;
        }
        if !kind.has_time() || duration.time_nanos() == 0 {
            return Ok(moved);
        }
        Self::at_instant(kind, moved.instant() + duration.time_nanos(), self.zone_or_utc())
    }

    /// Keeps of a wall-clock reading, in nanoseconds, what `kind` holds.
    fn pack(
        kind: TemporalKind,
        wall: i128,
        zone: Zone,
        offset: Offset,
    ) -> Result<Self, TemporalError> {
        let days = if kind.has_date() { wall.div_euclid(NANOS_PER_DAY) } else { 0 };
        let time = if kind.has_time() { wall.rem_euclid(NANOS_PER_DAY) as i64 } else { 0 };
        let days = calendar::check_days(days)?;
        let zone_number = if kind == TemporalKind::DateTime { zone.number() } else { 0 };
        let offset = if kind.has_zone() { offset.0 } else { 0 };
        Ok(Self {
            seconds: days * SECONDS_PER_DAY + time / NANOS_PER_SECOND as i64,
            nanos: (time % NANOS_PER_SECOND as i64) as u32,
            packed: offset << 14 | i32::from(zone_number) << 3 | kind as i32,
        })
    }

    /// What a clock in `zone` shows at an instant.
    fn at_instant(kind: TemporalKind, instant: i128, zone: Zone) -> Result<Self, TemporalError> {
        let offset = zone.offset_at(instant);
        Self::pack(kind, instant + offset.nanos(), zone, offset)
    }

    /// The value at which a clock in `zone` shows `wall`. See [`Zone::instant_of`].
    fn at_wall(
        kind: TemporalKind,
        wall: i128,
        zone: Zone,
        preferred: Option<Offset>,
    ) -> Result<Self, TemporalError> {
        let zone = if kind.has_zone() { zone } else { Zone::UTC };
        Self::at_instant(kind, zone.instant_of(wall, preferred), zone)
    }

    /// As [`Self::at_wall`], for text that may state an offset, which the zone must then have.
    fn at_stated_offset(
        kind: TemporalKind,
        wall: i128,
        zone: Zone,
        offset: Option<Offset>,
    ) -> Result<Self, TemporalError> {
        let temporal = Self::at_wall(kind, wall, zone, offset)?;
        if kind.has_zone() && offset.is_some_and(|offset| offset != temporal.offset()) {
            return Err(TemporalError::OffsetMismatch);
        }
        Ok(temporal)
    }

    fn with_wall(self, wall: i128) -> Result<Self, TemporalError> {
        Self::at_wall(self.kind(), wall, self.zone_or_utc(), Some(self.offset()))
    }

    fn offset(self) -> Offset {
        Offset(self.packed >> 14)
    }

    fn zone(self) -> Option<Zone> {
        self.kind().has_zone().then(|| self.zone_or_utc())
    }

    fn zone_or_utc(self) -> Zone {
        Zone::numbered((self.packed >> 3 & 0x7ff) as u16, self.offset())
    }

    fn days(self) -> i64 {
        self.seconds.div_euclid(SECONDS_PER_DAY)
    }

    fn date(self) -> Date {
        Date::from_days(self.days())
    }

    fn second_of_day(self) -> i64 {
        self.seconds.rem_euclid(SECONDS_PER_DAY)
    }

    /// Nanoseconds since midnight.
    fn time_of_day(self) -> i128 {
        i128::from(self.second_of_day()) * NANOS_PER_SECOND + i128::from(self.nanos)
    }

    fn wall(self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.nanos)
    }

    /// Nanoseconds since 1970 began in UTC. A kind without a zone is read as UTC.
    fn instant(self) -> i128 {
        self.wall() - self.offset().nanos()
    }
}

/// By kind, then by instant; the same instant goes from west to east, then by zone name.
impl Ord for Temporal {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |t: &Self| (t.kind(), t.seconds - i64::from(t.offset().0), t.nanos, t.packed);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Temporal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// ISO 8601, without seconds or groups of three decimals that are zero.
impl fmt::Display for Temporal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = self.kind();
        if kind.has_date() {
            write!(f, "{}{}", self.date(), if kind.has_time() { "T" } else { "" })?;
        }
        if kind.has_time() {
            let (second, nanos) = (self.second_of_day(), self.nanos);
            write!(f, "{:02}:{:02}", second / 3600, second / 60 % 60)?;
            if second % 60 != 0 || nanos != 0 {
                write!(f, ":{:02}", second % 60)?;
            }
            match nanos {
                0 => {}
                _ if nanos % 1_000_000 == 0 => write!(f, ".{:03}", nanos / 1_000_000)?,
                _ if nanos % 1000 == 0 => write!(f, ".{:06}", nanos / 1000)?,
                _ => write!(f, ".{nanos:09}")?,
            }
        }
        if kind.has_zone() {
            write!(f, "{}", self.offset())?;
        }
        self.zone().and_then(Zone::name).map_or(Ok(()), |name| write!(f, "[{name}]"))
    }
}

impl fmt::Debug for Temporal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}('{self}')", self.kind().name())
    }
}

/// The time of one query, read when first asked for and then fixed.
#[derive(Debug, Default)]
pub struct Clock(OnceLock<i128>);

impl Clock {
    /// Nanoseconds since 1970 began in UTC.
    pub fn now(&self) -> i128 {
        *self.0.get_or_init(|| match SystemTime::now().duration_since(UNIX_EPOCH) {
            Ok(since) => since.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        })
    }
}
