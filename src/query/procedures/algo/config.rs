//! The map that configures an algorithm. Keys ignore case, and null is the same as leaving one out.

use std::ops::RangeInclusive;

use super::{AlgoError, Call, Result};
use crate::graph::Direction;
use crate::value::{Text, Value};

/// Every algorithm takes these.
const COMMON_KEYS: [&str; 2] = ["nodeLabels", "relationshipTypes"];

pub(super) struct Config<'a> {
    /// Its name in messages.
    pub(super) algorithm: &'static str,
    entries: &'a [(Text, Value)],
}

impl<'a> Config<'a> {
    /// Refuses keys other than `keys` and the common ones.
    pub(super) fn new(call: &Call<'a>, keys: &[&str]) -> Result<Self> {
        let config = Self::lenient(call)?;
        let is_known = |key: &str| {
            keys.iter().chain(&COMMON_KEYS).any(|known| known.eq_ignore_ascii_case(key))
        };
        match config.entries.iter().find(|(key, _)| !is_known(key)) {
            Some((key, _)) => {
                Err(AlgoError::UnknownKey { algorithm: config.algorithm, key: key.clone() }.into())
            }
            None => Ok(config),
        }
    }

    pub(super) fn lenient(call: &Call<'a>) -> Result<Self> {
        let algorithm = match call.name {
            "algo.WCC" => "wcc",
            "algo.MSF" => "msf",
            name => name.trim_start_matches("algo."),
        };
        match call.arguments {
            [] | [Value::Null] => Ok(Self { algorithm, entries: &[] }),
            [Value::Map(map)] => Ok(Self { algorithm, entries: map.entries() }),
            _ => Err(AlgoError::NotAMap(algorithm).into()),
        }
    }

    /// Null too.
    pub(super) fn raw(&self, key: &str) -> Option<&'a Value> {
        self.entries.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value)
    }

    /// `convert` gives `None` for a value that is not `expected`.
    pub(super) fn get<T>(
        &self,
        key: &'static str,
        expected: &'static str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let value = self.raw(key).filter(|value| !value.is_null());
        value.map(|value| convert(value).ok_or_else(|| self.bad(key, expected))).transpose()
    }

    pub(super) fn require<T>(
        &self,
        key: &'static str,
        expected: &'static str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<T> {
        self.get(key, expected, convert)?.ok_or_else(|| self.bad(key, expected))
    }

    pub(super) fn positive(&self, key: &'static str) -> Result<Option<usize>> {
        self.get(key, "a positive integer", |value| count(value).filter(|&count| count > 0))
    }

    pub(super) fn text(&self, key: &'static str) -> Result<Option<&'a str>> {
        self.get(key, "a string", Value::as_str)
    }

    pub(super) fn fraction(&self, key: &'static str) -> Result<Option<f64>> {
        self.get(key, "a number from 0 to 1", |value| number_in(value, 0.0..=1.0))
    }

    /// Unlike `samplingSeed`, it is never drawn at random.
    pub(super) fn seed(&self) -> Result<u64> {
        Ok(self.get("seed", "an integer", Value::as_int)?.unwrap_or(0) as u64)
    }

    /// The name of a property that the graph has, or has had.
    pub(super) fn known_property(&self, call: &Call, key: &'static str) -> Result<Option<&'a str>> {
        match self.text(key)? {
            Some(name) if call.context.graph.schema().key_id(name).is_none() => {
                Err(self.unknown("attribute:", name))
            }
            name => Ok(name),
        }
    }

    /// The ways in which relationships are followed.
    pub(super) fn directions(&self) -> Result<&'static [Direction]> {
        self.directions_or(OUTGOING)
    }

    pub(super) fn directions_or(
        &self,
        default: &'static [Direction],
    ) -> Result<&'static [Direction]> {
        Ok(self.get("relDirection", DIRECTIONS, directions)?.unwrap_or(default))
    }

    pub(super) fn bad(&self, key: &'static str, expected: &'static str) -> super::error::Failure {
        match self.algorithm {
            "SPpaths" | "SSpaths" | "AStar" if key == "relDirection" => {
                AlgoError::BadPathSetting { key: "relDirection values", expected }
            }
            "SPpaths" | "SSpaths" | "AStar" => AlgoError::BadPathSetting { key, expected },
            algorithm => AlgoError::BadSetting { algorithm, key, expected },
        }
        .into()
    }

    pub(super) fn unknown(&self, kind: &'static str, name: &str) -> super::error::Failure {
        AlgoError::UnknownName { algorithm: self.algorithm, kind, name: name.into() }.into()
    }
}

pub(super) const OUTGOING: &[Direction] = &[Direction::Outgoing];
pub(super) const INCOMING: &[Direction] = &[Direction::Incoming];
pub(super) const BOTH: &[Direction] = &Direction::BOTH;
const DIRECTIONS: &str = "'incoming', 'outgoing' or 'both'";

fn directions(value: &Value) -> Option<&'static [Direction]> {
    match value.as_str()?.to_ascii_lowercase().as_str() {
        "outgoing" => Some(OUTGOING),
        "incoming" => Some(INCOMING),
        "both" => Some(BOTH),
        _ => None,
    }
}

/// The directions of the transpose.
pub(super) fn reversed(directions: &[Direction]) -> &'static [Direction] {
    match directions {
        [Direction::Outgoing] => INCOMING,
        [Direction::Incoming] => OUTGOING,
        _ => BOTH,
    }
}

pub(super) fn count(value: &Value) -> Option<usize> {
    value.as_int()?.try_into().ok()
}

pub(super) fn number_in(value: &Value, range: RangeInclusive<f64>) -> Option<f64> {
    value.as_number().filter(|number| range.contains(number))
}

pub(super) fn strings(value: &Value) -> Option<Vec<&str>> {
    value.as_list()?.iter().map(Value::as_str).collect()
}

pub(super) fn node(value: &Value) -> Option<u32> {
    if let Value::Node(node) = value { Some(node.0) } else { None }
}
