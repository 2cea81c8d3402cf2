//! Functions of strings. Positions and lengths count code points.

use hashbrown::HashSet;

use super::arguments::{
    INT, LIST, Outcome, STRING, count, list, list_of, reserve_list, reserve_text, text,
};
use super::{Function, FunctionError, Intrinsic};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::text::{append, copy};
use crate::value::{List, Pattern, Text, Types, Value, from_java};

const JOINABLE: Types = STRING.or(LIST);

pub static FUNCTIONS: &[Function] = &[
    // The right side of `=~` in Neo4j's dialect.
    Function::new("regex.fromJava", &[Types::ANY], STRING, |args, _| {
        Ok(args[0].as_str().map(from_java).into())
    })
    .hidden(),
    Function::new("toLower", &[STRING], STRING, lower).known_as(Intrinsic::ToLower),
    Function::new("lower", &[STRING], STRING, lower).known_as(Intrinsic::ToLower),
    Function::new("toUpper", &[STRING], STRING, upper).known_as(Intrinsic::ToUpper),
    Function::new("upper", &[STRING], STRING, upper).known_as(Intrinsic::ToUpper),
    Function::new("trim", &[STRING], STRING, |args, _| part(&args[0], str::trim)),
    Function::new("btrim", &[STRING; 2], STRING, |args, _| {
        trimmed(args, |text, unwanted| text.trim_matches(unwanted))
    })
    .optional(1),
    Function::new("ltrim", &[STRING; 2], STRING, |args, _| {
        trimmed(args, |text, unwanted| text.trim_start_matches(unwanted))
    })
    .optional(1),
    Function::new("rtrim", &[STRING; 2], STRING, |args, _| {
        trimmed(args, |text, unwanted| text.trim_end_matches(unwanted))
    })
    .optional(1),
    Function::new("left", &[STRING, INT], STRING, left).seeing_null(),
    Function::new("right", &[STRING, INT], STRING, right).seeing_null(),
    Function::new("substring", &[STRING, Types::INT, Types::INT], STRING, substring).optional(1),
    Function::new("char_length", &[STRING], INT, length),
    Function::new("character_length", &[STRING], INT, length),
    Function::new("replace", &[STRING, STRING, STRING, INT], STRING, replace).optional(1),
    Function::new("split", &[STRING, STRING.or(LIST)], LIST, split),
    Function::new("string.join", &[LIST, Types::STRING], STRING, join).optional(1),
    Function::new("string.matchRegEx", &[STRING; 2], Types::LIST, match_regex).seeing_null(),
    Function::new("string.replaceRegEx", &[STRING; 3], STRING, replace_regex).optional(1),
    // Storage shares repeated strings without being asked.
    Function::new("intern", &[STRING], STRING, |args, _| Ok(args[0].clone())).constant_time(),
    // Either side of `||`, which is `+` for strings and lists alone.
    Function::new("concatenation.operand", &[JOINABLE], JOINABLE, |args, _| Ok(args[0].clone()))
        .known_as(Intrinsic::ConcatenationOperand)
        .constant_time()
        .hidden(),
];

fn length(args: &[Value], _: &CallContext) -> Outcome {
    count(text(&args[0])?.chars().count())
}

/// Cuts off the characters of the second argument, or without one whitespace.
fn trimmed(args: &[Value], cut: for<'a> fn(&'a str, &dyn Fn(char) -> bool) -> &'a str) -> Outcome {
    let Some(listed) = args.get(1) else {
        return part(&args[0], |text| cut(text, &char::is_whitespace));
    };
    let mut unwanted = HashSet::new();
    for character in text(listed)?.chars() {
        unwanted.insert(character);
    }
    part(&args[0], |text| cut(text, &|character| unwanted.contains(&character)))
}

fn lower(args: &[Value], _: &CallContext) -> Outcome {
    recased(text(&args[0])?, str::make_ascii_lowercase, str::to_lowercase)
}

fn upper(args: &[Value], _: &CallContext) -> Outcome {
    recased(text(&args[0])?, str::make_ascii_uppercase, str::to_uppercase)
}

/// ASCII keeps its length, so it needs no second buffer.
fn recased(text: &str, ascii: fn(&mut str), unicode: fn(&str) -> String) -> Outcome {
    if !text.is_ascii() {
        return Ok(unicode(text).into());
    }
    let mut result = copy(text);
    ascii(result.make_mut());
    Ok(result.into())
}

/// A part of a string, which is shared and not copied when it is the whole.
fn part(whole: &Value, cut: impl FnOnce(&str) -> &str) -> Outcome {
    let text = text(whole)?;
    let part = cut(text);
    Ok(if part.len() == text.len() { whole.clone() } else { part.into() })
}

fn non_negative(value: &Value, role: &'static str) -> Result<usize, FunctionError> {
    let number = value.as_int().and_then(|number| usize::try_from(number).ok());
    number.ok_or(FunctionError::Negative(role))
}

/// Splits after that many characters, or at the end.
fn split_after(text: &str, characters: usize) -> (&str, &str) {
    text.split_at(text.char_indices().nth(characters).map_or(text.len(), |(at, _)| at))
}

fn left(args: &[Value], _: &CallContext) -> Outcome {
    if args[0].is_null() {
        return Ok(Value::Null);
    }
    let length = non_negative(&args[1], "length")?;
    part(&args[0], |text| split_after(text, length).0)
}

fn right(args: &[Value], _: &CallContext) -> Outcome {
    if args[0].is_null() {
        return Ok(Value::Null);
    }
    let length = non_negative(&args[1], "length")?;
    part(&args[0], |text| {
        text.char_indices().rev().take(length).last().map_or("", |(at, _)| &text[at..])
    })
}

fn substring(args: &[Value], _: &CallContext) -> Outcome {
    let start = non_negative(&args[1], "start")?;
    let length = args.get(2).map(|length| non_negative(length, "length")).transpose()?;
    part(&args[0], |text| {
        let rest = split_after(text, start).1;
        length.map_or(rest, |length| split_after(rest, length).0)
    })
}

fn replace(args: &[Value], context: &CallContext) -> Outcome {
    let (original, old, new) = (text(&args[0])?, text(&args[1])?.as_str(), text(&args[2])?);
    let limit = args.get(3).map_or(Ok(usize::MAX), |limit| non_negative(limit, "limit"))?;
    let matches = original.matches(old).take(limit).count();
    if matches == 0 {
        return Ok(args[0].clone());
    }
    let bytes =
        (original.len() - matches * old.len()).saturating_add(matches.saturating_mul(new.len()));
    let mut result = reserve_text(bytes, context.budget)?;
    for (position, piece) in original.splitn(matches + 1, old).enumerate() {
        context.budget.spend(1)?;
        result.push_str(if position == 0 { "" } else { new });
        result.push_str(piece);
    }
    Ok(result.into())
}

fn split(args: &[Value], context: &CallContext) -> Outcome {
    if let Value::List(separators) = &args[1] {
        return split_at_any(text(&args[0])?, separators, context);
    }
    let (whole, separator) = (text(&args[0])?, text(&args[1])?.as_str());
    if separator.is_empty() && !whole.is_empty() {
        reserve_list(whole.chars().count(), context.budget)?;
        return list_of(whole.chars().map(Text::from));
    }
    if whole.is_empty() {
        return list_of([""]);
    }
    reserve_list(whole.matches(separator).count() + 1, context.budget)?;
    list_of(whole.split(separator))
}

/// Where several separators start at one place, the first in the list counts.
fn split_at_any(whole: &str, separators: &[Value], context: &CallContext) -> Outcome {
    if separators.iter().any(Value::is_null) {
        return Ok(Value::Null);
    }
    let separators = separators.iter().map(text).collect::<Result<Vec<_>, _>>()?;
    let work = separators.iter().map(|separator| 1 + separator.len() / size_of::<Value>()).sum();
    let mut pieces = List::default();
    let mut start = 0;
    for (at, _) in whole.char_indices() {
        if at < start {
            continue;
        }
        context.budget.spend(work)?;
        // An empty separator stands between any two characters.
        let starts_here = |separator: &&&Text| {
            whole[at..].starts_with(separator.as_str()) && (at > start || !separator.is_empty())
        };
        if let Some(separator) = separators.iter().find(starts_here) {
            pieces.push(whole[start..at].into())?;
            start = at + separator.len();
        }
    }
    pieces.push(whole[start..].into())?;
    Ok(pieces.into())
}

fn join(args: &[Value], context: &CallContext) -> Outcome {
    let (items, separator) = (list(&args[0])?, args.get(1).and_then(Value::as_str).unwrap_or(""));
    let mut bytes = items.len().saturating_sub(1).saturating_mul(separator.len());
    for item in items {
        bytes = bytes.saturating_add(text(item)?.len());
    }
    let mut result = reserve_text(bytes, context.budget)?;
    for (position, item) in items.iter().enumerate() {
        result.push_str(if position == 0 { "" } else { separator });
        result.push_str(text(item)?);
    }
    Ok(result.into())
}

/// A list for each match: the whole of it, then each group. A group that took no part is empty.
fn match_regex(args: &[Value], context: &CallContext) -> Outcome {
    let mut matches = List::default();
    if let (Value::String(haystack), Value::String(source)) = (&args[0], &args[1]) {
        let pattern = Pattern::unanchored(source, context.budget)?;
        pattern.for_each_match::<QueryError>(haystack, context.budget, |found| {
            let groups = found.groups.iter().map(|group| group.unwrap_or_default());
            let bytes: usize = groups.clone().map(str::len).sum();
            reserve_list(groups.len() + bytes / size_of::<Value>(), context.budget)?;
            Ok(matches.push(list_of(groups)?)?)
        })?;
    }
    Ok(matches.into())
}

/// The replacement is literal: `$1` means nothing in it.
fn replace_regex(args: &[Value], context: &CallContext) -> Outcome {
    let (haystack, new) = (text(&args[0])?, args.get(2).and_then(Value::as_str).unwrap_or(""));
    let pattern = Pattern::unanchored(text(&args[1])?, context.budget)?;
    let mut result = Text::new();
    let mut copied = 0;
    pattern.for_each_match::<QueryError>(haystack, context.budget, |found| {
        context.budget.spend(new.len() / size_of::<Value>())?;
        append(&mut result, &haystack[copied..found.span.start])?;
        copied = found.span.end;
        Ok(append(&mut result, new)?)
    })?;
    append(&mut result, &haystack[copied..])?;
    Ok(result.into())
}
