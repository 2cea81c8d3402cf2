//! Writing a temporal by a pattern.

use super::{Item, OffsetStyle, Pattern, short};
use crate::value::temporal::zone::{Offset, Zone};
use crate::value::temporal::{Temporal, TemporalError};

impl Pattern {
    /// Fails if the pattern needs a date, a time or a zone that the value lacks.
    pub fn format(&self, temporal: &Temporal) -> Result<String, TemporalError> {
        format_items(&self.0, *temporal)
    }
}

fn format_items(items: &[Item], temporal: Temporal) -> Result<String, TemporalError> {
    items.iter().map(|item| format_item(item, temporal)).collect()
}

fn format_item(item: &Item, temporal: Temporal) -> Result<String, TemporalError> {
    let kind = temporal.kind();
    let lacks = |part| Err(TemporalError::NoSuchPart { part, from: kind });
    Ok(match *item {
        Item::Number(field, _) | Item::Name { field, .. }
            if field.is_of_date() && !kind.has_date() =>
        {
            return lacks("date");
        }
        Item::Number(field, _) | Item::Name { field, .. }
            if !field.is_of_date() && !kind.has_time() =>
        {
            return lacks("time");
        }
        Item::Fraction(_) if !kind.has_time() => return lacks("time"),
        Item::Offset(_) | Item::Zone if !kind.has_zone() => return lacks("time zone"),

        Item::Literal(character) => character.into(),
        Item::Number(field, 2) if field.is_year() => {
            format!("{:02}", field.of(temporal).rem_euclid(100))
        }
        Item::Number(field, width) => {
            let value = field.of(temporal);
            format!("{}{:0width$}", if value < 0 { "-" } else { "" }, value.abs())
        }
        Item::Name { field, names, is_short } => {
            let name = names[field.of(temporal) as usize - 1];
            if is_short { short(name) } else { name }.into()
        }
        Item::Fraction(decimals) => format!("{:09}", temporal.nanos)[..decimals].into(),
        Item::Offset(style) => format_offset(temporal.offset(), style),
        Item::Zone => match temporal.zone().and_then(Zone::name) {
            Some(name) => name.into(),
            None => temporal.offset().to_string(),
        },
        Item::Optional(ref items) => format_items(items, temporal).unwrap_or_default(),
    })
}

fn format_offset(Offset(seconds): Offset, style: OffsetStyle) -> String {
    if seconds == 0 && style.utc_is_z {
        return "Z".into();
    }
    let sign = if seconds < 0 { '-' } else { '+' };
    let (hours, minutes) = (seconds.abs() / 3600, seconds.abs() / 60 % 60);
    if minutes == 0 && style.omits_zero_minutes {
        return format!("{sign}{hours:02}");
    }
    format!("{sign}{hours:02}{}{minutes:02}", if style.has_colon { ":" } else { "" })
}
