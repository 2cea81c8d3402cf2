//! The exact nearest among some slots.
//!
//! A scan waits on memory, and a code is a quarter the size of its vector. So it reads the codes
//! first. Each gives a distance that its vector cannot be under, and vectors are then measured in
//! the order of these bounds, until the next bound is past the last of the results.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use kernels::simd::prefetch_all;

use super::hnsw::{Candidate, offer};
use super::space::Space;
use super::{FixedIndex, link};
use crate::budget::{Budget, Interrupted};
use crate::value::order_floats;

/// The bytes of codes in one thread's share of a scan.
const SHARE_BYTES: usize = if cfg!(test) { 1 << 10 } else { 512 << 10 };
/// Fewer shares are read before a second thread has woken.
const MIN_PARALLEL_SHARES: usize = 4;
/// How far ahead of the code being read to fetch.
const LOOKAHEAD_BYTES: usize = 3 << 10;

/// A slot or an entity, with its distance as users see it.
pub type Hit = (u32, f64);

impl FixedIndex {
    /// What [`Self::measure_all`] gives, sooner.
    pub(super) fn scan(
        &self,
        slots: &[u32],
        query: &[f32],
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<Hit>, Interrupted> {
        if slots.len() / 2 <= count || !self.has_distances(query) {
            return self.measure_all(slots.iter().copied(), query, count, budget);
        }
        let (space, similarity) = (&self.graph.space, self.options.similarity);
        let bounds = self.lower_bounds(slots, &space.encode(query), budget)?;
        let mut unmeasured: BinaryHeap<_> = bounds.into_iter().map(Reverse).collect();
        let mut best = BinaryHeap::new();
        let distance = similarity.distance_to(query);
        while let Some(Reverse(bound)) = unmeasured.pop() {
            let is_past = |last: &Candidate| bound.distance() > last.distance();
            if best.len() == count && best.peek().is_none_or(is_past) {
                break;
            }
            budget.spend(space.work(2))?;
            if let Some(next) = unmeasured.peek().and_then(|next| space.vector(next.0.slot())) {
                prefetch_all(next);
            }
            if let Some(vector) = space.vector(bound.slot()) {
                // A distance has no more digits than an `f32`.
                offer(&mut best, count, Candidate::new(distance(vector) as f32, bound.slot()));
            }
        }
        let best = best.into_sorted_vec().into_iter();
        Ok(best.map(|found| (found.slot(), found.distance().into())).collect())
    }

    /// The `count` nearest of the slots, nearest first.
    pub(super) fn measure_all(
        &self,
        slots: impl Iterator<Item = u32>,
        query: &[f32],
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<Hit>, Interrupted> {
        let space = &self.graph.space;
        let vectors: Vec<_> = slots.filter_map(|slot| Some((slot, space.vector(slot)?))).collect();
        let distance = self.options.similarity.distance_to(query);
        let mut measured = Vec::with_capacity(vectors.len());
        for (position, (slot, vector)) in vectors.iter().enumerate() {
            budget.spend(space.work(2))?;
            vectors.get(position + 2).inspect(|(_, ahead)| prefetch_all(ahead));
            measured.push((*slot, distance(vector)));
        }
        if count < measured.len() {
            measured.select_nth_unstable_by(count, nearer);
            measured.truncate(count);
        }
        measured.sort_unstable_by(nearer);
        Ok(measured)
    }

    /// The first `count` wanted entities of slots that come nearest first.
    pub(super) fn members_of(
        &self,
        slots: Vec<Hit>,
        is_wanted: impl Fn(u32) -> bool,
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<Hit>, Interrupted> {
        let mut hits = Vec::with_capacity(count.min(slots.len()));
        for (slot, distance) in slots {
            if hits.len() == count {
                break;
            }
            let mut members = 0;
            self.members.visit(
                |other| other.cmp(&slot.into()),
                |run| {
                    members += run.ids().len();
                    let wanted = run.ids().iter().filter(|&&id| is_wanted(id));
                    hits.extend(wanted.take(count - hits.len()).map(|&id| (id, distance)));
                },
            );
            budget.spend(members / 16)?;
        }
        hits.sort_unstable_by(nearer);
        Ok(hits)
    }

    /// A slot that has no code yet gets a bound of zero.
    fn lower_bounds(
        &self,
        slots: &[u32],
        query_code: &[u8],
        budget: &Budget,
    ) -> Result<Vec<Candidate>, Interrupted> {
        let space = &self.graph.space;
        let lookahead = LOOKAHEAD_BYTES.div_ceil(query_code.len()).min(16);
        let shares: Vec<_> = slots.chunks(SHARE_BYTES.div_ceil(query_code.len())).collect();
        let parallel = shares.len() >= MIN_PARALLEL_SHARES && budget.allows_threads();
        link::map(shares.len(), parallel, budget, &|share| {
            let slots = shares[share];
            budget.spend(space.work(slots.len()))?;
            let rows: Vec<_> = slots.iter().map(|&slot| space.code_row(slot)).collect();
            let bounds = slots.iter().enumerate().map(|(position, &slot)| {
                if let Some(Some(ahead)) = rows.get(position + lookahead) {
                    prefetch_all(ahead);
                }
                let code = rows[position].filter(|row| Space::is_set(row));
                Candidate::new(code.map_or(0.0, |code| space.lower_bound(query_code, code)), slot)
            });
            Ok(bounds.collect())
        })
    }
}

fn nearer(a: &Hit, b: &Hit) -> Ordering {
    order_floats(a.1, b.1).then(a.0.cmp(&b.0))
}
