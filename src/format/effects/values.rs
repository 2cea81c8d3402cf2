//! Property values: one by one with a tag, and in columns.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::FixedState;
use kernels::dynamic::Sparse;

use crate::format::FormatError;
use crate::format::bytes::{Reader, Writer, floats, read_items};
use crate::graph::PropertyValues;
use crate::value::temporal::TemporalParts;
use crate::value::{
    Duration, List, MAX_DEPTH, Map, Point, Temporal, TemporalKind, Value, ValueError,
};

mod tag {
    pub const NULL: u8 = 0;
    pub const FALSE: u8 = 1;
    pub const TRUE: u8 = 2;
    pub const INT: u8 = 3;
    pub const FLOAT: u8 = 4;
    pub const STRING: u8 = 5;
    pub const LIST: u8 = 6;
    pub const MAP: u8 = 7;
    pub const POINT: u8 = 8;
    pub const VECTOR: u8 = 9;
    pub const TEMPORAL: u8 = 10;
    pub const DURATION: u8 = 11;
    pub const SPARSE: u8 = 12;
    /// Only in a column: the string so many places back.
    pub const REPEAT: u8 = 13;
    /// Stands for what a graph cannot store, and is refused on reading.
    pub const UNSTORABLE: u8 = 255;
}

mod column_tag {
    pub const INTS: u8 = 0;
    pub const FLOATS: u8 = 1;
    pub const MIXED: u8 = 2;
}

/// The position is the code in the format, so this order is fixed.
const TEMPORAL_KINDS: [TemporalKind; 5] = [
    TemporalKind::Date,
    TemporalKind::LocalTime,
    TemporalKind::Time,
    TemporalKind::LocalDateTime,
    TemporalKind::DateTime,
];

/// Longer strings are always written out, so that a few bytes cannot stand for gigabytes.
const MAX_REPEATED_BYTES: usize = 256;
const REMEMBERED_STRINGS: usize = 4096;

/// Some consecutive values of a column.
#[derive(Clone, Copy)]
pub(super) enum Column<'a> {
    Ints(&'a [i64]),
    Floats(&'a [f64]),
    Mixed(&'a [Value]),
}

pub(super) fn write_column(out: &mut Vec<u8>, column: Column) {
    match column {
        Column::Ints(ints) => {
            out.push(column_tag::INTS);
            let mut previous = 0;
            for &int in ints {
                out.signed(int.wrapping_sub(previous));
                previous = int;
            }
        }
        Column::Floats(floats) => {
            out.push(column_tag::FLOATS);
            floats.iter().for_each(|&float| out.f64(float));
        }
        Column::Mixed(values) => {
            out.push(column_tag::MIXED);
            write_mixed(out, values);
        }
    }
}

fn write_mixed(out: &mut Vec<u8>, values: &[Value]) {
    if let [value] = values {
        return write(out, value);
    }
    // By hash, the last position of each string; a collision only forgets one.
    let mut positions = vec![usize::MAX; values.len().min(REMEMBERED_STRINGS).next_power_of_two()];
    for (position, value) in values.iter().enumerate() {
        if let Some(text) = value.as_str().filter(|text| text.len() <= MAX_REPEATED_BYTES) {
            let slot = FixedState::default().hash_one(text) as usize & (positions.len() - 1);
            let earlier = std::mem::replace(&mut positions[slot], position);
            if values.get(earlier).and_then(Value::as_str) == Some(text) {
                out.push(tag::REPEAT);
                out.count(position - earlier);
                continue;
            }
        }
        write(out, value);
    }
}

pub(super) fn read_column(
    reader: &mut Reader,
    count: usize,
) -> Result<PropertyValues, FormatError> {
    let column_tag = reader.u8()?;
    let count = reader.bounded(count as u64)?;
    Ok(match column_tag {
        column_tag::INTS => {
            let mut previous = 0i64;
            PropertyValues::Ints(read_items(count as u64, || {
                previous = previous.wrapping_add(reader.signed()?);
                Ok(previous)
            })?)
        }
        column_tag::FLOATS => PropertyValues::Floats(read_items(count as u64, || reader.f64())?),
        column_tag::MIXED => {
            let mut values = Vec::with_capacity(count);
            for _ in 0..count {
                let value = match reader.u8()? {
                    tag::REPEAT => repeated(&values, reader.narrow()?)?,
                    tag => read_tagged(reader, tag, 0)?,
                };
                values.push(value);
            }
            PropertyValues::Mixed(values)
        }
        other => return Err(FormatError::unknown("column type", other)),
    })
}

fn repeated(earlier: &[Value], distance: usize) -> Result<Value, FormatError> {
    match earlier.len().checked_sub(distance).and_then(|position| earlier.get(position)) {
        Some(Value::String(text)) if text.len() <= MAX_REPEATED_BYTES => Ok(text.clone().into()),
        _ => Err(FormatError::Malformed("a repeat does not point at a short string")),
    }
}

fn write(out: &mut Vec<u8>, value: &Value) {
    match value {
        Value::Null => out.push(tag::NULL),
        Value::Bool(false) => out.push(tag::FALSE),
        Value::Bool(true) => out.push(tag::TRUE),
        Value::Int(int) => {
            out.push(tag::INT);
            out.signed(*int);
        }
        Value::Float(float) => {
            out.push(tag::FLOAT);
            out.f64(*float);
        }
        Value::String(text) => {
            out.push(tag::STRING);
            out.text(text);
        }
        Value::List(list) => {
            out.push(tag::LIST);
            out.count(list.len());
            list.iter().for_each(|item| write(out, item));
        }
        Value::Map(map) => {
            out.push(tag::MAP);
            out.count(map.len());
            for (key, value) in map {
                out.text(key);
                write(out, value);
            }
        }
        Value::Point(point) => {
            out.push(tag::POINT);
            out.f64(point.latitude);
            out.f64(point.longitude);
        }
        Value::Vector(vector) => {
            out.push(tag::VECTOR);
            out.count(vector.len());
            out.extend(vector.iter().flat_map(|float| float.to_le_bytes()));
        }
        Value::Temporal(temporal) => {
            let parts = temporal.parts();
            out.push(tag::TEMPORAL);
            out.code(&TEMPORAL_KINDS, parts.kind);
            out.signed(parts.seconds);
            out.varint(parts.nanos.into());
            out.signed(parts.offset.into());
            out.text(parts.zone.unwrap_or(""));
        }
        Value::Duration(duration) => {
            out.push(tag::DURATION);
            out.signed(duration.months());
            out.signed(duration.days());
            out.signed(duration.seconds());
            out.varint(duration.nanos().into());
        }
        Value::Sparse(sparse) => {
            out.push(tag::SPARSE);
            let mut bytes = Vec::new();
            sparse.encode(&mut bytes);
            out.bytes(&bytes);
        }
        Value::Node(_) | Value::Edge(_) | Value::Path(_) => out.push(tag::UNSTORABLE),
    }
}

fn read_tagged(reader: &mut Reader, tag: u8, depth: usize) -> Result<Value, FormatError> {
    let member = |reader: &mut Reader| {
        let tag = reader.u8()?;
        read_tagged(reader, tag, depth + 1)
    };
    match tag {
        tag::LIST | tag::MAP if depth == MAX_DEPTH => Err(ValueError::TooDeep.into()),
        tag::LIST => Ok(List::new(reader.list(member)?)?.into()),
        tag::MAP => {
            let entries = reader.list(|reader| Ok((reader.text()?.into(), member(reader)?)))?;
            Ok(Map::new(entries)?.into())
        }
        _ => read_scalar(reader, tag),
    }
}

fn read_scalar(reader: &mut Reader, tag: u8) -> Result<Value, FormatError> {
    Ok(match tag {
        tag::NULL => Value::Null,
        tag::FALSE => false.into(),
        tag::TRUE => true.into(),
        tag::INT => reader.signed()?.into(),
        tag::FLOAT => reader.f64()?.into(),
        tag::STRING => reader.text()?.into(),
        tag::POINT => Point::new(reader.f64()?, reader.f64()?)?.into(),
        tag::VECTOR => {
            let length = reader.count()?;
            Value::Vector(floats(reader.take(length * size_of::<f32>())?).collect())
        }
        tag::TEMPORAL => Temporal::from_parts(TemporalParts {
            kind: reader.code(&TEMPORAL_KINDS, "temporal type")?,
            seconds: reader.signed()?,
            nanos: reader.narrow()?,
            offset: i32::try_from(reader.signed()?)
                .map_err(|_| FormatError::Malformed("a time zone offset is out of range"))?,
            zone: Some(reader.text()?).filter(|zone| !zone.is_empty()),
        })?
        .into(),
        tag::DURATION => {
            Duration::new(reader.signed()?, reader.signed()?, reader.signed()?, reader.narrow()?)?
                .into()
        }
        tag::SPARSE => Value::Sparse(Arc::new(
            Sparse::decode(reader.bytes()?)
                .map_err(|_| FormatError::Malformed("a sparse matrix or vector is damaged"))?,
        )),
        other => return Err(FormatError::unknown("value type", other)),
    })
}
