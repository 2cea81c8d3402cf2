//! MERGE of many rows at once: one search for each distinct key, and one creation for all that are
//! missing. It is used only where it does exactly what a row at a time would, ids included.
//! Only relationships of a computed type get other ids, since they are made a type at a time.

use std::borrow::Cow;

use super::pattern::{Element, Pattern};
use crate::graph::EntityKind;
use crate::query::QueryError;
use crate::query::exec::Batch;
use crate::query::exec::column::{Column, gather};
use crate::query::exec::eval::ColumnView;
use crate::query::exec::groups::{Assigned, GroupTable};
use crate::query::exec::read::elements;
use crate::query::exec::write::{Purpose, Writer, is_graph_independent};
use crate::query::ir::{Expr, Update};
use crate::query::plan::{Merge, Step};
use crate::value::{self, Text, Value};

const MIN_ROWS: usize = 4;

impl Writer<'_> {
    /// `None`, with nothing written, if the rows must go one by one.
    pub(super) fn merge_together(
        &mut self,
        step: &Step,
        merge: &Merge,
        pattern: &Pattern,
        rows: &Batch,
    ) -> Result<Option<Batch>, QueryError> {
        if rows.len < MIN_ROWS || !keys_stand_apart(merge, pattern) {
            return Ok(None);
        }
        let Some(Assigned { groups, firsts }) = self.group_by_keys(pattern, rows)? else {
            return Ok(None);
        };
        if !self.labels_stand_apart(pattern, rows, &firsts)? {
            return Ok(None);
        }

        // For each element its entity in each match, and for each group where its matches are.
        let mut entities = vec![Vec::new(); pattern.elements.len()];
        let mut matches = vec![0..0; firsts.len()];
        let graph = self.transaction.graph();
        if pattern.elements.iter().all(|element| element.member_count(graph) > 0) {
            for (places, &row) in matches.iter_mut().zip(&firsts) {
                let found = self.search(step, merge, Some(pattern), rows, row as usize)?;
                if found.len > 0 {
                    *places = entities[0].len() as u32..(entities[0].len() + found.len) as u32;
                    append_entities(pattern, &found, &mut entities)?;
                }
            }
        }
        let first_created = entities[0].len() as u32;
        let mut missing = Vec::new();
        for (places, &row) in matches.iter_mut().zip(&firsts) {
            if places.start < places.end {
                continue;
            }
            let place = first_created + missing.len() as u32;
            *places = place..place + 1;
            missing.push(row);
        }
        if !missing.is_empty() {
            let mut created = rows.gather_all(&missing);
            self.create(&merge.creations, &mut created, Purpose::Merge)?;
            append_entities(pattern, &created, &mut entities)?;
        }

        let (mut parents, mut places, mut creates) = (Vec::new(), Vec::new(), Vec::new());
        for (row, group) in (0..).zip(groups) {
            let own = matches[group as usize].clone();
            self.run.budget.spend(own.len())?;
            creates.resize(
                parents.len() + own.len(),
                own.start >= first_created && firsts[group as usize] == row,
            );
            parents.resize(creates.len(), row);
            places.extend(own);
        }
        let mut merged = rows.gather_all(&parents);
        for (element, ids) in pattern.elements.iter().zip(&entities) {
            merged.set(element.slot, element.column(gather(ids, &places)));
        }
        self.update_merged(merge, &merged, &creates)?;
        Ok(Some(merged))
    }

    /// `None` if a key fails, or is not equal to itself, as null and NaN are not.
    fn group_by_keys(
        &self,
        pattern: &Pattern,
        rows: &Batch,
    ) -> Result<Option<Assigned>, QueryError> {
        let reader = self.reader();
        let mut keys = match reader
            .evaluate_all(pattern.values().chain(pattern.computed_names()), rows.into())
        {
            Ok(keys) => keys,
            Err(error) if error.interruption().is_some() => return Err(error),
            Err(_) => return Ok(None),
        };
        keys.extend(
            pattern.given.iter().map(|&slot| ColumnView::Column(Cow::Borrowed(rows.column(slot)))),
        );
        let mut table = GroupTable::without_keys(keys.len());
        let assigned = table.assign_with_firsts(&keys, rows.len, self.run.budget)?;
        let is_comparable = |key: &ColumnView| match key.as_column() {
            Some(
                Column::Floats(_) | Column::Values(_) | Column::Const(_) | Column::Records(..),
            ) => {
                let mut values = assigned.firsts.iter().map(|&row| key.value(row as usize));
                values.all(|value| value::equals(&value, &value) == Some(true))
            }
            _ => !key.map_nulls(rows.len, |is_null| is_null).contains(&true),
        };
        let are_comparable = keys.iter().all(is_comparable);
        Ok(are_comparable.then_some(assigned))
    }

    /// Whether no node that one of these rows makes has the labels that another asks for, unless
    /// the two ask for the same.
    fn labels_stand_apart(
        &self,
        pattern: &Pattern,
        rows: &Batch,
        firsts: &[u32],
    ) -> Result<bool, QueryError> {
        let is_open = |it: &&Element| it.ends.is_none() && !it.computed_names.is_empty();
        let Some(node) = pattern.elements.iter().find(is_open) else { return Ok(true) };
        let [names] = node.computed_names else { return Ok(false) };
        let lists = self.reader().column(names, &rows.gather_all(firsts))?;
        let is_one_more = |row| match elements(&lists.get(row)) {
            [Value::String(name)] => !node.names.contains(name),
            _ => false,
        };
        let is_like_first = |row| value::equals(&lists.get(row), &lists.get(0)) == Some(true);
        Ok((0..firsts.len()).all(is_one_more) || (0..firsts.len()).all(is_like_first))
    }

    /// Runs ON CREATE and ON MATCH, in the order of the rows.
    fn update_merged(
        &mut self,
        merge: &Merge,
        merged: &Batch,
        creates: &[bool],
    ) -> Result<(), QueryError> {
        let updates_of =
            |row: u32| if creates[row as usize] { &merge.on_create } else { &merge.on_match };
        let updated: Vec<u32> =
            (0..merged.len as u32).filter(|&row| !updates_of(row).is_empty()).collect();
        for run in updated.chunk_by(|&a, &b| creates[a as usize] == creates[b as usize]) {
            self.update(updates_of(run[0]), &merged.gather_all(run))?;
        }
        Ok(())
    }
}

fn append_entities(
    pattern: &Pattern,
    rows: &Batch,
    entities: &mut [Vec<u32>],
) -> Result<(), QueryError> {
    for (element, all) in pattern.elements.iter().zip(entities) {
        let ids = match element.kind() {
            EntityKind::Node => rows.nodes(element.slot)?,
            EntityKind::Edge => rows.edges(element.slot)?,
        };
        all.extend((0..rows.len).map(|row| ids.get(row)));
    }
    Ok(())
}

/// Whether what one row writes can change neither the keys of another, nor what other keys find,
/// nor the values that an earlier row's updates get.
fn keys_stand_apart(merge: &Merge, pattern: &Pattern) -> bool {
    let edges = pattern.elements.iter().filter(|element| element.ends.is_some()).count();
    let is_simple = edges <= 1
        && pattern.elements.len() - edges <= 1
        && pattern.path.is_none()
        && pattern.elements.iter().all(|element| !element.is_undirected);
    let mut updates = merge.on_match.iter().chain(&merge.on_create);
    is_simple
        && pattern.values().chain(pattern.computed_names()).all(is_graph_independent)
        && updates.all(|update| match update {
            Update::Property { entity, key: Expr::Literal(Value::String(key)), value, .. } => {
                is_graph_independent(entity)
                    && is_graph_independent(value)
                    && !may_read(pattern, key)
            }
            _ => false,
        })
}

fn may_read(pattern: &Pattern, key: &Text) -> bool {
    let reads = |expr: &Expr| match expr {
        Expr::Property(_, read) => read == key,
        other => matches!(other, Expr::Subscript(..) | Expr::MapProjection { .. }),
    };
    let mut properties = pattern.elements.iter().flat_map(|element| element.properties);
    properties.any(|(own, value)| own == key || value.contains(&reads))
        || pattern.computed_names().any(|names| names.contains(&reads))
}
