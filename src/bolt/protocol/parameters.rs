//! PackStream as the engine's values, within their limits and a budget.

use super::structures;
use super::unpack::{Result, Token, Unpacker, utf8};
use super::version::Encoding;
use crate::budget::Budget;
use crate::value::{List, MAX_DEPTH, Map, Value, ValueError, text};

pub fn read_value(input: &mut Unpacker, encoding: Encoding, budget: &Budget) -> Result<Value> {
    read_nested(input, encoding, budget, 1)
}

fn read_nested(
    input: &mut Unpacker,
    encoding: Encoding,
    budget: &Budget,
    depth: usize,
) -> Result<Value> {
    budget.spend(1)?;
    Ok(match input.token()? {
        Token::Null => Value::Null,
        Token::Bool(value) => value.into(),
        Token::Int(value) => value.into(),
        Token::Float(value) => value.into(),
        Token::Bytes(bytes) => Value::Bytes(bytes.into()),
        Token::String(bytes) => utf8(bytes)?.into(),
        Token::List(_) | Token::Map(_) if depth > MAX_DEPTH => {
            return Err(ValueError::TooDeep.into());
        }
        Token::List(length) => {
            List::check_length(length)?;
            let mut items = room_for(length, budget)?;
            items.extend(input.floats(length).map(Value::Float));
            budget.spend(items.len() / 8)?;
            while items.len() < length {
                items.push(read_nested(input, encoding, budget, depth + 1)?);
            }
            List::new(items)?.into()
        }
        Token::Map(length) => {
            let mut entries = room_for(length, budget)?;
            for _ in 0..length {
                let key = text::copy(input.string()?);
                entries.push((key, read_nested(input, encoding, budget, depth + 1)?));
            }
            Map::new(entries)?.into()
        }
        Token::Structure { tag, fields } => structures::unpack(input, tag, fields, encoding)?,
    })
}

fn room_for<T>(length: usize, budget: &Budget) -> Result<Vec<T>> {
    budget.reserve(length * size_of::<T>())?;
    Ok(Vec::with_capacity(length))
}
