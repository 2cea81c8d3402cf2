//! Walks a range index in the order of `ORDER BY`: temporals and durations, strings, booleans,
//! and then the two trees of numbers, merged.
//!
//! The ids of one value ascend in both directions, as a stable sort of a scan would leave them.

use std::ops::Range;

use super::key::{self, Class};
use super::{RangeIndex, Seek};
use crate::index::tree::{Keys, Tree};
use crate::value::{self, Value};

/// Ids in the order of their values. It owns a snapshot of the index.
pub struct Ordered {
    index: RangeIndex,
    descending: bool,
    temporals: Cursor,
    strings: Cursor,
    booleans: Cursor,
    integers: Cursor,
    fractions: Cursor,
    /// The next ids, last first.
    buffer: Vec<u32>,
}

/// What is still to come of one tree.
struct Cursor {
    /// Ranks that come first, and in ascending order whatever the direction.
    started: Range<usize>,
    ranks: Range<usize>,
}

impl RangeIndex {
    /// The ids of [`Self::seek`] in exactly the order of [`value::order`], or its reverse. `None`
    /// if they may include lists, maps, points, vectors or long strings, whose keys are unordered.
    pub fn ordered(&self, seek: &Seek, descending: bool) -> Option<Ordered> {
        let spans = self.spans(seek);
        let [integers, fractions, unordered @ ..] = spans.words;
        let (strings, scalars) = (spans.strings, spans.scalars);
        if unordered.iter().any(|ranks| !ranks.is_empty())
            || (self.long_strings > 0 && !strings.is_empty())
        {
            return None;
        }
        let first_boolean = self.first_boolean();
        let temporals = scalars.start..scalars.end.min(first_boolean);
        let booleans = scalars.start.max(first_boolean)..scalars.end;
        let [temporals, strings, booleans, integers, fractions] =
            [temporals, strings, booleans, integers, fractions]
                .map(|ranks| Cursor { started: 0..0, ranks });
        let (index, buffer) = (self.clone(), Vec::new());
        Some(Ordered {
            index,
            descending,
            temporals,
            strings,
            booleans,
            integers,
            fractions,
            buffer,
        })
    }
}

impl Iterator for Ordered {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        if self.buffer.is_empty() {
            let mut parts: [fn(&mut Self); 4] = [
                |it| it.temporals.refill(&it.index.scalars, it.descending, &mut it.buffer),
                |it| it.strings.refill(&it.index.strings, it.descending, &mut it.buffer),
                |it| it.booleans.refill(&it.index.scalars, it.descending, &mut it.buffer),
                Self::refill_with_numbers,
            ];
            if self.descending {
                parts.reverse();
            }
            for part in parts {
                if self.buffer.is_empty() {
                    part(self);
                }
            }
        }
        self.buffer.pop()
    }
}

impl Ordered {
    fn refill_with_numbers(&mut self) {
        let descending = self.descending;
        let (integers, fractions) =
            (self.index.tree(Class::Integer), self.index.tree(Class::Fraction));
        let integer = self.integers.next_key(integers, descending).map(|key| key::integer_of(*key));
        let fraction =
            self.fractions.next_key(fractions, descending).map(|key| key::fraction_of(*key));
        match (integer, fraction) {
            (Some(integer), Some(fraction)) => {
                let order = value::order(&Value::Int(integer), &Value::Float(fraction));
                let (cursor, tree) = match order.is_lt() != descending {
                    true => (&mut self.integers, integers),
                    false => (&mut self.fractions, fractions),
                };
                cursor.refill_with_one_value(tree, descending, &mut self.buffer);
            }
            (Some(_), None) => self.integers.refill(integers, descending, &mut self.buffer),
            (None, _) => self.fractions.refill(fractions, descending, &mut self.buffer),
        }
    }
}

impl Cursor {
    fn next_key<'t, K: Keys>(&self, tree: &'t Tree<K>, descending: bool) -> Option<&'t K::Key> {
        let mut ranks = self.ranks.clone();
        let unstarted = if descending { ranks.next_back() } else { ranks.next() };
        Some(tree.get(self.started.clone().next().or(unstarted)?)?.0)
    }

    /// Moves up to a leaf of ids to the empty buffer.
    fn refill<K: Keys>(&mut self, tree: &Tree<K>, descending: bool, to: &mut Vec<u32>) {
        if self.started.is_empty() && !descending {
            self.started = std::mem::take(&mut self.ranks);
        } else if self.started.is_empty() {
            let Some(run) = tree.runs(self.ranks.clone()).next_back() else { return };
            let pairs: Vec<_> = run.pairs().collect();
            // The leaf's first value may begin in an earlier leaf, so it waits.
            let values = pairs.chunk_by(|a, b| K::compare(a.0, b.0).is_eq()).skip(1);
            to.extend(values.flat_map(|ties| ties.iter().rev().map(|pair| pair.1)));
            self.ranks.end -= to.len();
        }
        if to.is_empty() {
            self.refill_with_one_value(tree, descending, to);
        }
    }

    /// Like `refill`, but starts on one value at most.
    fn refill_with_one_value<K: Keys>(
        &mut self,
        tree: &Tree<K>,
        descending: bool,
        to: &mut Vec<u32>,
    ) {
        if self.started.is_empty() {
            let Some(key) = self.next_key(tree, descending) else { return };
            let Range { start, end } = self.ranks;
            if descending {
                let first = tree.rank(|other| K::compare(other, key).is_lt()).max(start);
                self.started = first..end;
                self.ranks = start..first;
            } else {
                self.started = start..start + 1;
                self.ranks = start + 1..end;
            }
        }
        let run = tree.runs(self.started.clone()).next();
        to.extend(run.iter().flat_map(|run| run.ids().iter().rev()));
        self.started.start += to.len();
    }
}
