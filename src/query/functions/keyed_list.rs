//! What the planner calls to search a long list by a key, in place of a loop over all of it.
//!
//! A *table* is a sorted list of integers, each a hash above a position.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use foldhash::fast::RandomState;

use super::arguments::{ANY, LIST, Outcome, list, list_of};
use super::{Function, Intrinsic, property};
use crate::query::context::CallContext;
use crate::value::Value;

/// In place of a hash, for a key whose equality with others may be null.
const UNCERTAIN: i64 = 0;

pub static FUNCTIONS: &[Function] = &[
    Function::new("list.hashByKey", &[LIST, ANY], LIST, table)
        .known_as(Intrinsic::HashByKey)
        .optional(1)
        .reading_graph()
        .hidden(),
    Function::new("list.elementsWithKey", &[LIST, LIST, ANY], LIST, candidates)
        .known_as(Intrinsic::ElementsWithKey)
        .seeing_null()
        .constant_time()
        .hidden(),
];

/// The key is a property of each element, or without a name the element itself.
fn table(args: &[Value], context: &CallContext) -> Outcome {
    let name = args.get(1).and_then(Value::as_str);
    let hash_of_key = |element: &Value| match name {
        Some(name) => property(element, name, context).map_or(UNCERTAIN, |key| hash(&key)),
        None => hash(element),
    };
    let positions = (0..).zip(list(&args[0])?.iter());
    let mut entries: Vec<i64> =
        positions.map(|(position, element)| hash_of_key(element) << 32 | position).collect();
    entries.sort_unstable();
    list_of(entries.into_iter().map(Value::Int))
}

/// The elements in their order, less some whose key is certain to differ from the value.
fn candidates(args: &[Value], _: &CallContext) -> Outcome {
    let wanted = hash(&args[2]);
    if wanted == UNCERTAIN {
        return Ok(args[0].clone());
    }
    let (elements, table) = (list(&args[0])?, list(&args[1])?);
    let mut positions = Vec::new();
    for hash in [UNCERTAIN, wanted] {
        let first = table.partition_point(|entry| entry.as_int() < Some(hash << 32));
        let entries = table[first..].iter().filter_map(Value::as_int);
        positions.extend(entries.take_while(|entry| entry >> 32 == hash).map(|entry| entry as u32));
    }
    positions.sort_unstable();
    list_of(positions.into_iter().filter_map(|at| elements.get(at as usize).cloned()))
}

fn hash(key: &Value) -> i64 {
    static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    match key {
        Value::Bool(_)
        | Value::Int(_)
        | Value::Float(_)
        | Value::String(_)
        | Value::Node(_)
        | Value::Edge(_) => (HASHER.hash_one(key) >> 33).max(1) as i64,
        _ => UNCERTAIN,
    }
}
