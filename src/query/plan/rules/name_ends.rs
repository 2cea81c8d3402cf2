//! A pattern has a variable for each end of its relationships and paths, which costs nothing to read.
//!
//! ```text
//! MATCH (a)-[r]->(b) WHERE startNode(r).no = 7       =>    WHERE a.no = 7
//! MATCH p = (a)-[*]->(b) RETURN last(nodes(p))       =>    RETURN b
//! ```

use super::expressions::{is_written_as, rewrite_all, rewrite_parts};
use super::{Context, LOOKAHEAD, Rule};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Expr, Orientation, Pattern, Slot};
use crate::query::plan::Planner;

/// Each read of an end looks through the edges.
const MAX_EDGES: usize = 64;

pub struct NameEnds;

impl Rule for NameEnds {
    fn name(&self) -> &'static str {
        "name_ends"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for at in 0..clauses.len() {
            let Clause::Match { pattern, optional: false } = &clauses[at] else { continue };
            let reach = &clauses[at..at + reach_of(&clauses[at..])];
            if pattern.edges.len() > MAX_EDGES || !reach.iter().any(reads_an_end) {
                continue;
            }
            let (pattern, len) = (pattern.clone(), reach.len());
            let mut name = |expr: &mut Expr| {
                if let Some(node) = end_in(expr, &pattern, context.planner) {
                    *expr = Expr::Variable(node);
                }
            };
            // The tests of a search run before its far end is known.
            if let Clause::Match { pattern, .. } = &mut clauses[at] {
                pattern.predicates.iter_mut().for_each(|test| rewrite_parts(test, &mut name));
            }
            rewrite_all(&mut clauses[at + 1..at + len], &mut name);
        }
    }
}

/// How many of the clauses, from the MATCH on, see its variables as they were matched.
fn reach_of(clauses: &[Clause]) -> usize {
    for (at, clause) in clauses.iter().enumerate().take(LOOKAHEAD).skip(1) {
        match clause {
            Clause::Project(_) | Clause::Filter(_) | Clause::Sort(_) | Clause::Unwind { .. } => {}
            Clause::Aggregate { .. } => return at + 1,
            _ => return at,
        }
    }
    clauses.len().min(LOOKAHEAD)
}

fn reads_an_end(clause: &Clause) -> bool {
    use Intrinsic::{EndNode, Nodes, StartNode};
    let is_candidate = |part: &Expr| matches!(part, Expr::Call(function, _) if matches!(function.intrinsic, Some(StartNode | EndNode | Nodes)));
    let mut found = false;
    clause.for_each_expr(&mut |expr| found = found || expr.contains(&is_candidate));
    found
}

/// The node of the pattern that the expression gives.
fn end_in(expr: &Expr, pattern: &Pattern, planner: &mut Planner) -> Option<Slot> {
    match expr {
        Expr::Call(function, arguments) => match (function.intrinsic?, &arguments[..]) {
            (Intrinsic::StartNode, [edge]) => Some(ends_of_edge(edge, pattern)?[0]),
            (Intrinsic::EndNode, [edge]) => Some(ends_of_edge(edge, pattern)?[1]),
            (Intrinsic::Head, [nodes]) => Some(ends_of_nodes(nodes, pattern)?[0]),
            (Intrinsic::Last, [nodes]) => Some(ends_of_nodes(nodes, pattern)?[1]),
            _ => None,
        },
        Expr::Subscript(nodes, index) => {
            let [first, last] = ends_of_nodes(nodes, pattern)?;
            if is_written_as(index, 0, planner) {
                return Some(first);
            }
            is_written_as(index, -1, planner).then_some(last)
        }
        _ => None,
    }
}

/// The source and the target.
fn ends_of_edge(edge: &Expr, pattern: &Pattern) -> Option<[Slot; 2]> {
    let slot = edge.as_variable()?;
    let mut edges = pattern.edges.iter();
    let edge = edges.find(|edge| edge.slot == slot && !edge.bound && edge.hops.is_none())?;
    match edge.orientation {
        Orientation::Outgoing => Some([edge.left, edge.right]),
        Orientation::Incoming => Some([edge.right, edge.left]),
        Orientation::Either => None,
    }
}

/// The first and the last of `nodes(p)`.
fn ends_of_nodes(nodes: &Expr, pattern: &Pattern) -> Option<[Slot; 2]> {
    let name = nodes.call_of(Intrinsic::Nodes)?.first()?.as_variable()?;
    let (_, Expr::Path { start, edges }) = pattern.paths.iter().find(|it| it.0 == name)? else {
        return None;
    };
    let mut last = *start;
    for slot in edges {
        last = pattern.edges.iter().find(|edge| edge.slot == *slot && edge.left == last)?.right;
    }
    Some([*start, last])
}
