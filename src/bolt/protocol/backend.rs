//! What a conversation asks of the database.

use super::answer::Answer;
use super::failure::Failure;
use super::request::{Credentials, Options, Query};
use crate::value::Text;

pub const DEFAULT_DATABASE: &str = "neo4j";

/// One connection's session. Nothing here waits: a query and a commit are started, and then polled.
pub trait Backend {
    fn log_on(&mut self, credentials: &Credentials) -> Result<(), Failure>;

    /// Where the client should connect, if it has not said what it dialled.
    fn address(&self) -> Text;

    fn max_message_bytes(&self) -> usize;

    /// How much the open results of one transaction may hold.
    fn max_result_bytes(&self) -> usize;

    fn begin(&mut self, options: Options) -> Result<(), Failure>;

    /// Within a transaction the options do not count.
    fn run(&mut self, query: Query, options: Options);

    fn commit(&mut self);

    /// The answer to the latest query or commit, once it is there.
    fn poll(&mut self) -> Option<Result<Answer, Failure>>;

    /// False during a commit, since its client must learn how it ended.
    fn can_stop(&self) -> bool;

    /// The client is reading a result, and so is not idle.
    fn touch(&mut self);

    /// Stops the query and ends the transaction, if there are any.
    fn roll_back(&mut self);
}
