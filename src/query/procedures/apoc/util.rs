//! `apoc.util.*`: procedures without outputs.

use std::time::{Duration, Instant};

use super::arguments::{flag, integer};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::apoc::formatted;
use crate::query::procedures::{Columns, Procedure, ProcedureError};
use crate::value::Value;

/// How soon a sleep notices that its query is cancelled or out of time.
const NAP: Duration = Duration::from_millis(5);

pub const PROCEDURES: &[Procedure] = &[
    Procedure::reading("apoc.util.sleep", 1..=1, &[], sleep),
    Procedure::reading("apoc.util.validate", 3..=3, &[], |arguments, _, _| {
        if flag(&arguments[0], false)? {
            return Err(ProcedureError::Raised(formatted(&arguments[1], &arguments[2])).into());
        }
        Ok(Columns::new())
    }),
];

fn sleep(arguments: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let length = Duration::from_millis(integer(&arguments[0])?.try_into().unwrap_or(0));
    context.budget.permit_waiting()?;
    let start = Instant::now();
    while let Some(left) = length.checked_sub(start.elapsed()) {
        std::thread::sleep(left.min(NAP));
        context.budget.check()?;
    }
    Ok(Columns::new())
}
