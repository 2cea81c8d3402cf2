//! The distinct arguments of one aggregate, for every group, in order of first appearance.
//!
//! Nodes, relationships and small integers are only noted as they come. From time to time they are
//! sorted by group, and each group's repeats are struck out with a bitmap, which stays in the cache
//! where a hash table of all the pairs would not. Other values go in such a table.

use hashbrown::HashSet;
use kernels::BitVector;

use crate::budget::{Budget, Interrupted};
use crate::query::exec::batch::positions_where;
use crate::query::exec::column::{Column, NO_ID, Numbers, gather};
use crate::query::exec::eval::ColumnView;
use crate::query::exec::groups::GroupTable;
use crate::value::Value;

/// Repeats are left alone until there are this many pairs.
const MIN_UNCHECKED: usize = if cfg!(test) { 64 } else { 1 << 14 };
/// Clearing a bitmap with more words than this for each pair costs more than hashing.
const MAX_WORDS_PER_PAIR: usize = 16;

pub enum DistinctValues {
    Ids(IdPairs),
    /// The values, and if there are keys their groups.
    Any(Box<GroupTable>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Node,
    Edge,
    Int,
}

#[derive(Default)]
pub struct IdPairs {
    /// `None` until there is a value.
    kind: Option<Kind>,
    ids: Vec<u32>,
    /// Empty if there are no keys.
    groups: Vec<u32>,
    /// This many pairs at the start are distinct.
    checked: usize,
}

/// Values, with the group of each if there are keys.
pub struct Pairs {
    pub len: usize,
    pub values: Column,
    pub groups: Option<Vec<u32>>,
}

impl Default for DistinctValues {
    fn default() -> Self {
        Self::Ids(IdPairs::default())
    }
}

impl DistinctValues {
    pub fn add(
        &mut self,
        values: &ColumnView,
        groups: Option<&[u32]>,
        len: usize,
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        let pairs = match self {
            Self::Any(table) => return add_to_table(table, values, groups, len, budget),
            Self::Ids(pairs) => pairs,
        };
        if pairs.try_add(values, groups, len) {
            if pairs.ids.len() >= MIN_UNCHECKED.max(4 * pairs.checked) {
                pairs.strike_repeats(budget)?;
            }
            return Ok(());
        }
        let earlier = std::mem::take(self).finish(groups.is_some(), budget)?;
        *self = Self::Any(Box::new(GroupTable::new(1 + usize::from(groups.is_some()))));
        self.add_pairs(earlier, budget)?;
        self.add(values, groups, len, budget)
    }

    pub fn add_pairs(&mut self, pairs: Pairs, budget: &Budget) -> Result<(), Interrupted> {
        if pairs.len == 0 {
            return Ok(());
        }
        self.add(&pairs.values.into(), pairs.groups.as_deref(), pairs.len, budget)
    }

    pub fn strike_repeats(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        if let Self::Ids(pairs) = self { pairs.strike_repeats(budget) } else { Ok(()) }
    }

    pub fn finish(self, has_keys: bool, budget: &Budget) -> Result<Pairs, Interrupted> {
        match self {
            Self::Ids(mut pairs) => {
                pairs.strike_repeats(budget)?;
                let len = pairs.ids.len();
                let values = match pairs.kind {
                    Some(Kind::Node) | None => Column::Nodes(pairs.ids),
                    Some(Kind::Edge) => Column::Edges(pairs.ids),
                    Some(Kind::Int) => integers(&pairs.ids),
                };
                Ok(Pairs { len, values, groups: has_keys.then_some(pairs.groups) })
            }
            Self::Any(table) => {
                let len = table.len();
                let mut columns = table.into_keys().into_iter();
                let values = columns.next().unwrap_or_default();
                let numbers = |groups: Column| {
                    (0..len).filter_map(|row| Some(groups.get(row).as_int()? as u32)).collect()
                };
                Ok(Pairs { len, values, groups: columns.next().map(numbers) })
            }
        }
    }
}

impl Pairs {
    pub fn renumber(&mut self, renumbered: &[u32]) {
        if let Some(groups) = &mut self.groups {
            *groups = gather(renumbered, groups);
        }
    }
}

fn add_to_table(
    table: &mut GroupTable,
    values: &ColumnView,
    groups: Option<&[u32]>,
    len: usize,
    budget: &Budget,
) -> Result<(), Interrupted> {
    match groups {
        Some(groups) => table.assign(&[values.borrowed(), integers(groups).into()], len, budget)?,
        None => table.assign(std::slice::from_ref(values), len, budget)?,
    };
    Ok(())
}

fn integers(numbers: &[u32]) -> Column {
    Column::Ints(Numbers { values: numbers.iter().map(|&it| it.into()).collect(), nulls: None })
}

impl IdPairs {
    /// False, with nothing done, if the values are not ids of its kind.
    fn try_add(&mut self, values: &ColumnView, groups: Option<&[u32]>, len: usize) -> bool {
        let as_id = |int: i64| u32::try_from(int).ok().filter(|&id| id != NO_ID);
        let made: Vec<u32>;
        let (kind, ids) = match values.as_column() {
            Some(Column::Nodes(ids)) => (Kind::Node, ids),
            Some(Column::Edges(ids)) => (Kind::Edge, ids),
            Some(Column::Ints(ints)) => {
                let ids = (0..len).map(|row| ints.get(row).map_or(Some(NO_ID), as_id));
                let Some(ids) = ids.collect() else { return false };
                made = ids;
                (Kind::Int, &made)
            }
            Some(Column::Const(value)) => {
                let (kind, id) = match *value {
                    Value::Null => return true,
                    Value::Node(node) => (Kind::Node, Some(node.0)),
                    Value::Edge(edge) => (Kind::Edge, Some(edge.0)),
                    Value::Int(int) => (Kind::Int, as_id(int)),
                    _ => return false,
                };
                let Some(id) = id else { return false };
                made = vec![id; len];
                (kind, &made)
            }
            _ => return false,
        };
        if *self.kind.get_or_insert(kind) != kind {
            return false;
        }
        let groups = groups.unwrap_or_default();
        // Rows that were made of one row come together, so most repeats follow each other.
        let mut is_new: Vec<bool> = ids.iter().map(|&id| id != NO_ID).collect();
        for row in 1..ids.len() {
            let is_repeat = (ids[row] == ids[row - 1]) & (groups.get(row) == groups.get(row - 1));
            is_new[row] &= !is_repeat;
        }
        let rows = positions_where(&is_new, |&is_new| is_new);
        self.ids.extend(rows.iter().map(|&row| ids[row as usize]));
        if !groups.is_empty() {
            self.groups.extend(rows.iter().map(|&row| groups[row as usize]));
        }
        true
    }

    fn strike_repeats(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        let len = self.ids.len();
        if len > self.checked.max(1) {
            budget.spend(len)?;
            let low = self.ids.iter().copied().min().unwrap_or(0);
            let high = self.ids.iter().copied().max().unwrap_or(0);
            let words = (high - low) as usize / 64 + 1;
            let groups = self.groups.iter().max().map_or(0, |&last| last as usize + 1);
            let kept = match words.max(groups) <= MAX_WORDS_PER_PAIR * len {
                true if groups > 0 && self.ids.is_sorted() => self.keep_by_latest(groups),
                true => self.keep_by_bitmap(low, words, groups),
                false => self.keep_by_hashing(),
            };
            self.ids.truncate(kept);
            self.groups.truncate(kept);
        }
        self.checked = self.ids.len();
        Ok(())
    }

    /// Moves the first of each pair to the front, and gives their number.
    fn keep_by_bitmap(&mut self, low: u32, words: usize, groups: usize) -> usize {
        if !self.groups.is_sorted() {
            if self.has_each_id_once(low, words) {
                return self.ids.len();
            }
            self.sort_by_group(groups);
        }
        let (ids, groups) = (&mut self.ids[..], &mut self.groups[..]);
        let mut seen = vec![0_u64; words];
        let (mut start, mut kept) = (0, 0);
        while start < ids.len() {
            let group = groups.get(start).copied();
            let end = match group {
                Some(group) => {
                    start + groups[start..].iter().take_while(|&&it| it == group).count()
                }
                None => ids.len(),
            };
            let first_kept = kept;
            for at in start..end {
                let bit = (ids[at] - low) as usize;
                let (word, mask) = (&mut seen[bit / 64], 1 << (bit % 64));
                ids[kept] = ids[at];
                kept += usize::from(*word & mask == 0);
                *word |= mask;
            }
            if let Some(group) = group {
                groups[first_kept..kept].fill(group);
                ids[first_kept..kept].iter().for_each(|id| seen[(id - low) as usize / 64] = 0);
            }
            start = end;
        }
        kept
    }

    /// The same for ids that ascend, as from a scan. A group can then repeat only its latest.
    fn keep_by_latest(&mut self, groups: usize) -> usize {
        let (mut latest, mut kept) = (vec![NO_ID; groups], 0);
        for at in 0..self.ids.len() {
            let (id, group) = (self.ids[at], self.groups[at]);
            self.ids[kept] = id;
            self.groups[kept] = group;
            kept += usize::from(std::mem::replace(&mut latest[group as usize], id) != id);
        }
        kept
    }

    /// Most things have one owner, so ids are often all different, and need no sorting.
    fn has_each_id_once(&self, low: u32, words: usize) -> bool {
        let mut seen = BitVector::new(u32::try_from(64 * words).unwrap_or(u32::MAX));
        self.ids.iter().all(|id| seen.insert(id - low))
    }

    fn keep_by_hashing(&mut self) -> usize {
        let mut seen = HashSet::with_capacity(self.ids.len());
        let mut kept = 0;
        for at in 0..self.ids.len() {
            if seen.insert((self.groups.get(at).copied(), self.ids[at])) {
                self.ids[kept] = self.ids[at];
                if !self.groups.is_empty() {
                    self.groups[kept] = self.groups[at];
                }
                kept += 1;
            }
        }
        kept
    }

    /// A stable counting sort.
    fn sort_by_group(&mut self, groups: usize) {
        let mut next = vec![0_usize; groups];
        self.groups.iter().for_each(|&group| next[group as usize] += 1);
        let mut start = 0;
        for count in &mut next {
            start += std::mem::replace(count, start);
        }
        let mut ids = vec![0; self.ids.len()];
        for (&group, &id) in self.groups.iter().zip(&self.ids) {
            ids[next[group as usize]] = id;
            next[group as usize] += 1;
        }
        self.ids = ids;
        let mut start = 0;
        for (group, end) in (0..).zip(next) {
            self.groups[start..end].fill(group);
            start = end;
        }
    }
}
