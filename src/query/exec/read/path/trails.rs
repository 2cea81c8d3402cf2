//! A row for each trail of a variable-length hop.

use super::walker::TrailSearch;
use crate::query::exec::column::NO_ID;
use crate::query::exec::read::output::Output;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::Step;
use crate::query::plan::path::Trail;

/// Rows wait for a full batch only this many trails long, since a LIMIT may want no more.
const MISSES_PER_FLUSH: usize = 4096;

pub fn run(reader: &Reader, step: &Step, walk: &Trail, input: &Batch, emit: Emit) -> Flow {
    let from = input.nodes(walk.expansion.hop.from)?;
    let to = walk.into.then(|| input.nodes(walk.expansion.to)).transpose()?;
    let mut output = Output::new(input, &step.live, emit).with_value(walk.expansion.edge);
    if !walk.into {
        output = output.with_node(walk.expansion.to);
    }
    let mut walker = TrailSearch::new(reader, walk, input);
    let mut misses = 0_usize;
    for row in 0..input.len {
        walker.move_to(row);
        let goal = to.as_ref().map(|to| to.get(row));
        if goal != Some(NO_ID) && walker.admits(from.get(row))? {
            walker.trails(from.get(row), (walk.min, walk.max), |end, edges| match goal {
                Some(goal) if goal != end => {
                    misses += 1;
                    if misses.is_multiple_of(MISSES_PER_FLUSH) { output.flush() } else { Ok(()) }
                }
                _ => walker.add_trail(&mut output, end, edges),
            })?;
        }
    }
    output.flush()
}
