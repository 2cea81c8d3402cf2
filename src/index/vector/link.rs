//! Puts slots into the graph and takes them out.
//!
//! A batch is searched for in the graph as it was, on many threads, and then written on one. The
//! result does not depend on the number of threads. A slot that leaves is bridged over at once,
//! so there are no tombstones, and recall does not decay as entries are replaced.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::hnsw::{Candidate, Effort, Hnsw};
use crate::budget::{Budget, Interrupted};

/// Members of a batch are compared with one another directly, so it must stay small.
pub const BATCH: usize = 128;

/// The new links of a slot on a layer.
struct Row {
    layer: usize,
    slot: u32,
    links: Vec<u32>,
}

impl Hnsw {
    /// Adds ascending slots that have vectors. If it is interrupted, none of them is added.
    pub fn link(
        &mut self,
        batch: &[u32],
        effort: Effort,
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        for &slot in batch {
            self.space.set_code(slot);
        }
        let rows = self.rows_for(batch, effort, budget);
        let rows =
            rows.inspect_err(|_| batch.iter().for_each(|&slot| self.space.clear_code(slot)))?;
        for Row { layer, slot, links } in rows {
            self.layers.set_links(layer, slot, &links);
        }
        let slots = batch.iter().copied().chain(self.entry);
        self.entry = slots.max_by_key(|&slot| (self.layers.height(slot), Reverse(slot)));
        Ok(())
    }

    /// Removes a slot, and joins what led to it with what it led to.
    pub fn unlink(&mut self, gone: u32, budget: &Budget) -> Result<(), Interrupted> {
        budget.spend(self.space.work(self.layers.capacity(0).pow(2)))?;
        self.space.clear_code(gone);
        for layer in 0..=self.layers.height(gone) {
            let heirs = self.live_links(layer, gone);
            self.layers.set_links(layer, gone, &[]);
            // Links are not indexed by their ends, but nearly all come from within two hops.
            let second_hop = heirs.iter().flat_map(|&heir| self.layers.links(layer, heir));
            let mut sources: Vec<u32> = second_hop.chain(&heirs).copied().collect();
            sources.sort_unstable();
            sources.dedup();
            sources.retain(|&source| self.layers.links(layer, source).contains(&gone));
            for source in sources {
                let links = self.live_links(layer, source);
                let mut candidates = self.ranked(source, &heirs);
                candidates.retain(|candidate| !links.contains(&candidate.slot()));
                let most = self.layers.capacity(layer).min(links.len() + 2);
                self.layers.set_links(layer, source, &self.select(&candidates, links, most));
            }
            // Each heir lost a way in, perhaps its only one.
            for &heir in &heirs {
                if let Some(nearest) = self.ranked(heir, &heirs).first().map(|it| it.slot()) {
                    let links =
                        self.extended(nearest, self.layers.links(layer, nearest), &[heir], layer);
                    self.layers.set_links(layer, nearest, &links);
                }
            }
        }
        if self.entry == Some(gone) {
            self.elect_entry();
        }
        Ok(())
    }

    /// The rows of a batch, and then those that change to link back to it.
    fn rows_for(
        &self,
        batch: &[u32],
        effort: Effort,
        budget: &Budget,
    ) -> Result<Vec<Row>, Interrupted> {
        let parallel = batch.len() >= 8 && budget.allows_threads();
        let rows = map(batch.len(), parallel, budget, &|position| {
            self.first_rows(batch[position], &batch[..position], effort, budget)
        })?;
        let mut backlinks: Vec<(usize, u32, u32)> = (rows.iter())
            .flat_map(|row| row.links.iter().map(|&target| (row.layer, target, row.slot)))
            .collect();
        backlinks.sort_unstable();
        let groups: Vec<_> = backlinks.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).collect();
        let changed = map(groups.len(), parallel, budget, &|position| {
            let (layer, slot, _) = groups[position][0];
            budget.spend(self.space.work(self.layers.capacity(layer)))?;
            let new = rows.binary_search_by_key(&(slot, layer), |row| (row.slot, row.layer));
            let links = new.map_or_else(|_| self.layers.links(layer, slot), |at| &rows[at].links);
            let sources: Vec<u32> = groups[position].iter().map(|backlink| backlink.2).collect();
            Ok(vec![Row { layer, slot, links: self.extended(slot, links, &sources, layer) }])
        })?;
        Ok(rows.into_iter().chain(changed).collect())
    }

    /// A new slot's links on each of its layers, to the graph and to `earlier` ones of its batch.
    fn first_rows(
        &self,
        slot: u32,
        earlier: &[u32],
        effort: Effort,
        budget: &Budget,
    ) -> Result<Vec<Row>, Interrupted> {
        let Some(probe) = self.space.probe(slot) else { return Ok(Vec::new()) };
        let by_layer = self.search(probe, effort, self.layers.height(slot), budget)?;
        let earlier = self.ranked(slot, earlier);
        let rows = by_layer.into_iter().enumerate().map(|(layer, mut candidates)| {
            // An old link to a reused slot can lead the search to it, or to others of its batch.
            candidates.retain(|candidate| candidate.slot() != slot);
            candidates.extend(earlier.iter().filter(|it| self.layers.height(it.slot()) >= layer));
            candidates.sort();
            candidates.dedup();
            candidates.truncate(effort.breadth);
            let links = self.select(&candidates, Vec::new(), self.layers.capacity(1));
            Row { layer, slot, links }
        });
        Ok(rows.collect())
    }

    /// A slot's `links` with `more`, thinned out if they are too many.
    fn extended(&self, slot: u32, links: &[u32], more: &[u32], layer: usize) -> Vec<u32> {
        let more = more.iter().filter(|new| !links.contains(new));
        let mut links: Vec<u32> = links.iter().chain(more).copied().collect();
        let capacity = self.layers.capacity(layer);
        if links.len() > capacity {
            links.retain(|&link| self.space.code(link).is_some());
        }
        if links.len() > capacity {
            links = self.select(&self.ranked(slot, &links), Vec::new(), capacity);
        }
        links
    }

    /// Adds to `chosen` each candidate that is not nearer to one already chosen than to the slot
    /// that they are all measured from. Links then point in different directions.
    fn select(&self, candidates: &[Candidate], mut chosen: Vec<u32>, most: usize) -> Vec<u32> {
        let coded = |&slot: &u32| Some((slot, self.space.code(slot)?));
        let mut others = Vec::with_capacity(most);
        others.extend(chosen.iter().filter_map(coded));
        for candidate in candidates {
            if chosen.len() >= most {
                break;
            }
            let slot = candidate.slot();
            let Some(probe) = self.space.probe(slot) else { continue };
            let is_nearer = |&(other, code): &(u32, &[u8])| {
                self.space.distance(probe, other, code) < candidate.distance()
            };
            match others.iter().position(is_nearer) {
                // One that hides a candidate is likely to hide more, so it is tried sooner.
                Some(at) => others.swap(at, at / 2),
                None => {
                    chosen.push(slot);
                    others.extend(coded(&slot));
                }
            }
        }
        chosen
    }

    /// Those of `others` that are in the graph, but for `slot` itself, nearest to it first.
    pub fn ranked(&self, slot: u32, others: &[u32]) -> Vec<Candidate> {
        let Some(probe) = self.space.probe(slot) else { return Vec::new() };
        let others = others.iter().filter(|&&other| other != slot);
        let mut ranked: Vec<_> = others.filter_map(|&other| self.measure(probe, other)).collect();
        ranked.sort_unstable();
        ranked
    }

    pub fn live_links(&self, layer: usize, slot: u32) -> Vec<u32> {
        let links = self.layers.links(layer, slot).iter().copied();
        links.filter(|&link| self.space.code(link).is_some()).collect()
    }
}

/// All that `task` gives for each position below `count`, in order.
pub fn map<T: Send>(
    count: usize,
    parallel: bool,
    budget: &Budget,
    task: &(dyn Fn(usize) -> Result<Vec<T>, Interrupted> + Sync),
) -> Result<Vec<T>, Interrupted> {
    let rows: Result<Vec<_>, _> = if parallel {
        (0..count).into_par_iter().map(|at| budget.on_this_thread(|| task(at))).collect()
    } else {
        (0..count).map(task).collect()
    };
    Ok(rows?.into_iter().flatten().collect())
}
