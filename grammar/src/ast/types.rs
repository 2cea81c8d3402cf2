//! The types that `IS ::` tests for.

use std::fmt;

/// A set of values. `NULL` and `NOTHING` have no alternatives.
///
/// Spellings of one type give equal values, and `Display` gives Neo4j's spelling.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ValueType {
    /// In order, each once.
    pub alternatives: Vec<TypeName>,
    pub nullable: bool,
}

/// In the order in which a union is written out.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TypeName {
    Boolean,
    String,
    Integer,
    Float,
    Date,
    LocalTime,
    ZonedTime,
    LocalDateTime,
    ZonedDateTime,
    Duration,
    Point,
    Node,
    Relationship,
    Vector,
    Map,
    /// With the type of each element.
    List(ValueType),
    Path,
    /// What Neo4j can store.
    PropertyValue,
    Any,
}

impl ValueType {
    pub fn new(mut alternatives: Vec<TypeName>, nullable: bool) -> Self {
        alternatives.sort();
        alternatives.dedup();
        Self { alternatives, nullable }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.alternatives.is_empty() {
            return out.write_str(if self.nullable { "NULL" } else { "NOTHING" });
        }
        for (position, name) in self.alternatives.iter().enumerate() {
            let separator = if position == 0 { "" } else { " | " };
            let suffix = if self.nullable { "" } else { " NOT NULL" };
            write!(out, "{separator}{name}{suffix}")?;
        }
        Ok(())
    }
}

impl fmt::Display for TypeName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Boolean => "BOOLEAN",
            Self::String => "STRING",
            Self::Integer => "INTEGER",
            Self::Float => "FLOAT",
            Self::Date => "DATE",
            Self::LocalTime => "LOCAL TIME",
            Self::ZonedTime => "ZONED TIME",
            Self::LocalDateTime => "LOCAL DATETIME",
            Self::ZonedDateTime => "ZONED DATETIME",
            Self::Duration => "DURATION",
            Self::Point => "POINT",
            Self::Node => "NODE",
            Self::Relationship => "RELATIONSHIP",
            Self::Vector => "VECTOR",
            Self::Map => "MAP",
            Self::List(element) => return write!(out, "LIST<{element}>"),
            Self::Path => "PATH",
            Self::PropertyValue => "PROPERTY VALUE",
            Self::Any => "ANY",
        })
    }
}
