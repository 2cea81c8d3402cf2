//! `apoc.schema.*`: indexes, constraints, and the distinct values of a property.

use hashbrown::HashSet;

use super::arguments::{at, flag, list, map, one_or_many, setting, text};
use crate::graph::{Entity, EntityKind, Graph};
use crate::index::{Declaration, Declared};
use crate::query::QueryError;
use crate::query::context::{CallContext, Writing};
use crate::query::ddl::{self, Request, Subject, describe};
use crate::query::procedures::survey::key_names;
use crate::query::procedures::{Columns, Outputs, Procedure, transpose};
use crate::value::{List, NodeId, Types, Value};

const NODES: Outputs = &[
    ("name", Types::STRING),
    ("label", Types::STRING.or(Types::LIST)),
    ("properties", Types::LIST),
    ("status", Types::STRING),
    ("type", Types::STRING),
    ("failure", Types::STRING),
    ("populationProgress", Types::FLOAT),
    ("size", Types::INT),
    ("valuesSelectivity", Types::FLOAT),
    ("userDescription", Types::STRING),
];
const ASSERTED: Outputs = &[
    ("label", Types::STRING.or(Types::LIST)),
    ("key", Types::STRING.or_null()),
    ("keys", Types::LIST),
    ("unique", Types::BOOL),
    ("action", Types::STRING),
];

pub const PROCEDURES: &[Procedure] = &[
    Procedure::reading("apoc.schema.nodes", 0..=1, NODES, nodes),
    Procedure::reading(
        "apoc.schema.properties.distinct",
        2..=2,
        &[("value", Types::LIST)],
        distinct,
    ),
    Procedure::updating("apoc.schema.assert", 2..=3, ASSERTED, assert),
];

fn label_names<'a>(object: &Declaration, graph: &'a Graph) -> Vec<&'a str> {
    object.scopes().map(|scope| graph.schema().scope_name(scope).as_str()).collect()
}

/// A string, unless there are several.
fn label_cell(labels: &[&str]) -> Result<Value, QueryError> {
    Ok(match labels {
        [] => "<any-labels>".into(),
        [only] => (*only).into(),
        several => List::of(several.iter().copied())?.into(),
    })
}

fn nodes(arguments: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let (graph, config) = (context.graph, map(at(arguments, 0))?);
    let included = list(setting(&config, "labels"))?;
    let excluded = list(setting(&config, "excludeLabels"))?;
    let mut objects = ddl::objects(graph);
    // Callers take the first row for the first label.
    objects.sort_by_cached_key(|object| label_names(object, graph));
    let mut rows = Vec::new();
    for object in objects.iter().filter(|object| object.entity == EntityKind::Node) {
        context.budget.spend(16 + included.len() + excluded.len())?;
        let labels = label_names(object, graph);
        let is_in =
            |names: &[Value]| names.iter().filter_map(Value::as_str).any(|it| labels.contains(&it));
        if is_in(excluded) || !(included.is_empty() || is_in(included)) {
            continue;
        }
        // The index under one of FalkorDB's constraints is an object of its own.
        if object.kind.owns_index() && graph.indexes().declaration(&object.name).is_some() {
            let index = Declaration { kind: Declared::Range, ..object.as_ref().clone() };
            rows.push(node_row(&index, graph));
        }
        rows.push(node_row(object, graph));
    }
    transpose(rows)
}

fn node_row(object: &Declaration, graph: &Graph) -> Result<[Value; 10], QueryError> {
    let (labels, keys) = (label_names(object, graph), key_names(&object.keys, graph));
    let is_index = !object.kind.is_constraint();
    let mut contents = None;
    if let (true, Some(scope), Some(&key)) = (is_index, object.scopes().next(), object.keys.first())
    {
        contents = graph.indexes().range(scope, key);
    }
    let size = contents.map_or(0, |index| index.len());
    let selectivity = match contents {
        Some(index) if size > 0 => index.distinct_estimate() as f64 / size as f64,
        _ => f64::from(is_index),
    };
    Ok([
        format!(":{}({})", labels.join("|"), keys.join(",")).into(),
        label_cell(&labels)?,
        List::of(keys)?.into(),
        if is_index { "ONLINE" } else { "" }.into(),
        describe::type_name(&object.kind, object.entity).into(),
        "NO FAILURE".into(),
        if is_index { 100.0 } else { 0.0 }.into(),
        Value::Int(size as i64),
        selectivity.into(),
        describe::description(object, graph).into(),
    ])
}

fn distinct(arguments: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let (graph, schema) = (context.graph, context.graph.schema());
    let (label, key) = (schema.label_id(text(&arguments[0])?), schema.key_id(text(&arguments[1])?));
    let (mut values, mut seen) = (List::default(), HashSet::new());
    if let (Some(label), Some(key)) = (label, key) {
        for node in graph.label(label).iter() {
            let value = graph.property(Entity::Node(NodeId(node)), key);
            context.budget.spend(value.size())?;
            if !value.is_null() && seen.insert(value.clone()) {
                values.push(value)?;
            }
        }
    }
    Ok(vec![vec![values.into()]])
}

/// A range index or a unique constraint that `apoc.schema.assert` is asked for.
struct Wanted<'a> {
    kind: Declared,
    label: &'a str,
    keys: Vec<&'a str>,
    exists: bool,
}

fn assert(arguments: &[Value], writing: &mut Writing) -> Result<Columns, QueryError> {
    let drops_others = flag(at(arguments, 2), true)?;
    let listed = [(Declared::Range, map(&arguments[0])?), (Declared::Unique, map(&arguments[1])?)];
    let mut wanted = Vec::new();
    for (kind, by_label) in &listed {
        for (label, items) in by_label {
            for item in list(items)? {
                let keys = one_or_many(item).iter().map(text).collect::<Result<_, _>>()?;
                wanted.push(Wanted { kind: kind.clone(), label, keys, exists: false });
            }
        }
    }
    let before = writing.transaction.graph().clone();
    let mut rows = Vec::new();
    for object in ddl::objects(&before).iter().filter(|object| object.kind != Declared::Lookup) {
        writing.budget.spend(16 + wanted.len())?;
        let (labels, keys) = (label_names(object, &before), key_names(&object.keys, &before));
        let mut is_wanted = false;
        for one in &mut wanted {
            let is_same = one.kind == object.kind && labels == [one.label] && one.keys == keys;
            if is_same && object.entity == EntityKind::Node {
                one.exists = true;
                is_wanted = true;
            }
        }
        if drops_others && !is_wanted {
            let subject =
                if object.kind.is_constraint() { Subject::Constraint } else { Subject::Index };
            ddl::drop_object(subject, &object.name, writing.transaction)?;
            rows.push(asserted_row(&labels, &keys, &object.kind, "DROPPED"));
        }
    }
    for Wanted { kind, label, keys, exists } in wanted {
        rows.push(asserted_row(&[label], &keys, &kind, if exists { "KEPT" } else { "CREATED" }));
        if !exists {
            let (entity, labels) = (EntityKind::Node, vec![label]);
            let request =
                Request { name: None, kind, entity, labels, properties: keys, if_not_exists: true };
            ddl::declare(request, writing.transaction, writing.budget)?;
        }
    }
    transpose(rows)
}

fn asserted_row(
    labels: &[&str],
    keys: &[&str],
    kind: &Declared,
    action: &str,
) -> Result<[Value; 5], QueryError> {
    let key = if let [only] = keys { Some(*only) } else { None };
    let keys = List::of(keys.iter().copied())?;
    Ok([label_cell(labels)?, key.into(), keys.into(), kind.owns_index().into(), action.into()])
}
