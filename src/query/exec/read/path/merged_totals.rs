//! Where no cycle is in reach, paths that have the same end and the same totals go on as one, with their
//! number: products by levels, over pairs of a node and a state. If only the sum of the totals is wanted,
//! all paths to a node go on as one, which is PLUS_TIMES over the weights.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::Search;
use super::automaton::Heading;
use super::reductions::Totals;
use crate::query::exec::Halt;
use crate::query::exec::identity::Identity;
use crate::query::ir::Combination;
use crate::query::plan::Semantics;
use crate::value::{self, Value};

/// If the states are more than this for each step in reach, too few merge to be worth their memory.
const MAX_STATES_PER_STEP: usize = 64;
const MAX_STATES: usize = 1 << 22;

/// Paths of one length that go on as one.
struct Bundle {
    /// Its number in the region.
    node: u32,
    length: u32,
    totals: Totals,
    count: u64,
}

impl Search<'_> {
    /// Tells whether it could. If not, it has added no row.
    pub(super) fn merge_totals(
        &mut self,
        start: u32,
        goal: Option<u32>,
        semantics: Semantics,
    ) -> Result<bool, Halt> {
        let automaton = &self.automaton;
        let sums = automaton.hops.combination == Some(Combination::Sum);
        // Only a product is the same from its other end.
        let (heading, root, target) = match goal {
            Some(goal) if self.heading == Heading::Leftward => {
                (Heading::Rightward, goal, Some(start))
            }
            _ if self.heading == Heading::Rightward || sums => (self.heading, start, goal),
            _ => return Ok(false),
        };
        let Some(region) = self.region_towards(heading, root, false)? else { return Ok(false) };
        if region.topological_order().is_none() {
            return Ok(false);
        }
        let most = (MAX_STATES_PER_STEP * region.edges.len()).min(MAX_STATES);
        let mut bundles =
            vec![Bundle { node: 0, length: 0, totals: automaton.first_totals(root)?, count: 1 }];
        let mut positions = HashMap::new();
        for at in 0.. {
            let Some(&Bundle { node, length, count, .. }) = bundles.get(at) else { break };
            if length == automaton.lengths.max {
                break;
            } else if bundles.len() > most {
                return Ok(false);
            } else if at > 0 && bundles[at - 1].length < length {
                positions.clear();
            }
            for step in region.steps(node) {
                let next = region.targets[step];
                let ids =
                    [region.nodes[node as usize], region.edges[step], region.nodes[next as usize]];
                let totals = automaton.next_totals(&bundles[at].totals, ids)?;
                let Some(state) = state_of(&totals, sums) else { return Ok(false) };
                match positions.entry((next, state)) {
                    Entry::Vacant(entry) => {
                        entry.insert(bundles.len());
                        bundles.push(Bundle { node: next, length: length + 1, totals, count });
                    }
                    Entry::Occupied(entry) if sums => {
                        let sum = &mut bundles[*entry.get()].totals[0].value;
                        let Ok(more) = value::add(sum.clone(), &totals[0].value) else {
                            return Ok(false);
                        };
                        *sum = more;
                    }
                    Entry::Occupied(entry) => {
                        let known = &mut bundles[*entry.get()];
                        known.count = known.count.saturating_add(count);
                    }
                }
            }
        }
        let least = automaton.lengths.min;
        for Bundle { node, length, totals, count } in bundles {
            let end = region.nodes[node as usize];
            if length >= least && target.is_none_or(|target| target == end) {
                let count = if semantics == Semantics::Counts { count } else { 1 };
                self.matches.add_totals(end, length, &totals, count)?;
            }
        }
        Ok(true)
    }
}

/// What paths to one node must agree on to merge. `None` if they have to be listed.
fn state_of(totals: &Totals, sums: bool) -> Option<Identity> {
    if totals.iter().any(|total| !total.culprit.is_null()) {
        return None;
    }
    match totals[0].value {
        _ if !sums => Identity::of_values(totals.iter().map(|total| &total.value)),
        // An integer may overflow where a float would not, so the two stay apart.
        Value::Int(_) => Identity::of_values([&Value::Int(0)]),
        Value::Float(_) => Identity::of_values([&Value::Float(0.0)]),
        Value::Null => Identity::of_values([&Value::Null]),
        _ => None,
    }
}
