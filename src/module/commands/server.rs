//! `GRAPH.CONFIG`, `INFO` and `SLOWLOG`: the commands for operators.

use crate::module::config;
use crate::module::error::CommandError;
use crate::module::graph_key::Target;
use crate::module::redis::{Answer, Call};
use crate::module::reply::Reply;
use crate::module::schedule::activity::{self, Phase};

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
    let mut reply = Reply::new();
    match usize::from(running) + usize::from(waiting) + usize::from(pool) {
        0 => reply.bulk("no section found"),
        sections => reply.array(2 * sections),
    };
    if running {
        activity::describe(Phase::Running, reply.bulk("# Running queries"));
    }
    if waiting {
        activity::describe(Phase::Waiting, reply.bulk("# Waiting queries"));
    }
    if pool {
        // Strings are shared within a column, so there is no server-wide pool to report.
        reply.bulk("Object Pool").array(2);
        reply.array(2).bulk("Unique Objects in Pool").integer(0);
        reply.array(2).bulk("Average References per Object").double(0.0);
    }
    Ok(Answer::Now(reply))
}

pub fn slow_log(call: &Call) -> Result<Answer, CommandError> {
    let target = Target::existing(call.main, &call.arguments[0])?;
    match &call.arguments[1..] {
        [] => Ok(Answer::Now(target.key.slow_log.reply())),
        [word] if word.is("RESET") => {
            target.key.slow_log.clear();
            Ok(Answer::Now(Reply::ok()))
        }
        [_] => Err(CommandError::UnknownSlowLogSubcommand),
        _ => Err(CommandError::Arity("graph.SLOWLOG")),
    }
}
