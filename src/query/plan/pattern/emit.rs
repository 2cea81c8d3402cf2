//! Turns the chosen plan into steps.

use std::rc::Rc;

use super::Solution;
use super::join::key_side;
use super::probes::{Finder, one_or};
use super::query_graph::{QueryGraph, Scope, Timing, Variables, label_test, members};
use super::search::{Choice, Crossing, PartialPlan, Search};
use crate::query::QueryError;
use crate::query::ir::{Comparison, EdgePattern, Expr, Quantifier, Slot, SlotSet};
use crate::query::plan::algebra::algebra;
use crate::query::plan::facts::{Fact, Stream};
use crate::query::plan::fallible::has_subquery;
use crate::query::plan::path::{self, Placement};
use crate::query::plan::{
    Endpoints, Expansion, Held, Hop, Intersect, Join, JoinKey, Operator, Planner, Probe, Semantics,
    Step, Traversal,
};

impl<'a> Solution<'a> {
    /// Takes `stream` from before the pattern to after it.
    pub fn emit(
        mut self,
        planner: &mut Planner<'a>,
        stream: &mut Stream,
    ) -> Result<Vec<Step>, QueryError> {
        self.commit(planner, stream)?;
        Ok(self.main_steps(planner))
    }

    /// Tells the planner what the plan relies on and what it gives, and plans its subqueries.
    pub fn commit(
        &mut self,
        planner: &mut Planner<'a>,
        stream: &mut Stream,
    ) -> Result<(), QueryError> {
        for node in members(self.query.all_nodes() & !self.query.bound) {
            let nodes = Rc::clone(&self.estimator.sample(self.main.best().samples[node]).nodes);
            let fact = Fact { distinct: self.distinct(node), nodes, ..Fact::default() };
            planner.facts.insert(self.query.nodes[node].slot, fact);
        }
        let (query, best) = (&mut self.query, self.main.best());
        planner.add_guards(query.guards.drain(..));
        planner.anchors.guards.append(&mut query.anchor_guards);
        planner.anchors.edges += query.edges.len();
        planner.assume(query.assumptions.drain(..));
        planner.work += best.work;
        let chain = self.main.chain(self.main.best_position());
        let input = query.input;
        let rows =
            |count: f64| if chain.len() == 1 { input } else { input.times(count / input.rows) };
        for at in 0..query.conditions.len() {
            let first = chain
                .iter()
                .find(|plan| query.has_tested(&query.conditions[at], Scope::Main, plan.bound));
            let tested = rows(first.map_or(best.rows, |plan| plan.made));
            planner.plan_subqueries(&mut query.conditions[at].expr, tested)?;
        }
        let mut outcome = Ok(());
        for hops in query.edges.iter_mut().filter_map(|edge| edge.pattern.hops.as_mut()) {
            hops.for_each_expr_mut(&mut |test| {
                if outcome.is_ok() {
                    outcome = planner.plan_subqueries(test, input.times(best.work / input.rows));
                }
            });
        }
        for plan in &chain {
            if let Choice::Semijoin { node } = plan.choice
                && let Some(semijoin) = &mut query.nodes[node].semijoin
            {
                planner.plan_subqueries(&mut semijoin.nodes, input)?;
            }
        }
        *stream = rows(best.rows);
        outcome
    }

    pub fn main_steps(&self, planner: &mut Planner) -> Vec<Step> {
        let mut emitter = Emitter::new(planner, &self.query, &self.builds, Scope::Main);
        emitter.chain(&self.main, self.main.best_position(), None);
        emitter.finish(Scope::Main, self.rows())
    }
}

pub struct Emitter<'e, 'a> {
    planner: &'e mut Planner<'a>,
    query: &'e QueryGraph,
    builds: &'e Search,
    scope: Scope,
    /// The definitions that have been made.
    defined: SlotSet,
    pub steps: Vec<Step>,
}

impl<'e, 'a> Emitter<'e, 'a> {
    pub fn new(
        planner: &'e mut Planner<'a>,
        query: &'e QueryGraph,
        builds: &'e Search,
        scope: Scope,
    ) -> Self {
        Self { planner, query, builds, scope, defined: SlotSet::default(), steps: Vec::new() }
    }

    /// Adds the steps of a partial plan. `ordered_scan` is its first, if it starts in order.
    pub fn chain(&mut self, search: &Search, last: usize, mut ordered_scan: Option<Operator>) {
        let query = self.query;
        let chain = search.chain(last);
        let at_start =
            (0..query.conditions.len()).filter(|&at| self.has_tested(at, chain[0].bound));
        self.filter(at_start.collect(), chain[0].passed);
        for pair in chain.windows(2) {
            let (before, plan) = (pair[0].bound, pair[1]);
            let is_new =
                |&at: &usize| self.has_tested(at, plan.bound) && !self.has_tested(at, before);
            let mut ready: Vec<usize> = (0..query.conditions.len()).filter(is_new).collect();
            match ordered_scan.take() {
                Some(scan) => self.push(scan, plan.made),
                None => self.step(before, plan, &mut ready),
            }
            self.filter(ready, plan.passed);
            if plan.collapses {
                self.push(Operator::Collapse(query.semantics), plan.rows);
            }
        }
    }

    /// Adds all that is left after a whole plan that was made in the scope `done_in`.
    pub fn finish(mut self, done_in: Scope, rows: f64) -> Vec<Step> {
        let query = self.query;
        let is_left = |&at: &usize| {
            let condition = &query.conditions[at];
            condition.timing != Timing::Hint && !query.has_tested(condition, done_in, query.all())
        };
        let (early, late) = (0..query.conditions.len())
            .filter(is_left)
            .partition(|&at| query.conditions[at].timing == Timing::Early);
        self.filter(early, rows);
        self.filter(late, rows);
        let required = query.definitions.iter().filter(|definition| definition.is_required);
        self.define(&required.map(|definition| definition.slot).collect(), rows);
        self.steps
    }

    fn has_tested(&self, condition: usize, bound: Variables) -> bool {
        self.query.has_tested(&self.query.conditions[condition], self.scope, bound)
    }

    fn push(&mut self, operator: Operator, rows: f64) {
        self.steps.push(self.planner.step(operator, rows));
    }

    /// Tests conditions in the order of the text, except that those which cannot fail and run no
    /// subquery go first.
    fn filter(&mut self, mut conditions: Vec<usize>, rows: f64) {
        let expr = |at: usize| &self.query.conditions[at].expr;
        conditions.sort_by_key(|&at| {
            has_subquery(expr(at)) || !self.planner.kinds.is_safe_test(expr(at))
        });
        let tests: Vec<Expr> = conditions.into_iter().map(|at| expr(at).clone()).collect();
        if let Some(test) = Expr::all_of(tests) {
            self.define(&test.reads(), rows);
            self.push(Operator::Filter(test), rows);
        }
    }

    /// Makes those of the definitions that are among the slots, unless they have been made.
    fn define(&mut self, slots: &SlotSet, rows: f64) {
        let is_due = |slot| slots.contains(slot) && !self.defined.contains(slot);
        let due = self.query.definitions.iter().filter(|definition| is_due(definition.slot));
        let items: Vec<_> =
            due.map(|definition| (definition.slot, definition.value.clone())).collect();
        if !items.is_empty() {
            self.defined.extend(items.iter().map(|item| item.0));
            self.push(Operator::Project(items), rows);
        }
    }

    /// Adds a plan's last step, and takes out of `ready` the conditions that it tests itself.
    fn step(&mut self, before: Variables, plan: &PartialPlan, ready: &mut Vec<usize>) {
        let (query, rows) = (self.query, plan.made);
        let operator = match plan.choice {
            Choice::Start | Choice::Ordered => {
                unreachable!("the caller makes the first step")
            }
            Choice::Scan { variable, semantics } if semantics != Semantics::Rows => {
                Operator::Scan { source: query.source(variable), semantics }
            }
            Choice::Scan { variable, .. } | Choice::Seek { variable } => {
                return self.access(variable, before, plan, ready);
            }
            Choice::Semijoin { node } => {
                let Some(semijoin) = &query.nodes[node].semijoin else {
                    unreachable!("it was chosen")
                };
                Operator::Unwind { list: semijoin.nodes.clone(), element: query.nodes[node].slot }
            }
            Choice::Endpoints { edge } => return self.endpoints(edge, before, rows),
            Choice::Expand(crossing) => {
                let (_, far) = query.edges[crossing.edge].near_and_far(crossing.backwards);
                Operator::Expand(Traversal {
                    probe: self.probe(query.nodes.len() + crossing.edge, before),
                    far_probe: self.probe(far, before),
                    once_per_end: query.edges[crossing.edge].is_existential,
                    ..self.traversal(crossing, before, Semantics::Rows)
                })
            }
            Choice::Multiply(crossing) => {
                Operator::Multiply(self.traversal(crossing, before, query.semantics))
            }
            Choice::Into(crossing, semantics) => Operator::ExpandInto(Traversal {
                probe: self.probe(query.nodes.len() + crossing.edge, before),
                ..self.traversal(crossing, before, semantics)
            }),
            Choice::Degree(first, second) => {
                let crossings: Vec<_> = [first].into_iter().chain(second).collect();
                Operator::Degree {
                    expansions: crossings.iter().map(|&it| self.expansion(it, before)).collect(),
                    avoid: self.avoided(&crossings, before),
                    semantics: query.semantics,
                }
            }
            Choice::Intersect(crossings, semantics) => Operator::Intersect(Intersect {
                expansions: crossings.map(|it| self.expansion(it, before)),
                avoid: self.avoided(&crossings, before),
                differ: query.edges[crossings[0].edge].conflicts
                    & query.edge_bit(crossings[1].edge)
                    != 0,
                semantics,
            }),
            Choice::Path(crossing, situation) => {
                let edge = &query.edges[crossing.edge];
                self.define(&edge.pattern.reads(), rows);
                let placement = Placement {
                    expansion: self.expansion(crossing, before),
                    avoid: self.avoided(&[crossing], before),
                    is_sorted: query.input.sorted,
                    is_limited: query.limited,
                };
                if let Some(operator) = path::operator(&edge.pattern, situation, placement) {
                    self.push(operator, rows);
                }
                return self.test_labels(edge.end_bits() & !before, rows);
            }
            Choice::Join { build } => return self.join(build, before, plan, ready),
        };
        self.push(operator, rows);
    }

    fn access(
        &mut self,
        variable: usize,
        before: Variables,
        plan: &PartialPlan,
        ready: &mut Vec<usize>,
    ) {
        let (query, source) = (self.query, self.query.source(variable));
        let is_seek = matches!(plan.choice, Choice::Seek { .. }) && variable < query.nodes.len();
        let by_temporary_index =
            || is_seek.then(|| self.find_probe(variable, before, true)).flatten();
        let operator = match self.probe(variable, before).or_else(by_temporary_index) {
            Some(probe) => Operator::Seek { source, probe },
            None => Operator::Scan { source, semantics: Semantics::Rows },
        };
        self.push(operator, plan.made);
        if let Some(edge) = variable.checked_sub(query.nodes.len()) {
            // The relationship's own predicates go first, so that fewer ends are looked up.
            let is_own =
                |at: &mut usize| query.conditions[*at].waits_for & !before == 1 << variable;
            self.filter(ready.extract_if(.., is_own).collect(), plan.passed);
            self.endpoints(edge, before, plan.passed);
        }
    }

    /// The way to seek a variable by the conditions on it, once those of `bound` are bound.
    pub fn probe(&self, variable: usize, bound: Variables) -> Option<Probe> {
        self.find_probe(variable, bound, false)
    }

    fn find_probe(&self, variable: usize, bound: Variables, may_build: bool) -> Option<Probe> {
        let query = self.query;
        let subject = query.subjects.get(&query.source(variable).slot)?;
        let is_defined =
            |slot: Slot| query.definitions.iter().any(|definition| definition.slot == slot);
        let is_known = |expr: &Expr| {
            let reads = expr.reads();
            !expr.is_volatile()
                && query.variables_of(&reads) & !bound == 0
                && !reads.iter().any(is_defined)
        };
        let usable = query.conditions.iter().enumerate().filter(|(_, condition)| {
            condition.reads >> variable & 1 == 1 && self.scope.allows(condition.inputs)
        });
        let finder = Finder::new(self.planner.graph, subject, &is_known);
        let finder = if may_build { finder.building_indexes() } else { finder };
        let probes = finder.conjuncts(usable.map(|(at, condition)| (at, &condition.expr)));
        one_or(Probe::Narrowest, probes.into_iter().map(|(probe, _)| probe).collect())
    }

    fn expansion(&self, crossing: Crossing, before: Variables) -> Expansion {
        let (query, edge) = (self.query, &self.query.edges[crossing.edge]);
        let (near, far) = edge.near_and_far(crossing.backwards);
        let EdgePattern { slot, ref types, orientation, .. } = edge.pattern;
        let masks = edge.pattern.hops.is_none() && before >> far & 1 == 0;
        let hop = Hop {
            from: query.nodes[near].slot,
            types: types.clone(),
            orientation: if crossing.backwards { orientation.reversed() } else { orientation },
            labels: if masks { query.nodes[far].labels.clone() } else { Vec::new() },
        };
        let algebra = algebra(&edge.pattern, edge.ends.map(|end| &query.nodes[end].labels[..]));
        Expansion { hop, edge: slot, to: query.nodes[far].slot, algebra }
    }

    fn traversal(&self, crossing: Crossing, before: Variables, semantics: Semantics) -> Traversal {
        Traversal {
            expansion: self.expansion(crossing, before),
            avoid: self.avoided(&[crossing], before),
            semantics,
            probe: None,
            far_probe: None,
            once_per_end: false,
        }
    }

    /// The edges already matched that this one must differ from.
    fn rivals(
        &self,
        edge: usize,
        before: Variables,
    ) -> impl Iterator<Item = &'e EdgePattern> + use<'e> {
        let query = self.query;
        let here =
            query.edges_in(query.edges[edge].conflicts & before).map(|at| &query.edges[at].pattern);
        here.chain(&query.edges[edge].used_conflicts)
    }

    fn avoided(&self, crossings: &[Crossing], before: Variables) -> Vec<Slot> {
        let rivals = crossings.iter().flat_map(|crossing| self.rivals(crossing.edge, before));
        rivals.map(|rival| rival.slot).collect::<SlotSet>().iter().collect()
    }

    /// Tests that the relationships of an edge which no hop has bound differ from those used already.
    fn test_differences(&mut self, edge: usize, before: Variables, rows: f64) {
        let own = &self.query.edges[edge].pattern;
        let differences = self.rivals(edge, before).map(|rival| self.difference(own, rival));
        if let Some(test) = Expr::all_of(differences.collect()) {
            self.push(Operator::Filter(test), rows);
        }
    }

    /// The test that two edges of the pattern share no relationship.
    fn difference(&mut self, one: &EdgePattern, other: &EdgePattern) -> Expr {
        let variable = |slot| Box::new(Expr::Variable(slot));
        let is_in = |edge, list| Box::new(Expr::In(variable(edge), variable(list)));
        match (one.hops.is_some(), other.hops.is_some()) {
            (false, false) => {
                Expr::Compare(Comparison::NotEqual, variable(one.slot), variable(other.slot))
            }
            (false, true) => Expr::Not(is_in(one.slot, other.slot)),
            (true, false) => Expr::Not(is_in(other.slot, one.slot)),
            (true, true) => {
                let element = self.planner.fresh_slot();
                let (list, test) = (variable(one.slot), is_in(element, other.slot));
                Expr::Quantified { quantifier: Quantifier::None, element, list, test }
            }
        }
    }

    /// Tests the labels of nodes that were bound without a mask.
    fn test_labels(&mut self, nodes: Variables, rows: f64) {
        let query = self.query;
        for node in members(nodes).map(|at| &query.nodes[at]).filter(|node| !node.labels.is_empty())
        {
            self.push(Operator::Filter(label_test(node.slot, &node.labels)), rows);
        }
    }

    /// Binds or tests the two ends of a relationship that the rows hold.
    fn endpoints(&mut self, edge: usize, before: Variables, rows: f64) {
        let own = &self.query.edges[edge];
        let pattern = &own.pattern;
        self.test_differences(edge, before, rows);
        let [left, right] = own.ends.map(|end| before >> end & 1 == 1);
        let endpoints = Endpoints {
            edge: pattern.slot,
            types: if pattern.bound { pattern.types.clone() } else { Vec::new() },
            orientation: pattern.orientation,
            ends: [pattern.left, pattern.right],
            known: [left, right || pattern.left == pattern.right],
        };
        self.push(Operator::Endpoints(endpoints), rows);
        self.test_labels(own.end_bits() & !before, rows);
    }

    fn join(
        &mut self,
        build: usize,
        before: Variables,
        plan: &PartialPlan,
        ready: &mut Vec<usize>,
    ) {
        let (query, built) = (self.query, &self.builds.plans[build]);
        let mut inner = Emitter::new(self.planner, query, self.builds, Scope::Build);
        inner.chain(self.builds, build, None);
        let own = built.bound & !query.imported;
        let mut join = Join {
            build: inner.steps,
            imports: Vec::new(),
            nodes: members(own & before).map(|node| query.nodes[node].slot).collect(),
            slots: Vec::new(),
            keys: Vec::new(),
            semantics: query.semantics,
        };
        for variable in members(own & built.live & !before) {
            let held = match variable.checked_sub(query.nodes.len()) {
                None => Held::Nodes,
                Some(edge) if query.edges[edge].pattern.hops.is_some() => Held::Trails,
                Some(_) => Held::Edges,
            };
            join.slots.push((query.source(variable).slot, held));
        }
        for condition in &query.conditions {
            if own & before == 0
                && let Some(side) = key_side(query, condition, self.scope, before, own)
                && let Expr::Compare(_, left, right) = &condition.expr
            {
                let (build, probe) = if side == 0 { (left, right) } else { (right, left) };
                join.keys.push(JoinKey { build: (**build).clone(), probe: (**probe).clone() });
            }
        }
        ready.retain(|&at| !query.has_tested(&query.conditions[at], Scope::Build, built.bound));
        self.push(Operator::Join(join), plan.made);
        query.edges_in(own).for_each(|edge| self.test_differences(edge, before, plan.made));
    }
}
