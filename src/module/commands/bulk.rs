//! `GRAPH.BULK`. Each call is one transaction; a failed first call leaves no key.

use std::time::Instant;

use crate::budget::Budget;
use crate::database::server::{Done, Task};
use crate::database::{Access, Change, Effects, Error, Snapshot};
use crate::format::bulk;
use crate::module::error::CommandError;
use crate::module::graph_key::{GRAPH_TYPE, GraphKey};
use crate::module::redis::{Answer, Call, HeldArguments, RedisString, Reply, Stored};
use crate::module::{limits, request, transactions};

#[allow(unsafe_code)]
pub fn bulk(call: &Call) -> Result<Answer, CommandError> {
    let name = &call.arguments[0];
    let step = transactions::step(call, name)?;
    limits::require_memory(call)?;
    let arguments: Vec<_> = call.arguments[1..].iter().map(RedisString::bytes).collect();
    let key = match (bulk::Request::parse(&arguments)?.begins, call.main.lookup(&GRAPH_TYPE, name))
    {
        (true, Stored::Nothing) => GraphKey::existing_or_new(call.main, name)?,
        (true, _) => return Err(Error::NameTaken(name.text()).into()),
        (false, _) => GraphKey::existing(call.main, name)?,
    };
    // SAFETY: `arguments` is not used again, and no other slice of these strings exists.
    let load = Load(unsafe { HeldArguments::new(&call.arguments[1..]) });
    request::run(call, key, step, "GRAPH.BULK", load)
}

/// The arguments after the key.
struct Load(HeldArguments);

impl Task for Load {
    type Output = Reply;

    fn access(&self) -> Access {
        Access::Loads
    }

    fn run(&self, graph: &Snapshot, budget: &Budget, _: Instant) -> Result<Done<Reply>, Error> {
        let (arguments, mut effects) = (self.0.bytes(), Effects::default());
        let (next, loaded) =
            bulk::Request::parse(&arguments)?
                .load(graph, budget, &mut |piece| effects.push(piece))?;
        let reply = Reply::with(|reply| reply.bulk(loaded.to_string()));
        Ok(Done { output: reply, change: Some(Change::new(graph, next, effects)) })
    }
}
