//! A search that keeps its steps as a tree, in which paths share their prefixes.
//!
//! It serves where its size is in proportion to the graph or to the result: under a global
//! uniqueness, and breadth first where each path that it takes is a result.

use kernels::blocks::Bitmap;

use super::search::{Search, Step, Uniqueness, path_of};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{NodeId, Value};

pub struct Tree<'a> {
    search: &'a Search,
    context: CallContext<'a>,
    /// Each with the position of the step before it, which means nothing at a start.
    steps: Vec<(Step, usize)>,
    /// The steps that are yet to be tried, last first, each with its parent.
    untried: Vec<(Step, usize)>,
    /// Breadth first: the steps of the latest level to go on from.
    frontier: Vec<usize>,
    /// The nodes or the relationships that have been used, under a global uniqueness.
    used: Bitmap,
}

impl<'a> Tree<'a> {
    pub fn new(search: &'a Search, starts: &[u32], context: CallContext<'a>) -> Self {
        let untried = starts.iter().rev().map(|&node| (Step::start(node), 0)).collect();
        let (steps, frontier, used) = Default::default();
        Self { search, context, steps, untried, frontier, used }
    }

    pub fn next_end(&mut self) -> Result<Option<NodeId>, QueryError> {
        Ok(self.next_result()?.map(|position| NodeId(self.steps[position].0.node)))
    }

    pub fn next_path(&mut self) -> Result<Option<Value>, QueryError> {
        let Some(position) = self.next_result()? else { return Ok(None) };
        let mut steps: Vec<Step> = self.back_from(position).collect();
        steps.reverse();
        path_of(&steps, self.context.budget).map(Some)
    }

    /// The position of the step at which the next path of the result ends.
    fn next_result(&mut self) -> Result<Option<usize>, QueryError> {
        loop {
            let Some((step, parent)) = self.untried.pop() else {
                if self.frontier.is_empty() {
                    return Ok(None);
                }
                self.go_on_from_frontier()?;
                continue;
            };
            if !self.is_new(step, parent)? {
                continue;
            }
            let verdict = self.search.judge(step, &self.context)?;
            let position = self.steps.len();
            if verdict.is_result || verdict.goes_on {
                self.steps.push((step, parent));
            }
            if verdict.goes_on && self.search.is_breadth_first {
                self.frontier.push(position);
            } else if verdict.goes_on {
                let first = self.untried.len();
                self.go_on_from(position)?;
                self.untried[first..].reverse();
            }
            if verdict.is_result {
                return Ok(Some(position));
            }
        }
    }

    /// Reads the rows in the order in which they are stored, which saves most cache misses, and
    /// then puts the steps back in the order of their parents.
    fn go_on_from_frontier(&mut self) -> Result<(), QueryError> {
        let mut by_node: Vec<_> =
            self.frontier.drain(..).map(|at| (self.steps[at].0.node, at)).collect();
        by_node.sort_unstable();
        for (_, position) in by_node {
            self.go_on_from(position)?;
        }
        self.untried.sort_by_key(|&(_, parent)| parent);
        self.untried.reverse();
        Ok(())
    }

    fn go_on_from(&mut self, position: usize) -> Result<(), QueryError> {
        let uniqueness = self.search.uniqueness;
        let mut count = 1;
        self.search.steps_after(self.steps[position].0, self.context.graph).for_each(|step| {
            count += 1;
            // Most steps of a wide search lead to a node that it has seen.
            if uniqueness != Uniqueness::NodeGlobal || !self.used.contains(step.node) {
                self.untried.push((step, position));
            }
        });
        Ok(self.context.budget.spend(count)?)
    }

    /// The step at a position, and those before it.
    fn back_from(&self, position: usize) -> impl Iterator<Item = Step> {
        let before = |&(step, parent): &(Step, usize)| (step.level > 0).then(|| self.steps[parent]);
        std::iter::successors(Some(self.steps[position]), before).map(|(step, _)| step)
    }

    fn is_new(&mut self, step: Step, parent: usize) -> Result<bool, QueryError> {
        let uniqueness = self.search.uniqueness;
        let Some(key) = uniqueness.key(step) else { return Ok(true) };
        if uniqueness.is_global() {
            return Ok(!self.used.contains(key) && self.used.insert(key));
        }
        self.context.budget.spend(step.level)?;
        Ok(step.level == 0 || self.back_from(parent).all(|it| uniqueness.key(it) != Some(key)))
    }
}
