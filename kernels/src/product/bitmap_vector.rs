//! A vector laid out for lookup by index: an array of values, and a bitmap of which are present.

use std::borrow::Cow;

use crate::interrupt::filled;
use crate::matrix::Matrix;
use crate::{BitVector, Interrupt, Stopped, Word};

pub(super) struct BitmapVector<'a> {
    /// `None` when every index is present.
    pub(super) present: Option<BitVector>,
    /// By index. The value at an absent index means nothing.
    pub(super) values: Cow<'a, [Word]>,
}

impl<'a> BitmapVector<'a> {
    /// Borrows the values of a full vector.
    pub(super) fn new(sparse: &'a Matrix, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        let (size, entries) = (sparse.ncols(), sparse.all());
        let is_full = entries.len() == size as usize;
        let values = match sparse.uniform_value() {
            Some(value) => Cow::Owned(filled(value, size as usize, interrupt)?),
            None if is_full => Cow::Borrowed(entries.stored_values()),
            None => {
                let mut values = Word::zeros(size as usize, interrupt)?;
                entries.for_each(|index, value| values[index as usize] = value);
                Cow::Owned(values)
            }
        };
        Ok(Self { present: (!is_full).then(|| BitVector::from_ids(size, entries.columns)), values })
    }
}
