//! The properties of each set of labels and of each relationship type, with all their types.
//!
//! `db.schema.*` looks at every entity, since it says which properties all of them have. APOC's
//! procedures of the same names look at samples.

use std::collections::{BTreeMap, BTreeSet};

use smallvec::SmallVec;

use super::{Sampling, sample, scopes_in_use, spread_over};
use crate::graph::{Entity, EntityKind, Graph, KeyId, LabelId, TypeId};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::apoc::type_name;
use crate::query::procedures::{Columns, Procedure};
use crate::value::{EdgeId, List, NodeId, Text, Types, Value};

pub const NODE_TYPE: (&str, Types) = ("nodeType", Types::STRING);
pub const NODE_LABELS: (&str, Types) = ("nodeLabels", Types::LIST);
pub const REL_TYPE: (&str, Types) = ("relType", Types::STRING);
pub const NAME: (&str, Types) = ("propertyName", Types::STRING.or_null());
pub const TYPES: (&str, Types) = ("propertyTypes", Types::LIST.or_null());
pub const MANDATORY: (&str, Types) = ("mandatory", Types::BOOL);

pub const PROCEDURES: &[Procedure] = &[
    Procedure::listing(
        "db.schema.nodeTypeProperties",
        &[NODE_TYPE, NODE_LABELS, NAME, TYPES, MANDATORY],
        |_, context, _| Ok(Shapes::exact(Grouping::Labels, context)?[..5].to_vec()),
    ),
    Procedure::listing(
        "db.schema.relTypeProperties",
        &[REL_TYPE, NAME, TYPES, MANDATORY],
        |_, context, _| Ok(Shapes::exact(Grouping::Type, context)?[..4].to_vec()),
    ),
];

/// What the entities of one shape have in common, which is also what its rows start with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grouping {
    Labels,
    Type,
    TypeAndEnds,
}

#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    type_id: Option<TypeId>,
    /// A node's, or those of a relationship's source and target.
    labels: SmallVec<[SmallVec<[LabelId; 4]>; 2]>,
}

#[derive(Default)]
struct Shape {
    entities: i64,
    properties: BTreeMap<KeyId, Observed>,
}

#[derive(Default)]
struct Observed {
    count: i64,
    /// Each with whether it is that of a list's elements.
    types: BTreeSet<(&'static str, bool)>,
}

pub struct Shapes {
    grouping: Grouping,
    shapes: BTreeMap<Group, Shape>,
}

impl Grouping {
    pub fn entity(self) -> EntityKind {
        if self == Self::Labels { EntityKind::Node } else { EntityKind::Edge }
    }
}

impl Shapes {
    fn exact(grouping: Grouping, context: &CallContext) -> Result<Columns, QueryError> {
        Self::of(grouping, Sampling::ALL, |_| true, context)?.columns(context)
    }

    pub fn of(
        grouping: Grouping,
        sampling: Sampling,
        is_wanted: impl Fn(Entity) -> bool,
        context: &CallContext,
    ) -> Result<Self, QueryError> {
        let (graph, kind) = (context.graph, grouping.entity());
        let mut shapes = Self { grouping, shapes: BTreeMap::new() };
        let mut visit = |id: u32| {
            context.budget.spend(4)?;
            let entity = Entity::new(kind, id);
            if is_wanted(entity) { shapes.observe(entity, context) } else { Ok(()) }
        };
        if graph.entities(kind).len() <= sampling.entities {
            graph.entities(kind).iter().try_for_each(&mut visit)?;
        } else {
            let mut ids = spread_over(graph.entities(kind), sampling.entities);
            for scope in scopes_in_use(kind, graph) {
                ids.extend(sample(scope, sampling.entities, context)?);
            }
            ids.sort_unstable();
            ids.dedup();
            ids.into_iter().try_for_each(&mut visit)?;
        }
        Ok(shapes)
    }

    fn observe(&mut self, entity: Entity, context: &CallContext) -> Result<(), QueryError> {
        let graph = context.graph;
        let mut group = Group::default();
        if self.grouping == Grouping::Labels {
            group.labels.push(graph.labels_of(NodeId(entity.id())).collect());
        } else {
            let record = graph.edge(EdgeId(entity.id()));
            group.type_id = Some(record.type_id);
            if self.grouping == Grouping::TypeAndEnds {
                let ends = [record.source, record.target];
                group.labels.extend(ends.map(|end| graph.labels_of(end).collect()));
            }
        }
        let shape = self.shapes.entry(group).or_default();
        shape.entities += 1;
        for (key, value) in graph.properties(entity) {
            context.budget.spend(4)?;
            let observed = shape.properties.entry(key).or_default();
            observed.count += 1;
            observed.types.insert(stored_type(&value));
        }
        Ok(())
    }

    /// What the grouping has, and then the property's name, its types, whether all have it, how
    /// many do, and how many there are.
    pub fn columns(&self, context: &CallContext) -> Result<Columns, QueryError> {
        let graph = context.graph;
        // As many as the widest grouping needs.
        let mut columns = vec![Vec::new(); 8];
        for (group, shape) in &self.shapes {
            let mut rows = Vec::new();
            for (&key, observed) in &shape.properties {
                let names = observed.types.iter().map(|&(name, is_list)| match is_list {
                    true => format!("{name}Array"),
                    false => name.into(),
                });
                let name = graph.schema().key_name(key).clone().into();
                rows.push((name, List::of(names)?.into(), observed.count));
            }
            if rows.is_empty() {
                rows.push((Value::Null, Value::Null, 0));
            }
            let heading = group.heading(graph)?;
            for (name, types, count) in rows {
                context.budget.spend(columns.len())?;
                let is_mandatory = count == shape.entities;
                let rest = [name, types, is_mandatory.into(), count.into(), shape.entities.into()];
                let cells = heading.iter().cloned().chain(rest);
                columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
            }
        }
        Ok(columns)
    }
}

impl Group {
    fn heading(&self, graph: &Graph) -> Result<Vec<Value>, QueryError> {
        let schema = graph.schema();
        let mut names: Vec<Vec<&Text>> = (self.labels.iter())
            .map(|labels| labels.iter().map(|&label| schema.label_name(label)).collect())
            .collect();
        names.iter_mut().for_each(|names| names.sort());
        let title = match self.type_id {
            Some(type_id) => format!(":`{}`", schema.type_name(type_id)),
            None => names[0].iter().fold(String::new(), |title, name| format!("{title}:`{name}`")),
        };
        let mut heading = vec![title.into()];
        for names in names {
            heading.push(List::of(names.into_iter().cloned())?.into());
        }
        Ok(heading)
    }
}

/// Neo4j's name for how the value is stored, and whether it is a list of that.
fn stored_type(value: &Value) -> (&'static str, bool) {
    let element = match value {
        Value::Vector(_) => return ("Float", true),
        Value::TypedVector(vector) => return stored_type(&vector.to_list()),
        Value::Bytes(_) => return ("Byte", true),
        Value::List(items) if items.is_empty() => return ("String", true),
        Value::List(items) => &items[0],
        scalar => scalar,
    };
    let name = match type_name(element) {
        "STRING" => "String",
        "INTEGER" => "Long",
        "FLOAT" => "Double",
        "BOOLEAN" => "Boolean",
        "DATE" => "Date",
        "DATE_TIME" => "DateTime",
        "LOCAL_DATE_TIME" => "LocalDateTime",
        "TIME" => "Time",
        "LOCAL_TIME" => "LocalTime",
        "DURATION" => "Duration",
        "POINT" => "Point",
        "MAP" => "Map",
        _ => "Any",
    };
    (name, value.as_list().is_some())
}
