//! One connection's user, its open transaction, and the request that is under way.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::alarm::{Alarm, Delivery};
use super::bookmark::{Bookmark, Bookmarks};
use super::caller::Ticket;
use super::databases::{self, Alteration};
use super::dispatch::{self, Dispatch, Started};
use super::host::{Action, Host, User};
use super::protocol::answer::{Answer, QueryKind};
use super::protocol::backend::{Backend, DEFAULT_DATABASE};
use super::protocol::failure::{Code, Failure};
use super::protocol::request::{Credentials, Options, Query};
use super::transactions;
use crate::database::server::{OpenTransaction, Uncommitted};
use crate::database::{Error, RunOptions};
use crate::query::{self, Administration};
use crate::value::Text;

/// How often to look whether a pause has ended, or a replica has caught up.
const RETRY_INTERVAL: Duration = Duration::from_millis(2);
const MAX_BOOKMARK_WAIT: Duration = Duration::from_secs(30);

pub struct Session {
    peer: IpAddr,
    address: Text,
    alarm: Alarm,
    user: Option<User>,
    /// Those of the open transaction, or of the latest query outside one.
    options: Options,
    bookmarks: Vec<Bookmark>,
    /// That of the latest query.
    database: Text,
    /// What the statements of the present transaction can ask about it.
    context: Option<Arc<query::Session>>,
    transaction: Option<Transaction>,
    pending: Option<Pending>,
}

struct Transaction {
    open: OpenTransaction,
    has_run: bool,
    has_written: bool,
    /// It is carried out at the commit, and so cannot share the transaction with another write.
    administration: Option<Administration>,
}

enum Pending {
    /// Not yet started. It waits for its bookmarks until the deadline.
    Query(Query, Option<Instant>),
    /// Not yet started. It waits for the names of the databases.
    Listing(Query, Arc<Delivery<Vec<Vec<u8>>>>),
    Running(Ticket),
    /// The first statement on a graph that has no key yet.
    RunningOnNewGraph(Ticket, Query),
    Administration(Administration),
    Commit,
    /// A write of that turn. Its bookmark is known only once the host has passed it on.
    Committed(Box<Answer>, u64),
    Failed(Failure),
}

/// A session during one turn.
pub struct Serving<'a> {
    pub session: &'a mut Session,
    pub host: &'a dyn Host,
    pub bookmarks: &'a mut Bookmarks,
}

/// `Ok(None)` while the request is still pending.
type Polled = Result<Option<Answer>, Failure>;

impl Session {
    pub fn new(peer: IpAddr, local: SocketAddr, alarm: Alarm) -> Self {
        Self {
            peer,
            address: local.to_string().into(),
            alarm,
            user: None,
            options: Options::default(),
            bookmarks: Vec::new(),
            database: Text::new(),
            context: None,
            transaction: None,
            pending: None,
        }
    }

    pub fn user(&self) -> Option<&User> {
        self.user.as_ref()
    }

    pub fn can_stop(&self) -> bool {
        !matches!(
            self.pending,
            Some(Pending::Administration(_) | Pending::Commit | Pending::Committed(..))
        )
    }

    fn logged_on(&self) -> Result<&User, Error> {
        self.user.as_ref().ok_or(Error::Internal)
    }

    /// A statement that lists the databases gets those of the `keys` that its user may read.
    fn context(
        &mut self,
        host: &dyn Host,
        keys: Option<Vec<Vec<u8>>>,
        query: &str,
    ) -> Result<Arc<query::Session>, Error> {
        let metadata = match (&self.context, &keys) {
            (Some(context), None) => return Ok(context.clone()),
            (Some(context), Some(_)) => context.metadata.lock().clone(),
            (None, _) => self.options.metadata.clone().unwrap_or_default(),
        };
        let user = self.logged_on()?;
        let transactions = match keys {
            Some(_) => transactions::visible(host, user, &self.database, query),
            None => Vec::new(),
        };
        let context = query::Session {
            user: user.name.clone(),
            database: self.database.clone(),
            default_database: DEFAULT_DATABASE.into(),
            address: self.address.clone(),
            is_writer: !host.is_replica(),
            databases: keys.map_or_else(Vec::new, |keys| databases::readable(&keys, host, user)),
            transactions,
            metadata: metadata.into(),
        };
        Ok(self.context.insert(Arc::new(context)).clone())
    }

    fn adopt(&mut self, options: Options) -> Result<(), Failure> {
        if options.impersonated_user.is_some() {
            return Err(Failure::new(Code::FORBIDDEN, "A user cannot act as another"));
        }
        let bookmarks = options.bookmarks.iter().map(|text| Bookmark::parse(text));
        self.bookmarks = bookmarks.collect::<Result<_, _>>()?;
        self.options = options;
        self.context = None;
        Ok(())
    }
}

impl Backend for Serving<'_> {
    fn log_on(&mut self, credentials: &Credentials) -> Result<(), Failure> {
        self.session.user = Some(self.host.log_on(credentials, self.session.peer)?);
        Ok(())
    }

    fn address(&self) -> Text {
        self.session.address.clone()
    }

    fn max_message_bytes(&self) -> usize {
        self.host.limits().message_bytes
    }

    fn max_result_bytes(&self) -> usize {
        self.host.limits().query_bytes
    }

    fn begin(&mut self, options: Options) -> Result<(), Failure> {
        self.session.adopt(options)?;
        let open = OpenTransaction::begin(self.session.options.timeout);
        self.session.transaction =
            Some(Transaction { open, has_run: false, has_written: false, administration: None });
        Ok(())
    }

    fn run(&mut self, query: Query, options: Options) {
        let session = &mut *self.session;
        let adopted = if session.transaction.is_none() { session.adopt(options) } else { Ok(()) };
        session.pending =
            Some(adopted.map_or_else(Pending::Failed, |()| Pending::Query(query, None)));
    }

    fn commit(&mut self) {
        self.session.pending = Some(Pending::Commit);
    }

    fn poll(&mut self) -> Option<Result<Answer, Failure>> {
        let polled = match self.session.pending.take()? {
            Pending::Query(query, deadline) => self.start_after_bookmarks(query, deadline),
            Pending::Listing(query, names) => match names.take() {
                Some(names) => self.start(query, Some(names)),
                None => self.wait(Pending::Listing(query, names)),
            },
            Pending::Administration(command) => self.administer(command),
            Pending::Running(mut ticket) => match ticket.redeem() {
                Some(answer) => answer.and_then(|answer| self.conclude_query(answer)),
                None => self.wait(Pending::Running(ticket)),
            },
            Pending::RunningOnNewGraph(mut ticket, query) => match ticket.redeem() {
                Some(Err(failure)) if failure.code == Code::OUTDATED => self.start_over(query),
                Some(answer) => answer.and_then(|answer| self.conclude_query(answer)),
                None => self.wait(Pending::RunningOnNewGraph(ticket, query)),
            },
            Pending::Commit => self.try_commit(),
            Pending::Committed(answer, turn) if turn == self.bookmarks.turn => {
                self.wait(Pending::Committed(answer, turn))
            }
            Pending::Committed(answer, _) => {
                Ok(Some(Answer { bookmark: Some(self.bookmarks.fresh(self.host)), ..*answer }))
            }
            Pending::Failed(failure) => Err(failure),
        };
        polled.transpose()
    }

    fn can_stop(&self) -> bool {
        self.session.can_stop()
    }

    fn touch(&mut self) {
        if let Some(transaction) = &self.session.transaction {
            transaction.open.touch();
        }
    }

    fn roll_back(&mut self) {
        self.session.pending = None;
        self.session.transaction = None;
    }
}

impl Serving<'_> {
    fn wait(&mut self, pending: Pending) -> Polled {
        self.session.pending = Some(pending);
        Ok(None)
    }

    fn retry_soon(&mut self, pending: Pending) -> Polled {
        self.session.alarm.ring_after(self.host.thread(), RETRY_INTERVAL);
        self.wait(pending)
    }

    fn start_after_bookmarks(&mut self, query: Query, deadline: Option<Instant>) -> Polled {
        let Session { bookmarks, options, .. } = &mut *self.session;
        if !bookmarks.is_empty() && self.host.is_replica() {
            bookmarks.retain(|bookmark| !self.bookmarks.is_reached(bookmark, self.host));
        } else {
            bookmarks.clear();
        }
        if bookmarks.is_empty() {
            return self.start(query, None);
        }
        let patience = options.timeout.map_or(MAX_BOOKMARK_WAIT, |it| it.min(MAX_BOOKMARK_WAIT));
        let deadline = deadline.unwrap_or_else(|| Instant::now() + patience);
        if Instant::now() >= deadline {
            let message = "This replica has not yet received the write that the bookmark names";
            return Err(Failure::new(Code::BOOKMARK_TIMEOUT, message));
        }
        self.retry_soon(Pending::Query(query, Some(deadline)))
    }

    fn start(&mut self, query: Query, keys: Option<Vec<Vec<u8>>>) -> Polled {
        self.choose_database(&query)?;
        let (host, has_lists) = (self.host, keys.is_some());
        let session = Some(self.session.context(host, keys, query.text()?)?);
        let run_options = RunOptions { session, ..host.run_options() };
        let Session { alarm, database, options, transaction, .. } = &*self.session;
        let user = self.session.logged_on()?;
        let step = transaction.as_ref().map(|it| it.open.step()).transpose()?;
        let dispatch = Dispatch { host, user, alarm, database, options, run_options, has_lists };
        match dispatch.start(&query, step)? {
            Started::Finished(answer) => self.conclude_query(answer),
            Started::Waiting(ticket) => self.wait(Pending::Running(ticket)),
            Started::WaitingOnNewGraph(ticket) => {
                self.wait(Pending::RunningOnNewGraph(ticket, query))
            }
            Started::Administration(command) => self.administer(command),
            Started::NeedsTransactions => self.start(query, Some(Vec::new())),
            Started::NeedsDatabases if host.authorize(user, Action::List, database).is_err() => {
                self.start(query, Some(Vec::new()))
            }
            Started::NeedsDatabases => {
                let names = Delivery::new(alarm);
                let awaited = names.clone();
                host.list(Box::new(move |keys| names.put(keys)));
                self.wait(Pending::Listing(query, awaited))
            }
        }
    }

    /// Another client has created the graph first. This one has seen and written nothing yet, so it
    /// can take its turn on that graph.
    fn start_over(&mut self, query: Query) -> Polled {
        if let Some(transaction) = &mut self.session.transaction {
            transaction.open = OpenTransaction::begin(self.session.options.timeout);
        }
        self.start(query, None)
    }

    fn administer(&mut self, command: Administration) -> Polled {
        let alteration = Alteration::of(&command, self.host, self.session.logged_on()?)?;
        let answer = Answer {
            kind: QueryKind::Schema,
            database: databases::SYSTEM_DATABASE.into(),
            system_updates: alteration.update_count(),
            ..Answer::default()
        };
        match &mut self.session.transaction {
            Some(it) if it.has_written || it.administration.is_some() => Err(mixed_transaction()),
            Some(transaction) => {
                transaction.administration = Some(command);
                Ok(Some(answer))
            }
            None if alteration.apply(self.host)? => self.add_bookmark(answer, true),
            None => self.retry_soon(Pending::Administration(command)),
        }
    }

    /// `USE` goes before the session's choice. A transaction keeps to its first statement's.
    fn choose_database(&mut self, query: &Query) -> Result<(), Failure> {
        let Session { user, database, options, transaction, .. } = &mut *self.session;
        let user = user.as_ref().ok_or(Error::Internal)?;
        let used = dispatch::used_database(query.text()?);
        let is_fixed = transaction.as_ref().is_some_and(|it| it.has_run);
        if is_fixed && used.is_none() {
            return Ok(());
        }
        let name = used.as_deref().or(options.database.as_deref()).unwrap_or(DEFAULT_DATABASE);
        let chosen = databases::resolve(name, self.host, user);
        if is_fixed && chosen != *database {
            let message = format!("The transaction is on '{database}', and cannot use '{chosen}'");
            return Err(Failure::new(Code::ACCESS_MODE, message));
        }
        *database = chosen;
        if let Some(transaction) = transaction {
            transaction.has_run = true;
        }
        Ok(())
    }

    fn conclude_query(&mut self, mut answer: Answer) -> Polled {
        answer.database = self.session.database.clone();
        let is_explained = answer.plan.as_ref().is_some_and(|plan| !plan.is_profile);
        let has_written = answer.kind != QueryKind::Read && !is_explained;
        let Some(transaction) = &mut self.session.transaction else {
            return self.add_bookmark(answer, has_written);
        };
        if has_written && transaction.administration.is_some() {
            return Err(mixed_transaction());
        }
        transaction.has_written |= has_written;
        Ok(Some(answer))
    }

    fn try_commit(&mut self) -> Polled {
        let transaction = self.session.transaction.take().ok_or(Error::Internal)?;
        if transaction.has_written {
            // The user may have been deleted, or lost the right, since the last statement.
            let (user, database) = (self.session.logged_on()?, &self.session.database);
            self.host.authorize(user, Action::Write, database)?;
            self.host.admit_write(database, false)?;
        }
        match transaction.open.commit(self.host.thread()) {
            Ok(()) => match transaction.administration {
                Some(command) => self.administer(command),
                None => self.add_bookmark(Answer::default(), transaction.has_written),
            },
            Err(Uncommitted::Failed(error)) => Err(error.into()),
            Err(Uncommitted::Paused(open)) => {
                self.session.transaction = Some(Transaction { open, ..transaction });
                self.retry_soon(Pending::Commit)
            }
        }
    }

    fn add_bookmark(&mut self, mut answer: Answer, has_written: bool) -> Polled {
        if has_written {
            self.session.alarm.ring();
            return self.wait(Pending::Committed(Box::new(answer), self.bookmarks.turn));
        }
        answer.bookmark = Some(self.bookmarks.latest(self.host));
        Ok(Some(answer))
    }
}

fn mixed_transaction() -> Failure {
    let message = "A transaction that creates or drops a database can write nothing else";
    Failure::new(Code::MIXED_TRANSACTION, message)
}
