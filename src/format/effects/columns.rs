//! The values of one property for the ids of a record. Many of one type are packed, and the rest
//! are written one by one.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use smallvec::{SmallVec, smallvec};

use super::numbers::{self, MIN_PACKED};
use super::values::{self, tag as value_tag};
use crate::format::FormatError;
use crate::format::bytes::{Reader, Writer, read_items};
use crate::graph::{MAX_PACKED_STRING, PropertyValues, Scale, Strings};
use crate::value::temporal::TemporalParts;
use crate::value::{Temporal, TemporalKind, Value};

mod tag {
    pub const INTS: u8 = 0;
    pub const FLOATS: u8 = 1;
    pub const MIXED: u8 = 2;
    pub const PACKED_INTS: u8 = 3;
    pub const DECIMALS: u8 = 4;
    pub const SHORT_STRINGS: u8 = 5;
    pub const TEMPORALS: u8 = 6;
}

/// Longer strings are always written out, so that a few bytes cannot stand for gigabytes.
const MAX_REPEATED_BYTES: usize = 256;
const REMEMBERED_STRINGS: usize = 4096;
/// The code of a short string is its length, or this plus the number of one that was written out.
const FIRST_REPEAT: usize = 128;
const _: () = assert!(MAX_PACKED_STRING < FIRST_REPEAT);

pub(super) fn write(out: &mut Vec<u8>, values: &PropertyValues, part: Range<usize>) {
    match values {
        PropertyValues::Ints(ints) => write_ints(out, &ints[part]),
        PropertyValues::Floats(floats) => write_floats(out, &floats[part]),
        PropertyValues::Strings(strings) => write_strings(out, strings, part),
        PropertyValues::Mixed(values) => match like_temporals(&values[part.clone()]) {
            Some(temporals) => write_temporals(out, &temporals),
            None => write_mixed(out, &values[part]),
        },
    }
}

pub(super) fn read(reader: &mut Reader, count: usize) -> Result<PropertyValues, FormatError> {
    Ok(match reader.u8()? {
        tag::INTS => {
            let mut previous = 0i64;
            PropertyValues::Ints(read_items(count as u64, || {
                previous = previous.wrapping_add(reader.signed()?);
                Ok(previous)
            })?)
        }
        tag::FLOATS => PropertyValues::Floats(read_items(count as u64, || reader.f64())?),
        tag::MIXED => read_mixed(reader, count)?,
        tag::PACKED_INTS => PropertyValues::Ints(numbers::read(reader, count)?),
        tag::DECIMALS => {
            let places = reader.u8()?;
            let scale = Scale::new(places).ok_or(FormatError::TooLarge(places.into()))?;
            let digits = numbers::read(reader, count)?;
            PropertyValues::Floats(digits.into_iter().map(|digits| scale.decode(digits)).collect())
        }
        tag::SHORT_STRINGS => read_strings(reader, count)?,
        tag::TEMPORALS => read_temporals(reader, count)?.into(),
        other => return Err(FormatError::unknown("column type", other)),
    })
}

fn write_ints(out: &mut Vec<u8>, ints: &[i64]) {
    if ints.len() >= MIN_PACKED {
        out.push(tag::PACKED_INTS);
        return numbers::write(out, ints, |&int| int);
    }
    out.push(tag::INTS);
    let mut previous = 0;
    for &int in ints {
        out.signed(int.wrapping_sub(previous));
        previous = int;
    }
}

fn write_floats(out: &mut Vec<u8>, floats: &[f64]) {
    if floats.len() >= MIN_PACKED
        && let Some((scale, digits)) = Scale::fit(floats.iter().copied())
    {
        out.extend([tag::DECIMALS, scale.places()]);
        return numbers::write(out, &digits, |&digits| digits);
    }
    out.push(tag::FLOATS);
    floats.iter().for_each(|&float| out.f64(float));
}

fn write_strings(out: &mut Vec<u8>, strings: &Strings, part: Range<usize>) {
    if part.len() < MIN_PACKED {
        out.push(tag::MIXED);
        for position in part {
            out.push(value_tag::STRING);
            out.text(strings.get(position));
        }
        return;
    }
    let (mut recent, mut codes) = (RecentStrings::new(part.len()), Vec::with_capacity(part.len()));
    let (mut text, mut written) = (Vec::new(), 0);
    for string in part.map(|position| strings.get(position)) {
        let number = recent.number_of(string, written);
        if *number < written {
            codes.push(FIRST_REPEAT + *number);
        } else {
            codes.push(string.len());
            text.extend_from_slice(string.as_bytes());
            written += 1;
        }
    }
    out.push(tag::SHORT_STRINGS);
    numbers::write(out, &codes, |&code| code as i64);
    out.bytes(&text);
}

fn read_strings(reader: &mut Reader, count: usize) -> Result<PropertyValues, FormatError> {
    const BAD_CODE: FormatError = FormatError::Malformed("a code does not stand for a string");
    let (codes, mut text) = (numbers::read(reader, count)?, reader.text()?);
    let (mut values, mut written) = (PropertyValues::default(), Vec::new());
    for code in codes {
        let code = usize::try_from(code).map_err(|_| BAD_CODE)?;
        if code < FIRST_REPEAT {
            let Some((string, rest)) = text.split_at_checked(code) else { return Err(BAD_CODE) };
            text = rest;
            written.push(string);
            values.push_str(string);
        } else {
            let Some(string) = written.get(code - FIRST_REPEAT) else { return Err(BAD_CODE) };
            values.push_str(string);
        }
    }
    if text.is_empty() { Ok(values) } else { Err(FormatError::Malformed("text is left over")) }
}

/// The values, if they are many temporals that share a kind, a zone and an offset.
fn like_temporals(values: &[Value]) -> Option<Vec<Temporal>> {
    let [Value::Temporal(first), ..] = values.get(..MIN_PACKED)? else { return None };
    let (tag, _) = first.to_code()?;
    let like_first = |value: &Value| match value {
        Value::Temporal(temporal) if temporal.to_code()?.0 == tag => Some(*temporal),
        _ => None,
    };
    values.iter().map(like_first).collect()
}

/// The unit in which the wall clocks of a kind are written.
fn seconds_per_tick(kind: TemporalKind) -> i64 {
    if kind == TemporalKind::Date { 86_400 } else { 1 }
}

fn write_temporals(out: &mut Vec<u8>, temporals: &[Temporal]) {
    out.push(tag::TEMPORALS);
    values::write(out, &temporals[0].into());
    let tick = seconds_per_tick(temporals[0].kind());
    numbers::write(out, temporals, |temporal| temporal.parts().seconds / tick);
    numbers::write(out, temporals, |temporal| temporal.parts().nanos.into());
}

fn read_temporals(reader: &mut Reader, count: usize) -> Result<Vec<Value>, FormatError> {
    const BAD_TIME: FormatError = FormatError::Malformed("a packed temporal is damaged");
    let tag = reader.u8()?;
    let Value::Temporal(model) = values::read(reader, tag)? else { return Err(BAD_TIME) };
    let (ticks, nanos) = (numbers::read(reader, count)?, numbers::read(reader, count)?);
    let (model, tick) = (model.parts(), seconds_per_tick(model.kind()));
    let mut temporals = Vec::with_capacity(count);
    for (ticks, nanos) in ticks.into_iter().zip(nanos) {
        let (Some(seconds), Ok(nanos)) = (ticks.checked_mul(tick), u32::try_from(nanos)) else {
            return Err(BAD_TIME);
        };
        temporals.push(Temporal::from_parts(TemporalParts { seconds, nanos, ..model })?.into());
    }
    Ok(temporals)
}

fn write_mixed(out: &mut Vec<u8>, values: &[Value]) {
    out.push(tag::MIXED);
    let mut recent = RecentStrings::new(values.len());
    for (position, value) in values.iter().enumerate() {
        if let Value::String(text) = value
            && text.len() <= MAX_REPEATED_BYTES
        {
            let earlier = std::mem::replace(recent.number_of(text, position), position);
            if earlier < position {
                out.push(value_tag::REPEAT);
                out.count(position - earlier);
                continue;
            }
        }
        values::write(out, value);
    }
}

fn read_mixed(reader: &mut Reader, count: usize) -> Result<PropertyValues, FormatError> {
    let mut values = PropertyValues::default();
    for _ in 0..count {
        match reader.u8()? {
            value_tag::STRING => values.push_str(reader.text()?),
            value_tag::REPEAT => values.push(repeated(&values, reader.narrow()?)?),
            tag => values.push(values::read(reader, tag)?),
        }
    }
    Ok(values)
}

fn repeated(earlier: &PropertyValues, distance: usize) -> Result<Value, FormatError> {
    match (1..=earlier.len()).contains(&distance).then(|| earlier.get(earlier.len() - distance)) {
        Some(Value::String(text)) if text.len() <= MAX_REPEATED_BYTES => Ok(text.into()),
        _ => Err(FormatError::Malformed("a repeat does not point at a short string")),
    }
}

/// By hash, a number for each string of a column. A collision only forgets one.
struct RecentStrings<'a>(SmallVec<[Option<Occurrence<'a>>; 1]>);

#[derive(Clone, Copy)]
struct Occurrence<'a> {
    hash: u64,
    text: &'a str,
    number: usize,
}

impl<'a> RecentStrings<'a> {
    fn new(values: usize) -> Self {
        Self(smallvec![None; values.min(REMEMBERED_STRINGS).next_power_of_two()])
    }

    /// The string's number, which is `otherwise` if it is not remembered.
    #[inline]
    fn number_of(&mut self, text: &'a str, otherwise: usize) -> &mut usize {
        let hash = FixedState::default().hash_one(text);
        let slot = hash as usize & (self.0.len() - 1);
        let slot = &mut self.0[slot];
        slot.take_if(|earlier| (earlier.hash, earlier.text) != (hash, text));
        &mut slot.get_or_insert(Occurrence { hash, text, number: otherwise }).number
    }
}
