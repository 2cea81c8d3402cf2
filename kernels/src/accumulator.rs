//! A sparse vector of counts under construction: the `w` of `w += x[k] * A[k, :]`.

use std::ops::Range;

use crate::id_map::IdMap;

/// The table becomes an array after one addition for this many ids. By then hashing has cost about
/// as much as the array's fresh pages will.
const DENSE_RATIO: usize = 16;

/// A hash table while little has been added and an array after that, so that a small query never pays
/// for the graph's size. Counts saturate at `u64::MAX`. It can be drained and used again.
#[derive(Clone, Debug)]
pub struct Counts {
    ids: Range<u32>,
    few: IdMap<u64>,
    /// Additions to `few`, over all uses.
    hashed: usize,
    /// By id, from the first of `ids` on; empty while `few` is in use.
    many: Vec<u64>,
    /// The places whose count in `many` is not zero.
    touched: Vec<u32>,
}

impl Counts {
    /// For ids below `bound`. Allocates nothing.
    pub fn new(bound: u32) -> Self {
        Self::within(0..bound)
    }

    /// The same for a range of ids. The narrower it is, the sooner an array is used.
    pub fn within(ids: Range<u32>) -> Self {
        Self { ids, few: IdMap::default(), hashed: 0, many: Vec::new(), touched: Vec::new() }
    }

    /// The number of ids with a count.
    pub fn len(&self) -> usize {
        self.few.len() + self.touched.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Zero for an id that was never added.
    #[inline]
    pub fn get(&self, id: u32) -> u64 {
        let place = id.wrapping_sub(self.ids.start);
        self.many.get(place as usize).copied().or_else(|| self.few.get(id)).unwrap_or(0)
    }

    #[inline]
    pub fn add(&mut self, id: u32, count: u64) {
        self.add_all(&[id], count);
    }

    /// Adds `count` for each occurrence of an id.
    #[inline]
    pub fn add_all(&mut self, ids: &[u32], count: u64) {
        if count == 0 {
            return;
        }
        if self.many.is_empty() {
            self.hashed += ids.len();
            if self.hashed * DENSE_RATIO < self.ids.len() {
                for &id in ids {
                    let (total, _) = self.few.entry(id);
                    *total = total.saturating_add(count);
                }
                return;
            }
            self.make_dense();
        }
        // Every id is written and only new ones are kept, as a branch here would be unpredictable.
        let mut kept = self.touched.len();
        match ids {
            [only] => self.touched.push(*only),
            _ => self.touched.extend_from_slice(ids),
        }
        for place in ids.iter().map(|id| id - self.ids.start) {
            let total = &mut self.many[place as usize];
            self.touched[kept] = place;
            kept += usize::from(*total == 0);
            *total = total.saturating_add(count);
        }
        self.touched.truncate(kept);
    }

    /// Hands over every `(id, count)` by ascending id, and is left empty.
    pub fn drain(&mut self, mut visit: impl FnMut(u32, u64)) {
        self.few.drain_sorted(&mut visit);
        if self.touched.len() * 16 > self.many.len() {
            for (id, total) in
                self.ids.clone().zip(&mut self.many).filter(|(_, total)| **total != 0)
            {
                visit(id, std::mem::take(total));
            }
        } else {
            self.touched.sort_unstable();
            for &place in &self.touched {
                visit(self.ids.start + place, std::mem::take(&mut self.many[place as usize]));
            }
        }
        self.touched.clear();
    }

    pub fn clear(&mut self) {
        self.few.drain(|_, _| {});
        self.touched.drain(..).for_each(|place| self.many[place as usize] = 0);
    }

    #[cold]
    fn make_dense(&mut self) {
        self.many = vec![0; self.ids.len()];
        self.few.drain(|id, count| {
            let place = id - self.ids.start;
            self.many[place as usize] = count;
            self.touched.push(place);
        });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn matches_a_map_through_reuse_and_growth() {
        for seed in 0..60 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let bound = [10, 3000, 1 << 20][seed as usize % 3];
            let first = rng.u32(..9);
            let mut counts = Counts::within(first..bound);
            for round in 0..4 {
                let mut model = BTreeMap::new();
                for _ in 0..rng.usize(..60) {
                    let ids: Vec<_> =
                        (0..rng.u8(..9)).map(|_| rng.u32(first..bound.min(900))).collect();
                    let count = [0, 1, 7, u64::MAX][rng.usize(..4)];
                    counts.add_all(&ids, count);
                    for id in ids.into_iter().filter(|_| count > 0) {
                        let total = model.entry(id).or_insert(0);
                        *total = count.saturating_add(*total);
                    }
                }
                assert!((0..900).all(|id| counts.get(id) == *model.get(&id).unwrap_or(&0)));
                assert_eq!(counts.len(), model.len());
                if round == 1 {
                    counts.clear();
                    continue;
                }
                let mut drained = Vec::new();
                counts.drain(|id, count| drained.push((id, count)));
                assert_eq!(drained, Vec::from_iter(model), "seed {seed}");
            }
        }
    }
}
