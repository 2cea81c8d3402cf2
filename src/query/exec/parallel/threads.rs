//! Borrows idle threads. The query's own thread works too, so a short query never waits behind a
//! long one.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::query::QueryError;
use crate::query::exec::Reader;

static BUSY_HELPERS: AtomicUsize = AtomicUsize::new(0);

/// How many threads the query may ask for, its own included.
pub fn thread_count(reader: &Reader) -> usize {
    let run = reader.run;
    let stays_alone = !run.budget.allows_threads()
        || run.plan.sequential
        || run.profile.is_some()
        // A thread that builds an index could take up a part that waits for that very build.
        || reader.graph.indexes().has_deferred();
    if stays_alone { 1 } else { rayon::current_num_threads() }
}

/// The result of `work` for each item in order, or the first error.
pub fn map_on_threads<T: Send, R: Send>(
    reader: &Reader,
    items: Vec<T>,
    work: impl Fn(T) -> Result<R, QueryError> + Sync,
) -> Result<Vec<R>, QueryError> {
    if items.len() < 2 || thread_count(reader) == 1 {
        return items.into_iter().map(work).collect();
    }
    let helpers = Helpers::claim(items.len() - 1);
    let queue = Mutex::new(items.into_iter().enumerate());
    let results = Results::default();
    helpers.run(reader, &|| {
        while !results.has_failed() {
            let Some((position, item)) = queue.lock().next() else { return };
            results.add(position, work(item));
        }
    });
    results.in_order()
}

/// What several threads have made, each piece with its position.
pub struct Results<T> {
    pieces: Mutex<Vec<(usize, Result<T, QueryError>)>>,
    failed: AtomicBool,
}

impl<T> Default for Results<T> {
    fn default() -> Self {
        Self { pieces: Mutex::default(), failed: AtomicBool::new(false) }
    }
}

impl<T> Results<T> {
    pub fn add(&self, position: usize, result: Result<T, QueryError>) {
        self.failed.fetch_or(result.is_err(), Relaxed);
        self.pieces.lock().push((position, result));
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }

    pub fn in_order(self) -> Result<Vec<T>, QueryError> {
        let mut pieces = self.pieces.into_inner();
        pieces.sort_by_key(|(position, _)| *position);
        pieces.into_iter().map(|(_, result)| result).collect()
    }
}

/// The right to keep some of the pool's threads busy.
pub struct Helpers(Vec<Helper>);

struct Helper;

impl Helpers {
    pub fn claim(most: usize) -> Self {
        let one_more = |busy: usize| (busy + 1 < rayon::current_num_threads()).then_some(busy + 1);
        let claim = || BUSY_HELPERS.fetch_update(Relaxed, Relaxed, one_more).ok().map(|_| Helper);
        Self(std::iter::from_fn(claim).take(most).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Runs `share` on each of them and on this thread.
    pub fn run(self, reader: &Reader, share: &(dyn Fn() + Sync)) {
        if self.0.is_empty() {
            return share();
        }
        rayon::in_place_scope(|scope| {
            for helper in self.0 {
                scope.spawn(|_| {
                    reader.run.budget.on_this_thread(share);
                    drop(helper);
                });
            }
            share();
        });
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        BUSY_HELPERS.fetch_sub(1, Relaxed);
    }
}
