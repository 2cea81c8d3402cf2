//! What the binder makes of `$(names)`, where an expression gives labels or a type.

use super::access::readable;
use super::arguments::{ANY, BOOL, Outcome, list_of};
use super::{Function, FunctionError, Intrinsic};
use crate::graph::Entity;
use crate::query::context::CallContext;
use crate::value::{Types, Value};

const SUBJECT: Types = Types::ENTITY.or_null();

pub static FUNCTIONS: &[Function] = &[
    Function::new("labels.hasAll", &[SUBJECT, ANY], BOOL, |args, context| {
        has(args, context, |found, wanted| found == wanted)
    })
    .known_as(Intrinsic::HasAllLabels)
    .reading_graph()
    .seeing_null()
    .hidden(),
    Function::new("labels.hasAny", &[SUBJECT, ANY], BOOL, |args, context| {
        has(args, context, |found, _| found > 0)
    })
    .known_as(Intrinsic::HasAnyLabel)
    .reading_graph()
    .seeing_null()
    .hidden(),
    Function::new("labels.names", &[ANY], Types::LIST, |args, _| {
        list_of(label_names(&args[0])?.iter().cloned())
    })
    .seeing_null()
    .hidden(),
    Function::new("labels.oneType", &[ANY], Types::STRING, |args, _| {
        match label_names(&args[0])? {
            [only] => Ok(only.clone()),
            others => Err(FunctionError::TypeCount(others.len()).into()),
        }
    })
    .seeing_null()
    .hidden(),
];

/// The names that the value of `$(..)` stands for. All are strings, and none is empty.
pub fn label_names(value: &Value) -> Result<&[Value], FunctionError> {
    let names = value.as_list().map_or(std::slice::from_ref(value), |list| list);
    for name in names {
        match name.as_str() {
            None => return Err(FunctionError::LabelName(name.type_name())),
            Some("") => return Err(FunctionError::LabelName("an empty string")),
            Some(_) => {}
        }
    }
    Ok(names)
}

/// `suffices` is given how many of the names the entity has, and how many there are.
fn has(args: &[Value], context: &CallContext, suffices: fn(usize, usize) -> bool) -> Outcome {
    let (graph, names) = (context.graph, label_names(&args[1])?);
    if args[0].is_null() {
        return Ok(Value::Null);
    }
    let entity = readable(&args[0], SUBJECT, context)?;
    let has_name = |name: &&str| match entity {
        Entity::Node(node) => {
            graph.schema().label_id(name).is_some_and(|label| graph.label(label).contains(node.0))
        }
        Entity::Edge(edge) => graph.schema().type_name(graph.edge(edge).type_id) == *name,
    };
    let found = names.iter().filter_map(Value::as_str).filter(has_name).count();
    Ok(suffices(found, names.len()).into())
}
