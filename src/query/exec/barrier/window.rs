//! SKIP and LIMIT.

use crate::query::QueryError;
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Batches, ExecError, Reader};
use crate::query::ir::{Expr, SlotSet};
use crate::query::plan::{Operator, Step};
use crate::value::Value;

#[derive(Clone, Copy, Default)]
pub struct Window {
    skip: usize,
    limit: Option<usize>,
}

impl Window {
    /// The window of a `Slice` step. Without one it holds every row.
    pub fn of(reader: &Reader, slice: Option<&Step>, outer: &Batch) -> Result<Self, QueryError> {
        let Some(Operator::Slice { skip, limit }) = slice.map(|step| &step.operator) else {
            return Ok(Self::default());
        };
        let count = |expr: &Option<Expr>, clause| match expr {
            None => Ok::<_, QueryError>(None),
            Some(expr) => match reader.value(expr, Row::new(outer, 0))? {
                Value::Int(count @ 0..) => Ok(Some(count as usize)),
                _ => Err(ExecError::InvalidRowCount(clause).into()),
            },
        };
        Ok(Self { skip: count(skip, "SKIP")?.unwrap_or(0), limit: count(limit, "LIMIT")? })
    }

    pub fn first(count: usize) -> Self {
        Self { skip: 0, limit: Some(count) }
    }

    /// Whether it has no room for more than this many rows.
    pub fn is_filled_by(self, rows: usize) -> bool {
        self.limit.is_some_and(|limit| rows >= limit)
    }

    pub fn at_most(self, rows: usize) -> Self {
        Self { limit: Some(self.limit.map_or(rows, |limit| limit.min(rows))), ..self }
    }

    /// How many rows it takes to fill the window.
    pub fn end(self) -> Option<usize> {
        self.limit.map(|limit| limit.saturating_add(self.skip))
    }

    pub fn cut(self, batches: Batches, live: &SlotSet) -> Batches {
        let end = self.end().unwrap_or(usize::MAX);
        let mut seen = 0;
        let cut = batches.into_iter().filter_map(|batch| {
            let [first, last] =
                [self.skip, end].map(|at| at.saturating_sub(seen).min(batch.len) as u32);
            seen += batch.len;
            (first < last).then(|| batch.select(&(first..last).collect::<Vec<_>>(), live))
        });
        cut.collect()
    }
}
