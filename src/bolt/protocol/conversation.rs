//! One connection's state machine: each request gets one response, in order.

use super::answer::Answer;
use super::backend::{Backend, DEFAULT_DATABASE};
use super::failure::{Code, Failure};
use super::handshake;
use super::inbox::Inbox;
use super::outbox::Outbox;
use super::request::{Demand, GOODBYE_MESSAGE, RESET_MESSAGE, Request};
use super::response;
use super::version::{Encoding, Version};
use super::warnings::WarningFilter;

/// The longest message of a client that has not logged on.
const MAX_ANONYMOUS_BYTES: usize = 16 << 10;
/// With this much unsent, no further request is served.
const MAX_UNSENT_BYTES: usize = 256 << 10;
const MAX_OPEN_RESULTS: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Handshake,
    AwaitingHello,
    AwaitingLogon,
    Ready,
    /// The result of a query outside a transaction is open.
    Streaming,
    Transaction,
    /// Requests are ignored until a `RESET`.
    Failed,
    Closed,
}

/// What the backend has yet to answer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Awaited {
    Query,
    Commit,
}

/// Why a conversation went no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// It has served a request, and may be able to serve another.
    Made,
    NeedsInput,
    NeedsAnswer,
    /// The client must first take some of the outbox.
    NeedsRoom,
    /// The outbox holds its last words.
    Ended,
}

struct OpenResult {
    id: i64,
    answer: Answer,
    had_rows: bool,
}

pub struct Conversation {
    id: usize,
    state: State,
    version: Version,
    encoding: Encoding,
    inbox: Inbox,
    pub outbox: Outbox,
    awaited: Option<Awaited>,
    results: Vec<OpenResult>,
    next_query_id: i64,
    /// That of `HELLO`.
    filter: WarningFilter,
    /// For the open transaction, or the latest query outside one.
    sends_warnings: bool,
}

impl Conversation {
    pub fn new(id: usize) -> Self {
        let version = Version::new(5, 0);
        Self {
            id,
            state: State::Handshake,
            version,
            encoding: Encoding::of(version),
            inbox: Inbox::default(),
            outbox: Outbox::default(),
            awaited: None,
            results: Vec::new(),
            next_query_id: 0,
            filter: WarningFilter::default(),
            sends_warnings: true,
        }
    }

    pub fn is_logged_on(&self) -> bool {
        matches!(self.state, State::Ready | State::Streaming | State::Transaction | State::Failed)
    }

    /// Where to append what the client sends. `None` while too much of it is waiting.
    pub fn input(&mut self) -> Option<&mut Vec<u8>> {
        self.inbox.drop_taken();
        self.inbox.has_room().then_some(&mut self.inbox.raw)
    }

    /// Serves at most one request.
    pub fn step(&mut self, backend: &mut impl Backend) -> Progress {
        self.try_step(backend).unwrap_or_else(|failure| {
            self.fail(&failure, backend);
            Progress::Made
        })
    }

    /// Ends the conversation without a word.
    pub fn close(&mut self, backend: &mut impl Backend) {
        self.abandon(State::Closed, backend);
        self.inbox = Inbox::default();
    }

    fn try_step(&mut self, backend: &mut impl Backend) -> Result<Progress, Failure> {
        match (self.state, self.awaited) {
            (State::Closed, _) => return Ok(Progress::Ended),
            (State::Handshake, _) => return Ok(self.shake_hands()),
            (_, Some(awaited)) => return self.await_answer(awaited, backend),
            _ if self.outbox.len() >= MAX_UNSENT_BYTES => return Ok(Progress::NeedsRoom),
            _ => {}
        }
        let max_bytes =
            if self.is_logged_on() { backend.max_message_bytes() } else { MAX_ANONYMOUS_BYTES };
        let Some(message) = self.inbox.next_message(max_bytes)? else {
            return Ok(Progress::NeedsInput);
        };
        if self.state == State::Failed && message != RESET_MESSAGE && message != GOODBYE_MESSAGE {
            response::ignored(&mut self.outbox.packer);
        } else {
            self.serve(Request::read(message, self.version, self.encoding)?, backend)?;
        }
        Ok(Progress::Made)
    }

    fn shake_hands(&mut self) -> Progress {
        let is_bolt = self.inbox.raw.iter().zip(handshake::MAGIC).all(|(&byte, due)| byte == due);
        if !is_bolt {
            self.state = State::Closed;
            return Progress::Ended;
        }
        let Some(bytes) = self.inbox.take_raw::<{ handshake::LENGTH }>() else {
            return Progress::NeedsInput;
        };
        let choice = handshake::choose(&bytes[handshake::MAGIC.len()..]);
        self.outbox.packer.bytes.extend(handshake::answer(choice));
        self.state = if choice.is_some() { State::AwaitingHello } else { State::Closed };
        self.version = choice.unwrap_or(self.version);
        self.encoding = Encoding::of(self.version);
        Progress::Made
    }

    fn serve(&mut self, request: Request, backend: &mut impl Backend) -> Result<(), Failure> {
        let packer = &mut self.outbox.packer;
        match (self.state, request) {
            (_, Request::Goodbye) => self.close(backend),
            (State::AwaitingHello, Request::Hello { credentials, asks_for_utc, filter }) => {
                self.filter = filter;
                if self.version.has_logon() {
                    self.state = State::AwaitingLogon;
                } else {
                    backend.log_on(&credentials)?;
                    self.state = State::Ready;
                }
                response::hello(packer, self.id, asks_for_utc && !self.encoding.is_utc);
                self.encoding.is_utc |= asks_for_utc;
            }
            (State::AwaitingLogon, Request::Logon(credentials)) => {
                backend.log_on(&credentials)?;
                self.succeed(State::Ready);
            }
            (State::Ready, Request::Logoff) => self.succeed(State::AwaitingLogon),
            (State::Ready, Request::Telemetry) => self.succeed(State::Ready),
            (State::Ready, Request::Route { address, options }) => {
                // Our own idea of the address would be wrong behind a tunnel or in a container.
                let address = address.unwrap_or_else(|| backend.address());
                let database = options.database.as_deref().unwrap_or(DEFAULT_DATABASE);
                response::routing_table(packer, &address, database);
            }
            (State::Ready, Request::Begin(options)) => {
                let is_named = options.database.is_some();
                self.sends_warnings = options.filter.admits_warnings(self.filter);
                backend.begin(options)?;
                response::success(packer, |fields| {
                    if !is_named && self.version.names_default_database() {
                        fields.key("db").string(DEFAULT_DATABASE);
                    }
                });
                self.state = State::Transaction;
                self.next_query_id = 0;
            }
            (State::Ready | State::Transaction, Request::Run(query, options)) => {
                self.require_room_for_result(backend)?;
                if self.state == State::Ready {
                    self.sends_warnings = options.filter.admits_warnings(self.filter);
                }
                backend.run(query, options);
                self.awaited = Some(Awaited::Query);
            }
            (State::Streaming | State::Transaction, Request::Pull(demand)) => {
                backend.touch();
                self.take_rows(&demand, true)?;
            }
            (State::Streaming | State::Transaction, Request::Discard(demand)) => {
                self.take_rows(&demand, false)?;
            }
            (State::Transaction, Request::Commit) => {
                self.results.clear();
                backend.commit();
                self.awaited = Some(Awaited::Commit);
            }
            (State::Transaction, Request::Rollback)
            | (
                State::Ready | State::Streaming | State::Transaction | State::Failed,
                Request::Reset,
            ) => {
                self.abandon(State::Ready, backend);
                self.succeed(State::Ready);
            }
            (_, request) => {
                let name = request.name();
                return Err(Failure::invalid(format_args!("{name} cannot be sent at this point")));
            }
        }
        Ok(())
    }

    fn await_answer(
        &mut self,
        awaited: Awaited,
        backend: &mut impl Backend,
    ) -> Result<Progress, Failure> {
        let Some(answer) = backend.poll() else {
            self.inbox.look_ahead(backend.max_message_bytes())?;
            if !self.inbox.holds_reset() || !backend.can_stop() {
                return Ok(Progress::NeedsAnswer);
            }
            self.abandon(State::Failed, backend);
            response::ignored(&mut self.outbox.packer);
            return Ok(Progress::Made);
        };
        self.awaited = None;
        match awaited {
            Awaited::Query => self.open_result(answer?),
            Awaited::Commit => {
                let bookmark = answer?.bookmark.unwrap_or_default();
                response::success(&mut self.outbox.packer, |fields| {
                    fields.key("bookmark").string(&bookmark);
                });
                self.state = State::Ready;
            }
        }
        Ok(Progress::Made)
    }

    fn require_room_for_result(&self, backend: &impl Backend) -> Result<(), Failure> {
        let bytes: usize = self.results.iter().map(|result| result.answer.records.bytes()).sum();
        if self.results.len() < MAX_OPEN_RESULTS && bytes <= backend.max_result_bytes() {
            return Ok(());
        }
        let message = "The transaction's unread results have passed their limit in number or size";
        Err(Failure::new(Code::OUT_OF_MEMORY, message))
    }

    fn open_result(&mut self, mut answer: Answer) {
        if !self.sends_warnings {
            answer.warnings.clear();
        }
        let id = self.next_query_id;
        self.next_query_id += 1;
        let shown_id = (self.state == State::Transaction).then_some(id);
        response::header(&mut self.outbox.packer, &answer, shown_id, self.version);
        self.results.push(OpenResult { id, had_rows: !answer.records.is_empty(), answer });
        if self.state == State::Ready {
            self.state = State::Streaming;
        }
    }

    fn take_rows(&mut self, demand: &Demand, sends_them: bool) -> Result<(), Failure> {
        let id = match demand.query_id {
            Some(id) if self.state == State::Transaction => id,
            _ => self.next_query_id - 1,
        };
        let Some(position) = self.results.iter().position(|result| result.id == id) else {
            return Err(Failure::invalid("There is no such open result"));
        };
        let OpenResult { answer, had_rows, .. } = &mut self.results[position];
        answer.records.pull(demand.rows, sends_them.then_some(&mut self.outbox));
        let packer = &mut self.outbox.packer;
        if !answer.records.is_empty() {
            response::success(packer, |fields| _ = fields.key("has_more").boolean(true));
            return Ok(());
        }
        response::summary(packer, answer, *had_rows, self.version);
        self.results.swap_remove(position);
        if self.state == State::Streaming {
            self.state = State::Ready;
        }
        Ok(())
    }

    fn succeed(&mut self, next: State) {
        response::success(&mut self.outbox.packer, |_| {});
        self.state = next;
    }

    fn fail(&mut self, failure: &Failure, backend: &mut impl Backend) {
        response::failure(&mut self.outbox.packer, failure, self.version);
        // A `RESET` leads from a failure to the ready state, so it must not follow a failed logon.
        if failure.ends_connection() || !self.is_logged_on() {
            self.close(backend);
        } else {
            self.abandon(State::Failed, backend);
        }
    }

    fn abandon(&mut self, next: State, backend: &mut impl Backend) {
        backend.roll_back();
        self.awaited = None;
        self.results = Vec::new();
        self.state = next;
    }
}
