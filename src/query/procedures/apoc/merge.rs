//! `apoc.merge.*`. Each call runs the `MERGE` that it stands for, and so has that clause's plan.

use super::arguments::{self, at, list, map, quoted, text_or_empty};
use crate::query::QueryError;
use crate::query::context::Writing;
use crate::query::procedures::{Columns, Outputs, Procedure, ProcedureError};
use crate::value::{Map, Text, Types, Value};

const NODE: Outputs = &[("node", Types::NODE)];
const RELATIONSHIP: Outputs = &[("rel", Types::EDGE)];

// Every write here sees all its rows first, so the eager forms are no different.
pub const PROCEDURES: &[Procedure] = &[
    Procedure::updating("apoc.merge.node", 2..=4, NODE, node),
    Procedure::updating("apoc.merge.node.eager", 2..=4, NODE, node),
    Procedure::updating("apoc.merge.relationship", 5..=6, RELATIONSHIP, relationship),
    Procedure::updating("apoc.merge.relationship.eager", 5..=6, RELATIONSHIP, relationship),
];

fn node(arguments: &[Value], writing: &mut Writing) -> Result<Columns, QueryError> {
    const NAME: &str = "apoc.merge.node";
    let identity = map(&arguments[1])?;
    if identity.is_empty() {
        return Err(ProcedureError::arguments(
            NAME,
            "at least one property must identify the node",
        ));
    }
    let mut labels = String::new();
    for label in list(&arguments[0])? {
        labels += &name_in_pattern(NAME, "a label", label)?;
    }
    let pattern = format!("MERGE (merged{labels} {})", properties_in_pattern(&identity));
    let changes = [at(arguments, 2), at(arguments, 3)];
    merge(pattern, Vec::new(), &identity, changes, writing)
}

fn relationship(arguments: &[Value], writing: &mut Writing) -> Result<Columns, QueryError> {
    let mut ends = Vec::new();
    for (name, end) in [("source", &arguments[0]), ("target", &arguments[4])] {
        ends.push((name.into(), arguments::node(end)?.into()));
    }
    let type_name = name_in_pattern("apoc.merge.relationship", "the type", &arguments[1])?;
    let identity = map(&arguments[2])?;
    let pattern = format!(
        "WITH $source AS source, $target AS target MERGE (source)-[merged{type_name} {}]->(target)",
        properties_in_pattern(&identity)
    );
    merge(pattern, ends, &identity, [&arguments[3], at(arguments, 5)], writing)
}

fn merge(
    mut query: String,
    mut parameters: Vec<(Text, Value)>,
    identity: &Map,
    changes: [&Value; 2],
    writing: &mut Writing,
) -> Result<Columns, QueryError> {
    for (position, value) in identity.values().enumerate() {
        parameters.push((ecow::eco_format!("key{position}"), value.clone()));
    }
    for (event, change) in ["CREATE", "MATCH"].into_iter().zip(changes) {
        if !map(change)?.is_empty() {
            query += &format!(" ON {event} SET merged += $on{event}");
            parameters.push((ecow::eco_format!("on{event}"), change.clone()));
        }
    }
    let rows = writing.run(&(query + " RETURN merged"), &Map::new(parameters)?)?;
    Ok(vec![rows.iter().flat_map(Map::values).cloned().collect()])
}

fn name_in_pattern(
    procedure: &'static str,
    what: &str,
    name: &Value,
) -> Result<String, QueryError> {
    match text_or_empty(name)? {
        "" => Err(ProcedureError::arguments(procedure, format!("{what} cannot be null or empty"))),
        name => Ok(format!(":{}", quoted(name))),
    }
}

fn properties_in_pattern(identity: &Map) -> String {
    let keys = identity.keys().enumerate();
    let entries: Vec<_> = keys.map(|(at, key)| format!("{}: $key{at}", quoted(key))).collect();
    format!("{{{}}}", entries.join(", "))
}
