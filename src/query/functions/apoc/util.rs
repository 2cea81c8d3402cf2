//! APOC's functions that belong to no larger family.

use super::coll::items;
use super::text::plain_text;
use crate::query::functions::arguments::{BOOL, LIST, STRING};
use crate::query::functions::{Function, FunctionError};
use crate::value::{Text, Types, Value};

/// That of the Neo4j release whose library this follows.
const VERSION: &str = "5.26.0";
const MAX_MESSAGE_BYTES: usize = 64 << 10;

pub static FUNCTIONS: &[Function] = &[
    Function::new("apoc.version", &[], Types::STRING, |_, _| Ok(VERSION.into())),
    Function::new("apoc.create.uuid", &[], Types::STRING, |_, _| {
        Ok(uuid::Uuid::new_v4().to_string().into())
    })
    .volatile(),
    // Volatile, so that it is evaluated where it is written.
    Function::new("apoc.util.validatePredicate", &[BOOL, STRING, LIST], Types::BOOL, |args, _| {
        match args[0] {
            Value::Bool(true) => Err(FunctionError::Raised(formatted(&args[1], &args[2])).into()),
            _ => Ok(true.into()),
        }
    })
    .seeing_null()
    .volatile(),
];

/// The message with the next of the arguments in place of each `%s` or `%d`.
pub fn formatted(message: &Value, arguments: &Value) -> Text {
    let mut arguments = items(arguments).iter();
    let mut rest = message.as_str().unwrap_or("").chars();
    let mut result = Text::new();
    while let Some(character) = rest.next()
        && result.len() < MAX_MESSAGE_BYTES
    {
        match (character, rest.clone().next()) {
            ('%', Some('%')) => result.push('%'),
            ('%', Some('s' | 'd')) if arguments.len() > 0 => {
                let argument = arguments.next().filter(|value| value.size() < MAX_MESSAGE_BYTES);
                result.push_str(&argument.map_or("...".into(), plain_text));
            }
            _ => {
                result.push(character);
                continue;
            }
        }
        rest.next();
    }
    result
}
