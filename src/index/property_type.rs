//! The types that a type constraint can allow.

use std::fmt;

use crate::value::{Types, Value};

/// In Neo4j's order. The position is a bit of the saved form, so the order is fixed.
pub const SCALARS: [(Types, &str); 11] = [
    (Types::BOOL, "BOOLEAN"),
    (Types::STRING, "STRING"),
    (Types::INT, "INTEGER"),
    (Types::FLOAT, "FLOAT"),
    (Types::DATE, "DATE"),
    (Types::LOCAL_TIME, "LOCAL TIME"),
    (Types::TIME, "ZONED TIME"),
    (Types::LOCAL_DATE_TIME, "LOCAL DATETIME"),
    (Types::DATE_TIME, "ZONED DATETIME"),
    (Types::DURATION, "DURATION"),
    (Types::POINT, "POINT"),
];

/// A union of scalar types and of lists of one scalar type. It is not empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PropertyType {
    scalars: Types,
    elements: Types,
}

impl PropertyType {
    /// `None` if there is no type, or one that a constraint cannot name.
    pub fn new(scalars: Types, elements: Types) -> Option<Self> {
        let (named, known) = (scalars | elements, types_of(u32::MAX));
        (named != Types::NONE && known.contains(named)).then_some(Self { scalars, elements })
    }

    pub fn scalar_named(name: &str) -> Option<Types> {
        SCALARS.iter().find(|(_, known)| *known == name).map(|(types, _)| *types)
    }

    /// A bit for each scalar type, and 16 places higher for lists of it.
    pub fn to_bits(self) -> u32 {
        bits_of(self.scalars) | bits_of(self.elements) << 16
    }

    pub fn from_bits(bits: u32) -> Option<Self> {
        Self::new(types_of(bits), types_of(bits >> 16)).filter(|it| it.to_bits() == bits)
    }

    /// Null stands for a missing property, which passes.
    pub fn admits(self, value: &Value) -> bool {
        match value {
            Value::Null => true,
            Value::List(list) => match list.first() {
                None => self.elements != Types::NONE,
                Some(first) => {
                    self.elements.contains(first.types())
                        && list.iter().all(|element| element.types() == first.types())
                }
            },
            scalar => self.scalars.contains(scalar.types()),
        }
    }
}

impl fmt::Display for PropertyType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names =
            |types: Types| SCALARS.iter().filter(move |it| types.contains(it.0)).map(|it| it.1);
        let lists = names(self.elements).map(|name| format!("LIST<{name} NOT NULL>"));
        let members: Vec<_> = names(self.scalars).map(String::from).chain(lists).collect();
        f.write_str(&members.join(" | "))
    }
}

fn bits_of(types: Types) -> u32 {
    (0..SCALARS.len()).filter(|&bit| types.contains(SCALARS[bit].0)).map(|bit| 1 << bit).sum()
}

fn types_of(bits: u32) -> Types {
    let set = (0..SCALARS.len()).filter(|bit| bits >> bit & 1 == 1);
    set.fold(Types::NONE, |types, bit| types | SCALARS[bit].0)
}
