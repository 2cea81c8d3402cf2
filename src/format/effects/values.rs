//! Property values, one by one with a tag.

use std::sync::Arc;

use kernels::dynamic::Sparse;
use smallvec::SmallVec;

use crate::format::FormatError;
use crate::format::bytes::{Reader, Writer, floats};
use crate::value::temporal::TemporalParts;
use crate::value::{
    CoordinateType, Crs, Duration, List, MAX_DEPTH, Map, Point, Position, Temporal, TemporalKind,
    TypedVector, Value, ValueError,
};

pub(super) mod tag {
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
    pub const BYTES: u8 = 14;
    pub const POSITION: u8 = 15;
    pub const TYPED_VECTOR: u8 = 16;
    /// Stands for what a graph cannot store, and is refused on reading.
    pub const UNSTORABLE: u8 = 255;
}

/// The position is the code in the format, so these orders are fixed.
const COORDINATE_TYPES: [CoordinateType; 5] = [
    CoordinateType::Integer8,
    CoordinateType::Integer16,
    CoordinateType::Integer32,
    CoordinateType::Integer64,
    CoordinateType::Float64,
];
const TEMPORAL_KINDS: [TemporalKind; 5] = [
    TemporalKind::Date,
    TemporalKind::LocalTime,
    TemporalKind::Time,
    TemporalKind::LocalDateTime,
    TemporalKind::DateTime,
];

pub(super) fn write(out: &mut Vec<u8>, value: &Value) {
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
            list.for_each_item(|item| write(out, item));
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
        Value::Position(position) => {
            out.push(tag::POSITION);
            out.signed(position.crs().srid());
            position.coordinates().iter().for_each(|&coordinate| out.f64(coordinate));
        }
        Value::Bytes(bytes) => {
            out.push(tag::BYTES);
            out.bytes(bytes);
        }
        Value::Vector(vector) => {
            out.push(tag::VECTOR);
            out.count(vector.len());
            out.extend(vector.iter().flat_map(|float| float.to_le_bytes()));
        }
        Value::TypedVector(vector) => {
            out.push(tag::TYPED_VECTOR);
            out.code(&COORDINATE_TYPES, vector.coordinate_type());
            out.count(vector.coordinates().len());
            for coordinate in vector.coordinates() {
                match coordinate.as_int() {
                    Some(int) => out.signed(int),
                    None => out.f64(coordinate.as_number().unwrap_or_default()),
                }
            }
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

/// Reads the value that follows its tag.
pub(super) fn read(reader: &mut Reader, tag: u8) -> Result<Value, FormatError> {
    read_tagged(reader, tag, 0)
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
        tag::POINT => Point::exact(reader.f64()?, reader.f64()?)?.into(),
        tag::POSITION => {
            let crs = Crs::from_srid(reader.signed()?)?;
            let coordinates = (0..crs.dimensions()).map(|_| reader.f64());
            Position::new(crs, &coordinates.collect::<Result<SmallVec<[_; 3]>, _>>()?)?.into()
        }
        tag::BYTES => Value::Bytes(reader.bytes()?.into()),
        tag::VECTOR => {
            let length = reader.count()?;
            Value::Vector(floats(reader.take(length * size_of::<f32>())?).collect())
        }
        tag::TYPED_VECTOR => {
            let coordinate_type = reader.code(&COORDINATE_TYPES, "coordinate type")?;
            let numbers = reader.list(|reader| match coordinate_type {
                CoordinateType::Float64 => reader.f64().map(Value::Float),
                _ => reader.signed().map(Value::Int),
            })?;
            TypedVector::new(coordinate_type, &numbers)?.into()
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
