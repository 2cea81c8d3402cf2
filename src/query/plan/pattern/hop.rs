//! The steps that follow an edge from a bound node. What is read afterwards decides the operator:
//!
//! | Read afterwards                       | Operator    | Algebra                          |
//! |---------------------------------------|-------------|----------------------------------|
//! | the relationship, or every row        | `Expand`    | rows times the tensor, with ids  |
//! | the far end, but not the near one     | `Multiply`  | vector times matrix              |
//! | neither relationship nor far end      | `Degree`    | matrix times a label vector      |
//! | a far end that a second hop must meet | `Intersect` | a masked product                 |
//!
//! A relationship that a later hop could match again counts as read, so the shortcuts only ever
//! apply to the last of the hops that conflict, and those subtract what the earlier ones used.

use super::cardinality::FanOut;
use super::cost;
use super::extend::{Extender, Extension};
use super::query_graph::Variables;
use super::search::{Choice, Crossing, PartialPlan};
use crate::query::plan::Semantics;
use crate::query::plan::path::{self, Situation, Sizes};
use crate::query::plan::statistics::distinct_among;

/// A row of more entries than this may be replaced by a seek.
const MIN_SOUGHT_ROW: f64 = 64.0;
/// A product of fewer entries is taken unweighed. It costs little, and the next nodes may be hubs.
const SMALL_PRODUCT: f64 = 5000.0;
/// What it costs to list a trail to a known end.
const GUIDED_TRAIL: f64 = 8.0;

impl Extender<'_, '_> {
    pub fn expand(&mut self, plans: &[PartialPlan], at: usize, crossing: Crossing) {
        let (query, plan) = (self.query, &plans[at]);
        let (own, bit) = (&query.edges[crossing.edge], query.edge_bit(crossing.edge));
        let (near, far) = own.near_and_far(crossing.backwards);
        let binds = bit | 1 << far;
        let (fan_out, bias) = self.arrive(plan.samples[near], crossing, plan.bound | binds);
        // One row is sorted by itself.
        let ascends =
            plan.rows < 4.0 || (plan.ascending >> near & 1 == 1 && fan_out.keeps_id_order);
        let row_cost = cost::ROW.at(self.misses(plan, near));
        let work = plan.rows
            * (row_cost + (fan_out.entries - fan_out.matches) * cost::LOOK + fan_out.matches);
        let mut listing =
            Extension::new(Choice::Expand(crossing), binds, plan, fan_out.matches, work)
                .arriving_at(far, fan_out.arrivals, ascends)
                .biased(bias);
        // A hub is in as many rows from now on as it has relationships.
        if fan_out.matches > 2.0 && plan.samples[near] == self.estimator.domains[near].sample {
            let far_ends = self.estimator.domains[far].sample;
            let back = self.estimator.fan_out(query, far_ends, crossing.edge, !crossing.backwards);
            listing.samples[1] = Some((near, back.arrivals));
        }

        let sought =
            [&own.accesses, &query.nodes[far].accesses].map(|it| self.best_access(it, plan.bound));
        if let Some(found) = sought.into_iter().flatten().reduce(f64::min)
            && fan_out.entries > MIN_SOUGHT_ROW.max(8.0 * found)
        {
            let work =
                plan.rows * (row_cost + cost::SEEK + found * (cost::FOUND + cost::ENTRY_SEARCH));
            return self.add(plans, at, Extension { made: plan.rows * found, work, ..listing });
        }
        let needed = self.needed(plan.bound | binds, plan.bound);
        // A product gives nothing until it has seen all its rows, which a LIMIT should not wait for.
        let may_multiply = self.semantics_of(bit, needed) != Semantics::Rows
            && needed >> near & 1 == 0
            && !query.limited
            && !own.is_existential;
        if may_multiply {
            let runs = self.runs(plans, at, needed & plan.bound);
            let product = self.product(plan, crossing, fan_out, runs).biased(bias);
            self.add(plans, at, product);
            if listing.made < SMALL_PRODUCT
                && runs < 2.0
                && self.planner.tuning.distortion.is_none()
            {
                return;
            }
        }
        self.add(plans, at, listing);
    }

    /// The hop as one product for each of some runs of rows.
    fn product(
        &mut self,
        plan: &PartialPlan,
        crossing: Crossing,
        fan_out: FanOut,
        runs: f64,
    ) -> Extension {
        let query = self.query;
        let (near, far) = query.edges[crossing.edge].near_and_far(crossing.backwards);
        let near_size = self.estimator.sample(plan.samples[near]).size;
        let is_unique =
            matches!(plan.choice, Choice::Scan { .. } | Choice::Seek { .. } | Choice::Multiply(_));
        let near_ends = match is_unique && plan.ascending >> near & 1 == 1 {
            true => plan.rows,
            false => runs * distinct_among(plan.rows / runs, near_size),
        };
        // The conditions on the far end come after the product.
        let arrivals = self
            .estimator
            .fan_out(query, plan.samples[near], crossing.edge, crossing.backwards)
            .arrivals;
        let far_size = self.estimator.sample(arrivals).size;
        let matches = near_ends * fan_out.matches / runs;
        // `far_size` is what all the near ends reach, with repeats taken out already.
        let has_all = near_ends / runs >= near_size;
        let rows =
            runs * if has_all { matches.min(far_size) } else { distinct_among(matches, far_size) };

        let is_local = plan.ascending >> near & 1 == 1 && fan_out.keeps_id_order;
        let scattered =
            (self.estimator.domain_size(far).min(8.0 * far_size) / cost::UNCACHED_NODES).min(1.0);
        // Over ANY_PAIR a large product marks bits, which stay in the cache.
        let misses =
            if is_local || query.semantics == Semantics::Set { 0.1 * scattered } else { scattered };
        let reading =
            cost::ROW.at(self.misses(plan, near)) + fan_out.entries * cost::ADD.at(misses);
        let work = plan.rows * cost::ADD.at(0.0)
            + runs * cost::PRODUCT_START
            + near_ends * reading
            + rows * cost::PRODUCT_OUTPUT;
        let binds = query.edge_bit(crossing.edge) | 1 << far;
        Extension::new(Choice::Multiply(crossing), binds, plan, fan_out.matches, work)
            .merged_into(rows)
            .arriving_at(far, fan_out.arrivals, runs < 4.0 || is_local)
    }

    pub fn expand_into(&mut self, plans: &[PartialPlan], at: usize, crossing: Crossing) {
        let (plan, binds) = (&plans[at], self.query.edge_bit(crossing.edge));
        let own = &self.query.edges[crossing.edge];
        let semantics = match own.is_existential {
            true => Semantics::Set,
            false => self.semantics_of(binds, self.needed(plan.bound | binds, plan.bound)),
        };
        let factor = self.closing(crossing.edge, plan.bound, &plan.samples);
        let misses = own.ends.map(|end| self.misses(plan, end));
        let work = plan.rows * (cost::ROW.at(misses[0].midpoint(misses[1])) + cost::ENTRY_SEARCH);
        let step = Extension::new(Choice::Into(crossing, semantics), binds, plan, factor, work);
        if let Some(found) = self.best_access(&own.accesses, plan.bound)
            && factor > MIN_SOUGHT_ROW.max(8.0 * found)
        {
            let work = work + plan.rows * (cost::SEEK + found * cost::FOUND);
            return self.add(plans, at, Extension { made: plan.rows * found, work, ..step });
        }
        let rows = if semantics == Semantics::Rows { step.rows } else { step.rows.min(plan.rows) };
        self.add(plans, at, step.merged_into(rows));
    }

    /// The edge as a single hop from a bound node to one that is not.
    fn leading_onward(&self, edge: usize, plan: &PartialPlan) -> Option<Crossing> {
        let own = &self.query.edges[edge];
        let [left, right] = own.ends.map(|end| plan.bound >> end & 1 == 1);
        let is_usable = own.is_plain_hop() && !own.is_existential && self.is_ready(edge, plan);
        (is_usable && left != right).then_some(Crossing { edge, backwards: right })
    }

    /// Counts a hop to an unread node, together with a second one if the two conflict. Tells
    /// whether it could.
    pub fn degree(&mut self, plans: &[PartialPlan], at: usize, first: Crossing) -> bool {
        let (query, plan) = (self.query, &plans[at]);
        let ends = |it: Crossing| query.edges[it.edge].near_and_far(it.backwards);
        let rival = query.edges_in(query.edges[first.edge].conflicts & !plan.bound).next();
        let second = rival.and_then(|rival| self.leading_onward(rival, plan));
        if query.edges[first.edge].is_existential
            || second.is_some_and(|it| ends(it).1 == ends(first).1)
        {
            return false;
        }
        let both = || [first].into_iter().chain(second);
        let binds: Variables =
            both().fold(0, |binds, it| binds | query.edge_bit(it.edge) | 1 << ends(it).1);
        if self.semantics_of(binds, self.needed(plan.bound | binds, plan.bound)) == Semantics::Rows
        {
            return false;
        }
        let (mut rows, mut factor, mut work) = (plan.rows, 1.0, 0.0);
        for crossing in both() {
            let near = ends(crossing).0;
            let fan_out = self.estimator.fan_out(
                query,
                plan.samples[near],
                crossing.edge,
                crossing.backwards,
            );
            work += plan.rows * cost::DEGREE.at(self.misses(plan, near));
            // Labels that every far end has are not tested, and a long row is tested only once.
            if !self.estimator.has_only_matches(query, crossing.edge, crossing.backwards) {
                let tested = plan.rows.min(self.estimator.sample(plan.samples[near]).size);
                work +=
                    tested * (fan_out.connected * cost::ROW.at(0.0) + fan_out.entries * cost::LOOK);
            }
            rows *= fan_out.connected;
            factor *= fan_out.matches;
        }
        if second.is_some() || query.edges[first.edge].conflicts & plan.bound != 0 {
            work += plan.rows * cost::ENTRY_SEARCH;
        }
        self.add(
            plans,
            at,
            Extension::new(Choice::Degree(first, second), binds, plan, factor, work)
                .merged_into(rows),
        );
        true
    }

    pub fn intersections(&mut self, plans: &[PartialPlan], at: usize, first: Crossing) {
        let (query, plan) = (self.query, &plans[at]);
        let own = &query.edges[first.edge];
        if own.is_existential {
            return;
        }
        let (_, far) = own.near_and_far(first.backwards);
        let avoids = |at: usize| {
            query.edges[at].conflicts & plan.bound != 0
                || !query.edges[at].used_conflicts.is_empty()
        };
        for edge in query
            .edges_in(!plan.bound)
            .filter(|&it| it > first.edge && query.edges[it].ends.contains(&far))
        {
            // The two hops share one list of relationships to avoid.
            let may_share = own.pattern.scope == query.edges[edge].pattern.scope
                || !(avoids(first.edge) || avoids(edge));
            if may_share && let Some(second) = self.leading_onward(edge, plan) {
                self.intersection(plans, at, [first, second]);
            }
        }
    }

    fn intersection(&mut self, plans: &[PartialPlan], at: usize, crossings: [Crossing; 2]) {
        let (query, plan) = (self.query, &plans[at]);
        let [first, second] = crossings;
        let [(near, far), (other_near, _)] =
            crossings.map(|it| query.edges[it.edge].near_and_far(it.backwards));
        let edges = query.edge_bit(first.edge) | query.edge_bit(second.edge);
        let binds = edges | 1 << far;
        let (fan_out, bias) = self.arrive(plan.samples[near], first, plan.bound | binds);
        let other =
            self.estimator.fan_out(query, plan.samples[other_near], second.edge, second.backwards);
        let mut samples = plan.samples;
        samples[far] = fan_out.arrivals;
        let [types, other_types] = crossings.map(|it| &query.edges[it.edge].pattern.types);
        let is_same_row = near == other_near && types == other_types;
        let met = fan_out.matches
            * if is_same_row {
                1.0
            } else {
                self.closing(second.edge, plan.bound, &samples).min(1.0)
            };

        let needed = self.needed(plan.bound | binds, plan.bound);
        let is_counted = self.semantics_of(binds, needed) != Semantics::Rows;
        let (short, long) =
            (fan_out.entries.min(other.entries), fan_out.entries.max(other.entries));
        // Rows of like length are merged, and a short one is looked up in a long one.
        let merging = (short + long) * if is_counted { cost::LOOK } else { 1.0 };
        let comparing = merging.min(2.0 * short * cost::ENTRY_SEARCH);
        let finding =
            cost::ROW.at(self.misses(plan, near)) + cost::ROW.at(self.misses(plan, other_near));
        let listing = if is_counted { 0.0 } else { 12.0 + 4.0 * met };
        let choice = Choice::Intersect(crossings, self.semantics_of(edges, needed));
        let step =
            Extension::new(choice, binds, plan, met, plan.rows * (finding + comparing + listing));
        let rows = if is_counted { step.rows.min(plan.rows) } else { step.rows };
        self.add(
            plans,
            at,
            step.merged_into(rows).arriving_at(far, fan_out.arrivals, false).biased(bias),
        );
    }

    pub fn path(&mut self, plans: &[PartialPlan], at: usize, crossing: Crossing) {
        let (query, plan) = (self.query, &plans[at]);
        let (own, bit) = (&query.edges[crossing.edge], query.edge_bit(crossing.edge));
        let Some(hops) = &own.pattern.hops else { return };
        let (near, far) = own.near_and_far(crossing.backwards);
        let (into, binds) = (plan.bound >> far & 1 == 1, bit | 1 << far);
        let (fan_out, bias) = self.arrive(plan.samples[near], crossing, plan.bound | binds);
        let FanOut { entries, reached, degree, .. } = fan_out;
        let situation = Situation {
            backwards: crossing.backwards,
            into,
            is_read: self.needed(plan.bound | binds, plan.bound) & bit != 0,
            avoids: own.conflicts & plan.bound != 0,
            semantics: query.semantics,
            sizes: Sizes {
                rows: plan.rows,
                degree: degree.max(1.0),
                trails: entries.max(1.0),
                reached: reached.max(1.0),
            },
        };
        let Some(cost) = path::cost(hops, situation) else { return };
        // Of two ways that cost about the same, the one as written is taken.
        let preference = if into && crossing.backwards { 2.0 } else { 1.0 };
        let finding = cost::ROW.at(self.misses(plan, near));
        let work = (cost.work * cost::ROW.at(0.0) + plan.rows * finding) * preference;
        let choice = Choice::Path(crossing, situation);
        if into {
            let trails = self.closing(crossing.edge, plan.bound, &plan.samples);
            let factor = if cost.lists_trails { trails } else { trails.min(1.0) };
            // A known far end spares no trail that matches.
            let work =
                work + if cost.lists_trails { plan.rows * trails * GUIDED_TRAIL } else { 0.0 };
            return self.add(plans, at, Extension::new(choice, bit, plan, factor, work));
        }
        let ends = if cost.lists_trails { fan_out.matches } else { fan_out.distinct_ends() };
        let ends = if situation.gives_one_end(hops) { ends.min(1.0) } else { ends };
        let ascends = plan.ascending >> near & 1 == 1 && fan_out.keeps_id_order;
        let step = Extension::new(choice, binds, plan, ends, work);
        self.add(plans, at, step.arriving_at(far, fan_out.arrivals, ascends).biased(bias));
    }
}
