//! Drops what nothing reads and what cannot fail, so that patterns need not produce its inputs.
//!
//! ```text
//! MATCH (a)-->(b) WITH a, b.name AS name RETURN count(*)        no name is read
//! MATCH (a) OPTIONAL MATCH (a)-->(b) RETURN DISTINCT a          no b is matched
//! ```

use super::{Context, Rule};
use crate::query::ir::{Clause, Expr};
use crate::query::plan::Semantics;

pub struct DropUnread;

impl Rule for DropUnread {
    fn name(&self) -> &'static str {
        "drop_unread"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let kinds = &context.planner.kinds;
        let mut required = context.after.clone();
        let mut kept = Vec::with_capacity(clauses.len());
        for mut clause in std::mem::take(clauses).into_iter().rev() {
            match &mut clause {
                Clause::Project(items) => {
                    let mut read = required.slots.clone();
                    items.reverse();
                    items.retain(|(slot, value)| {
                        // A constant is kept, since it may fail for every row.
                        let is_kept = read.contains(*slot)
                            || !kinds.is_safe_value(value)
                            || value.contains(&|it| matches!(it, Expr::Once(..)));
                        if is_kept {
                            value.add_reads(&mut read);
                        }
                        is_kept
                    });
                    items.reverse();
                    if items.is_empty() {
                        continue;
                    }
                }
                Clause::Match { pattern, optional: true }
                    if required.semantics == Semantics::Set
                        && !required.slots.intersects(&pattern.defines())
                        && pattern.nodes.iter().all(|node| kinds.holds_entity(node.slot))
                        && pattern.edges.iter().all(|edge| edge.hops.is_none() && !edge.bound)
                        && pattern.tests().all(|test| kinds.is_safe_test(test)) =>
                {
                    continue;
                }
                _ => {}
            }
            required = required.before(&clause);
            kept.push(clause);
        }
        kept.reverse();
        *clauses = kept;
    }
}
