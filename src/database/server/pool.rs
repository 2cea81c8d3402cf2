//! The worker threads, shared fairly.
//!
//! Each graph has a queue for its reads and another for its writes, and the queues take turns. A
//! set number of jobs run at once, but a queue with nothing running may always start one more, so
//! slow queries on one graph hold up neither other graphs nor that graph's writes.
//!
//! Each worker leads a rayon pool of its own, because in a shared one a long parallel query keeps
//! every thread from starting on a short one. The lowest idle worker is always chosen, and higher
//! ones have smaller pools: they only run when the cores are taken anyway.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::LazyLock;
use std::sync::mpsc::{Receiver, Sender, channel};

use parking_lot::Mutex;
use rayon::ThreadPoolBuilder;

use super::environment::environment;
use super::spawner;
use crate::database::error::catch_panic;

/// How many jobs beyond the set number may run for queues that would otherwise wait.
pub(super) const SPARE_THREADS: usize = 32;
/// Address space only: pages are touched as deep as queries nest.
pub(super) const STACK_BYTES: usize = 32 << 20;

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("cannot start a thread: {0}")]
    Thread(#[from] std::io::Error),
    #[error("cannot start the thread pool: {0}")]
    Pool(#[from] rayon::ThreadPoolBuildError),
}

/// Names a served graph. None is given out twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GraphId(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Queue {
    Reads(GraphId),
    Writes(GraphId),
    /// Long texts, of which it is not known yet whether they write.
    Planning(GraphId),
    Indexing(GraphId),
    /// One statement that commits in batches. It waits for other writes, so it shares no queue.
    Series(u64),
    Freeing,
}

type Work = Box<dyn FnOnce() + Send>;

static POOL: LazyLock<Mutex<Pool>> = LazyLock::new(Mutex::default);

#[derive(Default)]
struct Pool {
    queues: Queues<Work>,
    workers: Vec<Sender<(Queue, Work)>>,
    idle: BTreeSet<usize>,
}

pub fn start() -> Result<(), StartError> {
    // Queries that run in place use rayon's global pool.
    team(environment().threads_per_task()).build_global()?;
    spawner::start()?;
    Ok(POOL.lock().add_worker()?)
}

pub fn submit(queue: Queue, work: impl FnOnce() + Send + 'static) {
    let mut pool = POOL.lock();
    pool.queues.push(queue, Box::new(work));
    pool.assign();
}

impl Pool {
    fn assign(&mut self) {
        while let Some(turn) = self.queues.next_turn(environment().workers()) {
            if self.idle.is_empty()
                && let Err(error) = self.add_worker()
            {
                // The job waits for one of the workers that there are.
                return environment().warn(format_args!("cannot start a worker: {error}"));
            }
            if let (Some(worker), Some(job)) = (self.idle.pop_first(), self.queues.take(turn)) {
                // A worker never exits, so the channel is open.
                let _ = self.workers[worker].send(job);
            }
        }
    }

    fn add_worker(&mut self) -> std::io::Result<()> {
        let index = self.workers.len();
        let (sender, jobs) = channel();
        let thread = std::thread::Builder::new().name("graph-query".into()).stack_size(STACK_BYTES);
        spawner::spawn(thread, move || serve(index, &jobs))?;
        self.workers.push(sender);
        self.idle.insert(index);
        Ok(())
    }
}

fn serve(index: usize, jobs: &Receiver<(Queue, Work)>) {
    let most = environment().threads_per_task();
    // If this fails, parallel work goes to the global pool.
    let _team = team((2 * most).div_ceil(index + 1).min(most)).use_current_thread().build();
    environment().on_thread_start();
    for (queue, work) in jobs {
        // The job's client learns of a panic by being dropped, and the worker carries on.
        let _ = catch_panic(|| {
            work();
            Ok(())
        });
        let mut pool = POOL.lock();
        pool.queues.finish(queue);
        pool.idle.insert(index);
        pool.assign();
    }
}

fn team(threads: usize) -> ThreadPoolBuilder {
    let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    builder
        .thread_name(|_| "graph-parallel".into())
        .start_handler(|_| environment().on_thread_start())
}

/// The queues, and the rule for whose turn it is.
struct Queues<T> {
    /// Queues with a job waiting or running.
    backlogs: HashMap<Queue, Backlog<T>>,
    /// Queues with a job waiting, the longest unserved first.
    turns: VecDeque<Queue>,
    running: usize,
}

struct Backlog<T> {
    waiting: VecDeque<T>,
    running: usize,
}

impl<T> Default for Queues<T> {
    fn default() -> Self {
        Self { backlogs: HashMap::new(), turns: VecDeque::new(), running: 0 }
    }
}

impl<T> Queues<T> {
    fn push(&mut self, queue: Queue, job: T) {
        let backlog =
            self.backlogs.entry(queue).or_insert(Backlog { waiting: VecDeque::new(), running: 0 });
        if backlog.waiting.is_empty() {
            self.turns.push_back(queue);
        }
        backlog.waiting.push_back(job);
    }

    /// The position in `turns` of the queue that may start a job now.
    fn next_turn(&self, threads: usize) -> Option<usize> {
        if self.running >= threads + SPARE_THREADS {
            return None;
        }
        self.turns
            .iter()
            .position(|queue| self.running < threads || self.backlogs[queue].running == 0)
    }

    fn take(&mut self, turn: usize) -> Option<(Queue, T)> {
        let queue = self.turns.remove(turn)?;
        let backlog = self.backlogs.get_mut(&queue)?;
        let job = backlog.waiting.pop_front()?;
        if !backlog.waiting.is_empty() {
            self.turns.push_back(queue);
        }
        backlog.running += 1;
        self.running += 1;
        Some((queue, job))
    }

    fn finish(&mut self, queue: Queue) {
        self.running -= 1;
        if let Some(backlog) = self.backlogs.get_mut(&queue) {
            backlog.running -= 1;
            if backlog.running == 0 && backlog.waiting.is_empty() {
                self.backlogs.remove(&queue);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start_all(queues: &mut Queues<u64>, threads: usize) -> Vec<u64> {
        std::iter::from_fn(|| Some(queues.take(queues.next_turn(threads)?)?.1)).collect()
    }

    #[test]
    fn a_busy_graph_holds_up_only_its_own_reads() {
        let mut queues = Queues::default();
        (0..5).for_each(|job| queues.push(Queue::Reads(GraphId(1)), job));
        assert_eq!(start_all(&mut queues, 2), [0, 1]);
        queues.push(Queue::Writes(GraphId(1)), 10);
        queues.push(Queue::Reads(GraphId(2)), 20);
        queues.push(Queue::Reads(GraphId(2)), 21);
        assert_eq!(start_all(&mut queues, 2), [10, 20]);
        queues.finish(Queue::Reads(GraphId(2)));
        assert_eq!(start_all(&mut queues, 2), [21]);
        for queue in [Queue::Reads(GraphId(2)), Queue::Writes(GraphId(1)), Queue::Reads(GraphId(1))]
        {
            queues.finish(queue);
        }
        assert_eq!(start_all(&mut queues, 2), [2]);
    }

    #[test]
    fn threads_are_bounded_and_idle_queues_are_forgotten() {
        let mut queues = Queues::default();
        (0..100).for_each(|graph| queues.push(Queue::Reads(GraphId(graph)), graph));
        let mut started = start_all(&mut queues, 2);
        assert_eq!(started.len(), 2 + SPARE_THREADS);
        while let Some(graph) = started.pop() {
            queues.finish(Queue::Reads(GraphId(graph)));
            started.extend(start_all(&mut queues, 2));
        }
        assert!(queues.backlogs.is_empty() && queues.turns.is_empty());
    }
}
