//! The evaluator's graph: two lists of entities, by id.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::value::{Value, join};

/// Labels, types and keys are single letters.
pub type Name = char;

#[derive(Clone, Debug, Default)]
pub struct Entity {
    /// A node's labels, or a relationship's type.
    pub names: BTreeSet<Name>,
    pub properties: BTreeMap<Name, Value>,
    /// A relationship's source and target.
    pub ends: [usize; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Index {
    pub on_edges: bool,
    pub name: Name,
    pub key: Name,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// `None` where an id is free.
    pub nodes: Vec<Option<Entity>>,
    pub edges: Vec<Option<Entity>>,
    /// Every relationship type of the schema, used or not.
    pub types: Vec<Name>,
    pub indexes: Vec<Index>,
    /// The relationships that have ever touched each node, each once.
    incident: Vec<Vec<usize>>,
}

impl Graph {
    pub fn push_node(&mut self, node: Option<Entity>) -> usize {
        self.nodes.push(node);
        self.incident.push(Vec::new());
        self.nodes.len() - 1
    }

    pub fn push_edge(&mut self, edge: Option<Entity>) -> usize {
        let id = self.edges.len();
        for end in edge.iter().flat_map(|edge| BTreeSet::from(edge.ends)) {
            self.incident[end].push(id);
        }
        self.edges.push(edge);
        id
    }

    /// `None` unless the value is a node or a relationship that exists.
    pub fn get(&self, entity: &Value) -> Option<&Entity> {
        match entity {
            Value::Node(id) => self.nodes.get(*id)?.as_ref(),
            Value::Edge(id) => self.edges.get(*id)?.as_ref(),
            _ => None,
        }
    }

    pub fn get_mut(&mut self, entity: &Value) -> Option<&mut Entity> {
        match entity {
            Value::Node(id) => self.nodes[*id].as_mut(),
            Value::Edge(id) => self.edges[*id].as_mut(),
            _ => None,
        }
    }

    pub fn edges_at(&self, node: usize) -> impl Iterator<Item = (usize, &Entity)> {
        self.incident[node].iter().filter_map(|&id| Some((id, self.edges[id].as_ref()?)))
    }

    /// Deletes the entities in a value, and the relationships of its nodes.
    pub fn delete(&mut self, value: &Value) {
        match value {
            Value::Node(id) => {
                self.nodes[*id] = None;
                self.incident[*id].iter().for_each(|&edge| self.edges[edge] = None);
            }
            Value::Edge(id) => self.edges[*id] = None,
            other => other.items().iter().for_each(|item| self.delete(item)),
        }
    }

    pub fn edge_count(&self) -> usize {
        present(&self.edges).count()
    }

    pub fn size(&self) -> usize {
        self.nodes.iter().chain(&self.edges).flatten().count()
    }
}

impl Entity {
    pub fn set(&mut self, key: Name, value: Value) {
        match value {
            Value::Null => self.properties.remove(&key),
            value => self.properties.insert(key, value),
        };
    }

    /// Its names and properties as in a pattern, with each value shown by `show`.
    pub fn describe(&self, show: impl Fn(&Value) -> String) -> String {
        let names = join(self.names.iter().map(|name| format!(":{name}")), "");
        let properties =
            self.properties.iter().map(|(key, value)| format!("{key}: {}", show(value)));
        match join(properties, ", ") {
            properties if properties.is_empty() => names,
            properties => format!("{names} {{{properties}}}"),
        }
    }
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { on_edges, name, key } = self;
        let pattern = if *on_edges { format!("()-[x:{name}]-()") } else { format!("(x:{name})") };
        write!(f, "CREATE INDEX FOR {pattern} ON (x.{key})")
    }
}

/// The statements that make it. Each variable shows its entity's id.
impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.indexes.iter().try_for_each(|index| writeln!(f, "{index}"))?;
        let nodes = present(&self.nodes)
            .map(|(id, node)| format!("(n{id}{})", node.describe(Value::to_string)));
        let edges = present(&self.edges).map(|(id, edge)| {
            let [source, target] = edge.ends;
            format!("(n{source})-[e{id}{}]->(n{target})", edge.describe(Value::to_string))
        });
        write!(f, "CREATE {}", join(nodes.chain(edges), ", "))
    }
}

/// The entities that exist, with their ids.
pub fn present(entities: &[Option<Entity>]) -> impl Iterator<Item = (usize, &Entity)> {
    entities.iter().enumerate().filter_map(|(id, entity)| Some((id, entity.as_ref()?)))
}
