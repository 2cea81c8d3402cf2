//! A chain whose hops must avoid each other becomes one search, if nothing reads what lies between
//! its ends. As separate hops, all but the last would be listed.
//!
//! ```text
//! (a)-[:T]->()-[:T]->()-[:T]->()-[:T]->()-[:T]->(b)    =>    (a)-[:T*5]->(b)
//! (a)-[:T*]->(:Hub)<-[:T*]-(b)                         =>    one automaton of two parts
//! ```

use super::usage::{degree_if_new, for_each_pattern, is_small, read_slots, rivals};
use crate::query::ir::{
    Bound, Clause, Comparison, EdgePattern, Expr, Hops, Labels, Link, Orientation, Part, PathMode,
    Pattern, Slot, SlotSet, Wanted,
};
use crate::query::plan::fallible::may_fail_to_compute;
use crate::query::plan::rules::{Context, Rule};
use crate::query::plan::{Planner, Required, Semantics};

/// Shorter chains of single hops are left to products.
const MIN_FIXED_HOPS: usize = 5;

pub struct MergeChains;

impl Rule for MergeChains {
    fn name(&self) -> &'static str {
        "merge_chains"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let may_have_chain = |pattern: &Pattern| is_small(pattern) && is_long(&pattern.edges);
        for_each_pattern(clauses, context, may_have_chain, |pattern, after, planner| {
            if after.semantics != Semantics::Rows {
                merge_all(pattern, after, planner);
            }
        });
    }
}

fn is_long(edges: &[EdgePattern]) -> bool {
    edges.len() >= MIN_FIXED_HOPS || (edges.len() > 1 && edges.iter().any(|it| it.hops.is_some()))
}

fn merge_all(pattern: &mut Pattern, after: &Required, planner: &mut Planner) {
    let whole = std::mem::take(&mut pattern.predicates);
    let mut terms = Vec::new();
    whole.into_iter().for_each(|test| test.split_into(&mut terms));
    // A search can take over these, so they do not count as reading their element.
    let defined = pattern.defines();
    // A step of a search cannot read its ends, even those that are bound already.
    let mut nodes_and_defined = defined.clone();
    nodes_and_defined.extend(pattern.nodes.iter().map(|node| node.slot));
    let paths: SlotSet = pattern.paths.iter().map(|&(slot, _)| slot).collect();
    let is_movable = |test: &Expr| {
        let reads = test.reads();
        reads.intersection(&defined).iter().count() == 1
            && reads.intersection(&nodes_and_defined).iter().count() == 1
            && !reads.intersects(&paths)
            && !test.is_volatile()
            && is_broad(test)
    };
    pattern.predicates = terms.iter().filter(|test| !is_movable(test)).cloned().collect();
    let mut read = read_slots(pattern, &after.slots);
    pattern.predicates = terms;
    for edge in pattern.edges.iter().filter(|edge| edge.hops.is_some()) {
        let own = edge.defines().collect();
        if pattern.predicates.iter().any(|test| test.reads().intersects(&own)) {
            read.insert(edge.slot);
        }
    }
    let mut first = 0;
    while first < pattern.edges.len() {
        let edges = &pattern.edges;
        let continues = |at: &usize| {
            let (before, edge) = (&edges[at - 1], &edges[*at]);
            (before.right, before.scope) == (edge.left, edge.scope)
                && [before, edge].into_iter().all(|it| may_join(it, &read))
                && degree_if_new(pattern, edge.left) == Some(2)
                && !read.contains(edge.left)
        };
        let chain = first..first + 1 + (first + 1..edges.len()).take_while(continues).count();
        let mut all_rivals = chain.clone().flat_map(|at| rivals(pattern, at)).peekable();
        let pays = is_long(&edges[chain.clone()])
            && all_rivals.peek().is_some()
            && all_rivals.all(|rival| chain.contains(&rival));
        drop(all_rivals);
        let is_merged = pays && merge(pattern, chain.clone(), after.semantics, planner);
        first = if is_merged { first + 1 } else { chain.end };
    }
}

/// Whether it cannot fail, and is not of the kind that an index would make the best place to start.
pub fn is_broad(test: &Expr) -> bool {
    let looks_up =
        |part: &Expr| matches!(part, Expr::Compare(Comparison::Equal, ..) | Expr::In(..));
    !may_fail_to_compute(test) && !test.contains(&looks_up)
}

fn may_join(edge: &EdgePattern, read: &SlotSet) -> bool {
    let has_only_parts = |hops: &Hops| {
        hops.mode == PathMode::Trail
            && hops.selector.is_none()
            && hops.wanted == Wanted::Matches
            && hops.limits.is_empty()
            && hops.inner_tests.is_empty()
            && hops.tests_single_steps()
            && hops.reads_of_steps().is_empty()
    };
    !edge.bound
        && !edge.defines().any(|slot| read.contains(slot))
        && edge.hops.as_ref().is_none_or(has_only_parts)
}

fn merge(
    pattern: &mut Pattern,
    chain: std::ops::Range<usize>,
    semantics: Semantics,
    planner: &mut Planner,
) -> bool {
    let edges = &pattern.edges[chain.clone()];
    let joints: Vec<Slot> = edges[1..].iter().map(|edge| edge.left).collect();
    let inner: SlotSet = edges.iter().map(|edge| edge.slot).chain(joints.iter().copied()).collect();
    let is_inner = |test: &Expr| test.reads().intersects(&inner);
    let tests: Vec<&Expr> = pattern.predicates.iter().filter(|test| is_inner(test)).collect();
    let uniform = as_one_link(edges, &joints, &tests, planner);
    // Only one directed link can be counted by levels. Each way to divide a path would be a row.
    let can_count = uniform.is_some()
        && edges[0].orientation != Orientation::Either
        && edges.iter().all(|edge| edge.hops.is_none());
    if semantics == Semantics::Counts && !can_count {
        return false;
    }
    let edges = pattern.edges.drain(chain.clone()).collect();
    let mut merged = EdgePattern::fuse(edges, planner.fresh_slot());
    let tests: Vec<Expr> = pattern.predicates.extract_if(.., |test| is_inner(test)).collect();
    match uniform {
        Some(hops) => merged.hops = Some(hops),
        None => pattern.predicates.extend(tests.into_iter().filter_map(|it| merged.take_test(it))),
    }
    debug_assert!(
        merged.hops.as_ref().is_none_or(|hops| hops.conditions.is_empty()),
        "only a search with a selector tests whole paths"
    );
    for (_, waits_for) in pattern.guarded.iter_mut().filter(|it| it.1.intersects(&inner)) {
        waits_for.remove_all(&inner);
        waits_for.insert(merged.slot);
    }
    pattern.nodes.retain(|node| !inner.contains(node.slot));
    pattern.edges.insert(chain.start, merged);
    true
}

/// The chain as one repeated link, if its hops are all alike. Between single hops, the nodes may
/// have labels that are all alike.
fn as_one_link(
    edges: &[EdgePattern],
    joints: &[Slot],
    tests: &[&Expr],
    planner: &mut Planner,
) -> Option<Hops> {
    let link_of = |it: &EdgePattern| Link { types: it.types.clone(), orientation: it.orientation };
    let link = link_of(&edges[0]);
    let (mut min, mut max) = (0_u32, 0_u32);
    for edge in edges {
        let (least, most) = match &edge.hops {
            None => (1, 1),
            Some(hops) if hops.is_untested() && tests.is_empty() && hops.min <= hops.max => {
                let part = hops.single_link()?;
                (part.min.fixed()?, part.max.fixed()?)
            }
            Some(_) => return None,
        };
        if link_of(edge) != link {
            return None;
        }
        min = min.saturating_add(least);
        max = max.saturating_add(most);
    }
    let labels_of = |joint: Slot| -> Vec<Labels> {
        let own = tests.iter().filter_map(|test| match test {
            Expr::HasLabels(node, labels) if node.as_variable() == Some(joint) => Some(labels),
            _ => None,
        });
        own.cloned().collect()
    };
    let labels = labels_of(joints[0]);
    if tests.len() != labels.len() * joints.len()
        || joints.iter().any(|&it| labels_of(it) != labels)
    {
        return None;
    }
    let part = Part::repeated(vec![link], Bound::Fixed(min), Bound::Fixed(max));
    let mut hops = Hops::new(vec![part], PathMode::Trail);
    if !labels.is_empty() {
        let node = planner.fresh_slot();
        let test = Expr::HasLabels(Expr::Variable(node).into(), Labels::All(labels));
        hops.inner_tests.push((node, test));
    }
    Some(hops)
}
