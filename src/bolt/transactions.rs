//! What a user may see of the transactions that are under way, for `SHOW TRANSACTIONS`.

use std::time::{Instant, SystemTime};

use super::host::{Action, Host, User};
use crate::database::server::activity::{self, Phase, Record};
use crate::database::server::{CommandText, IdleTransaction};
use crate::query::ActiveTransaction;
use crate::value::Text;

/// The statement that asks, and with `GRAPH.INFO` all others on the graphs that the user may read.
pub fn visible(
    host: &dyn Host,
    user: &User,
    database: &Text,
    query: &str,
) -> Vec<ActiveTransaction> {
    let may = |action, database: &str| host.authorize(user, action, database).is_ok();
    let mut records = Vec::new();
    if may(Action::Watch, database) {
        records.extend(IdleTransaction::list().into_iter().map(as_record));
        records.extend([Phase::Running, Phase::Waiting].into_iter().flat_map(activity::list));
        records.sort_by_key(|record| record.id);
    }
    let may_terminate = may(Action::Terminate, database);
    let others = records.into_iter().filter_map(|record| {
        let database = str::from_utf8(&record.graph).ok().filter(|name| may(Action::Read, name))?;
        Some(ActiveTransaction {
            number: record.id,
            database: database.into(),
            user: None,
            query: record.query.as_str().into(),
            started: record.received,
            is_waiting: record.phase == Phase::Waiting,
            cancel_flag: may_terminate.then_some(record.cancelled),
        })
    });
    let text = CommandText { command: "BOLT", parameters: b"", query: query.as_bytes() };
    let own = ActiveTransaction {
        number: activity::next_id(),
        database: database.clone(),
        user: Some(user.name.clone()),
        query: text.excerpt().query.as_str().into(),
        started: SystemTime::now(),
        is_waiting: false,
        cancel_flag: None,
    };
    others.chain([own]).collect()
}

/// As a request without a query.
fn as_record(idle: IdleTransaction) -> Record {
    let IdleTransaction { id, graph, begun: received, cancelled, .. } = idle;
    let (query, phase, since) = (String::new(), Phase::Running, Instant::now());
    Record { id, received, graph, query, phase, since, cancelled }
}
