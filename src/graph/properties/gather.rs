//! Reads a column for a batch of ids, into a typed vector when all the values have one type.

use std::cell::LazyCell;

use kernels::simd::prefetch_small;

use super::PropertyColumn;
use super::chunk::{CHUNK, Chunk, Class, slot};
use crate::graph::stretches::{Stretch, WINDOW, stretches};
use crate::value::Value;
use crate::value::temporal::Tag;

const MIN_IDS_PER_NEARBY_CHUNK: usize = 8;

/// One element for each id. A `Vec<bool>` is true at the nulls, where the number is zero, and is
/// absent if there is none.
#[derive(Clone, Debug, PartialEq)]
pub enum Gathered<'a> {
    Ints(Vec<i64>, Option<Vec<bool>>),
    Floats(Vec<f64>, Option<Vec<bool>>),
    Strings(Vec<Option<&'a str>>),
    Values(Vec<Value>),
}

impl PropertyColumn {
    /// Fastest when the ids ascend. [`NO_ID`](crate::graph::NO_ID) reads as null.
    pub fn gather(&self, ids: &[u32]) -> Gathered<'_> {
        self.gather_like(self.first_value(ids).as_ref(), ids)
    }

    /// As [`Self::gather`], given the [first value](Self::first_value).
    pub(crate) fn gather_like(&self, first: Option<&Value>, ids: &[u32]) -> Gathered<'_> {
        let as_float = |value: &Value| if let Value::Float(x) = value { Some(*x) } else { None };
        let typed = match first {
            None => Some(Gathered::Values(vec![Value::Null; ids.len()])),
            Some(Value::Int(_)) => self
                .gather_as(ids, Class::Int, |_, code| code, Value::as_int)
                .map(|(values, nulls)| Gathered::Ints(values, nulls)),
            Some(Value::Float(_)) => self
                .gather_with(ids, Class::Float, Chunk::float_of, Chunk::append_floats, as_float)
                .map(|(values, nulls)| Gathered::Floats(values, nulls)),
            Some(Value::String(_)) => self
                .gather_as(
                    ids,
                    Class::String,
                    |chunk, code| Some(chunk.string_of(code)),
                    |value| value.as_str().map(Some),
                )
                .map(|(values, _)| Gathered::Strings(values)),
            Some(_) => None,
        };
        typed.unwrap_or_else(|| Gathered::Values(ids.iter().map(|&id| self.get(id)).collect()))
    }

    /// The value of the first of the ids that has one.
    pub(crate) fn first_value(&self, ids: &[u32]) -> Option<Value> {
        let first = self.get(*ids.first()?);
        if !first.is_null() {
            return Some(first);
        }
        // A scan of all nodes brings whole batches of which none has the key.
        let (low, high) = bounds(ids);
        let has_chunk = self.chunks.first_from(low / CHUNK).is_some_and(|it| it.0 <= high / CHUNK);
        if !has_chunk && self.loose.first_from(low).is_none_or(|it| it.0 > high) {
            return None;
        }
        ids.iter().map(|&id| self.get(id)).find(|value| !value.is_null())
    }

    /// The codes and the nulls. `None` if some value is not a temporal with that tag.
    pub(crate) fn temporals(&self, ids: &[u32], tag: Tag) -> Option<(Vec<i64>, Option<Vec<bool>>)> {
        let as_code = |value: &Value| match value {
            Value::Temporal(temporal) => temporal.code_with(tag),
            _ => None,
        };
        self.gather_as(ids, Class::Temporal(tag.0), |_, code| code, as_code)
    }

    /// `None` if some value is not a boolean.
    pub(crate) fn truths(&self, ids: &[u32]) -> Option<Vec<Option<bool>>> {
        let as_truth = |value: &Value| value.as_bool().map(Some);
        Some(self.gather_as(ids, Class::Bool, |_, code| Some(code != 0), as_truth)?.0)
    }

    /// `test` of whether each id has a value. It reads no value.
    pub(crate) fn presence<T>(&self, ids: &[u32], test: impl Fn(bool) -> T) -> Vec<T> {
        let mut results = Vec::with_capacity(ids.len());
        for stretch in stretches::<CHUNK>(ids) {
            match stretch {
                Stretch::Neighbours(ids) => {
                    let chunk = self.chunk_of(ids[0]);
                    let is_packed = |id| chunk.is_some_and(|chunk| chunk.contains(id));
                    let is_present = |id| is_packed(id) || self.loose.get(id).is_some();
                    results.extend(ids.iter().map(|&id| test(is_present(id))));
                }
                Stretch::Scattered(ids) => {
                    results.extend(ids.iter().map(|&id| test(self.contains(id))));
                }
            }
        }
        results
    }

    /// The vectors in place, with `None` for each null. `None` if there is a value of another type.
    pub fn vectors(&self, ids: &[u32]) -> Option<Vec<Option<&[f32]>>> {
        let vectors = ids.iter().map(|&id| match self.loose.get(id) {
            Some(Value::Vector(vector)) => Some(Some(&**vector)),
            None if !self.contains(id) => Some(None),
            _ => None,
        });
        vectors.collect()
    }

    /// `None` on meeting a value of another type.
    #[inline]
    fn gather_as<'a, T: Default>(
        &'a self,
        ids: &[u32],
        class: Class,
        decode: impl Fn(&'a Chunk, i64) -> T,
        convert: impl Fn(&'a Value) -> Option<T>,
    ) -> Option<(Vec<T>, Option<Vec<bool>>)> {
        let append = |chunk: &'a Chunk, ids: &[u32], values: &mut Vec<T>| {
            chunk.codes.append(ids, values, |code| decode(chunk, code));
        };
        self.gather_with(ids, class, &decode, append, convert)
    }

    /// `append` does what `decode` does, for many ids of one chunk.
    #[inline]
    fn gather_with<'a, T: Default>(
        &'a self,
        ids: &[u32],
        class: Class,
        decode: impl Fn(&'a Chunk, i64) -> T,
        append: impl Fn(&'a Chunk, &[u32], &mut Vec<T>),
        convert: impl Fn(&'a Value) -> Option<T>,
    ) -> Option<(Vec<T>, Option<Vec<bool>>)> {
        let mut values = Vec::with_capacity(ids.len());
        let mut nulls = None;
        let nearby = LazyCell::new(|| self.nearby_chunks(ids));
        for stretch in stretches::<CHUNK>(ids) {
            let mut read_one = |id, chunk: Option<&'a Chunk>, values: &mut Vec<T>| {
                let value = match chunk.filter(|chunk| chunk.contains(id)) {
                    Some(chunk) if chunk.class == class => decode(chunk, chunk.codes.get(slot(id))),
                    Some(_) => return None,
                    None => match self.loose.get(id) {
                        Some(value) => convert(value)?,
                        None => {
                            let nulls = nulls.get_or_insert_with(|| vec![false; ids.len()]);
                            nulls[values.len()] = true;
                            T::default()
                        }
                    },
                };
                values.push(value);
                Some(())
            };
            match stretch {
                Stretch::Neighbours(ids) => match self.chunk_of(ids[0]) {
                    Some(chunk) if chunk.class == class && chunk.contains_all(ids) => {
                        append(chunk, ids, &mut values);
                    }
                    chunk => ids.iter().try_for_each(|&id| read_one(id, chunk, &mut values))?,
                },
                Stretch::Scattered(ids) => {
                    let mut chunks = [None; WINDOW];
                    match &*nearby {
                        Some(nearby) => nearby.locate(ids, &mut chunks),
                        None => self.prefetch(ids, &mut chunks),
                    }
                    let mut located = ids.iter().zip(&chunks);
                    let is_packed = |(&id, chunk): (&u32, &Option<&Chunk>)| {
                        chunk.is_some_and(|chunk| chunk.class == class && chunk.contains(id))
                    };
                    if located.clone().all(is_packed) {
                        values.extend(located.map(|(&id, chunk)| match chunk {
                            Some(chunk) => decode(chunk, chunk.codes.get(slot(id))),
                            None => T::default(),
                        }));
                    } else {
                        located.try_for_each(|(&id, &chunk)| read_one(id, chunk, &mut values))?;
                    }
                }
            }
        }
        Some((values, nulls))
    }

    /// Finds the chunk of each id, and starts loading first the chunks and then the codes.
    fn prefetch<'a>(&'a self, ids: &[u32], chunks: &mut [Option<&'a Chunk>; WINDOW]) {
        for (chunk, &id) in chunks.iter_mut().zip(ids) {
            *chunk = self.chunk_of(id).inspect(|chunk| prefetch_small(*chunk));
        }
        for (chunk, &id) in chunks.iter().zip(ids) {
            chunk.inspect(|chunk| chunk.codes.prefetch(slot(id)));
        }
    }

    /// `None` unless the ids lie in so few chunks that each serves several of them.
    fn nearby_chunks(&self, ids: &[u32]) -> Option<NearbyChunks<'_>> {
        if ids.len() < WINDOW {
            return None;
        }
        let (low, high) = bounds(ids);
        let (first, last) = (low / CHUNK, high / CHUNK);
        if (last - first) as usize * MIN_IDS_PER_NEARBY_CHUNK > ids.len() {
            return None;
        }
        let chunks = (first..=last).map(|index| self.chunk_of(index * CHUNK)).collect();
        Some(NearbyChunks { first, chunks })
    }

    #[inline]
    fn chunk_of(&self, id: u32) -> Option<&Chunk> {
        self.chunks.get(id / CHUNK).map(|chunk| &**chunk)
    }
}

/// The lowest and the highest.
#[inline]
fn bounds(ids: &[u32]) -> (u32, u32) {
    ids.iter().fold((u32::MAX, 0), |(low, high), &id| (low.min(id), high.max(id)))
}

/// Consecutive chunks, found once for a batch. They are few enough to stay in the cache.
struct NearbyChunks<'a> {
    first: u32,
    chunks: Vec<Option<&'a Chunk>>,
}

impl<'a> NearbyChunks<'a> {
    #[inline]
    fn locate(&self, ids: &[u32], chunks: &mut [Option<&'a Chunk>; WINDOW]) {
        for (chunk, &id) in chunks.iter_mut().zip(ids) {
            *chunk = self.chunks[(id / CHUNK - self.first) as usize];
        }
    }
}
