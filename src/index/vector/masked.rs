//! The nearest vectors among those of some entities.
//!
//! A small mask is scanned. Under a large one the graph is searched: through every slot, since the
//! links between those of the mask alone would not connect them, while only the mask's are kept.
//! That search sees all that is nearer than its results, which is much if the mask lies far from
//! the query. So it gives up once it is on course to cost more than the scan.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use kernels::blocks::set_bits;

use super::exact::Hit;
use super::hnsw::{Candidate, offer};
use super::space::Probe;
use super::{FixedIndex, NEAR_TIE};
use crate::budget::{Budget, Interrupted};

/// A search measures about this many slots for each one that it follows.
const MEASURED_PER_FOLLOWED: f64 = if cfg!(test) { 1.0 } else { 20.0 };
/// A search follows every slot within this many times the squared distance of its last result. A
/// fixed number of candidates would not do: seen from outside a cluster, many are about as near.
const REACH: f32 = 1.2;
/// How many slots each step follows, so that their cache misses overlap.
const STRIDE: usize = 2;
/// A search may yet find this many in a row, which its forecast allows for.
const LUCK: usize = 4;

impl FixedIndex {
    /// `ids` ascend.
    pub(super) fn nearest_among(
        &self,
        ids: &[u32],
        query: &[f32],
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<Hit>, Interrupted> {
        budget.spend(ids.len() / 8 + self.graph.bound as usize / 1024)?;
        let mut mask = SlotSet::new(self.graph.bound);
        self.slots.for_each_of(ids, |slot| {
            mask.insert(slot);
        });
        let count = count.min(ids.len());
        let nearest = match self.search_among(&mask, query, count, budget)? {
            Some(found) => {
                let waiting = self.waiting.iter().filter(|&slot| mask.contains(slot));
                let slots = Vec::from_iter(found.into_iter().map(Candidate::slot).chain(waiting));
                self.scan(&slots, query, count, budget)?
            }
            None => self.scan(&mask.to_vec(), query, count, budget)?,
        };
        self.members_of(nearest, |id| ids.binary_search(&id).is_ok(), count, budget)
    }

    /// More than `count` near slots of the mask, or `None` if a scan is the better way.
    fn search_among(
        &self,
        mask: &SlotSet,
        query: &[f32],
        count: usize,
        budget: &Budget,
    ) -> Result<Option<Vec<Candidate>>, Interrupted> {
        let (graph, scan_cost) = (&self.graph, mask.len());
        let share = scan_cost as f64 / self.by_content.len().max(1) as f64;
        let breadth = count + count / 2 + 8;
        let least_followed = self.options.ef_runtime as usize;
        let followed = (breadth as f64 / share).max(least_followed as f64);
        let expected_cost = followed * MEASURED_PER_FOLLOWED;
        if expected_cost >= scan_cost as f64 || !self.has_distances(query) {
            return Ok(None);
        }
        let code = graph.space.encode(query);
        let probe = Probe::new(query, &code);
        let mut found = Found::new(count, breadth, least_followed);
        let mut seen = SlotSet::new(graph.bound);
        let mut reached = Vec::from_iter(graph.landmark(probe, budget)?);
        let (mut fresh, mut measured, mut frontier) = (Vec::new(), Vec::new(), BinaryHeap::new());
        let mut cost = 0;
        while found.forecast(cost) < scan_cost {
            let unseen = reached.drain(..).filter(|&slot| slot < graph.bound && seen.insert(slot));
            fresh.clear();
            fresh.extend(unseen.filter_map(|slot| Some((slot, graph.space.code_row(slot)?))));
            cost += fresh.len();
            budget.spend(1 + graph.space.work(fresh.len()))?;
            graph.measure_each(probe, &fresh, &mut measured);
            for &candidate in &measured {
                found.offer(candidate, mask.contains(candidate.slot()));
            }
            let horizon = found.horizon();
            let is_within = |candidate: &Candidate| candidate.distance() <= horizon;
            frontier.extend(measured.iter().copied().filter(is_within).map(Reverse));
            if !frontier.peek().is_some_and(|Reverse(next)| is_within(next)) {
                return Ok(found.is_full().then(|| found.contenders()));
            }
            for Reverse(next) in std::iter::from_fn(|| frontier.pop()).take(STRIDE) {
                reached.extend_from_slice(graph.layers.links(0, next.slot()));
            }
        }
        Ok(None)
    }
}

/// The nearest slots that a search has met.
struct Found {
    /// As many of the mask as are asked for.
    leaders: Nearest,
    /// Some more of the mask, which it must find before it may end.
    best: Nearest,
    /// In the mask or not. These keep a search from ending sooner than it would without a mask.
    any: Nearest,
    /// All of the mask.
    met: Vec<Candidate>,
}

impl Found {
    fn new(leaders: usize, best: usize, any: usize) -> Self {
        let [leaders, best, any] =
            [leaders, best, any].map(|most| Nearest { most, heap: BinaryHeap::new() });
        Self { leaders, best, any, met: Vec::new() }
    }

    fn is_full(&self) -> bool {
        self.best.heap.len() == self.best.most
    }

    /// The least that a search will measure in all, if it has measured `cost` slots so far.
    fn forecast(&self, cost: usize) -> usize {
        cost * self.best.most / (self.best.heap.len() + LUCK).min(self.best.most)
    }

    fn offer(&mut self, candidate: Candidate, is_in_mask: bool) {
        self.any.offer(candidate);
        if is_in_mask {
            self.leaders.offer(candidate);
            self.best.offer(candidate);
            self.met.push(candidate);
        }
    }

    /// Those that may prove the nearest once they are measured exactly. Far from the query, many do.
    fn contenders(mut self) -> Vec<Candidate> {
        let radius = (NEAR_TIE * self.leaders.radius()).max(self.best.radius());
        self.met.retain(|candidate| candidate.distance() <= radius);
        self.met
    }

    /// The distance within which the links of a slot are followed.
    fn horizon(&self) -> f32 {
        (REACH * self.leaders.radius()).max(self.best.radius()).max(self.any.radius())
    }
}

struct Nearest {
    most: usize,
    heap: BinaryHeap<Candidate>,
}

impl Nearest {
    fn offer(&mut self, candidate: Candidate) {
        offer(&mut self.heap, self.most, candidate);
    }

    /// The distance past which it takes no candidate.
    fn radius(&self) -> f32 {
        match self.heap.peek() {
            Some(last) if self.heap.len() == self.most => last.distance(),
            _ => f32::INFINITY,
        }
    }
}

/// A bit for each slot below a bound.
struct SlotSet(Vec<u64>);

impl SlotSet {
    fn new(bound: u32) -> Self {
        Self(vec![0; bound.div_ceil(64) as usize])
    }

    /// Whether it is new.
    fn insert(&mut self, slot: u32) -> bool {
        let is_new = !self.contains(slot);
        self.0[slot as usize / 64] |= 1 << (slot % 64);
        is_new
    }

    fn contains(&self, slot: u32) -> bool {
        self.0[slot as usize / 64] >> (slot % 64) & 1 == 1
    }

    fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    fn to_vec(&self) -> Vec<u32> {
        let mut slots = Vec::with_capacity(self.len());
        for (number, &word) in (0..).zip(&self.0) {
            slots.extend(set_bits(word).map(|bit| 64 * number + bit));
        }
        slots
    }
}
