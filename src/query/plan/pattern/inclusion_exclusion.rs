//! Counts matches under conditions that exclude a few, without listing any.
//!
//! `a <> c`, `NOT (a)--(c)` and a type that is used twice each tie two far variables together, and so
//! keep a pattern from being summed out a variable at a time. But what each excludes is itself a
//! pattern, usually a small one:
//!
//! ```text
//! |(a)-->(b)<--(c) WHERE a <> c|  =  |(a)-->(b)<--(c)| - |(a)-->(b)<--(a)|
//! ```
//!
//! With several, the count is the sum over each subset of them, negated for the odd ones, of the
//! matches that break the whole subset. In no term must relationships differ.

use super::conflicts::{Classes, overlaps, unequal_variables, why_never_one};
use super::implied::single_hop;
use super::{Depth, Problem, Solution};
use crate::query::QueryError;
use crate::query::ir::{
    Clause, Comparison, EdgePattern, Expr, Labels, NodePattern, Orientation, Pattern, Slot, SlotSet,
};
use crate::query::plan::facts::Stream;
use crate::query::plan::fallible::may_fail;
use crate::query::plan::rules::Technique;
use crate::query::plan::{Assumption, Operator, Planner, Required, Semantics, SignedSum, Step};
use crate::value::Text;

/// There are two to the power of this many terms.
const MAX_EXCLUSIONS: usize = 4;
const MAX_EDGES: usize = 12;
const MAX_FULLY_SEARCHED_EDGES: usize = 7;
/// The cost of adding a row to its group.
const GROUP_COST: f64 = 3.0;

/// Something that holds of no match.
#[derive(Clone)]
enum Exclusion<'p> {
    SameNode(Slot, Slot),
    /// The edges at two positions are one relationship, with these ends the same.
    SameEdge([usize; 2], [(Slot, Slot); 2]),
    /// The test, which asks for this hop.
    Adjacent(&'p Expr, &'p EdgePattern),
}

/// `None` if the pattern has no such conditions, or listing costs less.
pub fn plan(
    planner: &mut Planner,
    problem: &Problem,
    stream: &mut Stream,
) -> Result<Option<Vec<Step>>, QueryError> {
    let Problem { pattern, required, input, .. } = *problem;
    // A test that may fail must not meet the matches that are subtracted again.
    let is_eligible = required.semantics == Semantics::Counts
        && input.single
        && pattern.guarded.is_empty()
        && pattern.edges.len() <= MAX_EDGES
        && pattern
            .paths
            .iter()
            .all(|(slot, _)| !required.slots.contains(*slot) && !reads(pattern, *slot))
        && pattern.edges.iter().all(|edge| edge.hops.is_none() && !edge.bound)
        && !pattern.tests().any(|test| test.is_volatile() || may_fail(test));
    if !is_eligible || !planner.uses(Technique::InclusionExclusion) {
        return Ok(None);
    }
    let (others, exclusions, mut assumptions) = exclusions(planner, pattern);
    if !(1..=MAX_EXCLUSIONS).contains(&exclusions.len()) {
        return Ok(None);
    }
    let keys: Vec<Slot> = required.slots.intersection(&pattern.defines()).iter().collect();
    let counted = Required::new(keys.iter().copied(), Semantics::Counts);
    let (mut terms, mut cost) = (Vec::new(), 0.0);
    for subset in 0..1_u32 << exclusions.len() {
        let broken = exclusions.iter().enumerate().filter(|(at, _)| subset >> at & 1 == 1);
        let broken: Vec<_> = broken.map(|(_, exclusion)| exclusion.clone()).collect();
        if broken.len() > 1
            && let Some(reason) = why_unbroken(planner, pattern, &broken)
        {
            assumptions.push(reason);
            continue;
        }
        let Some(term) = breaking(pattern, &others, &broken) else { continue };
        let is_large = pattern.edges.len() > MAX_FULLY_SEARCHED_EDGES;
        let depth = if is_large { Depth::Term(1 << exclusions.len()) } else { Depth::Shallow };
        let solution = Solution::new(planner, term, &[], &counted, input, depth)?;
        cost += solution.cost() + if keys.is_empty() { 0.0 } else { solution.rows() * GROUP_COST };
        if planner.tuning.distorted(1.2 * cost, 4) > problem.cost {
            return Ok(None);
        }
        terms.push((broken.len() % 2 == 0, solution));
    }
    planner.assume(assumptions);
    let mut sum = SignedSum { added: Vec::new(), subtracted: Vec::new(), keys };
    // The first term is the whole, so it is emitted last, to leave its facts.
    for (is_added, solution) in terms.into_iter().rev() {
        *stream = input;
        let steps = solution.emit(planner, stream)?;
        if is_added { &mut sum.added } else { &mut sum.subtracted }.insert(0, steps);
    }
    let groups = stream.rows.min(planner.combinations(&sum.keys.iter().copied().collect()));
    *stream = input.times(groups);
    Ok(Some(vec![planner.step(Operator::SignedSum(sum), groups)]))
}

fn reads(pattern: &Pattern, slot: Slot) -> bool {
    pattern.tests().any(|test| test.reads().contains(slot))
}

/// The predicates that exclude nothing in this way, the exclusions, and what it assumes to leave
/// others out.
fn exclusions<'p>(
    planner: &Planner,
    pattern: &'p Pattern,
) -> (Vec<&'p Expr>, Vec<Exclusion<'p>>, Vec<Assumption>) {
    let is_new = |slot: Slot| pattern.nodes.iter().any(|node| node.slot == slot && !node.bound);
    let (mut others, mut found, mut assumptions) = (Vec::new(), Vec::new(), Vec::new());
    for test in pattern.tests() {
        let adjacent = if let Expr::Not(negated) = test {
            single_hop(negated).map(|hop| (&**negated, hop))
        } else {
            None
        };
        match (unequal_variables(test), adjacent) {
            (Some((a, b)), _) if is_new(a) && is_new(b) => found.push(Exclusion::SameNode(a, b)),
            (_, Some((test, hop))) if is_new(hop.left) && is_new(hop.right) => {
                found.push(Exclusion::Adjacent(test, hop))
            }
            _ => others.push(test),
        }
    }
    for (second, other) in pattern.edges.iter().enumerate() {
        let rivals =
            pattern.edges[..second].iter().enumerate().filter(|(_, one)| one.conflicts_with(other));
        for (first, one) in rivals {
            found.extend(
                overlaps(one, other).into_iter().map(|it| Exclusion::SameEdge([first, second], it)),
            );
        }
    }
    found.retain(|exclusion| {
        let reason = why_unbroken(planner, pattern, std::slice::from_ref(exclusion));
        assumptions.extend(reason.clone());
        reason.is_none()
    });
    // What one excludes need not be excluded again by another.
    let mut at = found.len().min(4 * MAX_EXCLUSIONS);
    while at > 0 {
        at -= 1;
        let is_covered =
            (0..found.len()).any(|other| other != at && found[at].implies(&found[other], pattern));
        if is_covered {
            found.remove(at);
        }
    }
    (others, found, assumptions)
}

/// Why no match breaks all of some exclusions, if the graph gives a reason.
fn why_unbroken(planner: &Planner, pattern: &Pattern, broken: &[Exclusion]) -> Option<Assumption> {
    let labels = |slot: Slot| -> Vec<Text> {
        let own = pattern.predicates.iter().filter_map(|test| match test {
            Expr::HasLabels(node, Labels::Name(name)) if node.as_variable() == Some(slot) => {
                Some(name.clone())
            }
            _ => None,
        });
        own.collect()
    };
    let pairs: Vec<_> = broken.iter().flat_map(Exclusion::same_nodes).collect();
    let hops = broken
        .iter()
        .filter_map(|it| if let Exclusion::Adjacent(_, hop) = it { Some(*hop) } else { None });
    why_never_one(planner, &pairs, &labels, pattern.edges.iter().chain(hops))
}

impl Exclusion<'_> {
    fn same_nodes(&self) -> Vec<(Slot, Slot)> {
        match *self {
            Self::SameNode(a, b) => vec![(a, b)],
            Self::SameEdge(_, overlap) => overlap.to_vec(),
            Self::Adjacent(..) => Vec::new(),
        }
    }

    /// Whether every match that breaks this breaks the other too.
    fn implies(&self, other: &Self, pattern: &Pattern) -> bool {
        let classes = Classes::of(self.same_nodes());
        match *other {
            Self::SameNode(a, b) => classes.joins(a, b),
            Self::SameEdge(..) => false,
            Self::Adjacent(_, hop) => pattern.edges.iter().any(|edge| {
                let has_type = hop.types.is_empty()
                    || (!edge.types.is_empty()
                        && edge.types.iter().all(|name| hop.types.contains(name)));
                let has_direction = hop.orientation == Orientation::Either
                    || edge.orientation != Orientation::Either;
                let has_ends =
                    |overlap: &[(Slot, Slot); 2]| overlap.iter().all(|&(a, b)| classes.joins(a, b));
                has_type && has_direction && overlaps(edge, hop).iter().any(has_ends)
            }),
        }
    }
}

/// The pattern whose matches pass the `tests` and break all of some exclusions, with relationships
/// free to repeat. `None` if it can have none.
fn breaking(pattern: &Pattern, tests: &[&Expr], broken: &[Exclusion]) -> Option<Pattern> {
    let mut classes = Classes::of(broken.iter().flat_map(Exclusion::same_nodes));
    for exclusion in broken {
        if let Exclusion::SameEdge([first, second], _) = *exclusion {
            classes.merge(pattern.edges[first].slot, pattern.edges[second].slot);
        }
    }
    let mut edges: Vec<EdgePattern> = Vec::new();
    for edge in &pattern.edges {
        let slot = classes.first(edge.slot);
        match edges.iter_mut().find(|kept| kept.slot == slot) {
            Some(kept) => merge_edges(kept, edge, &mut classes)?,
            None => edges.push(EdgePattern { slot, scope: edges.len(), ..edge.clone() }),
        }
    }
    let mut term = Pattern { edges, ..Pattern::default() };
    for edge in &mut term.edges {
        edge.left = classes.first(edge.left);
        edge.right = classes.first(edge.right);
    }
    let rename = |test: &Expr| renamed(test.clone(), &classes);
    term.predicates.extend(tests.iter().map(|test| rename(test)));
    for exclusion in broken {
        if let Exclusion::Adjacent(test, _) = exclusion {
            term.predicates.push(rename(test));
        }
    }
    // A bound node is defined before any that is not, so it is the one of its class that is kept.
    for node in &pattern.nodes {
        let first = classes.first(node.slot);
        let [own, kept] = [node.slot, first].map(Expr::Variable);
        if first == node.slot {
            term.nodes.push(*node);
        } else if node.bound {
            term.predicates.push(Expr::Compare(Comparison::Equal, own.into(), kept.into()));
        } else {
            term.paths.push((node.slot, kept));
        }
    }
    for edge in pattern.edges.iter().filter(|edge| classes.first(edge.slot) != edge.slot) {
        term.paths.push((edge.slot, Expr::Variable(classes.first(edge.slot))));
    }
    Some(term)
}

/// Narrows an edge to the relationships that another matches too. `None` if there are none.
fn merge_edges(kept: &mut EdgePattern, other: &EdgePattern, classes: &mut Classes) -> Option<()> {
    if kept.types.is_empty() {
        kept.types.clone_from(&other.types);
    } else if !other.types.is_empty() {
        kept.types.retain(|name| other.types.contains(name));
        kept.types.first()?;
    }
    if kept.orientation == Orientation::Either {
        kept.left = other.left;
        kept.right = other.right;
        kept.orientation = other.orientation;
    } else if other.orientation != Orientation::Either {
        // The two may have been made one only through an undirected third.
        overlaps(kept, other)[0].into_iter().for_each(|(a, b)| classes.merge(a, b));
    }
    Some(())
}

/// Names each variable by the first of its class, so that labels and keys can be sought by. Any
/// that is left, inside a subquery, is defined as that one.
fn renamed(mut test: Expr, classes: &Classes) -> Expr {
    fn rename(expr: &mut Expr, classes: &Classes) {
        match expr {
            Expr::Variable(slot) => *slot = classes.first(*slot),
            // It is remembered by the slots that it reads now.
            Expr::Memo(_) => return,
            _ => {}
        }
        if single_hop(expr).is_some()
            && let Expr::Subquery(_, query) = expr
            && let Clause::Match { pattern, .. } = &mut query.branches[0].clauses[0]
        {
            let edge = &mut pattern.edges[0];
            edge.left = classes.first(edge.left);
            edge.right = classes.first(edge.right);
            let ends = SlotSet::from_iter([edge.left, edge.right]);
            pattern.nodes = ends.iter().map(|slot| NodePattern { slot, bound: true }).collect();
        }
        expr.for_each_operand_mut(&mut |operand| rename(operand, classes));
    }
    rename(&mut test, classes);
    test
}
