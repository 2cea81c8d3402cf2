//! A command whose client is blocked, from its arrival to its reply.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::activity::{self, Activity, Phase};
use super::pool::{self, Lane};
use super::{Done, Request, Task, run_within};
use crate::budget::Limits;
use crate::graph::Graph;
use crate::module::config::Setting;
use crate::module::error::CommandError;
use crate::module::graph_key::{GraphKey, Target};
use crate::module::metrics::{self, Counter};
use crate::module::redis::{BlockedClient, MainThread, RedisString, Stored};
use crate::module::reply::Reply;
use crate::module::slow_log::OwnedCaption;

pub struct Job {
    client: BlockedClient,
    pub key: Arc<GraphKey>,
    pub activity: Activity,
    caption: OwnedCaption,
    received: Instant,
    /// How long the latest run took.
    pub took: Duration,
    // Where the graph was when the command arrived.
    database: i32,
    name: Vec<u8>,
    was_stored: bool,
    pub on_replica: bool,
}

impl Job {
    pub fn block(request: &Request) -> Result<Self, CommandError> {
        if activity::waiting() >= Setting::MaxQueuedQueries.get() as u64 {
            metrics::record_failure(&CommandError::QueueFull);
            return Err(CommandError::QueueFull);
        }
        Counter::Background.increment();
        let (name, caption) = (request.target.name.bytes(), request.caption.shortened());
        Ok(Self {
            client: BlockedClient::new(request.call),
            key: request.target.key.clone(),
            activity: Activity::new(name, &caption.query),
            caption,
            received: request.received,
            took: Duration::ZERO,
            database: request.call.main.database(),
            name: name.to_vec(),
            was_stored: request.target.is_stored,
            on_replica: request.call.flags.is_replica(),
        })
    }

    /// This graph's lane of the given kind.
    pub fn lane(&self, kind: fn(usize) -> Lane) -> Lane {
        kind(Arc::as_ptr(&self.key).addr())
    }

    pub fn rename(&mut self, caption: OwnedCaption) {
        self.activity.rename(&caption.query);
        self.caption = caption;
    }

    pub fn name(&self) -> RedisString {
        RedisString::new(&self.name)
    }

    /// Selects the job's database, and checks that its name still stands for the same graph.
    pub fn locate<'a>(
        &self,
        main: &MainThread,
        name: &'a RedisString,
    ) -> Result<Target<'a>, CommandError> {
        main.select(self.database);
        match main.lookup(name) {
            Stored::Graph(key) if Arc::ptr_eq(&key, &self.key) => {}
            Stored::Nothing if !self.was_stored => {}
            _ if !self.was_stored => return Err(CommandError::NameTaken(name.text())),
            _ => return Err(CommandError::GraphGone),
        }
        Ok(Target { name, key: self.key.clone(), is_stored: self.was_stored })
    }

    /// Runs the task on this worker. Its time limit starts now.
    pub fn run(
        &mut self,
        task: &dyn Task,
        graph: &Graph,
        memory_bytes: Option<usize>,
        cancelled: Arc<AtomicBool>,
    ) -> Result<Done, CommandError> {
        self.activity.enter(Phase::Running);
        let started = Instant::now();
        let deadline = task.timeout().deadline(task.access(), started);
        let limits =
            Limits { deadline, memory_bytes, cancelled: Some(cancelled), ..Limits::default() };
        let result = run_within(task, graph, limits, started);
        self.took = started.elapsed();
        result
    }

    /// Has a worker run a read and answer. It stops if the client leaves.
    pub fn read(mut self, task: Box<dyn Task>, graph: Arc<Graph>, memory_bytes: Option<usize>) {
        pool::submit(self.lane(Lane::Reads), move || {
            let result = self.run(&*task, &graph, memory_bytes, self.client.gone_flag());
            self.finish(&*task, result.map(|done| done.reply));
        });
    }

    pub fn finish(self, task: &dyn Task, result: Result<Reply, CommandError>) {
        self.key.slow_log.record(self.took, || self.caption.clone());
        match result {
            Ok(reply) => {
                metrics::record_success(task.access().writes(), self.received.elapsed());
                self.answer(reply);
            }
            Err(error) => self.fail(error),
        }
    }

    pub fn fail(self, error: CommandError) {
        metrics::record_failure(&error);
        self.answer(error.into());
    }

    fn answer(self, reply: Reply) {
        // A client that has its reply must not find the query still listed.
        drop(self.activity);
        self.client.answer(reply);
    }
}
