//! ISO 8601 text, in its extended (`2015-07-21T21:40`) and basic (`20150721T2140`) forms.
//!
//! As in FalkorDB, separated fields may have one digit, and text may say more than the kind
//! holds: `date('2020-01-02T10:00')` is that day. A space may stand for the `T`.

use super::calendar::{self, Date};
use super::duration::{Sum, Unit};
use super::zone::{Offset, Zone};
use super::{Clock, Duration, Temporal, TemporalError, TemporalKind};

impl Temporal {
    pub fn parse(kind: TemporalKind, text: &str, clock: &Clock) -> Result<Self, TemporalError> {
        let mut text = Cursor { rest: text, malformed: TemporalError::Unparsable(kind) };
        let mut wall = if kind.has_date() { text.date()?.midnight() } else { 0 };
        if text.eat("Tt ").is_some() || !kind.has_date() {
            wall += text.time()?;
        }
        let offset = text.offset()?;
        let named = text.zone_name()?.map(Zone::named).transpose()?;
        text.end()?;
        let zone = match (named, offset) {
            (Some(named), _) if kind.has_date() || offset.is_none() => named.for_kind(kind, clock),
            _ => offset.map_or(Zone::UTC, Zone::Fixed),
        };
        Self::at_stated_offset(kind, wall, zone, offset)
    }
}

impl Zone {
    /// An offset or a name. As in Java, an offset may follow `GMT` or `UTC`, with one digit for
    /// its hours.
    pub(super) fn parse(text: &str) -> Result<Self, TemporalError> {
        if let Some(offset) = text.strip_prefix("GMT").or(text.strip_prefix("UTC"))
            && offset.starts_with(['+', '-'])
        {
            return Self::named(text).or_else(|_| match offset.parse::<i8>() {
                Ok(hours) => Offset::new(3600 * i64::from(hours)).map(Self::Fixed),
                Err(_) => Self::parse(offset),
            });
        }
        if !text.starts_with(['+', '-']) && !text.eq_ignore_ascii_case("Z") {
            return Self::named(text);
        }
        let mut text = Cursor { rest: text, malformed: TemporalError::UnknownZone(text.into()) };
        let offset = text.offset()?;
        text.end()?;
        Ok(offset.map_or(Self::UTC, Self::Fixed))
    }
}

impl Duration {
    /// `P1Y2M3W4DT5H6M7.8S`, where any number may have a sign and a fraction, or
    /// `P0001-02-03T04:05:06.7`.
    pub fn parse(text: &str) -> Result<Self, TemporalError> {
        let mut text = Cursor { rest: text, malformed: TemporalError::UnparsableDuration };
        let sign = text.sign().unwrap_or(1);
        text.expect("Pp")?;
        let mut sum = Sum::default();
        if text.rest.ends_with(|last: char| last.is_ascii_digit()) {
            text.duration_as_datetime(&mut sum)?;
        } else {
            text.duration_components(&mut sum)?;
        }
        text.end()?;
        let duration = sum.finish()?;
        if sign < 0 { duration.negated() } else { Ok(duration) }
    }
}

struct Cursor<'a> {
    rest: &'a str,
    /// What to report when the text has the wrong shape.
    malformed: TemporalError,
}

impl<'a> Cursor<'a> {
    fn date(&mut self) -> Result<Date, TemporalError> {
        // Only a sign allows a year of other than four digits.
        let year = match self.sign() {
            Some(sign) => sign * self.number(1, 9)?,
            None => self.number(4, 4)?,
        };
        let extended = self.eat("-").is_some();
        if self.eat("Ww").is_some() {
            let week = self.number(if extended { 1 } else { 2 }, 2)?;
            let has_day = if extended { self.eat("-").is_some() } else { self.digits() > 0 };
            return Date::from_week(year, week, if has_day { self.number(1, 1)? } else { 1 });
        }
        if self.eat("Qq").is_some() {
            let quarter = self.number(1, 1)?;
            let has_day = self.eat("-").is_some() || self.digits() > 0;
            return Date::from_quarter(year, quarter, if has_day { self.number(1, 2)? } else { 1 });
        }
        match self.digits() {
            0 if !extended => Date::new(year, 1, 1),
            3 => Date::from_ordinal(year, self.number(3, 3)?),
            _ => {
                let month = self.number(if extended { 1 } else { 2 }, 2)?;
                Date::new(year, month, self.next_field("-", extended)?.unwrap_or(1))
            }
        }
    }

    /// Nanoseconds since midnight.
    fn time(&mut self) -> Result<i128, TemporalError> {
        let [hour, minute, second] = self.sexagesimal()?;
        let nanos = if second.is_some() { self.nanos()? } else { 0 };
        calendar::time_of_day(hour.unwrap_or(0), minute.unwrap_or(0), second.unwrap_or(0), nanos)
    }

    fn offset(&mut self) -> Result<Option<Offset>, TemporalError> {
        if self.eat("Zz").is_some() {
            return Ok(Some(Offset(0)));
        }
        let Some(sign) = self.sign() else { return Ok(None) };
        let [hours, minutes, seconds] = self.sexagesimal()?.map(|field| field.unwrap_or(0));
        if minutes > 59 || seconds > 59 {
            return self.fail();
        }
        Offset::new(sign * (hours * 3600 + minutes * 60 + seconds)).map(Some)
    }

    fn zone_name(&mut self) -> Result<Option<&'a str>, TemporalError> {
        let Some(inside) = self.rest.strip_prefix('[') else { return Ok(None) };
        let Some((name, rest)) = inside.split_once(']') else { return self.fail() };
        self.rest = rest;
        Ok(Some(name))
    }

    fn duration_components(&mut self, sum: &mut Sum) -> Result<(), TemporalError> {
        let date =
            [("Yy", Unit::YEARS), ("Mm", Unit::MONTHS), ("Ww", Unit::WEEKS), ("Dd", Unit::DAYS)];
        let time = [("Hh", Unit::HOURS), ("Mm", Unit::MINUTES), ("Ss", Unit::SECONDS)];
        let mut count = self.components(&date, sum)?;
        if self.eat("Tt").is_some() {
            count = self.components(&time, sum)?;
        }
        if count == 0 { self.fail() } else { Ok(()) }
    }

    /// Reads numbers, each followed by a later one of `units` than the last, and counts them.
    fn components(
        &mut self,
        units: &[(&str, Unit)],
        sum: &mut Sum,
    ) -> Result<usize, TemporalError> {
        let mut units = units.iter();
        let mut count = 0;
        while !self.rest.is_empty() && !self.rest.starts_with(['T', 't']) {
            let sign = self.sign().unwrap_or(1);
            let whole: u64 = self
                .take_digits(1, usize::MAX)?
                .parse()
                .map_err(|_| TemporalError::DurationOutOfRange)?;
            let fraction = self.fraction()?;
            let Some(&(_, unit)) = units.find(|(letters, _)| self.eat(letters).is_some()) else {
                return self.fail();
            };
            sum.add(unit, i128::from(sign) * i128::from(whole), sign as f64 * fraction);
            count += 1;
        }
        Ok(count)
    }

    fn duration_as_datetime(&mut self, sum: &mut Sum) -> Result<(), TemporalError> {
        let mut add = |unit, count: Option<i64>| sum.add(unit, count.unwrap_or(0).into(), 0.0);
        if !self.rest.starts_with(['T', 't']) {
            add(Unit::YEARS, Some(self.number(4, 4)?));
            let extended = self.rest.starts_with('-');
            for unit in [Unit::MONTHS, Unit::DAYS] {
                let Some(count) = self.next_field("-", extended)? else { return self.fail() };
                add(unit, Some(count));
            }
        }
        if self.eat("Tt").is_some() {
            let [hours, minutes, seconds @ Some(_)] = self.sexagesimal()? else {
                return self.fail();
            };
            add(Unit::HOURS, hours);
            add(Unit::MINUTES, minutes);
            add(Unit::SECONDS, seconds);
            sum.add(Unit::SECONDS, 0, self.fraction()?);
        }
        Ok(())
    }

    /// `hh[:mm[:ss]]` or `hh[mm[ss]]`.
    fn sexagesimal(&mut self) -> Result<[Option<i64>; 3], TemporalError> {
        let first = self.number(1, 2)?;
        let extended = self.rest.starts_with(':');
        Ok([Some(first), self.next_field(":", extended)?, self.next_field(":", extended)?])
    }

    /// A two-digit field, if one follows.
    fn next_field(
        &mut self,
        separator: &str,
        extended: bool,
    ) -> Result<Option<i64>, TemporalError> {
        match extended {
            true if self.eat(separator).is_some() => self.number(1, 2).map(Some),
            false if self.digits() > 0 => self.number(2, 2).map(Some),
            _ => Ok(None),
        }
    }

    /// The decimals of a second, if any follow. Those past the ninth are dropped.
    fn nanos(&mut self) -> Result<i64, TemporalError> {
        let decimals = self.decimals()?.bytes().chain(std::iter::repeat(b'0'));
        Ok(decimals.take(9).fold(0, push_digit))
    }

    fn fraction(&mut self) -> Result<f64, TemporalError> {
        let decimals = self.decimals()?.bytes().take(18);
        let scale = 10_f64.powi(decimals.len() as i32);
        Ok(decimals.fold(0, push_digit) as f64 / scale)
    }

    fn decimals(&mut self) -> Result<&'a str, TemporalError> {
        if self.eat(".,").is_some() { self.take_digits(1, usize::MAX) } else { Ok("") }
    }

    fn number(&mut self, fewest: usize, most: usize) -> Result<i64, TemporalError> {
        Ok(self.take_digits(fewest, most)?.bytes().fold(0, push_digit))
    }

    fn take_digits(&mut self, fewest: usize, most: usize) -> Result<&'a str, TemporalError> {
        let (digits, rest) = self.rest.split_at(self.digits().min(most));
        self.rest = rest;
        if digits.len() < fewest { self.fail() } else { Ok(digits) }
    }

    /// How many digits come next.
    fn digits(&self) -> usize {
        self.rest.bytes().take_while(u8::is_ascii_digit).count()
    }

    fn sign(&mut self) -> Option<i64> {
        self.eat("+-").map(|sign| if sign == '-' { -1 } else { 1 })
    }

    /// Takes the next character if it is one of `choices`.
    fn eat(&mut self, choices: &str) -> Option<char> {
        let next = self.rest.chars().next().filter(|&next| choices.contains(next))?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    fn expect(&mut self, choices: &str) -> Result<(), TemporalError> {
        if self.eat(choices).is_some() { Ok(()) } else { self.fail() }
    }

    fn end(&self) -> Result<(), TemporalError> {
        if self.rest.is_empty() { Ok(()) } else { self.fail() }
    }

    fn fail<T>(&self) -> Result<T, TemporalError> {
        Err(self.malformed.clone())
    }
}

fn push_digit(number: i64, digit: u8) -> i64 {
    number * 10 + i64::from(digit - b'0')
}
