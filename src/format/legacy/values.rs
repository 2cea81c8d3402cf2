//! A property value of a legacy dump.

use super::stream::Stream;
use crate::format::FormatError;
use crate::format::bytes::{Reader, floats};
use crate::value::{Duration, List, MAX_DEPTH, Point, Temporal, TemporalKind, Value, ValueError};

mod tag {
    pub const LIST: u64 = 1 << 3;
    pub const LOCAL_DATETIME: u64 = 1 << 5;
    pub const DATE: u64 = 1 << 7;
    pub const LOCAL_TIME: u64 = 1 << 8;
    pub const DURATION: u64 = 1 << 10;
    pub const STRING: u64 = 1 << 11;
    pub const BOOL: u64 = 1 << 12;
    pub const INT: u64 = 1 << 13;
    pub const FLOAT: u64 = 1 << 14;
    pub const NULL: u64 = 1 << 15;
    pub const POINT: u64 = 1 << 17;
    pub const VECTOR: u64 = 1 << 18;
    pub const INTERNED_STRING: u64 = 1 << 19 | STRING;
}

pub(super) fn read(stream: &mut Stream, depth: usize) -> Result<Value, FormatError> {
    match stream.unsigned()? {
        tag::LIST if depth == MAX_DEPTH => Err(ValueError::TooDeep.into()),
        tag::LIST => Ok(List::new(stream.list(|stream| read(stream, depth + 1))?)?.into()),
        tag => read_scalar(stream, tag),
    }
}

fn read_scalar(stream: &mut Stream, tag: u64) -> Result<Value, FormatError> {
    let temporal = |kind, seconds| Temporal::from_whole_seconds(kind, seconds).map(Value::from);
    Ok(match tag {
        tag::NULL => Value::Null,
        tag::BOOL => Value::Bool(stream.signed()? != 0),
        tag::INT => stream.signed()?.into(),
        tag::FLOAT => stream.double()?.into(),
        tag::STRING | tag::INTERNED_STRING => stream.text()?.into(),
        tag::POINT => Point::new(stream.double()?, stream.double()?)?.into(),
        tag::VECTOR if stream.is_chunked() => {
            let bytes = stream.bytes(is_whole_vector)?;
            if !is_whole_vector(bytes) {
                return Err(FormatError::Malformed("a vector's length does not match its bytes"));
            }
            Value::Vector(floats(&bytes[size_of::<u32>()..]).collect())
        }
        tag::VECTOR => Value::Vector(stream.list(Stream::float)?.into()),
        tag::LOCAL_DATETIME => temporal(TemporalKind::LocalDateTime, stream.signed()?)?,
        tag::DATE => temporal(TemporalKind::Date, stream.signed()?)?,
        tag::LOCAL_TIME => temporal(TemporalKind::LocalTime, stream.signed()?)?,
        tag::DURATION => Duration::from_whole_seconds(stream.signed()?)?.into(),
        other => return Err(FormatError::unknown("value type", other)),
    })
}

/// Whether `bytes` are a length and exactly that many floats.
fn is_whole_vector(bytes: &[u8]) -> bool {
    let mut reader = Reader::new(bytes);
    reader.u32().is_ok_and(|length| u64::from(length) * 4 == reader.remaining() as u64)
}
