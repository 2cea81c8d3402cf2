//! The nodes at which some trail of up to k hops ends: ANY_PAIR under a complemented mask.
//!
//! The lower bound is 0 or 1. A shortest walk repeats nothing, so it is a trail, and a search is
//! exact for every node but its start. Directed, a shortest walk back to the start is a trail too.
//! Undirected, it may be one relationship there and back, so each start is looked at by itself.

use hashbrown::HashSet;

use super::shortest;
use super::walker::{Heading, TrailSearch};
use crate::query::exec::read::output::Output;
use crate::query::exec::read::runs;
use crate::query::exec::{Batch, Emit, Flow, Halt, Reader, end_flow};
use crate::query::ir::Orientation;
use crate::query::plan::Step;
use crate::query::plan::path::Trail;

pub fn run(reader: &Reader, step: &Step, walk: &Trail, input: &Batch, emit: Emit) -> Flow {
    let from = input.nodes(walk.expansion.hop.from)?;
    let mut output = Output::new(input, &step.live, emit).with_node(walk.expansion.to);
    let mut walker = TrailSearch::new(reader, walk, input);
    // Rows that nothing tells apart, the tests and used relationships included, search as one.
    let mut telling = step.live.clone();
    telling.extend(walk.avoid.iter().copied());
    walk.edge_tests
        .iter()
        .chain(&walk.node_tests)
        .for_each(|(_, test)| test.add_reads(&mut telling));
    for run in runs::runs(input, &telling) {
        walker.move_to(run.start);
        let mut sources = Vec::with_capacity(run.len());
        for node in run.clone().map(|row| from.get(row)) {
            sources.extend(walker.admits(node)?.then_some(node));
        }
        sources.sort_unstable();
        sources.dedup();
        output.add_nodes(run.start, &reach(&walker, &sources)?)?;
    }
    output.flush()
}

fn reach(walker: &TrailSearch, sources: &[u32]) -> Result<Vec<u32>, Halt> {
    let Trail { min, max, .. } = *walker.walk;
    let budget = walker.reader.run.budget;
    let [forward, backward] =
        [Heading::Forward, Heading::Backward].map(|way| walker.adjacency(way));
    let mut reached = Vec::new();
    if walker.is_unrestricted() {
        reached = forward.reach(backward, sources, max, budget)?;
    } else {
        search(walker, sources, &mut |node| {
            reached.push(node);
            Ok(())
        })?;
    }
    if min == 1 && forward.orientation() != Orientation::Either {
        return Ok(reached);
    }
    let is_source = |node: &u32| sources.binary_search(node).is_ok();
    let returned_to: Vec<u32> = reached.extract_if(.., |node| is_source(node)).collect();
    if min == 0 {
        reached.extend(sources);
        return Ok(reached);
    }
    for source in returned_to {
        let mut near_another = false;
        if sources.len() > 1 {
            end_flow(search(walker, &[source], &mut |node| {
                near_another = node != source && is_source(&node);
                if near_another { Err(Halt::Enough) } else { Ok(()) }
            }))?;
        }
        if near_another || shortest::has_cycle(walker, source)? {
            reached.push(source);
        }
    }
    Ok(reached)
}

/// The plain search, for hops with tests. It visits each node that it reaches once.
fn search(walker: &TrailSearch, sources: &[u32], visit: &mut dyn FnMut(u32) -> Flow) -> Flow {
    let mut seen = HashSet::new();
    let mut frontier = sources.to_vec();
    for _ in 0..walker.walk.max {
        for node in std::mem::take(&mut frontier) {
            walker.steps(Heading::Forward, node, |next, _| {
                if !seen.insert(next) {
                    return Ok(());
                }
                frontier.push(next);
                visit(next)
            })?;
        }
        if frontier.is_empty() {
            break;
        }
    }
    Ok(())
}
