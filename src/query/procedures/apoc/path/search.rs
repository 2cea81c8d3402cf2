//! What a call asks for: which steps a path may take, and which paths are results.

use super::invalid;
use super::node_filter::{NodeFilter, Verdict};
use crate::budget::Budget;
use crate::graph::{Graph, NO_ID};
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

    pub fn is_global(self) -> bool {
        matches!(self, Self::RelationshipGlobal | Self::NodeGlobal)
    }

    /// The id in a step that may not come twice.
    pub fn key(self, step: Step) -> Option<u32> {
        match self {
            Self::NodePath | Self::NodeGlobal => Some(step.node),
            Self::RelationshipPath | Self::RelationshipGlobal if step.level > 0 => Some(step.edge),
            _ => None,
        }
    }
}

pub struct Search {
    pub min_level: usize,
    pub max_level: usize,
    /// These two are sequences, written with commas, that repeat along a path.
    pub relationships: Vec<RelationshipFilter>,
    labels: Vec<NodeFilter>,
    nodes: NodeFilter,
    filters_start: bool,
    pub uniqueness: Uniqueness,
    pub is_breadth_first: bool,
    pub limit: usize,
    /// Of judging one node.
    pub work: usize,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub node: u32,
    /// `NO_ID` at a start.
    pub edge: u32,
    pub level: usize,
}

impl Step {
    pub fn start(node: u32) -> Self {
        Self { node, edge: NO_ID, level: 0 }
    }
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

    pub fn steps_after<'a>(&'a self, from: Step, graph: &'a Graph) -> impl Iterator<Item = Step> {
        let filter = &self.relationships[from.level % self.relationships.len()];
        let entries = filter.rows(NodeId(from.node), graph).flat_map(|row| row.entries());
        entries.map(move |(node, edge)| Step { node, edge, level: from.level + 1 })
    }

    /// What to do with a path that ends in the step, leaving its uniqueness aside.
    pub fn judge(&self, step: Step, context: &CallContext) -> Result<Verdict, QueryError> {
        context.budget.spend(self.work)?;
        let labels = &self.labels[step.level % self.labels.len()];
        let is_long_enough = step.level >= self.min_level;
        let judge = |filter: &NodeFilter| match step.level {
            0 if !self.filters_start => filter.exempt(),
            _ => filter.judge(step.node, is_long_enough, context.graph),
        };
        let by_length = Verdict { is_result: is_long_enough, goes_on: step.level < self.max_level };
        Ok(judge(labels).and(judge(&self.nodes)).and(by_length))
    }

    /// Whether a path may go on from the node, at some level after its start.
    pub fn may_pass(&self, node: u32, graph: &Graph) -> bool {
        let passes = |filter: &NodeFilter| filter.judge(node, self.min_level <= 1, graph).goes_on;
        passes(&self.nodes) && self.labels.iter().any(passes)
    }

    /// At least the length of [`Self::ends`], or `None` if a result may end anywhere.
    pub fn end_count(&self, graph: &Graph) -> Option<usize> {
        let filters = self.filters_of_ends()?;
        Some(filters.iter().map(|filter| filter.end_count(graph)).sum())
    }

    /// At least the nodes at which a result may end, some perhaps twice.
    pub fn ends(&self, graph: &Graph) -> Vec<u32> {
        self.filters_of_ends().into_iter().flatten().flat_map(|it| it.ends(graph)).collect()
    }

    fn filters_of_ends(&self) -> Option<&[NodeFilter]> {
        let choices = [std::slice::from_ref(&self.nodes), &self.labels];
        choices.into_iter().find(|filters| filters.iter().all(NodeFilter::names_ends))
    }
}

pub fn path_of(steps: &[Step], budget: &Budget) -> Result<Value, QueryError> {
    budget.spend(3 + steps.len())?;
    let nodes = steps.iter().map(|step| NodeId(step.node)).collect();
    let edges = steps[1..].iter().map(|step| EdgeId(step.edge)).collect();
    Ok(Path::new(nodes, edges).into())
}
