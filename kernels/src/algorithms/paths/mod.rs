//! The lightest simple paths from a source, to one target or to anywhere, within bounds on their
//! length and cost.
//!
//! Listing every path ([`exhaustive`]) is right for weights of any sign, and takes exponential
//! time. Taking them in order of weight ([`to_target`], [`to_anywhere`]) is quick, but needs
//! weights and costs that are not negative. To know that can take a pass over all edges, so the
//! listing is tried first, for about as long as that pass would take.

mod exhaustive;
#[cfg(test)]
mod tests;
mod to_anywhere;
mod to_target;
mod tree;

use crate::{Error, Interrupt, Stopped};

/// One step of a listing costs about as much as checking the sign on this many edges.
const STEP_COST: usize = 32;

/// A way to leave a node. Neither number is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub edge: u32,
    pub to: u32,
    pub weight: f64,
    pub cost: f64,
}

/// A graph that is read only where the search goes.
pub trait Steps {
    /// Appends the steps out of `node`, or with `backward` the steps into it, reversed.
    fn append(&self, node: u32, backward: bool, steps: &mut Vec<Step>);

    /// Appends the steps from `node` to `to`.
    fn append_between(&self, node: u32, to: u32, steps: &mut Vec<Step>);

    /// How many edges [`Steps::any_negative`] has to read.
    fn edges_to_check(&self) -> usize;

    /// Whether a weight, or a cost that is bounded, is below zero.
    fn any_negative(&self) -> Result<bool, Stopped>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// So many, at least one.
    Lightest(usize),
    /// All that tie for lightest.
    Ties,
}

#[derive(Clone, Copy, Debug)]
pub struct PathQuery {
    pub source: u32,
    pub target: Option<u32>,
    pub max_length: Option<usize>,
    /// Holds for every beginning of a path, too.
    pub max_cost: Option<f64>,
    pub wanted: Wanted,
}

/// Has at least one step, and no node twice.
#[derive(Clone, Debug)]
pub struct WeightedPath {
    pub steps: Vec<Step>,
    pub weight: f64,
    pub cost: f64,
}

impl PathQuery {
    /// The paths, lightest first.
    pub fn run(
        &self,
        graph: &dyn Steps,
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<WeightedPath>, Error> {
        if self.target == Some(self.source) {
            return Ok(Vec::new());
        }
        let allowance = graph.edges_to_check() / STEP_COST;
        if let Some(paths) = exhaustive::search(self, graph, allowance, interrupt)? {
            return Ok(paths);
        }
        let mut paths = match self.target {
            _ if graph.any_negative()? => {
                exhaustive::search(self, graph, usize::MAX, interrupt)?.unwrap_or_default()
            }
            Some(target) => to_target::search(self, target, graph, interrupt)?,
            None => to_anywhere::search(self, graph, interrupt)?,
        };
        self.keep_wanted(&mut paths);
        Ok(paths)
    }

    /// Appends the steps that may extend a path of `length` that ends at `node`.
    fn append_steps(&self, graph: &dyn Steps, node: u32, length: usize, steps: &mut Vec<Step>) {
        match (self.max_length.map(|most| most.saturating_sub(length)), self.target) {
            (Some(0), _) => {}
            (Some(1), Some(target)) => graph.append_between(node, target, steps),
            _ => graph.append(node, false, steps),
        }
    }

    fn allows(&self, totals: Totals) -> bool {
        self.max_length.is_none_or(|most| totals.length <= most)
            && self.max_cost.is_none_or(|most| totals.cost <= most)
    }

    /// Whether a path of `weight` is wanted after `found`, none of which is heavier.
    fn wants(&self, found: &[WeightedPath], weight: f64) -> bool {
        match self.wanted {
            Wanted::Lightest(count) => found.len() < count,
            Wanted::Ties => found.first().is_none_or(|lightest| ties(lightest.weight, weight)),
        }
    }

    fn keep_wanted(&self, paths: &mut Vec<WeightedPath>) {
        paths.sort_by(|a, b| a.weight.total_cmp(&b.weight));
        let wanted = (0..paths.len()).take_while(|&at| self.wants(&paths[..at], paths[at].weight));
        paths.truncate(wanted.count());
    }
}

/// Sums of the same weights in another order may differ in their last bits.
fn ties(lightest: f64, weight: f64) -> bool {
    weight <= lightest || weight - lightest <= lightest.abs() * 1e-12
}

#[derive(Clone, Copy, Debug, Default)]
struct Totals {
    weight: f64,
    cost: f64,
    length: usize,
}

impl Totals {
    fn after(self, step: &Step) -> Self {
        Self {
            weight: self.weight + step.weight,
            cost: self.cost + step.cost,
            length: self.length + 1,
        }
    }
}

impl WeightedPath {
    fn new(steps: Vec<Step>) -> Self {
        let Totals { weight, cost, .. } = steps.iter().fold(Totals::default(), Totals::after);
        Self { steps, weight, cost }
    }
}

/// Bounds the memory of a search, whether or not a limit is set.
struct Held(usize);

impl Held {
    const MAX_STEPS: usize = 1 << 25;

    fn add(&mut self, steps: usize, interrupt: &dyn Interrupt) -> Result<(), Error> {
        self.0 += steps;
        if self.0 > Self::MAX_STEPS {
            return Err(Error::TooManyPaths);
        }
        Ok(interrupt.spend(steps)?)
    }
}
