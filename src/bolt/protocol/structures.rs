//! Temporals, durations and points as PackStream structures, in both directions.

use super::pack::Packer;
use super::unpack::{Result, UnpackError, Unpacker};
use super::version::Encoding;
use crate::value::{
    Crs, Duration, Position, Temporal, TemporalError, TemporalKind, TemporalParts, Value,
};

const DATE: u8 = b'D';
const LOCAL_TIME: u8 = b't';
const TIME: u8 = b'T';
const LOCAL_DATETIME: u8 = b'd';
const DATETIME: u8 = b'I';
const ZONED_DATETIME: u8 = b'i';
/// The forms of Bolt 4, whose seconds are those of the local clock.
const WALL_DATETIME: u8 = b'F';
const WALL_ZONED_DATETIME: u8 = b'f';
const DURATION: u8 = b'E';
const POINT_2D: u8 = b'X';
const POINT_3D: u8 = b'Y';

const SECONDS_PER_DAY: i64 = 86_400;
const NANOS_PER_SECOND: i64 = 1_000_000_000;

pub fn pack_temporal(packer: &mut Packer, temporal: Temporal, encoding: Encoding) {
    let TemporalParts { kind, seconds, nanos, offset, zone } = temporal.parts();
    let (nanos, offset) = (i64::from(nanos), i64::from(offset));
    let time_of_day = || seconds * NANOS_PER_SECOND + nanos;
    match kind {
        TemporalKind::Date => packer.structure(DATE, 1).integer(seconds / SECONDS_PER_DAY),
        TemporalKind::LocalTime => packer.structure(LOCAL_TIME, 1).integer(time_of_day()),
        TemporalKind::Time => packer.structure(TIME, 2).integer(time_of_day()).integer(offset),
        TemporalKind::LocalDateTime => {
            packer.structure(LOCAL_DATETIME, 2).integer(seconds).integer(nanos)
        }
        TemporalKind::DateTime => {
            let tag = match (encoding.is_utc, zone) {
                (true, None) => DATETIME,
                (true, Some(_)) => ZONED_DATETIME,
                (false, None) => WALL_DATETIME,
                (false, Some(_)) => WALL_ZONED_DATETIME,
            };
            let seconds = if encoding.is_utc { seconds - offset } else { seconds };
            packer.structure(tag, 3).integer(seconds).integer(nanos);
            match zone {
                Some(name) => packer.string(name),
                None => packer.integer(offset),
            }
        }
    };
}

pub fn pack_duration(packer: &mut Packer, duration: &Duration) {
    packer.structure(DURATION, 4).integer(duration.months()).integer(duration.days());
    packer.integer(duration.seconds()).integer(duration.nanos().into());
}

pub fn pack_point(packer: &mut Packer, position: &Position) {
    let coordinates = position.coordinates();
    let tag = if coordinates.len() == 2 { POINT_2D } else { POINT_3D };
    packer.structure(tag, 1 + coordinates.len() as u8).integer(position.crs().srid());
    coordinates.iter().fold(packer, |packer, &coordinate| packer.float(coordinate));
}

/// Reads the fields of a structure whose header has been read.
pub fn unpack(input: &mut Unpacker, tag: u8, fields: u8, encoding: Encoding) -> Result<Value> {
    Ok(match (tag, fields, encoding.is_utc) {
        (DATE, 1, _) => {
            let seconds = input.integer()?.saturating_mul(SECONDS_PER_DAY);
            temporal(TemporalKind::Date, seconds, 0, 0)?
        }
        (LOCAL_TIME, 1, _) => time(TemporalKind::LocalTime, input.integer()?, 0)?,
        (TIME, 2, _) => time(TemporalKind::Time, input.integer()?, input.integer()?)?,
        (LOCAL_DATETIME, 2, _) => {
            temporal(TemporalKind::LocalDateTime, input.integer()?, input.integer()?, 0)?
        }
        (DATETIME, 3, true) => {
            let (seconds, nanos, offset) = (input.integer()?, input.integer()?, input.integer()?);
            temporal(TemporalKind::DateTime, seconds.saturating_add(offset), nanos, offset)?
        }
        (WALL_DATETIME, 3, false) => {
            temporal(TemporalKind::DateTime, input.integer()?, input.integer()?, input.integer()?)?
        }
        (ZONED_DATETIME, 3, true) => {
            Temporal::at_instant_in(epoch_nanos(input)?, input.string()?)?.into()
        }
        (WALL_ZONED_DATETIME, 3, false) => {
            Temporal::at_wall_in(epoch_nanos(input)?, input.string()?)?.into()
        }
        (DURATION, 4, _) => {
            let (months, days) = (input.integer()?, input.integer()?);
            Duration::new(months, days, input.integer()?, input.integer()?)?.into()
        }
        (POINT_2D, 3, _) => point(input.integer()?, &[input.float()?, input.float()?])?,
        (POINT_3D, 4, _) => {
            point(input.integer()?, &[input.float()?, input.float()?, input.float()?])?
        }
        _ => return Err(UnpackError::UnknownStructure { tag, fields }),
    })
}

fn epoch_nanos(input: &mut Unpacker) -> Result<i128> {
    let (seconds, nanos) = (input.integer()?, input.integer()?);
    Ok(i128::from(seconds) * i128::from(NANOS_PER_SECOND) + i128::from(nanos))
}

fn time(kind: TemporalKind, nanos: i64, offset: i64) -> Result<Value> {
    temporal(kind, nanos / NANOS_PER_SECOND, nanos % NANOS_PER_SECOND, offset)
}

fn temporal(kind: TemporalKind, seconds: i64, nanos: i64, offset: i64) -> Result<Value> {
    let nanos = nanos.try_into().map_err(|_| TemporalError::OutOfRange)?;
    let offset = offset.try_into().map_err(|_| TemporalError::OffsetOutOfRange)?;
    Ok(Temporal::from_parts(TemporalParts { kind, seconds, nanos, offset, zone: None })?.into())
}

fn point(srid: i64, coordinates: &[f64]) -> Result<Value> {
    Ok(Position::new(Crs::from_srid(srid)?, coordinates)?.into())
}
