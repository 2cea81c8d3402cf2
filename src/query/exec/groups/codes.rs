//! Gives each key a word, so that two keys are equivalent exactly when their words are equal.
//!
//! The top three bits tell the kind, and neighbouring values of one kind get neighbouring words.
//! What does not fit in the other 61 bits is numbered in a dictionary.

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::slots::{STRETCH, Slots};
use crate::budget::{Budget, Interrupted};
use crate::query::exec::column::{Column, NO_ID, Numbers};
use crate::query::exec::eval::ColumnView;
use crate::value::temporal::Tag;
use crate::value::{TemporalKind, Value};

const KIND_SHIFT: u32 = 61;
/// The code of the integer 0. Integers are of kind 0.
const ZERO: u64 = 1 << (KIND_SHIFT - 1);
const NODE: u64 = 1 << KIND_SHIFT;
const EDGE: u64 = 2 << KIND_SHIFT;
const BOOL: u64 = 3 << KIND_SHIFT;
const TEMPORAL: u64 = 4 << KIND_SHIFT;
const NUMBERED: u64 = 5 << KIND_SHIFT;
pub const NULL: u64 = 6 << KIND_SHIFT;
/// Stands for a value that the dictionary lacks. No key has it.
pub const UNKNOWN: u64 = u64::MAX;

/// The values of one key that have no code of their own.
#[derive(Default)]
pub struct Dictionary {
    values: Vec<Value>,
    slots: Slots,
    hasher: RandomState,
}

impl Dictionary {
    /// The code of each row. New values join the dictionary.
    pub fn encode(
        &mut self,
        keys: &ColumnView,
        len: usize,
        budget: &Budget,
    ) -> Result<Vec<u64>, Interrupted> {
        let Some(texts) = short_texts(keys) else {
            return encode_with(keys, len, |value| self.add(value, budget));
        };
        let mut codes = Vec::with_capacity(len);
        for stretch in texts.chunks(STRETCH) {
            budget.spend(stretch.len())?;
            self.slots.make_room(stretch.len());
            for (text, hash) in stretch.iter().zip(self.fetch(stretch)) {
                let Some(text) = *text else {
                    codes.push(NULL);
                    continue;
                };
                let new = self.values.len() as u32;
                let is_it = |at: u32| self.values[at as usize].as_str() == Some(text);
                let position = self.slots.find_or_insert(hash, is_it, new);
                if position == new {
                    self.values.push(keys.value(codes.len()).into_owned());
                }
                codes.push(code_at(position));
            }
        }
        Ok(codes)
    }

    /// The code of each row, or [`UNKNOWN`].
    pub fn look_up(
        &self,
        keys: &ColumnView,
        len: usize,
        budget: &Budget,
    ) -> Result<Vec<u64>, Interrupted> {
        if let Some(texts) = short_texts(keys) {
            let hashed =
                texts.chunks(STRETCH).flat_map(|stretch| stretch.iter().zip(self.fetch(stretch)));
            let code_of = |(text, hash): (&Option<&str>, u32)| {
                text.map_or(NULL, |text| self.find_text(text, hash))
            };
            return Ok(hashed.map(code_of).collect());
        }
        encode_with(keys, len, |value| {
            let (code, work) = self.find(value);
            budget.spend(work)?;
            Ok(code)
        })
    }

    #[inline]
    pub fn look_up_row(&self, keys: &ColumnView, row: usize) -> u64 {
        if let ColumnView::Strings(texts) = keys {
            return texts[row].map_or(NULL, |text| self.find_text(text, self.hash(text)));
        }
        let value = keys.value(row);
        own_code(&value).unwrap_or_else(|| self.find(&value).0)
    }

    /// The value that a code from this dictionary stands for.
    fn value(&self, code: u64) -> Option<&Value> {
        self.values.get(usize::try_from(code.checked_sub(NUMBERED)?).ok()?)
    }

    fn add(&mut self, value: &Value, budget: &Budget) -> Result<u64, Interrupted> {
        let knew_hash = knows_hash(value);
        let hash = self.hash(value);
        let (code, work) = self.find_hashed(value, hash, knew_hash);
        budget.spend(work)?;
        Ok(if code == UNKNOWN { self.insert(value.clone(), hash) } else { code })
    }

    fn insert(&mut self, value: Value, hash: u32) -> u64 {
        self.slots.make_room(1);
        let position = self.slots.find_or_insert(hash, |_| false, self.values.len() as u32);
        self.values.push(value);
        code_at(position)
    }

    /// Hashes the strings, and starts loading their slots.
    #[inline]
    fn fetch(&self, stretch: &[Option<&str>]) -> [u32; STRETCH] {
        let mut hashes = [0; STRETCH];
        for (hash, text) in hashes.iter_mut().zip(stretch) {
            *hash = self.hash(text.unwrap_or_default());
            self.slots.prefetch(*hash);
        }
        hashes
    }

    /// The code, and the work that it took.
    fn find(&self, value: &Value) -> (u64, usize) {
        let knew_hash = knows_hash(value);
        self.find_hashed(value, self.hash(value), knew_hash)
    }

    fn find_hashed(&self, value: &Value, hash: u32, knew_hash: bool) -> (u64, usize) {
        let code = self.find_by(hash, |other| other.is_same(value) || other == value);
        let compared = self.value(code).is_some_and(|other| !other.is_same(value));
        (code, if knew_hash && !compared { 1 } else { value.size() })
    }

    #[inline]
    fn find_text(&self, text: &str, hash: u32) -> u64 {
        self.find_by(hash, |other| other.as_str() == Some(text))
    }

    #[inline]
    fn find_by(&self, hash: u32, is_it: impl Fn(&Value) -> bool) -> u64 {
        code_at(self.slots.find(hash, |position| is_it(&self.values[position as usize])))
    }

    /// A string and its `Value` hash alike.
    #[inline]
    fn hash(&self, key: impl std::hash::Hash) -> u32 {
        (self.hasher.hash_one(key).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
    }
}

/// Whether the code, and every lower one, means the same in any dictionary.
pub fn is_own(code: u64) -> bool {
    code < NUMBERED
}

fn knows_hash(value: &Value) -> bool {
    value.as_list().is_some_and(|list| list.knows_its_hash())
}

#[inline]
fn code_at(position: u32) -> u64 {
    if position == NO_ID { UNKNOWN } else { NUMBERED + u64::from(position) }
}

/// The keys, if they are all null or strings that are cheap to hash.
fn short_texts<'a>(keys: &'a ColumnView) -> Option<Cow<'a, [Option<&'a str>]>> {
    const MAX_BYTES: usize = 128;
    let text_of = |value: &'a Value| match value {
        Value::Null => Some(None),
        Value::String(text) if text.len() <= MAX_BYTES => Some(Some(text.as_str())),
        _ => None,
    };
    match (keys, keys.as_column()) {
        (ColumnView::Strings(texts), _) => Some(Cow::Borrowed(texts)),
        (_, Some(Column::Values(values))) => values.iter().map(text_of).collect(),
        _ => None,
    }
}

/// The lowest and the highest code that is not null. They are the wrong way round if there is none.
pub fn bounds(codes: &[u64]) -> (u64, u64) {
    let (mut low, mut high) = (u64::MAX, 0);
    kernels::simd::dispatch(
        #[inline(always)]
        || {
            for &code in codes {
                low = low.min(if code == NULL { u64::MAX } else { code });
                high = high.max(if code == NULL { 0 } else { code });
            }
        },
    );
    (low, high)
}

/// `number` is asked about the values that have no code of their own, once for each run of them.
fn encode_with(
    keys: &ColumnView,
    len: usize,
    mut number: impl FnMut(&Value) -> Result<u64, Interrupted>,
) -> Result<Vec<u64>, Interrupted> {
    if let Some(codes) = keys.as_column().and_then(own_codes) {
        return Ok(codes);
    }
    let mut code_of = |value: &Value| own_code(value).map_or_else(|| number(value), Ok);
    if let Some(only) = keys.as_constant() {
        return Ok(vec![code_of(only)?; len]);
    }
    let mut codes: Vec<u64> = Vec::with_capacity(len);
    for row in 0..len {
        let value = keys.value(row);
        let repeats = row > 0 && value.size() > 1 && value.is_same(&keys.value(row - 1));
        codes.push(if repeats { codes[row - 1] } else { code_of(&value)? });
    }
    Ok(codes)
}

/// `None` unless the column is typed and all its values have codes of their own.
fn own_codes(column: &Column) -> Option<Vec<u64>> {
    let of_ids = |ids: &[u32], kind: u64| {
        ids.iter().map(|&id| if id == NO_ID { NULL } else { kind + u64::from(id) }).collect()
    };
    match column {
        Column::Nodes(ids) => Some(of_ids(ids, NODE)),
        Column::Edges(ids) => Some(of_ids(ids, EDGE)),
        Column::Ints(ints) => of_numbers(ints, of_int),
        Column::Temporals(tag, codes) => of_numbers(codes, |code| of_temporal(*tag, code)),
        Column::Bools(truths) => {
            Some(truths.iter().map(|truth| truth.map_or(NULL, |it| BOOL + u64::from(it))).collect())
        }
        _ => None,
    }
}

#[inline]
fn of_numbers(numbers: &Numbers<i64>, code_of: impl Fn(i64) -> Option<u64>) -> Option<Vec<u64>> {
    let mut codes: Vec<u64> =
        numbers.values.iter().map(|&number| code_of(number).unwrap_or(UNKNOWN)).collect();
    for (code, &is_null) in codes.iter_mut().zip(numbers.nulls.iter().flatten()) {
        *code = if is_null { NULL } else { *code };
    }
    (!codes.contains(&UNKNOWN)).then_some(codes)
}

#[inline]
fn own_code(value: &Value) -> Option<u64> {
    match *value {
        Value::Null => Some(NULL),
        Value::Bool(truth) => Some(BOOL + u64::from(truth)),
        Value::Int(int) => of_int(int),
        Value::Float(float) if float as i64 as f64 == float => of_int(float as i64),
        Value::Node(node) => Some(NODE + u64::from(node.0)),
        Value::Edge(edge) => Some(EDGE + u64::from(edge.0)),
        Value::Temporal(temporal) => {
            let (tag, code) = temporal.to_code()?;
            of_temporal(Tag(tag), code)
        }
        _ => None,
    }
}

#[inline]
fn of_int(int: i64) -> Option<u64> {
    let code = ZERO.wrapping_add_signed(int);
    (code < NODE).then_some(code)
}

/// Dates have codes, and so have whole microseconds in UTC or without a zone.
#[inline]
fn of_temporal(tag: Tag, code: i64) -> Option<u64> {
    /// Both days and microseconds are within ±2^55.
    const COUNT_BITS: u32 = 56;
    let kind = TemporalKind::ALL.into_iter().find(|&kind| Tag::of_kind(kind) == tag)?;
    let count = match kind {
        TemporalKind::Date => code,
        _ if code % 1000 == 0 => code / 1000,
        _ => return None,
    };
    let zero = TEMPORAL + ((kind as u64) << COUNT_BITS) + (1 << (COUNT_BITS - 1));
    Some(zero.wrapping_add_signed(count))
}
