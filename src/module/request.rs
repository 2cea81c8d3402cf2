//! A Redis command as a request to the database layer.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::error::CommandError;
use super::graph_key::GraphKey;
use super::redis::{Answer, BlockedClient, Call, MainThread, RedisString, Reply, TrackingClient};
use crate::database::server::{
    Address, Caller, Client, CommandText, CommitThread, Request, Scheduled, ServedGraph, Step,
    Task, Timeout,
};
use crate::database::{Change, Error};

/// A running command, with the key that it names.
pub struct KeyCall<'a> {
    pub call: &'a Call<'a>,
    pub key: GraphKey<'a>,
}

/// Runs the task of a command that holds no query, as a `step` of the client's transaction if any.
pub fn run<'a>(
    call: &'a Call<'a>,
    key: GraphKey<'a>,
    step: Option<Step>,
    command: &'static str,
    task: impl Task<Output = Reply>,
) -> Result<Answer, CommandError> {
    let mut request = Request::new(KeyCall { call, key }, CommandText::of(command));
    if let Some(step) = step {
        request = request.within(step);
    }
    if request.waits_for_replay() {
        let text = request.text.excerpt();
        return Ok(request.prepare_and_run(Timeout::default(), |_, _, _| Ok((task, text)))?.into());
    }
    let snapshot = request.snapshot();
    Ok(request.run(snapshot, task)?.into())
}

impl Caller for KeyCall<'_> {
    type Client = WaitingClient;

    fn thread(&self) -> &dyn CommitThread {
        self.call.main
    }

    #[inline]
    fn graph(&self) -> &Arc<ServedGraph> {
        &self.key.graph
    }

    #[inline]
    fn may_wait(&self) -> bool {
        self.call.flags.may_block()
    }

    #[inline]
    fn commit(&mut self, change: Change) -> Result<(), Error> {
        self.key.commit(self.call.commit_window(), change)
    }

    fn address(&self) -> Address {
        Address {
            namespace: self.call.main.database(),
            name: self.key.name.bytes().to_vec(),
            was_stored: self.key.is_stored,
            on_replica: self.call.flags.is_replica(),
        }
    }

    fn suspend(&self) -> WaitingClient {
        let Self { call, key } = self;
        if !call.is_read_only || !call.is_tracking() {
            let is_in_cluster = call.flags.is_in_cluster();
            return WaitingClient::Blocked { client: BlockedClient::new(call.main), is_in_cluster };
        }
        let revision = key.graph.revision();
        let has_changed = move |main: &MainThread, name: &RedisString| {
            !GraphKey::existing(main, name).is_ok_and(|key| key.graph.revision() == revision)
        };
        WaitingClient::Tracking(TrackingClient::new(call.main, key.name, Box::new(has_changed)))
    }
}

pub enum WaitingClient {
    Blocked { client: BlockedClient, is_in_cluster: bool },
    Tracking(TrackingClient),
}

impl Client for WaitingClient {
    type Output = Reply;

    fn gone_flag(&self) -> Arc<AtomicBool> {
        match self {
            Self::Blocked { client, .. } => client.gone_flag(),
            Self::Tracking(client) => client.gone_flag(),
        }
    }

    fn cancel_flag(&self) -> Arc<AtomicBool> {
        match self {
            Self::Blocked { client, .. } => client.refused_flag(),
            Self::Tracking(_) => Arc::default(),
        }
    }

    /// A cluster that goes down refuses every waiting client, whether its write is committed or not.
    fn wants_answer_at_commit(&self, reply: &Reply) -> bool {
        reply.is_short() || matches!(self, Self::Blocked { is_in_cluster: true, .. })
    }

    fn answer(self, result: Result<Reply, Error>) {
        let reply = result.unwrap_or_else(|error| Reply::of_error(CommandError::from(error)));
        match self {
            Self::Blocked { client, .. } => client.reply(reply),
            Self::Tracking(client) => client.reply(reply),
        }
    }
}

impl From<Scheduled<Reply>> for Answer {
    #[inline]
    fn from(scheduled: Scheduled<Reply>) -> Self {
        match scheduled {
            Scheduled::Finished(reply) => Self::Now(reply),
            Scheduled::Waiting => Self::Later,
        }
    }
}
