//! Which nodes a walk may enter and end at: by `labelFilter`, and by lists of nodes.

use hashbrown::HashSet;
use kernels::blocks::Bitmap;

use crate::graph::{EntityKind, Graph, LabelId};
use crate::query::QueryError;
use crate::query::procedures::apoc::arguments::{entities, setting};
use crate::value::Map;

/// What to do with a path that has come to a node.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub is_result: bool,
    pub goes_on: bool,
}

impl Verdict {
    pub const ANYTHING: Self = Self { is_result: true, goes_on: true };

    pub fn and(self, other: Self) -> Self {
        Self {
            is_result: self.is_result && other.is_result,
            goes_on: self.goes_on && other.goes_on,
        }
    }
}

/// In the order of their ranks. A set that was not given is `None`.
#[derive(Default)]
pub struct NodeFilter {
    denied: Option<NodeSet>,
    terminators: Option<NodeSet>,
    ends: Option<NodeSet>,
    allowed: Option<NodeSet>,
}

#[derive(Default)]
struct NodeSet {
    ids: HashSet<u32>,
    /// A node is also a member if it has all the labels of one of these.
    label_sets: Vec<Vec<LabelId>>,
}

impl NodeSet {
    fn contains(&self, node: u32, graph: &Graph) -> bool {
        let has_all =
            |labels: &Vec<_>| labels.iter().all(|&label| graph.label(label).contains(node));
        self.ids.contains(&node) || self.label_sets.iter().any(has_all)
    }

    /// Together they hold each node that is a member by its labels.
    fn covers<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = &'a Bitmap> {
        let cover = |labels: &Vec<_>| labels.first().map_or(graph.nodes(), |&it| graph.label(it));
        self.label_sets.iter().map(cover)
    }
}

impl NodeFilter {
    pub fn of_labels(text: &str, graph: &Graph) -> Self {
        let mut filter = Self::default();
        for item in text.split('|').map(str::trim).filter(|item| !item.is_empty()) {
            let (set, names) = match item.split_at_checked(1) {
                Some(("-", names)) => (&mut filter.denied, names),
                Some(("/", names)) => (&mut filter.terminators, names),
                Some((">", names)) => (&mut filter.ends, names),
                Some(("+", names)) => (&mut filter.allowed, names),
                _ => (&mut filter.allowed, item),
            };
            let names = names.split(':').filter(|name| !matches!(*name, "" | "*"));
            // No node has a label that the graph does not know.
            let labels: Option<Vec<_>> =
                names.map(|name| graph.schema().label_id(name.trim_matches('`'))).collect();
            set.get_or_insert_default().label_sets.extend(labels);
        }
        filter
    }

    pub fn of_nodes(config: &Map, graph: &Graph) -> Result<Self, QueryError> {
        let listed = |keys: &[&str]| {
            let mut ids = HashSet::new();
            for key in keys {
                ids.extend(entities(EntityKind::Node, setting(config, key), graph)?);
            }
            let set = NodeSet { ids, label_sets: Vec::new() };
            Ok::<_, QueryError>(if set.ids.is_empty() { None } else { Some(set) })
        };
        Ok(Self {
            denied: listed(&["denylistNodes", "blacklistNodes"])?,
            terminators: listed(&["terminatorNodes"])?,
            ends: listed(&["endNodes"])?,
            allowed: listed(&["allowlistNodes", "whitelistNodes"])?,
        })
    }

    pub fn names_ends(&self) -> bool {
        self.terminators.is_some() || self.ends.is_some()
    }

    /// The length of [`Self::ends`].
    pub fn end_count(&self, graph: &Graph) -> usize {
        let count =
            |set: &NodeSet| set.ids.len() + set.covers(graph).map(Bitmap::len).sum::<usize>();
        self.terminators.iter().chain(&self.ends).map(count).sum()
    }

    /// At least the ends and terminators that it names.
    pub fn ends<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = u32> {
        let sets = self.terminators.iter().chain(&self.ends);
        sets.flat_map(|set| set.ids.iter().copied().chain(set.covers(graph).flat_map(Bitmap::iter)))
    }

    /// For a start that is not filtered. It is still no result where only certain ends are.
    pub fn exempt(&self) -> Verdict {
        Verdict { is_result: !self.names_ends(), goes_on: true }
    }

    /// A terminator that a path passes before it is long enough does not stop it.
    pub fn judge(&self, node: u32, is_long_enough: bool, graph: &Graph) -> Verdict {
        let is_in =
            |set: &Option<NodeSet>| set.as_ref().is_some_and(|set| set.contains(node, graph));
        if is_in(&self.denied) {
            Verdict { is_result: false, goes_on: false }
        } else if is_in(&self.terminators) {
            Verdict { is_result: true, goes_on: !is_long_enough }
        } else if is_in(&self.ends) {
            Verdict::ANYTHING
        } else if self.allowed.is_none() || is_in(&self.allowed) {
            self.exempt()
        } else {
            Verdict { is_result: false, goes_on: false }
        }
    }
}
