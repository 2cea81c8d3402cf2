//! Why a temporal value could not be made or read.

use super::TemporalKind;
use crate::value::Text;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TemporalError {
    #[error("Failed to parse {}", if *.0 == TemporalKind::Date { "date" } else { "datetime" })]
    Unparsable(TemporalKind),
    #[error("Failed to parse duration")]
    UnparsableDuration,
    #[error("Temporal value out of range: years go from -999999999 to 999999999")]
    OutOfRange,
    #[error("Duration out of range: months, days and seconds must each fit in 64 bits")]
    DurationOutOfRange,
    #[error("Invalid value for {field} (valid values {low} - {high})")]
    FieldOutOfRange { field: &'static str, low: i64, high: i64 },
    #[error("{field} must be {expected} value")]
    FieldType { field: &'static str, expected: &'static str },
    #[error("{0} must be specified")]
    Missing(&'static str),
    #[error("{0} cannot be specified without {1}")]
    MissingLarger(&'static str, &'static str),
    #[error("{0} cannot be specified together with {1}")]
    Conflict(&'static str, &'static str),
    #[error("{0} cannot be specified for a {name}", name = .1.name())]
    NotApplicable(&'static str, TemporalKind),
    #[error("datetime components map contains an unknown key '{0}'")]
    UnknownKey(Text),
    #[error("unknown {of} component {name}")]
    UnknownComponent { of: &'static str, name: Text },
    #[error("Cannot take the {part} of a {}", .from.name())]
    NoSuchPart { part: &'static str, from: TemporalKind },
    #[error("Unknown time zone '{0}'")]
    UnknownZone(Text),
    #[error("A time zone offset must be within -18:00 and +18:00")]
    OffsetOutOfRange,
    #[error("The offset is not one that the time zone has at that time")]
    OffsetMismatch,
    #[error("Cannot truncate a {} to the unit '{unit}'", .kind.name())]
    TruncationUnit { kind: TemporalKind, unit: Text },
    #[error("Invalid pattern: {0}")]
    BadPattern(Text),
    #[error("The {0} is out of range, or contradicts the other fields")]
    Contradiction(&'static str),
    #[error("{cause}: got '{text}', expected {expected}")]
    InText { cause: Box<TemporalError>, text: Text, expected: Text },
}

impl TemporalError {
    /// Adds the text that was being read, and the form that it should have had.
    #[cold]
    pub fn in_text(self, text: &str, expected: &str) -> Self {
        Self::InText { cause: Box::new(self), text: excerpt(text), expected: expected.into() }
    }
}

/// Passes a field's value on if it is within `low..=high`.
pub(super) fn within(
    field: &'static str,
    value: i64,
    low: i64,
    high: i64,
) -> Result<i64, TemporalError> {
    if (low..=high).contains(&value) {
        Ok(value)
    } else {
        Err(TemporalError::FieldOutOfRange { field, low, high })
    }
}

/// As much of a user's text as a message should quote.
pub(crate) fn excerpt(text: &str) -> Text {
    const MAX_CHARACTERS: usize = 60;
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => ecow::eco_format!("{}..", &text[..end]),
        None => text.into(),
    }
}
