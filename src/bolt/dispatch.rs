//! Starts one query: finds its database, checks what its user may do there, and has it run.

use std::cell::OnceCell;
use std::time::Instant;

use super::alarm::Alarm;
use super::caller::{BoltCaller, Ticket};
use super::host::{Action, Found, Host, User};
use super::protocol::answer::Answer;
use super::protocol::backend::DEFAULT_DATABASE;
use super::protocol::failure::{Code, Failure};
use super::protocol::request::{Options, Query};
use super::task::{QueryTask, Settings, Unprepared};
use crate::budget::{Budget, Deferral};
use crate::database::server::{
    self, CommandText, Request, Scheduled, ServedGraph, Step, Task, metrics,
};
use crate::database::{Access, Config, Error, RunOptions, Snapshot};
use crate::query;
use crate::value::Text;

/// Where tools send `SHOW DATABASES` and its like. It is always empty, and is no key.
pub const SYSTEM_DATABASE: &str = "system";
/// A longer query, with its parameters, is read and planned on a worker.
pub const MAX_INLINE_BYTES: usize = 16 << 10;

#[expect(
    clippy::large_enum_variant,
    reason = "it is only returned, and a box would cost each query"
)]
pub enum Started {
    Finished(Answer),
    Waiting(Ticket),
}

pub struct Dispatch<'a> {
    pub host: &'a dyn Host,
    pub user: &'a User,
    pub alarm: &'a Alarm,
    pub database: &'a Text,
    pub options: &'a Options,
    pub run_options: RunOptions,
}

/// Keys tell case apart and Neo4j's names do not, so a name that is no key means its lower case.
pub fn database_named(name: Option<&str>, host: &dyn Host, user: &User) -> Text {
    let name = name.unwrap_or(DEFAULT_DATABASE);
    if !name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        return name.into();
    }
    let exists = |name: &str| {
        host.authorize(user, Action::Read, name).is_ok()
            && host.find(name).is_ok_and(|found| found.is_stored)
    };
    let lower = name.to_ascii_lowercase();
    let is_built_in = lower == DEFAULT_DATABASE || lower == SYSTEM_DATABASE;
    if !exists(name) && (is_built_in || exists(&lower)) { lower.into() } else { name.into() }
}

/// It reads only the start of a long text. [`QueryTask::prepare`] refuses a `USE` that this missed.
pub fn used_database(text: &str) -> Option<String> {
    let start = (0..=text.len().min(MAX_INLINE_BYTES)).rev().find_map(|end| text.get(..end))?;
    query::used_database(start)
}

pub fn not_found(database: &str) -> Failure {
    Failure::new(Code::DATABASE_NOT_FOUND, format_args!("Database '{database}' does not exist"))
}

pub fn scratch_graph() -> Found {
    Found { graph: ServedGraph::open(Default::default(), Config::default()), is_stored: false }
}

impl Dispatch<'_> {
    /// `step` is its place in the open transaction, if there is one.
    pub fn start(self, query: Query, step: Option<Step>) -> Result<Started, Failure> {
        let ticket = OnceCell::new();
        let text =
            CommandText { command: "BOLT", parameters: b"", query: query.text()?.as_bytes() };
        let mut request = Request::new(self.caller(step.as_ref(), &ticket)?, text);
        if let Some(step) = step {
            request = request.within(step);
        }
        let scheduled = if request.waits_for_replay() || query.byte_count() > MAX_INLINE_BYTES {
            self.prepare_on_worker(request, &query)?
        } else {
            self.prepare_here(request, &query)?
        };
        Ok(match scheduled {
            Scheduled::Finished(answer) => Started::Finished(answer),
            Scheduled::Waiting => Started::Waiting(ticket.into_inner().ok_or(Error::Internal)?),
        })
    }

    fn caller<'a>(
        &'a self,
        step: Option<&Step>,
        ticket: &'a OnceCell<Ticket>,
    ) -> Result<BoltCaller<'a>, Failure> {
        let Self { host, user, alarm, database, options, .. } = self;
        let is_system = *database == SYSTEM_DATABASE;
        if !is_system {
            host.authorize(user, Action::Read, database)?;
        }
        let found = match step.and_then(Step::graph) {
            Some(graph) => Found { graph: graph.clone(), is_stored: true },
            None if is_system => scratch_graph(),
            None => host.find(database)?,
        };
        let deadline = options.timeout.and_then(|limit| Instant::now().checked_add(limit));
        Ok(BoltCaller { thread: host.thread(), database, found, deadline, alarm, ticket })
    }

    fn prepare_here(
        &self,
        mut request: Request<BoltCaller>,
        query: &Query,
    ) -> Result<Scheduled<Answer>, Failure> {
        let (snapshot, budget) = (request.snapshot(), server::attempt_budget(Deferral::None));
        let found = &mut request.caller.found;
        let task =
            match QueryTask::prepare(query, self.settings(), &found.graph, &snapshot, &budget) {
                Ok(task) => task,
                Err(Unprepared::Database(error)) if error.is_too_big() => {
                    return self.prepare_on_worker(request, query);
                }
                Err(Unprepared::Database(error)) => {
                    metrics::record_failure(&error);
                    return Err(error.into());
                }
                Err(Unprepared::Refused(failure)) => return Err(failure),
            };
        self.admit(task.access(), found)?;
        if task.access().writes() {
            self.store(found);
        }
        Ok(request.run(snapshot, task)?)
    }

    /// The worker cannot ask the host, so it takes along the verdict on each thing it may find.
    #[cold]
    fn prepare_on_worker(
        &self,
        mut request: Request<BoltCaller>,
        query: &Query,
    ) -> Result<Scheduled<Answer>, Failure> {
        let found = &mut request.caller.found;
        let [reads, shrinks, grows] =
            [Access::Reads, Access::Shrinks, Access::Grows].map(|access| self.admit(access, found));
        if reads.is_ok() && grows.is_ok() {
            self.store(found);
        }
        let answer = request.caller.ticket.get_or_init(|| Ticket::new(self.alarm)).answer.clone();
        let (query, text) = (query.clone(), request.text.excerpt());
        let settings = self.settings();
        let timeout = settings.timeout;
        let prepare = move |graph: &ServedGraph, snapshot: &Snapshot, budget: &Budget| {
            let prepared = QueryTask::prepare(&query, settings, graph, snapshot, budget);
            let admitted = prepared.and_then(|task| {
                match task.access() {
                    Access::Reads => reads?,
                    Access::Shrinks => shrinks?,
                    Access::Grows | Access::Loads => grows?,
                }
                Ok((task, text))
            });
            admitted.map_err(|unprepared| match unprepared {
                Unprepared::Database(error) => error,
                // The database has no error for it, so the failure goes ahead of a stand-in.
                Unprepared::Refused(failure) => {
                    answer.put(Err(failure));
                    Error::NotReadOnly
                }
            })
        };
        Ok(request.prepare_and_run(timeout, prepare)?)
    }

    fn settings(&self) -> Settings {
        let options = self.run_options.clone();
        Settings { database: self.database.clone(), options, timeout: self.host.timeout() }
    }

    /// As over RESP, a write creates its graph and a read needs one. The default always exists.
    fn admit(&self, access: Access, found: &Found) -> Result<(), Failure> {
        let database = self.database.as_str();
        if !access.writes() {
            let exists = found.is_stored || [DEFAULT_DATABASE, SYSTEM_DATABASE].contains(&database);
            return if exists { Ok(()) } else { Err(not_found(database)) };
        }
        if self.options.is_read_only {
            return Err(Failure::new(Code::ACCESS_MODE, "Writing in read access mode not allowed"));
        }
        if database == SYSTEM_DATABASE {
            return Err(Failure::new(Code::SEMANTIC, "The system database holds no graph"));
        }
        self.host.authorize(self.user, Action::Write, database)?;
        self.host.admit_write(database, access != Access::Shrinks)
    }

    /// Doing this before the write lets two clients' first writes take turns on one graph.
    fn store(&self, found: &mut Found) {
        found.is_stored = found.is_stored || self.host.store(self.database, &found.graph);
    }
}
