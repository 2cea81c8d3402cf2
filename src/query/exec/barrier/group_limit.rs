//! Finds the rows that can be among the first few of their group, without sorting any.

use super::grouping::Grouping;
use crate::query::QueryError;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::{Batch, Reader};
use crate::query::ir::SlotSet;
use crate::query::plan::GroupLimit;

/// The rows to keep, ascending. A row of lower rank comes earlier in the order.
pub fn contenders(
    reader: &Reader,
    limit: &GroupLimit,
    rows: &Batch,
    ranks: &[u64],
) -> Result<Vec<u32>, QueryError> {
    let mut read = SlotSet::default();
    limit.keys.iter().for_each(|(_, key)| key.add_reads(&mut read));
    limit.items.iter().for_each(|item| item.add_reads(&mut read));
    let mut grouping = Grouping::new(&limit.keys);
    let mut groups: Vec<u32> = Vec::with_capacity(rows.len);
    // By group, the ranks of the rows that count.
    let mut counted: Vec<Vec<u64>> = Vec::new();
    for start in (0..rows.len).step_by(BATCH_ROWS) {
        let positions: Vec<u32> = (start as u32..rows.len.min(start + BATCH_ROWS) as u32).collect();
        let batch = rows.gather(&positions, &read);
        reader.spend(batch.len)?;
        groups.extend(grouping.assign(reader, &batch)?.unwrap_or_else(|| vec![0; batch.len]));
        counted.resize_with(grouping.len(), Vec::new);
        let items = reader.evaluate_all(limit.items.iter(), (&batch).into())?;
        for row in (0..batch.len).filter(|&row| items.iter().all(|it| !it.value(row).is_null())) {
            counted[groups[start + row] as usize].push(ranks[start + row]);
        }
    }
    let last = limit.count as usize - 1;
    let highest_kept = |mut ranks: Vec<u64>| match ranks.len() > last {
        true => *ranks.select_nth_unstable(last).1,
        false => u64::MAX,
    };
    let bounds: Vec<u64> = counted.into_iter().map(highest_kept).collect();
    let is_kept = |&row: &u32| ranks[row as usize] <= bounds[groups[row as usize] as usize];
    Ok((0..rows.len as u32).filter(is_kept).collect())
}
