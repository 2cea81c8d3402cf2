//! MERGE, a row at a time, so that each row finds what the earlier ones made.

use smallvec::smallvec;

use super::{Purpose, Writer};
use crate::query::QueryError;
use crate::query::exec::Batch;
use crate::query::exec::batch::{BatchBuilder, concatenate};
use crate::query::ir::SlotSet;
use crate::query::plan::Merge;

impl Writer<'_> {
    pub(super) fn merge(
        &mut self,
        merge: &Merge,
        rows: &Batch,
        live: &SlotSet,
    ) -> Result<Batch, QueryError> {
        let mut merged = BatchBuilder::default();
        let unit = Batch::of_len(1);
        for row in 0..rows.len {
            let mut found = concatenate(self.reader().collect(
                &merge.search,
                smallvec![rows.row(row)],
                &unit,
            )?);
            if found.len > 0 {
                self.update(&merge.on_match, &found)?;
            } else {
                found = rows.row(row);
                self.create(&merge.creations, &mut found, Purpose::Merge)?;
                self.update(&merge.on_create, &found)?;
            }
            if rows.len == 1 {
                return Ok(found);
            }
            found.keep_only(live);
            merged.extend(found);
        }
        Ok(merged.finish())
    }
}
