//! A search knows the length of each path that it finds, so none is built to be measured.
//!
//! ```text
//! MATCH p = (a)-->()-[*]->(b) RETURN length(p), count(p)    =>    RETURN hops + 1, count(hops)
//! ```

use super::shapes::{Elements, Sum, path_of, replace};
use super::usage::{LOOKAHEAD, matches_paths};
use crate::query::functions::Intrinsic;
use crate::query::ir::{AggregateFunction, Clause, Expr, Pattern};
use crate::query::plan::Planner;
use crate::query::plan::rules::{Context, Rule};

pub struct Measure;

impl Rule for Measure {
    fn name(&self) -> &'static str {
        "measure"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for at in 0..clauses.len() {
            if matches_paths(&clauses[at]) {
                measure(&mut clauses[at..], context.planner);
            }
        }
    }
}

/// The first clause is the MATCH.
fn measure(clauses: &mut [Clause], planner: &mut Planner) {
    let Clause::Match { pattern, .. } = &clauses[0] else { return };
    let (edges, paths) = (pattern.edges.clone(), pattern.paths.clone());
    let mut copy = Pattern { edges, paths, ..Pattern::default() };
    for clause in clauses.iter_mut().take(LOOKAHEAD) {
        // MERGE holds each of its expressions twice.
        if matches!(clause, Clause::Merge(_)) {
            continue;
        }
        let mut as_length = |expr: &Expr| measured(expr, &mut copy, planner);
        clause.for_each_expr_mut(&mut |expr| replace(expr, &mut as_length));
        let Clause::Aggregate { aggregates, .. } = clause else { continue };
        for (_, aggregate) in aggregates {
            if aggregate.function == AggregateFunction::Count
                && !aggregate.distinct
                && let Some(argument) = &mut aggregate.argument
                && let Some(length) = null_alike(argument, &mut copy, planner)
            {
                *argument = length;
            }
        }
        // The groups hold their keys and nothing else.
        break;
    }
    let Clause::Match { pattern, .. } = &mut clauses[0] else { return };
    for (edge, measured) in pattern.edges.iter_mut().zip(copy.edges) {
        if let (Some(hops), Some(measured)) = (&mut edge.hops, measured.hops) {
            hops.length = measured.length;
        }
    }
}

fn measured(expr: &Expr, pattern: &mut Pattern, planner: &mut Planner) -> Option<Expr> {
    if let Expr::IsNull(whole) = expr {
        return Some(Expr::IsNull(null_alike(whole, pattern, planner)?.into()));
    }
    if let Some([path]) = expr.call_of(Intrinsic::Length) {
        let (_, edges) = path_of(path, pattern)?;
        return Some(length_of(&edges, pattern, planner)?.into_expr());
    }
    let [list] = expr.call_of(Intrinsic::Size)? else { return None };
    let elements = Elements::of(list, pattern)?;
    if let Elements::Group { edge, .. } = elements {
        pattern.edges[edge].hops.as_ref()?.single_link()?;
    }
    let mut length = length_of(elements.edges(), pattern, planner)?;
    length.offset += i64::from(matches!(elements, Elements::Nodes { .. }));
    Some(length.into_expr())
}

/// A length that is null exactly where the path or the list is.
fn null_alike(whole: &Expr, pattern: &mut Pattern, planner: &mut Planner) -> Option<Expr> {
    let edges = match Elements::of(whole, pattern) {
        Some(elements) => elements.edges().to_vec(),
        None => path_of(whole, pattern)?.1,
    };
    let first = edges.into_iter().find(|&at| pattern.edges[at].hops.is_some())?;
    Some(length_of(&[first], pattern, planner)?.into_expr())
}

fn length_of(edges: &[usize], pattern: &mut Pattern, planner: &mut Planner) -> Option<Sum> {
    for &at in edges {
        if let Some(hops) = &mut pattern.edges[at].hops {
            hops.length.get_or_insert_with(|| planner.fresh_slot());
        }
    }
    Sum::length_of(edges, pattern)
}
