//! The walk itself. It grows a tree of steps, in which paths share their prefixes.

use kernels::blocks::Bitmap;

use super::invalid;
use super::node_filter::NodeFilter;
use crate::budget::Budget;
use crate::graph::NO_ID;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::apoc::RelationshipFilter;
use crate::query::procedures::apoc::arguments::{bound, flag, setting, text_or_empty};
use crate::value::{EdgeId, Map, NodeId, Path, Value};

/// What may not come twice, in one path or in the whole search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Uniqueness {
    RelationshipPath,
    NodePath,
    RelationshipGlobal,
    NodeGlobal,
    None,
}

impl Uniqueness {
    pub fn named(name: &str) -> Result<Self, QueryError> {
        Ok(match name.to_ascii_uppercase().as_str() {
            "" | "RELATIONSHIP_PATH" => Self::RelationshipPath,
            "NODE_PATH" => Self::NodePath,
            "RELATIONSHIP_GLOBAL" => Self::RelationshipGlobal,
            "NODE_GLOBAL" => Self::NodeGlobal,
            "NONE" => Self::None,
            _ => {
                return Err(invalid(
                    "uniqueness must be RELATIONSHIP_PATH, NODE_PATH, RELATIONSHIP_GLOBAL, NODE_GLOBAL or NONE",
                ));
            }
        })
    }
}

pub struct Search {
    pub min_level: usize,
    pub max_level: usize,
    /// These two are sequences, written with commas, that repeat along a path.
    relationships: Vec<RelationshipFilter>,
    labels: Vec<NodeFilter>,
    nodes: NodeFilter,
    filters_start: bool,
    uniqueness: Uniqueness,
    is_breadth_first: bool,
    limit: usize,
    /// Of judging one node.
    work: usize,
}

#[derive(Clone, Copy)]
struct Step {
    node: u32,
    /// `NO_ID` at a start.
    edge: u32,
    /// The position of the step before it. It means nothing at a start.
    parent: usize,
    level: usize,
}

#[derive(Default)]
pub struct Visits {
    steps: Vec<Step>,
    /// The positions of the steps at which the paths of the result end.
    results: Vec<usize>,
    /// The nodes or the relationships that have been used, under a global uniqueness.
    used: Bitmap,
}

impl Search {
    pub fn read(
        config: &Map,
        uniqueness: Uniqueness,
        context: &CallContext,
    ) -> Result<Self, QueryError> {
        if config.get("sequence").is_some() || !flag(setting(config, "beginSequenceAtStart"), true)?
        {
            return Err(invalid(
                "sequence and beginSequenceAtStart are not supported: write the steps in labelFilter and relationshipFilter, with commas between them",
            ));
        }
        let graph = context.graph;
        let relationships = text_or_empty(setting(config, "relationshipFilter"))?;
        let labels = text_or_empty(setting(config, "labelFilter"))?;
        let characters = relationships.len() + labels.len();
        context.budget.spend(characters + config.values().map(Value::size).sum::<usize>())?;
        context.budget.reserve(characters * size_of::<NodeFilter>())?;
        let min_level = bound(setting(config, "minLevel"), 0)?;
        Ok(Self {
            min_level: if min_level == usize::MAX { 0 } else { min_level },
            max_level: bound(setting(config, "maxLevel"), usize::MAX)?,
            relationships: relationships
                .split(',')
                .map(|it| RelationshipFilter::new(it, graph))
                .collect(),
            labels: labels.split(',').map(|it| NodeFilter::of_labels(it, graph)).collect(),
            nodes: NodeFilter::of_nodes(config, graph)?,
            filters_start: flag(setting(config, "filterStartNode"), false)?,
            uniqueness,
            is_breadth_first: flag(setting(config, "bfs"), true)?,
            limit: bound(setting(config, "limit"), usize::MAX)?,
            work: 1 + labels.len() / 8,
        })
    }

    pub fn run(&self, starts: &[u32], context: &CallContext) -> Result<Visits, QueryError> {
        let starts = starts.iter().map(|&node| Step { node, edge: NO_ID, parent: 0, level: 0 });
        let mut visits = Visits::default();
        if self.is_breadth_first {
            let mut frontier = Vec::new();
            for step in starts {
                frontier.extend(self.visit(step, &mut visits, context)?);
            }
            while !frontier.is_empty() {
                for parent in std::mem::take(&mut frontier) {
                    for step in self.steps_after(parent, visits.steps[parent], context) {
                        if visits.results.len() == self.limit {
                            return Ok(visits);
                        }
                        frontier.extend(self.visit(step, &mut visits, context)?);
                    }
                }
            }
        } else {
            let mut pending: Vec<Step> = starts.rev().collect();
            while let Some(step) = pending.pop() {
                if let Some(parent) = self.visit(step, &mut visits, context)? {
                    let first = pending.len();
                    pending.extend(self.steps_after(parent, step, context));
                    pending[first..].reverse();
                    context.budget.spend(pending.len() - first)?;
                }
            }
        }
        Ok(visits)
    }

    fn steps_after<'a>(
        &'a self,
        parent: usize,
        from: Step,
        context: &CallContext<'a>,
    ) -> impl Iterator<Item = Step> + use<'a> {
        let filter = &self.relationships[from.level % self.relationships.len()];
        let entries = filter.rows(NodeId(from.node), context.graph).flat_map(|row| row.entries());
        entries.map(move |(node, edge)| Step { node, edge, parent, level: from.level + 1 })
    }

    /// Takes a step if it is allowed, and gives its position if the walk goes on from there.
    fn visit(
        &self,
        step: Step,
        visits: &mut Visits,
        context: &CallContext,
    ) -> Result<Option<usize>, QueryError> {
        let is_by_path =
            matches!(self.uniqueness, Uniqueness::RelationshipPath | Uniqueness::NodePath);
        context.budget.spend(self.work + if is_by_path { step.level } else { 0 })?;
        if visits.results.len() == self.limit || !visits.is_new(step, self.uniqueness) {
            return Ok(None);
        }
        let labels = &self.labels[step.level % self.labels.len()];
        let is_long_enough = step.level >= self.min_level;
        let judge = |filter: &NodeFilter| match step.level {
            0 if !self.filters_start => filter.exempt(),
            _ => filter.judge(step.node, is_long_enough, context.graph),
        };
        let verdict = judge(labels).and(judge(&self.nodes));
        let is_result = verdict.is_result && is_long_enough;
        let goes_on = verdict.goes_on && step.level < self.max_level;
        let position = visits.steps.len();
        if is_result || goes_on {
            visits.steps.push(step);
        }
        if is_result {
            visits.results.push(position);
        }
        Ok(goes_on.then_some(position))
    }
}

impl Visits {
    pub fn ends(&self) -> impl Iterator<Item = NodeId> {
        self.results.iter().map(|&position| NodeId(self.steps[position].node))
    }

    pub fn paths(&self, budget: &Budget) -> Result<Vec<Value>, QueryError> {
        let mut paths = Vec::new();
        for &position in &self.results {
            let last = self.steps[position];
            budget.spend(4 + last.level)?;
            let mut steps: Vec<Step> = self.back_from(last).collect();
            steps.reverse();
            let nodes = steps.iter().map(|step| NodeId(step.node)).collect();
            let edges = steps[1..].iter().map(|step| EdgeId(step.edge)).collect();
            paths.push(Path::new(nodes, edges).into());
        }
        Ok(paths)
    }

    /// The step and those before it.
    fn back_from(&self, last: Step) -> impl Iterator<Item = Step> {
        std::iter::successors(Some(last), |step| (step.level > 0).then(|| self.steps[step.parent]))
    }

    fn is_new(&mut self, step: Step, uniqueness: Uniqueness) -> bool {
        match uniqueness {
            Uniqueness::RelationshipPath => {
                self.back_from(step).skip(1).all(|it| it.edge != step.edge)
            }
            Uniqueness::NodePath => self.back_from(step).skip(1).all(|it| it.node != step.node),
            Uniqueness::RelationshipGlobal => step.level == 0 || self.mark_used(step.edge),
            Uniqueness::NodeGlobal => self.mark_used(step.node),
            Uniqueness::None => true,
        }
    }

    fn mark_used(&mut self, id: u32) -> bool {
        !self.used.contains(id) && self.used.insert(id)
    }
}
