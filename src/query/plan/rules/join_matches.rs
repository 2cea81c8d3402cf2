//! Adjacent MATCH clauses, and the filters between and after them, are planned as one join, so
//! that statistics and not the text decide its order.
//!
//! ```text
//! MATCH (a)-->(b) WITH * WHERE b.x > 1 MATCH (b)-->(c {id: 7})     starts from c
//! ```

use crate::query::ir::{Clause, Pattern};

/// Beyond this many nodes, joining clauses costs more planning than it is likely to save.
const MAX_JOINED_NODES: usize = 16;

/// Removes the run of plain MATCH clauses that ends `clauses`, if there is one. A filter in it
/// becomes a pattern without nodes.
pub fn take_last_matches(clauses: &mut Vec<Clause>) -> Option<Vec<Pattern>> {
    let mut start = None;
    let mut nodes = 0;
    for (at, clause) in clauses.iter().enumerate().rev().take(4 * MAX_JOINED_NODES) {
        match clause {
            Clause::Filter(test) if !test.is_volatile() => {}
            Clause::Match { pattern, optional: false } => {
                nodes += pattern.nodes.len();
                let is_last = at + 1 == clauses.len();
                let joins = joins_freely(pattern) && nodes <= MAX_JOINED_NODES;
                if joins || is_last {
                    start = Some(at);
                }
                if !joins {
                    break;
                }
            }
            _ => break,
        }
    }
    let patterns = clauses.drain(start?..).map(|clause| match clause {
        Clause::Filter(test) => Pattern { predicates: vec![test], ..Pattern::default() },
        Clause::Match { pattern, .. } => pattern,
        _ => unreachable!("the run holds only MATCH clauses and filters"),
    });
    Some(patterns.collect())
}

/// A shortest path is the shortest that passes its own clause's predicates, and no others.
fn joins_freely(pattern: &Pattern) -> bool {
    let is_shortest = |hops: &crate::query::ir::Hops| hops.shortest.is_some();
    !pattern.edges.iter().any(|edge| edge.bound || edge.hops.as_ref().is_some_and(is_shortest))
        && !pattern.predicates.iter().any(|test| test.is_volatile())
}
