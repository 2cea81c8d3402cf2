//! The cost of each step of a region, and the listing of the paths that are cheap enough.
//!
//! The costs are floats, and are added in another order than the query's. They only rule paths out, so
//! whatever rounding could let pass is kept.

use super::Search;
use super::automaton::{Automaton, State};
use super::cheapest::Prefixes;
use super::longest::Wish;
use super::region::Region;
use super::remaining_costs::RemainingCosts;
use super::trail::Trail;
use crate::query::QueryError;
use crate::query::error::unless_failed;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::Column;
use crate::query::exec::{Flow, Halt};
use crate::query::ir::{CostBound, Expr, PathCost, PathMode, WantedCosts};

/// Floats add without rounding if all are whole numbers of this, and their sum is below 2^53 of it.
const EXACT_UNIT: f64 = 1.0 / 1024.0;
const MAX_EXACT_TOTAL: f64 = EXACT_UNIT * (1_u64 << 53) as f64;
/// A sum of integers that may be larger is left to a listing, which reports an overflow.
const MAX_TOTAL: f64 = (1_u64 << 62) as f64;

/// Nodes go by their numbers in the region.
pub struct Costs {
    pub region: Region,
    pub of_steps: Vec<f64>,
    pub remaining: RemainingCosts,
    pub is_goal: Vec<bool>,
    has_one_goal: bool,
    /// The total of the path of no steps. The other costs leave it out.
    initial: f64,
    /// The sum of the sizes of what makes up `initial`, which may cancel.
    initial_size: f64,
    /// The share of a total by which rounding may move it.
    tolerance: f64,
}

impl Search<'_> {
    /// Tells whether it could. If not, it has added no row.
    pub(super) fn list_by_cost(
        &mut self,
        start: u32,
        goal: Option<u32>,
        bound: &CostBound,
    ) -> Result<bool, Halt> {
        let takes_any_end = self.automaton.plan.far_end().is_some_and(|end| end.is_interchangeable);
        if matches!(bound.wanted, WantedCosts::Least { .. }) && goal.is_none() && !takes_any_end {
            return Ok(false);
        }
        let Some(region) = self.region_towards(self.heading, start, true)? else {
            return Ok(false);
        };
        let Some(costs) = Costs::new(&self.automaton, region, goal, &bound.cost)? else {
            return Ok(false);
        };
        match bound.wanted {
            WantedCosts::AtMost(ref limit) => {
                let Some(limit) = number(&self.automaton, limit)? else { return Ok(false) };
                let room = limit - costs.initial + costs.margin(limit.abs());
                self.list_within(&costs, room)?;
            }
            WantedCosts::Least { count, takes_ties } => {
                let Self { automaton, memory, matches, heading, .. } = self;
                let mut prefixes = Prefixes::new(automaton, &costs, &mut memory.listing.trail);
                let Some(found) = prefixes.cheapest(Wish { count, takes_ties })? else {
                    return Ok(false);
                };
                for path in found {
                    matches.add_trail(automaton, *heading, prefixes.trail_of(path)?)?;
                }
            }
        }
        Ok(true)
    }

    /// Lists, depth first, the paths whose steps cost no more than this.
    fn list_within(&mut self, costs: &Costs, room: f64) -> Flow {
        let Self { automaton, memory, matches, heading, .. } = self;
        let (region, trail) = (&costs.region, &mut memory.listing.trail);
        trail.start_at(region.nodes[0], State::default());
        // Each step with the length before it and the cost after it.
        let (mut pending, mut node, mut cost) = (Vec::new(), 0, 0.0);
        loop {
            let length = trail.length();
            if costs.is_goal[node as usize] && automaton.lengths.contains(length) {
                matches.add_trail(automaton, *heading, trail)?;
            }
            costs.for_each_step(automaton, (node, trail), |step, rest| {
                let after = cost + costs.of_steps[step];
                pending.extend((after + rest <= room).then_some((length, step, after)));
            })?;
            let Some((before, step, after)) = pending.pop() else { return Ok(()) };
            (node, cost) = (region.targets[step], after);
            let to = (region.nodes[node as usize], State::default());
            trail.branch(automaton.hops.mode, before, region.edges[step], to);
        }
    }
}

impl Costs {
    /// `None` if a weight is negative or no number, or if a total could overflow.
    fn new(
        automaton: &Automaton,
        region: Region,
        goal: Option<u32>,
        cost: &PathCost,
    ) -> Result<Option<Self>, QueryError> {
        let mut is_whole = true;
        let ids = if cost.is_of_nodes { &region.nodes } else { &region.edges };
        let Some(weights) = weights_of(automaton, cost, ids, &mut is_whole)? else {
            return Ok(None);
        };
        let Some(written) = number(automaton, &cost.initial)? else { return Ok(None) };
        let (of_start, of_steps) = match cost.is_of_nodes {
            true => (weights[0], region.targets.iter().map(|&it| weights[it as usize]).collect()),
            false => (0.0, weights),
        };
        let most_steps = match automaton.hops.mode {
            PathMode::Walk => f64::from(automaton.lengths.max),
            _ => f64::from(automaton.lengths.max).min(of_steps.len() as f64),
        };
        let initial_size = written.abs() + of_start;
        // An estimate adds a walk to a path.
        let ceiling =
            initial_size + 2.0 * most_steps * of_steps.iter().copied().fold(0.0, f64::max);
        let additions = (most_steps + 2.0) * cost.weights.len() as f64;
        let is_exact = is_whole && has_whole_units(written) && ceiling < MAX_EXACT_TOTAL;
        let goals = match goal {
            Some(goal) => {
                Ok(Vec::from_iter((0..).zip(&region.nodes).find(|it| *it.1 == goal).map(|it| it.0)))
            }
            None => automaton.possible_ends(&region.nodes),
        };
        let Some(goals) = unless_failed(goals)?.filter(|_| ceiling < MAX_TOTAL) else {
            return Ok(None);
        };
        let mut is_goal = vec![false; region.nodes.len()];
        goals.iter().for_each(|&goal| is_goal[goal as usize] = true);
        let budget = automaton.reader.run.budget;
        Ok(Some(Self {
            remaining: RemainingCosts::new(
                &region,
                &of_steps,
                (&goals, automaton.lengths.max),
                budget,
            )?,
            region,
            of_steps,
            is_goal,
            has_one_goal: goals.len() == 1,
            initial: written + of_start,
            initial_size,
            tolerance: if is_exact { 0.0 } else { 8.0 * additions * f64::EPSILON },
        }))
    }

    /// How far rounding may move a cost of this size.
    pub fn margin(&self, cost: f64) -> f64 {
        (self.initial_size + cost) * self.tolerance
    }

    /// Visits the steps by which the trail, which ends at the node, may go on to a goal. Each comes with
    /// the least that the rest can cost.
    pub fn for_each_step(
        &self,
        automaton: &Automaton,
        (node, trail): (u32, &Trail),
        mut visit: impl FnMut(usize, f64),
    ) -> Result<(), QueryError> {
        let (region, mode, length) = (&self.region, automaton.hops.mode, trail.length());
        // The region has tested every node but its first as one to pass through.
        let is_dead_end = length == automaton.lengths.max
            || (mode == PathMode::Acyclic && self.has_one_goal && self.is_goal[node as usize])
            || (node == 0 && length > 0 && !automaton.may_pass_through(region.nodes[0])?);
        let steps = if is_dead_end { 0..0 } else { region.steps(node) };
        automaton.reader.spend(2 * steps.len() + 1)?;
        for step in steps {
            let next = region.targets[step];
            if let Some(rest) = self.remaining.within(next, automaton.lengths.max - length - 1)
                && trail.admits(mode, region.edges[step], region.nodes[next as usize])
            {
                visit(step, rest);
            }
        }
        Ok(())
    }
}

/// The sum of each element's weights. It clears `is_whole` if one is not of whole units.
fn weights_of(
    automaton: &Automaton,
    cost: &PathCost,
    ids: &[u32],
    is_whole: &mut bool,
) -> Result<Option<Vec<f64>>, QueryError> {
    let mut sums = vec![0.0; ids.len()];
    for (ids, sums) in ids.chunks(BATCH_ROWS).zip(sums.chunks_mut(BATCH_ROWS)) {
        let mut batch = automaton.repeated_row(ids.len());
        let column = if cost.is_of_nodes { Column::Nodes } else { Column::Edges };
        batch.set(cost.element, column(ids.to_vec()));
        for weight in &cost.weights {
            let Some(values) = unless_failed(automaton.reader.column(weight, &batch))? else {
                return Ok(None);
            };
            for (row, sum) in sums.iter_mut().enumerate() {
                let Some(weight) = values.get(row).as_number().filter(|it| *it >= 0.0) else {
                    return Ok(None);
                };
                *is_whole &= has_whole_units(weight);
                *sum += weight;
            }
        }
    }
    Ok(Some(sums))
}

fn has_whole_units(number: f64) -> bool {
    (number / EXACT_UNIT).fract() == 0.0
}

fn number(automaton: &Automaton, constant: &Expr) -> Result<Option<f64>, QueryError> {
    let value = unless_failed(automaton.reader.value(constant, automaton.current_row()))?;
    Ok(value.and_then(|value| value.as_number()).filter(|number| number.is_finite()))
}
