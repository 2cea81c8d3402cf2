//! Temporals from maps of components and from other temporals.
//!
//! `datetime({date: d, time: t, day: 28, timezone: 'Asia/Tokyo'})` selects a date and a time,
//! overrides components on the wall clock, and only then converts from the zone of `t`.

use super::calendar::{self, Date, NANOS_PER_SECOND};
use super::error::{TemporalError, within};
use super::zone::Zone;
use super::{Clock, Temporal, TemporalKind};
use crate::value::{Map, Value};

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Year,
    Month,
    Day,
    Week,
    DayOfWeek,
    Quarter,
    DayOfQuarter,
    OrdinalDay,
    Hour,
    Minute,
    Second,
    Millisecond,
    Microsecond,
    Nanosecond,
    EpochSeconds,
    EpochMillis,
}

/// Indexed by [`Field`].
const FIELD_NAMES: [&str; 16] = [
    "year",
    "month",
    "day",
    "week",
    "dayOfWeek",
    "quarter",
    "dayOfQuarter",
    "ordinalDay",
    "hour",
    "minute",
    "second",
    "millisecond",
    "microsecond",
    "nanosecond",
    "epochSeconds",
    "epochMillis",
];

impl Field {
    fn name(self) -> &'static str {
        FIELD_NAMES[self as usize]
    }
}

/// The contents of a map, checked for type and for fitting the kind being built.
#[derive(Default)]
pub(super) struct Components {
    numbers: [Option<i64>; FIELD_NAMES.len()],
    pub date: Option<Temporal>,
    pub time: Option<Temporal>,
    pub zone: Option<Zone>,
}

impl Temporal {
    pub fn from_map(kind: TemporalKind, map: &Map, clock: &Clock) -> Result<Self, TemporalError> {
        let mut components = Components::read(kind, map)?;
        match components.zone {
            Some(zone) if map.len() == 1 => Self::at_instant(kind, clock.now(), zone),
            Some(_) if !kind.has_zone() => Err(TemporalError::NotApplicable("timezone", kind)),
            _ => {
                components.select_epoch()?;
                components.build(kind, clock)
            }
        }
    }

    /// The present in a zone, given by name or as an offset.
    pub fn now_in(kind: TemporalKind, zone: &str, clock: &Clock) -> Result<Self, TemporalError> {
        Self::at_instant(kind, clock.now(), Zone::parse(zone)?)
    }

    /// `date(other)` and the like: keeps the parts that `kind` has.
    pub fn converted(self, kind: TemporalKind) -> Result<Self, TemporalError> {
        self.require_parts_of(kind)?;
        Self::pack(kind, self.wall(), self.zone_or_utc(), self.offset())
    }

    /// Checks for the date, or else the time, without which no value of `kind` can be made.
    pub(super) fn require_parts_of(self, kind: TemporalKind) -> Result<Self, TemporalError> {
        let from = self.kind();
        match kind.has_date() {
            true if !from.has_date() => Err(TemporalError::NoSuchPart { part: "date", from }),
            false if !from.has_time() => Err(TemporalError::NoSuchPart { part: "time", from }),
            _ => Ok(self),
        }
    }
}

impl Components {
    pub fn read(kind: TemporalKind, map: &Map) -> Result<Self, TemporalError> {
        let mut components = Self::default();
        for (key, value) in map {
            let is = |name: &str| key.eq_ignore_ascii_case(name);
            let mistyped = |field, expected| TemporalError::FieldType { field, expected };
            let select = |field, part: TemporalKind, applies: bool| match value {
                _ if !applies => Err(TemporalError::NotApplicable(field, kind)),
                Value::Temporal(source) => source.require_parts_of(part).map(Some),
                _ => Err(mistyped(field, "a temporal")),
            };
            if let Some(position) = FIELD_NAMES.iter().position(|name| is(name)) {
                let name = FIELD_NAMES[position];
                let applies = match position {
                    _ if position < Field::Hour as usize => kind.has_date(),
                    _ if position < Field::EpochSeconds as usize => kind.has_time(),
                    _ => kind == TemporalKind::DateTime,
                };
                if !applies {
                    return Err(TemporalError::NotApplicable(name, kind));
                }
                let number = value.as_int().ok_or_else(|| mistyped(name, "an integer"))?;
                components.numbers[position] = Some(number);
            } else if is("timezone") {
                let zone = value.as_str().ok_or_else(|| mistyped("timezone", "a string"))?;
                components.zone = Some(Zone::parse(zone)?);
            } else if is("date") {
                components.date = select("date", TemporalKind::Date, kind.has_date())?;
            } else if is("time") {
                components.time = select("time", TemporalKind::LocalTime, kind.has_time())?;
            } else if is("datetime") {
                let source = select("datetime", TemporalKind::Date, true)?;
                components.date = components.date.or(source);
                components.time = components.time.or(source);
            } else {
                return Err(TemporalError::UnknownKey(key.clone()));
            }
        }
        Ok(components)
    }

    fn get(&self, field: Field) -> Option<i64> {
        self.numbers[field as usize]
    }

    /// Turns a count from the epoch into a selected datetime.
    fn select_epoch(&mut self) -> Result<(), TemporalError> {
        for (field, unit) in
            [(Field::EpochSeconds, NANOS_PER_SECOND), (Field::EpochMillis, 1_000_000)]
        {
            let Some(count) = self.get(field) else { continue };
            if self.date.or(self.time).is_some() {
                return Err(TemporalError::Conflict(field.name(), "another date or time"));
            }
            let source = Temporal::from_epoch(TemporalKind::DateTime, i128::from(count) * unit)?;
            self.date = Some(source);
            self.time = Some(source);
        }
        Ok(())
    }

    fn build(&self, kind: TemporalKind, clock: &Clock) -> Result<Temporal, TemporalError> {
        if !kind.has_date() && self.time.is_none() && self.get(Field::Hour).is_none() {
            return Err(TemporalError::Missing("hour"));
        }
        let wall = self.wall(kind, 0)?;
        let target = self.zone.map(|zone| zone.for_kind(kind, clock));
        let Some(source) = self.time.filter(|time| time.kind().has_zone() && kind.has_zone())
        else {
            return Temporal::at_wall(kind, wall, target.unwrap_or(Zone::UTC), None);
        };
        let offset = source.offset();
        let zone = if kind.has_date() { source.zone_or_utc() } else { Zone::Fixed(offset) };
        Temporal::at_instant(kind, zone.instant_of(wall, Some(offset)), target.unwrap_or(zone))
    }

    /// The wall-clock reading. If a fraction of a second is given, it is added to `kept_nanos`.
    pub fn wall(&self, kind: TemporalKind, kept_nanos: u32) -> Result<i128, TemporalError> {
        let midnight = if kind.has_date() { self.date()?.midnight() } else { 0 };
        Ok(midnight + self.time_of_day(kept_nanos)?)
    }

    fn date(&self) -> Result<Date, TemporalError> {
        use Field::{Day, DayOfQuarter, DayOfWeek, Month, OrdinalDay, Quarter, Week, Year};
        let base = self.date.map(Temporal::date);
        let year = self.get(Year).or(base.map(|base| base.year));
        let year = year.ok_or(TemporalError::Missing("year"))?;

        // There are four ways to name a day of the year, and they do not mix.
        let ways = [[Month, Day], [Week, DayOfWeek], [Quarter, DayOfQuarter], [OrdinalDay; 2]];
        let first_given =
            |way: [Field; 2]| way.into_iter().find(|&field| self.get(field).is_some());
        let mut used = ways.into_iter().filter_map(|way| Some((way, first_given(way)?)));
        let ([larger, smaller], given) = used.next().unwrap_or((ways[0], Month));
        if let Some((_, other)) = used.next() {
            return Err(TemporalError::Conflict(other.name(), given.name()));
        }
        if base.is_none() && given != larger {
            return Err(TemporalError::MissingLarger(smaller.name(), larger.name()));
        }

        let or_base = |field, of: fn(Date) -> i64| self.get(field).or(base.map(of)).unwrap_or(1);
        let day = or_base(Day, |base| base.day);
        match (larger, self.get(smaller)) {
            (Week, _) => Date::from_week(
                or_base(Year, |base| base.week().0),
                or_base(Week, |base| base.week().1),
                or_base(DayOfWeek, Date::day_of_week),
            ),
            (Quarter, Some(day)) => Date::from_quarter(year, or_base(Quarter, Date::quarter), day),
            (Quarter, None) => {
                let first = Date::from_quarter(year, or_base(Quarter, Date::quarter), 1)?;
                Date::clamped(year, first.month + base.map_or(0, |base| (base.month - 1) % 3), day)
            }
            (OrdinalDay, Some(day)) => Date::from_ordinal(year, day),
            (_, Some(day)) => Date::new(year, or_base(Month, |base| base.month), day),
            (_, None) => Date::clamped(year, or_base(Month, |base| base.month), day),
        }
    }

    fn time_of_day(&self, kept_nanos: u32) -> Result<i128, TemporalError> {
        let (second, nanos) = self.time.map_or((0, 0), |time| (time.second_of_day(), time.nanos));
        // Each of the three may count as far as the next larger one that is given.
        let mut fraction = None;
        let mut limit = 1_000_000_000;
        for (field, unit) in
            [(Field::Millisecond, 1_000_000), (Field::Microsecond, 1000), (Field::Nanosecond, 1)]
        {
            if let Some(count) = self.get(field) {
                let count = within(field.name(), count, 0, limit / unit - 1)?;
                *fraction.get_or_insert(i64::from(kept_nanos)) += count * unit;
                limit = unit;
            }
        }
        calendar::time_of_day(
            self.get(Field::Hour).unwrap_or(second / 3600),
            self.get(Field::Minute).unwrap_or(second / 60 % 60),
            self.get(Field::Second).unwrap_or(second % 60),
            fraction.unwrap_or(nanos.into()),
        )
    }
}

impl Zone {
    /// A time of day has no date at which to read a named zone's rules, so it takes today's offset.
    pub(super) fn for_kind(self, kind: TemporalKind, clock: &Clock) -> Self {
        match self {
            Self::Named(_) if !kind.has_date() => Self::Fixed(self.offset_at(clock.now())),
            _ => self,
        }
    }
}
