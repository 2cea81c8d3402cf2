//! The steps that bind a variable without following a hop: scans and seeks.

use super::cost;
use super::extend::{Extender, Extension};
use super::query_graph::{Scope, members};
use super::search::{Choice, Crossing, PartialPlan};
use crate::query::ir::Orientation;
use crate::query::plan::Semantics;

/// A variable with this few values may be bound before the pattern leads to it.
const FEW_VALUES: f64 = 64.0;
/// A seek that finds more of the nodes than this would scan them after all.
const MAX_TEMPORARY_SHARE: f64 = 0.25;

impl Extender<'_, '_> {
    pub fn start_in_order(&mut self, plans: &[PartialPlan], node: usize, rows: f64) {
        let step = Extension::new(Choice::Ordered, 1 << node, &plans[0], rows, rows * cost::FOUND);
        self.add(plans, 0, step.arriving_at(node, self.estimator.domains[node].sample, false));
    }

    pub fn selective_nodes(&mut self, plans: &[PartialPlan], at: usize) {
        let (query, plan) = (self.query, &plans[at]);
        // The rows of a scan are reckoned without the nodes that its first hop will drop.
        if let Choice::Scan { variable, .. } = plan.choice
            && variable < query.nodes.len()
            && self.estimator.domains[variable].members > 2.0 * self.estimator.domain_size(variable)
        {
            return;
        }
        for node in members(query.all_nodes() & !plan.bound) {
            let found = self.best_access(&query.nodes[node].accesses, plan.bound);
            let fewest = found.unwrap_or(f64::INFINITY).min(self.estimator.domains[node].members);
            if fewest <= FEW_VALUES
                || (query.nodes[node].anchor.is_some() && plan.rows <= FEW_VALUES)
            {
                self.node(plans, at, node);
            }
        }
        for edge in
            query.edges_in(!plan.bound).filter(|&edge| !query.edges[edge].accesses.is_empty())
        {
            self.edge(plans, at, edge);
        }
    }

    pub fn node(&mut self, plans: &[PartialPlan], at: usize, node: usize) {
        let (query, plan, binds) = (self.query, &plans[at], 1 << node);
        let (members, size) =
            (self.estimator.domains[node].members, self.estimator.domain_size(node));
        let sample =
            self.anchored(node, plan.bound | binds).unwrap_or(self.estimator.domains[node].sample);
        let step = |choice, work_per_row: f64| {
            Extension::new(choice, binds, plan, size, plan.rows * work_per_row)
                .arriving_at(node, sample, true)
        };
        let semantics = self.semantics_of(binds, self.needed(plan.bound | binds, plan.bound));
        let scan = Choice::Scan { variable: node, semantics };
        if semantics != Semantics::Rows {
            return self.add(plans, at, step(scan, 1.0).merged_into(plan.rows));
        }
        // Nodes without a label that lack the relationship are listed, and dropped by the first hop.
        let mut edges = query.edges.iter().filter(|edge| edge.ends.contains(&node));
        let starts_searches = edges.all(|edge| edge.pattern.hops.is_some());
        let dropping = if starts_searches { cost::SEARCH_START } else { cost::ROW.at(0.0) };
        let scan_work = members * cost::SCAN + (members - size) * dropping;
        let access = match self.best_access(&query.nodes[node].accesses, plan.bound) {
            Some(found) => {
                // A seek that would find too many turns into a scan.
                let work = cost::SEEK + (found * cost::FOUND).min(scan_work + size);
                Extension { made: plan.rows * found, ..step(Choice::Seek { variable: node }, work) }
            }
            None => Extension { made: plan.rows * members, ..step(scan, scan_work) },
        };
        let is_scan = matches!(access.choice, Choice::Scan { .. });
        self.add(plans, at, access);
        if let Some(share) = self.share_by_temporary_index(node, plan).filter(|_| is_scan) {
            let found = share * size;
            let work = cost::SEEK + found * cost::FOUND + members * cost::INDEXING / plan.rows;
            let seek = step(Choice::Seek { variable: node }, work);
            self.add(plans, at, Extension { made: plan.rows * found, ..seek });
        }
        if let Some(semijoin) = &query.nodes[node].semijoin
            && at == 0
            && self.scope == Scope::Main
        {
            let start = step(Choice::Semijoin { node }, semijoin.cost);
            self.add(plans, at, Extension { made: semijoin.found, ascending: 0, ..start });
        }
    }

    /// The share of a node's candidates that it would find for each row, if that is worth building one.
    fn share_by_temporary_index(&self, node: usize, plan: &PartialPlan) -> Option<f64> {
        let size = self.estimator.domain_size(node).max(1.0);
        let accesses = self.query.nodes[node].temporary_accesses.iter();
        let usable =
            accesses.filter_map(|it| self.best_access(std::slice::from_ref(it), plan.bound));
        // Two bounds on one key are one lookup.
        let share = usable.map(|found| found / size).reduce(|a, b| a * b)?;
        (share <= MAX_TEMPORARY_SHARE && plan.rows > 1.0).then_some(share)
    }

    /// Starts from a single relationship of which neither end is known.
    pub fn edge(&mut self, plans: &[PartialPlan], at: usize, edge: usize) {
        let (query, plan) = (self.query, &plans[at]);
        let (own, bit) = (&query.edges[edge], query.edge_bit(edge));
        let is_free = own.is_plain_hop() && !own.is_existential && own.end_bits() & plan.bound == 0;
        if !is_free || !self.is_ready(edge, plan) {
            return;
        }
        let (variable, binds) = (query.nodes.len() + edge, bit | own.end_bits());
        let needed = self.needed(plan.bound | binds, plan.bound);
        let is_bare = own.ends[0] != own.ends[1]
            && own.ends.iter().all(|&end| query.nodes[end].labels.is_empty())
            && own.pattern.orientation != Orientation::Either
            && own.conflicts & plan.bound == 0
            && own.used_conflicts.is_empty();
        let semantics = if is_bare { self.semantics_of(binds, needed) } else { Semantics::Rows };
        if semantics == Semantics::Rows && needed & bit == 0 {
            return;
        }
        let samples = [true, false].map(|backwards| {
            let (near, far) = own.near_and_far(backwards);
            let typical = self.estimator.domains[near].sample;
            Some((
                far,
                self.arrive(typical, Crossing { edge, backwards }, plan.bound | binds).0.arrivals,
            ))
        });
        let mut factor = self.estimator.edge_matches(query, edge);
        if own.ends[0] == own.ends[1] {
            factor = factor.min(1.0);
        }
        let all = self.estimator.relation_size(edge);
        let scan = Choice::Scan { variable, semantics };
        let (choice, made, work) = match self.best_access(&own.accesses, plan.bound) {
            _ if semantics != Semantics::Rows => (scan, 1.0, 1.0),
            Some(found) => (
                Choice::Seek { variable },
                found,
                cost::SEEK + found * (cost::FOUND + cost::ENDPOINTS),
            ),
            None => (
                scan,
                all,
                self.planner.graph.edges().len() as f64 * cost::EDGE_SCAN + all * cost::ENDPOINTS,
            ),
        };
        let step = Extension::new(choice, binds, plan, factor, plan.rows * work);
        self.add(plans, at, Extension { made: plan.rows * made, samples, ascending: bit, ..step });
    }

    /// The ends of a relationship that the input holds.
    pub fn endpoints(&mut self, plans: &[PartialPlan], at: usize, edge: usize) {
        let (query, plan) = (self.query, &plans[at]);
        let own = &query.edges[edge];
        let samples = own.ends.map(|end| {
            (plan.bound >> end & 1 == 0).then(|| (end, self.estimator.domains[end].sample))
        });
        let factor = if own.pattern.orientation == Orientation::Either { 2.0 } else { 1.0 };
        let binds = query.edge_bit(edge) | own.end_bits();
        let step = Extension::new(
            Choice::Endpoints { edge },
            binds,
            plan,
            factor,
            plan.rows * cost::ENDPOINTS,
        );
        self.add(plans, at, Extension { samples, ..step });
    }
}
