//! Sets of types, for signatures, static checks and error messages.

use std::fmt;

use super::{TemporalKind, Value};

/// A set of types. `Display` lists them as in "Integer, Float, or Null".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Types(u32);

/// By bit, which is also the order in which messages list them.
const NAMES: [&str; 20] = [
    "Map",
    "Node",
    "Edge",
    "List",
    "Path",
    "Datetime",
    "ZonedDatetime",
    "Date",
    "Time",
    "ZonedTime",
    "Duration",
    "String",
    "Boolean",
    "Integer",
    "Float",
    "Null",
    "Point",
    "Vectorf32",
    "Sparse",
    "Bytes",
];

impl Types {
    pub const NONE: Self = Self(0);
    pub const MAP: Self = Self(1);
    pub const NODE: Self = Self(1 << 1);
    pub const EDGE: Self = Self(1 << 2);
    pub const LIST: Self = Self(1 << 3);
    pub const PATH: Self = Self(1 << 4);
    pub const LOCAL_DATE_TIME: Self = Self(1 << 5);
    pub const DATE_TIME: Self = Self(1 << 6);
    pub const DATE: Self = Self(1 << 7);
    pub const LOCAL_TIME: Self = Self(1 << 8);
    pub const TIME: Self = Self(1 << 9);
    pub const DURATION: Self = Self(1 << 10);
    pub const STRING: Self = Self(1 << 11);
    pub const BOOL: Self = Self(1 << 12);
    pub const INT: Self = Self(1 << 13);
    pub const FLOAT: Self = Self(1 << 14);
    pub const NULL: Self = Self(1 << 15);
    pub const POINT: Self = Self(1 << 16);
    pub const VECTOR: Self = Self(1 << 17);
    pub const SPARSE: Self = Self(1 << 18);
    pub const BYTES: Self = Self(1 << 19);

    pub const ANY: Self = Self((1 << NAMES.len()) - 1);
    pub const NUMBER: Self = Self::INT.or(Self::FLOAT);
    pub const ENTITY: Self = Self::NODE.or(Self::EDGE);
    /// The five kinds of [`Value::Temporal`], without durations.
    pub const TEMPORAL: Self = Self::LOCAL_DATE_TIME
        .or(Self::DATE_TIME)
        .or(Self::DATE)
        .or(Self::LOCAL_TIME)
        .or(Self::TIME);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub const fn or_null(self) -> Self {
        self.or(Self::NULL)
    }

    /// Whether every type of `other` is in the set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        (0..NAMES.len()).filter(move |bit| self.0 >> bit & 1 == 1).map(|bit| NAMES[bit])
    }
}

impl std::ops::BitOr for Types {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.or(other)
    }
}

impl fmt::Display for Types {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Beside "Datetime" and "Time" the zoned kinds go without saying, as in FalkorDB's texts.
        let zoned =
            if self.contains(Self::TEMPORAL) { Self::DATE_TIME | Self::TIME } else { Self::NONE };
        let listed = self.without(zoned);
        let count = listed.0.count_ones() as usize;
        for (position, name) in listed.names().enumerate() {
            let separator = match position {
                0 => "",
                _ if count == 2 => " or ",
                _ if position + 1 == count => ", or ",
                _ => ", ",
            };
            write!(f, "{separator}{name}")?;
        }
        Ok(())
    }
}

impl TemporalKind {
    pub const fn types(self) -> Types {
        match self {
            Self::Date => Types::DATE,
            Self::LocalTime => Types::LOCAL_TIME,
            Self::Time => Types::TIME,
            Self::LocalDateTime => Types::LOCAL_DATE_TIME,
            Self::DateTime => Types::DATE_TIME,
        }
    }
}

impl Value {
    /// The set that holds just this value's type.
    #[inline]
    pub fn types(&self) -> Types {
        match self {
            Self::Null => Types::NULL,
            Self::Bool(_) => Types::BOOL,
            Self::Int(_) => Types::INT,
            Self::Float(_) => Types::FLOAT,
            Self::String(_) => Types::STRING,
            Self::List(_) => Types::LIST,
            Self::Map(_) => Types::MAP,
            Self::Node(_) => Types::NODE,
            Self::Edge(_) => Types::EDGE,
            Self::Path(_) => Types::PATH,
            Self::Point(_) | Self::Position(_) => Types::POINT,
            Self::Bytes(_) => Types::BYTES,
            Self::Vector(_) | Self::TypedVector(_) => Types::VECTOR,
            Self::Temporal(temporal) => temporal.kind().types(),
            Self::Duration(_) => Types::DURATION,
            Self::Sparse(_) => Types::SPARSE,
        }
    }

    /// The name that `typeOf` and error messages use.
    pub fn type_name(&self) -> &'static str {
        NAMES[self.types().0.trailing_zeros() as usize]
    }
}
