//! Moves each node `i` to the community `c` with the largest `w(i, c) - γ · k[i] · k[c]`, in sweeps.
//!
//! In a large graph, the nodes of a batch choose at once, on any number of threads, from the
//! communities as they were before it. The moves are then made in order, each only if it still gains.
//! Batches depend on the graph alone, and so does the result.

use std::sync::{Mutex, PoisonError};

use super::Communities;
use super::network::Graph;
use crate::algorithms::tally::Tally;
use crate::algorithms::{NONE, neighbourhood};
use crate::interrupt::{Meter, filled};
use crate::parallel::Split;
use crate::{Interrupt, Stopped};

/// The fewest entries in a batch: enough to be worth a second thread.
const MIN_BATCH_WORK: usize = if cfg!(test) { 256 } else { 1 << 17 };
/// With fewer batches, too many of a node's neighbours would move while it chooses. A graph that is
/// too small for so many goes a node at a time.
const MIN_BATCHES: usize = 8;
/// A larger graph has larger batches, for more threads.
const MAX_BATCHES: usize = 64;
/// Choices that are made at once may undo each other for ever.
const MAX_SWEEPS: usize = 64;
/// A gain below this part of a node's strength may be an error of rounding.
const MIN_GAIN: f64 = 1e-12;

/// `communities` has each node's, and each is below the number of nodes.
pub(super) fn move_nodes(
    settings: &Communities,
    graph: &Graph,
    order: &[u32],
    communities: &mut [u32],
    interrupt: &dyn Interrupt,
) -> Result<(), Stopped> {
    let mut partition = Partition::new(graph, settings.resolution, communities, interrupt)?;
    let tallies = Tallies::default();
    let mut active = order.to_vec();
    for _ in 0..MAX_SWEEPS {
        let mut sweep = Sweep::default();
        if graph.entry_count() < MIN_BATCHES * MIN_BATCH_WORK {
            partition.sweep_singly(&active, &tallies, &mut sweep, interrupt)?;
        } else {
            partition.sweep_in_batches(&active, &tallies, &mut sweep, interrupt)?;
        }
        if sweep.gain <= settings.tolerance {
            break;
        }
        // Only a node whose neighbour has moved is likely to move next.
        let rows = || sweep.moved.iter().map(|&node| graph.neighbours(node));
        active = order.to_vec();
        interrupt.spend(order.len())?;
        if rows().map(<[u32]>::len).sum::<usize>() < graph.entry_count() / 8 {
            let mut unsettled = neighbourhood(graph.size() as u32, rows(), interrupt)?;
            unsettled.set_all(&sweep.refused);
            active.retain(|&node| unsettled.contains(node));
        }
    }
    Ok(())
}

#[derive(Default)]
struct Sweep {
    /// In modularity.
    gain: f64,
    moved: Vec<u32>,
    /// The nodes whose choice no longer gained when its turn came.
    refused: Vec<u32>,
}

struct Move {
    node: u32,
    /// [`NONE`] for a community of its own.
    target: u32,
    /// The weight of the node's edges to the target, less that to the community that it leaves.
    weight_gained: f64,
}

struct Partition<'a> {
    graph: &'a Graph,
    resolution: f64,
    communities: &'a mut [u32],
    /// By community, the sum of its strengths.
    totals: Vec<f64>,
    sizes: Vec<u32>,
    /// The communities without members.
    vacant: Vec<u32>,
}

impl<'a> Partition<'a> {
    fn new(
        graph: &'a Graph,
        resolution: f64,
        communities: &'a mut [u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        let mut totals = filled(0.0, graph.size(), interrupt)?;
        let mut sizes = filled(0, graph.size(), interrupt)?;
        for (&community, strength) in communities.iter().zip(&graph.strengths) {
            totals[community as usize] += strength;
            sizes[community as usize] += 1;
        }
        let vacant = (0..graph.size() as u32).filter(|&it| sizes[it as usize] == 0).collect();
        Ok(Self { graph, resolution, communities, totals, sizes, vacant })
    }

    fn sweep_singly(
        &mut self,
        nodes: &[u32],
        tallies: &Tallies,
        sweep: &mut Sweep,
        interrupt: &dyn Interrupt,
    ) -> Result<(), Stopped> {
        tallies.lend(self.graph.size(), interrupt, |tally| {
            let mut meter = Meter::new(interrupt);
            for (at, &node) in nodes.iter().enumerate() {
                self.graph.prefetch_after(nodes, at);
                meter.spend(self.graph.neighbours(node).len() + 1)?;
                if let Some(choice) = self.choose(node, tally) {
                    self.make(&choice, sweep);
                }
            }
            meter.flush()
        })
    }

    fn sweep_in_batches(
        &mut self,
        mut nodes: &[u32],
        tallies: &Tallies,
        sweep: &mut Sweep,
        interrupt: &dyn Interrupt,
    ) -> Result<(), Stopped> {
        let graph = self.graph;
        let batch_work = MIN_BATCH_WORK.max(graph.entry_count() / MAX_BATCHES);
        while !nodes.is_empty() {
            let (mut len, mut work) = (0, 0);
            while len < nodes.len() && work < batch_work {
                work += graph.neighbours(nodes[len]).len() + 1;
                len += 1;
            }
            let batch = &nodes[..len];
            nodes = &nodes[len..];
            let choices = Split::new(len, work, interrupt).map(
                || Ok(()),
                |(), chunk| {
                    tallies.lend(graph.size(), interrupt, |tally| {
                        let (mut choices, mut meter) = (Vec::new(), Meter::new(interrupt));
                        for at in chunk {
                            graph.prefetch_after(batch, at);
                            meter.spend(graph.neighbours(batch[at]).len() + 1)?;
                            choices.extend(self.choose(batch[at], tally));
                        }
                        meter.flush().map(|()| choices)
                    })
                },
            )?;
            choices.iter().flatten().for_each(|choice| self.make(choice, sweep));
        }
        Ok(())
    }

    /// `None` if the node is best off where it is.
    fn choose(&self, node: u32, tally: &mut Tally) -> Option<Move> {
        let (own, strength) =
            (self.communities[node as usize], self.graph.strengths[node as usize]);
        let (price, totals) = (self.resolution * strength, &self.totals[..]);
        let communities = &*self.communities;
        self.graph.tally_edges(node, |other| communities[other as usize], tally);
        let weight_to_own = tally.get(own);
        let staying = weight_to_own - price * (totals[own as usize] - strength);

        // Its own community competes with the node counted in it, and so never beats `staying`.
        let mut best = Move { node, target: own, weight_gained: 0.0 };
        let mut best_score = staying + MIN_GAIN * strength;
        if best_score < 0.0 && self.sizes[own as usize] > 1 {
            best = Move { node, target: NONE, weight_gained: -weight_to_own };
            best_score = 0.0;
        }
        tally.drain(|target, weight| {
            let score = weight - price * totals[target as usize];
            if score > best_score {
                best = Move { node, target, weight_gained: weight - weight_to_own };
                best_score = score;
            }
        });
        (best.target != own).then_some(best)
    }

    fn make(&mut self, choice: &Move, sweep: &mut Sweep) {
        let node = choice.node as usize;
        let (own, strength) = (self.communities[node] as usize, self.graph.strengths[node]);
        let target = match choice.target {
            NONE if self.sizes[own] > 1 => self.vacant.last().copied(),
            NONE => None,
            target => (self.sizes[target as usize] > 0).then_some(target),
        };
        let Some(target) = target.map(|target| target as usize) else {
            return sweep.refused.push(choice.node);
        };
        let growth = self.totals[target] - (self.totals[own] - strength);
        let gain = choice.weight_gained - self.resolution * strength * growth;
        if gain <= 0.0 {
            return sweep.refused.push(choice.node);
        }
        if choice.target == NONE {
            self.vacant.pop();
        }
        self.communities[node] = target as u32;
        self.totals[target] += strength;
        self.sizes[target] += 1;
        self.totals[own] -= strength;
        self.sizes[own] -= 1;
        if self.sizes[own] == 0 {
            self.totals[own] = 0.0;
            self.vacant.push(own as u32);
        }
        // An edge is in the rows of both its ends.
        sweep.gain += 2.0 * gain;
        sweep.moved.push(choice.node);
    }
}

/// Tallies are as large as the graph, so they outlast a batch.
#[derive(Default)]
struct Tallies(Mutex<Vec<Tally>>);

impl Tallies {
    fn lend<T>(
        &self,
        size: usize,
        interrupt: &dyn Interrupt,
        borrower: impl FnOnce(&mut Tally) -> Result<T, Stopped>,
    ) -> Result<T, Stopped> {
        let idle = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut tally = spare.map_or_else(|| Tally::new(size, interrupt), Ok)?;
        let result = borrower(&mut tally)?;
        idle().push(tally);
        Ok(result)
    }
}
