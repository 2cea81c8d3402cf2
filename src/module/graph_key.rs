//! The key that holds a graph, and the one way in which it changes.
//!
//! A key keeps one [`ServedGraph`] for life and the snapshot inside it is swapped, so its TTL
//! survives writes.

use std::sync::Arc;

use super::config::Setting;
use super::error::CommandError;
use super::redis::{Call, CommitWindow, DataType, MainThread, RedisString, Stored};
use super::{libraries, limits};
use crate::database::server::ServedGraph;
use crate::database::{Change, Config, Error};
use crate::format::effects;
use crate::graph::Graph;

pub static GRAPH_TYPE: DataType<ServedGraph> = DataType::new();

/// Makes the value for a key, in constant time.
pub fn serve(contents: Arc<Graph>) -> Arc<ServedGraph> {
    let plan_cache_size = Setting::CacheSize.get() as usize;
    ServedGraph::open(
        contents,
        Config { plan_cache_size, functions: libraries::catalog(), ..Config::default() },
    )
}

/// The graph that a command names, in the selected database.
pub struct GraphKey<'a> {
    pub name: &'a RedisString,
    pub graph: Arc<ServedGraph>,
    /// False for a new graph, which enters the keyspace with its first commit.
    pub is_stored: bool,
}

impl<'a> GraphKey<'a> {
    #[inline]
    pub fn existing_or_new(main: &MainThread, name: &'a RedisString) -> Result<Self, CommandError> {
        match main.lookup(&GRAPH_TYPE, name) {
            Stored::Value(graph) => Ok(Self { name, graph, is_stored: true }),
            Stored::Nothing => Ok(Self { name, graph: serve(Arc::default()), is_stored: false }),
            Stored::OtherType => Err(CommandError::WrongType),
        }
    }

    #[inline]
    pub fn existing(main: &MainThread, name: &'a RedisString) -> Result<Self, CommandError> {
        let key = Self::existing_or_new(main, name)?;
        if key.is_stored { Ok(key) } else { Err(CommandError::EmptyKey) }
    }

    /// Creates a missing graph at once, unless the server is out of memory.
    #[inline]
    pub fn existing_or_created(call: &Call, name: &'a RedisString) -> Result<Self, CommandError> {
        let mut key = Self::existing_or_new(call.main, name)?;
        if !key.is_stored && !limits::is_full(call, name) {
            key.store(call.commit_window());
        }
        Ok(key)
    }

    /// Puts a new, empty graph in the keyspace, here and on the replicas.
    pub fn store(&mut self, window: CommitWindow) {
        if self.is_stored {
            return;
        }
        self.is_stored = true;
        window.store(&GRAPH_TYPE, self.name, self.graph.clone());
        effects::encode_graph(&Graph::default(), &mut |it| window.replicate_effect(self.name, it));
        window.announce(self.name, c"graph.create");
    }

    /// Takes a piece from the primary. Once the write is whole, it counts as committed.
    pub fn replay(&mut self, window: CommitWindow, piece: &[u8]) -> Result<(), Error> {
        self.store(window);
        let Some(write) = self.graph.collect(piece)? else { return Ok(()) };
        // Redis sends these on only when the command returns, which it does not after a failure.
        write.pieces().for_each(|piece| window.replicate_effect(self.name, piece));
        self.graph.replay(self.name.bytes(), write)?;
        window.announce(self.name, c"graph.write");
        Ok(())
    }

    /// Commits a change that was made from the current snapshot, and replicates it.
    pub fn commit(&mut self, window: CommitWindow, change: Change) -> Result<(), Error> {
        self.store(window);
        for piece in self.graph.commit(change)?.pieces() {
            window.replicate_effect(self.name, piece);
        }
        window.announce(self.name, c"graph.write");
        Ok(())
    }
}
