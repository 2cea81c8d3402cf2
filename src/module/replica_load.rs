//! Loads a graph during a full sync without falling silent.
//!
//! Redis serves clients between the bytes that it reads. But the last piece of a graph sets off the
//! linking of all its edges, so a thread decodes a large graph while the main thread lets Redis work.

use std::sync::mpsc::{RecvTimeoutError, channel, sync_channel};
use std::time::Duration;

use super::redis::Io;
use crate::budget::Limits;
use crate::format::effects::{self, Receiver};
use crate::format::{FormatError, Source};
use crate::graph::Graph;

const POLL: Duration = Duration::from_millis(10);
const PIECES_AHEAD: usize = 2;

pub fn load(io: &mut Io, limits: Limits) -> Result<Graph, FormatError> {
    let first = io.bytes()?;
    if effects::place_of(&first, 0)?.is_last {
        return decode([first], limits);
    }
    let (piece_sender, pieces) = sync_channel(PIECES_AHEAD);
    let (graph_sender, graph) = channel();
    // The closure owns the sender, so that a failed read also ends the thread.
    std::thread::scope(move |scope| {
        scope.spawn(move || {
            graph_sender.send(decode([first].into_iter().chain(pieces), limits)).is_ok()
        });
        for arrived in 1.. {
            let piece = io.bytes()?;
            let is_last = effects::place_of(&piece, arrived)?.is_last;
            if piece_sender.send(piece).is_err() || is_last {
                break;
            }
            io.let_redis_work();
        }
        drop(piece_sender);
        loop {
            match graph.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) => io.let_redis_work(),
                // If the thread has panicked, so will the scope.
                outcome => return outcome.unwrap_or(Err(FormatError::Truncated)),
            }
        }
    })
}

fn decode(pieces: impl IntoIterator<Item = Vec<u8>>, limits: Limits) -> Result<Graph, FormatError> {
    let (mut receiver, nothing) = (Receiver::default(), Graph::default());
    receiver.limit(limits);
    for piece in pieces {
        if let Some(graph) = receiver.receive(&nothing, &piece)? {
            return Ok(graph);
        }
    }
    Err(FormatError::Truncated)
}
