//! `GRAPH.CONFIG`, `INFO`, `KILL` and `SLOWLOG`: the commands for operators.

use std::time::SystemTime;

use crate::database::server::activity::{self, Phase};
use crate::database::server::{IdleTransaction, ServedGraph};
use crate::module::config;
use crate::module::error::CommandError;
use crate::module::graph_key::GraphKey;
use crate::module::redis::{Answer, Call, Reply};

pub fn config(call: &Call) -> Result<Answer, CommandError> {
    let (subcommand, words) = (&call.arguments[0], &call.arguments[1..]);
    let reply = match (words, words.as_chunks()) {
        ([name], _) if subcommand.is("GET") => config::get(name)?,
        (_, (pairs, [])) if subcommand.is("SET") => config::set(pairs).map(|()| Reply::ok())?,
        _ if subcommand.is("GET") || subcommand.is("SET") => {
            return Err(CommandError::Arity("graph.CONFIG"));
        }
        _ => return Err(CommandError::UnknownConfigSubcommand),
    };
    Ok(Answer::Now(reply))
}

pub fn info(call: &Call) -> Result<Answer, CommandError> {
    let asked =
        |section| call.arguments.is_empty() || call.arguments.iter().any(|it| it.is(section));
    let [running, waiting, pool] = ["RunningQueries", "WaitingQueries", "ObjectPool"].map(asked);
    // Clients know the reply without arguments by its length, so this must be asked for by name.
    let idle = call.arguments.iter().any(|it| it.is("IdleTransactions"));
    let mut reply = Reply::new();
    match [running, waiting, pool, idle].into_iter().filter(|&is_asked| is_asked).count() {
        0 => reply.bulk("no section found"),
        sections => reply.array(2 * sections),
    };
    if running {
        describe_queries(Phase::Running, reply.bulk("# Running queries"));
    }
    if waiting {
        describe_queries(Phase::Waiting, reply.bulk("# Waiting queries"));
    }
    if pool {
        // Strings are shared within a column, so there is no server-wide pool to report.
        reply.bulk("Object Pool").array(2);
        reply.array(2).bulk("Unique Objects in Pool").integer(0);
        reply.array(2).bulk("Average References per Object").double(0.0);
    }
    if idle {
        describe_idle_transactions(reply.bulk("# Idle transactions"));
    }
    Ok(Answer::Now(reply))
}

fn describe_idle_transactions(reply: &mut Reply) {
    let transactions = IdleTransaction::list();
    reply.array(transactions.len());
    for transaction in transactions {
        reply.array(8).bulk("Graph name").bulk(&transaction.graph);
        reply.bulk("Idle duration").double(transaction.idle_for.as_secs_f64() * 1e3);
        reply.bulk("Blocks writers").integer(transaction.has_turn.into());
        reply.bulk("Transaction id").integer(transaction.id as i64);
    }
}

/// Writes the array of the queries in a phase, oldest first.
fn describe_queries(phase: Phase, reply: &mut Reply) {
    let records = activity::list(phase);
    reply.array(records.len());
    for record in records {
        let milliseconds = record.since.elapsed().as_secs_f64() * 1e3;
        reply.array(if phase == Phase::Running { 12 } else { 10 });
        reply.bulk("Received at").integer(unix_seconds(record.received));
        reply.bulk("Graph name").bulk(&record.graph).bulk("Query").bulk(&record.query);
        match phase {
            Phase::Waiting => reply.bulk("Wait duration").double(milliseconds),
            // Replicas get effects, and run no queries for their primary.
            Phase::Running => {
                reply.bulk("Execution duration").double(milliseconds);
                reply.bulk("Replicated command").integer(0)
            }
        };
        reply.bulk("Query id").integer(record.id as i64);
    }
}

pub fn kill(call: &Call) -> Result<Answer, CommandError> {
    let id = &call.arguments[0];
    if !id.parse().is_some_and(|id| activity::cancel(id) || IdleTransaction::roll_back(id)) {
        return Err(CommandError::UnknownQuery(id.text()));
    }
    Ok(Answer::Now(Reply::ok()))
}

pub fn probe(_: &Call) -> Result<Answer, CommandError> {
    Ok(Answer::Now(Reply::ok()))
}

pub fn slow_log(call: &Call) -> Result<Answer, CommandError> {
    let key = GraphKey::existing(call.main, &call.arguments[0])?;
    match &call.arguments[1..] {
        [] => Ok(Answer::Now(describe_slow_log(&key.graph))),
        [word] if word.is("RESET") => {
            // The command as a whole counts as a read, so Redis has not checked this.
            if !call.user_may_send(&[b"graph.QUERY", key.name.bytes(), b""]) {
                return Err(CommandError::MayNotResetSlowLog);
            }
            key.graph.slow_log.clear();
            Ok(Answer::Now(Reply::ok()))
        }
        [_] => Err(CommandError::UnknownSlowLogSubcommand),
        _ => Err(CommandError::Arity("graph.SLOWLOG")),
    }
}

fn describe_slow_log(graph: &ServedGraph) -> Reply {
    let entries = graph.slow_log.entries();
    let mut reply = Reply::new();
    reply.array(entries.len());
    for entry in entries {
        reply.array(5).double(unix_seconds(entry.at) as f64);
        reply.bulk(entry.text.command).bulk(&entry.text.query);
        reply.bulk(format!("{:.2}", entry.took.as_secs_f64() * 1e3));
        match entry.text.parameters.as_str() {
            "" => reply.null(),
            parameters => reply.bulk(parameters),
        };
    }
    reply
}

fn unix_seconds(time: SystemTime) -> i64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs() as i64
}
