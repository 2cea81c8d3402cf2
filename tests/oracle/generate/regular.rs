//! Graphs that keep to a schema, as real ones do. The planner may learn it and rely on it, and the
//! writes of later queries then break it under cached plans.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::graph::{Graph, Name, present};

/// `A` and `B` are disjoint and cover all nodes, and `C` is a part of `A`.
pub fn labels(rng: &mut Rng) -> BTreeSet<Name> {
    ["A", "AC", "AC", "B", "B"][rng.usize(..5)].chars().collect()
}

pub struct Schema(BTreeMap<Name, TypeRules>);

struct TypeRules {
    /// The nodes that may be sources, and those that may be targets.
    ends: [Vec<usize>; 2],
    /// Each source has at most one relationship, or each target.
    unique_end: Option<usize>,
    /// No self-loops, and at most one relationship between two nodes.
    is_simple: bool,
    is_acyclic: bool,
    pairs: BTreeSet<[usize; 2]>,
    used_ends: BTreeSet<usize>,
}

impl Schema {
    pub fn new(rng: &mut Rng, graph: &Graph) -> Self {
        Self(graph.types.iter().map(|&name| (name, TypeRules::new(rng, graph))).collect())
    }

    /// Ends like these that the type allows, if there is room for such a relationship.
    pub fn fit(&mut self, name: Name, wanted: [usize; 2]) -> Option<[usize; 2]> {
        let rules = self.0.get_mut(&name).expect("a type of the graph");
        let mut ends = wanted;
        for (end, allowed) in ends.iter_mut().zip(&rules.ends) {
            if allowed.binary_search(end).is_err() {
                *end = *allowed.get(*end % allowed.len().max(1))?;
            }
        }
        let [source, target] = ends;
        let is_repeat = rules.pairs.contains(&ends) || rules.pairs.contains(&[target, source]);
        if (rules.is_simple && (source == target || is_repeat))
            || (rules.is_acyclic && source <= target)
            || rules.unique_end.is_some_and(|end| !rules.used_ends.insert(ends[end]))
        {
            return None;
        }
        rules.pairs.insert(ends);
        Some(ends)
    }
}

impl TypeRules {
    fn new(rng: &mut Rng, graph: &Graph) -> Self {
        let ends = [(); 2].map(|()| {
            let label = [None, None, Some('A'), Some('A'), Some('B')][rng.usize(..5)];
            present(&graph.nodes)
                .filter(|(_, node)| label.is_none_or(|label| node.names.contains(&label)))
                .map(|(id, _)| id)
                .collect()
        });
        Self {
            ends,
            unique_end: [None, None, None, Some(0), Some(0), Some(1)][rng.usize(..6)],
            is_simple: rng.bool(),
            is_acyclic: rng.usize(..6) == 0,
            pairs: BTreeSet::new(),
            used_ends: BTreeSet::new(),
        }
    }
}
