//! DELETE and DETACH DELETE. All targets are found before any goes.

use hashbrown::HashSet;

use super::Writer;
use crate::query::QueryError;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::column::{Column, NO_ID};
use crate::query::exec::{Batch, ExecError};
use crate::query::ir::{Detach, Expr, Orientation};
use crate::value::{EdgeId, Value};

#[derive(Default)]
struct Doomed {
    nodes: Vec<u32>,
    edges: Vec<u32>,
}

impl Writer<'_> {
    pub(super) fn delete(
        &mut self,
        targets: &[Expr],
        detach: Detach,
        rows: &Batch,
    ) -> Result<(), QueryError> {
        let budget = self.run.budget;
        let mut doomed = Doomed::default();
        for target in targets {
            match self.reader().column(target, rows)? {
                Column::Nodes(ids) => {
                    doomed.nodes.extend(ids.into_iter().filter(|&id| id != NO_ID))
                }
                Column::Edges(ids) => {
                    doomed.edges.extend(ids.into_iter().filter(|&id| id != NO_ID))
                }
                other => (0..rows.len).try_for_each(|row| {
                    let value = other.get(row);
                    budget.spend(value.size())?;
                    doomed.add(&value)
                })?,
            }
        }
        self.has_deleted = true;
        self.transaction.delete_edges(&doomed.edges, budget)?;
        if let Some(dangling) = &mut self.dangling {
            for edge in &doomed.edges {
                dangling.remove(edge);
            }
        }
        if detach == Detach::Always {
            self.settle_dangling(&doomed.nodes)?;
        } else if detach == Detach::Never || self.run.options.strict {
            let adjacency = Adjacency::new(self.transaction.graph(), &[], Orientation::Either);
            let dangling = self.dangling.get_or_insert_default();
            doomed.nodes.sort_unstable();
            doomed.nodes.dedup();
            for &node in &doomed.nodes {
                adjacency.try_segments(node, |segment| {
                    dangling.extend(segment.edges());
                    budget.spend(segment.len())
                })?;
            }
        }
        Ok(self.transaction.delete_nodes(&doomed.nodes, budget)?)
    }

    /// Detaching a node also deletes its relationships to nodes that went before it.
    fn settle_dangling(&mut self, detached: &[u32]) -> Result<(), QueryError> {
        let Some(dangling) = &mut self.dangling else { return Ok(()) };
        self.run.budget.spend(dangling.len() + detached.len())?;
        let (graph, detached) = (self.transaction.graph(), detached.iter().collect::<HashSet<_>>());
        dangling.retain(|&edge| {
            let record = graph.edge(EdgeId(edge));
            !detached.contains(&record.source.0) && !detached.contains(&record.target.0)
        });
        Ok(())
    }
}

impl Doomed {
    fn add(&mut self, target: &Value) -> Result<(), QueryError> {
        match target {
            Value::Null => {}
            Value::Node(node) => self.nodes.push(node.0),
            Value::Edge(edge) => self.edges.push(edge.0),
            Value::Path(path) => {
                self.nodes.extend(path.nodes().iter().map(|node| node.0));
                self.edges.extend(path.edges().iter().map(|edge| edge.0));
            }
            Value::List(items) => items.iter().try_for_each(|item| self.add(item))?,
            _ => return Err(ExecError::NotDeletable.into()),
        }
        Ok(())
    }
}
