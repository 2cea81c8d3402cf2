//! A search that holds one path at a time, for where most paths may be no result.
//!
//! It goes depth first. To give the order of a breadth-first search it lists the paths of one
//! length after another, and passes over the lengths at which no end is in reach.

use hashbrown::HashSet;

use super::distances::Distances;
use super::search::{Search, Step, path_of};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::Value;

pub struct Listing<'a> {
    search: &'a Search,
    context: CallContext<'a>,
    starts: &'a [u32],
    distances: Distances<'a>,
    path: Vec<Step>,
    /// What the uniqueness keeps the path from repeating.
    used: HashSet<u32>,
    /// Last first.
    untried: Vec<Step>,
    /// Of the paths that this round gives.
    min_length: usize,
    max_length: usize,
    /// The least length that a result may have which this round has cut off.
    next_length: Option<usize>,
}

impl<'a> Listing<'a> {
    pub fn new(search: &'a Search, starts: &'a [u32], context: CallContext<'a>) -> Self {
        Self {
            search,
            context,
            starts,
            distances: Distances::new(search, context),
            path: Vec::new(),
            used: HashSet::new(),
            untried: Vec::new(),
            min_length: 0,
            max_length: 0,
            next_length: Some(search.min_level),
        }
    }

    pub fn next_path(&mut self) -> Result<Option<Value>, QueryError> {
        loop {
            if let Some(step) = self.untried.pop() {
                if self.take(step)? {
                    return path_of(&self.path, self.context.budget).map(Some);
                }
                continue;
            }
            match self.next_length.take() {
                Some(length) if length <= self.search.max_level => self.start_round(length),
                _ => return Ok(None),
            }
        }
    }

    fn start_round(&mut self, length: usize) {
        self.min_length = length;
        self.max_length = if self.search.is_breadth_first { length } else { self.search.max_level };
        self.untried.extend(self.starts.iter().rev().map(|&node| Step::start(node)));
    }

    /// Makes the step the last of the path, if it is allowed, and says whether that is a result.
    fn take(&mut self, step: Step) -> Result<bool, QueryError> {
        let uniqueness = self.search.uniqueness;
        for key in self.path.drain(step.level..).filter_map(|left| uniqueness.key(left)) {
            self.used.remove(&key);
        }
        let verdict = self.search.judge(step, &self.context)?;
        let key = uniqueness.key(step);
        if key.is_some_and(|key| self.used.contains(&key)) || !self.is_within_reach(step)? {
            return Ok(false);
        }
        self.used.extend(key);
        self.path.push(step);
        if verdict.goes_on && step.level == self.max_length {
            self.cut_off(step.level + 1);
        } else if verdict.goes_on {
            let first = self.untried.len();
            self.untried.extend(self.search.steps_after(step, self.context.graph));
            self.untried[first..].reverse();
            self.context.budget.spend(self.untried.len() - first)?;
        }
        Ok(verdict.is_result && step.level >= self.min_length)
    }

    fn is_within_reach(&mut self, step: Step) -> Result<bool, QueryError> {
        // A start need not pass the filters, which the distances assume.
        if step.level == 0 {
            return Ok(true);
        }
        let Some(distance) = self.distances.at_least(step.node)? else { return Ok(false) };
        let length = step.level + distance;
        if length > self.max_length {
            self.cut_off(length);
        }
        Ok(length <= self.max_length)
    }

    fn cut_off(&mut self, length: usize) {
        self.next_length = Some(self.next_length.map_or(length, |known| known.min(length)));
    }
}
