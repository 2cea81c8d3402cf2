//! `GRAPH.BEGIN`, `COMMIT` and `ROLLBACK`.

use std::time::Duration;

use crate::database::server::{OpenTransaction, Uncommitted};
use crate::module::error::CommandError;
use crate::module::graph_key::GRAPH_TYPE;
use crate::module::limits::PROBE;
use crate::module::redis::{Answer, Call, Reply, Stored};
use crate::module::transactions;

pub fn begin(call: &Call) -> Result<Answer, CommandError> {
    let name = &call.arguments[0];
    let milliseconds = match &call.arguments[1..] {
        [] => 0,
        [word, number] if word.is("timeout") => number.parse().ok_or(CommandError::BadTimeout)?,
        _ => return Err(CommandError::BeginSyntax),
    };
    if !call.has_connection() {
        return Err(CommandError::TransactionWithoutConnection);
    }
    if matches!(call.main.lookup(&GRAPH_TYPE, name), Stored::OtherType) {
        return Err(CommandError::WrongType);
    }
    let timeout = (milliseconds != 0).then(|| Duration::from_millis(milliseconds));
    transactions::insert(call, name, OpenTransaction::begin(timeout))?;
    Ok(Answer::Now(Reply::ok()))
}

pub fn commit(call: &Call) -> Result<Answer, CommandError> {
    let name = &call.arguments[0];
    let transaction = transactions::remove(call, name).ok_or(CommandError::NoTransaction)?;
    // Redis does not check this command as a write, and may have refused a statement unseen.
    if transaction.has_changes()
        && let Some(objection) = call.main.objection_to_write(PROBE, name.bytes())
    {
        return Ok(Answer::Now(Reply::of_error(objection)));
    }
    match transaction.commit(call.main) {
        Ok(()) => Ok(Answer::Now(Reply::ok())),
        Err(Uncommitted::Failed(error)) => Err(error.into()),
        // Redis holds the command back during a pause, unless that began in the same MULTI.
        Err(Uncommitted::Paused(transaction)) => {
            transactions::insert(call, name, transaction)?;
            Err(CommandError::CommitPaused)
        }
    }
}

/// It succeeds outside a transaction too, so that a client can send it after any error.
pub fn rollback(call: &Call) -> Result<Answer, CommandError> {
    drop(transactions::remove(call, &call.arguments[0]));
    Ok(Answer::Now(Reply::ok()))
}
