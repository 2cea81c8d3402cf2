//! Operations on many temporals that share a tag, each given by its [code](Temporal::to_code).
//!
//! Such codes order as their temporals do. Each operation gives `None` for what it does not cover
//! or what would fail, and the caller then takes one value at a time.

use std::cmp::Ordering;

use super::calendar::{Date, NANOS_PER_DAY, NANOS_PER_SECOND};
use super::fields::{LONGEST_NAME, lowercase};
use super::zone::Zone;
use super::{Duration, Temporal, TemporalKind};

const DAY: i64 = NANOS_PER_DAY as i64;
const SECOND: i64 = NANOS_PER_SECOND as i64;
const MILLISECOND: i64 = 1_000_000;

/// A kind, a zone and an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag(pub i32);

impl Tag {
    /// In UTC, if the kind has a zone.
    pub const fn of_kind(kind: TemporalKind) -> Self {
        Self(kind as i32)
    }

    #[inline]
    pub fn decode(self, code: i64) -> Temporal {
        Temporal::from_code(self.0, code)
    }

    /// The code of the value with this tag that is at the same instant as `other`, and how that
    /// value compares with `other`.
    pub fn locate(self, other: Temporal) -> Option<(i64, Ordering)> {
        let sample = self.decode(0);
        if other.packed == self.0 {
            return Some((other.to_code()?.1, Ordering::Equal));
        }
        if other.kind() != sample.kind() {
            return None;
        }
        let code = (other.instant() + sample.offset().nanos()).try_into().ok()?;
        Some((code, self.0.cmp(&other.packed)))
    }

    /// `x.name`, for the components that are integers.
    pub fn components(self, codes: &[i64], name: &str) -> Option<Vec<i64>> {
        let kind = self.decode(0).kind();
        let offset = self.decode(0).offset().nanos() as i64;
        let mut buffer = [0; LONGEST_NAME];
        match lowercase(name, &mut buffer) {
            b"year" if kind.has_date() => Some(self.by_day(codes, |date| date.year)),
            b"month" if kind.has_date() => Some(self.by_day(codes, |date| date.month)),
            b"day" if kind.has_date() => Some(self.by_day(codes, |date| date.day)),
            b"hour" if kind.has_time() => {
                Some(codes.iter().map(|code| code.rem_euclid(DAY) / (3600 * SECOND)).collect())
            }
            b"epochmillis" if kind == TemporalKind::DateTime => {
                checked(codes, |code| Some(code.checked_sub(offset)?.div_euclid(MILLISECOND)))
            }
            _ => checked(codes, |code| self.decode(code).field(name).ok()?.as_int()),
        }
    }

    /// `x + duration`, where that moves every value by the same amount.
    pub fn shifted(self, codes: &[i64], duration: &Duration) -> Option<Vec<i64>> {
        let sample = self.decode(0);
        let has_rules = matches!(sample.zone_or_utc(), Zone::Named(_));
        if has_rules || duration.months() != 0 || !sample.kind().has_date() {
            return None;
        }
        let (_, shift) = sample.plus(duration).ok()?.to_code()?;
        let shifted = checked(codes, |code| code.checked_add(shift))?;
        // Every code of a time is within the calendar, but not every code of a date.
        let is_near = |days: &i64| i32::try_from(*days).is_ok();
        (sample.kind().has_time() || shifted.iter().all(is_near)).then_some(shifted)
    }

    /// `date(x)`.
    pub fn dates(self, codes: &[i64]) -> Option<Vec<i64>> {
        match self.decode(0).kind() {
            TemporalKind::Date => Some(codes.to_vec()),
            TemporalKind::DateTime | TemporalKind::LocalDateTime => {
                Some(codes.iter().map(|code| code.div_euclid(DAY)).collect())
            }
            TemporalKind::Time | TemporalKind::LocalTime => None,
        }
    }

    /// The codes of datetimes in UTC, from counts of the unit that the key of a map names.
    pub fn since_epoch(counts: &[i64], key: &str) -> Option<Vec<i64>> {
        let unit = match lowercase(key, &mut [0; LONGEST_NAME]) {
            b"epochmillis" => MILLISECOND,
            b"epochseconds" => SECOND,
            _ => return None,
        };
        checked(counts, |count| count.checked_mul(unit))
    }

    #[inline]
    fn by_day(self, codes: &[i64], part: impl Fn(Date) -> i64) -> Vec<i64> {
        if !self.decode(0).kind().has_time() {
            return codes.iter().map(|&days| part(Date::from_days(days))).collect();
        }
        // A count of nanoseconds spans few enough days for 32 bits, which suit vectors.
        let days: Vec<i32> = codes.iter().map(|code| code.div_euclid(DAY) as i32).collect();
        let mut parts = vec![0; codes.len()];
        kernels::simd::dispatch(
            #[inline(always)]
            || {
                for (result, &days) in parts.iter_mut().zip(&days) {
                    *result = part(Date::from_near_days(days));
                }
            },
        );
        parts
    }
}

impl Temporal {
    /// The code, if it has one under this tag.
    #[inline]
    pub(crate) fn code_with(self, tag: Tag) -> Option<i64> {
        if self.packed == tag.0 { Some(self.to_code()?.1) } else { None }
    }

    /// The tag, if it has a code.
    pub(crate) fn tag(self) -> Option<Tag> {
        self.to_code().map(|(tag, _)| Tag(tag))
    }
}

fn checked(codes: &[i64], operation: impl Fn(i64) -> Option<i64>) -> Option<Vec<i64>> {
    let mut results = Vec::with_capacity(codes.len());
    for &code in codes {
        results.push(operation(code)?);
    }
    Some(results)
}
