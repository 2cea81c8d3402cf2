//! `apoc.create.*`: writes whose labels, types and keys are values.

use super::arguments::{entities, list, node, text};
use crate::graph::{Entity, EntityKind, LabelId};
use crate::query::QueryError;
use crate::query::context::Writing;
use crate::query::functions::properties;
use crate::query::procedures::{Columns, Outputs, Procedure, ProcedureError};
use crate::value::{EdgeId, NodeId, Types, Value};

const NODE: Outputs = &[("node", Types::NODE)];
const RELATIONSHIP: Outputs = &[("rel", Types::EDGE)];

type Written = Result<(), QueryError>;

pub const PROCEDURES: &[Procedure] = &[
    Procedure::updating("apoc.create.node", 2..=2, NODE, |arguments, writing| {
        Ok(vec![vec![create_node(&arguments[0], &arguments[1], writing)?]])
    }),
    Procedure::updating("apoc.create.nodes", 2..=2, NODE, |arguments, writing| {
        let nodes = list(&arguments[1])?.iter().map(|map| create_node(&arguments[0], map, writing));
        Ok(vec![nodes.collect::<Result<_, _>>()?])
    }),
    Procedure::updating("apoc.create.relationship", 4..=4, RELATIONSHIP, create_relationship),
    Procedure::updating("apoc.create.addLabels", 2..=2, NODE, |arguments, writing| {
        each(EntityKind::Node, arguments, writing, |node, writing| {
            let labels = intern_labels(&arguments[1], writing)?;
            add_labels(node.id(), &labels, writing)
        })
    }),
    Procedure::updating("apoc.create.removeLabels", 2..=2, NODE, |arguments, writing| {
        each(EntityKind::Node, arguments, writing, |node, writing| {
            for name in list(&arguments[1])? {
                if let Some(label) = writing.transaction.graph().schema().label_id(text(name)?) {
                    writing.transaction.remove_label(label, &[node.id()], writing.budget)?;
                }
            }
            Ok(())
        })
    }),
    Procedure::updating("apoc.create.setLabels", 2..=2, NODE, |arguments, writing| {
        each(EntityKind::Node, arguments, writing, |node, writing| {
            let labels = intern_labels(&arguments[1], writing)?;
            let old: Vec<_> = writing.transaction.graph().labels_of(NodeId(node.id())).collect();
            for label in old.into_iter().filter(|label| !labels.contains(label)) {
                writing.transaction.remove_label(label, &[node.id()], writing.budget)?;
            }
            add_labels(node.id(), &labels, writing)
        })
    }),
    Procedure::updating("apoc.create.setProperty", 3..=3, NODE, |arguments, writing| {
        set_one(EntityKind::Node, arguments, writing)
    }),
    Procedure::updating("apoc.create.setRelProperty", 3..=3, RELATIONSHIP, |arguments, writing| {
        set_one(EntityKind::Edge, arguments, writing)
    }),
    Procedure::updating("apoc.create.setProperties", 3..=3, NODE, |arguments, writing| {
        set_several(EntityKind::Node, arguments, writing)
    }),
    Procedure::updating(
        "apoc.create.setRelProperties",
        3..=3,
        RELATIONSHIP,
        |arguments, writing| set_several(EntityKind::Edge, arguments, writing),
    ),
    Procedure::updating("apoc.create.removeProperties", 2..=2, NODE, |arguments, writing| {
        remove_several(EntityKind::Node, arguments, writing)
    }),
    Procedure::updating(
        "apoc.create.removeRelProperties",
        2..=2,
        RELATIONSHIP,
        |arguments, writing| remove_several(EntityKind::Edge, arguments, writing),
    ),
];

fn create_node(labels: &Value, map: &Value, writing: &mut Writing) -> Result<Value, QueryError> {
    let labels = intern_labels(labels, writing)?;
    let node = NodeId(writing.transaction.create_nodes(1, &labels, writing.budget)?[0]);
    set_all(Entity::Node(node), map, writing)?;
    Ok(node.into())
}

fn create_relationship(arguments: &[Value], writing: &mut Writing) -> Result<Columns, QueryError> {
    let ends = [(node(&arguments[0])?, node(&arguments[3])?)];
    let type_id = writing.transaction.intern_type(name(&arguments[1])?);
    let edge = EdgeId(writing.transaction.create_edges(type_id, &ends, writing.budget)?[0]);
    set_all(Entity::Edge(edge), &arguments[2], writing)?;
    Ok(vec![vec![edge.into()]])
}

/// Changes each entity that the first argument names, and gives a row for it.
fn each(
    kind: EntityKind,
    arguments: &[Value],
    writing: &mut Writing,
    change: impl Fn(Entity, &mut Writing) -> Written,
) -> Result<Columns, QueryError> {
    let mut column = Vec::new();
    for id in entities(kind, &arguments[0], writing.transaction.graph())? {
        writing.budget.spend(1 + arguments[1].size())?;
        change(Entity::new(kind, id), writing)?;
        column.push(match kind {
            EntityKind::Node => NodeId(id).into(),
            EntityKind::Edge => EdgeId(id).into(),
        });
    }
    Ok(vec![column])
}

fn set_one(
    kind: EntityKind,
    arguments: &[Value],
    writing: &mut Writing,
) -> Result<Columns, QueryError> {
    each(kind, arguments, writing, |entity, writing| {
        set(entity, name(&arguments[1])?, arguments[2].clone(), writing)
    })
}

fn set_several(
    kind: EntityKind,
    arguments: &[Value],
    writing: &mut Writing,
) -> Result<Columns, QueryError> {
    let (keys, values) = (list(&arguments[1])?, list(&arguments[2])?);
    each(kind, arguments, writing, |entity, writing| {
        let mut entries = keys.iter().zip(values);
        entries.try_for_each(|(key, value)| set(entity, name(key)?, value.clone(), writing))
    })
}

fn remove_several(
    kind: EntityKind,
    arguments: &[Value],
    writing: &mut Writing,
) -> Result<Columns, QueryError> {
    let keys = list(&arguments[1])?;
    each(kind, arguments, writing, |entity, writing| {
        keys.iter().try_for_each(|key| set(entity, text(key)?, Value::Null, writing))
    })
}

fn set_all(entity: Entity, source: &Value, writing: &mut Writing) -> Written {
    let map = properties(source, &writing.context())?.unwrap_or_default();
    map.iter().try_for_each(|(key, value)| set(entity, key, value.clone(), writing))
}

pub fn set(entity: Entity, key: &str, value: Value, writing: &mut Writing) -> Written {
    writing.budget.spend(16)?;
    let transaction = &mut *writing.transaction;
    // Removing what nothing ever had must not add a name to the schema.
    if value.is_null() && transaction.graph().schema().key_id(key).is_none() {
        return Ok(());
    }
    let key = transaction.intern_key(key);
    Ok(transaction.set_property(entity.kind(), entity.id(), key, value, writing.budget)?)
}

pub fn add_labels(node: u32, labels: &[LabelId], writing: &mut Writing) -> Written {
    for &label in labels {
        writing.transaction.add_label(label, &[node], writing.budget)?;
    }
    Ok(())
}

fn intern_labels(names: &Value, writing: &mut Writing) -> Result<Vec<LabelId>, QueryError> {
    writing.budget.spend(names.size())?;
    let mut labels = Vec::new();
    for label in list(names)? {
        labels.push(writing.transaction.intern_label(name(label)?));
    }
    labels.sort_unstable();
    labels.dedup();
    Ok(labels)
}

fn name(value: &Value) -> Result<&str, QueryError> {
    match text(value)? {
        "" => Err(ProcedureError::arguments("apoc.create", "a label, type or key cannot be empty")),
        name => Ok(name),
    }
}
