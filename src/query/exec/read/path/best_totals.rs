//! One path with the least or the greatest total to each end: products by levels over MIN_PLUS and its
//! kin, in which only the entries that have improved go on. Where levels do not matter and totals only
//! worsen, the best entry goes first, as in Dijkstra's algorithm, so that none improves twice.
//!
//! A path that comes round to a node is no better than it was the first time, unless a step can improve a
//! total. So the best walks are trails if no step can, or if no cycle is in reach.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use kernels::float_key;

use super::Search;
use super::automaton::{Automaton, Heading, State};
use super::reductions::{Total, Totals};
use super::region::Region;
use super::weighted::Weighted;
use crate::query::QueryError;
use crate::query::exec::Halt;
use crate::query::exec::column::NO_ID;
use crate::query::ir::{Arithmetic, PathMode};
use crate::value::{self, Value};

/// The best path of some length to a node.
struct Label {
    /// The node's number in the region.
    node: u32,
    length: u32,
    total: Value,
    /// The label before it, and the step from there.
    parent: u32,
    step: u32,
}

/// The labels of one search.
struct Labels {
    all: Vec<Label>,
    /// By node, the best so far.
    best: Vec<u32>,
    /// The best that leads back to the start.
    closed: u32,
}

impl Search<'_> {
    /// Tells whether it could. If not, it has added no row.
    pub(super) fn best_totals(&mut self, start: u32, goal: Option<u32>) -> Result<bool, Halt> {
        let (heading, root, target) = match goal {
            Some(goal) if self.heading == Heading::Leftward => {
                (Heading::Rightward, goal, Some(start))
            }
            _ => (self.heading, start, goal),
        };
        let automaton = &self.automaton;
        let first = automaton.first_totals(root)?.swap_remove(0);
        let Some(region) = self.region_towards(heading, root, true)? else { return Ok(false) };
        let Some(graph) = Weighted::new(automaton, heading, region, &first)? else {
            return Ok(false);
        };
        let wanted = match target {
            Some(target) => match graph.region.nodes.iter().position(|&node| node == target) {
                Some(number) => Some(number as u32),
                None => return Ok(true),
            },
            None => None,
        };
        let Some(mut labels) = graph.search(automaton, &first.value, wanted, None)? else {
            return Ok(false);
        };
        // A test that fails on the start is left to fail on a match, if there is one.
        let closes = automaton.lengths.min > 0
            && automaton.hops.mode != PathMode::Acyclic
            && wanted.is_none_or(|wanted| wanted == 0)
            && (goal.is_some() || automaton.may_end_at(root).unwrap_or(true));
        let mut cycle = None;
        if closes && automaton.can_turn_back() {
            // The best closed walk may be one relationship there and back.
            for step in graph.region.steps(0) {
                let Some(own) = graph.search(automaton, &first.value, Some(0), Some(step))? else {
                    return Ok(false);
                };
                if cycle.as_ref().is_none_or(|known: &Labels| {
                    graph.beats(own.closed_total(), known.closed_total())
                }) {
                    cycle = Some(own);
                }
            }
        }
        if automaton.lengths.min > 0 {
            labels.best[0] =
                if closes && !automaton.can_turn_back() { labels.closed } else { NO_ID };
        }
        let is_wanted = |&end: &u32| wanted.is_none_or(|wanted| wanted == end);
        let ends = (0..graph.region.nodes.len() as u32).filter(is_wanted);
        for end in ends {
            self.add_label(heading, &graph.region, &labels, labels.best[end as usize])?;
        }
        if let Some(cycle) = cycle {
            self.add_label(heading, &graph.region, &cycle, cycle.closed)?;
        }
        Ok(true)
    }

    fn add_label(
        &mut self,
        heading: Heading,
        region: &Region,
        labels: &Labels,
        at: u32,
    ) -> Result<(), Halt> {
        let Some(label) = labels.all.get(at as usize) else { return Ok(()) };
        if self.matches.needs_only_totals() {
            let total = Total { value: label.total.clone(), culprit: Value::Null };
            let end = region.nodes[label.node as usize];
            return self.matches.add_totals(end, label.length, &Totals::from_iter([total]), 1);
        }
        if !self.automaton.may_end_at(region.nodes[label.node as usize])? {
            return Ok(());
        }
        let way_back = std::iter::successors(Some(label), |it| labels.all.get(it.parent as usize));
        let steps = way_back.take(label.length as usize);
        let steps: Vec<_> = steps
            .map(|it| (region.edges[it.step as usize], region.nodes[it.node as usize]))
            .collect();
        let trail = &mut self.memory.listing.trail;
        trail.start_at(region.nodes[0], State::default());
        trail.extend(steps.into_iter().rev());
        self.matches.add_trail(&self.automaton, heading, trail)
    }
}

impl Labels {
    fn closed_total(&self) -> Option<&Value> {
        self.total(self.closed)
    }

    fn total(&self, label: u32) -> Option<&Value> {
        self.all.get(label as usize).map(|label| &label.total)
    }
}

impl Weighted {
    fn beats(&self, total: Option<&Value>, other: Option<&Value>) -> bool {
        total.is_some_and(|total| {
            other.is_none_or(|other| value::order(total, other) == self.better)
        })
    }

    /// Higher for a better total. Integers that it cannot tell apart cost only time.
    fn priority(&self, total: &Value) -> u64 {
        let key = float_key(total.as_number().unwrap_or_default());
        if self.better == Ordering::Less { !key } else { key }
    }

    /// With a `first_step`, paths start by that one, and do not come back by its relationship. `None` if
    /// a total overflows.
    fn search(
        &self,
        automaton: &Automaton,
        initial: &Value,
        wanted: Option<u32>,
        first_step: Option<usize>,
    ) -> Result<Option<Labels>, QueryError> {
        let region = &self.region;
        automaton.reader.spend(region.nodes.len() / 8)?;
        let root = Label { node: 0, length: 0, total: initial.clone(), parent: NO_ID, step: NO_ID };
        let mut labels =
            Labels { all: vec![root], best: vec![NO_ID; region.nodes.len()], closed: NO_ID };
        labels.best[0] = 0;
        let is_best_first = self.only_worsens && self.max_length == u32::MAX;
        let mut queue = BinaryHeap::from([(0, 0)]);
        for oldest in 0.. {
            let at = if is_best_first { queue.pop().map_or(usize::MAX, |it| it.1) } else { oldest };
            let Some(&Label { node, length, .. }) = labels.all.get(at) else { break };
            let is_stale = self.max_length == u32::MAX && labels.best[node as usize] != at as u32;
            if length == self.max_length {
                break;
            } else if is_stale || (node == 0 && at > 0) {
                continue;
            }
            automaton.reader.spend(region.steps(node).len() + 1)?;
            for step in region.steps(node) {
                if first_step
                    .is_some_and(|first| (region.edges[step] == region.edges[first]) != (at == 0))
                {
                    continue;
                }
                let (before, next) = (labels.all[at].total.clone(), region.targets[step]);
                let total = match self.operator {
                    Arithmetic::Multiply => value::multiply(before, &self.weights[step]),
                    _ => value::add(before, &self.weights[step]),
                };
                let Some(total) =
                    total.ok().filter(|it| it.as_number().is_some_and(f64::is_finite))
                else {
                    return Ok(None);
                };
                let best_at =
                    |node: u32| if node == 0 { labels.closed } else { labels.best[node as usize] };
                let known = best_at(next);
                let is_hopeless = self.only_worsens
                    && wanted.is_some_and(|wanted| {
                        !self.beats(Some(&total), labels.total(best_at(wanted)))
                    });
                if is_hopeless || !self.beats(Some(&total), labels.total(known)) {
                    continue;
                }
                if is_best_first {
                    queue.push((self.priority(&total), labels.all.len()));
                }
                let label = Label {
                    node: next,
                    length: length + 1,
                    total,
                    parent: at as u32,
                    step: step as u32,
                };
                // A label of the next level has no children yet, so it can be replaced.
                if let Some(worse) = labels
                    .all
                    .get_mut(known as usize)
                    .filter(|it| !is_best_first && it.length > length)
                {
                    *worse = label;
                    continue;
                }
                let best =
                    if next == 0 { &mut labels.closed } else { &mut labels.best[next as usize] };
                *best = labels.all.len() as u32;
                labels.all.push(label);
            }
        }
        Ok(Some(labels))
    }
}
