//! `apoc.map.*`. A node or a relationship stands for its properties, and a later key wins.

use hashbrown::HashSet;

use super::coll::{items, set_of};
use super::text::plain_text;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::access::{HAS_PROPERTIES, properties};
use crate::query::functions::arguments::{ANY, BOOL, LIST, MAP, Outcome, STRING, list, text};
use crate::query::functions::{Call, Function, FunctionError};
use crate::value::{Map, Text, Types, Value};

const SOURCE: Types = HAS_PROPERTIES;

pub static FUNCTIONS: &[Function] = &[
    of_maps("apoc.map.merge", &[SOURCE; 2], merge),
    of_maps("apoc.map.mergeList", &[LIST], |args, context| merge(items(&args[0]), context)),
    of_maps("apoc.map.setKey", &[SOURCE, STRING, ANY], |args, context| {
        let mut entries = map_of(&args[0], context)?.entries().to_vec();
        entries.push((text(&args[1])?.clone(), args[2].clone()));
        Ok(Map::new(entries)?.into())
    }),
    of_maps("apoc.map.removeKey", &[SOURCE, STRING], |args, context| {
        retain(&args[0], context, |key, _| Some(key.as_str()) != args[1].as_str())
    }),
    of_maps("apoc.map.removeKeys", &[SOURCE, LIST], |args, context| {
        let unwanted = keys_in(&args[1]);
        retain(&args[0], context, |key, _| !unwanted.contains(key.as_str()))
    }),
    of_maps("apoc.map.clean", &[SOURCE, LIST, LIST], clean),
    of_maps("apoc.map.submap", &[SOURCE, LIST, LIST, BOOL], submap).optional(2),
    Function::new("apoc.map.get", &[SOURCE, STRING, ANY, BOOL], ANY, |args, context| {
        get(&map_of(&args[0], context)?, text(&args[1])?, args.get(2), args.get(3))
    })
    .optional(2)
    .seeing_null()
    .reading_graph(),
    Function::new("apoc.map.fromPairs", &[LIST], MAP, |args, _| {
        let mut pairs = Vec::new();
        for pair in items(&args[0]) {
            let pair = list(pair)?;
            pairs.extend(pair.first().map(|key| (key, pair.get(1))));
        }
        from_entries(pairs)
    })
    .seeing_null(),
    Function::new("apoc.map.fromLists", &[LIST; 2], MAP, |args, _| {
        let (keys, values) = (items(&args[0]), items(&args[1]));
        if keys.len() != values.len() {
            return Err(FunctionError::Refused("there must be as many values as keys").into());
        }
        from_entries(keys.iter().zip(values.iter().map(Some)))
    })
    .seeing_null(),
    Function::new("apoc.map.fromValues", &[LIST], MAP, |args, _| {
        from_entries(items(&args[0]).chunks(2).map(|pair| (&pair[0], pair.get(1))))
    })
    .seeing_null(),
];

const fn of_maps(name: &'static str, parameters: &'static [Types], call: Call) -> Function {
    Function::new(name, parameters, MAP, call).seeing_null().reading_graph()
}

fn map_of(source: &Value, context: &CallContext) -> Result<Map, QueryError> {
    Ok(properties(source, context)?.unwrap_or_default())
}

fn keys_in(list: &Value) -> HashSet<&str> {
    items(list).iter().filter_map(Value::as_str).collect()
}

fn merge(sources: &[Value], context: &CallContext) -> Outcome {
    let mut entries = Vec::new();
    for source in sources {
        let map = map_of(source, context)?;
        context.budget.spend(map.len())?;
        entries.extend_from_slice(map.entries());
    }
    Ok(Map::new(entries)?.into())
}

fn retain(source: &Value, context: &CallContext, keeps: impl Fn(&Text, &Value) -> bool) -> Outcome {
    let map = map_of(source, context)?;
    Ok(Map::of(map.iter().filter(|(key, value)| keeps(key, value)).cloned())?.into())
}

fn clean(args: &[Value], context: &CallContext) -> Outcome {
    let (keys, values) = (keys_in(&args[1]), set_of(&args[2], context.budget)?);
    let texts = keys_in(&args[2]);
    let is_listed_as_text = |value: &Value| {
        !texts.is_empty() && value.depth() == 0 && texts.contains(plain_text(value).as_str())
    };
    retain(&args[0], context, |key, value| {
        !(value.is_null()
            || keys.contains(key.as_str())
            || values.contains(value)
            || is_listed_as_text(value))
    })
}

fn submap(args: &[Value], context: &CallContext) -> Outcome {
    let (map, defaults) = (map_of(&args[0], context)?, args.get(2).map_or(&[][..], items));
    let mut entries = Vec::new();
    for (position, key) in items(&args[1]).iter().enumerate() {
        let key = text(key)?;
        entries.push((key.clone(), get(&map, key, defaults.get(position), args.get(3))?));
    }
    Ok(Map::new(entries)?.into())
}

fn get(map: &Map, key: &Text, default: Option<&Value>, fails: Option<&Value>) -> Outcome {
    match map.get(key).or(default.filter(|default| !default.is_null())) {
        Some(value) => Ok(value.clone()),
        None if fails == Some(&Value::Bool(false)) => Ok(Value::Null),
        None => Err(FunctionError::MissingKey(key.clone()).into()),
    }
}

fn from_entries<'a>(pairs: impl IntoIterator<Item = (&'a Value, Option<&'a Value>)>) -> Outcome {
    let mut entries = Vec::new();
    for (key, value) in pairs {
        let key = if key.as_number().is_some() { plain_text(key) } else { text(key)?.clone() };
        entries.push((key, value.cloned().into()));
    }
    Ok(Map::new(entries)?.into())
}
