//! Neo4j's types: `valueType(x)`, and the test that the binder makes of `x IS :: type`.

use grammar::ast::{TypeName, ValueType};

use super::Function;
use super::arguments::{ANY, list};
use crate::budget::Budget;
use crate::query::QueryError;
use crate::value::{List, Types, Value, ValueError};

pub static FUNCTIONS: &[Function] = &[
    Function::new("valueType", &[ANY], Types::STRING, |args, context| {
        Ok(narrowest(&args[..1], context.budget)?.to_string().into())
    })
    .seeing_null(),
    // The second argument is what `type_as_value` gives.
    Function::new("type.test", &[ANY, Types::LIST], Types::BOOL, |args, context| {
        Ok(conforms(&args[0], list(&args[1])?, context.budget)?.into())
    })
    .seeing_null()
    .constant_time()
    .hidden(),
];

/// The types without parts. Those that Neo4j can store come first.
const SIMPLE: [(TypeName, Types); 17] = [
    (TypeName::Boolean, Types::BOOL),
    (TypeName::String, Types::STRING),
    (TypeName::Integer, Types::INT),
    (TypeName::Float, Types::FLOAT),
    (TypeName::Date, Types::DATE),
    (TypeName::LocalTime, Types::LOCAL_TIME),
    (TypeName::ZonedTime, Types::TIME),
    (TypeName::LocalDateTime, Types::LOCAL_DATE_TIME),
    (TypeName::ZonedDateTime, Types::DATE_TIME),
    (TypeName::Duration, Types::DURATION),
    (TypeName::Point, Types::POINT),
    (TypeName::Vector, Types::VECTOR),
    (TypeName::Node, Types::NODE),
    (TypeName::Relationship, Types::EDGE),
    (TypeName::Map, Types::MAP),
    (TypeName::Path, Types::PATH),
    (TypeName::Any, Types::ANY),
];
const STORABLE: usize = 12;

/// A type in a form that a plan can hold: whether it has null, and then each alternative, as a
/// position in `SIMPLE` or as the type of a list's elements.
pub fn type_as_value(wanted: &ValueType) -> Result<Value, ValueError> {
    let simple = |position: usize| Value::Int(position as i64);
    let mut parts = vec![wanted.nullable.into()];
    for name in &wanted.alternatives {
        match name {
            TypeName::List(element) => parts.push(type_as_value(element)?),
            TypeName::PropertyValue => {
                for position in 0..STORABLE {
                    parts.push(simple(position));
                    parts.push(List::new(vec![false.into(), simple(position)])?.into());
                }
            }
            _ => parts.extend(SIMPLE.iter().position(|(known, _)| known == name).map(simple)),
        }
    }
    Ok(List::new(parts)?.into())
}

fn conforms(value: &Value, wanted: &[Value], budget: &Budget) -> Result<bool, QueryError> {
    budget.spend(wanted.len())?;
    let [Value::Bool(nullable), alternatives @ ..] = wanted else { return Ok(false) };
    if value.is_null() {
        return Ok(*nullable);
    }
    for alternative in alternatives {
        let fits = match (alternative, value) {
            (Value::Int(position), _) => SIMPLE
                .get(*position as usize)
                .is_some_and(|(_, types)| types.contains(value.types())),
            (Value::List(element), Value::List(items)) => all_conform(items, element, budget)?,
            _ => false,
        };
        if fits {
            return Ok(true);
        }
    }
    Ok(false)
}

fn all_conform(values: &[Value], wanted: &[Value], budget: &Budget) -> Result<bool, QueryError> {
    for value in values {
        if !conforms(value, wanted, budget)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The narrowest type that has all the values.
fn narrowest(values: &[Value], budget: &Budget) -> Result<ValueType, QueryError> {
    let mut alternatives: Vec<TypeName> = Vec::new();
    for value in values.iter().filter(|value| !value.is_null()) {
        budget.spend((1 + alternatives.len()) * value.size())?;
        let name = match value {
            Value::List(items) => TypeName::List(narrowest(items, budget)?),
            _ => {
                let simple = SIMPLE.iter().find(|(_, types)| types.contains(value.types()));
                simple.map_or(TypeName::Any, |(name, _)| name.clone())
            }
        };
        if !alternatives.iter().any(|known| covers(known, &name)) {
            alternatives.retain(|known| !covers(&name, known));
            alternatives.push(name);
        }
    }
    Ok(ValueType::new(alternatives, values.iter().any(Value::is_null)))
}

/// Whether every value of `narrow` is one of `wide`.
fn covers(wide: &TypeName, narrow: &TypeName) -> bool {
    let (TypeName::List(wide), TypeName::List(narrow)) = (wide, narrow) else {
        return wide == narrow;
    };
    let is_covered = |name| wide.alternatives.iter().any(|known| covers(known, name));
    (wide.nullable || !narrow.nullable) && narrow.alternatives.iter().all(is_covered)
}
