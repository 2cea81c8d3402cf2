//! What a query or a commit gives.

use std::time::Duration;

use smallvec::SmallVec;

use super::records::Records;
use crate::graph::Statistics;
use crate::value::Text;

#[derive(Default)]
pub struct Answer {
    pub columns: SmallVec<[Text; 4]>,
    pub records: Records,
    pub kind: QueryKind,
    pub database: Text,
    pub statistics: Statistics,
    /// The databases that were created or dropped.
    pub system_updates: u64,
    pub warnings: Vec<String>,
    pub plan: Option<Plan>,
    /// Absent within a transaction.
    pub bookmark: Option<Text>,
    pub took: Duration,
}

/// What the query may do, whatever it has done. Tools go by it to tell what is safe to run.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum QueryKind {
    #[default]
    Read,
    Write,
    /// It writes, and has columns.
    ReadWrite,
    Schema,
}

pub struct Plan {
    /// As `GRAPH.EXPLAIN` or `GRAPH.PROFILE` gives them.
    pub lines: Vec<String>,
    pub is_profile: bool,
}
