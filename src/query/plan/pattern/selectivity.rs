//! The share of rows that each condition keeps, and what each seek would find.
//!
//! An index counts what constant operands leave. A test of one variable that no index answers is
//! tried on a sample. The rest are guessed from their form.

use hashbrown::HashMap;

use super::cardinality::{Estimator, MIN_HITS};
use super::implied::local_disjunctions;
use super::probes::Finder;
use super::query_graph::{Access, Condition, Inputs, QueryGraph, Timing, members};
use super::subject::{identity_of, property_of};
use crate::budget::Interrupted;
use crate::graph::{Entity, EntityKind};
use crate::query::ir::{Comparison, Expr, Quantifier, Slot, SlotSet, StringMatch};
use crate::query::plan::fallible::has_subquery;
use crate::query::plan::guard::{self, Measure};
use crate::query::plan::statistics::{FEWEST, SAMPLE_SIZE};
use crate::query::plan::{Lookup, PlanGuard, Planner, Probe, Technique};
use crate::value::NodeId;

/// The share of rows that a test keeps when nothing better is known.
const EQUALITY: f64 = 0.02;
const OVERLAP: f64 = 0.1;
const INEQUALITY: f64 = 0.3;
const UNKNOWN: f64 = 0.5;
/// The work of sampling an index for its distinct values.
const SAMPLING_WORK: usize = 128;
/// Larger values take long to hash, and are seldom equal.
const MAX_SAMPLED_SIZE: usize = 16;
/// A statement that costs less is not planned again for other keys, unless it has a choice of them.
const MIN_GUARDED_WORK: f64 = 1000.0;

/// The nodes of a statement that are found by their keys. Their degrees may decide its plan, but
/// checking those again for each use would slow a point query.
#[derive(Default)]
pub struct Anchors {
    pub guards: Vec<PlanGuard>,
    pub edges: usize,
}

impl Planner<'_> {
    pub(in crate::query::plan) fn guard_anchors(&mut self) {
        let Anchors { guards, edges } = std::mem::take(&mut self.anchors);
        if edges > 0 && (self.work > MIN_GUARDED_WORK || (guards.len() > 1 && edges > 1)) {
            self.add_guards(guards);
        }
    }
}

pub fn estimate(
    planner: &Planner,
    query: &mut QueryGraph,
    estimator: &mut Estimator,
) -> Result<(), Interrupted> {
    let defined: SlotSet =
        members(query.all() & !query.bound).map(|variable| query.source(variable).slot).collect();
    for at in 0..query.conditions.len() {
        let test = &query.conditions[at].expr;
        let mut share = Guesser { planner, query, estimator }.guess(test)?;
        // What an OR implies of each variable is a condition too, and must not count twice.
        if let Expr::Or(terms) = test
            && local_disjunctions(test, &defined).iter().any(|it| planner.kinds.is_safe_test(it))
        {
            share = share.max(1.0 / terms.len() as f64);
        }
        query.conditions[at].selectivity = share;
    }
    for variable in members(query.all()) {
        if !query.subjects.contains_key(&query.source(variable).slot) {
            continue;
        }
        let is_local =
            |test: &Condition| test.reads == 1 << variable && test.inputs == Inputs::None;
        let mut local: Vec<usize> =
            (0..query.conditions.len()).filter(|&at| is_local(&query.conditions[at])).collect();
        count_in_indexes(planner, query, estimator, variable, &mut local)?;
        try_on_sample(planner, query, estimator, variable, &local)?;
        anchor_by_facts(planner, query, estimator, variable);
        anchor_by_examples(planner, query, estimator, variable)?;
        add_accesses(planner, query, estimator, variable)?;
    }
    Ok(())
}

/// How many entities the selectivities of a variable's conditions are shares of.
fn domain_size(query: &QueryGraph, estimator: &Estimator, variable: usize) -> f64 {
    match variable.checked_sub(query.nodes.len()) {
        None => estimator.domain_size(variable),
        Some(edge) => estimator.relation_size(edge),
    }
}

/// Gives several conditions one selectivity together. The first stands for all.
fn set_selectivity(query: &mut QueryGraph, conditions: &[usize], share: f64) {
    for &at in conditions {
        query.conditions[at].selectivity = 1.0;
        query.conditions[at].is_guessed = false;
    }
    query.conditions[conditions[0]].selectivity = share.min(1.0);
}

fn set_anchor(
    query: &mut QueryGraph,
    estimator: &mut Estimator,
    node: usize,
    condition: usize,
    nodes: &[u32],
) {
    let selectivity = |at: usize| query.conditions[at].selectivity;
    let Some(anchor) = query.nodes.get(node).map(|node| node.anchor) else { return };
    if !nodes.is_empty()
        && anchor.is_none_or(|(other, _)| selectivity(condition) < selectivity(other))
    {
        let size = (estimator.domain_size(node) * selectivity(condition)).max(nodes.len() as f64);
        query.nodes[node].anchor = Some((condition, estimator.add_specific(nodes, size)));
    }
}

/// Takes out of `local` the conditions that it has counted.
fn count_in_indexes(
    planner: &Planner,
    query: &mut QueryGraph,
    estimator: &mut Estimator,
    variable: usize,
    local: &mut Vec<usize>,
) -> Result<(), Interrupted> {
    let source = query.source(variable);
    let is_constant =
        |expr: &Expr| matches!(expr, Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..));
    let finder = Finder::new(planner.graph, &query.subjects[&source.slot], &is_constant);
    for (probe, conditions) in
        finder.conjuncts(local.iter().map(|&at| (at, &query.conditions[at].expr)))
    {
        let (count, ids) =
            guard::find(source.kind, &probe, planner.graph, planner.arguments, SAMPLE_SIZE);
        // A constant that was cut short must not pass for one that rules nothing out.
        planner.budget.spend(SAMPLING_WORK)?;
        planner.budget.check()?;
        let is_range = probe.contains(&varies_widely);
        if count == usize::MAX && !is_range {
            continue;
        }
        // A key that is missing today may be there when the plan is used again.
        let found = (count as f64).max(if is_range { FEWEST } else { 1.0 });
        set_selectivity(query, &conditions, found / domain_size(query, estimator, variable));
        set_anchor(query, estimator, variable, conditions[0], &ids);
        local.retain(|at| !conditions.contains(at));
        if is_range && query.all().count_ones() > 1 {
            query.guards.push(PlanGuard::Near(Measure::Count(source.kind, probe), count));
        } else if source.kind == EntityKind::Node {
            let sides = query.edges.iter().flat_map(|edge| {
                let (types, way) = (&edge.pattern.types, edge.pattern.orientation);
                let both = edge.ends.into_iter().zip([way, way.reversed()]);
                both.filter(|(end, _)| *end == variable).map(|(_, way)| (types.clone(), way))
            });
            let measure = Measure::Reach(probe, sides.collect());
            let value = measure.take(planner.graph, planner.arguments);
            query.anchor_guards.push(PlanGuard::Near(measure, value));
        }
    }
    Ok(())
}

fn varies_widely(probe: &Probe) -> bool {
    matches!(probe, Probe::Constant(_))
        || probe.lookup().is_some_and(|it| !matches!(it, Lookup::Equal(_) | Lookup::In(_)))
}

fn try_on_sample(
    planner: &Planner,
    query: &mut QueryGraph,
    estimator: &mut Estimator,
    variable: usize,
    local: &[usize],
) -> Result<(), Interrupted> {
    let source = query.source(variable);
    let is_plain = |test: &Condition| {
        test.timing == Timing::Early
            && !has_subquery(&test.expr)
            && test.expr.reads().iter().eq([source.slot])
    };
    // The labels of a bound node are in its domain already.
    let is_label = |test: &Condition| {
        query.bound >> variable & 1 == 1 && matches!(test.expr, Expr::HasLabels(..))
    };
    let tried = local
        .iter()
        .copied()
        .filter(|&at| is_plain(&query.conditions[at]) && !is_label(&query.conditions[at]));
    let tried: Vec<usize> = tried.collect();
    let tests = tried.iter().map(|&at| with_values(query.conditions[at].expr.clone(), planner));
    let Some(test) = tests.collect::<Option<Vec<_>>>().and_then(Expr::all_of) else {
        return Ok(());
    };
    let sample = match variable.checked_sub(query.nodes.len()) {
        None => estimator.domains[variable].wide_sample.to_vec(),
        Some(edge) => estimator.sample_edges(query, edge),
    };
    planner.budget.spend(sample.len())?;
    if sample.is_empty() {
        return Ok(());
    }
    let Some(hits) = (planner.arguments.passing)(&test, &source, &sample) else { return Ok(()) };
    let (size, drawn) = (domain_size(query, estimator, variable), sample.len() as f64);
    let is_whole = drawn >= size;
    let share = match hits.len() {
        0 if is_whole => 1.0 / size,
        // Between one match in all, and one that the sample has just missed.
        0 => (0.5 / drawn / size).sqrt(),
        count => count as f64 / drawn,
    };
    set_selectivity(query, &tried, share);
    if share <= 0.25 && (is_whole || hits.len() >= MIN_HITS) {
        set_anchor(query, estimator, variable, tried[0], &hits);
    }
    Ok(())
}

/// Puts in the value of each part that is computed once. `None` if one fails.
fn with_values(mut test: Expr, planner: &Planner) -> Option<Expr> {
    fn fill(expr: &mut Expr, planner: &Planner) -> bool {
        match expr {
            Expr::Once(..) => (planner.arguments.constant)(expr)
                .map(|value| *expr = Expr::Literal(value))
                .is_some(),
            _ => {
                let mut is_filled = true;
                expr.for_each_operand_mut(&mut |operand| {
                    is_filled = is_filled && fill(operand, planner)
                });
                is_filled
            }
        }
    }
    fill(&mut test, planner).then_some(test)
}

/// `n IN list` and `n = other` leave the nodes that earlier clauses have found.
fn anchor_by_facts(
    planner: &Planner,
    query: &mut QueryGraph,
    estimator: &mut Estimator,
    variable: usize,
) {
    let Some(slot) = query.nodes.get(variable).map(|node| node.slot) else { return };
    for at in 0..query.conditions.len() {
        let other = match &query.conditions[at].expr {
            _ if query.conditions[at].reads != 1 << variable => continue,
            Expr::In(node, other) | Expr::Compare(Comparison::Equal, node, other)
                if node.as_variable() == Some(slot) =>
            {
                other
            }
            Expr::Compare(Comparison::Equal, other, node) if node.as_variable() == Some(slot) => {
                other
            }
            _ => continue,
        };
        let nodes = planner.fact_of(other).nodes;
        set_anchor(query, estimator, variable, at, &nodes);
    }
}

/// `n.key = value` finds known nodes if the value comes from a short list.
fn anchor_by_examples(
    planner: &Planner,
    query: &mut QueryGraph,
    estimator: &mut Estimator,
    variable: usize,
) -> Result<(), Interrupted> {
    let source = query.source(variable);
    for at in 0..query.conditions.len() {
        let condition = &query.conditions[at];
        let Expr::Compare(Comparison::Equal, left, right) = &condition.expr else { continue };
        if condition.reads != 1 << variable || condition.inputs == Inputs::None {
            continue;
        }
        let (own, given) =
            if left.reads().contains(source.slot) { (left, right) } else { (right, left) };
        let tests = planner.examples_of(given).to_vec().into_iter().map(|value| {
            Expr::Compare(Comparison::Equal, own.clone(), Box::new(Expr::Literal(value)))
        });
        let is_literal = |expr: &Expr| matches!(expr, Expr::Literal(_));
        let finder = Finder::new(planner.graph, &query.subjects[&source.slot], &is_literal);
        let mut nodes = Vec::new();
        for test in tests {
            for (probe, _) in finder.conjuncts([(at, &test)].into_iter()) {
                planner.budget.spend(SAMPLING_WORK / 8)?;
                let (graph, arguments) = (planner.graph, planner.arguments);
                nodes.extend(guard::find(source.kind, &probe, graph, arguments, SAMPLE_SIZE).1);
            }
        }
        set_anchor(query, estimator, variable, at, &nodes);
    }
    Ok(())
}

fn add_accesses(
    planner: &Planner,
    query: &mut QueryGraph,
    estimator: &Estimator,
    variable: usize,
) -> Result<(), Interrupted> {
    let slot = query.source(variable).slot;
    let own = 1 << variable;
    let is_defined =
        |slot: Slot| query.definitions.iter().any(|definition| definition.slot == slot);
    let is_known = |expr: &Expr| {
        let reads = expr.reads();
        !expr.is_volatile() && !reads.contains(slot) && !reads.iter().any(is_defined)
    };
    let finder = Finder::new(planner.graph, &query.subjects[&slot], &is_known);
    let (mut accesses, mut answered) = (Vec::new(), Vec::new());
    let on_variable = || query.conditions.iter().enumerate().filter(|(_, it)| it.reads & own != 0);
    let dynamic = on_variable().find(|(_, it)| finder.dynamic_labels(&it.expr).is_some());
    for (at, condition) in on_variable() {
        planner.budget.spend(16)?;
        if let Some((labels_at, labels)) = dynamic
            && let tests = [(at, &condition.expr), (labels_at, &labels.expr)]
            && let Some((Probe::Dynamic { key: Some(_), .. }, _)) =
                finder.conjuncts(tests.into_iter()).first()
        {
            // The index is found through the labels, so the seek needs all that either test does.
            let share = condition.selectivity * labels.selectivity;
            let found = share * domain_size(query, estimator, variable);
            let needs = (condition.reads | labels.reads) & !own;
            let condition = if labels.inputs == Inputs::None { at } else { labels_at };
            accesses.push(Access { condition, needs, found });
        } else if !finder.conjuncts([(at, &condition.expr)].into_iter()).is_empty() {
            let found = condition.selectivity * domain_size(query, estimator, variable);
            answered.push(at);
            accesses.push(Access { condition: at, needs: condition.reads & !own, found });
        }
    }
    if variable < query.nodes.len() && planner.uses(Technique::TemporaryIndex) {
        let finder = finder.building_indexes();
        let unanswered = on_variable().filter(|(at, condition)| {
            !answered.contains(at)
                && !finder.conjuncts([(*at, &condition.expr)].into_iter()).is_empty()
        });
        let members = domain_size(query, estimator, variable);
        let access = |(at, condition): (usize, &Condition)| Access {
            condition: at,
            needs: condition.reads & !own,
            found: condition.selectivity * members,
        };
        query.nodes[variable].temporary_accesses = unanswered.map(access).collect();
    }
    answered.into_iter().for_each(|at| query.conditions[at].is_guessed = false);
    match variable.checked_sub(query.nodes.len()) {
        None => query.nodes[variable].accesses = accesses,
        Some(edge) => query.edges[edge].accesses = accesses,
    }
    Ok(())
}

struct Guesser<'g, 'a> {
    planner: &'g Planner<'g>,
    query: &'g QueryGraph,
    estimator: &'g Estimator<'a>,
}

impl Guesser<'_, '_> {
    fn guess(&self, test: &Expr) -> Result<f64, Interrupted> {
        Ok(match test {
            Expr::Compare(Comparison::Equal, left, right) => {
                let sides = [self.equality(left, right)?, self.equality(right, left)?];
                // Of two keys, the one with more values decides.
                sides.into_iter().flatten().reduce(f64::min).unwrap_or(EQUALITY)
            }
            Expr::Compare(Comparison::NotEqual, ..) => 1.0 - EQUALITY,
            Expr::Compare(..) => INEQUALITY,
            Expr::In(element, list) => {
                let length = self.planner.fact_of(list).length.max(1.0);
                (self.equality(element, list)?.unwrap_or(EQUALITY) * length).min(0.9)
            }
            Expr::StringMatch(StringMatch::StartsWith, ..) => EQUALITY,
            Expr::Quantified { quantifier: Quantifier::Any, test, .. }
                if matches!(**test, Expr::In(..)) =>
            {
                OVERLAP
            }
            Expr::And(terms) => {
                terms.iter().try_fold(1.0, |least, term| Ok(self.guess(term)?.min(least)))?
            }
            Expr::Or(terms) => {
                terms.iter().map(|term| self.guess(term)).sum::<Result<f64, _>>()?.min(1.0)
            }
            Expr::Not(negated) if !matches!(**negated, Expr::HasLabels(..)) => {
                (1.0 - self.guess(negated)?).max(INEQUALITY)
            }
            Expr::Memo(memo) => self.guess(&memo.value)?,
            Expr::HasLabels(..) => 1.0,
            _ => UNKNOWN,
        })
    }

    /// The chance that two nodes agree on a property, if some in a sample do.
    fn sampled_equality(&self, slot: Slot, key: &str) -> Result<Option<f64>, Interrupted> {
        let graph = self.planner.graph;
        let node = self.query.nodes.iter().position(|node| node.slot == slot);
        let (Some(node), Some(key)) = (node, graph.schema().key_id(key)) else { return Ok(None) };
        let sample = &self.estimator.domains[node].wide_sample;
        self.planner.budget.spend(sample.len())?;
        let (mut counts, mut agreeing) = (HashMap::new(), 0);
        for &id in sample.iter() {
            let value = graph.property(Entity::Node(NodeId(id)), key);
            if !value.is_null() && value.size() <= MAX_SAMPLED_SIZE {
                let earlier = counts.entry(value).or_insert(0);
                agreeing += *earlier;
                *earlier += 1;
            }
        }
        let pairs = sample.len() * sample.len().saturating_sub(1) / 2;
        Ok((agreeing >= MIN_HITS).then(|| agreeing as f64 / pairs as f64))
    }

    /// The share of rows in which `side` has one given value, if anything is known of it.
    fn equality(&self, side: &Expr, other: &Expr) -> Result<Option<f64>, Interrupted> {
        let size = |slot: Slot| {
            self.query.subjects.get(&slot)?;
            let variables = self.query.variables.get(&slot)?;
            Some(domain_size(self.query, self.estimator, variables.ilog2() as usize).max(1.0))
        };
        if let Some(slot) = side.as_variable().or(identity_of(side).map(|(_, slot)| slot)) {
            return Ok(size(slot).map(f64::recip));
        }
        if let Some((slot, key)) = property_of(side)
            && let Some(subject) = self.query.subjects.get(&slot)
            && let Some((_, indexes)) =
                subject.indexes(self.planner.graph, &subject.disjunctions, key)
        {
            self.planner.budget.spend(SAMPLING_WORK)?;
            let distinct: usize = indexes.iter().map(|index| index.distinct_estimate()).sum();
            return Ok(Some(1.0 / distinct.max(1) as f64));
        }
        if let Some((slot, key)) = property_of(side)
            && !other.reads().is_empty()
            && let Some(share) = self.sampled_equality(slot, key)?
        {
            return Ok(Some(share));
        }
        // A value that comes from another row is usually a key. What is computed from a property, as
        // its day is, has fewer values.
        if other.reads().is_empty() {
            return Ok(None);
        }
        let most = side.reads().iter().filter_map(size).reduce(f64::max);
        let as_key = most.map(|it| (2.0 / it).min(EQUALITY));
        Ok(as_key.map(|it| if property_of(side).is_some() { it } else { (it * EQUALITY).sqrt() }))
    }
}
