//! A shortest path that must have some element becomes a path to the first such element, and one from
//! there on. The search then knows how far it has to go, where a condition could only reject.
//!
//! ```text
//! p = shortestPath((a)-[*]-(b)) WHERE any(n IN nodes(p) WHERE n.fuel)
//! p = ANY SHORTEST (a) ((n WHERE NOT n.fuel)--())* (m WHERE m.fuel) (()--())* (b)
//! ```

use super::shapes::Elements;
use super::usage::has_paths;
use crate::query::ir::{
    Bound, Clause, Comparison, Expr, Hops, Limit, Part, Pattern, Quantifier, Slot, StepTest,
};
use crate::query::plan::Planner;
use crate::query::plan::fallible::may_fail_to_compute;
use crate::query::plan::rules::{Context, Rule, integer};
use crate::value::Value;

pub struct PassThrough;

impl Rule for PassThrough {
    fn name(&self) -> &'static str {
        "pass_through"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for clause in clauses {
            if let Clause::Match { pattern, .. } = clause
                && has_paths(pattern)
            {
                for at in 0..pattern.edges.len() {
                    rewrite(pattern, at, context.planner);
                }
            }
        }
    }
}

/// What some element of the path must pass.
struct Waypoint {
    element: Slot,
    test: Expr,
    is_node: bool,
}

fn rewrite(pattern: &mut Pattern, at: usize, planner: &mut Planner) -> Option<()> {
    let edge = &pattern.edges[at];
    let hops = edge.hops.as_ref().filter(|hops| hops.selector.is_some())?;
    let part = hops.single_link()?;
    let (min, max) = (part.min.fixed()?, part.max.fixed()?);
    if !part.variables.is_empty() || !hops.tests_single_steps() || !hops.reductions.is_empty() {
        return None;
    }
    let mut conditions = hops.conditions.iter().enumerate();
    let (position, waypoint) = conditions
        .find_map(|(position, it)| Some((position, waypoint(it, pattern, at, planner)?)))?;
    let hops = pattern.edges[at].hops.as_mut()?;
    hops.conditions.remove(position);
    split(hops, waypoint);
    let mut limit = |comparison, count: u32| {
        hops.limits.push(Limit { offset: 0, comparison, value: integer(count.into()) });
    };
    if min > 0 {
        limit(Comparison::GreaterOrEqual, min);
    }
    if max < u32::MAX {
        limit(Comparison::LessOrEqual, max);
    }
    Some(())
}

fn waypoint(
    condition: &Expr,
    pattern: &Pattern,
    at: usize,
    planner: &mut Planner,
) -> Option<Waypoint> {
    let (element, list, test) = match condition {
        Expr::Quantified { quantifier: Quantifier::Any, element, list, test } => {
            (*element, list, (**test).clone())
        }
        Expr::In(item, list) => {
            let element = planner.fresh_slot();
            let each = Expr::Variable(element).into();
            (element, list, Expr::Compare(Comparison::Equal, each, item.clone()))
        }
        _ => return None,
    };
    let elements = Elements::of(list, pattern)?;
    let edge = &pattern.edges[at];
    let mut own = edge.defines().chain([edge.slot, edge.left, edge.right]);
    let reads = test.reads();
    let reads_the_path = own.any(|slot| reads.contains(slot))
        || pattern.paths.iter().any(|(slot, _)| reads.contains(*slot));
    let is_node = matches!(elements, Elements::Nodes { .. });
    // The search also tests elements that lie on no match, or that another condition rejects.
    let is_safe = !test.is_volatile() && !may_fail_to_compute(&test);
    let fits = elements.edges() == [at] && !reads_the_path && is_safe;
    fits.then_some(Waypoint { element, test, is_node })
}

/// Makes three parts of the one. Each path that has a waypoint matches them in exactly one way.
fn split(hops: &mut Hops, Waypoint { element, test, is_node }: Waypoint) {
    let elements = vec![(element, usize::from(!is_node))];
    let after = Part { min: Bound::Fixed(0), max: Bound::NONE, ..hops.parts[0].clone() };
    let mut before = after.clone();
    let is_true = Expr::Coalesce(vec![test.clone(), Expr::Literal(Value::Bool(false))]);
    before.tests.push(StepTest { elements: elements.clone(), test: Expr::Not(is_true.into()) });
    let mut middle = match is_node {
        true => Part::once(Vec::new()),
        false => Part { tests: after.tests.clone(), ..Part::once(after.links.clone()) },
    };
    middle.tests.push(StepTest { elements, test });
    hops.parts = vec![before, middle, after];
}
