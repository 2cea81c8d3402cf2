//! Reading a temporal by a pattern. Every field that is read must agree with the result.

use super::{Field, Item, Pattern, short};
use crate::value::temporal::calendar::{self, Date};
use crate::value::temporal::zone::{Offset, Zone};
use crate::value::temporal::{Clock, Temporal, TemporalError, TemporalKind};

impl Pattern {
    /// A missing month or day is the first, a missing time midnight, and a missing zone UTC.
    pub fn parse(&self, kind: TemporalKind, text: &str) -> Result<Temporal, TemporalError> {
        self.parse_in(kind, text, "Z")
    }

    /// As [`Self::parse`], with the name or the offset of the zone for text that gives none.
    pub fn parse_in(
        &self,
        kind: TemporalKind,
        text: &str,
        default_zone: &str,
    ) -> Result<Temporal, TemporalError> {
        let start =
            Reading { rest: text, fields: [None; Field::ALL.len()], offset: None, zone: None };
        let reading = start.read_all(&self.0).filter(|reading| reading.rest.is_empty());
        let reading = reading.ok_or(TemporalError::Unparsable(kind))?;
        let wall = reading.wall(kind)?;
        let zone = match (reading.zone, reading.offset) {
            (Some(name), None) => Zone::parse(name)?,
            (Some(name), Some(_)) if kind.has_date() => Zone::parse(name)?,
            (_, Some(offset)) => Zone::Fixed(offset),
            (None, None) => Zone::parse(default_zone)?,
        };
        let zone = zone.for_kind(kind, &Clock::default());
        Temporal::at_stated_offset(kind, wall, zone, reading.offset)
    }
}

/// What has been read so far. Each step gives `None` if the text does not fit.
#[derive(Clone, Copy)]
struct Reading<'a> {
    rest: &'a str,
    /// By [`Field`].
    fields: [Option<i64>; Field::ALL.len()],
    offset: Option<Offset>,
    zone: Option<&'a str>,
}

impl<'a> Reading<'a> {
    fn read_all(mut self, items: &[Item]) -> Option<Self> {
        let is_digits = |item: &Item| matches!(item, Item::Number(..) | Item::Fraction(_));
        for (position, item) in items.iter().enumerate() {
            // In `yyyyMMdd` only their widths tell the fields apart.
            let is_packed = items.get(position + 1).is_some_and(is_digits)
                || items[..position].last().is_some_and(is_digits);
            self.read(item, is_packed)?;
        }
        Some(self)
    }

    fn read(&mut self, item: &Item, is_packed: bool) -> Option<()> {
        match *item {
            Item::Literal(character) => self.rest = self.rest.strip_prefix(character)?,
            Item::Number(field, width) => {
                let value = self.number(field, width, is_packed)?;
                self.set(field, value)?;
            }
            Item::Name { field, names, .. } => {
                let value = self.name(names)?;
                self.set(field, value)?;
            }
            Item::Fraction(_) => {
                let digits = self.digits(1, 9)?;
                let scale = 10_i64.pow(9 - digits.len() as u32);
                self.set(Field::Nanosecond, digits.parse::<i64>().ok()? * scale)?;
            }
            Item::Offset(_) => {
                let Zone::Fixed(offset) = Zone::parse(self.offset_text()?).ok()? else {
                    return None;
                };
                self.offset = Some(offset);
            }
            Item::Zone if self.rest.starts_with(['+', '-']) => {
                self.zone = Some(self.offset_text()?);
            }
            Item::Zone => {
                let is_of_name = |c: char| c.is_ascii_alphanumeric() || "/_+-".contains(c);
                let length = self.rest.find(|c| !is_of_name(c)).unwrap_or(self.rest.len());
                self.zone = Some(self.take(length).filter(|name| !name.is_empty())?);
            }
            Item::Optional(ref items) => *self = self.read_all(items).unwrap_or(*self),
        }
        Some(())
    }

    fn number(&mut self, field: Field, width: usize, is_packed: bool) -> Option<i64> {
        let digits = match field {
            _ if field.is_year() && width == 2 => {
                return Some(2000 + self.digits(2, 2)?.parse::<i64>().ok()?);
            }
            _ if is_packed && width > 1 => self.digits(width, width)?,
            // `19` for `yyyy` is far more likely a wrong pattern than the year 19.
            _ if field.is_year() => self.digits(width, 9)?,
            Field::Nanosecond => self.digits(1, 9)?,
            Field::OrdinalDay => self.digits(1, 3)?,
            _ => self.digits(1, 2)?,
        };
        digits.parse().ok()
    }

    /// The whole name or its short form, in any case.
    fn name(&mut self, names: &[&str]) -> Option<i64> {
        let comes_next = |name: &&str| {
            self.rest.get(..name.len()).is_some_and(|next| next.eq_ignore_ascii_case(name))
        };
        let (value, spelling) = (1..).zip(names).find_map(|(value, &name)| {
            Some((value, [name, short(name)].into_iter().find(comes_next)?))
        })?;
        self.take(spelling.len()).map(|_| value)
    }

    fn offset_text(&mut self) -> Option<&'a str> {
        if self.rest.starts_with(['Z', 'z']) {
            return self.take(1);
        }
        let number = self.rest.strip_prefix(['+', '-'])?;
        self.take(1 + number.bytes().take_while(|&b| b.is_ascii_digit() || b == b':').count())
    }

    fn digits(&mut self, fewest: usize, most: usize) -> Option<&'a str> {
        let count = self.rest.bytes().take(most).take_while(u8::is_ascii_digit).count();
        if count < fewest { None } else { self.take(count) }
    }

    fn take(&mut self, length: usize) -> Option<&'a str> {
        let (taken, rest) = self.rest.split_at_checked(length)?;
        self.rest = rest;
        Some(taken)
    }

    fn set(&mut self, field: Field, value: i64) -> Option<()> {
        let earlier = self.fields[field as usize].replace(value);
        earlier.is_none_or(|earlier| earlier == value).then_some(())
    }

    fn get(&self, field: Field) -> Option<i64> {
        self.fields[field as usize]
    }

    /// The reading of the wall clock, in nanoseconds.
    fn wall(&self, kind: TemporalKind) -> Result<i128, TemporalError> {
        let midnight = if kind.has_date() { self.date()?.midnight() } else { 0 };
        let hour = self.hour()?;
        if hour.is_none() && !kind.has_date() {
            return Err(TemporalError::Missing("hour"));
        }
        // `yyyy-mm-dd` would otherwise put every date in January.
        if hour.is_none() && self.get(Field::Minute).is_some() {
            return Err(TemporalError::BadPattern("m is the minute, and M the month".into()));
        }
        let [minute, second, nanos] =
            [Field::Minute, Field::Second, Field::Nanosecond].map(|it| self.get(it).unwrap_or(0));
        let wall = midnight + calendar::time_of_day(hour.unwrap_or(0), minute, second, nanos)?;

        let result = Temporal::from_epoch(TemporalKind::LocalDateTime, wall)?;
        let contradicts = |field: &Field| {
            (kind.has_date() || !field.is_of_date())
                && self.get(*field).is_some_and(|value| value != field.of(result))
        };
        match Field::ALL.into_iter().find(contradicts) {
            Some(field) => Err(TemporalError::Contradiction(field.component())),
            None => Ok(wall),
        }
    }

    fn date(&self) -> Result<Date, TemporalError> {
        let day = self.get(Field::Day);
        let Some(year) = self.get(Field::Year) else {
            return match (self.get(Field::WeekYear), self.get(Field::Week)) {
                (Some(year), Some(week)) => {
                    Date::from_week(year, week, self.get(Field::DayOfWeek).unwrap_or(1))
                }
                (Some(_), None) => Err(TemporalError::BadPattern(
                    "Y is the year of a week, and y that of the calendar".into(),
                )),
                (None, _) => Err(TemporalError::Missing("year")),
            };
        };
        match (self.get(Field::Month), self.get(Field::OrdinalDay), self.get(Field::Quarter)) {
            (Some(month), ..) => Date::new(year, month, day.unwrap_or(1)),
            (None, Some(ordinal_day), _) => Date::from_ordinal(year, ordinal_day),
            _ if day.is_some() => Err(TemporalError::BadPattern(
                "d needs the month, which is M; m is the minute".into(),
            )),
            (None, None, quarter) => Date::from_quarter(year, quarter.unwrap_or(1), 1),
        }
    }

    fn hour(&self) -> Result<Option<i64>, TemporalError> {
        if let Some(hour) = self.get(Field::Hour).or(self.get(Field::ClockHour).map(|it| it % 24)) {
            return Ok(Some(hour));
        }
        let of_half = self.get(Field::HourOfHalf).or(self.get(Field::ClockHourOfHalf));
        match (of_half, self.get(Field::HalfOfDay)) {
            (Some(hour), Some(half)) => Ok(Some(hour % 12 + (half - 1) * 12)),
            (Some(_), None) => Err(TemporalError::BadPattern(
                "h needs AM or PM, which is a; H counts to 23".into(),
            )),
            (None, _) => Ok(None),
        }
    }
}
