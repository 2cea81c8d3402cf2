//! Whether the engine's rows and graph are ones that the evaluator allows, up to new ids.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::evaluate::{Answer, Tie};
use crate::graph::{Entity, Graph, present};
use crate::value::{Value, join};

/// How many hops away a new node's surroundings still tell it from the others.
const REFINEMENTS: usize = 3;
const SHOWN_LINES: usize = 20;

pub struct Comparison<'a> {
    pub before: &'a Graph,
    pub expected: &'a Answer<'a>,
}

impl Comparison<'_> {
    /// Both answers, if they disagree.
    pub fn rows(&self, actual: &[Vec<Value>]) -> Option<String> {
        let line = |row: &Vec<Value>| join(row.iter().map(|value| self.show(value)), " | ");
        let actual: Vec<String> = actual.iter().map(line).collect();
        let mut rest = actual.iter();
        let is_next = |tie: &Tie<Vec<Value>>| {
            let mut allowed = HashMap::<String, usize>::new();
            tie.rows.iter().for_each(|row| *allowed.entry(line(row)).or_default() += 1);
            (0..tie.kept).all(|_| {
                let left = rest.next().and_then(|row| allowed.get_mut(row));
                left.filter(|left| **left > 0).map(|left| *left -= 1).is_some()
            })
        };
        if self.expected.ties.iter().all(is_next) && rest.next().is_none() {
            return None;
        }
        let ties = self.expected.ties.iter().filter(|tie| tie.kept > 0).map(|tie| {
            format!("any {} of {}", tie.kept, shown(&Vec::from_iter(tie.rows.iter().map(line))))
        });
        let ties = join(ties.take(SHOWN_LINES), "\n  then ");
        Some(format!("expected {ties}\nengine   {}", shown(&actual)))
    }

    /// Both sets of changes, if they disagree.
    pub fn graph(&self, actual: &Graph) -> Option<String> {
        let [expected, actual] = [&*self.expected.graph, actual].map(|after| self.changes(after));
        (expected != actual)
            .then(|| format!("expected {}\nengine   {}", shown(&expected), shown(&actual)))
    }

    fn show(&self, value: &Value) -> String {
        let blur = |leaf: &Value| match *leaf {
            Value::Float(float) if self.expected.blurs_numbers && float.fract() == 0.0 => {
                Value::Int(float as i64)
            }
            Value::Node(_) if self.before.get(leaf).is_none() => Value::Text("new node".into()),
            Value::Edge(_) if self.before.get(leaf).is_none() => Value::Text("new edge".into()),
            _ => leaf.clone(),
        };
        value.map_leaves(&blur).to_string()
    }

    fn describe(&self, entity: &Entity) -> String {
        entity.describe(|value| self.show(value))
    }

    /// A line for each entity that is gone, changed or new, sorted.
    fn changes(&self, after: &Graph) -> Vec<String> {
        let mut lines = Vec::new();
        let nodes = present(&self.before.nodes).map(|(id, old)| (Value::Node(id), old));
        let edges = present(&self.before.edges).map(|(id, old)| (Value::Edge(id), old));
        for (name, old) in nodes.chain(edges) {
            match after.get(&name) {
                None => lines.push(format!("{name} is gone")),
                Some(new) if is_unchanged(old, new) => {}
                Some(new) if old.ends == new.ends && self.describe(old) == self.describe(new) => {}
                Some(new) => lines.push(format!("{name} is {} {:?}", self.describe(new), new.ends)),
            }
        }
        let names = self.name_new_nodes(after);
        lines.extend(names.iter().map(|(&id, name)| {
            format!("({name}{})", self.describe(after.nodes[id].as_ref().expect("it is new")))
        }));
        for (id, edge) in present(&after.edges) {
            if self.before.get(&Value::Edge(id)).is_none() {
                let [source, target] = edge.ends.map(|end| name_of(end, &names));
                lines.push(format!("({source})-[{}]->({target})", self.describe(edge)));
            }
        }
        lines.sort();
        lines
    }

    /// Names each new node by a hash of its contents and its surroundings.
    fn name_new_nodes(&self, after: &Graph) -> HashMap<usize, String> {
        let is_new = |(id, _): &(usize, &Entity)| self.before.get(&Value::Node(*id)).is_none();
        let new = present(&after.nodes).filter(is_new);
        let mut names: HashMap<_, _> = new.map(|(id, node)| (id, self.describe(node))).collect();
        for _ in 0..REFINEMENTS {
            let refine = |(&id, name): (&usize, &String)| {
                let link = |(_, edge): (usize, &Entity)| {
                    let ends = edge.ends.map(|end| (end == id, name_of(end, &names)));
                    (self.describe(edge), ends)
                };
                let mut links: Vec<_> = after.edges_at(id).map(link).collect();
                links.sort();
                let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one((name, links));
                (id, format!("new{:x}", hash as u32))
            };
            names = names.iter().map(refine).collect();
        }
        names
    }
}

fn name_of(node: usize, new_names: &HashMap<usize, String>) -> String {
    new_names.get(&node).cloned().unwrap_or_else(|| Value::Node(node).to_string())
}

fn is_unchanged(old: &Entity, new: &Entity) -> bool {
    (&old.names, old.ends) == (&new.names, new.ends)
        && old.properties.keys().eq(new.properties.keys())
        && old.properties.values().zip(new.properties.values()).all(|(a, b)| a.is_identical(b))
}

fn shown(lines: &[String]) -> String {
    format!("{} lines: {}", lines.len(), join(lines.iter().take(SHOWN_LINES), "; "))
}
