//! Dates, times and durations.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TemporalKind {
    DateTime,
    LocalDateTime,
    Date,
    Time,
    LocalTime,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Temporal {
    kind: TemporalKind,
}

impl Temporal {
    pub fn kind(self) -> TemporalKind {
        self.kind
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Duration {}

/// The time of one query, read when first asked for.
#[derive(Debug, Default)]
pub struct Clock {}
