//! A Redis command as a request to the database layer.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::error::CommandError;
use super::graph_key::GraphKey;
use super::redis::{Answer, BlockedClient, Call, Reply};
use crate::database::server::{
    Address, Caller, Client, CommandText, CommitThread, Request, Scheduled, ServedGraph, Task,
};
use crate::database::{Change, Error};

/// A running command, with the key that it names.
pub struct KeyCall<'a> {
    pub call: &'a Call<'a>,
    pub key: GraphKey<'a>,
}

/// Runs the task of a command that holds no query.
pub fn run<'a>(
    call: &'a Call<'a>,
    key: GraphKey<'a>,
    command: &'static str,
    task: impl Task<Output = Reply>,
) -> Result<Answer, CommandError> {
    let snapshot = key.graph.snapshot();
    Ok(Request::new(KeyCall { call, key }, CommandText::of(command)).run(snapshot, task)?.into())
}

impl Caller for KeyCall<'_> {
    type Client = BlockedClient;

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

    fn suspend(&self) -> BlockedClient {
        BlockedClient::new(self.call.main)
    }
}

impl Client for BlockedClient {
    type Output = Reply;

    fn gone_flag(&self) -> Arc<AtomicBool> {
        BlockedClient::gone_flag(self)
    }

    fn answer(self, result: Result<Reply, Error>) {
        self.reply(result.unwrap_or_else(|error| Reply::of_error(CommandError::from(error))));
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
