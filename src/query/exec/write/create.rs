//! CREATE: each node or relationship of the pattern is made for all rows at once.

use smallvec::SmallVec;

use super::Writer;
use crate::graph::{EntityKind, LabelId, PropertyValues};
use crate::query::QueryError;
use crate::query::exec::column::{Column, NO_ID, gather};
use crate::query::exec::eval::ColumnView;
use crate::query::exec::read::{edges_column, nodes_column};
use crate::query::exec::{Batch, ExecError};
use crate::query::ir::{Creation, Properties, TypeName};
use crate::value::{NodeId, Value};

/// The values of one property for the new entities.
enum Cells {
    Column(Column),
    /// Strings stay in one buffer on their way to storage. They belong to the listed rows.
    Strings(Vec<u32>, PropertyValues),
}

impl From<ColumnView<'_>> for Cells {
    fn from(view: ColumnView) -> Self {
        let ColumnView::Strings(texts) = view else { return Self::Column(view.into_column()) };
        let (mut rows, mut values) = (Vec::with_capacity(texts.len()), PropertyValues::default());
        for (row, text) in (0..).zip(texts) {
            if let Some(text) = text {
                rows.push(row);
                values.push_str(text);
            }
        }
        Self::Strings(rows, values)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Create,
    /// The rest of the query reads no tensors, so edges need not enter theirs yet.
    Last,
    /// A null property is an error.
    Merge,
}

impl Writer<'_> {
    /// Adds the new entities to the rows.
    pub(super) fn create(
        &mut self,
        creations: &[Creation],
        rows: &mut Batch,
        purpose: Purpose,
    ) -> Result<(), QueryError> {
        let (budget, merging) = (self.run.budget, purpose == Purpose::Merge);
        for creation in creations {
            budget.spend(16 * rows.len)?;
            let column = match creation {
                Creation::Node { labels, properties, .. } => {
                    let values = self.evaluate(
                        properties,
                        rows,
                        merging.then_some(ExecError::MergeNullOnNode),
                    )?;
                    let computed = self.rows_by_name(&labels.computed, rows)?;
                    let labels: SmallVec<[LabelId; 4]> = labels
                        .written
                        .iter()
                        .map(|name| self.transaction.intern_label(name))
                        .collect();
                    let ids = self.transaction.create_nodes(rows.len, &labels, budget)?;
                    self.set_labels_by_row(&ids, &computed, true)?;
                    self.store(EntityKind::Node, &ids, properties, values)?;
                    nodes_column(ids)
                }
                Creation::Edge { source, target, type_name, properties, .. } => {
                    let values = self.evaluate(
                        properties,
                        rows,
                        merging.then_some(ExecError::MergeNullOnEdge),
                    )?;
                    let (sources, targets) = (rows.nodes(*source)?, rows.nodes(*target)?);
                    let ends: SmallVec<[_; 1]> = (0..rows.len)
                        .map(|row| (NodeId(sources.get(row)), NodeId(targets.get(row))))
                        .collect();
                    if ends.iter().any(|(source, target)| source.0 == NO_ID || target.0 == NO_ID) {
                        return Err(ExecError::MissingEndpoint.into());
                    }
                    let ids = match type_name {
                        TypeName::Written(name) => {
                            let type_id = self.transaction.intern_type(name);
                            match purpose {
                                Purpose::Last => self
                                    .transaction
                                    .create_unlinked_edges(type_id, &ends, budget)?,
                                _ => self.transaction.create_edges(type_id, &ends, budget)?,
                            }
                        }
                        TypeName::Computed(name) => {
                            let types = self.rows_by_name(std::slice::from_ref(name), rows)?;
                            self.create_edges_by_row(&ends, &types)?
                        }
                    };
                    self.store(EntityKind::Edge, &ids, properties, values)?;
                    edges_column(ids)
                }
                Creation::Path { value, .. } => self.reader().column(value, rows)?,
            };
            rows.set(creation.slot(), column);
        }
        Ok(())
    }

    /// A column for each listed property, or one of maps. They are computed before their entity
    /// exists, so that they cannot see it.
    fn evaluate(
        &self,
        properties: &Properties,
        rows: &Batch,
        if_null: Option<ExecError>,
    ) -> Result<SmallVec<[Cells; 4]>, QueryError> {
        let reader = self.reader();
        let columns: SmallVec<[Cells; 4]> = match properties {
            Properties::Listed(entries) => entries
                .iter()
                .map(|(_, value)| reader.evaluate(value, rows.into()).map(Cells::from))
                .collect::<Result<_, _>>()?,
            Properties::Map(map) => {
                [Cells::Column(reader.column(map, rows)?)].into_iter().collect()
            }
        };
        let has_null = |cells: &Cells| match cells {
            Cells::Column(column) => (0..rows.len).any(|row| column.get(row).is_null()),
            Cells::Strings(present, _) => present.len() < rows.len,
        };
        match if_null {
            Some(error) if columns.iter().any(has_null) => Err(error.into()),
            _ => Ok(columns),
        }
    }

    fn store(
        &mut self,
        kind: EntityKind,
        ids: &[u32],
        properties: &Properties,
        columns: SmallVec<[Cells; 4]>,
    ) -> Result<(), QueryError> {
        for (position, cells) in columns.into_iter().enumerate() {
            match (properties, cells) {
                (Properties::Listed(entries), Cells::Column(values)) => {
                    self.set_column(kind, ids, &entries[position].0, values)?;
                }
                (Properties::Listed(entries), Cells::Strings(rows, values)) if !rows.is_empty() => {
                    let key = self.transaction.intern_key(&entries[position].0);
                    let (ids, budget) = (gather(ids, &rows), self.run.budget);
                    self.note_change(kind, &ids, Some(&entries[position].0));
                    self.transaction.set_properties(kind, key, &ids, values, budget)?;
                }
                (Properties::Map(_), Cells::Column(maps)) => {
                    ids.iter().enumerate().try_for_each(|(row, &id)| match &*maps.get(row) {
                        Value::Null => Ok(()),
                        map => self.set_all(kind, id, map, false),
                    })?;
                }
                (_, Cells::Strings(..)) => {}
            }
        }
        Ok(())
    }
}
