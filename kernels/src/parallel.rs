//! Splits a loop into chunks, which the calling thread and rayon's take from one counter.
//!
//! Small loops stay on the caller's thread and never touch the pool.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use crate::Interrupt;

/// Below this much work, waking a thread costs more than it saves. Tests split small inputs.
const MIN_WORK: usize = if cfg!(test) { 256 } else { 1 << 17 };
/// Rows differ in cost by orders of magnitude, so each thread takes many chunks.
const CHUNKS_PER_THREAD: usize = 32;

/// How one loop is shared out.
#[derive(Clone, Copy)]
pub(crate) struct Split<'a> {
    len: usize,
    chunk_len: usize,
    threads: usize,
    interrupt: &'a dyn Interrupt,
}

impl<'a> Split<'a> {
    /// For a loop over `0..len` that does about `work` in all.
    pub(crate) fn new(len: usize, work: usize, interrupt: &'a dyn Interrupt) -> Self {
        let threads = if work < MIN_WORK || len < 2 || !interrupt.allows_threads() {
            1
        } else {
            rayon::current_num_threads().min(2 * (work / MIN_WORK)).min(len)
        };
        let chunks = if threads == 1 { 1 } else { threads * CHUNKS_PER_THREAD };
        Self { len, chunk_len: len.div_ceil(chunks).max(1), threads, interrupt }
    }

    /// Runs `body` on every chunk, and returns the state of each thread that took any.
    pub(crate) fn fold<S: Send, E: Send>(
        self,
        new_state: impl Fn() -> Result<S, E> + Sync,
        body: impl Fn(&mut S, Range<usize>) -> Result<(), E> + Sync,
    ) -> Result<Vec<S>, E> {
        let next = AtomicUsize::new(0);
        let take = || {
            let start = next.fetch_add(self.chunk_len, Relaxed);
            (start < self.len).then(|| start..self.len.min(start + self.chunk_len))
        };
        let outcomes = Mutex::new(Vec::new());
        self.on_each_thread(&|| {
            let Some(first) = take() else { return };
            let outcome = new_state().and_then(|mut state| {
                let mut chunks = std::iter::once(first).chain(std::iter::from_fn(take));
                chunks.try_for_each(|chunk| body(&mut state, chunk))?;
                Ok(state)
            });
            if outcome.is_err() {
                next.store(self.len, Relaxed);
            }
            outcomes.lock().unwrap_or_else(PoisonError::into_inner).push(outcome);
        });
        outcomes.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().collect()
    }

    /// The result of `body` for every chunk, in order. A thread keeps its scratch space.
    pub(crate) fn map<S: Send, T: Send, E: Send>(
        self,
        new_scratch: impl Fn() -> Result<S, E> + Sync,
        body: impl Fn(&mut S, Range<usize>) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        let states = self.fold(
            || Ok((new_scratch()?, Vec::new())),
            |(scratch, results), chunk| {
                results.push((chunk.start, body(scratch, chunk)?));
                Ok(())
            },
        )?;
        let mut results: Vec<_> = states.into_iter().flat_map(|(_, results)| results).collect();
        results.sort_unstable_by_key(|&(start, _)| start);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    /// Gives `body` each chunk of `output`, which is as long as the loop, and where it starts.
    pub(crate) fn fill<T: Send, R: Send, E: Send>(
        self,
        output: &mut [T],
        body: impl Fn(usize, &mut [T]) -> Result<R, E> + Sync,
    ) -> Result<Vec<R>, E> {
        self.fill_with(output, || Ok(()), |(), start, piece| body(start, piece))
    }

    /// As [`Split::fill`], and a thread keeps its scratch space.
    pub(crate) fn fill_with<S: Send, T: Send, R: Send, E: Send>(
        self,
        output: &mut [T],
        new_scratch: impl Fn() -> Result<S, E> + Sync,
        body: impl Fn(&mut S, usize, &mut [T]) -> Result<R, E> + Sync,
    ) -> Result<Vec<R>, E> {
        debug_assert_eq!(output.len(), self.len);
        let pieces: Vec<_> = output.chunks_mut(self.chunk_len).map(Mutex::new).collect();
        self.map(new_scratch, |scratch, chunk| {
            let piece = &pieces[chunk.start / self.chunk_len];
            body(scratch, chunk.start, &mut piece.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }

    /// Not generic, so that rayon's code is compiled once.
    fn on_each_thread(&self, work: &(dyn Fn() + Sync)) {
        if self.threads == 1 {
            return work();
        }
        rayon::in_place_scope(|scope| {
            for _ in 1..self.threads {
                scope.spawn(|_| self.interrupt.run_share(work));
            }
            work();
        });
    }
}
