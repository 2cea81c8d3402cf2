//! The event loop.
//!
//! No client may hear of a write that a crash could still undo. The host makes writes durable
//! between turns, so once anything has been committed since the last turn, all that is to be sent
//! is held until the next.

use std::os::fd::{AsRawFd, RawFd};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use mio::{Events, Interest, Poll, Token, Waker};

use super::alarm::{Alarm, Alarms};
use super::bookmark::Bookmarks;
use super::connection::{Connection, Fate, Turn};
use super::host::Host;
use super::listeners::{ListenAddress, ListenError, Listeners};
use super::transport::Policy;
use crate::database::server::metrics::Counter;

const WAKER: Token = Token(0);
const LISTENERS: Token = Token(1);
const SWEEPER: Token = Token(2);
const FIRST_CONNECTION: usize = 3;

/// How often to look for clients that are overdue, or whose user has been deleted.
const SWEEP_INTERVAL: Duration = Duration::from_millis(250);
const EVENTS_PER_TURN: usize = 256;
const ACCEPTS_PER_TURN: usize = 256;
const READ_BYTES: usize = 64 << 10;

pub struct Port {
    poll: Poll,
    events: Events,
    listeners: Listeners,
    pub policy: Policy,
    /// Tokens are never used again, so a late alarm finds nobody.
    connections: HashMap<Token, Box<Connection>>,
    next_token: usize,
    alarms: Arc<Alarms>,
    bookmarks: Bookmarks,
    /// The count of commits at the end of the last turn.
    durable_commits: u64,
    scratch: Box<[u8]>,
    pub refused_connections: u64,
}

impl Port {
    pub fn new() -> Result<Self, ListenError> {
        let poll = Poll::new()?;
        let port = Self {
            alarms: Alarms::new(Waker::new(poll.registry(), WAKER)?),
            poll,
            events: Events::with_capacity(EVENTS_PER_TURN),
            listeners: Listeners::default(),
            policy: Policy::default(),
            connections: HashMap::new(),
            next_token: FIRST_CONNECTION,
            bookmarks: Bookmarks::default(),
            durable_commits: 0,
            scratch: vec![0; READ_BYTES].into(),
            refused_connections: 0,
        };
        port.alarm(SWEEPER).ring();
        Ok(port)
    }

    pub fn listen(&mut self, addresses: &[ListenAddress]) -> Result<(), ListenError> {
        self.listeners.set(addresses, self.poll.registry(), LISTENERS)
    }

    pub fn listening_descriptors(&self) -> impl Iterator<Item = RawFd> {
        self.listeners.descriptors()
    }

    /// It is readable whenever the port needs a turn.
    pub fn descriptor(&self) -> RawFd {
        self.poll.as_raw_fd()
    }

    pub fn connection_count(&self) -> usize {
        self.connections.len()
    }

    /// Does a bounded share of what can be done without waiting. Between two turns the host must
    /// pass on, and make durable, all that has been committed.
    pub fn take_turn(&mut self, host: &dyn Host) {
        self.bookmarks.turn += 1;
        // The waker's event is taken before the alarms are, or one that rang between would be lost.
        if self.poll.poll(&mut self.events, Some(Duration::ZERO)).is_err() {
            self.events.clear();
        }
        let mut due = self.alarms.take_rung();
        for token in &due {
            if let Some(connection) = self.connections.get_mut(token) {
                connection.release_held();
            }
        }
        for event in self.events.iter().filter(|event| event.token() != WAKER) {
            if let Some(connection) = self.connections.get_mut(&event.token()) {
                connection.note(event);
            }
            due.push(event.token());
        }
        for token in due {
            match token {
                LISTENERS => self.accept(host),
                SWEEPER => self.sweep(host),
                _ => self.serve(token, host),
            }
        }
        self.durable_commits = Counter::Commits.get();
    }

    fn serve(&mut self, token: Token, host: &dyn Host) {
        let Some(connection) = self.connections.get_mut(&token) else { return };
        let turn = Turn {
            host,
            policy: &self.policy,
            bookmarks: &mut self.bookmarks,
            scratch: &mut self.scratch,
            durable_commits: self.durable_commits,
        };
        // A panic, which its hook has logged, costs one connection and not the others' turn.
        let fate = catch_unwind(AssertUnwindSafe(|| connection.serve(turn)));
        if !matches!(fate, Ok(Fate::Stays)) {
            self.close(token);
        }
    }

    fn accept(&mut self, host: &dyn Host) {
        for _ in 0..ACCEPTS_PER_TURN {
            let Some((mut socket, peer)) = self.listeners.accept() else { return };
            let token = Token(self.next_token);
            let interest = Interest::READABLE | Interest::WRITABLE;
            if self.connections.len() >= host.limits().connections
                || self.poll.registry().register(&mut socket, token, interest).is_err()
            {
                self.refused_connections += 1;
                continue;
            }
            self.next_token += 1;
            let connection = Connection::new(socket, peer, self.alarm(token));
            self.connections.insert(token, Box::new(connection));
        }
        self.alarm(LISTENERS).ring();
    }

    fn sweep(&mut self, host: &dyn Host) {
        self.alarm(SWEEPER).ring_after(host.thread(), SWEEP_INTERVAL);
        let (now, handshake) = (Instant::now(), host.limits().handshake);
        let mut verdicts = HashMap::new();
        let mut ended = Vec::new();
        for (&token, connection) in &mut self.connections {
            let is_overdue = connection.is_overdue(now, handshake);
            let has_lost_user = connection
                .user()
                .is_some_and(|user| !*verdicts.entry(user).or_insert_with(|| host.knows(user)));
            if is_overdue || has_lost_user {
                ended.push(token);
            }
        }
        drop(verdicts);
        ended.into_iter().for_each(|token| self.close(token));
        // A listener that found no descriptor left gets no second event.
        self.accept(host);
    }

    fn close(&mut self, token: Token) {
        if let Some(connection) = self.connections.remove(&token) {
            connection.close(self.poll.registry());
        }
    }

    fn alarm(&self, token: Token) -> Alarm {
        Alarm { alarms: self.alarms.clone(), token }
    }
}
