//! Counts that a plan was chosen by, and that depend on the query's values.
//!
//! `a.x > $low` may leave four nodes or all of them. A plan is right for any values, but it is only
//! used again for those that leave about as many.

use std::borrow::Cow;

use super::probe::{Chosen, Probe, Prober};
use crate::graph::{EntityKind, Graph};
use crate::query::ir::Expr;
use crate::value::Value;

/// A count may grow or shrink by this factor.
const TOLERANCE: usize = 8;
/// Smaller counts are all alike.
const FEW: usize = 8;
/// Each use of a plan counts again, which has to stay cheap.
const LONGEST_LIST: usize = 256;

/// The values that come with one text of a query.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    /// The value of a literal, a parameter or an [`Expr::Once`]. `None` if it fails.
    pub constant: &'a dyn Fn(&Expr) -> Option<Value>,
    /// Whether a parameter stands for a literal of the text.
    pub is_literal: &'a dyn Fn(usize) -> bool,
}

#[derive(Debug)]
pub struct PlanGuard {
    kind: EntityKind,
    probe: Probe,
    /// `usize::MAX` if the probe rules nothing out.
    pub count: usize,
}

impl PlanGuard {
    /// All the probe's operands must be constant.
    pub fn new(kind: EntityKind, probe: Probe, graph: &Graph, arguments: Arguments) -> Self {
        Self { count: count(kind, &probe, graph, arguments), kind, probe }
    }

    pub fn holds(&self, graph: &Graph, arguments: Arguments) -> bool {
        let counts = [self.count, count(self.kind, &self.probe, graph, arguments)];
        let [then, now] = counts.map(|count| count.max(FEW));
        then.max(now) <= then.min(now).saturating_mul(TOLERANCE)
    }
}

fn count(kind: EntityKind, probe: &Probe, graph: &Graph, arguments: Arguments) -> usize {
    let prober = Prober {
        graph,
        kind,
        evaluate: &|operand| (arguments.constant)(operand).map(Cow::Owned),
        id_bound: &|| {
            if kind == EntityKind::Node { graph.node_bound() } else { graph.edge_bound() }
        },
        longest_list: LONGEST_LIST,
    };
    prober.choose(probe, &mut Chosen::new()).unwrap_or(usize::MAX)
}
