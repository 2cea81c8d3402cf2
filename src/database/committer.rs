//! How a statement with `IN TRANSACTIONS` commits while it runs.

use super::change::Change;
use super::error::Error;
use super::snapshot::Snapshot;

/// Makes a batch's change from a snapshot, or nothing. The flag says that the graph is as the
/// previous run of a batch left it.
pub type Batch<'a, 'b> = &'a mut (dyn FnMut(&Snapshot, bool) -> Option<Change> + 'b);

pub trait Committer: Send + Sync {
    /// Runs the batch on the current graph and commits its change, running it again if another
    /// write comes first. With `lets_others_in`, writes that are waiting may go before it.
    fn transact(&self, lets_others_in: bool, batch: Batch) -> Result<(), Error>;
}
