//! `GRAPH.EFFECT`, the form in which writes reach replicas and the AOF, and FalkorDB's
//! `GRAPH.RESTORE`.

use crate::format::FormatError;
use crate::module::error::CommandError;
use crate::module::graph_key::GraphKey;
use crate::module::redis::{Answer, Call, Reply, guard, log_warning};
use crate::module::{host, limits};

pub fn effect(call: &Call) -> Result<Answer, CommandError> {
    limits::require_memory(call)?;
    let applied = guard(|| apply(call)).unwrap_or(Err(CommandError::Internal));
    applied.map(|()| Answer::Now(Reply::ok())).map_err(|error| refuse(call, error))
}

pub fn restore(call: &Call) -> Result<Answer, CommandError> {
    Err(refuse(call, FormatError::ForeignEffect.into()))
}

fn apply(call: &Call) -> Result<(), CommandError> {
    let mut key = GraphKey::existing_or_new(call.main, &call.arguments[0])?;
    let flags = call.flags;
    if flags.is_replayed() && flags.is_read_only_replica() && !flags.is_loading() {
        return Ok(key.replay(call.commit_window(), call.arguments[1].bytes())?);
    }
    // Pieces are passed on only when the write is whole, so that no copy starts in the middle of
    // one. A server that is loading passes nothing on.
    let (piece, kept) = (call.arguments[1].bytes(), !flags.is_loading());
    match key.graph.receive(piece, kept, limits::payload(call.main, key.name.bytes()))? {
        Some(change) => key.commit(call.commit_window(), change)?,
        None => key.store(call.commit_window()),
    }
    Ok(())
}

/// Redis carries on past an error in what it replays, which would leave a graph that silently
/// lacks a write. So the server stops, unless it is a writable replica, whose operator has chosen
/// to let it differ.
fn refuse(call: &Call, error: CommandError) -> CommandError {
    let (flags, graph) = (call.flags, call.arguments[0].text());
    let source = if flags.is_loading() {
        "the AOF"
    } else if !flags.is_replayed() {
        return error;
    } else if !flags.is_replica() {
        "the slot's last owner"
    } else if flags.is_read_only_replica() {
        "the primary"
    } else {
        log_warning(format_args!("'{graph}' lacks a write from the primary: {error}"));
        return error;
    };
    host::stop_server(format_args!("a write to '{graph}' from {source}: {error}"))
}
