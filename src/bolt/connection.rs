//! One client: its socket, its conversation and its session, and a fair share of each turn.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use mio::Registry;
use mio::event::Event;
use mio::net::TcpStream;

use super::alarm::Alarm;
use super::bookmark::Bookmarks;
use super::host::{Host, User};
use super::protocol::conversation::{Conversation, Progress};
use super::session::{Serving, Session};
use super::transport::{Policy, Transport};
use crate::database::server::metrics::Counter;

const STEPS_PER_TURN: usize = 96;
const READS_PER_TURN: usize = 4;
const SENT_BYTES_PER_TURN: usize = 1 << 20;
/// How long a client that is being sent away has to read why. Closing at once, with its requests
/// unread, would reset the connection and lose the reason.
const LINGER: Duration = Duration::from_secs(2);

/// What the port lends to a connection.
pub struct Turn<'a> {
    pub host: &'a dyn Host,
    pub policy: &'a Policy,
    pub bookmarks: &'a mut Bookmarks,
    pub scratch: &'a mut [u8],
    pub durable_commits: u64,
}

pub enum Fate {
    Stays,
    Ends,
}

pub struct Connection {
    transport: Transport,
    conversation: Conversation,
    session: Session,
    alarm: Alarm,
    /// Whether the outbox is waiting for the next turn.
    is_held: bool,
    anonymous_since: Option<Instant>,
    ended_at: Option<Instant>,
}

impl Connection {
    pub fn new(socket: TcpStream, peer: SocketAddr, alarm: Alarm) -> Self {
        let local = socket.local_addr().unwrap_or(peer);
        Self {
            transport: Transport::new(socket),
            conversation: Conversation::new(alarm.token.0),
            session: Session::new(peer.ip(), local, alarm.clone()),
            alarm,
            is_held: false,
            anonymous_since: Some(Instant::now()),
            ended_at: None,
        }
    }

    pub fn user(&self) -> Option<&User> {
        self.session.user()
    }

    pub fn note(&mut self, event: &Event) {
        self.transport.note(event);
    }

    /// Call before anything is served in a turn: all that the outbox holds is then durable.
    pub fn release_held(&mut self) {
        if std::mem::take(&mut self.is_held) {
            // An error comes again when the connection is served.
            let _ = self.send();
        }
    }

    pub fn serve(&mut self, turn: Turn) -> Fate {
        self.try_serve(turn).unwrap_or(Fate::Ends)
    }

    pub fn is_overdue(&mut self, now: Instant, handshake: Duration) -> bool {
        if let Some(ended_at) = self.ended_at {
            return now > ended_at + LINGER;
        }
        if self.conversation.is_logged_on() {
            self.anonymous_since = None;
            return false;
        }
        now.duration_since(*self.anonymous_since.get_or_insert(now)) > handshake
    }

    pub fn close(self, registry: &Registry) {
        self.transport.close(registry);
    }

    fn try_serve(&mut self, turn: Turn) -> io::Result<Fate> {
        self.receive(turn.scratch, turn.policy)?;
        let mut backend =
            Serving { session: &mut self.session, host: turn.host, bookmarks: turn.bookmarks };
        let mut steps = (0..STEPS_PER_TURN).map(|_| self.conversation.step(&mut backend));
        let progress = steps.find(|&progress| progress != Progress::Made).unwrap_or(Progress::Made);

        if Counter::Commits.get() != turn.durable_commits && !self.conversation.outbox.is_empty() {
            self.is_held = true;
            self.alarm.ring();
            return Ok(Fate::Stays);
        }
        let is_blocked = !self.send()?;
        let has_unsent = !self.conversation.outbox.is_empty();
        if progress == Progress::Ended {
            self.ended_at.get_or_insert_with(Instant::now);
            if !has_unsent && !is_blocked {
                self.transport.finish_sending();
            }
        }
        let may_serve = match progress {
            Progress::Made => true,
            Progress::NeedsRoom => !has_unsent,
            Progress::NeedsInput | Progress::NeedsAnswer | Progress::Ended => false,
        };
        let may_receive = self.transport.may_receive() && self.conversation.input().is_some();
        if may_serve || may_receive || (has_unsent && !is_blocked) {
            self.alarm.ring();
            return Ok(Fate::Stays);
        }
        // A client that has closed its side gets what could be answered at once, and no more.
        let is_settling = progress == Progress::NeedsAnswer && !self.session.can_stop();
        Ok(if self.transport.has_hung_up() && !is_settling { Fate::Ends } else { Fate::Stays })
    }

    fn receive(&mut self, scratch: &mut [u8], policy: &Policy) -> io::Result<()> {
        for _ in 0..READS_PER_TURN {
            let Some(input) = self.conversation.input() else { break };
            if !self.transport.may_receive() {
                break;
            }
            self.transport.receive(scratch, input, policy)?;
            if self.ended_at.is_some() {
                input.clear();
            }
        }
        Ok(())
    }

    /// Gives false if the socket is full, and so will bring an event.
    fn send(&mut self) -> io::Result<bool> {
        let (outbox, mut sent) = (&mut self.conversation.outbox, 0);
        while !outbox.is_empty() && sent < SENT_BYTES_PER_TURN {
            let Some(count) = self.transport.send(outbox.front())? else { return Ok(false) };
            outbox.consume(count);
            sent += count;
        }
        self.transport.flush()
    }
}
