//! Packs the codes of several keys in one word, each in the bits that its range needs.

use super::codes::{NULL, UNKNOWN, bounds};

/// Packed words stay below the codes that have a meaning of their own.
const MAX_BITS: u32 = 60;
/// Laying out tightly may cost this many groups, and one more for every few rows.
const FREE_REPACKING: usize = if cfg!(test) { 200 } else { 8192 };
const ROWS_PER_REPACKED: usize = 4;

#[derive(Clone)]
pub struct Packing {
    fields: Vec<Field>,
    rows_seen: usize,
    /// How many groups have been packed anew.
    repacked: usize,
}

/// Null is 0, and the code `start` is 1.
#[derive(Clone, Copy)]
struct Field {
    start: u64,
    bits: u32,
    /// The lowest and the highest code so far.
    seen: (u64, u64),
}

impl Field {
    /// How many codes it has room for.
    fn capacity(self) -> u64 {
        (1 << self.bits) - 1
    }

    /// How many codes it needs room for.
    fn span(self) -> u64 {
        (self.seen.1 + 1).saturating_sub(self.seen.0)
    }

    fn holds(self, code: u64) -> bool {
        code.wrapping_sub(self.start) < self.capacity()
    }

    fn needed_bits(self) -> u32 {
        u64::BITS - self.span().leading_zeros()
    }
}

impl Packing {
    pub fn new(width: usize) -> Self {
        let fields = vec![Field { start: 0, bits: 0, seen: (u64::MAX, 0) }; width];
        Self { fields, rows_seen: 0, repacked: 0 }
    }

    /// Notes the ranges of the codes, and tells whether the layout still holds them.
    pub fn observe(&mut self, columns: &[Vec<u64>]) -> bool {
        self.rows_seen += columns[0].len();
        for (field, codes) in self.fields.iter_mut().zip(columns) {
            let (low, high) = bounds(codes);
            field.seen = (field.seen.0.min(low), field.seen.1.max(high));
        }
        let holds = |field: &Field| field.holds(field.seen.0) && field.holds(field.seen.1);
        self.fields.iter().all(|field| field.span() == 0 || holds(field))
    }

    /// A layout for all that it has seen, given how many groups must move to it. It is tight, which
    /// suits an array, until moving has cost too much, and then it takes all the room there is.
    pub fn widened(&self, groups: usize) -> Option<Self> {
        let needed: u64 = self.fields.iter().map(|field| u64::from(field.needed_bits())).sum();
        let spare = (u64::from(MAX_BITS).checked_sub(needed)? / self.fields.len() as u64) as u32;
        let repacked = self.repacked + groups;
        let slack = match spare {
            _ if repacked <= FREE_REPACKING + self.rows_seen / ROWS_PER_REPACKED => 0,
            0 => return None,
            _ => spare,
        };
        let fields = self.fields.iter().map(|&field| {
            let field = Field { bits: field.needed_bits() + slack, ..field };
            let margin = (field.capacity() - field.span()) / 2;
            let start = if field.span() == 0 { 0 } else { field.seen.0.saturating_sub(margin) };
            Field { start, ..field }
        });
        Some(Self { fields: fields.collect(), rows_seen: self.rows_seen, repacked })
    }

    /// The word of each row. It is [`UNKNOWN`] if the layout does not hold the row.
    pub fn pack(&self, columns: &[Vec<u64>]) -> Vec<u64> {
        let mut words = vec![0; columns[0].len()];
        let mut shift = 0;
        for (&field, codes) in self.fields.iter().zip(columns) {
            kernels::simd::dispatch(
                #[inline(always)]
                || {
                    for (word, &code) in words.iter_mut().zip(codes) {
                        *word |= placed(field, code, shift);
                    }
                },
            );
            shift += field.bits;
        }
        words
    }

    pub fn pack_row(&self, codes: &[u64]) -> u64 {
        let (mut word, mut shift) = (0, 0);
        for (&field, &code) in self.fields.iter().zip(codes) {
            word |= placed(field, code, shift);
            shift += field.bits;
        }
        word
    }

    pub fn unpack(&self, words: &[u64]) -> Vec<Vec<u64>> {
        let mut shift = 0;
        let columns = self.fields.iter().map(|field| {
            let code_of = |word: &u64| match word >> shift & field.capacity() {
                0 => NULL,
                offset => field.start + offset - 1,
            };
            let codes = words.iter().map(code_of).collect();
            shift += field.bits;
            codes
        });
        columns.collect()
    }
}

#[inline(always)]
fn placed(field: Field, code: u64, shift: u32) -> u64 {
    match code {
        NULL => 0,
        _ if field.holds(code) => (code - field.start + 1) << shift,
        _ => UNKNOWN,
    }
}
