//! Offsets from UTC and named time zones.
//!
//! The rules come from the database compiled into the module, not from the host's, so that all
//! servers of one version agree.

use std::fmt;
use std::sync::{LazyLock, OnceLock};

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, TimeZone, TimeZoneDatabase};

use super::calendar::{DAYS_PER_CYCLE, NANOS_PER_SECOND, SECONDS_PER_DAY};
use super::error::TemporalError;

/// Seconds east of UTC, within ±18 hours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offset(pub i32);

impl Offset {
    pub fn new(seconds: i64) -> Result<Self, TemporalError> {
        if seconds.unsigned_abs() > 18 * 3600 {
            return Err(TemporalError::OffsetOutOfRange);
        }
        Ok(Self(seconds as i32))
    }

    pub fn nanos(self) -> i128 {
        i128::from(self.0) * NANOS_PER_SECOND
    }
}

impl fmt::Display for Offset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0 {
            return f.write_str("Z");
        }
        let (sign, seconds) = (if self.0 < 0 { '-' } else { '+' }, self.0.abs());
        write!(f, "{sign}{:02}:{:02}", seconds / 3600, seconds / 60 % 60)?;
        if seconds % 60 == 0 { Ok(()) } else { write!(f, ":{:02}", seconds % 60) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zone {
    Fixed(Offset),
    /// A position in [`ZONES`].
    Named(u16),
}

struct NamedZone {
    name: Box<str>,
    rules: OnceLock<TimeZone>,
}

/// Sorted by name, ignoring case. There are about 600, and a temporal has room for 2,047.
static ZONES: LazyLock<Vec<NamedZone>> = LazyLock::new(|| {
    let mut zones: Vec<_> = TimeZoneDatabase::bundled()
        .available()
        .map(|name| NamedZone { name: name.as_str().into(), rules: OnceLock::new() })
        .collect();
    zones.sort_by(|a, b| folded(&a.name).cmp(folded(&b.name)));
    zones
});

/// Names ignore case, and a space may stand for an underscore.
fn folded(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().map(|byte| if byte == b' ' { b'_' } else { byte.to_ascii_lowercase() })
}

impl Zone {
    pub const UTC: Self = Self::Fixed(Offset(0));

    pub fn named(name: &str) -> Result<Self, TemporalError> {
        let found = ZONES.binary_search_by(|zone| folded(&zone.name).cmp(folded(name)));
        found.map(|at| Self::Named(at as u16)).map_err(|_| TemporalError::UnknownZone(name.into()))
    }

    /// 0 for a fixed offset. Numbers differ between builds, so only names are ever saved.
    pub fn number(self) -> u16 {
        match self {
            Self::Fixed(_) => 0,
            Self::Named(position) => position + 1,
        }
    }

    pub fn numbered(number: u16, offset: Offset) -> Self {
        number.checked_sub(1).map_or(Self::Fixed(offset), Self::Named)
    }

    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Fixed(_) => None,
            Self::Named(position) => Some(&ZONES[usize::from(position)].name),
        }
    }

    pub fn offset_at(self, instant: i128) -> Offset {
        match self {
            Self::Fixed(offset) => offset,
            Self::Named(position) => Offset(rules(position).to_offset(covered(instant)).seconds()),
        }
    }

    /// When a clock in this zone shows `wall`. A reading that the clock skips moves on by the
    /// length of the gap. Of one that it shows twice, the first is meant, unless the second has
    /// the `preferred` offset.
    pub fn instant_of(self, wall: i128, preferred: Option<Offset>) -> i128 {
        let position = match self {
            Self::Fixed(offset) => return wall - offset.nanos(),
            Self::Named(position) => position,
        };
        let civil = jiff::tz::Offset::UTC.to_datetime(covered(wall));
        let offset = match rules(position).to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset,
            AmbiguousOffset::Fold { after, .. } if preferred == Some(Offset(after.seconds())) => {
                after
            }
            AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
        };
        wall - Offset(offset.seconds()).nanos()
    }
}

fn rules(position: u16) -> &'static TimeZone {
    let zone = &ZONES[usize::from(position)];
    zone.rules.get_or_init(|| {
        TimeZoneDatabase::bundled().get(&zone.name).expect("the database lists this zone")
    })
}

/// A time that jiff can represent and that has the same offsets: nothing changes before the
/// year 0, and the rules of the far future repeat with the calendar.
fn covered(nanos: i128) -> Timestamp {
    const CYCLE: i128 = (DAYS_PER_CYCLE * SECONDS_PER_DAY) as i128;
    let seconds = nanos.div_euclid(NANOS_PER_SECOND).max(-5 * CYCLE);
    let seconds = if seconds > 5 * CYCLE { 5 * CYCLE + seconds % CYCLE } else { seconds };
    Timestamp::from_second(seconds as i64).expect("within 2,400 years of 1970")
}
