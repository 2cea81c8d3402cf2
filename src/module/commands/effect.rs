//! `GRAPH.EFFECT`, the form in which writes reach replicas and the AOF, and FalkorDB's
//! `GRAPH.RESTORE`.

use crate::format::FormatError;
use crate::module::error::CommandError;
use crate::module::graph_key::GraphKey;
use crate::module::limits;
use crate::module::redis::{Answer, Call, Reply, guard, log_warning};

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
    // Pieces are passed on only when the write is whole, so that no copy starts in the middle of
    // one. A server that is loading passes nothing on.
    let (piece, kept) = (call.arguments[1].bytes(), !call.flags.is_loading());
    match key.graph.receive(piece, kept, limits::payload(call.main))? {
        Some(change) => key.commit(call.commit_window(), change)?,
        None => key.store(call.commit_window()),
    }
    Ok(())
}

/// Redis carries on past an error in the AOF or from the primary, which would leave a graph that
/// silently lacks a write. So the server stops, unless it is a writable replica, whose operator
/// has chosen to let it differ.
fn refuse(call: &Call, error: CommandError) -> CommandError {
    let flags = call.flags;
    if flags.is_loading() || (flags.is_replayed() && flags.is_read_only_replica()) {
        let source = if flags.is_loading() { "the AOF" } else { "the primary" };
        let graph = call.arguments[0].text();
        log_warning(format_args!("stopping, at a write to '{graph}' from {source}: {error}"));
        std::process::exit(1);
    }
    error
}
