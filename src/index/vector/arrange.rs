//! Orders waiting vectors so that near ones have near slots, before they are linked.
//!
//! A search waits on memory. When one new vector after another lies in the same region, their
//! searches read the same codes and links, and find them in the cache. The region of a vector is
//! its landmark, a near slot of layer 1, so the graph grows in rounds, each arranged by the last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::hnsw::Candidate;
use super::space::Probe;
use super::{FixedIndex, link};
use crate::budget::{Budget, Interrupted};

/// A smaller graph fits in the cache, and a smaller round has too few vectors in any region.
const MIN_ROUND: usize = if cfg!(test) { 32 } else { 1024 };
/// Moving the vectors of a round cannot be interrupted.
const MAX_ROUND: usize = 1 << 17;
/// A round may be this many times as large as the graph that arranges it.
const GROWTH: usize = 3;
/// Touring the landmarks does not pay in a graph over this many times as large as the round.
const MAX_GRAPH_RATIO: usize = 32;

impl FixedIndex {
    /// The waiting slots to link next, in order. Their vectors may have changed places.
    pub(super) fn next_round(&mut self, budget: &Budget) -> Result<Vec<u32>, Interrupted> {
        let linked = self.by_content.len() - self.waiting.len();
        let most = (GROWTH * linked).clamp(MIN_ROUND, MAX_ROUND);
        let slots: Vec<u32> = self.waiting.iter().take(most).collect();
        if linked >= MIN_ROUND && slots.len() >= MIN_ROUND.max(linked / MAX_GRAPH_RATIO) {
            let tour = self.tour_landmarks(budget)?;
            let mut stops = link::map(slots.len(), budget.allows_threads(), budget, &|at| {
                let Some(vector) = self.graph.space.vector(slots[at]) else {
                    return Ok(Vec::new());
                };
                let code = self.graph.space.encode(vector);
                let landmark = self.graph.landmark(Probe::new(vector, &code), budget)?;
                Ok(vec![(landmark.and_then(|slot| tour.get(&slot).copied()), slots[at])])
            })?;
            stops.sort_unstable();
            self.move_vectors(stops.into_iter().map(|(_, slot)| slot), &slots);
        }
        Ok(slots)
    }

    /// Numbers the slots of layer 1 as Prim's method spans them, which is cluster by cluster.
    fn tour_landmarks(&self, budget: &Budget) -> Result<HashMap<u32, usize>, Interrupted> {
        let (graph, mut tour) = (&self.graph, HashMap::new());
        let mut frontier =
            BinaryHeap::from_iter(graph.entry.map(|slot| Reverse(Candidate::new(0.0, slot))));
        while let Some(Reverse(next)) = frontier.pop() {
            if tour.contains_key(&next.slot()) {
                continue;
            }
            tour.insert(next.slot(), tour.len());
            let mut links = graph.layers.links(1, next.slot()).to_vec();
            links.retain(|link| !tour.contains_key(link));
            budget.spend(1 + graph.space.work(links.len()))?;
            frontier.extend(graph.ranked(next.slot(), &links).into_iter().map(Reverse));
        }
        Ok(tour)
    }

    /// Both are the same waiting slots.
    fn move_vectors(&mut self, from: impl Iterator<Item = u32>, to: &[u32]) {
        let take = |slot| {
            let ids = self.take_members(slot);
            Some((self.vacate(slot)?, ids))
        };
        let taken: Vec<_> = from.filter_map(take).collect();
        for (&slot, (vector, ids)) in to.iter().zip(taken) {
            self.free.remove(slot);
            self.occupy(slot, &vector);
            for id in ids {
                self.add_member(slot, id);
            }
        }
    }
}
