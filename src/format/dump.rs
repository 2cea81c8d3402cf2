//! For tests and fuzzing: the items in a Redis `DUMP` payload of a module's value, as a
//! [`Source`] that needs no server.

use std::collections::VecDeque;

use super::{ShortRead, Source};

const MODULE_VALUE: u8 = 7;

#[derive(Clone)]
pub enum Item {
    Integer(u64),
    Float(f32),
    Double(f64),
    Bytes(Vec<u8>),
}

#[derive(Clone)]
pub struct Dump {
    pub encoding_version: u32,
    pub items: VecDeque<Item>,
}

impl Dump {
    pub fn parse(mut payload: &[u8]) -> Option<Self> {
        let rest = &mut payload;
        take(rest, 1).filter(|kind| *kind == [MODULE_VALUE])?;
        let mut dump =
            Self { encoding_version: length(rest)? as u32 & 1023, items: VecDeque::new() };
        loop {
            dump.items.push_back(match length(rest)? {
                0 => return Some(dump),
                1 | 2 => Item::Integer(length(rest)?),
                3 => Item::Float(f32::from_le_bytes(take(rest, 4)?.try_into().ok()?)),
                4 => Item::Double(f64::from_le_bytes(take(rest, 8)?.try_into().ok()?)),
                5 => Item::Bytes(string(rest)?),
                _ => return None,
            });
        }
    }
}

fn take<'a>(rest: &mut &'a [u8], count: u64) -> Option<&'a [u8]> {
    rest.split_off(..count as usize)
}

fn length(rest: &mut &[u8]) -> Option<u64> {
    let (high, more) = match *rest.split_off_first()? {
        first @ ..0x40 => (first, 0),
        first @ 0x40..0x80 => (first & 0x3f, 1),
        0x80 => (0, 4),
        0x81 => (0, 8),
        _ => return None,
    };
    Some(take(rest, more)?.iter().fold(high.into(), |number, &byte| number << 8 | u64::from(byte)))
}

/// Plain or in LZF. No string here is all digits, which Redis would save as a number.
fn string(rest: &mut &[u8]) -> Option<Vec<u8>> {
    let Some(after_mark) = rest.strip_prefix(&[0xc3]) else {
        let count = length(rest)?;
        return take(rest, count).map(<[u8]>::to_vec);
    };
    *rest = after_mark;
    let (packed_length, _) = (length(rest)?, length(rest)?);
    let (mut packed, mut bytes) = (take(rest, packed_length)?, Vec::new());
    while let Some(&control) = packed.split_off_first() {
        let (mut copied, low) = (usize::from(control >> 5), usize::from(control & 31));
        if copied == 0 {
            bytes.extend(packed.split_off(..=low)?);
            continue;
        }
        if copied == 7 {
            copied += usize::from(*packed.split_off_first()?);
        }
        let distance = (low << 8) + usize::from(*packed.split_off_first()?) + 1;
        for _ in 0..copied + 2 {
            bytes.push(bytes[bytes.len().checked_sub(distance)?]);
        }
    }
    Some(bytes)
}

impl Source for Dump {
    fn unsigned(&mut self) -> Result<u64, ShortRead> {
        if let Some(Item::Integer(n)) = self.items.pop_front() { Ok(n) } else { Err(ShortRead) }
    }

    fn signed(&mut self) -> Result<i64, ShortRead> {
        self.unsigned().map(|number| number as i64)
    }

    fn double(&mut self) -> Result<f64, ShortRead> {
        if let Some(Item::Double(n)) = self.items.pop_front() { Ok(n) } else { Err(ShortRead) }
    }

    fn float(&mut self) -> Result<f32, ShortRead> {
        if let Some(Item::Float(n)) = self.items.pop_front() { Ok(n) } else { Err(ShortRead) }
    }

    fn bytes(&mut self) -> Result<Vec<u8>, ShortRead> {
        if let Some(Item::Bytes(bytes)) = self.items.pop_front() {
            Ok(bytes)
        } else {
            Err(ShortRead)
        }
    }
}
