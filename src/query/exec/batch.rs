//! Some rows, as a column for each slot.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::column::{Column, ColumnBuilder, NO_ID, gather};
use crate::query::ir::{Slot, SlotSet};
use crate::value::{Types, Value, ValueError};

/// The size that operators aim at. They accept any.
pub const BATCH_ROWS: usize = 1024;

pub type Batches = SmallVec<[Batch; 1]>;

#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub(super) len: usize,
    /// A slot past the end is null.
    columns: Vec<Column>,
    /// How many equal rows each stands for, if not one. Only aggregates ever meet weights.
    pub(super) weights: Option<Vec<u64>>,
    /// Inside a subquery that runs for many rows at once, the row that each came from.
    pub(super) origins: Option<Vec<u32>>,
}

/// The ids in a column of nodes or of relationships, with [`NO_ID`] for null.
pub(super) enum Ids<'a> {
    Same(u32),
    Each(Cow<'a, [u32]>),
}

impl Ids<'_> {
    #[inline]
    pub fn get(&self, row: usize) -> u32 {
        match self {
            Self::Same(id) => *id,
            Self::Each(ids) => ids[row],
        }
    }

    pub fn of_rows(&self, len: usize) -> Cow<'_, [u32]> {
        match self {
            Self::Same(id) => vec![*id; len].into(),
            Self::Each(ids) => Cow::Borrowed(ids),
        }
    }
}

impl Batch {
    /// That many rows, with nothing in them.
    pub const fn of_len(len: usize) -> Self {
        Self { len, columns: Vec::new(), weights: None, origins: None }
    }

    pub fn row_count(&self) -> usize {
        self.len
    }

    /// About how many values it holds, in the units of [`Value::size`]. Typed columns are small
    /// enough to count as one together.
    pub(super) fn size(&self) -> usize {
        let sizes = self.columns.iter().map(|column| match column {
            Column::Const(value) => value.size() - 1,
            Column::Values(values) => values.iter().map(Value::size).sum(),
            _ => 0,
        });
        self.len + sizes.sum::<usize>()
    }

    #[inline]
    pub fn value(&self, slot: Slot, row: usize) -> Cow<'_, Value> {
        self.column(slot).get(row)
    }

    #[inline]
    pub(super) fn column(&self, slot: Slot) -> &Column {
        static NULL: Column = Column::NULL;
        self.columns.get(slot.index()).unwrap_or(&NULL)
    }

    #[inline]
    pub(super) fn set(&mut self, slot: Slot, column: Column) {
        if slot.index() >= self.columns.len() {
            self.columns.resize_with(slot.index() + 1, Column::default);
        }
        self.columns[slot.index()] = column;
    }

    /// Grows once, for all the slots that are about to be set.
    pub(super) fn make_room(&mut self, slots: &SlotSet) {
        let width = slots.last().map_or(0, |slot| slot.index() + 1);
        self.columns.reserve(width.saturating_sub(self.columns.len()));
    }

    pub(super) fn take(&mut self, slot: Slot) -> Column {
        self.columns.get_mut(slot.index()).map(std::mem::take).unwrap_or_default()
    }

    /// Frees the columns that nothing will read.
    pub(super) fn keep_only(&mut self, live: &SlotSet) {
        for (slot, column) in self.columns.iter_mut().enumerate() {
            if !matches!(column, Column::Const(Value::Null)) && !live.contains(Slot(slot as u32)) {
                *column = Column::NULL;
            }
        }
    }

    pub(super) fn nodes(&self, slot: Slot) -> Result<Ids<'_>, ValueError> {
        self.ids(slot, Types::NODE)
    }

    pub(super) fn edges(&self, slot: Slot) -> Result<Ids<'_>, ValueError> {
        self.ids(slot, Types::EDGE)
    }

    #[inline]
    pub(super) fn weight(&self, row: usize) -> u64 {
        self.weights.as_ref().map_or(1, |weights| weights[row])
    }

    /// Multiplies each row's weight by its factor.
    pub(super) fn scale(&mut self, mut factors: Vec<u64>) {
        for (factor, weight) in factors.iter_mut().zip(self.weights.iter().flatten()) {
            *factor = factor.saturating_mul(*weight);
        }
        self.weights = Some(factors);
    }

    /// The given rows, in that order and with repeats, holding only the live slots.
    pub(super) fn gather(&self, rows: &[u32], live: &SlotSet) -> Self {
        Self {
            len: rows.len(),
            columns: self.live_columns(live, |column| column.gather(rows)),
            weights: self.weights.as_ref().map(|weights| gather(weights, rows)),
            origins: self.origins.as_ref().map(|origins| gather(origins, rows)),
        }
    }

    /// Like `gather`, with every slot.
    pub(super) fn gather_all(&self, rows: &[u32]) -> Self {
        self.gather(rows, &self.slots().collect())
    }

    /// All those that may hold something.
    pub(super) fn slots(&self) -> impl Iterator<Item = Slot> {
        (0..self.columns.len() as u32).map(Slot)
    }

    /// The first row, `len` times.
    pub(super) fn repeated(&self, len: usize, live: &SlotSet) -> Self {
        Self {
            len,
            columns: self.live_columns(live, |column| column.gather(&[0])),
            weights: self.weights.as_ref().map(|weights| vec![weights[0]; len]),
            origins: self.origins.as_ref().map(|origins| vec![origins[0]; len]),
        }
    }

    fn live_columns(&self, live: &SlotSet, copy: impl Fn(&Column) -> Column) -> Vec<Column> {
        let width = live.last().map_or(0, |slot| slot.index() + 1);
        let mut columns = Vec::with_capacity(width);
        columns.extend(self.columns.iter().take(width).enumerate().map(|(slot, column)| {
            if live.contains(Slot(slot as u32)) { copy(column) } else { Column::NULL }
        }));
        columns
    }

    /// Like `gather` for ascending rows, which costs nothing if they are all there.
    pub(super) fn select(self, rows: &[u32], live: &SlotSet) -> Self {
        if rows.len() == self.len { self } else { self.gather(rows, live) }
    }

    /// One row by itself, as the input of a subquery.
    pub(super) fn row(&self, row: usize) -> Self {
        let columns = self.columns.iter().map(|column| Column::Const(column.get(row).into_owned()));
        Self { columns: columns.collect(), ..Self::of_len(1) }
    }

    /// Cuts the batch into pieces of at most `rows` rows.
    pub(super) fn split(self, rows: usize, pieces: &mut Batches) {
        if self.len <= rows {
            pieces.extend((self.len > 0).then_some(self));
            return;
        }
        for start in (0..self.len).step_by(rows) {
            let piece: Vec<u32> = (start as u32..self.len.min(start + rows) as u32).collect();
            pieces.push(self.gather_all(&piece));
        }
    }

    fn ids(&self, slot: Slot, kind: Types) -> Result<Ids<'_>, ValueError> {
        let id = |value: &Value| match value {
            Value::Null => Ok(NO_ID),
            Value::Node(id) if kind == Types::NODE => Ok(id.0),
            Value::Edge(id) if kind == Types::EDGE => Ok(id.0),
            other => Err(ValueError::type_mismatch(kind, other)),
        };
        Ok(match self.column(slot) {
            Column::Const(value) => Ids::Same(id(value)?),
            Column::Nodes(ids) if kind == Types::NODE => Ids::Each(ids.into()),
            Column::Edges(ids) if kind == Types::EDGE => Ids::Each(ids.into()),
            other => {
                Ids::Each((0..self.len).map(|row| id(&other.get(row))).collect::<Result<_, _>>()?)
            }
        })
    }
}

/// Joins batches, which have neither weights nor origins, end to end.
#[derive(Default)]
pub(super) struct BatchBuilder {
    pub len: usize,
    columns: Vec<ColumnBuilder>,
}

impl BatchBuilder {
    pub fn extend(&mut self, batch: Batch) {
        if batch.len == 0 {
            return;
        }
        let nulls = ColumnBuilder { column: Column::NULL, len: self.len };
        self.columns.resize(self.columns.len().max(batch.columns.len()), nulls);
        let mut more = batch.columns.into_iter();
        for column in &mut self.columns {
            column.extend(more.next().unwrap_or_default(), batch.len);
        }
        self.len += batch.len;
    }

    pub fn finish(self) -> Batch {
        let columns = self.columns.into_iter().map(|builder| builder.column).collect();
        Batch { columns, ..Batch::of_len(self.len) }
    }
}

/// All the rows as one batch, which may be empty.
pub(super) fn concatenate(mut batches: Batches) -> Batch {
    if batches.len() == 1 {
        return batches.swap_remove(0);
    }
    let mut builder = BatchBuilder::default();
    batches.into_iter().for_each(|batch| builder.extend(batch));
    builder.finish()
}

pub(super) fn in_batches(whole: Batch) -> Batches {
    let mut pieces = Batches::new();
    whole.split(BATCH_ROWS, &mut pieces);
    pieces
}

/// The positions of the items that pass a test, ascending.
#[inline]
pub(super) fn positions_where<T>(items: &[T], test: impl Fn(&T) -> bool) -> Vec<u32> {
    /// For each byte, the positions of its ones, lowest first.
    static ONES: [[u8; 8]; 256] = {
        let mut table = [[0; 8]; 256];
        let mut byte = 1_usize;
        while byte < 256 {
            let last = byte.ilog2();
            table[byte] = table[byte ^ (1 << last)];
            table[byte][byte.count_ones() as usize - 1] = last as u8;
            byte += 1;
        }
        table
    };
    let mut positions = vec![0; items.len() + 8];
    let mut count = 0;
    let (eights, rest) = items.as_chunks::<8>();
    // Writing eight always and advancing by those that passed leaves no branch to mispredict.
    kernels::simd::dispatch(
        #[inline(always)]
        || {
            for (first, eight) in (0..).step_by(8).zip(eights) {
                let bytes = u64::from_le_bytes(eight.each_ref().map(|item| u8::from(test(item))));
                // The product gathers the low bit of each byte in the top byte.
                let passed = (bytes.wrapping_mul(0x0102_0408_1020_4080) >> 56) as usize;
                let found = ONES[passed].map(|offset| first + u32::from(offset));
                positions[count..count + 8].copy_from_slice(&found);
                count += passed.count_ones() as usize;
            }
        },
    );
    positions.truncate(count);
    let rest = (8 * eights.len() as u32..).zip(rest);
    positions.extend(rest.filter(|(_, item)| test(item)).map(|(position, _)| position));
    positions
}

#[cfg(test)]
mod tests {
    use super::positions_where;

    #[test]
    fn positions_match_a_plain_filter() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let items: Vec<bool> = (0..random.usize(..70)).map(|_| random.bool()).collect();
            let expected: Vec<u32> =
                (0..items.len() as u32).filter(|&at| items[at as usize]).collect();
            assert_eq!(positions_where(&items, |&item| item), expected, "seed {seed}");
        }
    }
}
