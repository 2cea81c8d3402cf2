//! Masks: the positions at which a result may have entries.

use std::sync::Arc;

use super::{Matrix, Pattern};
use crate::intersect::for_each_common;
use crate::{BitVector, Error, Interrupt};

/// Always structural. To mask by value, select the true entries first.
#[derive(Clone, Debug)]
pub struct Mask {
    pub pattern: Arc<Pattern>,
    /// Allows the positions that are *not* in the pattern.
    pub complement: bool,
}

impl Mask {
    pub fn complemented(&self) -> Self {
        Self { pattern: self.pattern.clone(), complement: !self.complement }
    }

    /// The indices that the mask of a vector forbids.
    pub(crate) fn forbidden(mask: Option<&Self>, size: u32) -> BitVector {
        let mut bits = BitVector::new(size);
        if let Some(mask) = mask {
            bits.set_all(mask.pattern.columns());
            if !mask.complement {
                bits.invert();
            }
        }
        bits
    }
}

impl Matrix {
    /// The entries that `mask` allows.
    pub fn masked(&self, mask: &Mask, interrupt: &dyn Interrupt) -> Result<Self, Error> {
        if Arc::ptr_eq(&self.pattern, &mask.pattern) && !mask.complement {
            return Ok(self.clone());
        }
        self.rewrite_rows(interrupt, &|i, row, result| {
            let mut after_last = 0;
            for_each_common(row.columns, mask.pattern.row(i), |column, at, _| {
                if mask.complement {
                    result.extend(row.slice(after_last..at.start));
                    after_last = at.end;
                } else {
                    result.push(column, row.value(at.start));
                }
            });
            if mask.complement {
                result.extend(row.slice(after_last..row.len()));
            }
        })
    }
}
