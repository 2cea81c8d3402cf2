//! The values of one class among 512 consecutive ids of a column, each as a packed integer.
//!
//! The code of a string is its place in the chunk's text. That of a float is its bits, or its
//! digits if all the chunk's floats are short decimals.

use std::ops::Range;

use kernels::blocks::{ARC_HEADER_BYTES, Packed, set_bits};
use kernels::simd::dispatch;

use super::text::{ChunkText, MAX_PACKED_STRING};
use crate::graph::decimal::{Scale, digits_as_float};
use crate::value::{Temporal, Value};

pub(super) const CHUNK: u32 = 512;
const WORDS: usize = CHUNK as usize / 64;
const _: () = assert!(CHUNK as usize * MAX_PACKED_STRING <= u16::MAX as usize);
/// The text may always grow by this much before the chunk counts as wasteful.
const TEXT_SLACK: usize = 256;

#[inline]
pub fn same_chunk(a: u32, b: u32) -> bool {
    a / CHUNK == b / CHUNK
}

pub(super) fn ids_of_chunk(index: u32) -> Range<u32> {
    index * CHUNK..(index + 1).saturating_mul(CHUNK)
}

#[inline]
pub(super) fn slot(id: u32) -> usize {
    (id % CHUNK) as usize
}

/// The kinds of value that can be packed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Bool,
    Int,
    Float,
    String,
    /// Temporals that have this tag: one kind, zone and offset.
    Temporal(i32),
}

impl Class {
    #[inline]
    pub fn of(value: &Value) -> Option<Self> {
        match value {
            Value::Bool(_) => Some(Self::Bool),
            Value::Int(_) => Some(Self::Int),
            Value::Float(_) => Some(Self::Float),
            Value::String(text) if text.len() <= MAX_PACKED_STRING => Some(Self::String),
            Value::Temporal(temporal) => temporal.to_code().map(|(tag, _)| Self::Temporal(tag)),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Chunk {
    pub class: Class,
    pub codes: Packed,
    /// A bit for each id that has a value. `None` if they all have one.
    present: Option<Box<[u64; WORDS]>>,
    len: u16,
    /// Of floats that are coded as decimals.
    scale: Option<Scale>,
    text: ChunkText,
    /// The most values that the chunk has held.
    peak_len: u16,
    /// The size of the text when it held only strings in use.
    built_text_len: u16,
}

impl Chunk {
    pub fn new(class: Class) -> Self {
        Self { present: Some(Box::default()), ..Self::without_presence(class) }
    }

    /// Given the code of each of the ids, which are distinct and ascend.
    pub fn of_codes(class: Class, ids: &[u32], codes: &[i64]) -> Self {
        let len = ids.len() as u16;
        if ids.len() == CHUNK as usize {
            let codes = Packed::of(codes.iter().copied());
            return Self { codes, len, peak_len: len, ..Self::without_presence(class) };
        }
        let mut chunk = Self { peak_len: len, ..Self::new(class) };
        chunk.codes.write(ids.iter().map(|&id| slot(id)).zip(codes.iter().copied()));
        ids.iter().for_each(|&id| chunk.mark(id));
        chunk
    }

    pub fn of_floats(ids: &[u32], floats: &[f64]) -> Self {
        let (scale, codes) = codes_of_floats(floats.iter().copied());
        Self { scale, ..Self::of_codes(Class::Float, ids, &codes) }
    }

    /// The strings must be short enough to pack.
    pub fn of_strings<'a>(ids: &[u32], strings: impl Iterator<Item = &'a str> + Clone) -> Self {
        let mut text = ChunkText::default();
        let codes = text.add(strings);
        let built_text_len = text.len() as u16;
        Self { text, built_text_len, ..Self::of_codes(Class::String, ids, &codes) }
    }

    /// `None` unless the values are of one class.
    pub fn of_like_values(ids: &[u32], values: &[Value]) -> Option<Self> {
        let class = Class::of(&values[0])?;
        if values.iter().any(|value| Class::of(value) != Some(class)) {
            return None;
        }
        Some(match class {
            Class::Float => {
                Self::of_floats(ids, &Vec::from_iter(values.iter().filter_map(Value::as_number)))
            }
            Class::String => Self::of_strings(ids, values.iter().filter_map(Value::as_str)),
            _ => Self::of_codes(class, ids, &Vec::from_iter(values.iter().map(code_of))),
        })
    }

    #[inline]
    pub fn len(&self) -> usize {
        usize::from(self.len)
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.present.is_none()
    }

    #[inline]
    pub fn contains_all(&self, ids: &[u32]) -> bool {
        self.is_full() || ids.iter().all(|&id| self.contains(id))
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        self.present_word(slot(id) / 64) >> (id % 64) & 1 == 1
    }

    /// The chunk must contain the id.
    #[inline]
    pub fn get(&self, id: u32) -> Value {
        let code = self.codes.get(slot(id));
        match self.class {
            Class::Bool => Value::Bool(code != 0),
            Class::Int => Value::Int(code),
            Class::Float => Value::Float(self.float_of(code)),
            Class::String => Value::from(self.string_of(code)),
            Class::Temporal(tag) => Value::Temporal(Temporal::from_code(tag, code)),
        }
    }

    #[inline]
    pub fn string_of(&self, code: i64) -> &str {
        self.text.get(code)
    }

    #[inline]
    pub fn float_of(&self, code: i64) -> f64 {
        match self.scale {
            Some(scale) => scale.decode(code),
            None => f64::from_bits(code as u64),
        }
    }

    /// As [`Self::float_of`] for each of the ids, which the chunk must contain.
    pub fn append_floats(&self, ids: &[u32], out: &mut Vec<f64>) {
        let Some(scale) = self.scale else {
            return self.codes.append(ids, out, |code| f64::from_bits(code as u64));
        };
        let (start, divisor) = (out.len(), scale.divisor());
        self.codes.append(ids, out, digits_as_float);
        dispatch(
            #[inline(always)]
            || {
                for float in &mut out[start..] {
                    *float /= divisor;
                }
            },
        );
    }

    /// The ids that have a value, given that this is chunk number `index`.
    pub fn ids(&self, index: u32) -> impl Iterator<Item = u32> {
        (0..CHUNK / 64).flat_map(move |word| {
            set_bits(self.present_word(word as usize))
                .map(move |bit| index * CHUNK + word * 64 + bit)
        })
    }

    /// Whether building the chunk anew would give memory back.
    pub fn is_wasteful(&self) -> bool {
        self.text.len() > 2 * usize::from(self.built_text_len) + TEXT_SLACK
            || self.text.len() > 0 && self.len < self.peak_len / 2
    }

    #[inline]
    pub fn remove(&mut self, id: u32) {
        self.len -= u16::from(self.contains(id));
        let present = self.present.get_or_insert_with(|| Box::new([u64::MAX; WORDS]));
        present[slot(id) / 64] &= !(1 << (id % 64));
    }

    /// Stores those of the values that are of the chunk's class. It must lack their ids.
    pub fn insert(&mut self, entries: &[(u32, Value)]) {
        let class = self.class;
        let own = entries.iter().filter(move |(_, value)| Class::of(value) == Some(class));
        let slots = own.clone().map(|(id, _)| slot(*id));
        let values = own.clone().map(|(_, value)| value);
        match class {
            Class::String => {
                let codes = self.text.add(values.filter_map(Value::as_str));
                self.codes.write(slots.zip(codes.iter().copied()));
            }
            Class::Float if self.scale.is_some() || self.len == 0 => {
                self.write_decimals(slots, values.filter_map(Value::as_number));
            }
            _ => self.codes.write(slots.zip(values.map(code_of))),
        }
        own.for_each(|(id, _)| self.mark(*id));
        if self.peak_len == 0 {
            self.built_text_len = self.text.len() as u16;
        }
        self.peak_len = self.peak_len.max(self.len);
    }

    pub fn heap_bytes(&self) -> usize {
        let present = self.present.as_deref().map_or(0, size_of_val);
        let parts = present + self.codes.heap_bytes() + self.text.heap_bytes();
        ARC_HEADER_BYTES + size_of::<Self>() + parts
    }

    fn without_presence(class: Class) -> Self {
        let (codes, text) = Default::default();
        Self {
            class,
            codes,
            present: None,
            len: 0,
            scale: None,
            text,
            peak_len: 0,
            built_text_len: 0,
        }
    }

    #[inline]
    fn present_word(&self, word: usize) -> u64 {
        self.present.as_ref().map_or(u64::MAX, |present| present[word])
    }

    /// Codes all the chunk's floats anew if the new ones do not fit its scale.
    fn write_decimals(
        &mut self,
        slots: impl Iterator<Item = usize> + Clone,
        floats: impl Iterator<Item = f64> + Clone,
    ) {
        if let Some(codes) = self.scale.and_then(|scale| scale.encode_all(floats.clone())) {
            return self.codes.write(slots.zip(codes.iter().copied()));
        }
        let kept = self.ids(0).map(slot).map(|slot| (slot, self.float_of(self.codes.get(slot))));
        let all: Vec<_> = kept.chain(slots.zip(floats)).collect();
        let (scale, codes) = codes_of_floats(all.iter().map(|(_, float)| *float));
        self.scale = scale;
        self.codes = Packed::default();
        self.codes.write(all.iter().map(|(slot, _)| *slot).zip(codes.iter().copied()));
    }

    #[inline]
    fn mark(&mut self, id: u32) {
        self.len += 1;
        if u32::from(self.len) == CHUNK {
            self.present = None;
        } else if let Some(present) = &mut self.present {
            present[slot(id) / 64] |= 1 << (id % 64);
        }
    }
}

#[inline]
fn code_of(value: &Value) -> i64 {
    match *value {
        Value::Bool(value) => i64::from(value),
        Value::Int(value) => value,
        Value::Float(value) => value.to_bits() as i64,
        Value::Temporal(temporal) => temporal.to_code().map_or(0, |(_, code)| code),
        _ => 0,
    }
}

fn codes_of_floats(floats: impl Iterator<Item = f64> + Clone) -> (Option<Scale>, Vec<i64>) {
    match Scale::fit(floats.clone()) {
        Some((scale, digits)) => (Some(scale), digits),
        None => (None, floats.map(|float| float.to_bits() as i64).collect()),
    }
}
