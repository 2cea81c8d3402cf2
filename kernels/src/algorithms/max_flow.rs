//! The largest flow from some nodes to others with `0 ≤ flow ≤ capacity` on every edge, and as much
//! out of each other node as into it.
//!
//! Dinic's method: a search of the residual graph gives levels, and paths that climb them are
//! filled until none is left. `O(nodes² · edges)` at worst, and a few passes over the edges in
//! practice.

use super::{Link, NONE};
use crate::interrupt::{Meter, filled};
use crate::sort::counts_to_starts;
use crate::{BitVector, Interrupt, Stopped};

/// The flow on each link. Capacities are finite and not negative, and no source is a sink.
pub fn max_flow(
    size: u32,
    links: &[Link],
    sources: &[u32],
    sinks: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<Vec<f64>, Stopped> {
    let mut network = Network::new(size, links, sinks, interrupt)?;
    let mut meter = Meter::new(interrupt);
    while network.find_levels(sources, &mut meter)? {
        network.cursors.copy_from_slice(&network.starts[..size as usize]);
        sources.iter().try_for_each(|&source| network.fill_paths(source, &mut meter))?;
    }
    meter.flush()?;
    let flows = network.room.chunks(2).zip(links).map(|(room, link)| room[1].min(link.weight));
    Ok(flows.collect())
}

/// Arc `2 p` runs along link `p`, and arc `2 p + 1` against it.
struct Network {
    /// Where each node's part of `arcs` starts.
    starts: Vec<usize>,
    /// `(arc, its head)`, grouped by tail.
    arcs: Vec<(usize, u32)>,
    /// What each arc can still take.
    room: Vec<f64>,
    sinks: BitVector,
    levels: Vec<u32>,
    /// For each node, the first of its arcs that may still lead to a sink in this phase.
    cursors: Vec<usize>,
}

impl Network {
    fn new(
        size: u32,
        links: &[Link],
        sinks: &[u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        let mut starts = filled(0, size as usize + 1, interrupt)?;
        links
            .iter()
            .flat_map(|link| [link.source, link.target])
            .for_each(|end| starts[end as usize] += 1);
        let mut arcs = filled((0, 0), counts_to_starts(&mut starts), interrupt)?;
        let mut room = filled(0.0, arcs.len(), interrupt)?;
        let mut cursors = starts[..size as usize].to_vec();
        for (position, &Link { source, target, weight }) in links.iter().enumerate() {
            room[2 * position] = weight;
            for (arc, tail, head) in
                [(2 * position, source, target), (2 * position + 1, target, source)]
            {
                arcs[cursors[tail as usize]] = (arc, head);
                cursors[tail as usize] += 1;
            }
        }
        let (sinks, levels) = (BitVector::from_ids(size, sinks), vec![NONE; size as usize]);
        Ok(Self { starts, arcs, room, sinks, levels, cursors })
    }

    /// Tells whether a sink can still be reached.
    fn find_levels(&mut self, sources: &[u32], meter: &mut Meter) -> Result<bool, Stopped> {
        meter.spend(self.levels.len())?;
        self.levels.fill(NONE);
        sources.iter().for_each(|&source| self.levels[source as usize] = 0);
        let (mut queue, mut next) = (sources.to_vec(), 0);
        while let Some(&node) = queue.get(next) {
            if self.sinks.contains(node) {
                return Ok(true);
            }
            next += 1;
            let arcs = &self.arcs[self.starts[node as usize]..self.starts[node as usize + 1]];
            meter.spend(arcs.len())?;
            for &(arc, head) in arcs {
                if self.levels[head as usize] == NONE && self.room[arc] > 0.0 {
                    self.levels[head as usize] = self.levels[node as usize] + 1;
                    queue.push(head);
                }
            }
        }
        Ok(false)
    }

    fn fill_paths(&mut self, source: u32, meter: &mut Meter) -> Result<(), Stopped> {
        // Each arc taken, with its tail.
        let mut path: Vec<(usize, u32)> = Vec::new();
        let mut node = source;
        loop {
            meter.spend(1)?;
            let at = node as usize;
            if self.sinks.contains(node) {
                meter.spend(path.len())?;
                let amount =
                    path.iter().map(|&(arc, _)| self.room[arc]).fold(f64::INFINITY, f64::min);
                for &(arc, _) in &path {
                    self.room[arc] -= amount;
                    self.room[arc ^ 1] += amount;
                }
                path.clear();
                node = source;
            } else if self.cursors[at] < self.starts[at + 1] {
                let (arc, head) = self.arcs[self.cursors[at]];
                if self.levels[head as usize] == self.levels[at] + 1 && self.room[arc] > 0.0 {
                    path.push((arc, std::mem::replace(&mut node, head)));
                } else {
                    self.cursors[at] += 1;
                }
            } else if let Some((_, tail)) = path.pop() {
                node = tail;
                self.cursors[tail as usize] += 1;
            } else {
                return Ok(());
            }
        }
    }
}
