//! Temporals as text of the user's own form, such as `dd/MM/yyyy`.
//!
//! The letters are those of Java's `DateTimeFormatter`, which Cypher's users know from Neo4j. Names
//! of months and days are English. `'..'` quotes text, and `[..]` marks a part that may be absent.

mod format;
mod parse;

use super::{Temporal, TemporalError};

const MAX_PATTERN_BYTES: usize = 256;

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const HALVES_OF_DAY: [&str; 2] = ["AM", "PM"];

#[derive(Clone, Debug)]
pub struct Pattern(Vec<Item>);

#[derive(Clone, Debug)]
enum Item {
    Literal(char),
    /// A field, and how often its letter is repeated.
    Number(Field, usize),
    /// `names[0]` stands for the value 1. The short form is the first three letters.
    Name {
        field: Field,
        names: &'static [&'static str],
        is_short: bool,
    },
    /// So many decimals of a second.
    Fraction(usize),
    Offset(OffsetStyle),
    /// A zone's name, or else its offset.
    Zone,
    Optional(Vec<Item>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Field {
    Year,
    WeekYear,
    Quarter,
    Month,
    Week,
    Day,
    OrdinalDay,
    DayOfWeek,
    HalfOfDay,
    Hour,
    /// From 1 to 24.
    ClockHour,
    /// From 0 to 11.
    HourOfHalf,
    /// From 1 to 12.
    ClockHourOfHalf,
    Minute,
    Second,
    Nanosecond,
}

#[derive(Clone, Copy, Debug)]
struct OffsetStyle {
    utc_is_z: bool,
    has_colon: bool,
    omits_zero_minutes: bool,
}

impl Pattern {
    pub fn new(pattern: &str) -> Result<Self, TemporalError> {
        let bad = |reason: &str| TemporalError::BadPattern(reason.into());
        if pattern.len() > MAX_PATTERN_BYTES {
            return Err(bad(&format!("it is longer than {MAX_PATTERN_BYTES} bytes")));
        }
        let mut items = Vec::new();
        let mut enclosing: Vec<Vec<Item>> = Vec::new();
        let mut is_quoted = false;
        let mut characters = pattern.chars().peekable();
        while let Some(character) = characters.next() {
            match character {
                '\'' if characters.next_if_eq(&'\'').is_some() => items.push(Item::Literal('\'')),
                '\'' => is_quoted = !is_quoted,
                _ if is_quoted => items.push(Item::Literal(character)),
                '[' => enclosing.push(std::mem::take(&mut items)),
                ']' => {
                    let outer = enclosing.pop().ok_or_else(|| bad("a ] has no ["))?;
                    let optional = std::mem::replace(&mut items, outer);
                    items.push(Item::Optional(optional));
                }
                '%' if characters.peek().is_some_and(char::is_ascii_alphabetic) => {
                    return Err(bad("write letters without %, as in 'yyyy-MM-dd HH:mm:ss'"));
                }
                letter if letter.is_ascii_alphabetic() => {
                    let count = 1 + std::iter::from_fn(|| characters.next_if_eq(&letter)).count();
                    items.push(Item::of_letter(letter, count).ok_or_else(|| {
                        let letters = letter.to_string().repeat(count);
                        bad(&format!("{letters} is no field; put plain text in single quotes"))
                    })?);
                }
                _ => items.push(Item::Literal(character)),
            }
        }
        if is_quoted || !enclosing.is_empty() {
            return Err(bad("a quote or a [ is never closed"));
        }
        Ok(Self(items))
    }
}

impl Item {
    fn of_letter(letter: char, count: usize) -> Option<Self> {
        let name = |field, names| Self::Name { field, names, is_short: count < 4 };
        let number = |field| Self::Number(field, count);
        Some(match (letter, count) {
            ('y' | 'u', ..=9) => number(Field::Year),
            ('Y', ..=9) => number(Field::WeekYear),
            ('Q' | 'q', ..=2) => number(Field::Quarter),
            ('M' | 'L', ..=2) => number(Field::Month),
            ('M' | 'L', ..=4) => name(Field::Month, &MONTHS),
            ('w', ..=2) => number(Field::Week),
            ('d', ..=2) => number(Field::Day),
            ('D', ..=3) => number(Field::OrdinalDay),
            ('e', ..=2) => number(Field::DayOfWeek),
            ('E' | 'e', ..=4) => name(Field::DayOfWeek, &WEEKDAYS),
            ('a', ..=2) => name(Field::HalfOfDay, &HALVES_OF_DAY),
            ('H', ..=2) => number(Field::Hour),
            ('k', ..=2) => number(Field::ClockHour),
            ('K', ..=2) => number(Field::HourOfHalf),
            ('h', ..=2) => number(Field::ClockHourOfHalf),
            ('m', ..=2) => number(Field::Minute),
            ('s', ..=2) => number(Field::Second),
            ('n', ..=9) => number(Field::Nanosecond),
            ('S', ..=9) => Self::Fraction(count),
            ('X' | 'x', ..=5) => Self::Offset(OffsetStyle {
                utc_is_z: letter == 'X',
                has_colon: count == 3 || count == 5,
                omits_zero_minutes: count == 1,
            }),
            ('Z', ..=3 | 5) => Self::Offset(OffsetStyle {
                utc_is_z: count == 5,
                has_colon: count == 5,
                omits_zero_minutes: false,
            }),
            ('V', 2) | ('z', ..=4) => Self::Zone,
            _ => return None,
        })
    }
}

impl Field {
    const ALL: [Self; 16] = [
        Self::Year,
        Self::WeekYear,
        Self::Quarter,
        Self::Month,
        Self::Week,
        Self::Day,
        Self::OrdinalDay,
        Self::DayOfWeek,
        Self::HalfOfDay,
        Self::Hour,
        Self::ClockHour,
        Self::HourOfHalf,
        Self::ClockHourOfHalf,
        Self::Minute,
        Self::Second,
        Self::Nanosecond,
    ];

    /// Its component, or for an hour of another clock the one that it is worked out from.
    fn component(self) -> &'static str {
        match self {
            Self::Year => "year",
            Self::WeekYear => "weekYear",
            Self::Quarter => "quarter",
            Self::Month => "month",
            Self::Week => "week",
            Self::Day => "day",
            Self::OrdinalDay => "ordinalDay",
            Self::DayOfWeek => "dayOfWeek",
            Self::HalfOfDay
            | Self::Hour
            | Self::ClockHour
            | Self::HourOfHalf
            | Self::ClockHourOfHalf => "hour",
            Self::Minute => "minute",
            Self::Second => "second",
            Self::Nanosecond => "nanosecond",
        }
    }

    fn is_year(self) -> bool {
        matches!(self, Self::Year | Self::WeekYear)
    }

    fn is_of_date(self) -> bool {
        (self as usize) < Self::HalfOfDay as usize
    }

    /// Its value at a reading of the wall clock.
    fn of(self, reading: Temporal) -> i64 {
        let second = reading.second_of_day();
        let hour = second / 3600;
        match self {
            Self::Year => reading.date().year,
            Self::WeekYear => reading.date().week().0,
            Self::Quarter => reading.date().quarter(),
            Self::Month => reading.date().month,
            Self::Week => reading.date().week().1,
            Self::Day => reading.date().day,
            Self::OrdinalDay => reading.date().ordinal_day(),
            Self::DayOfWeek => reading.date().day_of_week(),
            Self::HalfOfDay => hour / 12 + 1,
            Self::Hour => hour,
            Self::ClockHour => (hour + 23) % 24 + 1,
            Self::HourOfHalf => hour % 12,
            Self::ClockHourOfHalf => (hour + 11) % 12 + 1,
            Self::Minute => second / 60 % 60,
            Self::Second => second % 60,
            Self::Nanosecond => reading.nanos.into(),
        }
    }
}

fn short(name: &str) -> &str {
    name.get(..3).unwrap_or(name)
}
