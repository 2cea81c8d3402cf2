//! `GRAPH.BULK`. Each call is one transaction; a failed first call leaves no key.

use std::time::Instant;

use crate::budget::Budget;
use crate::format::bulk;
use crate::graph::Graph;
use crate::module::error::CommandError;
use crate::module::graph_key::{Change, Target};
use crate::module::limits::Access;
use crate::module::redis::{Answer, Call, HeldArguments, RedisString, Stored};
use crate::module::reply::Reply;
use crate::module::schedule::{Done, Request, Task};
use crate::module::slow_log::Caption;

pub fn bulk(call: &Call) -> Result<Answer, CommandError> {
    call.require_memory()?;
    let name = &call.arguments[0];
    let arguments: Vec<_> = call.arguments[1..].iter().map(RedisString::bytes).collect();
    let target = match (bulk::Request::parse(&arguments)?.begins, call.main.lookup(name)) {
        (true, Stored::Nothing) => Target::existing_or_new(call.main, name)?,
        (true, _) => return Err(CommandError::NameTaken(name.text())),
        (false, _) => Target::existing(call.main, name)?,
    };
    let snapshot = target.key.snapshot();
    // SAFETY: `arguments` is not used again, and no other slice of these strings exists.
    let load = Load(unsafe { HeldArguments::new(&call.arguments[1..]) });
    Request::new(call, target, Caption::of("GRAPH.BULK")).run(snapshot, load)
}

/// The arguments after the key.
struct Load(HeldArguments);

impl Task for Load {
    fn access(&self) -> Access {
        Access::Loads
    }

    fn run(&self, graph: &Graph, budget: &Budget, _: Instant) -> Result<Done, CommandError> {
        let (arguments, mut pieces) = (self.0.bytes(), Vec::new());
        let (graph, loaded) =
            bulk::Request::parse(&arguments)?
                .load(graph, budget, &mut |piece| pieces.push(piece.to_vec()))?;
        let reply = Reply::with(|reply| reply.bulk(loaded.to_string()));
        Ok(Done { reply, change: Some(Change::new(graph, pieces.into())) })
    }
}
