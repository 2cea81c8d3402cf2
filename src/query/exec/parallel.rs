//! Feeds a collector from a pipeline, on several threads if there is enough to do.
//!
//! The input is cut into consecutive parts whose collectors are merged in order, so the rows come
//! out as one thread would give them. The query's own thread works too and borrows only idle
//! helpers: a short query never waits behind a long one.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::barrier::{AllRows, Collector};
use super::batch::BATCH_ROWS;
use super::pipeline::Pipeline;
use super::{Batch, Batches, Halt, Reader, end_flow, read};
use crate::query::QueryError;
use crate::query::plan::{FanOut, Operator, Semantics, Step};

/// The fewest rows worth splitting, when each costs little and when each may cost a lot.
const MIN_LIGHT_ROWS: usize = 8 * BATCH_ROWS;
const MIN_HEAVY_ROWS: usize = 64;
/// More parts than threads even out skew, at the price of more merging.
const PARTS_PER_THREAD: usize = 8;

static BUSY_HELPERS: AtomicUsize = AtomicUsize::new(0);

enum Morsel {
    Rows(Batches),
    /// A range of the scan that starts the pipeline.
    Ids(Range<u32>),
}

pub(super) fn drain<C: Collector>(
    reader: &Reader,
    mut steps: &[Step],
    mut input: Batches,
    new_collector: &(impl Fn() -> C + Sync),
) -> Result<C, QueryError> {
    let collector = new_collector();
    let run = reader.run;
    if !run.budget.allows_threads()
        || run.plan.sequential
        || run.profile.is_some()
        || collector.stops_early()
        // A thread that builds an index could take up a part that waits for that very build.
        || reader.graph.indexes().has_deferred()
    {
        return serially(reader, steps, input, collector);
    }
    // A few rows may soon become many, and then there is something to split.
    while let [first, later @ ..] = steps
        && row_count(&input) < MIN_HEAVY_ROWS
        && (collector.is_costly() || later.iter().any(|step| step.properties.fans_out()))
        && first.properties.fan_out != FanOut::Unbounded
    {
        input = serially(reader, &steps[..1], input, AllRows::default())?.into_batches();
        steps = later;
    }
    let threads = rayon::current_num_threads();
    let merges = steps.iter().any(|step| step.properties.merges_rows);
    let count =
        if merges || collector.merges_slowly() { threads } else { threads * PARTS_PER_THREAD };
    if threads == 1 {
        return serially(reader, steps, input, collector);
    }
    let (parts, scanned) = match split(reader, steps, input, count) {
        Ok(split) => split,
        Err(input) => return serially(reader, steps, input, collector),
    };
    let results = on_idle_threads(reader, parts, |part, failed| {
        let mut collector = new_collector();
        let mut sink = |batch| match failed.load(Relaxed) {
            true => Err(Halt::Enough),
            false => collector.push(reader, batch),
        };
        let pipeline = Pipeline::new(reader, steps);
        end_flow(match part {
            Morsel::Rows(batches) => pipeline.run(batches, &mut sink),
            Morsel::Ids(ids) => pipeline.run_scan(&scanned, ids, &mut sink),
        })?;
        Ok(collector)
    })?;
    let mut results = results.into_iter();
    let mut merged = results.next().unwrap_or(collector);
    results.try_for_each(|later| merged.merge(reader, later))?;
    Ok(merged)
}

fn serially<C: Collector>(
    reader: &Reader,
    steps: &[Step],
    input: Batches,
    mut collector: C,
) -> Result<C, QueryError> {
    end_flow(Pipeline::new(reader, steps).run(input, &mut |batch| collector.push(reader, batch)))?;
    Ok(collector)
}

fn row_count(batches: &[Batch]) -> usize {
    batches.iter().map(|batch| batch.len).sum()
}

/// Whether all rows join one search.
fn is_one_search(step: &Step) -> bool {
    step.properties.shared_search.is_some_and(|end| step.live.iter().all(|slot| slot == end))
}

/// The parts, and the row that a split scan starts from. Too small an input is given back.
fn split(
    reader: &Reader,
    steps: &[Step],
    mut input: Batches,
    count: usize,
) -> Result<(Vec<Morsel>, Batch), Batches> {
    let least = |steps: &[Step]| match steps.iter().any(|step| step.properties.fans_out()) {
        _ if steps.iter().any(is_one_search) => usize::MAX,
        true => MIN_HEAVY_ROWS,
        false => MIN_LIGHT_ROWS,
    };
    let rows = row_count(&input);
    if let [first, later @ ..] = steps
        && let Operator::Scan { source, semantics: Semantics::Rows } = &first.operator
        && rows == 1
    {
        let (members, ids) = read::scan_extent(reader.graph, source);
        if members < least(later) {
            return Err(input);
        }
        let boundary =
            |part: usize| ids.start + (ids.len() as u64 * part as u64 / count as u64) as u32;
        let parts = (0..count).map(|part| Morsel::Ids(boundary(part)..boundary(part + 1)));
        return Ok((parts.collect(), input.swap_remove(0)));
    }
    if rows < least(steps) {
        return Err(input);
    }
    let mut pieces = Batches::new();
    input.into_iter().for_each(|batch| batch.split(rows.div_ceil(count), &mut pieces));
    let mut parts = vec![Batches::new(); count];
    let mut dealt = 0;
    for piece in pieces {
        let middle = dealt + piece.len / 2;
        dealt += piece.len;
        parts[middle * count / rows].push(piece);
    }
    Ok((parts.into_iter().map(Morsel::Rows).collect(), Batch::default()))
}

/// Gives each part's result in order, or the first error. `work` is told when another has failed.
fn on_idle_threads<T: Send>(
    reader: &Reader,
    parts: Vec<Morsel>,
    work: impl Fn(Morsel, &AtomicBool) -> Result<T, QueryError> + Sync,
) -> Result<Vec<T>, QueryError> {
    let queue = Mutex::new(parts.into_iter().enumerate());
    let results = Mutex::new(Vec::new());
    let failed = AtomicBool::new(false);
    let next = || queue.lock().next().filter(|_| !failed.load(Relaxed));
    let share = || {
        while let Some((position, part)) = next() {
            let result = work(part, &failed);
            failed.fetch_or(result.is_err(), Relaxed);
            results.lock().push((position, result));
        }
    };
    rayon::in_place_scope(|scope| {
        let helpers: Vec<Helper> = std::iter::from_fn(Helper::claim).collect();
        for helper in helpers {
            scope.spawn(|_| {
                reader.run.budget.on_this_thread(share);
                drop(helper);
            });
        }
        share();
    });
    let mut results = results.into_inner();
    results.sort_by_key(|(position, _)| *position);
    results.into_iter().map(|(_, result)| result).collect()
}

/// The right to keep one of the pool's threads busy.
struct Helper;

impl Helper {
    fn claim() -> Option<Self> {
        let one_more = |busy: usize| (busy + 1 < rayon::current_num_threads()).then_some(busy + 1);
        BUSY_HELPERS.fetch_update(Relaxed, Relaxed, one_more).ok().map(|_| Self)
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        BUSY_HELPERS.fetch_sub(1, Relaxed);
    }
}
