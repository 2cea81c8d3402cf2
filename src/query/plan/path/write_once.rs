//! A last write that changes nothing the second time is made once for each element of the paths, and
//! not once for each path through it.
//!
//! ```text
//! MATCH p = (a)-[*]->() DETACH DELETE p             =>    UNWIND nodes(p) AS n DETACH DELETE n
//! MATCH (a)-[rs*]->() FOREACH (r IN rs | DELETE r)  =>    UNWIND rs AS r DELETE r
//! MATCH (a)-[*]->(b) MERGE (a)-[:USES]->(b)         =>    WITH DISTINCT a, b MERGE ..
//! ```

use super::shapes::{Elements, path_of};
use super::usage::has_paths;
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Detach, Expr, Merge, Orientation, Pattern};
use crate::query::plan::fallible::has_subquery;
use crate::query::plan::required::{is_constant, is_idempotent};
use crate::query::plan::rules::{Context, Rule, call};
use crate::query::plan::{Planner, Semantics};

pub struct WriteOnce;

impl Rule for WriteOnce {
    fn name(&self) -> &'static str {
        "write_once"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let has_no_result =
            context.after.semantics == Semantics::Set && context.after.slots.is_empty();
        if let [.., Clause::Match { pattern, .. }, write] = &clauses[..]
            && has_no_result
            && has_paths(pattern)
            && !write.is_volatile()
            && let Some(pieces) = rewrite(pattern, write, context.planner)
        {
            clauses.pop();
            clauses.extend(pieces);
        }
    }
}

fn rewrite(pattern: &Pattern, write: &Clause, planner: &mut Planner) -> Option<[Clause; 2]> {
    match write {
        Clause::Foreach { list, element, body } => {
            let [only] = &body[..] else { return None };
            Elements::of(list, pattern)?;
            let mut writes_elements = is_idempotent(only);
            only.for_each_expr(&mut |it| {
                writes_elements &= it.as_variable() == Some(*element) || is_constant(it)
            });
            writes_elements
                .then(|| [Clause::Unwind { list: list.clone(), element: *element }, only.clone()])
        }
        Clause::Delete { targets, detach } => {
            let [target] = &targets[..] else { return None };
            let list = match Elements::of(target, pattern) {
                Some(_) => target.clone(),
                // Its relationships go with its nodes.
                None if *detach == Detach::Always => {
                    path_of(target, pattern)?;
                    call(Intrinsic::Nodes, vec![target.clone()])
                }
                None => return None,
            };
            let element = planner.fresh_slot();
            let targets = vec![Expr::Variable(element)];
            Some([Clause::Unwind { list, element }, Clause::Delete { targets, detach: *detach }])
        }
        Clause::Merge(merge) if only_links(merge) => {
            Some([Clause::Distinct(write.reads().iter().collect()), write.clone()])
        }
        _ => None,
    }
}

/// Whether it does nothing but see to a directed relationship between two known nodes.
fn only_links(merge: &Merge) -> bool {
    let Merge { pattern, on_match, on_create, .. } = merge;
    matches!(&pattern.edges[..], [edge] if edge.orientation != Orientation::Either)
        && pattern.nodes.iter().all(|node| node.bound)
        && pattern.tests().all(|test| test.reads().iter().eq([pattern.edges[0].slot]))
        && !pattern.tests().any(has_subquery)
        && on_match.is_empty()
        && on_create.is_empty()
}
