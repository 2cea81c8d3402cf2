//! The searches that match a pattern of variable length.
//!
//! All of them run over the product of the graph with the pattern's `automaton`, in one of two
//! ways. A `tree` grows breadth first. It ignores what a path has used, so it finds walks: its
//! depths are lower bounds, and exact wherever its own walk is a trail. A `listing` goes depth
//! first and is exact, and a tree from the far end tells it which steps cannot arrive in time.
//!
//! What the query needs picks the method: `trails` gives each match, `region` their number,
//! `reach` the ends, and `select` the shortest. The other files are shortcuts for those.

mod automaton;
mod best_totals;
mod cheapest;
mod converge;
mod costs;
mod cycles;
mod descent;
mod first_end;
mod forest;
mod graded;
mod line_between;
mod line_graph;
mod listing;
mod longest;
mod matches;
mod meeting;
mod memory;
mod merged_totals;
mod node_table;
mod one_route;
mod pruned_moves;
mod reach;
mod reductions;
mod region;
mod remaining_costs;
mod select;
mod step_tests;
mod trail;
mod trails;
mod tree;
mod weighted;

use automaton::{Automaton, Heading};
use matches::Matches;
use memory::Memory;
pub use memory::Searches;

use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::Step;
use crate::query::plan::path::{Method, PathSearch};

/// One operator at work on one batch.
struct Search<'a> {
    automaton: Automaton<'a>,
    memory: &'a mut Memory,
    matches: Matches<'a>,
    /// From the end that is known first to the other.
    heading: Heading,
    /// The work after which it pays to test every node as a far end, if that can be done.
    end_price: Option<usize>,
}

pub fn run(reader: &Reader, step: &Step, plan: &PathSearch, input: &Batch, emit: Emit) -> Flow {
    let mut memory = reader.searches.take(step.id);
    let mut search = Search {
        automaton: Automaton::new(reader, plan, input),
        memory: &mut memory,
        matches: Matches::new(plan, input, &step.live, emit),
        heading: if plan.backwards { Heading::Leftward } else { Heading::Rightward },
        end_price: first_end::price_of_all_ends(reader, plan),
    };
    let flow = search.all_rows(step);
    drop(search);
    // Only an error can leave a tree half grown, and an error ends the query.
    reader.searches.put_back(step.id, memory);
    flow
}

impl Search<'_> {
    fn all_rows(&mut self, step: &Step) -> Flow {
        let Automaton { plan, input, .. } = self.automaton;
        let from = input.nodes(plan.expansion.hop.from)?;
        let to = plan.into.then(|| input.nodes(plan.expansion.to)).transpose()?;
        if self.search_forest(step, &from)? {
            return self.matches.flush();
        }
        if plan.method == Method::Reach && !plan.into && !plan.stops_at_first_match() {
            self.reach_from_runs(step, &from)?;
            return self.matches.flush();
        }
        let nodes = self.automaton.reader.graph.nodes();
        for row in 0..input.len {
            let (start, goal) = (from.get(row), to.as_ref().map(|to| to.get(row)));
            if !nodes.contains(start) || goal.is_some_and(|goal| !nodes.contains(goal)) {
                continue;
            }
            if !self.move_to(row)? {
                continue;
            }
            match (plan.method, goal) {
                (Method::List(semantics), _) => self.list(start, goal, semantics)?,
                (Method::Reach, Some(goal)) => self.connect(start, goal)?,
                (Method::Reach, None) => self.first_end(start)?,
                (Method::Converge, _) => self.converge(start, goal.unwrap_or(start))?,
                (Method::Select, _) => self.select(start, goal)?,
            }
        }
        self.matches.flush()
    }

    /// Tells whether the row's bounds let any path match.
    #[inline]
    fn move_to(&mut self, row: usize) -> Result<bool, crate::query::QueryError> {
        self.automaton.move_to(row)?;
        self.memory.move_to(&self.automaton);
        self.matches.row = row;
        Ok(!self.automaton.lengths.is_empty())
    }
}
