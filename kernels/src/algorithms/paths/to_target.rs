//! The lightest paths to one target, by Yen's method with Lawler's partition.
//!
//! A *class* is all the paths with one beginning whose next edge is not among some banned ones.
//! When the lightest path of a class is taken, the rest of the class splits by where they first
//! leave it. The lightest of a class is found by A*, guided by one search backward from the target.
//! Under bounds, a node keeps every arrival that no other beats in weight, length and cost alike.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};

use super::tree::{Branch, PathTree};
use super::{Held, PathQuery, Step, Steps, Totals, Wanted, WeightedPath, ties};
use crate::id_map::IdMap;
use crate::sort::float_key;
use crate::{Error, Interrupt, Stopped};

struct Class {
    lightest: WeightedPath,
    /// All its paths share so many steps.
    shared: usize,
    banned: Vec<u32>,
}

pub(super) fn search(
    query: &PathQuery,
    target: u32,
    graph: &dyn Steps,
    interrupt: &dyn Interrupt,
) -> Result<Vec<WeightedPath>, Error> {
    let Some(guide) = Guide::new(query, target, graph, interrupt)? else { return Ok(Vec::new()) };
    let search = Search { query, target, graph, guide, interrupt };
    let (mut found, mut held) = (Vec::new(), Held(0));
    // By weight, and then by age.
    let (mut classes, mut ages) = (BTreeMap::new(), 0..usize::MAX);
    if let Some(lightest) = search.lightest(&[], &[], None)? {
        classes.insert((0, ages.next()), Class { lightest, shared: 0, banned: Vec::new() });
    }
    while let Some((_, Class { lightest: path, shared, mut banned })) = classes.pop_first() {
        found.push(path.clone());
        if !query.wants(&found, path.weight) {
            break;
        }
        let to_tie = (query.wanted == Wanted::Ties).then_some(found[0].weight);
        for shared in shared..path.steps.len() {
            banned.push(path.steps[shared].edge);
            let banned = std::mem::take(&mut banned);
            if let Some(lightest) = search.lightest(&path.steps[..shared], &banned, to_tie)? {
                held.add(lightest.steps.len() + banned.len(), interrupt)?;
                let key = (float_key(lightest.weight), ages.next());
                classes.insert(key, Class { lightest, shared, banned });
            }
        }
    }
    Ok(found)
}

struct Search<'a> {
    query: &'a PathQuery,
    target: u32,
    graph: &'a dyn Steps,
    guide: Guide,
    interrupt: &'a dyn Interrupt,
}

impl Search<'_> {
    /// The lightest path of a class, unless it would fail to tie with the weight `to_tie`.
    fn lightest(
        &self,
        beginning: &[Step],
        banned: &[u32],
        to_tie: Option<f64>,
    ) -> Result<Option<WeightedPath>, Error> {
        let query = self.query;
        let used: HashSet<u32> =
            beginning.iter().map(|step| step.to).chain([query.source]).collect();
        let mut arrivals: HashMap<u32, Vec<Totals>> = HashMap::new();
        let beats = |a: &Totals, b: &Totals| {
            a.weight <= b.weight
                && (query.max_length.is_none() || a.length <= b.length)
                && (query.max_cost.is_none() || a.cost <= b.cost)
        };
        let (mut tree, mut held, mut steps) = (PathTree::default(), Held(0), Vec::new());
        let mut node = beginning.last().map_or(query.source, |step| step.to);
        let (mut parent, mut before) =
            (None, beginning.iter().fold(Totals::default(), Totals::after));
        // The lightest way to the target that is already waiting.
        let mut to_beat = None;
        loop {
            query.append_steps(self.graph, node, before.length, &mut steps);
            self.interrupt.spend(steps.len() + 1)?;
            for step in steps.drain(..) {
                let totals = before.after(&step);
                let at_least = totals.weight + self.guide.weight_left(step.to);
                let is_target = step.to == self.target;
                let is_open = query
                    .allows(Totals { length: totals.length + usize::from(!is_target), ..totals })
                    && to_beat.is_none_or(|weight| at_least < weight)
                    && to_tie.is_none_or(|weight| ties(weight, at_least))
                    && !used.contains(&step.to)
                    && (parent.is_some() || !banned.contains(&step.edge));
                if !is_open {
                    continue;
                }
                // A path that came round to a node again is beaten by its own first arrival.
                let earlier = arrivals.entry(step.to).or_default();
                if !earlier.iter().any(|other| beats(other, &totals)) {
                    held.add(1, self.interrupt)?;
                    self.interrupt.spend(earlier.len())?;
                    earlier.retain(|other| !beats(&totals, other));
                    earlier.push(totals);
                    tree.push(Branch { parent, step, totals }, at_least);
                    to_beat = if is_target { Some(totals.weight) } else { to_beat };
                }
            }
            let Some((index, branch)) = tree.pop() else { return Ok(None) };
            if branch.step.to == self.target {
                return Ok(Some(WeightedPath::new([beginning, &tree.steps_to(index)].concat())));
            }
            parent = Some(index);
            node = branch.step.to;
            before = branch.totals;
        }
    }
}

/// Lower bounds on the weight from each node to the target.
struct Guide {
    /// Exact below `radius`.
    weights: IdMap<f64>,
    radius: f64,
}

impl Guide {
    /// Searches backward until it settles the source. `None` if it never does.
    fn new(
        query: &PathQuery,
        target: u32,
        graph: &dyn Steps,
        interrupt: &dyn Interrupt,
    ) -> Result<Option<Self>, Stopped> {
        let (mut weights, mut steps) = (IdMap::<f64>::default(), Vec::new());
        weights.entry(target);
        let mut nearest = BinaryHeap::from([(Reverse(float_key(0.0)), target)]);
        // Under a bound on length the forward search may be far the smaller, so this one is cut
        // short.
        let mut allowance = query
            .max_length
            .map_or(usize::MAX, |length| 64usize.saturating_pow(length.min(64) as u32 / 2));
        while let Some((Reverse(key), node)) = nearest.pop() {
            let radius = weights.get(node).unwrap_or_default();
            if key != float_key(radius) {
                continue;
            }
            if allowance == 0 || weights.get(query.source).is_some_and(|weight| weight <= radius) {
                return Ok(Some(Self { weights, radius }));
            }
            graph.append(node, true, &mut steps);
            interrupt.spend(steps.len() + 1)?;
            allowance = allowance.saturating_sub(steps.len());
            for step in steps.drain(..) {
                let (weight, is_new) = weights.entry(step.to);
                if is_new || radius + step.weight < *weight {
                    *weight = radius + step.weight;
                    nearest.push((Reverse(float_key(*weight)), step.to));
                }
            }
        }
        Ok(None)
    }

    fn weight_left(&self, node: u32) -> f64 {
        self.weights.get(node).map_or(self.radius, |weight| weight.min(self.radius))
    }
}
