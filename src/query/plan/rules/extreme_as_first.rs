//! The least or greatest value of an indexed property is the first in the order of its index.
//!
//! ```text
//! MATCH (e:Event) RETURN max(e.at)
//! MATCH (e:Event) WHERE e.at IS NOT NULL WITH e ORDER BY e.at DESC LIMIT 1 RETURN max(e.at)
//! ```

use super::expressions::integer;
use super::{Context, Rule};
use crate::graph::{EntityKind, Graph};
use crate::query::ir::{AggregateFunction, Clause, Comparison, Expr, Labels, Pattern, SortKey};

pub struct ExtremeAsFirst;

impl Rule for ExtremeAsFirst {
    fn name(&self) -> &'static str {
        "extreme_as_first"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        // An index is read in order for one row only, so the pattern must come first.
        let [
            Clause::Match { pattern, optional: false },
            Clause::Aggregate { keys, aggregates },
            ..,
        ] = &mut clauses[..]
        else {
            return;
        };
        let ([], [(_, only)]) = (&keys[..], &aggregates[..]) else { return };
        let descending = match only.function {
            AggregateFunction::Min => false,
            AggregateFunction::Max => true,
            _ => return,
        };
        let Some(value) = only.argument.clone() else { return };
        if !is_served_by_index(pattern, &value, context.planner.graph) {
            return;
        }
        // Nulls sort last, and pass no bound.
        if descending && !pattern.tests().any(|test| matches!(test, Expr::Compare(..))) {
            pattern.predicates.push(Expr::Not(Expr::IsNull(value.clone().into()).into()));
        }
        let first = [Clause::Sort(vec![SortKey { value, descending }]), Clause::Limit(integer(1))];
        clauses.splice(1..1, first);
    }
}

/// Whether the pattern is one node, of which it asks only an indexed label and bounds on the value.
/// Under any other test the first match might lie far into the index.
fn is_served_by_index(pattern: &Pattern, value: &Expr, graph: &Graph) -> bool {
    let (Expr::Property(base, key), [node], []) = (value, &pattern.nodes[..], &pattern.edges[..])
    else {
        return false;
    };
    if node.bound || base.as_variable() != Some(node.slot) || !pattern.guarded.is_empty() {
        return false;
    }
    let is_value = |expr: &Expr| matches!(expr, Expr::Property(base, own) if base.as_variable() == Some(node.slot) && own == key);
    let is_limit = |expr: &Expr| !expr.reads().contains(node.slot) && !expr.is_volatile();
    let mut tests = Vec::new();
    pattern.predicates.iter().for_each(|test| test.clone().split_into(&mut tests));
    tests.retain(|test| match test {
        Expr::Compare(Comparison::Equal | Comparison::NotEqual, ..) => true,
        Expr::Compare(_, left, right) => {
            !((is_value(left) && is_limit(right)) || (is_limit(left) && is_value(right)))
        }
        _ => true,
    });
    matches!(&tests[..], [Expr::HasLabels(subject, Labels::Name(label))]
        if subject.as_variable() == Some(node.slot)
            && graph.range_index(EntityKind::Node, label, key).is_some())
}
