//! `SHOW TRANSACTIONS` and `TERMINATE TRANSACTIONS`, over the list that the session has.

use std::sync::atomic::Ordering::Relaxed;
use std::time::UNIX_EPOCH;

use hashbrown::HashMap;

use crate::query::context::CallContext;
use crate::query::procedures::{Body, Columns, Procedure, ProcedureError, transpose, with_nulls};
use crate::query::{ActiveTransaction, QueryError, Session};
use crate::value::{Duration, Temporal, TemporalKind, Types, Value, ValueError};

const TEXT: Types = Types::STRING.or_null();
const UNKNOWN: Types = Types::ANY;

pub static SHOW: Procedure =
    Procedure::new("SHOW TRANSACTIONS", 0..=0, COLUMNS, Body::Session(show));

/// Its argument is the list of ids.
pub static TERMINATE: Procedure = Procedure::new(
    "TERMINATE TRANSACTIONS",
    1..=1,
    &[("transactionId", Types::STRING), ("username", TEXT), ("message", Types::STRING)],
    Body::Session(terminate),
);

/// How many of the columns are given without `YIELD`. Nothing is kept for the others.
pub const BRIEF: usize = 10;

const COLUMNS: &[(&str, Types)] = &[
    ("database", Types::STRING),
    ("transactionId", Types::STRING),
    ("currentQueryId", Types::STRING),
    ("connectionId", TEXT),
    ("clientAddress", TEXT),
    ("username", TEXT),
    ("currentQuery", Types::STRING),
    ("startTime", Types::STRING),
    ("status", Types::STRING),
    ("elapsedTime", Types::DURATION),
    ("outerTransactionId", UNKNOWN),
    ("metaData", UNKNOWN),
    ("parameters", UNKNOWN),
    ("planner", UNKNOWN),
    ("runtime", UNKNOWN),
    ("indexes", UNKNOWN),
    ("currentQueryStartTime", UNKNOWN),
    ("protocol", UNKNOWN),
    ("requestUri", UNKNOWN),
    ("currentQueryStatus", UNKNOWN),
    ("statusDetails", UNKNOWN),
    ("resourceInformation", UNKNOWN),
    ("activeLockCount", UNKNOWN),
    ("currentQueryActiveLockCount", UNKNOWN),
    ("cpuTime", UNKNOWN),
    ("waitTime", UNKNOWN),
    ("idleTime", UNKNOWN),
    ("currentQueryElapsedTime", UNKNOWN),
    ("currentQueryCpuTime", UNKNOWN),
    ("currentQueryWaitTime", UNKNOWN),
    ("currentQueryIdleTime", UNKNOWN),
    ("currentQueryAllocatedBytes", UNKNOWN),
    ("allocatedDirectBytes", UNKNOWN),
    ("estimatedUsedHeapMemory", UNKNOWN),
    ("pageHits", UNKNOWN),
    ("pageFaults", UNKNOWN),
    ("currentQueryPageHits", UNKNOWN),
    ("currentQueryPageFaults", UNKNOWN),
    ("initializationStackTrace", UNKNOWN),
];

fn show(_: &[Value], context: &CallContext, session: &Session) -> Result<Columns, QueryError> {
    context.budget.spend(COLUMNS.len() * session.transactions.len())?;
    let known = transpose::<BRIEF>(session.transactions.iter().map(|transaction| {
        let ActiveTransaction { number, database, user, query, started, .. } = transaction;
        let since_epoch = started.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
        let start = Temporal::from_epoch(TemporalKind::DateTime, since_epoch as i128);
        let elapsed = started.elapsed().unwrap_or_default();
        let elapsed = Duration::new(0, 0, elapsed.as_secs() as i64, elapsed.subsec_nanos().into());
        Ok([
            database.clone().into(),
            id_of(transaction).into(),
            if query.is_empty() { String::new() } else { format!("query-{number}") }.into(),
            Value::Null,
            Value::Null,
            user.clone().into(),
            query.clone().into(),
            start.map_err(ValueError::from)?.to_string().into(),
            status(transaction).into(),
            elapsed.map_err(ValueError::from)?.into(),
        ])
    }))?;
    Ok(with_nulls(known, COLUMNS.len()))
}

fn terminate(
    arguments: &[Value],
    context: &CallContext,
    session: &Session,
) -> Result<Columns, QueryError> {
    let given = arguments[0].as_list().into_iter().flat_map(|ids| ids.iter());
    let ids: Vec<&str> = given.map(Value::as_str).collect::<Option<_>>().ok_or_else(|| {
        ProcedureError::arguments("TERMINATE TRANSACTIONS", "each id must be a string")
    })?;
    context.budget.spend(arguments[0].size() + session.transactions.len())?;
    let by_id: HashMap<_, _> = session.transactions.iter().map(|it| (id_of(it), it)).collect();
    transpose(ids.into_iter().map(|id| {
        let found = by_id.get(id);
        let message = match found.map(|transaction| &transaction.cancel_flag) {
            Some(Some(flag)) => {
                flag.store(true, Relaxed);
                "Transaction terminated."
            }
            Some(None) => "Not terminated: that needs GRAPH.KILL, and another transaction.",
            None => "Transaction not found.",
        };
        Ok([id.into(), found.and_then(|it| it.user.clone()).into(), message.into()])
    }))
}

fn id_of(transaction: &ActiveTransaction) -> String {
    format!("{}-transaction-{}", transaction.database, transaction.number)
}

fn status(transaction: &ActiveTransaction) -> &'static str {
    if transaction.is_waiting { "Blocked" } else { "Running" }
}
