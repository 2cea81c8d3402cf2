//! Adjacent MATCH clauses, and the filters between and after them, are planned as one join, so
//! that statistics and not the text decide its order.
//!
//! ```text
//! MATCH (a)-->(b) WITH * WHERE b.x > 1 MATCH (b)-->(c {id: 7})     starts from c
//! ```

use super::{Context, Rule};
use crate::query::ir::{Clause, Expr, Pattern, SlotSet};
use crate::query::plan::fallible::may_fail;

/// Beyond this many nodes, joining clauses costs more planning than it is likely to save.
const MAX_JOINED_NODES: usize = 20;
/// Each predicate that joins a pattern is compared with those that it has.
const MAX_JOINED_PREDICATES: usize = 256;

pub struct JoinMatches;

impl Rule for JoinMatches {
    fn name(&self) -> &'static str {
        "join_matches"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, _: &mut Context) {
        for clause in std::mem::take(clauses) {
            let open = match clauses.last_mut() {
                Some(Clause::Match { pattern, optional: false }) if joins_freely(pattern) => {
                    pattern
                }
                _ => {
                    clauses.push(clause);
                    continue;
                }
            };
            match clause {
                Clause::Filter(test) if !test.is_volatile() => {
                    join(open, Pattern { predicates: vec![test], ..Pattern::default() });
                }
                Clause::Match { pattern, optional: false }
                    if joins_freely(&pattern) && node_count(open, &pattern) <= MAX_JOINED_NODES =>
                {
                    join(open, pattern);
                }
                other => clauses.push(other),
            }
        }
    }
}

fn joins_freely(pattern: &Pattern) -> bool {
    pattern.tests().count() <= MAX_JOINED_PREDICATES
        && !pattern.edges.iter().any(|edge| edge.bound || edge.is_selective())
        && !pattern.tests().any(Expr::is_volatile)
}

fn node_count(earlier: &Pattern, later: &Pattern) -> usize {
    earlier.nodes.len() + later.nodes.iter().filter(|node| !node.bound).count()
}

/// Adds a pattern that is matched on the rows of another.
pub(super) fn join(earlier: &mut Pattern, later: Pattern) {
    let nodes: SlotSet = earlier.nodes.iter().map(|node| node.slot).collect();
    let mut elements = nodes.clone();
    elements.extend(earlier.edges.iter().map(|edge| edge.slot));

    let mut tests = Vec::new();
    later.predicates.into_iter().for_each(|test| test.split_into(&mut tests));
    for test in tests {
        // A constant test would otherwise run first, even if the earlier clause finds nothing.
        if may_fail(if let Expr::Once(_, constant) = &test { constant } else { &test }) {
            earlier.guarded.push((test, elements.clone()));
        } else {
            earlier.predicates.push(test);
        }
    }
    for (test, mut waits_for) in later.guarded {
        waits_for.add_all(&elements);
        earlier.guarded.push((test, waits_for));
    }
    let first_scope = earlier.edges.iter().map(|edge| edge.scope + 1).max().unwrap_or(0);
    for mut edge in later.edges {
        edge.scope += first_scope;
        earlier.edges.push(edge);
    }
    earlier.nodes.extend(later.nodes.into_iter().filter(|node| !nodes.contains(node.slot)));
    earlier.paths.extend(later.paths);
}
