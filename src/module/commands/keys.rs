//! `GRAPH.DELETE`, `COPY` and `LIST`.

use std::time::{Duration, Instant};

use crate::module::error::CommandError;
use crate::module::graph_key::{self, GRAPH_TYPE, GraphKey};
use crate::module::limits;
use crate::module::redis::{
    Answer, BlockedClient, Call, KeyScan, MainThread, RedisString, Reply, Stored,
};

/// How long a listing may keep the main thread before other clients get a turn.
const TIME_SLICE: Duration = Duration::from_millis(2);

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

/// Graphs are found by scanning, since a list of names could not follow every way in which Redis
/// moves keys. Among millions of other keys that takes a while, so it is done in slices.
pub fn list(call: &Call) -> Result<Answer, CommandError> {
    let mut listing =
        Listing { database: 0, scan: KeyScan::new(), found: Vec::new(), names: Vec::new() };
    let selected = call.main.database();
    let mut is_complete = listing.advance(call.main);
    while !is_complete && !call.flags.may_block() {
        is_complete = listing.advance(call.main);
    }
    call.main.select(selected);
    if is_complete {
        return Ok(Answer::Now(Reply::strings(&listing.names)));
    }
    listing.resume_soon(call.main, BlockedClient::new(call.main));
    Ok(Answer::Later)
}

struct Listing {
    database: i32,
    scan: KeyScan,
    /// What the scan of `database` has met so far.
    found: Vec<Vec<u8>>,
    names: Vec<Vec<u8>>,
}

impl Listing {
    /// Works for one slice, and gives true when all databases are done.
    fn advance(&mut self, main: &MainThread) -> bool {
        let began = Instant::now();
        while main.select(self.database) {
            if !self.scan.step(main, &GRAPH_TYPE, &mut self.found) {
                self.found.sort_unstable();
                self.found.dedup();
                // A scan also meets keys that have expired. But in a cluster's transaction or
                // script, a lookup searches only the slot of the keys that it has named.
                let can_look_up = !main.flags().is_in_cluster() || main.flags().may_block();
                let exists = |name: &Vec<u8>| {
                    !can_look_up || main.holds(&GRAPH_TYPE, &RedisString::new(name))
                };
                self.names.extend(self.found.drain(..).filter(exists));
                self.database += 1;
                self.scan = KeyScan::new();
            } else if began.elapsed() > TIME_SLICE {
                return false;
            }
        }
        true
    }

    fn resume_soon(mut self, main: &MainThread, client: BlockedClient) {
        main.after(Duration::from_millis(1), move |main| {
            if self.advance(main) {
                client.reply(Reply::strings(&self.names));
            } else {
                self.resume_soon(main, client);
            }
        });
    }
}
