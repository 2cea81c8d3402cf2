//! The byte form of a matrix or vector. Numbers are little-endian.
//!
//! ```text
//! u8   version: 1
//! u8   flags: 1 = a vector, 2 = one value stands for all entries
//! u8   element type: bool, int8, int16, int32, int64, fp32, fp64 = 0..=6
//! u32  rows (1 for a vector), u32 columns, u32 rows that have entries
//! for each such row, ascending: u32 row, u32 length, then its u32 columns, ascending
//! the values, in the element type's width, in the order of the entries
//! ```

use std::sync::Arc;

use super::{Shape, Sparse};
use crate::matrix::{Builder, Matrix};
use crate::operator::Named;
use crate::{ElementType, Error, Word};

const VERSION: u8 = 1;
const IS_VECTOR: u8 = 1;
const IS_UNIFORM: u8 = 2;

impl Sparse {
    /// Appends the byte form. Waits for no other thread, so a forked child may call it.
    pub fn encode(&self, output: &mut Vec<u8>) {
        let matrix = self.detached().plain_rows();
        let values = if matrix.is_empty() { &[] } else { matrix.all().stored_values() };
        let flags =
            u8::from(self.shape.is_vector()) * IS_VECTOR + u8::from(values.len() == 1) * IS_UNIFORM;
        output.extend([VERSION, flags, self.element as u8]);
        let mut put = |numbers: &[u32]| output.extend(numbers.iter().flat_map(|n| n.to_le_bytes()));
        put(&[matrix.nrows(), matrix.ncols(), matrix.rows().count() as u32]);
        for (index, row) in matrix.rows() {
            put(&[index, row.len() as u32]);
            put(row.columns);
        }
        for word in values {
            let bits = match self.element {
                ElementType::Fp32 => (word.float() as f32).to_bits().into(),
                _ => word.int(),
            };
            output.extend_from_slice(&bits.to_le_bytes()[..self.element.width()]);
        }
    }

    /// Reads exactly what [`Sparse::encode`] wrote, and trusts none of it. Memory stays in
    /// proportion to the input.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let &[VERSION, flags @ ..=3, element, ref input @ ..] = bytes else {
            return Err(Error::Damaged("unknown version or flags"));
        };
        let element = ElementType::NAMES.get(usize::from(element));
        let (_, element) = *element.ok_or(Error::Damaged("unknown element type"))?;
        let input = &mut &*input;
        let (nrows, ncols, row_count) = (take_u32(input)?, take_u32(input)?, take_u32(input)?);
        let shape = match (flags & IS_VECTOR != 0, nrows) {
            (false, _) => Shape::Matrix { nrows, ncols },
            (true, 1) => Shape::Vector { size: ncols },
            (true, _) => return Err(Error::Damaged("a vector with several rows")),
        };

        let mut builder = Builder::default();
        let mut next_row = 0;
        for _ in 0..row_count {
            let row = take_index(input, &mut next_row, nrows)?;
            let mut next_column = 0;
            for _ in 0..take_u32(input)? {
                builder.columns.push(take_index(input, &mut next_column, ncols)?);
            }
            builder.end_row(row);
        }
        let pattern = Arc::new(builder.into_pattern(nrows, ncols));

        let value_count = if flags & IS_UNIFORM != 0 { 1 } else { pattern.len() };
        if input.len() != value_count * element.width() {
            return Err(Error::Damaged("wrong number of values"));
        }
        let values: Vec<_> =
            input.chunks(element.width()).map(|bytes| word(element, bytes)).collect();
        let matrix = match values[..] {
            [value] => Matrix::uniform(pattern, value),
            _ => Matrix::new(pattern, values),
        };
        Ok(Self::new(shape, element, matrix))
    }
}

fn take_u32(input: &mut &[u8]) -> Result<u32, Error> {
    let (number, rest) = input.split_first_chunk().ok_or(Error::Damaged("it ends too early"))?;
    *input = rest;
    Ok(u32::from_le_bytes(*number))
}

/// An index in `next..bound`, after which `next` moves on.
fn take_index(input: &mut &[u8], next: &mut u32, bound: u32) -> Result<u32, Error> {
    let index = take_u32(input)?;
    if !(*next..bound).contains(&index) {
        return Err(Error::Damaged("an index is out of order or out of bounds"));
    }
    *next = index + 1;
    Ok(index)
}

fn word(element: ElementType, bytes: &[u8]) -> Word {
    let mut padded = [0; 8];
    padded[..bytes.len()].copy_from_slice(bytes);
    let bits = i64::from_le_bytes(padded);
    match element {
        ElementType::Fp32 => Word::from_float(f32::from_bits(bits as u32).into()),
        ElementType::Fp64 => Word::from_int(bits),
        _ => element.of_int(bits),
    }
}
