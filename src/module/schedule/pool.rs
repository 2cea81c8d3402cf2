//! The worker threads, shared fairly.
//!
//! Work is queued in lanes, a graph's reads apart from its writes, and the lanes take
//! turns. `THREAD_COUNT` jobs run at once, but a lane with nothing running may always start one
//! more, so slow queries on one graph hold up neither other graphs nor that graph's writes.
//!
//! Each worker leads a rayon pool of its own, because in a shared one a long parallel query keeps
//! every thread from starting on a short one. The lowest idle worker is always chosen, and higher
//! ones have smaller pools: they only run when the cores are taken anyway.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::LazyLock;
use std::sync::mpsc::{Receiver, Sender, channel};

use parking_lot::Mutex;
use rayon::ThreadPoolBuilder;

use crate::module::config::Setting;
use crate::module::error::StartError;
use crate::module::redis::{guard, log_warning};

/// How many jobs beyond `THREAD_COUNT` may run for lanes that would otherwise wait.
const SPARE_THREADS: usize = 32;
/// Address space only: pages are touched as deep as queries nest.
const STACK_BYTES: usize = 32 << 20;

/// A graph is named by the address of its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lane {
    Reads(usize),
    Writes(usize),
    /// Long texts, of which it is not known yet whether they write.
    Planning(usize),
    Indexing(usize),
    Freeing,
}

type Work = Box<dyn FnOnce() + Send>;

static POOL: LazyLock<Mutex<Pool>> = LazyLock::new(Mutex::default);

#[derive(Default)]
struct Pool {
    lanes: Lanes<Work>,
    workers: Vec<Sender<(Lane, Work)>>,
    idle: BTreeSet<usize>,
}

pub fn start() -> Result<(), StartError> {
    // Queries that must run on the main thread, as in MULTI, use rayon's global pool.
    team(Setting::OmpThreadCount.get() as usize).build_global()?;
    Ok(POOL.lock().add_worker()?)
}

pub fn submit(lane: Lane, work: impl FnOnce() + Send + 'static) {
    let mut pool = POOL.lock();
    pool.lanes.push(lane, Box::new(work));
    pool.assign();
}

impl Pool {
    fn assign(&mut self) {
        while let Some(turn) = self.lanes.next_turn(Setting::ThreadCount.get() as usize) {
            if self.idle.is_empty()
                && let Err(error) = self.add_worker()
            {
                // The job waits for one of the workers that there are.
                return log_warning(format_args!("cannot start a worker: {error}"));
            }
            if let (Some(worker), Some(job)) = (self.idle.pop_first(), self.lanes.take(turn)) {
                // A worker never exits, so the channel is open.
                let _ = self.workers[worker].send(job);
            }
        }
    }

    fn add_worker(&mut self) -> std::io::Result<()> {
        let index = self.workers.len();
        let (sender, jobs) = channel();
        let thread = std::thread::Builder::new().name("graph-query".into()).stack_size(STACK_BYTES);
        thread.spawn(move || serve(index, &jobs))?;
        self.workers.push(sender);
        self.idle.insert(index);
        Ok(())
    }
}

fn serve(index: usize, jobs: &Receiver<(Lane, Work)>) {
    let most = Setting::OmpThreadCount.get() as usize;
    // If this fails, parallel work goes to the global pool.
    let _team = team((2 * most).div_ceil(index + 1).min(most)).use_current_thread().build();
    yield_to_main_thread();
    for (lane, work) in jobs {
        guard(work);
        let mut pool = POOL.lock();
        pool.lanes.finish(lane);
        pool.idle.insert(index);
        pool.assign();
    }
}

fn team(threads: usize) -> ThreadPoolBuilder {
    let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    builder.thread_name(|_| "graph-parallel".into()).start_handler(|_| yield_to_main_thread())
}

/// Lowers this thread's priority, so that a query on every core does not delay other clients.
fn yield_to_main_thread() {
    // Elsewhere the priority belongs to the whole process.
    if cfg!(target_os = "linux") {
        // SAFETY: these calls take and give plain numbers.
        unsafe {
            let main = libc::getpriority(libc::PRIO_PROCESS, std::process::id());
            libc::setpriority(libc::PRIO_PROCESS, 0, main + 5);
        }
    }
}

/// The queues, and the rule for whose turn it is.
struct Lanes<T> {
    /// Lanes with a job waiting or running.
    queues: HashMap<Lane, Queue<T>>,
    /// Lanes with a job waiting, the longest unserved first.
    turns: VecDeque<Lane>,
    running: usize,
}

struct Queue<T> {
    waiting: VecDeque<T>,
    running: usize,
}

impl<T> Default for Lanes<T> {
    fn default() -> Self {
        Self { queues: HashMap::new(), turns: VecDeque::new(), running: 0 }
    }
}

impl<T> Lanes<T> {
    fn push(&mut self, lane: Lane, job: T) {
        let queue =
            self.queues.entry(lane).or_insert(Queue { waiting: VecDeque::new(), running: 0 });
        if queue.waiting.is_empty() {
            self.turns.push_back(lane);
        }
        queue.waiting.push_back(job);
    }

    /// The position in `turns` of the lane that may start a job now.
    fn next_turn(&self, threads: usize) -> Option<usize> {
        if self.running >= threads + SPARE_THREADS {
            return None;
        }
        self.turns.iter().position(|lane| self.running < threads || self.queues[lane].running == 0)
    }

    fn take(&mut self, turn: usize) -> Option<(Lane, T)> {
        let lane = self.turns.remove(turn)?;
        let queue = self.queues.get_mut(&lane)?;
        let job = queue.waiting.pop_front()?;
        if !queue.waiting.is_empty() {
            self.turns.push_back(lane);
        }
        queue.running += 1;
        self.running += 1;
        Some((lane, job))
    }

    fn finish(&mut self, lane: Lane) {
        self.running -= 1;
        if let Some(queue) = self.queues.get_mut(&lane) {
            queue.running -= 1;
            if queue.running == 0 && queue.waiting.is_empty() {
                self.queues.remove(&lane);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start_all(lanes: &mut Lanes<usize>, threads: usize) -> Vec<usize> {
        std::iter::from_fn(|| Some(lanes.take(lanes.next_turn(threads)?)?.1)).collect()
    }

    #[test]
    fn a_busy_graph_holds_up_only_its_own_reads() {
        let mut lanes = Lanes::default();
        (0..5).for_each(|job| lanes.push(Lane::Reads(1), job));
        assert_eq!(start_all(&mut lanes, 2), [0, 1]);
        lanes.push(Lane::Writes(1), 10);
        lanes.push(Lane::Reads(2), 20);
        lanes.push(Lane::Reads(2), 21);
        assert_eq!(start_all(&mut lanes, 2), [10, 20]);
        lanes.finish(Lane::Reads(2));
        assert_eq!(start_all(&mut lanes, 2), [21]);
        for lane in [Lane::Reads(2), Lane::Writes(1), Lane::Reads(1)] {
            lanes.finish(lane);
        }
        assert_eq!(start_all(&mut lanes, 2), [2]);
    }

    #[test]
    fn threads_are_bounded_and_idle_lanes_are_forgotten() {
        let mut lanes = Lanes::default();
        (0..100).for_each(|graph| lanes.push(Lane::Reads(graph), graph));
        let mut started = start_all(&mut lanes, 2);
        assert_eq!(started.len(), 2 + SPARE_THREADS);
        while let Some(graph) = started.pop() {
            lanes.finish(Lane::Reads(graph));
            started.extend(start_all(&mut lanes, 2));
        }
        assert!(lanes.queues.is_empty() && lanes.turns.is_empty());
    }
}
