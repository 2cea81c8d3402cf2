//! Feeds a collector from a pipeline, on several threads if there is enough to do.
//!
//! The input is cut into morsels. Each thread takes consecutive ones into a collector of its own,
//! and the collectors are merged in order, so the rows come out as one thread would give them.
//! While there are too few rows to cut, the first steps run by themselves.

mod shares;
mod threads;

use std::ops::Range;

use parking_lot::Mutex;
pub(super) use threads::{map_on_threads, thread_count};

use self::shares::Shares;
use self::threads::{Helpers, Results};
use super::adjacency::Adjacency;
use super::barrier::Collector;
use super::batch::BATCH_ROWS;
use super::pipeline::Pipeline;
use super::{Batch, Batches, Halt, Reader, end_flow, read};
use crate::query::ir::{Expr, Slot};
use crate::query::plan::{FanOut, Operator, Semantics, Step};
use crate::query::{QueryError, with_stack};

/// The fewest rows worth splitting: when each costs little, when each may cost a lot, and when the
/// very first step may run long on each.
const MIN_LIGHT_ROWS: usize = 8 * BATCH_ROWS;
const MIN_HEAVY_ROWS: usize = 64;
const MIN_UNBOUNDED_ROWS: usize = 8;
/// More morsels than threads even out skew.
const MORSELS_PER_THREAD: usize = 16;
/// The output of steps that run by themselves is handed on whenever it has this many values.
const WAVE_SIZE: usize = 1 << 18;

pub(super) fn drain<C: Collector>(
    reader: &Reader,
    steps: &[Step],
    input: Batches,
    new_collector: &(impl Fn() -> C + Sync),
) -> Result<C, QueryError> {
    let mut collector = new_collector();
    let threads = if collector.stops_early() { 1 } else { thread_count(reader) };
    if threads == 1 {
        serially(reader, steps, input, &mut collector)?;
    } else {
        Drain { reader, threads, new_collector }.feed(&mut collector, steps, input, true)?;
    }
    Ok(collector)
}

fn serially(
    reader: &Reader,
    steps: &[Step],
    input: Batches,
    collector: &mut impl Collector,
) -> Result<(), QueryError> {
    end_flow(Pipeline::new(reader, steps).run(input, &mut |batch| collector.push(reader, batch)))
}

struct Drain<'a, C> {
    reader: &'a Reader<'a>,
    threads: usize,
    new_collector: &'a (dyn Fn() -> C + Sync),
}

/// A pipeline's input, in pieces.
enum Morsels {
    Rows(Vec<Mutex<Batch>>),
    /// Ranges of the scan that starts the pipeline, and the one row that it extends.
    Ids(Vec<Range<u32>>, Batch),
}

impl<C: Collector> Drain<'_, C> {
    /// `is_last` says that the collector gets no more rows after these.
    fn feed(
        &self,
        collector: &mut C,
        mut steps: &[Step],
        mut input: Batches,
        is_last: bool,
    ) -> Result<(), QueryError> {
        loop {
            input = match self.cut(collector, steps, input) {
                Ok(morsels) => return self.share_out(collector, steps, morsels, is_last),
                Err(input) => input,
            };
            let Some(count) = leading_steps(steps, &input, collector) else {
                return serially(self.reader, steps, input, collector);
            };
            // A few rows may soon become many, and then there is something to cut.
            let (leading, later) = steps.split_at(count);
            let (mut wave, mut size) = (Batches::new(), 0);
            end_flow(Pipeline::new(self.reader, leading).run(input, &mut |batch| {
                size += batch.size();
                wave.push(batch);
                if size >= WAVE_SIZE {
                    size = 0;
                    with_stack(|| self.feed(collector, later, std::mem::take(&mut wave), false))?;
                }
                Ok(())
            }))?;
            steps = later;
            input = wave;
        }
    }

    /// Too small an input is given back.
    fn cut(&self, collector: &C, steps: &[Step], mut input: Batches) -> Result<Morsels, Batches> {
        let is_fixed = !self.may_cut_anywhere(collector, steps);
        let merges_slowly = collector.merges_slowly() || merges_rows(steps);
        let count = self.threads * if is_fixed && merges_slowly { 1 } else { MORSELS_PER_THREAD };
        let rows = row_count(&input);
        if let [first, later @ ..] = steps
            && let Operator::Scan { source, semantics: Semantics::Rows } = &first.operator
            && rows == 1
        {
            let (members, ids) = read::scan_extent(self.reader.graph, source);
            // A few members may all lie in one range, so those are listed first and cut as rows.
            let is_sparse = members < WAVE_SIZE.min(ids.len() / 4) && later.iter().any(is_heavy);
            if is_sparse || members < fewest_rows_to_cut(later) {
                return Err(input);
            }
            let busy = self.ids_with_rows(source.slot, &ids, later);
            let boundary = |part: usize| match part {
                0 => ids.start,
                _ if part == count => ids.end,
                _ => busy.start + (busy.len() as u64 * part as u64 / count as u64) as u32,
            };
            let ranges = (0..count).map(|part| boundary(part)..boundary(part + 1));
            return Ok(Morsels::Ids(ranges.collect(), input.swap_remove(0)));
        }
        if rows < fewest_rows_to_cut(steps) {
            return Err(input);
        }
        let most = match steps.iter().any(is_heavy) {
            true => rows.div_ceil(count),
            false => rows.div_ceil(count).max(2 * BATCH_ROWS),
        };
        let mut pieces = Batches::new();
        input.into_iter().for_each(|batch| batch.split(most, &mut pieces));
        Ok(Morsels::Rows(pieces.into_iter().map(Mutex::new).collect()))
    }

    /// The part of a scan's ids outside which the hop after it finds nothing, and so makes no work.
    fn ids_with_rows(&self, scanned: Slot, ids: &Range<u32>, later: &[Step]) -> Range<u32> {
        let hop = match later.first().map(|step| &step.operator) {
            Some(Operator::Expand(next) | Operator::Multiply(next)) => &next.expansion.hop,
            _ => return ids.clone(),
        };
        if hop.from != scanned {
            return ids.clone();
        }
        let rows = Adjacency::new(self.reader.graph, &hop.types, hop.orientation).row_span();
        rows.start.clamp(ids.start, ids.end)..rows.end.clamp(ids.start, ids.end)
    }

    /// Whether the result is the same wherever the shares end. If not, they must not depend on
    /// the threads' luck.
    fn may_cut_anywhere(&self, collector: &C, steps: &[Step]) -> bool {
        !merges_rows(steps) && collector.is_associative(self.reader)
    }

    fn share_out(
        &self,
        collector: &mut C,
        steps: &[Step],
        morsels: Morsels,
        is_last: bool,
    ) -> Result<(), QueryError> {
        let reader = self.reader;
        let count = match &morsels {
            Morsels::Rows(batches) => batches.len(),
            Morsels::Ids(ranges, _) => ranges.len(),
        };
        let helpers = Helpers::claim(count.saturating_sub(1));
        let shares = if self.may_cut_anywhere(collector, steps) {
            Shares::new(count, helpers.len() + 1, true)
        } else if collector.merges_slowly() || merges_rows(steps) {
            Shares::new(count, self.threads, false)
        } else {
            Shares::new(count, self.threads * MORSELS_PER_THREAD / 2, false)
        };
        // The first share goes on with the collector that has the earlier rows.
        let earlier = Mutex::new(Some(std::mem::replace(collector, (self.new_collector)())));
        let results = Results::default();
        helpers.run(reader, &|| {
            while let Some((first, positions)) = shares.take() {
                let continued = if first == 0 { earlier.lock().take() } else { None };
                let own = continued.unwrap_or_else(self.new_collector);
                results.add(first, self.fill(own, steps, &morsels, positions, &results));
                if results.has_failed() {
                    return;
                }
            }
        });
        let mut parts = results.in_order()?.into_iter();
        *collector = parts.next().expect("there is a morsel, so there is a share");
        while let Some(later) = parts.next() {
            if is_last && parts.len() == 0 {
                return collector.merge_last(reader, later);
            }
            collector.merge(reader, later)?;
        }
        Ok(())
    }

    /// Runs one share.
    fn fill(
        &self,
        mut collector: C,
        steps: &[Step],
        morsels: &Morsels,
        positions: impl Iterator<Item = usize>,
        results: &Results<C>,
    ) -> Result<C, QueryError> {
        let positions = positions.take_while(|_| !results.has_failed());
        let mut sink = |batch| match results.has_failed() {
            true => Err(Halt::Enough),
            false => collector.push(self.reader, batch),
        };
        let pipeline = Pipeline::new(self.reader, steps);
        end_flow(match morsels {
            Morsels::Rows(batches) => pipeline
                .run(positions.map(|at| std::mem::take(&mut *batches[at].lock())), &mut sink),
            Morsels::Ids(ranges, row) => {
                pipeline.run_scan(row, positions.map(|at| ranges[at].clone()), &mut sink)
            }
        })?;
        collector.end_share(self.reader)?;
        Ok(collector)
    }
}

fn row_count(batches: &[Batch]) -> usize {
    batches.iter().map(|batch| batch.len).sum()
}

fn merges_rows(steps: &[Step]) -> bool {
    steps.iter().any(|step| step.properties.merges_rows)
}

/// Whether all rows join one search.
fn is_one_search(step: &Step) -> bool {
    step.properties.shared_search.is_some_and(|end| step.live.iter().all(|slot| slot == end))
}

/// Whether one row may cost a lot.
fn is_heavy(step: &Step) -> bool {
    let loops = |expr: &Expr| {
        expr.contains(&|expr| {
            matches!(
                expr,
                Expr::Subplan { .. }
                    | Expr::Comprehension { .. }
                    | Expr::Quantified { .. }
                    | Expr::Reduce { .. }
            )
        })
    };
    match &step.operator {
        Operator::Filter(test) => loops(test),
        Operator::Project(items) => items.iter().any(|(_, value)| loops(value)),
        _ => step.properties.fans_out(),
    }
}

fn fewest_rows_to_cut(steps: &[Step]) -> usize {
    match steps.first().map(|step| &step.operator) {
        _ if steps.iter().any(is_one_search) => usize::MAX,
        Some(Operator::Apply(_) | Operator::Path(_)) => MIN_UNBOUNDED_ROWS,
        _ if steps.iter().any(is_heavy) => MIN_HEAVY_ROWS,
        _ => MIN_LIGHT_ROWS,
    }
}

/// How many steps to run by themselves, on an input that was not cut. `None` if their output
/// would not be worth cutting either.
fn leading_steps(steps: &[Step], input: &[Batch], collector: &impl Collector) -> Option<usize> {
    // A scan is best cut by its ids, which needs it to be the first step.
    let first_to_fan_out = steps.iter().position(|step| step.properties.fans_out());
    if let Some(at @ 1..) = first_to_fan_out
        && matches!(steps[at].operator, Operator::Scan { semantics: Semantics::Rows, .. })
        && row_count(input) == 1
    {
        return Some(at);
    }
    let last_search = steps.iter().rposition(is_one_search);
    let count = match last_search {
        Some(at) => at + 1,
        None => first_to_fan_out? + 1,
    };
    let (leading, later) = steps.split_at(count);
    // The rows of a file hold on to its text.
    let reads_file = leading.iter().any(|step| matches!(step.operator, Operator::LoadCsv(_)));
    // Rows from a cheap source, with little left to do, are best used while they are in the cache.
    let is_bounded = leading.iter().all(|step| step.properties.fan_out != FanOut::Unbounded);
    let has_work =
        later.iter().any(is_heavy) || (is_bounded && (collector.is_costly() || !later.is_empty()));
    (has_work && !reads_file && row_count(input) > 0).then_some(count)
}
