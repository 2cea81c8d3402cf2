//! The writing clauses, a row at a time. The generator sorts the rows wherever their order matters.

use super::{Evaluated, Evaluator, Row, Stop};
use crate::graph::Entity;
use crate::tree::{Direction, Element, Expr, Names, PathPattern, Update};
use crate::value::Value;

/// The fuel that it takes to make an entity, and later to compare it.
const CREATION: usize = 20;

impl Evaluator<'_> {
    pub(super) fn create(
        &mut self,
        path: &PathPattern,
        mut row: Row,
        merging: bool,
    ) -> Evaluated<Row> {
        let mut left = self.node(&path.start, &mut row, merging)?;
        for hop in &path.hops {
            let right = self.node(&hop.node, &mut row, merging)?;
            let ends = if hop.direction == Direction::Left { [right, left] } else { [left, right] };
            let edge = Entity { ends, ..self.new_entity(&hop.edge, &row, merging)? };
            let id = self.graph.to_mut().push_edge(Some(edge));
            row.bindings.extend(hop.edge.variable.map(|name| (name, Value::Edge(id))));
            left = right;
        }
        Ok(row)
    }

    pub(super) fn merge(
        &mut self,
        path: &PathPattern,
        on_create: &[Update],
        on_match: &[Update],
        row: Row,
    ) -> Evaluated<Vec<Row>> {
        let (rows, updates) = match self.matches(std::slice::from_ref(path), None, &row)? {
            found if found.is_empty() => (vec![self.create(path, row, true)?], on_create),
            found => (found, on_match),
        };
        rows.iter().try_for_each(|row| self.update(updates, row))?;
        Ok(rows)
    }

    pub(super) fn update(&mut self, updates: &[Update], row: &Row) -> Evaluated<()> {
        for update in updates {
            match update {
                Update::Property(target, key, value) => {
                    let value = self.value(value, row)?;
                    self.change(row.value(*target), |entity| entity.set(*key, value));
                }
                Update::Properties { target, entries, replace } => {
                    let values = self.values(entries.iter().map(|entry| &entry.1), row)?;
                    self.change(row.value(*target), |entity| {
                        entity.properties.retain(|_, _| !replace);
                        entries.iter().zip(values).for_each(|(e, value)| entity.set(e.0, value));
                    });
                }
                Update::RemoveProperty(target, key) => {
                    self.change(row.value(*target), |entity| entity.set(*key, Value::Null));
                }
                Update::AddLabel(node, label) => {
                    self.change(row.value(*node), |node| _ = node.names.insert(*label));
                }
                Update::RemoveLabel(node, label) => {
                    self.change(row.value(*node), |node| _ = node.names.remove(label));
                }
            }
        }
        Ok(())
    }

    /// Without STRICT_CYPHER, a plain DELETE detaches too.
    pub(super) fn delete(
        &mut self,
        target: &Expr,
        detach: bool,
        rows: Vec<Row>,
    ) -> Evaluated<Vec<Row>> {
        let targets: Evaluated<Vec<_>> = rows.iter().map(|row| self.value(target, row)).collect();
        let targets = targets?;
        self.detaches_unasked |= !detach && targets.iter().any(|target| self.has_edges(target));
        targets.iter().for_each(|target| self.graph.to_mut().delete(target));
        Ok(rows)
    }

    fn has_edges(&self, value: &Value) -> bool {
        match value {
            Value::Node(id) => self.graph.edges_at(*id).next().is_some(),
            other => other.items().iter().any(|item| self.has_edges(item)),
        }
    }

    fn change(&mut self, target: Value, change: impl FnOnce(&mut Entity)) {
        if let Some(entity) = self.graph.to_mut().get_mut(&target) {
            change(entity);
        }
    }

    /// The node that the row has for the element, or else a new one.
    fn node(&mut self, element: &Element, row: &mut Row, merging: bool) -> Evaluated<usize> {
        match element.variable.and_then(|name| row.get(name)) {
            Some(Value::Node(id)) if self.graph.nodes[*id].is_some() => Ok(*id),
            Some(Value::Null) => Err(Stop::Fails),
            Some(_) => Err(Stop::Unspecified),
            None => {
                let node = self.new_entity(element, row, merging)?;
                let id = self.graph.to_mut().push_node(Some(node));
                row.bindings.extend(element.variable.map(|name| (name, Value::Node(id))));
                Ok(id)
            }
        }
    }

    fn new_entity(&mut self, element: &Element, row: &Row, merging: bool) -> Evaluated<Entity> {
        self.burn(CREATION)?;
        let Names::All(names) = &element.names else { return Err(Stop::Unspecified) };
        let mut entity = Entity { names: names.iter().copied().collect(), ..Entity::default() };
        for (key, value) in &element.properties {
            match self.value(value, row)? {
                Value::Null if merging => return Err(Stop::Fails),
                value => entity.set(*key, value),
            }
        }
        Ok(entity)
    }
}
