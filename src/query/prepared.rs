//! A query that is ready to run, and what running it gives.

use std::path::PathBuf;
use std::sync::Arc;

use super::QueryError;
use crate::budget::Budget;
use crate::graph::{Commit, Graph, Statistics};
use crate::value::{Text, Value};

/// The settings that bear on a query's answer.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `STRICT_CYPHER`.
    pub strict: bool,
    /// `RESULTSET_SIZE`: rows past this many are dropped.
    pub max_rows: Option<usize>,
    /// Measure each operator, and give the plan in [`Outcome::profile`].
    pub profile: bool,
    pub import: Option<Arc<ImportPolicy>>,
}

/// Where LOAD CSV may read. Without one it reads nothing.
#[derive(Clone, Debug, Default)]
pub struct ImportPolicy {
    pub folder: PathBuf,
    pub allowed_hosts: Vec<String>,
}

/// A plan with the values of its parameters. It can be run again, on any snapshot of its graph.
#[derive(Clone)]
pub struct Prepared {}

/// The result of a run. Nothing has changed until the caller stores the commit.
pub struct Outcome {
    /// The column names. Empty if the query returns nothing.
    pub columns: Arc<[Text]>,
    pub rows: Rows,
    pub statistics: Statistics,
    /// The next snapshot and its effects, if anything was written.
    pub commit: Option<Commit>,
    pub profile: Vec<String>,
    /// The graph before deleted entities were purged, if the rows may hold any.
    before_purge: Option<Box<Graph>>,
}

impl Outcome {
    /// The graph in which to look up the rows' nodes and relationships. `base` is the snapshot
    /// that the query ran on.
    pub fn view<'a>(&'a self, base: &'a Graph) -> &'a Graph {
        let committed = self.commit.as_ref().map(|commit| &commit.graph);
        self.before_purge.as_deref().or(committed).unwrap_or(base)
    }
}

pub struct Rows {}

impl Rows {
    pub fn len(&self) -> usize {
        todo!()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Calls `visit` with each row in order.
    pub fn for_each(&self, _visit: impl FnMut(&[Value])) {
        todo!()
    }
}

impl Prepared {
    /// Whether the plan came from the cache.
    pub fn was_cached(&self) -> bool {
        todo!()
    }

    pub fn writes(&self) -> bool {
        todo!()
    }

    /// Whether it may make the graph larger. Deletes and removals do not.
    pub fn grows(&self) -> bool {
        todo!()
    }

    /// The name that EXPLAIN gives an index or constraint command, if this is one.
    pub fn schema_operation(&self) -> Option<&'static str> {
        todo!()
    }

    /// Whether a run under a small work limit is worth trying. It learns from runs that ended
    /// in `OutOfWork`.
    pub fn looks_cheap(&self) -> bool {
        todo!()
    }

    pub fn explain(&self) -> Vec<String> {
        todo!()
    }

    pub fn execute(
        &self,
        _graph: &Graph,
        _options: &Options,
        _budget: &Budget,
    ) -> Result<Outcome, QueryError> {
        todo!()
    }
}
