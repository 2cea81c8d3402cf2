//! Sizes and samples, read from the snapshot when a plan is made. No answer depends on them.
//!
//! The graph counts the nodes of each label, and the relationships and distinct ends of each type.
//! Everything that involves several of those comes from following a few dozen nodes, which costs
//! microseconds whatever the size of the graph, and leaves nothing for a write to keep up.

use std::hash::Hash;

use hashbrown::HashSet;
use kernels::blocks::{Bitmap, Row, Tensor};
use smallvec::SmallVec;

use super::Source;
use crate::budget::{Budget, Interrupted};
use crate::graph::{Direction, EntityKind, Graph, TypeId};
use crate::index::RangeIndex;
use crate::query::ir::Orientation;
use crate::value::{NodeId, Text};

/// An empty label or type still costs something, so that plans stay comparable.
pub const FEWEST: f64 = 0.5;
/// How many nodes are followed along a hop.
pub const SAMPLE_SIZE: usize = 32;
/// With more types than this, asking which of them a node has beats trying each.
const MAX_TRIED_TYPES: usize = 8;

/// A range index on the key that holds all the source's members, with its label or type.
pub fn indexed_under<'a>(
    graph: &'a Graph,
    source: &'a Source,
    key: &str,
) -> Option<(&'a Text, &'a RangeIndex)> {
    if source.kind == EntityKind::Edge && source.names.len() > 1 {
        return None;
    }
    let indexes = source
        .names
        .iter()
        .filter_map(|name| Some((name, graph.range_index(source.kind, name, key)?)));
    indexes.min_by_key(|(_, index)| index.len())
}

/// How many different values there are among `draws` from `domain` equally likely ones.
pub fn distinct_among(draws: f64, domain: f64) -> f64 {
    // The first draw repeats nothing.
    let ratio = (draws - 1.0).max(0.0) / domain.max(FEWEST);
    // Within a few percent of the exact `domain * (1 - e^-ratio)`, and far cheaper.
    (draws / (1.0 + ratio * ratio / (1.0 + ratio) + ratio / (2.0 + ratio * ratio))).min(domain)
}

pub fn label<'g>(graph: &'g Graph, name: &str) -> &'g Bitmap {
    static EMPTY: Bitmap = Bitmap::new();
    graph.schema().label_id(name).map_or(&EMPTY, |id| graph.label(id))
}

/// The labels that not every node has, smallest first.
pub fn narrowing_labels<'g>(graph: &'g Graph, names: &[Text]) -> SmallVec<[&'g Bitmap; 2]> {
    let labels = names.iter().map(|name| label(graph, name));
    let mut labels: SmallVec<[_; 2]> = labels.filter(|it| it.len() < graph.nodes().len()).collect();
    labels.sort_by_key(|label| label.len());
    labels
}

/// Up to `count` ascending positions below `len`: one from each of that many equal stretches.
/// They are scattered within those, since data often repeats with a period.
fn spread(len: usize, count: usize) -> impl Iterator<Item = usize> {
    let count = count.min(len);
    (0..count).map(move |k| {
        let (start, end) = (k * len / count, (k + 1) * len / count);
        let scattered = (k as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        start + scattered as usize % (end - start)
    })
}

/// Up to `count` of the items, from all over.
pub fn thinned(items: &[u32], count: usize) -> Vec<u32> {
    spread(items.len(), count).map(|at| items[at]).collect()
}

/// The nodes that have all of some labels.
pub struct Labelled<'g> {
    graph: &'g Graph,
    labels: SmallVec<[&'g Bitmap; 2]>,
}

impl<'g> Labelled<'g> {
    pub fn new(graph: &'g Graph, names: &[Text]) -> Self {
        Self { graph, labels: narrowing_labels(graph, names) }
    }

    /// The same for the same labels of one snapshot.
    pub fn identity(&self) -> impl Hash + use<> {
        self.labels.iter().map(|&label| std::ptr::from_ref(label)).collect::<SmallVec<[_; 2]>>()
    }

    pub fn is_every_node(&self) -> bool {
        self.labels.is_empty()
    }

    pub fn contains(&self, node: u32) -> bool {
        self.labels.iter().all(|label| label.contains(node))
    }

    /// About how many there are, and up to `count` of them.
    pub fn sample(&self, count: usize) -> (f64, Vec<u32>) {
        let smallest = self.smallest();
        let mut nodes = smallest.select(spread(smallest.len(), count));
        let drawn = nodes.len();
        nodes.retain(|&node| self.contains(node));
        let share = (nodes.len() as f64).max(0.1) / drawn.max(1) as f64;
        ((smallest.len() as f64 * share).max(FEWEST), nodes)
    }

    fn smallest(&self) -> &'g Bitmap {
        self.labels.first().copied().unwrap_or(self.graph.nodes())
    }
}

/// The relationships of some types, as seen from one end.
pub struct Relation<'g> {
    graph: &'g Graph,
    directions: &'static [Direction],
    /// `None` for all of many types.
    tensors: Option<SmallVec<[&'g Tensor; 2]>>,
}

/// What came of following a relation from some nodes.
pub struct Followed {
    /// The mean degree of the nodes, and its standard error as a share of it.
    pub degree: f64,
    pub error: f64,
    /// The share of the nodes that have a relationship.
    pub connected: f64,
    /// Far ends with their relationships, each relationship as likely as any other.
    pub entries: Vec<(u32, u32)>,
    /// Those are all that there are.
    pub is_complete: bool,
}

impl<'g> Relation<'g> {
    pub fn new(graph: &'g Graph, names: &[Text], orientation: Orientation) -> Self {
        let directions: &[Direction] = match orientation {
            Orientation::Outgoing => &[Direction::Outgoing],
            Orientation::Incoming => &[Direction::Incoming],
            Orientation::Either => &Direction::BOTH,
        };
        let type_count = graph.schema().types().len();
        let types: Option<SmallVec<[TypeId; 2]>> = match names {
            [] if type_count > MAX_TRIED_TYPES => None,
            [] => Some((0..type_count as u32).map(TypeId).collect()),
            _ => Some(names.iter().filter_map(|name| graph.schema().type_id(name)).collect()),
        };
        let both_ways = |id| directions.iter().map(move |&direction| graph.tensor(id, direction));
        let tensors = types.map(|types| types.into_iter().flat_map(both_ways).collect());
        Self { graph, directions, tensors }
    }

    /// The same for the same types and directions of one snapshot.
    pub fn identity(&self) -> impl Hash + use<> {
        let addresses = |tensors: &SmallVec<[&Tensor; 2]>| -> SmallVec<[_; 2]> {
            tensors.iter().map(|&tensor| std::ptr::from_ref(tensor)).collect()
        };
        (self.tensors.as_ref().map(addresses), self.directions.len(), self.directions[0] as u8)
    }

    /// The work of reading one node's row.
    pub fn width(&self) -> usize {
        self.tensors.as_ref().map_or(MAX_TRIED_TYPES, |tensors| tensors.len().max(1))
    }

    /// Undirected, each relationship counts twice.
    pub fn len(&self) -> usize {
        self.sum(Tensor::len).unwrap_or(self.graph.edges().len() * self.directions.len())
    }

    /// At least the number of nodes that have a relationship.
    pub fn ends(&self) -> usize {
        self.sum(Tensor::filled_rows).unwrap_or(usize::MAX).min(self.graph.nodes().len())
    }

    pub fn self_loops(&self) -> Option<usize> {
        self.sum(Tensor::self_loops)
    }

    /// About `count` of the nodes that have a relationship.
    pub fn sample_ends(&self, count: usize) -> Vec<u32> {
        let Some(tensors) = &self.tensors else {
            return Labelled::new(self.graph, &[]).sample(count).1;
        };
        let rows: usize = tensors.iter().map(|tensor| tensor.filled_rows()).sum();
        let share = |tensor: &Tensor| (count * tensor.filled_rows()).div_ceil(rows.max(1));
        let ends: Vec<u32> = tensors.iter().flat_map(|it| it.sample_rows(share(it))).collect();
        thinned(&ends, count)
    }

    pub fn degree(&self, node: u32) -> usize {
        let mut degree = 0;
        self.for_each_row(node, |row| degree += row.len());
        degree
    }

    /// How many of the pairs of a source and a target it joins.
    pub fn joined_pairs(&self, sources: &[u32], targets: &[u32]) -> usize {
        let joins = |source: u32, target: u32| {
            let mut found = false;
            self.for_each_row(source, |row| found |= !row.find(target).is_empty());
            found
        };
        let of_source = |&source: &u32| targets.iter().filter(|&&it| joins(source, it)).count();
        sources.iter().map(of_source).sum()
    }

    /// Looks at up to `count` of the nodes' relationships.
    pub fn follow(&self, nodes: &[u32], count: usize) -> Followed {
        let mut rows = Vec::with_capacity(nodes.len() * self.width());
        let mut degrees = SmallVec::<[usize; SAMPLE_SIZE]>::new();
        for &node in nodes {
            let first = rows.len();
            self.for_each_row(node, |row| rows.push(row));
            degrees.push(rows[first..].iter().map(Row::len).sum());
        }
        let total: usize = degrees.iter().sum();
        let mut positions = spread(total, count).peekable();
        let (mut entries, mut passed) = (Vec::with_capacity(count.min(total)), 0);
        for row in rows {
            while let Some(position) = positions.next_if(|&next| next < passed + row.len()) {
                entries.extend(row.skip(position - passed).entries().next());
            }
            passed += row.len();
        }
        let len = nodes.len().max(1) as f64;
        let degree = total as f64 / len;
        let variance = degrees.iter().map(|&it| (it as f64 - degree).powi(2)).sum::<f64>() / len;
        Followed {
            degree,
            error: if total == 0 { 1.0 } else { (variance / len).sqrt() / degree },
            connected: degrees.iter().filter(|&&degree| degree > 0).count() as f64 / len,
            is_complete: total <= count,
            entries,
        }
    }

    /// Whether one of a few short walks comes back to where it has been. Most graphs that have a cycle
    /// show one so, in far less time than a pass over them takes.
    pub fn shows_a_cycle(&self) -> bool {
        const WALKS: usize = 4;
        const STEPS: usize = 256;
        self.sample_ends(WALKS).into_iter().any(|start| {
            let next = |&node: &u32| {
                let mut lowest = None;
                self.for_each_row(node, |row| {
                    lowest = lowest.into_iter().chain(row.columns().next()).min();
                });
                lowest
            };
            let mut seen = HashSet::new();
            std::iter::successors(Some(start), next).take(STEPS).any(|node| !seen.insert(node))
        })
    }

    /// Takes away the nodes that nothing leads to, until no relationship is left or a cycle is.
    pub fn is_acyclic(&self, budget: &Budget) -> Result<bool, Interrupted> {
        let bound = self.graph.node_bound();
        budget.spend(bound as usize + self.len())?;
        budget.reserve(2 * size_of::<u32>() * bound as usize)?;
        let mut entering = vec![0_u32; bound as usize];
        for node in 0..bound {
            budget.spend(1)?;
            self.for_each_row(node, |row| {
                row.entries().for_each(|(to, _)| entering[to as usize] += 1)
            });
        }
        let mut free: Vec<u32> = (0..bound).filter(|&node| entering[node as usize] == 0).collect();
        while let Some(node) = free.pop() {
            budget.spend(1)?;
            self.for_each_row(node, |row| {
                for (to, _) in row.entries() {
                    entering[to as usize] -= 1;
                    free.extend((entering[to as usize] == 0).then_some(to));
                }
            });
        }
        Ok(entering.iter().all(|&count| count == 0))
    }

    fn sum(&self, count: fn(&Tensor) -> usize) -> Option<usize> {
        self.tensors.as_ref().map(|tensors| tensors.iter().map(|tensor| count(tensor)).sum())
    }

    fn for_each_row(&self, node: u32, mut visit: impl FnMut(Row<'g>)) {
        if let Some(tensors) = &self.tensors {
            return tensors.iter().for_each(|tensor| visit(tensor.row(node)));
        }
        for &direction in self.directions {
            self.graph.rows_at(NodeId(node), direction).for_each(|(_, row)| visit(row));
        }
    }
}
