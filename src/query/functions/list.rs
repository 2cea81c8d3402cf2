//! Functions of lists, and those that treat strings and maps as collections too.

use hashbrown::HashSet;

use super::arguments::{
    ANY, BOOL, INT, LIST, MAP, Outcome, STRING, count, int, list, list_of, reserve_list, text,
};
use super::{Function, FunctionError, Intrinsic};
use crate::budget::Budget;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::sorting::sort_in_steps;
use crate::value::{List, Text, Types, Value, order, position};

const SEQUENCE: Types = LIST.or(STRING);

pub static FUNCTIONS: &[Function] = &[
    Function::new("size", &[SEQUENCE], INT, size).known_as(Intrinsic::Size).constant_time(),
    Function::new("isEmpty", &[SEQUENCE.or(MAP)], BOOL, is_empty).constant_time(),
    Function::new("head", &[LIST], ANY, |args, _| Ok(list(&args[0])?.element(0)))
        .known_as(Intrinsic::Head)
        .constant_time(),
    Function::new("last", &[LIST], ANY, |args, _| Ok(list(&args[0])?.element(-1)))
        .known_as(Intrinsic::Last)
        .constant_time(),
    Function::new("tail", &[LIST], LIST, |args, _| {
        list_of(list(&args[0])?.iter().skip(1).cloned())
    })
    .known_as(Intrinsic::Tail),
    Function::new("reverse", &[SEQUENCE], SEQUENCE, |args, _| match &args[0] {
        Value::List(items) => list_of(items.iter().rev().cloned()),
        other => Ok(text(other)?.chars().rev().collect::<Text>().into()),
    }),
    Function::new("range", &[Types::INT; 3], Types::LIST, |args, context| {
        let range = range(args)?;
        reserve_list(range.size_hint().0, context.budget)?;
        list_of(range)
    })
    .known_as(Intrinsic::Range)
    .optional(1)
    .streaming(|args, _| Ok(Box::new(range(args)?))),
    Function::new("list.dedup", &[LIST], LIST, |args, context| {
        list_of(unseen(list(&args[0])?, &[], context.budget)?)
    })
    .known_as(Intrinsic::Deduplicate),
    Function::new("list.sort", &[LIST, Types::BOOL], LIST, sort).optional(1),
    Function::new("list.insert", &[LIST, Types::INT, ANY, Types::BOOL], LIST, |args, context| {
        let new = if args[2].is_null() { &[] } else { &args[2..3] };
        insert(&args[0], new, &args[1], args.get(3), context.budget)
    })
    .optional(1)
    .seeing_null(),
    Function::new(
        "list.insertListElements",
        &[LIST, LIST, Types::INT, Types::BOOL],
        LIST,
        |args, context| {
            let new = args[1].as_list().map_or(&[][..], |new| new);
            insert(&args[0], new, &args[2], args.get(3), context.budget)
        },
    )
    .optional(1)
    .seeing_null(),
    Function::new("list.remove", &[LIST, Types::INT, Types::INT], LIST, remove).optional(1),
    // What a loop goes through in Neo4j's dialect.
    Function::new("list.orSingle", &[ANY], LIST, |args, _| match &args[0] {
        Value::List(_) => Ok(args[0].clone()),
        single => list_of([single.clone()]),
    })
    .constant_time()
    .hidden(),
];

fn size(args: &[Value], context: &CallContext) -> Outcome {
    if let Value::List(items) = &args[0] {
        return count(items.len());
    }
    context.budget.spend(args[0].size())?;
    count(text(&args[0])?.chars().count())
}

fn is_empty(args: &[Value], _: &CallContext) -> Outcome {
    Ok(Value::Bool(match &args[0] {
        Value::List(items) => items.is_empty(),
        Value::Map(map) => map.is_empty(),
        other => text(other)?.is_empty(),
    }))
}

/// From the first argument to the second, inclusive. Its size hint is exact.
fn range(args: &[Value]) -> Result<impl Iterator<Item = Value> + Send + use<>, QueryError> {
    let (start, end, step) = (int(&args[0])?, int(&args[1])?, args.get(2).map_or(Ok(1), int)?);
    if step == 0 {
        return Err(FunctionError::ZeroStep.into());
    }
    let reachable = if step > 0 { start <= end } else { start >= end };
    // Saturation loses the last of 2^64 elements, which no query lives to see.
    let steps = end.abs_diff(start) / step.unsigned_abs();
    let length = if reachable { steps.saturating_add(1) } else { 0 };
    // The product may wrap, but the sum lies between the ends, so it comes out right.
    Ok((0..length).map(move |k| Value::Int(start.wrapping_add((k as i64).wrapping_mul(step)))))
}

/// The first of each group of equivalent `items`, unless it is among the `known`.
pub(super) fn unseen(
    items: &[Value],
    known: &[Value],
    budget: &Budget,
) -> Result<Vec<Value>, QueryError> {
    let mut seen = HashSet::new();
    let mut kept = Vec::new();
    for (position, item) in known.iter().chain(items).enumerate() {
        budget.spend(1)?;
        if seen.insert(item) && position >= known.len() {
            kept.push(item.clone());
        }
    }
    Ok(kept)
}

pub(super) fn sort(args: &[Value], context: &CallContext) -> Outcome {
    let ascending = args.get(1).and_then(Value::as_bool).unwrap_or(true);
    reserve_list(list(&args[0])?.len(), context.budget)?;
    let mut items = list(&args[0])?.to_vec();
    let directed = |a: &Value, b: &Value| if ascending { order(a, b) } else { order(b, a) };
    sort_in_steps(&mut items, context.budget, directed)?;
    Ok(List::new(items)?.into())
}

/// Puts `new` before a position, where -1 is the end. One out of range changes nothing.
fn insert(
    target: &Value,
    new: &[Value],
    index: &Value,
    duplicates: Option<&Value>,
    budget: &Budget,
) -> Outcome {
    let Value::List(items) = target else { return Ok(Value::Null) };
    let Some(at) = position(int(index)?, items.len() + 1) else { return Ok(target.clone()) };
    let new = match duplicates {
        Some(Value::Bool(false)) => &unseen(new, items, budget)?,
        _ => new,
    };
    reserve_list(items.len() + new.len(), budget)?;
    Ok(List::new([&items[..at], new, &items[at..]].concat())?.into())
}

fn remove(args: &[Value], _: &CallContext) -> Outcome {
    let items = list(&args[0])?;
    let Some(from) = position(int(&args[1])?, items.len()) else { return Ok(args[0].clone()) };
    let removed = args.get(2).map_or(Ok(1), int)?.clamp(0, (items.len() - from) as i64) as usize;
    Ok(List::new([&items[..from], &items[from + removed..]].concat())?.into())
}
