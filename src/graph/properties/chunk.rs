//! The values of one class among 512 consecutive ids of a column, each as a packed integer.
//!
//! The code of a string is its place in the chunk's text, where equal strings share their bytes.

use std::ops::Range;

use foldhash::{HashMap, HashMapExt};
use kernels::blocks::{ARC_HEADER_BYTES, Packed, set_bits};

use crate::value::{Temporal, Value};

pub(super) const CHUNK: u32 = 512;
const LENGTH_BITS: u32 = 7;
/// Longer strings are not packed, which bounds what a write must copy.
pub const MAX_PACKED_STRING: usize = (1 << LENGTH_BITS) - 1;
/// Up to this many new strings are looked for in the text; more are only compared to each other.
const MAX_TEXT_SEARCHES: usize = 8;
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
    present: [u64; CHUNK as usize / 64],
    len: u16,
    text: Box<str>,
    /// The most values that the chunk has held.
    peak_len: u16,
    /// The size of the text when it held only strings in use.
    built_text_len: u32,
}

impl Chunk {
    pub fn new(class: Class) -> Self {
        let (codes, present, text) = Default::default();
        Self { class, codes, present, len: 0, text, peak_len: 0, built_text_len: 0 }
    }

    /// A chunk of numbers, given the code of each of the distinct ids.
    pub fn of_numbers(class: Class, ids: &[u32], codes: impl Iterator<Item = i64> + Clone) -> Self {
        let mut chunk = Self::new(class);
        chunk.codes.write(ids.iter().map(|&id| slot(id)).zip(codes));
        ids.iter().for_each(|&id| chunk.mark(id));
        chunk.peak_len = chunk.len;
        chunk
    }

    /// A chunk with a string, short enough to pack, for each of the distinct ids.
    pub fn of_strings<'a>(ids: &[u32], strings: impl Iterator<Item = &'a str> + Clone) -> Self {
        let mut texts = Self::new(Class::String);
        let codes = texts.add_strings(strings);
        let (built_text_len, text) = (texts.text.len() as u32, texts.text);
        Self { text, built_text_len, ..Self::of_numbers(Class::String, ids, codes.iter().copied()) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        usize::from(self.len)
    }

    #[inline]
    pub fn contains_all(&self, ids: &[u32]) -> bool {
        u32::from(self.len) == CHUNK || ids.iter().all(|&id| self.contains(id))
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        self.present[slot(id) / 64] >> (id % 64) & 1 == 1
    }

    /// The chunk must contain the id.
    #[inline]
    pub fn get(&self, id: u32) -> Value {
        let code = self.codes.get(slot(id));
        match self.class {
            Class::Bool => Value::Bool(code != 0),
            Class::Int => Value::Int(code),
            Class::Float => Value::Float(float_of(code)),
            Class::String => Value::from(self.string_of(code)),
            Class::Temporal(tag) => Value::Temporal(Temporal::from_code(tag, code)),
        }
    }

    #[inline]
    pub fn string_of(&self, code: i64) -> &str {
        let start = code as usize >> LENGTH_BITS;
        &self.text[start..start + (code as usize & MAX_PACKED_STRING)]
    }

    /// The ids that have a value, given that this is chunk number `index`.
    pub fn ids(&self, index: u32) -> impl Iterator<Item = u32> {
        (0..CHUNK / 64).flat_map(move |word| {
            set_bits(self.present[word as usize]).map(move |bit| index * CHUNK + word * 64 + bit)
        })
    }

    /// Whether building the chunk anew would give memory back.
    pub fn is_wasteful(&self) -> bool {
        self.text.len() > 2 * self.built_text_len as usize + TEXT_SLACK
            || !self.text.is_empty() && self.len < self.peak_len / 2
    }

    #[inline]
    pub fn remove(&mut self, id: u32) {
        self.len -= u16::from(self.contains(id));
        self.present[slot(id) / 64] &= !(1 << (id % 64));
    }

    /// Stores those of the values that are of the chunk's class. It must lack their ids.
    pub fn insert(&mut self, entries: &[(u32, Value)]) {
        let class = self.class;
        let own = entries.iter().filter(move |(_, value)| Class::of(value) == Some(class));
        if class == Class::String {
            let codes = self.add_strings(own.clone().filter_map(|(_, value)| value.as_str()));
            self.codes.write(own.clone().map(|(id, _)| slot(*id)).zip(codes.iter().copied()));
        } else {
            self.codes.write(own.clone().map(|(id, value)| (slot(*id), code_of(value))));
        }
        own.for_each(|(id, _)| self.mark(*id));
        if self.peak_len == 0 {
            self.built_text_len = self.text.len() as u32;
        }
        self.peak_len = self.peak_len.max(self.len);
    }

    pub fn heap_bytes(&self) -> usize {
        ARC_HEADER_BYTES + size_of::<Self>() + self.codes.heap_bytes() + self.text.len()
    }

    #[inline]
    fn mark(&mut self, id: u32) {
        self.present[slot(id) / 64] |= 1 << (id % 64);
        self.len += 1;
    }

    fn add_strings<'a>(&mut self, strings: impl Iterator<Item = &'a str> + Clone) -> Vec<i64> {
        let count = strings.clone().count();
        let searches = count <= MAX_TEXT_SEARCHES;
        let mut text = std::mem::take(&mut self.text).into_string();
        text.reserve_exact(strings.clone().map(str::len).sum());
        let mut starts = HashMap::with_capacity(if searches { 0 } else { count });
        let codes = strings.map(|string| {
            let start = match searches {
                // A match of valid UTF-8 within valid UTF-8 lies on character boundaries.
                true => memchr::memmem::find(text.as_bytes(), string.as_bytes()),
                false => Some(*starts.entry(string).or_insert(text.len())),
            };
            let start = start.unwrap_or(text.len());
            if start == text.len() {
                text.push_str(string);
            }
            (start << LENGTH_BITS | string.len()) as i64
        });
        let codes = codes.collect();
        self.text = text.into_boxed_str();
        codes
    }
}

#[inline]
fn code_of(value: &Value) -> i64 {
    match *value {
        Value::Bool(value) => i64::from(value),
        Value::Int(value) => value,
        Value::Float(value) => code_of_float(value),
        Value::Temporal(temporal) => temporal.to_code().map_or(0, |(_, code)| code),
        _ => 0,
    }
}

#[inline]
pub(super) fn code_of_float(value: f64) -> i64 {
    value.to_bits() as i64
}

#[inline]
pub(super) fn float_of(code: i64) -> f64 {
    f64::from_bits(code as u64)
}
