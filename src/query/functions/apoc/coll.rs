//! `apoc.coll.*`: lists. Elements are the same if `DISTINCT` would take them to be.

use hashbrown::{HashMap, HashSet};

use crate::budget::Budget;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::arguments::{
    ANY, BOOL, FLOAT, INT, LIST, Outcome, count, list_of, number, reserve_list,
};
use crate::query::functions::list::{sort, unseen};
use crate::query::functions::{Function, Intrinsic};
use crate::value::{List, Map, Types, Value, order};

pub static FUNCTIONS: &[Function] = &[
    Function::new("apoc.coll.toSet", &[LIST], LIST, |args, context| {
        list_of(unseen(items(&args[0]), &[], context.budget)?)
    })
    .known_as(Intrinsic::Deduplicate),
    Function::new("apoc.coll.flatten", &[LIST, BOOL], Types::LIST, |args, context| {
        let levels = if args.get(1) == Some(&Value::Bool(true)) { usize::MAX } else { 1 };
        let mut flat = List::default();
        flatten(items(&args[0]), levels, &mut flat, context.budget)?;
        Ok(flat.into())
    })
    .optional(1)
    .seeing_null(),
    Function::new("apoc.coll.sum", &[LIST], FLOAT, |args, _| Ok(sum(items(&args[0]))?.into()))
        .known_as(Intrinsic::SumOfList),
    Function::new("apoc.coll.avg", &[LIST], FLOAT, |args, _| {
        let numbers = items(&args[0]);
        Ok(sum(numbers)?.map(|sum| sum / numbers.len() as f64).into())
    }),
    Function::new("apoc.coll.min", &[LIST], ANY, |args, _| {
        Ok(present(&args[0]).min_by(|a, b| order(a, b)).cloned().into())
    }),
    Function::new("apoc.coll.max", &[LIST], ANY, |args, _| {
        Ok(present(&args[0]).max_by(|a, b| order(a, b)).cloned().into())
    }),
    Function::new("apoc.coll.sort", &[LIST], LIST, sort),
    Function::new("apoc.coll.indexOf", &[LIST, ANY], INT, |args, _| {
        let position = items(&args[0]).iter().position(|item| *item == args[1]);
        Ok(position.map_or(-1, |position| position as i64).into())
    })
    .seeing_null(),
    Function::new("apoc.coll.contains", &[LIST, ANY], BOOL, |args, _| {
        Ok(items(&args[0]).contains(&args[1]).into())
    })
    .seeing_null(),
    Function::new("apoc.coll.containsAll", &[LIST; 2], BOOL, |args, context| {
        let missing = unseen(items(&args[1]), items(&args[0]), context.budget)?;
        Ok((missing.is_empty() && !args[0].is_null() && !args[1].is_null()).into())
    })
    .seeing_null(),
    Function::new("apoc.coll.occurrences", &[LIST, ANY], INT, |args, _| {
        count(items(&args[0]).iter().filter(|item| **item == args[1]).count())
    })
    .seeing_null(),
    Function::new("apoc.coll.union", &[LIST; 2], LIST, |args, context| {
        list_of(unseen(&joined(args, context)?, &[], context.budget)?)
    })
    .seeing_null(),
    Function::new("apoc.coll.unionAll", &[LIST; 2], LIST, |args, context| {
        list_of(joined(args, context)?)
    })
    .seeing_null(),
    Function::new("apoc.coll.intersection", &[LIST; 2], LIST, |args, context| {
        let mut wanted = set_of(&args[1], context.budget)?;
        list_of(items(&args[0]).iter().filter(|item| wanted.remove(item)).cloned())
    })
    .seeing_null(),
    Function::new("apoc.coll.subtract", &[LIST; 2], LIST, |args, context| {
        list_of(unseen(items(&args[0]), items(&args[1]), context.budget)?)
    })
    .seeing_null(),
    Function::new("apoc.coll.removeAll", &[LIST; 2], LIST, |args, context| {
        let unwanted = set_of(&args[1], context.budget)?;
        list_of(items(&args[0]).iter().filter(|item| !unwanted.contains(item)).cloned())
    })
    .seeing_null(),
    Function::new("apoc.coll.zip", &[LIST; 2], LIST, |args, context| {
        zip(items(&args[0]), items(&args[1]), context.budget)
    }),
    Function::new("apoc.coll.pairs", &[LIST], LIST, |args, context| {
        let all = items(&args[0]);
        zip(all, all.get(1..).unwrap_or_default(), context.budget)
    }),
    Function::new("apoc.coll.pairsMin", &[LIST], LIST, |args, context| {
        let all = items(&args[0]);
        let later = all.get(1..).unwrap_or_default();
        zip(&all[..later.len()], later, context.budget)
    }),
    Function::new("apoc.coll.frequencies", &[LIST], LIST, |args, context| {
        let mut maps = List::default();
        for (item, count) in frequencies(&args[0], context.budget)? {
            context.budget.spend(4)?;
            maps.push(Map::of([("item", item.clone()), ("count", count.into())])?.into())?;
        }
        Ok(maps.into())
    })
    .seeing_null(),
    Function::new("apoc.coll.duplicates", &[LIST], LIST, |args, context| {
        let counted = frequencies(&args[0], context.budget)?.into_iter();
        list_of(counted.filter(|&(_, count)| count > 1).map(|(item, _)| item.clone()))
    })
    .seeing_null(),
];

/// Null has none.
pub fn items(list: &Value) -> &[Value] {
    list.as_list().map_or(&[], |list| list)
}

pub fn set_of<'a>(list: &'a Value, budget: &Budget) -> Result<HashSet<&'a Value>, QueryError> {
    let mut set = HashSet::new();
    for item in items(list) {
        budget.spend(1)?;
        set.insert(item);
    }
    Ok(set)
}

fn present(list: &Value) -> impl Iterator<Item = &Value> {
    items(list).iter().filter(|item| !item.is_null())
}

fn flatten(
    items: &[Value],
    levels: usize,
    flat: &mut List,
    budget: &Budget,
) -> Result<(), QueryError> {
    for item in items {
        budget.spend(1)?;
        match item {
            Value::List(inner) if levels > 0 => flatten(inner, levels - 1, flat, budget)?,
            _ => flat.push(item.clone())?,
        }
    }
    Ok(())
}

fn sum(numbers: &[Value]) -> Result<Option<f64>, QueryError> {
    let mut total = None;
    for item in numbers {
        *total.get_or_insert(0.0) += number(item)?;
    }
    Ok(total)
}

fn joined(args: &[Value], context: &CallContext) -> Result<Vec<Value>, QueryError> {
    let (first, second) = (items(&args[0]), items(&args[1]));
    reserve_list(first.len() + second.len(), context.budget)?;
    Ok([first, second].concat())
}

fn zip(first: &[Value], second: &[Value], budget: &Budget) -> Outcome {
    let mut pairs = List::default();
    for (position, item) in first.iter().enumerate() {
        budget.spend(3)?;
        pairs.push(list_of([item.clone(), second.get(position).cloned().into()])?)?;
    }
    Ok(pairs.into())
}

/// In the order of their first occurrences.
fn frequencies<'a>(list: &'a Value, budget: &Budget) -> Result<Vec<(&'a Value, i64)>, QueryError> {
    let mut positions = HashMap::new();
    let mut counted = Vec::new();
    for item in items(list) {
        budget.spend(1)?;
        let position = *positions.entry(item).or_insert(counted.len());
        if position == counted.len() {
            counted.push((item, 0));
        }
        counted[position].1 += 1;
    }
    Ok(counted)
}
