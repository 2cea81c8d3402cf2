//! How many matches a part of a pattern has, from samples of the nodes that each variable holds.
//!
//! Nodes that were reached along a hop are not typical of their label: a hub is reached as often as
//! it has relationships. So a sample is carried from hop to hop, and each hop is estimated from the
//! sample that arrives at it. That accounts for skew, for variables without a label, and for the
//! actual node that a key finds.

use std::rc::Rc;

use super::query_graph::{QueryGraph, members};
use crate::budget::Interrupted;
use crate::graph::Graph;
use crate::query::ir::{Bound, EdgePattern, Expr, Orientation};
use crate::query::plan::Planner;
use crate::query::plan::facts::MAX_ROWS;
use crate::query::plan::sampler::Sampler;
use crate::query::plan::statistics::{
    FEWEST, Labelled, Relation, SAMPLE_SIZE, distinct_among, thinned,
};

/// How many nodes of a label are drawn, to test predicates on.
pub const WIDE_SAMPLE_SIZE: usize = 128;
/// Fewer hits than this say little.
pub const MIN_HITS: usize = 4;
/// Past this many samples, hops are estimated for typical nodes, whatever led to them.
const MAX_SAMPLES: usize = 96;
/// The nodes that a query names may have no relationships today, but the next ones will.
const MIN_SHARE_OF_TYPICAL: f64 = 0.05;
/// An end with so few nodes is tried against each node of the other end's sample.
const MAX_TRIED_NODES: usize = 3;
/// How many levels of a variable-length hop are followed, and how many more are guessed.
const SAMPLED_LEVELS: u32 = 4;
const GUESSED_LEVELS: u32 = 12;
/// What it takes to look up a label or a type, and to sample with it.
const WORK_PER_NAME: usize = 32;

pub type SampleId = u16;

pub struct Sample {
    pub nodes: Rc<[u32]>,
    /// How many different nodes it stands for.
    pub size: f64,
    /// It comes of particular nodes, such as those that a key finds, and not of a whole label.
    is_specific: bool,
}

/// What one node gives along an edge, on average.
#[derive(Clone, Copy)]
pub struct FanOut {
    /// The relationships to read, or the trails to list.
    pub entries: f64,
    /// Those of them that end at a node with the right labels.
    pub matches: f64,
    /// The different nodes at which they end, with any labels.
    pub reached: f64,
    /// The mean number of ways to go on from a node.
    pub degree: f64,
    /// The share of nodes that have a match.
    pub connected: f64,
    pub arrivals: SampleId,
    /// Nodes with ascending ids lead to nodes with nearly ascending ids.
    pub keeps_id_order: bool,
}

impl FanOut {
    /// The different nodes with the right labels at which some trail ends.
    pub fn distinct_ends(self) -> f64 {
        self.reached * self.matches / self.entries
    }
}

/// The nodes that a variable may hold, before any condition.
pub struct Domain {
    /// How many a scan lists.
    pub members: f64,
    /// For a variable without labels, these have a relationship that its edges could match.
    pub sample: SampleId,
    pub wide_sample: Rc<[u32]>,
}

pub struct Estimator<'a> {
    graph: &'a Graph,
    sampler: Rc<Sampler<'a>>,
    pub domains: Vec<Domain>,
    /// For a bound node, what the input rows hold. For any other, its domain.
    pub given: Vec<SampleId>,
    labels: Vec<Labelled<'a>>,
    /// By edge, and then by whether it is followed backwards.
    relations: Vec<[Relation<'a>; 2]>,
    /// By edge, its most relationships with the values that this query has.
    longest: Vec<u32>,
    typical: Vec<Option<[FanOut; 2]>>,
    only_matches: Vec<[Option<bool>; 2]>,
    samples: Vec<Sample>,
    fan_outs: Vec<FanOut>,
    /// By sample, edge and direction: the position among `fan_outs`, if it is known.
    fan_out_positions: Vec<Option<u32>>,
}

impl<'a> Estimator<'a> {
    pub fn new(planner: &Planner<'a>, query: &QueryGraph) -> Result<Self, Interrupted> {
        let graph = planner.graph;
        let labels = query.nodes.iter().map(|node| node.labels.len().max(1));
        let types = query.edges.iter().map(|edge| edge.pattern.types.len());
        planner.budget.spend(WORK_PER_NAME * labels.chain(types).sum::<usize>())?;
        let relations = query.edges.iter().map(|edge| {
            let orientation = edge.pattern.orientation;
            [orientation, orientation.reversed()]
                .map(|way| Relation::new(graph, &edge.pattern.types, way))
        });
        let mut estimator = Self {
            graph,
            sampler: Rc::clone(&planner.sampler),
            domains: Vec::new(),
            given: Vec::new(),
            labels: query.nodes.iter().map(|node| Labelled::new(graph, &node.labels)).collect(),
            relations: relations.collect(),
            longest: query.edges.iter().map(|edge| longest(&edge.pattern, planner)).collect(),
            typical: vec![None; query.edges.len()],
            only_matches: vec![[None; 2]; query.edges.len()],
            samples: Vec::new(),
            fan_outs: Vec::new(),
            fan_out_positions: Vec::new(),
        };
        for node in 0..query.nodes.len() {
            let domain = estimator.domain(query, node);
            estimator.given.push(domain.sample);
            estimator.domains.push(domain);
        }
        for node in members(query.bound) {
            let fact = planner.fact(query.nodes[node].slot);
            let typical = estimator.sample(estimator.given[node]);
            let size = fact.distinct.min(query.input.rows).min(typical.size);
            let is_specific = !fact.nodes.is_empty();
            let nodes = if is_specific { fact.nodes } else { typical.nodes.clone() };
            estimator.given[node] = estimator.add(Sample { nodes, size, is_specific });
        }
        Ok(estimator)
    }

    #[inline]
    pub fn sample(&self, id: SampleId) -> &Sample {
        &self.samples[usize::from(id)]
    }

    /// Some of the `size` nodes that a condition leaves.
    pub fn add_specific(&mut self, nodes: &[u32], size: f64) -> SampleId {
        self.add(Sample { nodes: thinned(nodes, SAMPLE_SIZE).into(), size, is_specific: true })
    }

    /// How many nodes the variable may hold.
    pub fn domain_size(&self, node: usize) -> f64 {
        self.sample(self.domains[node].sample).size
    }

    /// The relationships that an edge could match, whatever their ends.
    pub fn relation_size(&self, edge: usize) -> f64 {
        (self.relations[edge][0].len() as f64).max(FEWEST)
    }

    /// Some of the relationships that an edge could match.
    pub fn sample_edges(&self, query: &QueryGraph, edge: usize) -> Vec<u32> {
        let sources = &self.sample(self.domains[query.edges[edge].ends[0]].sample).nodes;
        let followed = self.sampler.follow(&self.relations[edge][0], sources, WIDE_SAMPLE_SIZE);
        followed.entries.iter().map(|&(_, id)| id).collect()
    }

    /// The matches of an edge alone, with the labels of both its ends.
    pub fn edge_matches(&mut self, query: &QueryGraph, edge: usize) -> f64 {
        let left = self.domains[query.edges[edge].ends[0]].sample;
        (self.fan_out(query, left, edge, false).matches * self.sample(left).size).max(f64::EPSILON)
    }

    pub fn fan_out(
        &mut self,
        query: &QueryGraph,
        from: SampleId,
        edge: usize,
        backwards: bool,
    ) -> FanOut {
        let key = 2 * (usize::from(from) * query.edges.len() + edge) + usize::from(backwards);
        if let Some(known) = self.fan_out_positions[key] {
            return self.fan_outs[known as usize];
        }
        let (near, _) = query.edges[edge].near_and_far(backwards);
        let typical = self.typical(query, edge)[usize::from(backwards)];
        let is_plain = self.sample(from).nodes.is_empty() || self.samples.len() > MAX_SAMPLES;
        let fan_out = if from == self.domains[near].sample || is_plain {
            typical
        } else {
            self.follow(query, from, edge, backwards, typical)
        };
        self.fan_out_positions[key] = Some(self.fan_outs.len() as u32);
        self.fan_outs.push(fan_out);
        fan_out
    }

    /// Whether all the far ends of an edge's types seem to have the labels of its far end.
    pub fn has_only_matches(&mut self, query: &QueryGraph, edge: usize, backwards: bool) -> bool {
        let (_, far) = query.edges[edge].near_and_far(backwards);
        let (labels, ends) = (&self.labels[far], &self.relations[edge][usize::from(!backwards)]);
        *self.only_matches[edge][usize::from(backwards)].get_or_insert_with(|| {
            labels.is_every_node()
                || self
                    .sampler
                    .ends(ends, SAMPLE_SIZE / 2)
                    .iter()
                    .all(|&node| labels.contains(node))
        })
    }

    /// How many matches of the edge there are between two given nodes of the samples. A pair is
    /// taken to be joined in proportion to the degrees of both.
    pub fn closing(&mut self, query: &QueryGraph, edge: usize, ends: [SampleId; 2]) -> f64 {
        let [left, right] = query.edges[edge].ends;
        let is_single_loop = left == right && query.edges[edge].pattern.hops.is_none();
        if is_single_loop && let Some(loops) = self.relations[edge][0].self_loops() {
            return (loops as f64).max(0.01) / self.domain_size(left);
        }
        let forward = self.fan_out(query, ends[0], edge, false).matches;
        let backward = self.fan_out(query, ends[1], edge, true).matches;
        let chance = forward / self.edge_matches(query, edge) * backward;
        match query.edges[edge].pattern.hops {
            Some(_) => chance,
            None => chance.max(self.joined_share(edge, ends)),
        }
    }

    /// The share of the samples' pairs that the edge joins, where one end has only a few nodes. What
    /// was reached from a node leads back to it far more often than chance would have it.
    fn joined_share(&self, edge: usize, ends: [SampleId; 2]) -> f64 {
        let [left, right] = ends.map(|end| self.sample(end));
        let is_few = |it: &Sample| it.nodes.len() <= MAX_TRIED_NODES;
        let is_worth_trying =
            left.is_specific && right.is_specific && is_few(left) != is_few(right);
        if !is_worth_trying {
            return 0.0;
        }
        match self.sampler.joined_pairs(&self.relations[edge][0], &left.nodes, &right.nodes) {
            // One may be luck.
            0 | 1 => 0.0,
            joined => joined as f64 / (left.nodes.len() * right.nodes.len()) as f64,
        }
    }

    fn add(&mut self, sample: Sample) -> SampleId {
        self.samples.push(sample);
        self.fan_out_positions.resize(2 * self.relations.len() * self.samples.len(), None);
        (self.samples.len() - 1) as SampleId
    }

    fn domain(&mut self, query: &QueryGraph, node: usize) -> Domain {
        let (members, mut wide_sample) = self.sampler.members(&self.labels[node], WIDE_SAMPLE_SIZE);
        let mut size = members;
        if self.labels[node].is_every_node() {
            let sides = query.edges.iter().zip(&self.relations).flat_map(|(edge, relations)| {
                let needs_a_hop = edge.pattern.hops.as_ref().is_none_or(|hops| hops.min > 0);
                (0..2)
                    .filter(move |&side| needs_a_hop && edge.ends[side] == node)
                    .map(|side| &relations[side])
            });
            if let Some(relation) = sides.min_by_key(|relation| relation.ends())
                && (relation.ends() as f64) < members / 2.0
            {
                size = (relation.ends() as f64).max(FEWEST);
                wide_sample = self.sampler.ends(relation, WIDE_SAMPLE_SIZE);
            }
        }
        let nodes = thinned(&wide_sample, SAMPLE_SIZE).into();
        Domain {
            members,
            sample: self.add(Sample { nodes, size, is_specific: false }),
            wide_sample,
        }
    }

    /// The fan-outs from the domains of an edge's two ends. Both count the same relationships, so
    /// the surer of the two estimates serves for both.
    fn typical(&mut self, query: &QueryGraph, edge: usize) -> [FanOut; 2] {
        if let Some(known) = self.typical[edge] {
            return known;
        }
        let ends = query.edges[edge].ends;
        let sizes = ends.map(|end| self.domain_size(end));
        let mut seen_from = [false, true].map(|backwards| {
            self.observe(query, self.domains[ends[usize::from(backwards)]].sample, edge, backwards)
        });
        let is_single = query.edges[edge].pattern.hops.is_none();
        let surer = usize::from(seen_from[1].error < seen_from[0].error);
        let mut total = seen_from[surer].matches * sizes[surer];
        if is_single {
            let is_unlabelled = ends.iter().all(|&end| self.labels[end].is_every_node());
            let all = self.relation_size(edge);
            total = if is_unlabelled { all } else { total.min(all) };
        }
        let total = total.max(FEWEST);
        let mut connected = [0.0; 2];
        for side in 0..2 {
            let most = if is_single {
                self.relations[edge][side].ends() as f64 / sizes[side]
            } else {
                1.0
            };
            let matches = total / sizes[side];
            connected[side] = seen_from[side]
                .connected
                .max(1.0 / 64.0)
                .min(most)
                .min(matches)
                .max(FEWEST / sizes[side]);
        }
        let typical = [0, 1].map(|side| {
            let (seen, far) = (&mut seen_from[side], 1 - side);
            let descents = seen.hits.windows(2).filter(|pair| pair[0] > pair[1]).count();
            let keeps_id_order = seen.hits.len() >= 2 * MIN_HITS && descents * 6 < seen.hits.len();
            let nodes =
                match seen.hits.len() >= MIN_HITS || (seen.error == 0.0 && !seen.hits.is_empty()) {
                    true => std::mem::take(&mut seen.hits).into(),
                    false => self.sample(self.domains[ends[far]].sample).nodes.clone(),
                };
            let matches = total / sizes[side];
            let entries = seen.entries.max(matches);
            FanOut {
                entries,
                matches,
                reached: seen.reached.max(matches.min(sizes[far])),
                degree: seen.degree,
                connected: connected[side].min(1.0),
                keeps_id_order,
                arrivals: self.add(Sample {
                    nodes,
                    size: (sizes[far] * connected[far]).max(1.0),
                    is_specific: false,
                }),
            }
        });
        self.typical[edge] = Some(typical);
        typical
    }

    fn follow(
        &mut self,
        query: &QueryGraph,
        from: SampleId,
        edge: usize,
        backwards: bool,
        typical: FanOut,
    ) -> FanOut {
        let mut seen = self.observe(query, from, edge, backwards);
        let Sample { size, is_specific, .. } = *self.sample(from);
        if query.edges[edge].pattern.hops.is_some() {
            // Long trails are extrapolated, but some nodes cannot have more of them than most do together.
            let (near, _) = query.edges[edge].near_and_far(backwards);
            let most = typical.matches * (self.domain_size(near) / (2.0 * size)).max(1.0);
            let share = (most / seen.matches).min(1.0);
            seen.matches *= share;
            seen.entries *= share;
        }
        let is_sure = seen.hits.len() >= MIN_HITS || seen.error == 0.0;
        let matches = match is_sure {
            true => seen.matches,
            // So few hits only give a bound.
            false => seen.matches.min(typical.matches * (seen.entries / typical.entries).max(0.25)),
        };
        let matches = matches.max(typical.matches * MIN_SHARE_OF_TYPICAL);
        let arrivals = if is_specific && is_sure && !seen.hits.is_empty() {
            let size = distinct_among(size * matches, self.sample(typical.arrivals).size).max(1.0);
            self.add(Sample { nodes: seen.hits.into(), size, is_specific })
        } else {
            typical.arrivals
        };
        FanOut {
            entries: seen.entries.max(matches),
            matches,
            reached: seen.reached.max(matches.min(typical.reached)),
            degree: seen.degree,
            connected: seen.connected.max(typical.connected * MIN_SHARE_OF_TYPICAL).min(matches),
            arrivals,
            keeps_id_order: typical.keeps_id_order,
        }
    }

    fn observe(
        &self,
        query: &QueryGraph,
        from: SampleId,
        edge: usize,
        backwards: bool,
    ) -> Observed {
        let (pattern, relation) =
            (&query.edges[edge].pattern, &self.relations[edge][usize::from(backwards)]);
        let far = &self.labels[query.edges[edge].near_and_far(backwards).1];
        let min = pattern.hops.as_ref().map_or(1, |hops| hops.min);
        let max = self.longest[edge].max(min);
        let sample = self.sample(from);
        let mut nodes = sample.nodes.to_vec();
        let mut seen = Observed { connected: 1.0, ..Observed::default() };
        let mut is_exact = nodes.len() as f64 >= sample.size;
        // The trails of the current length, and the ways to go on from the end of one.
        let (mut trails, mut growth, mut share) = (1.0_f64, 1.0_f64, 1.0);
        for level in 0..=max.min(SAMPLED_LEVELS) {
            if level > 0 {
                let followed = self.sampler.follow(relation, &nodes, SAMPLE_SIZE);
                // The relationship that a trail came by is no way to go on.
                let turns_back = level > 1 && pattern.orientation == Orientation::Either;
                growth = (followed.degree - f64::from(u8::from(turns_back))).max(0.0);
                trails *= growth;
                if level == 1 {
                    seen.error = if is_exact { 0.0 } else { followed.error.max(0.01) };
                    seen.connected = if min == 0 { 1.0 } else { followed.connected };
                }
                seen.degree = seen.degree.max(growth);
                is_exact &= followed.is_complete;
                nodes = followed.entries.iter().map(|&(node, _)| node).collect();
            }
            let hits: Vec<u32> = nodes.iter().copied().filter(|&node| far.contains(node)).collect();
            let floor = if is_exact { 0.0 } else { 0.5 };
            share = (hits.len() as f64).max(floor) / nodes.len().max(1) as f64;
            seen.entries += if level > 0 || min == 0 { trails } else { 0.0 };
            if level >= min || level == SAMPLED_LEVELS {
                let matches = if level >= min { trails * share } else { 0.0 };
                // The level with most matches stands for all.
                if matches >= seen.matches {
                    seen.hits = hits;
                }
                seen.matches += matches;
            }
        }
        // Trails that branch at all are soon past counting, and those that do not are seldom long.
        for level in SAMPLED_LEVELS + 1..=max.min(SAMPLED_LEVELS + GUESSED_LEVELS) {
            trails = (trails * growth).min(MAX_ROWS.sqrt());
            seen.entries += trails;
            if level >= min.min(SAMPLED_LEVELS + GUESSED_LEVELS) {
                seen.matches += trails * share;
            }
        }
        if !is_exact && !far.is_every_node() {
            let hits = seen.hits.len() as f64;
            seen.error = seen.error.hypot(((1.0 - share).max(0.0) / hits.max(0.25)).sqrt());
        }
        let far_ends = self.relations[edge][usize::from(!backwards)].ends() + usize::from(min == 0);
        seen.reached = distinct_among(seen.entries, far_ends.min(self.graph.nodes().len()) as f64);
        seen
    }
}

fn longest(edge: &EdgePattern, planner: &Planner) -> u32 {
    let Some(hops) = &edge.hops else { return 1 };
    let value_of = |expr: &Expr| match expr {
        Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..) => {
            (planner.arguments.constant)(expr)?.as_int()
        }
        _ => None,
    };
    let upper = hops.limits.iter().filter(|limit| limit.is_upper());
    let mut most = upper.filter_map(|limit| value_of(&limit.value)).min();
    if let Some(Bound::Parameter(bound)) = hops.single_link().map(|part| &part.max) {
        most = most.into_iter().chain(value_of(bound)).min();
    }
    // The next query with this plan may ask for a little more.
    most.map_or(hops.max, |most| most.clamp(2, i64::from(u32::MAX)) as u32).min(hops.max)
}

/// What came of following an edge from a sample. The fields are as in [`FanOut`].
#[derive(Default)]
struct Observed {
    entries: f64,
    matches: f64,
    reached: f64,
    degree: f64,
    connected: f64,
    /// The standard error of `matches`, as a share of it.
    error: f64,
    hits: Vec<u32>,
}
