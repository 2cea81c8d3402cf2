//! Starts one query: finds its database, checks what its user may do there, and has it run.

use std::cell::RefCell;
use std::time::Instant;

use super::alarm::Alarm;
use super::caller::{BoltCaller, Ticket};
use super::databases::{self, SYSTEM_DATABASE};
use super::host::{Action, Found, Host, User};
use super::protocol::answer::Answer;
use super::protocol::failure::{Code, Failure};
use super::protocol::request::{Options, Query};
use super::task::{QueryTask, Settings, Unprepared};
use crate::budget::{Budget, Deferral};
use crate::database::server::{
    self, CommandText, Request, Scheduled, ServedGraph, Step, Task, metrics,
};
use crate::database::{Access, Error, RunOptions, Snapshot};
use crate::query::{self, Administration};
use crate::value::Text;

/// A longer query, with its parameters, is read and planned on a worker.
const MAX_INLINE_BYTES: usize = 16 << 10;

#[expect(
    clippy::large_enum_variant,
    reason = "it is only returned, and a box would cost each query"
)]
pub enum Started {
    Finished(Answer),
    Waiting(Ticket),
    /// The same, on a graph that has no key yet. It fails if another client creates that first.
    WaitingOnNewGraph(Ticket),
    /// Nothing has been done. It must be started again, with the names in its session.
    NeedsDatabases,
    /// The same, with the transactions.
    NeedsTransactions,
    /// Nothing has been done, since it is no query.
    Administration(Administration),
}

pub struct Dispatch<'a> {
    pub host: &'a dyn Host,
    pub user: &'a User,
    pub alarm: &'a Alarm,
    pub database: &'a Text,
    pub options: &'a Options,
    pub run_options: RunOptions,
    /// Whether the session holds the databases and transactions that the query asked for.
    pub has_lists: bool,
}

/// It reads only the start of a long text. [`QueryTask::prepare`] refuses a `USE` that this missed.
pub fn used_database(text: &str) -> Option<String> {
    let start = (0..=text.len().min(MAX_INLINE_BYTES)).rev().find_map(|end| text.get(..end))?;
    query::used_database(start)
}

impl Dispatch<'_> {
    /// `step` is its place in the open transaction, if there is one.
    pub fn start(self, query: &Query, step: Option<Step>) -> Result<Started, Failure> {
        let ticket = RefCell::default();
        let text =
            CommandText { command: "BOLT", parameters: b"", query: query.text()?.as_bytes() };
        let mut request = Request::new(self.caller(step.as_ref(), &ticket)?, text);
        if let Some(step) = step {
            request = request.within(step);
        }
        if request.waits_for_replay() || query.byte_count() > MAX_INLINE_BYTES {
            self.prepare_on_worker(request, query)
        } else {
            self.prepare_here(request, query)
        }
    }

    fn caller<'a>(
        &'a self,
        step: Option<&Step>,
        ticket: &'a RefCell<Option<Ticket>>,
    ) -> Result<BoltCaller<'a>, Failure> {
        let Self { host, user, alarm, database, options, .. } = self;
        let is_system = *database == SYSTEM_DATABASE;
        if !is_system {
            host.authorize(user, Action::Read, database)?;
        }
        let found = match step.and_then(Step::graph) {
            Some(graph) => Found { graph: graph.clone(), is_stored: true },
            None if is_system => databases::system(),
            None => host.find(database)?,
        };
        let deadline = options.timeout.and_then(|limit| Instant::now().checked_add(limit));
        Ok(BoltCaller { thread: host.thread(), database, found, deadline, alarm, ticket })
    }

    fn prepare_here(
        &self,
        mut request: Request<BoltCaller>,
        query: &Query,
    ) -> Result<Started, Failure> {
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
        if let Some(detour) = self.detour(&task)? {
            request.withdraw();
            return Ok(detour);
        }
        self.admit(task.access(), found)?;
        if task.access().writes() {
            self.store(found);
        }
        let (is_stored, ticket) = (found.is_stored, request.caller.ticket);
        started(request.run(snapshot, task)?, ticket, is_stored)
    }

    /// The worker cannot ask the host, so it takes along the verdict on each thing it may find.
    #[cold]
    fn prepare_on_worker(
        &self,
        mut request: Request<BoltCaller>,
        query: &Query,
    ) -> Result<Started, Failure> {
        let found = &mut request.caller.found;
        let [reads, shrinks, grows] =
            [Access::Reads, Access::Shrinks, Access::Grows].map(|access| self.admit(access, found));
        if reads.is_ok() && grows.is_ok() {
            self.store(found);
        }
        let (is_stored, ticket) = (found.is_stored, request.caller.ticket);
        let answer =
            ticket.borrow_mut().get_or_insert_with(|| Ticket::new(self.alarm)).answer.clone();
        let (query, text) = (query.clone(), request.text.excerpt());
        let settings = self.settings();
        let timeout = settings.timeout;
        let prepare = move |graph: &ServedGraph, snapshot: &Snapshot, budget: &Budget| {
            let prepared = QueryTask::prepare(&query, settings, graph, snapshot, budget);
            let admitted = prepared.and_then(|task| {
                if task.concerns_databases() {
                    let message =
                        "A statement about the server must be short, and a replica up to date";
                    return Err(Failure::new(Code::UNAVAILABLE, message).into());
                }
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
        started(request.prepare_and_run(timeout, prepare)?, ticket, is_stored)
    }

    /// What the session must see to, if the statement is about the databases themselves.
    fn detour(&self, task: &QueryTask) -> Result<Option<Started>, Failure> {
        if !task.concerns_databases() {
            return Ok(None);
        }
        let Some(command) = task.statement.administration() else {
            return Ok(if self.has_lists {
                None
            } else if task.statement.lists_databases() {
                Some(Started::NeedsDatabases)
            } else {
                Some(Started::NeedsTransactions)
            });
        };
        self.require_write_mode()?;
        Ok(Some(Started::Administration(command?)))
    }

    fn require_write_mode(&self) -> Result<(), Failure> {
        if self.options.is_read_only {
            return Err(Failure::new(Code::ACCESS_MODE, "Writing in read access mode not allowed"));
        }
        Ok(())
    }

    fn settings(&self) -> Settings {
        let options = self.run_options.clone();
        Settings { database: self.database.clone(), options, timeout: self.host.timeout() }
    }

    /// As over RESP, a write creates its graph and a read needs one. The default always exists.
    fn admit(&self, access: Access, found: &Found) -> Result<(), Failure> {
        let database = self.database.as_str();
        if !access.writes() {
            let exists = found.is_stored || databases::is_built_in(database);
            return if exists { Ok(()) } else { Err(databases::not_found(database)) };
        }
        self.require_write_mode()?;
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

fn started(
    scheduled: Scheduled<Answer>,
    ticket: &RefCell<Option<Ticket>>,
    is_stored: bool,
) -> Result<Started, Failure> {
    if let Scheduled::Finished(answer) = scheduled {
        return Ok(Started::Finished(answer));
    }
    let ticket = ticket.take().ok_or(Error::Internal)?;
    Ok(if is_stored { Started::Waiting(ticket) } else { Started::WaitingOnNewGraph(ticket) })
}
