//! `apoc.text.*`. Positions and lengths count code points.

use unicode_normalization::UnicodeNormalization;

use super::coll::items;
use crate::budget::Budget;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::arguments::{
    FLOAT, INT, LIST, Outcome, STRING, count, int, list_of, reserve_list, reserve_text, text,
};
use crate::query::functions::{Function, FunctionError};
use crate::value::text::{append, float_to_text};
use crate::value::{List, Match, Pattern, Text, Types, Value, from_java};

pub static FUNCTIONS: &[Function] = &[
    Function::new("apoc.text.join", &[LIST, STRING], STRING, join),
    Function::new("apoc.text.split", &[STRING, STRING, INT], LIST, split).optional(1),
    Function::new("apoc.text.replace", &[STRING; 3], STRING, replace),
    Function::new("apoc.text.regexGroups", &[STRING; 2], Types::LIST, groups).seeing_null(),
    Function::new("apoc.text.distance", &[STRING; 2], INT, distance),
    Function::new("apoc.text.levenshteinDistance", &[STRING; 2], INT, distance),
    Function::new("apoc.text.levenshteinSimilarity", &[STRING; 2], FLOAT, |args, context| {
        let (first, second) = (text(&args[0])?, text(&args[1])?);
        let longer = first.chars().count().max(second.chars().count()).max(1);
        Ok(((longer - edits(first, second, context.budget)?) as f64 / longer as f64).into())
    }),
    Function::new("apoc.text.clean", &[STRING], STRING, |args, context| {
        let mut cleaned = String::new();
        // Decomposition makes each accent a character of its own, which is no letter.
        for character in text(&args[0])?.nfd().filter(|character| character.is_alphanumeric()) {
            context.budget.spend(1)?;
            cleaned.extend(character.to_lowercase());
        }
        Ok(cleaned.into())
    }),
    Function::new("apoc.text.capitalize", &[STRING], STRING, |args, _| {
        let mut rest = text(&args[0])?.chars();
        let first = rest.next().into_iter().flat_map(char::to_uppercase);
        Ok((first.collect::<String>() + rest.as_str()).into())
    }),
    Function::new("apoc.text.lpad", &[STRING, INT, STRING], STRING, |args, context| {
        let mut padded = padding(args, context.budget)?;
        append(&mut padded, text(&args[0])?)?;
        Ok(padded.into())
    })
    .optional(1),
    Function::new("apoc.text.rpad", &[STRING, INT, STRING], STRING, |args, context| {
        let mut padded = text(&args[0])?.clone();
        append(&mut padded, &padding(args, context.budget)?)?;
        Ok(padded.into())
    })
    .optional(1),
];

/// A value as it appears inside a text: a string has no quotes.
pub fn plain_text(value: &Value) -> Text {
    match value {
        Value::Null => "null".into(),
        Value::String(text) => text.clone(),
        Value::Float(float) => float_to_text(*float),
        other => other.to_string().into(),
    }
}

fn join(args: &[Value], context: &CallContext) -> Outcome {
    let separator = text(&args[1])?;
    let mut joined = Text::new();
    for (position, item) in items(&args[0]).iter().enumerate() {
        context.budget.spend(item.size() + args[1].size())?;
        context.budget.reserve(item.size() * size_of::<Value>())?;
        append(&mut joined, if position == 0 { "" } else { separator })?;
        append(&mut joined, &plain_text(item))?;
    }
    Ok(joined.into())
}

/// Visits each match of the second argument in the first.
fn for_each_match(
    args: &[Value],
    budget: &Budget,
    mut visit: impl FnMut(&Match) -> Result<(), QueryError>,
) -> Result<(), QueryError> {
    let pattern = Pattern::unanchored(&from_java(text(&args[1])?).into(), budget)?;
    pattern.for_each_match(text(&args[0])?, budget, |found| {
        budget.spend(found.groups.len())?;
        visit(found)
    })
}

/// As Java splits: a positive limit bounds the parts, and a negative one keeps the empty last ones.
fn split(args: &[Value], context: &CallContext) -> Outcome {
    let (whole, limit) = (text(&args[0])?.as_str(), args.get(2).map_or(Ok(0), int)?);
    let mut parts = Vec::new();
    let mut start = 0;
    for_each_match(args, context.budget, |Match { span, .. }| {
        let has_room = limit <= 0 || (parts.len() as i64) < limit - 1;
        if has_room && span.end > 0 {
            parts.push(&whole[start..span.start]);
            start = span.end;
        }
        Ok(())
    })?;
    parts.push(&whole[start..]);
    while limit == 0 && !whole.is_empty() && parts.last() == Some(&"") {
        parts.pop();
    }
    reserve_list(parts.len(), context.budget)?;
    list_of(parts)
}

fn replace(args: &[Value], context: &CallContext) -> Outcome {
    let (whole, template) = (text(&args[0])?, text(&args[2])?);
    let mut result = Text::new();
    let mut copied = 0;
    for_each_match(args, context.budget, |found| {
        append(&mut result, &whole[copied..found.span.start])?;
        copied = found.span.end;
        expand(template, found, &mut result, context.budget)
    })?;
    append(&mut result, &whole[copied..])?;
    Ok(result.into())
}

/// Java's replacement: `$1` and `${name}` are groups, and a backslash takes the next character.
fn expand(
    mut template: &str,
    found: &Match,
    out: &mut Text,
    budget: &Budget,
) -> Result<(), QueryError> {
    while let Some(at) = template.find(['$', '\\']) {
        append(out, &template[..at])?;
        let rest = &template[at + 1..];
        let (piece, length) = match template.as_bytes()[at] {
            b'$' => group(rest, found).ok_or(FunctionError::Refused(
                "a `$` in a replacement must name one of the pattern's groups, or follow a `\\`",
            ))?,
            _ => {
                let length = rest.chars().next().map_or(0, char::len_utf8);
                (&rest[..length], length)
            }
        };
        budget.spend(1 + (at + piece.len()) / size_of::<Value>())?;
        append(out, piece)?;
        template = &rest[length..];
    }
    budget.spend(template.len() / size_of::<Value>())?;
    Ok(append(out, template)?)
}

/// The group that the start of `reference` names, and the length of that name.
fn group<'a>(reference: &str, found: &Match<'a>) -> Option<(&'a str, usize)> {
    if let Some(braced) = reference.strip_prefix('{') {
        let (name, _) = braced.split_once('}')?;
        return Some((found.named(name).unwrap_or_default(), name.len() + 2));
    }
    // The longest run of digits that is the number of a group.
    let digits = reference.bytes().take(4).take_while(u8::is_ascii_digit).count();
    (1..=digits).rev().find_map(|length| {
        let group = found.groups.get(reference[..length].parse::<usize>().ok()?)?;
        Some((group.unwrap_or_default(), length))
    })
}

fn groups(args: &[Value], context: &CallContext) -> Outcome {
    let mut matches = List::default();
    if !args.iter().any(Value::is_null) {
        for_each_match(args, context.budget, |found| {
            let bytes: usize = found.groups.iter().flatten().map(|group| group.len()).sum();
            reserve_list(bytes / size_of::<Value>(), context.budget)?;
            Ok(matches.push(list_of(found.groups.iter().copied())?)?)
        })?;
    }
    Ok(matches.into())
}

fn distance(args: &[Value], context: &CallContext) -> Outcome {
    count(edits(text(&args[0])?, text(&args[1])?, context.budget)?)
}

/// Levenshtein's distance, a row of the table at a time so that it can be interrupted.
fn edits(first: &str, second: &str, budget: &Budget) -> Result<usize, QueryError> {
    budget.reserve(second.len() * size_of::<usize>())?;
    let mut row: Vec<usize> = (0..=second.chars().count()).collect();
    for a in first.chars() {
        budget.spend(1 + row.len() / 8)?;
        let mut diagonal = row[0];
        row[0] += 1;
        for (at, b) in second.chars().enumerate() {
            let best = (diagonal + usize::from(a != b)).min(row[at].min(row[at + 1]) + 1);
            diagonal = std::mem::replace(&mut row[at + 1], best);
        }
    }
    Ok(row[row.len() - 1])
}

/// What the first argument lacks of the length in the second.
fn padding(args: &[Value], budget: &Budget) -> Result<Text, QueryError> {
    let wanted = usize::try_from(int(&args[1])?).unwrap_or(0);
    let missing = wanted.saturating_sub(text(&args[0])?.chars().count());
    let filler = args.get(2).and_then(Value::as_str).and_then(|filler| filler.chars().next());
    let filler = filler.unwrap_or(' ').to_string();
    let mut padding = reserve_text(missing.saturating_mul(filler.len()), budget)?;
    padding.push_str(&filler.repeat(missing));
    Ok(padding)
}
