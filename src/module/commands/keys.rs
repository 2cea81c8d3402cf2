//! `GRAPH.DELETE`, `COPY` and `LIST`.

use crate::module::error::CommandError;
use crate::module::graph_key::{self, GRAPH_TYPE, GraphKey};
use crate::module::limits;
use crate::module::listing::Listing;
use crate::module::redis::{Answer, BlockedClient, Call, Reply, Stored};

pub fn delete(call: &Call) -> Result<Answer, CommandError> {
    let name = &call.arguments[0];
    if !call.main.holds(&GRAPH_TYPE, name) {
        return Err(CommandError::EmptyKey);
    }
    call.commit_window().delete(name);
    call.commit_window().replicate_command();
    Ok(Answer::Now(Reply::ok()))
}

pub fn copy(call: &Call) -> Result<Answer, CommandError> {
    limits::require_memory(call)?;
    let source = GraphKey::existing(call.main, &call.arguments[0])?;
    let destination = &call.arguments[1];
    if !matches!(call.main.lookup(&GRAPH_TYPE, destination), Stored::Nothing) {
        return Err(CommandError::DestinationExists);
    }
    let window = call.commit_window();
    window.store(&GRAPH_TYPE, destination, graph_key::serve(source.graph.snapshot().to_graph()));
    window.replicate_command();
    window.announce(destination, c"graph.create");
    Ok(Answer::Now(Reply::with(|reply| reply.bulk("OK"))))
}

pub fn list(call: &Call) -> Result<Answer, CommandError> {
    let mut listing = Listing::new(0..i32::MAX);
    let selected = call.main.database();
    let mut is_complete = listing.advance(call.main);
    while !is_complete && !call.flags.may_block() {
        is_complete = listing.advance(call.main);
    }
    call.main.select(selected);
    if is_complete {
        return Ok(Answer::Now(Reply::strings(&listing.names)));
    }
    let client = BlockedClient::new(call.main);
    listing.resume_soon(call.main, |names| client.reply(Reply::strings(&names)));
    Ok(Answer::Later)
}
