//! The two calls between which the binder puts the subquery of `CALL { .. } IN TRANSACTIONS`.
//!
//! They count as writes, so the planner moves nothing past them. No query can name them. The
//! executor looks for them among a statement's outermost steps, and never runs their bodies there.

use super::{Body, Procedure, ProcedureError};
use crate::value::Types;

/// Its arguments are the rows in a batch, the concurrency, the seconds for retries, and the name of
/// what follows an error.
pub static BEGIN_BATCH: Procedure = Procedure::new("begin batch", 4..=4, &[], MISPLACED);
pub static COMMIT_BATCH: Procedure =
    Procedure::new("commit batch", 0..=0, &[("status", Types::MAP)], MISPLACED);

/// The binder refuses every other place where they could stand.
const MISPLACED: Body =
    Body::Write(|_, _, _| Err(ProcedureError::InnerQuery("commit in batches").into()));
