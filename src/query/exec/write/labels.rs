//! Labels and types that an expression gives, and that may differ from row to row.

use hashbrown::HashMap;

use super::Writer;
use crate::query::QueryError;
use crate::query::exec::Batch;
use crate::query::exec::column::gather;
use crate::query::exec::read::elements;
use crate::query::ir::Expr;
use crate::value::{NodeId, Text, Value};

/// Each name, in the order of its first use, with the rows that ask for it.
pub(super) type RowsByName = Vec<(Text, Vec<u32>)>;

impl Writer<'_> {
    /// Each of the expressions gives a name or a list of names.
    pub(super) fn rows_by_name(
        &self,
        computed: &[Expr],
        rows: &Batch,
    ) -> Result<RowsByName, QueryError> {
        let mut groups = RowsByName::new();
        for names in computed {
            let column = self.reader().column(names, rows)?;
            let mut positions = HashMap::<Text, usize>::new();
            for row in 0..rows.len {
                let names = column.get(row);
                self.run.budget.spend(names.size())?;
                for name in elements(&names) {
                    let Value::String(name) = name else { unreachable!("names are checked") };
                    let position = *positions.entry(name.clone()).or_insert_with(|| {
                        groups.push((name.clone(), Vec::new()));
                        groups.len() - 1
                    });
                    groups[position].1.push(row as u32);
                }
            }
        }
        Ok(groups)
    }

    /// Gives labels to the nodes of the rows, or takes them away.
    pub(super) fn set_labels_by_row(
        &mut self,
        nodes: &[u32],
        labels: &RowsByName,
        present: bool,
    ) -> Result<(), QueryError> {
        for (name, rows) in labels {
            self.set_labels(&gather(nodes, rows), std::slice::from_ref(name), present)?;
        }
        Ok(())
    }

    /// Creates a relationship for each row, of that row's type, and gives the ids by row.
    pub(super) fn create_edges_by_row(
        &mut self,
        ends: &[(NodeId, NodeId)],
        types: &RowsByName,
    ) -> Result<Vec<u32>, QueryError> {
        let mut ids = vec![0; ends.len()];
        for (name, rows) in types {
            let type_id = self.transaction.intern_type(name);
            let own: Vec<_> = rows.iter().map(|&row| ends[row as usize]).collect();
            let made = self.transaction.create_edges(type_id, &own, self.run.budget)?;
            for (&row, id) in rows.iter().zip(made) {
                ids[row as usize] = id;
            }
        }
        Ok(ids)
    }
}
