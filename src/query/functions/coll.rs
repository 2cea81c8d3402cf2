//! `coll.*`, the list functions of Cypher 25. Positions count from 0, and must be in range.

use super::arguments::{ANY, INT, LIST, Outcome, int, list, list_of};
use super::list::{sort, unseen};
use super::{Function, FunctionError, Intrinsic};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{List, Value, equals, order};

pub static FUNCTIONS: &[Function] = &[
    Function::new("coll.distinct", &[LIST], LIST, |args, context| {
        list_of(unseen(list(&args[0])?, &[], context.budget)?)
    })
    .known_as(Intrinsic::Deduplicate),
    Function::new("coll.sort", &[LIST], LIST, sort),
    Function::new("coll.min", &[LIST], ANY, |args, _| {
        Ok(list(&args[0])?.iter().min_by(|a, b| order(a, b)).cloned().unwrap_or_default())
    }),
    Function::new("coll.max", &[LIST], ANY, |args, _| {
        Ok(list(&args[0])?.iter().max_by(|a, b| order(a, b)).cloned().unwrap_or_default())
    }),
    Function::new("coll.flatten", &[LIST, INT], LIST, flatten).optional(1),
    Function::new("coll.indexOf", &[LIST, ANY], INT, |args, _| {
        let found = list(&args[0])?.iter().position(|item| equals(item, &args[1]) == Some(true));
        Ok(found.map_or(-1, |position| position as i64).into())
    }),
    Function::new("coll.insert", &[LIST, INT, ANY], LIST, |args, _| {
        if args[0].is_null() || args[1].is_null() {
            return Ok(Value::Null);
        }
        let items = list(&args[0])?;
        let at = position(&args[1], items.len() + 1)?;
        Ok(List::new([&items[..at], &args[2..], &items[at..]].concat())?.into())
    })
    .seeing_null(),
    Function::new("coll.remove", &[LIST, INT], LIST, |args, _| {
        let items = list(&args[0])?;
        let at = position(&args[1], items.len())?;
        Ok(List::new([&items[..at], &items[at + 1..]].concat())?.into())
    }),
];

fn position(index: &Value, places: usize) -> Result<usize, QueryError> {
    let index = int(index)?;
    let within = usize::try_from(index).ok().filter(|&position| position < places);
    Ok(within.ok_or(FunctionError::IndexOutOfRange(index))?)
}

fn flatten(args: &[Value], context: &CallContext) -> Outcome {
    let depth = args.get(1).map_or(Ok(1), int)?;
    if depth < 0 {
        return Err(FunctionError::Negative("depth").into());
    }
    let mut flat = List::default();
    append_flat(list(&args[0])?, depth, &mut flat, context)?;
    Ok(flat.into())
}

fn append_flat(
    items: &[Value],
    depth: i64,
    flat: &mut List,
    context: &CallContext,
) -> Result<(), QueryError> {
    context.budget.spend(items.len())?;
    for item in items {
        match item {
            Value::List(inner) if depth > 0 => append_flat(inner, depth - 1, flat, context)?,
            _ => flat.push(item.clone())?,
        }
    }
    Ok(())
}
