//! Walks a range index in the order of `ORDER BY`: temporals and durations, strings, booleans,
//! and then the two trees of numbers, merged.

use std::ops::Range;

use super::key::{self, Class};
use super::{RangeIndex, Seek};
use crate::index::tree::{Keys, Tree};
use crate::value::{self, Value};

/// Ids in the order of their values. It owns a snapshot of the index.
pub struct Ordered {
    index: RangeIndex,
    descending: bool,
    /// The ranks still to come, from here to `fractions`.
    temporals: Range<usize>,
    strings: Range<usize>,
    booleans: Range<usize>,
    integers: Range<usize>,
    fractions: Range<usize>,
    /// The next ids, last first.
    buffer: Vec<u32>,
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
        let first_boolean = self.scalars.rank(|key| key.as_bool().is_none());
        let temporals = scalars.start..scalars.end.min(first_boolean);
        let booleans = scalars.start.max(first_boolean)..scalars.end;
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
                |it| refill(&it.index.scalars, &mut it.temporals, it.descending, &mut it.buffer),
                |it| refill(&it.index.strings, &mut it.strings, it.descending, &mut it.buffer),
                |it| refill(&it.index.scalars, &mut it.booleans, it.descending, &mut it.buffer),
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
        let head = |tree: &Tree<Vec<u64>>, ranks: &Range<usize>| {
            let rank = if descending { ranks.clone().next_back() } else { ranks.clone().next() };
            tree.get(rank?).map(|(key, id)| (*key, id))
        };
        match (head(integers, &self.integers), head(fractions, &self.fractions)) {
            (Some((integer, integer_id)), Some((fraction, fraction_id))) => {
                let integer = Value::Int(key::integer_of(integer));
                let order = value::order(&integer, &Value::Float(key::fraction_of(fraction)));
                let (ranks, id) = match order.is_lt() != descending {
                    true => (&mut self.integers, integer_id),
                    false => (&mut self.fractions, fraction_id),
                };
                advance(ranks, 1, descending);
                self.buffer.push(id);
            }
            (Some(_), None) => refill(integers, &mut self.integers, descending, &mut self.buffer),
            (None, _) => refill(fractions, &mut self.fractions, descending, &mut self.buffer),
        }
    }
}

/// Moves the ids of the next leaf to the empty buffer.
fn refill<K: Keys>(tree: &Tree<K>, ranks: &mut Range<usize>, descending: bool, to: &mut Vec<u32>) {
    let mut runs = tree.runs(ranks.clone());
    if descending {
        to.extend(runs.next_back().iter().flat_map(|run| run.ids()));
    } else {
        to.extend(runs.next().iter().flat_map(|run| run.ids().iter().rev()));
    }
    advance(ranks, to.len(), descending);
}

fn advance(ranks: &mut Range<usize>, count: usize, descending: bool) {
    if descending {
        ranks.end -= count;
    } else {
        ranks.start += count;
    }
}
