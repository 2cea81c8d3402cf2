//! `count(x)` becomes `count(*)` where a MATCH has bound `x`, which is then never null.
//!
//! The pattern no longer has to produce `x`, so `MATCH (a)-[r]->(b) RETURN a, count(b)` reads a
//! degree and lists nothing.

use super::{Context, Rule};
use crate::query::ir::{AggregateFunction, Clause, Expr, SlotSet};

pub struct CountRows;

impl Rule for CountRows {
    fn name(&self) -> &'static str {
        "count_rows"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, _: &mut Context) {
        let mut never_null = SlotSet::default();
        for clause in clauses {
            match clause {
                Clause::Match { pattern, optional: false } => {
                    never_null.extend(pattern.nodes.iter().map(|node| node.slot));
                    never_null.extend(pattern.edges.iter().map(|edge| edge.slot));
                    never_null.extend(pattern.paths.iter().map(|path| path.0));
                }
                Clause::Aggregate { aggregates, .. } => {
                    for (_, aggregate) in aggregates {
                        if aggregate.function == AggregateFunction::Count
                            && !aggregate.distinct
                            && let Some(Expr::Variable(slot)) = aggregate.argument
                            && never_null.contains(slot)
                        {
                            aggregate.argument = None;
                        }
                    }
                    // Without keys, a row comes out even if the MATCH found nothing.
                    never_null = SlotSet::default();
                }
                _ => {}
            }
        }
    }
}
