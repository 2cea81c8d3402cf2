//! Facts of the graph that make a better plan right, but that any write may end.
//!
//! Each run checks those that its plan relies on, and if one fails takes a plan that relies on
//! none. Only statements that write nothing get such plans.

use super::rules::Technique;
use super::statistics::Relation;
use super::{Planner, label};
use crate::budget::{Budget, Interrupted};
use crate::graph::{Direction, Graph};
use crate::query::ir::{Body, Clause, Orientation};
use crate::value::Text;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Assumption {
    /// No node has both labels.
    Disjoint(Text, Text),
    /// No relationship of these types, or of any if there are none, joins a node to itself.
    NoLoops(Vec<Text>),
    /// No node has two relationships of the type in the direction.
    AtMostOne(Text, Direction),
    /// The relationships of these types, or of any if there are none, form no cycle. Unlike the
    /// others, this takes a pass over them to check.
    Acyclic(Vec<Text>),
}

impl Assumption {
    pub fn holds(&self, graph: &Graph, budget: &Budget) -> Result<bool, Interrupted> {
        Ok(match self {
            Self::Disjoint(one, other) => label(graph, one).is_disjoint(label(graph, other)),
            Self::NoLoops(types) => {
                Relation::new(graph, types, Orientation::Outgoing).self_loops() == Some(0)
            }
            Self::AtMostOne(name, direction) => {
                let id = graph.schema().type_id(name);
                id.is_none_or(|id| graph.tensor(id, *direction).is_functional())
            }
            Self::Acyclic(types) => {
                Relation::new(graph, types, Orientation::Outgoing).is_acyclic(budget)?
            }
        })
    }
}

/// Whether a statement's plan may have assumptions.
pub fn may_assume(body: &Body) -> bool {
    matches!(body, Body::Query(query) if !query.clauses().any(Clause::writes))
}

impl Planner<'_> {
    pub(super) fn may_assume(&self, assumption: &Assumption) -> bool {
        // If the budget has run out, whoever plans next will notice.
        self.may_assume
            && self.uses(Technique::Assumptions)
            && assumption.holds(self.graph, self.budget).unwrap_or(false)
    }

    pub(super) fn assume(&mut self, assumptions: impl IntoIterator<Item = Assumption>) {
        for assumption in assumptions {
            if !self.plan.assumptions.contains(&assumption) {
                self.plan.assumptions.push(assumption);
            }
        }
    }
}
