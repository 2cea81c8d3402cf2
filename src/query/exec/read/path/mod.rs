//! The searches that match a hop of variable length.

mod reach;
mod shortest;
mod trails;
mod walker;

use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::Step;
use crate::query::plan::path::PathSearch;

/// What the searches of a query keep between batches.
#[derive(Default)]
pub struct Searches {}

pub fn run(reader: &Reader, step: &Step, search: &PathSearch, input: &Batch, emit: Emit) -> Flow {
    let Searches {} = reader.searches;
    match search {
        PathSearch::Trails(walk) => trails::run(reader, step, walk, input, emit),
        PathSearch::Reach(walk) => reach::run(reader, step, walk, input, emit),
        PathSearch::Shortest { walk, kind, condition } => {
            shortest::run(reader, step, (walk, *kind, condition.as_ref()), input, emit)
        }
    }
}
