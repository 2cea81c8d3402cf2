//! The candidates of a `SEARCH` with a condition are a pattern, once the graph says what the index
//! covers. The condition can then use other indexes, or start from its own far end.
//!
//! ```text
//! CALL members('hues') YIELD p WHERE p.year = 2020    =>    MATCH (p:Pot) WHERE p.year = 2020
//! ```

use super::{Context, Rule};
use crate::graph::EntityKind;
use crate::query::ir::{Clause, EdgePattern, Expr, Labels, NodePattern, Orientation, Pattern};
use crate::query::procedures::{INDEX_MEMBERS, search};
use crate::value::Value;

pub struct MatchIndexMembers;

impl Rule for MatchIndexMembers {
    fn name(&self) -> &'static str {
        "match_index_members"
    }

    /// Without it the answer is the same, but no random query has a `SEARCH` to show that.
    fn is_optional(&self) -> bool {
        false
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let Some(Clause::Procedure(call)) = clauses.first() else { return };
        let is_called =
            |entity: &EntityKind| std::ptr::eq(call.procedure, &INDEX_MEMBERS[*entity as usize]);
        let Some(entity) = [EntityKind::Node, EntityKind::Edge].into_iter().find(is_called) else {
            return;
        };
        let ([Expr::Literal(Value::String(index))], &[(_, slot)]) =
            (&call.arguments[..], &call.yields[..])
        else {
            return;
        };
        // A plan is made again whenever the indexes change.
        let graph = context.planner.graph;
        let scopes = search::scopes_of(index, entity, graph).into_iter();
        let names: Vec<_> = scopes.map(|scope| graph.schema().scope_name(scope).clone()).collect();
        if names.is_empty() {
            return;
        }
        let mut pattern = Pattern::default();
        let unbound = |slot| NodePattern { slot, bound: false };
        if entity == EntityKind::Node {
            let mut labels: Vec<_> = names.into_iter().map(Labels::Name).collect();
            let test = if labels.len() == 1 { labels.remove(0) } else { Labels::Any(labels) };
            pattern.nodes.push(unbound(slot));
            pattern.predicates.push(Expr::HasLabels(Expr::Variable(slot).into(), test));
        } else {
            let (left, right) = (context.planner.fresh_slot(), context.planner.fresh_slot());
            pattern.nodes.extend([left, right].map(unbound));
            pattern.edges.push(EdgePattern {
                slot,
                bound: false,
                left,
                right,
                orientation: Orientation::Outgoing,
                types: names,
                hops: None,
                scope: 0,
            });
        }
        clauses[0] = Clause::Match { pattern, optional: false };
    }
}
