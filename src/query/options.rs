//! What the caller decides about a run.

use std::path::PathBuf;
use std::sync::Arc;

use super::Session;

/// The settings that bear on a query's answer.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `STRICT_CYPHER`.
    pub strict: bool,
    /// `RESULTSET_SIZE`: rows past this many are dropped.
    pub max_rows: Option<usize>,
    /// Measure each operator, and give the plan in the outcome.
    pub profile: bool,
    pub import: Option<Arc<ImportPolicy>>,
    /// Leave new edges out of the tensors. The caller must link the outcome's `unlinked`.
    pub links_late: bool,
    pub session: Option<Arc<Session>>,
}

/// Where LOAD CSV may read. Without one it reads nothing.
#[derive(Clone, Debug, Default)]
pub struct ImportPolicy {
    pub folder: PathBuf,
    pub allowed_hosts: Vec<String>,
}
