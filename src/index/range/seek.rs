//! Turns a condition on a property into ranges of ranks in the index's trees.

use std::cmp::Ordering;
use std::ops::{Bound, Range};

use super::RangeIndex;
use super::key::{self, Class, EXACT_STRING_BYTES, Key};
use super::window::Window;
use crate::index::tree::{Keys, LANES, Tree};
use crate::value::{self, Point, Position, Value};

/// A condition on the indexed property `p`. With a null operand it finds nothing.
#[derive(Clone, Copy, Debug)]
pub enum Seek<'a> {
    /// `p = value`
    Equal(&'a Value),
    /// `low < p <= high` and the like.
    Range { low: Bound<&'a Value>, high: Bound<&'a Value> },
    /// `p STARTS WITH prefix`
    Prefix(&'a str),
    /// `p IS NOT NULL`
    Exists,
    /// `element IN p`, where `p` is a list.
    Contains(&'a Value),
    /// `distance(p, point) <= metres`
    Near { point: Point, metres: f64 },
    /// The same, in any coordinate system.
    Around { centre: &'a Position, distance: f64 },
    /// `point.withinBBox(p, lower_left, upper_right)`
    InBox { lower_left: &'a Position, upper_right: &'a Position },
    /// `p` is neither null nor of the family.
    OtherThan(Family),
}

impl Seek<'_> {
    /// `None` if it can find no point.
    fn window(&self) -> Option<Window> {
        match *self {
            Self::Near { point, metres } => Some(Window::around(point.into(), metres)),
            Self::Around { centre, distance } => Some(Window::around(*centre, distance)),
            Self::InBox { lower_left, upper_right } if lower_left.crs() == upper_right.crs() => {
                Some(Window::between(*lower_left, *upper_right))
            }
            _ => None,
        }
    }
}

/// The types that some conditions insist on.
#[derive(Clone, Copy, Debug)]
pub enum Family {
    Lists,
    Points,
    Booleans,
}

/// The ranks that a seek selects in each tree.
#[derive(Default)]
pub(super) struct Spans {
    pub words: [Range<usize>; Class::COUNT],
    pub strings: Range<usize>,
    pub scalars: Range<usize>,
}

impl RangeIndex {
    /// Appends, once each, the ids that may meet the condition. Those of one value ascend.
    pub fn seek(&self, seek: &Seek, ids: &mut Vec<u32>) {
        match *seek {
            Seek::Equal(value) => match Key::of(value) {
                Some(Key::Word(class, word)) => self.tree(class).append_ids_of(&word, ids),
                Some(Key::String(bytes)) => self.strings.append_ids_of(&bytes, ids),
                Some(Key::Scalar(scalar)) => self.scalars.append_ids_of(scalar, ids),
                None => {}
            },
            Seek::Near { .. } | Seek::Around { .. } | Seek::InBox { .. } => {
                let Some(window) = seek.window() else { return };
                let points = self.tree(window.class);
                let band = points.pairs(window.band(points));
                ids.extend(band.filter(|(key, _)| window.spans(**key)).map(|(_, id)| id));
            }
            _ => {
                let Spans { words, strings, scalars } = self.spans(seek);
                for (tree, ranks) in self.words.iter().zip(words) {
                    append(tree, ranks, ids);
                }
                append(&self.strings, strings, ids);
                append(&self.scalars, scalars, ids);
            }
        }
    }

    /// For each value, the ids that a seek for equal values gives, if they can be lent. Many values
    /// are found several times as fast this way once the index has outgrown the cache.
    pub(crate) fn lend_equal(&self, values: &[Value]) -> Vec<Option<&[u32]>> {
        let mut found = Vec::with_capacity(values.len());
        for values in values.as_chunks::<LANES>().0 {
            let keys = values.each_ref().map(Key::of);
            let integers = keys.each_ref().map(|key| match key {
                Some(Key::Word(Class::Integer, word)) => Some(word),
                _ => None,
            });
            let strings = keys.each_ref().map(|key| match key {
                Some(Key::String(bytes)) => Some(&bytes[..]),
                _ => None,
            });
            found.extend(if integers.iter().all(Option::is_some) {
                self.tree(Class::Integer).ids_of_each(integers.map(|word| word.unwrap_or(&0)))
            } else if strings.iter().all(Option::is_some) {
                self.strings.ids_of_each(strings.map(Option::unwrap_or_default))
            } else {
                [None; LANES]
            });
        }
        found.resize(values.len(), None);
        found
    }

    /// How many ids [`Self::seek`] gives, in logarithmic time. For points it is an upper bound.
    pub fn estimate(&self, seek: &Seek) -> usize {
        let Spans { words, strings, scalars } = self.spans(seek);
        words.iter().map(Range::len).sum::<usize>() + strings.len() + scalars.len()
    }

    pub(super) fn spans(&self, seek: &Seek) -> Spans {
        let mut spans = Spans::default();
        let mut select = |class: Class, word: u64| {
            spans.words[class as usize] = self.tree(class).ranks(|other| other.cmp(&word));
        };
        match *seek {
            Seek::Equal(value) => match Key::of(value) {
                Some(Key::Word(class, word)) => select(class, word),
                Some(Key::String(bytes)) => spans.strings = self.strings.ranks(|s| s.cmp(&bytes)),
                Some(Key::Scalar(scalar)) => {
                    spans.scalars = self.scalars.ranks(|other| value::order(other, scalar));
                }
                None => {}
            },
            Seek::Contains(element) => select(Class::Element, key::hash(element)),
            Seek::Exists | Seek::Range { low: Bound::Unbounded, high: Bound::Unbounded } => {
                spans.words = self.words.each_ref().map(|tree| 0..tree.len());
                spans.words[Class::Element as usize] = 0..0;
                spans.strings = 0..self.strings.len();
                spans.scalars = 0..self.scalars.len();
            }
            Seek::OtherThan(family) => {
                spans = self.spans(&Seek::Exists);
                match family {
                    Family::Lists => spans.words[Class::List as usize] = 0..0,
                    Family::Points => {
                        spans.words[Class::Point as usize] = 0..0;
                        spans.words[Class::Plane as usize] = 0..0;
                    }
                    Family::Booleans => spans.scalars.end = self.first_boolean(),
                }
            }
            Seek::Range { low, high } => self.select_between(low, high, &mut spans),
            Seek::Prefix(prefix) => {
                let prefix = cut(prefix.as_bytes(), EXACT_STRING_BYTES);
                spans.strings = self.strings.ranks(|key| cut(key, prefix.len()).cmp(prefix));
            }
            Seek::Near { .. } | Seek::Around { .. } | Seek::InBox { .. } => {
                if let Some(window) = seek.window() {
                    spans.words[window.class as usize] = window.band(self.tree(window.class));
                }
            }
        }
        spans
    }

    /// Only values of the bounds' own type compare with them, so only its trees are searched.
    fn select_between(&self, low: Bound<&Value>, high: Bound<&Value>, spans: &mut Spans) {
        let (Some(first), Some(last)) = (limit(low).or(limit(high)), limit(high).or(limit(low)))
        else {
            return;
        };
        let are_numbers = [first, last].iter().all(|v| v.as_number().is_some_and(|n| !n.is_nan()));
        let mut select_all = |class: Class| spans.words[class as usize] = 0..self.tree(class).len();
        match first {
            _ if are_numbers => {
                let integers = between(self.tree(Class::Integer), low, high, |key, bound| {
                    value::order(&Value::Int(key::integer_of(*key)), bound)
                });
                let fractions = self.tree(Class::Fraction);
                let mut ranks = between(fractions, low, high, |key, bound| {
                    value::order(&Value::Float(key::fraction_of(*key)), bound)
                });
                ranks.end = ranks.end.min(fractions.rank(|key| *key < key::fraction_key(f64::NAN)));
                spans.words[Class::Integer as usize] = integers;
                spans.words[Class::Fraction as usize] = ranks;
            }
            _ if first.types() != last.types() => {}
            Value::Null | Value::Int(_) | Value::Float(_) => {}
            Value::String(_) => {
                let (low, high) = (string_bound(low), string_bound(high));
                spans.strings = between(&self.strings, low, high, |key, bound: &[u8]| {
                    cut(key, EXACT_STRING_BYTES).cmp(bound)
                });
            }
            // Durations compare only when they are equal.
            Value::Duration(_) if first != last => {}
            Value::Duration(_) => {
                let or_first =
                    |bound| if bound == Bound::Unbounded { Bound::Included(first) } else { bound };
                spans.scalars = between(&self.scalars, or_first(low), or_first(high), value::order);
            }
            Value::Bool(_) | Value::Temporal(_) => {
                let same_type = self.scalars.ranks(|key| match key.types() == first.types() {
                    true => Ordering::Equal,
                    false => value::order(key, first),
                });
                let ranks = between(&self.scalars, low, high, value::order);
                spans.scalars = ranks.start.max(same_type.start)..ranks.end.min(same_type.end);
            }
            Value::Point(_) => select_all(Class::Point),
            Value::Position(position) => select_all(key::cell_of(**position).0),
            Value::List(_) => select_all(Class::List),
            _ => select_all(Class::Composite),
        }
    }
}

fn append<K: Keys>(tree: &Tree<K>, ranks: Range<usize>, ids: &mut Vec<u32>) {
    ids.reserve(ranks.len());
    tree.runs(ranks).for_each(|run| ids.extend_from_slice(run.ids()));
}

fn between<K: Keys, B: ?Sized>(
    tree: &Tree<K>,
    low: Bound<&B>,
    high: Bound<&B>,
    order: impl Fn(&K::Key, &B) -> Ordering,
) -> Range<usize> {
    let below = |bound| tree.rank(|key| order(key, bound).is_lt());
    let up_to = |bound| tree.rank(|key| order(key, bound).is_le());
    let start = match low {
        Bound::Included(bound) => below(bound),
        Bound::Excluded(bound) => up_to(bound),
        Bound::Unbounded => 0,
    };
    let end = match high {
        Bound::Included(bound) => up_to(bound),
        Bound::Excluded(bound) => below(bound),
        Bound::Unbounded => tree.len(),
    };
    start..end
}

fn limit(bound: Bound<&Value>) -> Option<&Value> {
    match bound {
        Bound::Included(value) | Bound::Excluded(value) => Some(value),
        Bound::Unbounded => None,
    }
}

/// A long bound takes in all the strings that start as it does, since their order is unknown.
fn string_bound(bound: Bound<&Value>) -> Bound<&[u8]> {
    match bound.map(|value| value.as_str().unwrap_or_default().as_bytes()) {
        Bound::Included(bytes) | Bound::Excluded(bytes) if bytes.len() >= EXACT_STRING_BYTES => {
            Bound::Included(&bytes[..EXACT_STRING_BYTES])
        }
        exact => exact,
    }
}

fn cut(bytes: &[u8], len: usize) -> &[u8] {
    &bytes[..len.min(bytes.len())]
}
