//! `apoc.node.*`: a node's relationships, counted from the lengths of its rows.

use super::RelationshipFilter;
use crate::graph::Direction;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::arguments::{INT, LIST, Outcome, STRING, count, list_of};
use crate::query::functions::{Call, Function, entity};
use crate::value::{Types, Value};

pub static FUNCTIONS: &[Function] = &[
    of_node("apoc.node.degree", INT, |args, context| degree(args, None, context)),
    of_node("apoc.node.degree.in", INT, |args, context| {
        degree(args, Some(Direction::Incoming), context)
    }),
    of_node("apoc.node.degree.out", INT, |args, context| {
        degree(args, Some(Direction::Outgoing), context)
    }),
    of_node("apoc.node.relationship.types", LIST, types),
];

const fn of_node(name: &'static str, result: Types, call: Call) -> Function {
    const PARAMETERS: &[Types] = &[Types::NODE.or_null(), STRING];
    Function::new(name, PARAMETERS, result, call).optional(1).seeing_null().reading_graph()
}

fn filter(args: &[Value], context: &CallContext) -> Result<RelationshipFilter, QueryError> {
    let text = args.get(1).and_then(Value::as_str).unwrap_or("");
    context.budget.spend(text.len())?;
    Ok(RelationshipFilter::new(text, context.graph))
}

fn degree(args: &[Value], direction: Option<Direction>, context: &CallContext) -> Outcome {
    if args[0].is_null() {
        return Ok(Value::Null);
    }
    let mut filter = filter(args, context)?;
    if let Some(direction) = direction {
        filter = filter.only(direction);
    }
    count(filter.rows(entity::node(&args[0])?, context.graph).map(|row| row.count()).sum())
}

fn types(args: &[Value], context: &CallContext) -> Outcome {
    if args[0].is_null() {
        return Ok(Value::Null);
    }
    let filter = filter(args, context)?;
    let rows = filter.rows(entity::node(&args[0])?, context.graph);
    let mut types: Vec<_> = rows.map(|row| row.type_id).collect();
    types.sort_unstable();
    types.dedup();
    list_of(types.into_iter().map(|id| context.graph.schema().type_name(id).clone()))
}
