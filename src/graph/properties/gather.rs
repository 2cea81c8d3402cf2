//! Reads a column for a batch of ids, into a typed vector when all the values have one type.

use super::PropertyColumn;
use super::chunk::{CHUNK, Chunk, Class, float_of, same_chunk, slot};
use crate::value::Value;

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
        let as_float = |value: &Value| if let Value::Float(x) = value { Some(*x) } else { None };
        let typed = match ids.iter().find(|&&id| self.contains(id)).map(|&id| self.get(id)) {
            None => Some(Gathered::Values(vec![Value::Null; ids.len()])),
            Some(Value::Int(_)) => self
                .gather_as(ids, Class::Int, |_, code| code, Value::as_int)
                .map(|(values, nulls)| Gathered::Ints(values, nulls)),
            Some(Value::Float(_)) => self
                .gather_as(ids, Class::Float, |_, code| float_of(code), as_float)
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

    /// `None` on meeting a value of another type.
    #[inline]
    fn gather_as<'a, T: Default>(
        &'a self,
        ids: &[u32],
        class: Class,
        decode: impl Fn(&'a Chunk, i64) -> T,
        convert: impl Fn(&'a Value) -> Option<T>,
    ) -> Option<(Vec<T>, Option<Vec<bool>>)> {
        let mut values = Vec::with_capacity(ids.len());
        let mut nulls = None;
        let mut rest = ids;
        while let Some(&first) = rest.first() {
            let chunk = self.chunks.get(first / CHUNK).map(|chunk| &**chunk);
            let neighbours;
            (neighbours, rest) = rest.split_at(leading_neighbours(rest));
            if let Some(chunk) = chunk
                && chunk.class == class
                && neighbours.len() > 1
                && chunk.contains_all(neighbours)
            {
                let code = chunk.codes.reader();
                values.extend(neighbours.iter().map(|&id| decode(chunk, code(slot(id)))));
                continue;
            }
            for &id in neighbours {
                values.push(match chunk.filter(|chunk| chunk.contains(id)) {
                    Some(chunk) if chunk.class == class => decode(chunk, chunk.codes.get(slot(id))),
                    Some(_) => return None,
                    None => match self.loose.get(id) {
                        Some(value) => convert(value)?,
                        None => {
                            nulls.get_or_insert_with(|| vec![false; ids.len()])[values.len()] =
                                true;
                            T::default()
                        }
                    },
                });
            }
        }
        Some((values, nulls))
    }
}

/// How many ids at the start are in the chunk of the first, or fewer but at least one.
#[inline]
fn leading_neighbours(ids: &[u32]) -> usize {
    let is_neighbour = |&id: &u32| same_chunk(id, ids[0]);
    if !ids.get(1).is_some_and(is_neighbour) {
        return 1;
    }
    // The guess is right if the ids ascend, and is checked with no branch for each id.
    let most = &ids[..ids.len().min(CHUNK as usize - slot(ids[0]))];
    let guess = &most[..most.partition_point(is_neighbour).max(1)];
    if guess.iter().fold(0, |differing, id| differing | (id ^ ids[0])) < CHUNK {
        return guess.len();
    }
    ids.iter().take_while(|id| is_neighbour(id)).count()
}
