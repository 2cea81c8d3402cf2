//! What a plan was chosen by, and that depends on the query's values.
//!
//! `a.x > $low` may leave four nodes or all of them, and `{name: $name}` may find a hub. A plan is
//! right for any values, but it is only used again for those that leave about as much to do.

use std::borrow::Cow;

use super::Source;
use super::probe::{Chosen, Probe, Prober};
use super::statistics::{Relation, SAMPLE_SIZE};
use crate::graph::{EntityKind, Graph};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Expr, Orientation};
use crate::value::{Text, Value};

/// A measure may grow or shrink by this factor.
const TOLERANCE: usize = 8;
/// Each use of a plan counts again, which has to stay cheap.
const LONGEST_LIST: usize = 256;

/// Those of some entities of which a test is true. It reads nothing else. `None` if it fails.
pub type Passing<'a> = &'a dyn Fn(&Expr, &Source, &[u32]) -> Option<Vec<u32>>;

/// The values that come with one text of a query.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    /// The value of a literal, a parameter or an [`Expr::Once`]. `None` if it fails.
    pub constant: &'a dyn Fn(&Expr) -> Option<Value>,
    /// Whether what an [`Expr::Once`] holds can be evaluated. `None` if that takes long.
    pub has_value: &'a dyn Fn(&Expr) -> Option<bool>,
    /// The test must hold no [`Expr::Once`].
    pub passing: Passing<'a>,
    /// Whether a parameter stands for a literal of the text.
    pub is_literal: &'a dyn Fn(usize) -> bool,
    /// For a plan whose own guards will not be checked: the only parameters that it may rely on.
    pub unchanging: Option<&'a [usize]>,
}

#[derive(Debug)]
pub enum PlanGuard {
    /// The measure stays near this value.
    Near(Measure, usize),
    /// The parameter is built into the plan with this value, so no other is even right.
    Exactly(usize, Value),
    /// Whether the constant can be evaluated stays the same.
    HasValue(Expr, Option<bool>),
}

/// All the expressions in one are constant.
#[derive(Debug)]
pub enum Measure {
    /// How many entities a probe finds, or `usize::MAX` if it rules nothing out.
    Count(EntityKind, Probe),
    /// How many nodes a probe finds and, if they are few, how many relationships they have.
    Reach(Probe, Vec<(Vec<Text>, Orientation)>),
    /// How many elements a list has.
    Length(Expr),
}

impl PlanGuard {
    pub fn holds(&self, graph: &Graph, arguments: Arguments) -> bool {
        match self {
            Self::Near(measure, then) => {
                let [then, now] =
                    [*then, measure.take(graph, arguments)].map(|it| it.max(measure.few()));
                then.max(now) <= then.min(now).saturating_mul(TOLERANCE)
            }
            Self::Exactly(parameter, then) => {
                (arguments.constant)(&Expr::Parameter(*parameter)).as_ref() == Some(then)
            }
            Self::HasValue(constant, then) => (arguments.has_value)(constant) == *then,
        }
    }
}

impl Measure {
    pub fn take(&self, graph: &Graph, arguments: Arguments) -> usize {
        match self {
            Self::Count(kind, probe) => find(*kind, probe, graph, arguments, 0).0,
            Self::Reach(probe, hops) => {
                let (count, nodes) = find(EntityKind::Node, probe, graph, arguments, SAMPLE_SIZE);
                let relations = hops.iter().map(|(types, way)| Relation::new(graph, types, *way));
                let degrees =
                    relations.map(|it| nodes.iter().map(|&node| it.degree(node)).sum::<usize>());
                count.saturating_add(degrees.sum())
            }
            Self::Length(list) => length(list, arguments).unwrap_or(0),
        }
    }

    /// Smaller values are all alike.
    fn few(&self) -> usize {
        match self {
            Self::Count(..) => 8,
            Self::Reach(..) | Self::Length(_) => 16,
        }
    }
}

/// The length of a constant list, if it is cheap to tell.
pub fn length(list: &Expr, arguments: Arguments) -> Option<usize> {
    let inner = if let Expr::Once(_, inner) = list { &**inner } else { list };
    if let (Expr::Once(..), Some(bounds)) = (list, inner.call_of(Intrinsic::Range)) {
        let bound = |at: usize| match bounds.get(at) {
            Some(bound) => (arguments.constant)(&Expr::Once(0, bound.clone().into()))?.as_int(),
            None => Some(1),
        };
        let steps = bound(1)?.checked_sub(bound(0)?)?.checked_div(bound(2)?)?;
        return Some(usize::try_from(steps).map_or(0, |steps| steps + 1));
    }
    match inner {
        Expr::List(items) => Some(items.len()),
        Expr::Literal(_) | Expr::Parameter(_) => {
            Some((arguments.constant)(inner)?.as_list()?.len())
        }
        _ => None,
    }
}

/// How many entities a probe with constant operands finds, or `usize::MAX` if it rules nothing out,
/// and which they are if there are at most `most`.
pub fn find(
    kind: EntityKind,
    probe: &Probe,
    graph: &Graph,
    arguments: Arguments,
    most: usize,
) -> (usize, Vec<u32>) {
    let prober = Prober {
        graph,
        kind,
        evaluate: &|operand| (arguments.constant)(operand).map(Cow::Owned),
        id_bound: &|| {
            if kind == EntityKind::Node { graph.node_bound() } else { graph.edge_bound() }
        },
        longest_list: LONGEST_LIST,
        temporary: &[],
    };
    let (mut chosen, mut ids) = (Chosen::new(), Vec::new());
    let count = prober.choose(probe, &mut chosen).unwrap_or(usize::MAX);
    if (1..=most).contains(&count) {
        for part in chosen {
            prober.visit(part, &mut |target| target.append_to(&mut ids));
        }
    }
    (count, ids)
}
