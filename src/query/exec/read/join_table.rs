//! The rows of one side of a join, as columns of ids, grouped by their keys.

use std::ops::Range;

use kernels::RankedSet;

use crate::query::exec::batch::positions_where;
use crate::query::exec::column::{NO_ID, gather};
use crate::query::plan::Semantics;
use crate::value::Value;

/// Rows of ids, each of which may stand for several.
#[derive(Default)]
pub struct IdRows {
    pub len: usize,
    pub columns: Vec<Vec<u32>>,
    pub weights: Option<Vec<u64>>,
    /// A column of trails holds positions in this.
    pub trails: Vec<Value>,
}

impl IdRows {
    fn weight(&self, row: usize) -> u64 {
        self.weights.as_ref().map_or(1, |weights| weights[row])
    }

    fn reorder(&mut self, rows: &[u32]) {
        self.len = rows.len();
        self.columns.iter_mut().for_each(|ids| *ids = gather(ids, rows));
        self.weights = self.weights.as_ref().map(|weights| gather(weights, rows));
    }

    /// Sorts the rows by group, keeping the order within each. Those of group `g` are then
    /// `starts[g]..starts[g + 1]`.
    pub fn sort_by_group(&mut self, groups: &[u32], group_count: usize) -> Vec<u32> {
        let (order, starts) = order_by_group(groups, group_count);
        self.reorder(&order);
        starts
    }
}

fn order_by_group(groups: &[u32], group_count: usize) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0_u32; group_count + 1];
    groups.iter().for_each(|&group| starts[group as usize] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    let mut order = vec![0; groups.len()];
    for (row, &group) in groups.iter().enumerate().rev() {
        starts[group as usize] -= 1;
        order[starts[group as usize] as usize] = row as u32;
    }
    (order, starts)
}

/// Rows whose first columns are nodes to be looked up. With one such column and no other, it is a
/// sparse vector.
pub struct NodeTable {
    /// The first column, which `rows` no longer holds.
    first_keys: RankedSet,
    /// By the rank of the first key. `None` if each has one row, which is at its rank.
    starts: Option<Vec<u32>>,
    pub rows: IdRows,
}

impl NodeTable {
    /// Unless each row is needed, equal ones become one. Under `Counts` its weight is their sum.
    pub fn new(mut rows: IdRows, key_count: usize, semantics: Semantics) -> Self {
        let merges = semantics != Semantics::Rows;
        if rows.columns[..key_count].iter().any(|ids| ids.contains(&NO_ID)) {
            let keys = &rows.columns[..key_count];
            let has_keys = |&row: &u32| keys.iter().all(|ids| ids[row as usize] != NO_ID);
            rows.reorder(&(0..rows.len as u32).filter(has_keys).collect::<Vec<_>>());
        }
        let mut ranks = rows.columns.remove(0);
        let first_keys = RankedSet::new(&ranks);
        if semantics == Semantics::Set && rows.columns.is_empty() {
            let rows = IdRows { len: first_keys.len(), ..IdRows::default() };
            return Self { first_keys, starts: None, rows };
        }
        ranks.iter_mut().for_each(|id| *id = first_keys.rank(*id).unwrap_or_default());
        if merges && rows.columns.is_empty() {
            let mut weights = vec![0_u64; first_keys.len()];
            for (row, &rank) in ranks.iter().enumerate() {
                weights[rank as usize] = weights[rank as usize].saturating_add(rows.weight(row));
            }
            let rows = IdRows { len: weights.len(), weights: Some(weights), ..IdRows::default() };
            return Self { first_keys, starts: None, rows };
        }
        let (mut order, mut starts) = order_by_group(&ranks, first_keys.len());
        let sorted = &rows.columns[..if merges { rows.columns.len() } else { key_count - 1 }];
        let ids_of = |row: u32| sorted.iter().map(move |ids| ids[row as usize]);
        if !sorted.is_empty() && rows.len > first_keys.len() {
            for group in starts.windows(2) {
                let members = &mut order[group[0] as usize..group[1] as usize];
                match sorted {
                    // Rows ascend, so they break ties as a stable sort would.
                    [only] => members.sort_unstable_by_key(|&row| {
                        u64::from(only[row as usize]) << 32 | u64::from(row)
                    }),
                    _ => members.sort_by(|&a, &b| ids_of(a).cmp(ids_of(b))),
                }
            }
        }
        if merges && rows.len > first_keys.len() {
            let (mut kept, mut weights) = (Vec::new(), Vec::new());
            for group in 0..first_keys.len() {
                let members = &order[starts[group] as usize..starts[group + 1] as usize];
                starts[group] = kept.len() as u32;
                for equal in members.chunk_by(|&a, &b| ids_of(a).eq(ids_of(b))) {
                    kept.push(equal[0]);
                    let each = equal.iter().map(|&row| rows.weight(row as usize));
                    weights.push(each.fold(0, u64::saturating_add));
                }
            }
            starts[first_keys.len()] = kept.len() as u32;
            rows.reorder(&kept);
            rows.weights = Some(weights);
        } else {
            rows.reorder(&order);
        }
        let starts = (rows.len > first_keys.len()).then_some(starts);
        Self { first_keys, starts, rows }
    }

    /// As [`find`](Self::find) for a table with one key, passing over the nodes that it lacks.
    #[inline]
    pub fn find_each<E>(
        &self,
        nodes: &[u32],
        mut visit: impl FnMut(usize, Range<usize>) -> Result<(), E>,
    ) -> Result<(), E> {
        let ranks = self.first_keys.ranks(nodes, NO_ID);
        for row in positions_where(&ranks, |&rank| rank != NO_ID) {
            visit(row as usize, self.rows_at(ranks[row as usize] as usize))?;
        }
        Ok(())
    }

    #[inline]
    fn rows_at(&self, rank: usize) -> Range<usize> {
        match &self.starts {
            Some(starts) => starts[rank] as usize..starts[rank + 1] as usize,
            None => rank..rank + 1,
        }
    }

    /// The rows that have the keys of one row of the other side, which has a column for each key.
    #[inline]
    pub fn find(&self, keys: &[impl AsRef<[u32]>], row: usize) -> Range<usize> {
        let Some(rank) = self.first_keys.rank(keys[0].as_ref()[row]) else { return 0..0 };
        let mut found = self.rows_at(rank as usize);
        for (column, key) in self.rows.columns.iter().zip(&keys[1..]) {
            let (ids, key) = (&column[found.clone()], key.as_ref()[row]);
            let start = ids.partition_point(|&id| id < key);
            let len = ids[start..].partition_point(|&id| id == key);
            found = found.start + start..found.start + start + len;
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_a_scan_of_the_rows_finds() {
        for seed in 0..400 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (len, key_count, merges) = (rng.usize(..30), rng.usize(1..4), rng.bool());
            let width = key_count + rng.usize(..2);
            let mut column = |len| -> Vec<u32> {
                (0..len).map(|_| [0, 1, 70, 900, NO_ID][rng.usize(..5)]).collect()
            };
            let columns: Vec<_> = (0..width).map(|_| column(len)).collect();
            let probes: Vec<_> = (0..key_count).map(|_| column(20)).collect();
            let weights: Vec<u64> = (1..=len as u64).collect();
            let rows = IdRows {
                len,
                columns: columns.clone(),
                weights: Some(weights.clone()),
                trails: Vec::new(),
            };
            let table = NodeTable::new(
                rows,
                key_count,
                if merges { Semantics::Counts } else { Semantics::Rows },
            );
            for probe in 0..20 {
                let agrees = |row: &usize| {
                    let mut pairs = probes.iter().zip(&columns);
                    pairs.all(|(keys, ids)| keys[probe] == ids[*row] && ids[*row] != NO_ID)
                };
                let payload = |columns: &[Vec<u32>], row: usize| {
                    columns
                        .last()
                        .filter(|_| width > key_count)
                        .map_or(1, |ids| u64::from(ids[row]))
                };
                let expected =
                    (0..len).filter(agrees).map(|row| weights[row] * payload(&columns, row));
                let found = table.find(&probes, probe);
                let found =
                    found.map(|row| table.rows.weight(row) * payload(&table.rows.columns, row));
                assert_eq!(found.sum::<u64>(), expected.sum::<u64>(), "seed {seed}");
            }
        }
    }
}
