//! Which edges of a pattern could match the same relationship.
//!
//! One that could must stay listed until the other has been matched, which rules out products. But
//! two edges are one relationship only if their ends coincide, and often they cannot:
//!
//! ```text
//! (a)-[:T]->(b)<-[:T]-(c) WHERE a <> c        or a.name < c.name
//! (a)-[:T]->(b)<-[:T]-(c)-[:T]->(d) WHERE NOT (a)-[:T]->(d)
//! (:Post)-[:BY]->(p)<-[:BY]-(:Comment)        while no node is both a Post and a Comment
//! (a)-[:T]->(b)-[:T]->(c)                     while no T joins a node to itself
//! ```

use smallvec::{SmallVec, smallvec};

use super::implied::single_hop;
use super::query_graph::QueryGraph;
use super::subject::{identity_of, property_of};
use crate::query::ir::{Comparison, EdgePattern, Expr, Orientation, Slot};
use crate::query::plan::{Assumption, Planner};
use crate::value::Text;

/// Labels past this many on a node are not compared.
const MAX_COMPARED_LABELS: usize = 3;

/// Two pairs of nodes that must each be one node.
pub type Overlap = [(Slot, Slot); 2];

/// The ways in which two single hops could be one relationship.
pub fn overlaps(a: &EdgePattern, b: &EdgePattern) -> SmallVec<[Overlap; 2]> {
    let parallel = [(a.left, b.left), (a.right, b.right)];
    let crossed = [(a.left, b.right), (a.right, b.left)];
    match (a.orientation, b.orientation) {
        (Orientation::Either, _) | (_, Orientation::Either) => smallvec![parallel, crossed],
        (one, other) if one == other => smallvec![parallel],
        _ => smallvec![crossed],
    }
}

/// Slots that are taken to hold the same thing.
#[derive(Default)]
pub struct Classes(SmallVec<[(Slot, Slot); 4]>);

impl Classes {
    pub fn of(pairs: impl IntoIterator<Item = (Slot, Slot)>) -> Self {
        let mut classes = Self::default();
        pairs.into_iter().for_each(|(a, b)| classes.merge(a, b));
        classes
    }

    /// The lowest slot of the class, which is the one that was defined first.
    pub fn first(&self, slot: Slot) -> Slot {
        self.0.iter().fold(slot, |slot, &(from, to)| if slot == from { to } else { slot })
    }

    pub fn merge(&mut self, a: Slot, b: Slot) {
        let (a, b) = (self.first(a), self.first(b));
        if a != b {
            self.0.push((a.max(b), a.min(b)));
        }
    }

    pub fn joins(&self, a: Slot, b: Slot) -> bool {
        self.first(a) == self.first(b)
    }
}

/// The two variables of `a <> b`, or of `NOT a = b`.
pub fn unequal_variables(test: &Expr) -> Option<(Slot, Slot)> {
    let (left, right) = match test {
        Expr::Compare(Comparison::NotEqual, left, right) => (left, right),
        Expr::Not(negated) => match &**negated {
            Expr::Compare(Comparison::Equal, left, right) => (left, right),
            _ => return None,
        },
        _ => return None,
    };
    left.as_variable().zip(right.as_variable())
}

/// Finds the conflicts that the pattern's own conditions leave, and the twins.
pub fn find(query: &mut QueryGraph) {
    let exclusions = Exclusions::of(query);
    for a in 0..query.edges.len() {
        for b in 0..a {
            let [one, other] = [a, b].map(|at| &query.edges[at].pattern);
            if !one.conflicts_with(other) {
                if ask_the_same(one, other) {
                    query.edges[a].twins |= query.edge_bit(b);
                    query.edges[b].twins |= query.edge_bit(a);
                }
                continue;
            }
            let are_single = one.hops.is_none() && other.hops.is_none();
            if !are_single || !overlaps(one, other).iter().all(|it| exclusions.refute(it)) {
                query.edges[a].conflicts |= query.edge_bit(b);
                query.edges[b].conflicts |= query.edge_bit(a);
            }
        }
    }
    // A shortest path is the shortest that avoids the other relationships of its clause, so it goes
    // after them. Of two shortest paths, the first in the text goes first.
    for at in 0..query.edges.len() {
        if query.edges[at].pattern.is_selective() {
            let rivals = query.edges_in(query.edges[at].conflicts);
            let earlier =
                rivals.filter(|&other| other < at || !query.edges[other].pattern.is_selective());
            query.edges[at].waits_for |= earlier.fold(0, |all, other| all | query.edge_bit(other));
        }
    }
}

/// Drops the conflicts that would need something which the graph does not have now.
pub fn drop_by_assumptions(planner: &Planner, query: &mut QueryGraph) {
    let exclusions = Exclusions::of(query);
    for a in 0..query.edges.len() {
        for b in query.edges_in(query.edges[a].conflicts).filter(|&b| b < a) {
            let [one, other] = [a, b].map(|at| &query.edges[at].pattern);
            if one.hops.is_some() || other.hops.is_some() {
                continue;
            }
            let labels = |slot| query.nodes[query.variables[&slot].ilog2() as usize].labels.clone();
            let edges = || query.edges.iter().map(|edge| &edge.pattern);
            let open = overlaps(one, other).into_iter().filter(|it| !exclusions.refute(it));
            let reasons = open.map(|overlap| why_never_one(planner, &overlap, &labels, edges()));
            if let Some(reasons) = reasons.collect::<Option<Vec<_>>>() {
                query.assumptions.extend(reasons);
                query.edges[a].conflicts &= !query.edge_bit(b);
                query.edges[b].conflicts &= !query.edge_bit(a);
            }
        }
    }
}

/// Why no match of the edges has each of the pairs as one node, if the graph gives a reason.
pub fn why_never_one<'e>(
    planner: &Planner,
    pairs: &[(Slot, Slot)],
    labels: &dyn Fn(Slot) -> Vec<Text>,
    edges: impl Iterator<Item = &'e EdgePattern>,
) -> Option<Assumption> {
    let classes = Classes::of(pairs.iter().copied());
    let loops = edges.filter(|edge| edge.hops.is_none() && classes.joins(edge.left, edge.right));
    let mut reasons: Vec<_> = loops.map(|edge| Assumption::NoLoops(edge.types.clone())).collect();
    for &(a, b) in pairs {
        let others = labels(b);
        for one in labels(a).iter().take(MAX_COMPARED_LABELS) {
            let differing = others.iter().take(MAX_COMPARED_LABELS).filter(|&other| one != other);
            reasons.extend(
                differing.map(|other| {
                    Assumption::Disjoint(one.min(other).clone(), one.max(other).clone())
                }),
            );
        }
    }
    reasons.into_iter().find(|reason| planner.may_assume(reason))
}

fn ask_the_same(one: &EdgePattern, other: &EdgePattern) -> bool {
    let own = (one.left, one.right, one.orientation);
    let is_parallel = own == (other.left, other.right, other.orientation);
    let is_mirrored = own == (other.right, other.left, other.orientation.reversed());
    (is_parallel || is_mirrored)
        && one.types == other.types
        && one.hops.is_none()
        && other.hops.is_none()
}

/// What a pattern's conditions say cannot be.
struct Exclusions {
    /// Pairs of variables that differ.
    unequal: Vec<(Slot, Slot)>,
    /// Hops that no match has, and if there are any, those that each match has.
    absent: Vec<EdgePattern>,
    present: Vec<EdgePattern>,
}

impl Exclusions {
    fn of(query: &QueryGraph) -> Self {
        let tests = || query.conditions.iter().map(|condition| &condition.expr);
        let unequal =
            tests().filter_map(|test| unequal_variables(test).or(ordered_variables(test)));
        let absent = tests().filter_map(|test| match test {
            Expr::Not(negated) => single_hop(negated).cloned(),
            _ => None,
        });
        let absent: Vec<_> = absent.collect();
        let mut present = Vec::new();
        if !absent.is_empty() {
            let edges = query.edges.iter().map(|edge| &edge.pattern);
            present.extend(edges.filter(|edge| edge.hops.is_none()).cloned());
        }
        Self { unequal: unequal.collect(), absent, present }
    }

    fn refute(&self, overlap: &Overlap) -> bool {
        let classes = Classes::of(*overlap);
        let is_present = |hop| self.present.iter().any(|edge| is_instance(edge, hop, &classes));
        self.unequal.iter().any(|&(a, b)| classes.joins(a, b)) || self.absent.iter().any(is_present)
    }
}

/// The two variables of `a.key < b.key` or `id(a) > id(b)`. Nothing is less than itself.
fn ordered_variables(test: &Expr) -> Option<(Slot, Slot)> {
    let Expr::Compare(Comparison::Less | Comparison::Greater, left, right) = test else {
        return None;
    };
    if let Some(((a, key), (b, other_key))) = property_of(left).zip(property_of(right)) {
        return (key == other_key).then_some((a, b));
    }
    let ((function, a), (other_function, b)) = identity_of(left).zip(identity_of(right))?;
    (function == other_function).then_some((a, b))
}

/// Whether whatever matches the edge matches the hop too, if each class is one node.
fn is_instance(edge: &EdgePattern, hop: &EdgePattern, classes: &Classes) -> bool {
    let has_type = hop.types.is_empty()
        || (!edge.types.is_empty() && edge.types.iter().all(|name| hop.types.contains(name)));
    let has_direction =
        hop.orientation == Orientation::Either || edge.orientation != Orientation::Either;
    let has_ends = |overlap: &Overlap| overlap.iter().all(|&(a, b)| classes.joins(a, b));
    has_direction && overlaps(edge, hop).iter().any(has_ends) && has_type
}
