//! Expressions whose inputs seldom change from one row to the next.

use super::row::Evaluated;
use super::{Row, Rows};
use crate::query::exec::Reader;
use crate::query::exec::column::Column;
use crate::query::ir::Memo;
use crate::value::Value;

impl Reader<'_> {
    pub(super) fn remembered(&self, memo: &Memo, row: Row) -> Evaluated<Value> {
        self.value(&memo.value, row)
    }

    pub(super) fn remembered_for_rows(&self, memo: &Memo, rows: Rows) -> Evaluated<Column> {
        Ok(self.evaluate(&memo.value, rows)?.into_column())
    }
}
