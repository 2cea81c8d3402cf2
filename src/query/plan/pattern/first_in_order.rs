//! Lets a pattern under `ORDER BY x.key LIMIT k` try reading the index on that key in order.
//!
//! ```text
//! .. WITH DISTINCT f MATCH (f)<-[:BY]-(m:Message) RETURN m ORDER BY m.date DESC LIMIT 20
//! ```
//!
//! may find its 20 among the latest few messages, where the plain plan lists those of every `f`. The
//! plain plan is kept, for the runs in which that does not work out.

use super::emit::Emitter;
use super::query_graph::{Scope, members};
use super::search::{Beam, Choice, Search};
use super::{MIN_COST_TO_SEARCH_AGAIN, Solution};
use crate::query::QueryError;
use crate::query::ir::{Clause, Expr, Slot, SlotSet};
use crate::query::plan::facts::Stream;
use crate::query::plan::rules::{Technique, range_of};
use crate::query::plan::statistics::indexed_under;
use crate::query::plan::{FirstInOrder, Operator, OrderedScan, Planner, Step};
use crate::value::Text;

/// The share of the plain plan's cost that an attempt may waste.
const WASTED_SHARE: f64 = 0.5;
/// What the sort spends on each row that the plain plan gives it.
const SORT_COST: f64 = 4.0;
/// More projections than this before a sort are not looked through.
const MAX_PROJECTIONS: usize = 4;

/// A sort whose first key is a property of a variable, and which keeps few rows.
pub struct TopK {
    slot: Slot,
    key: Text,
    descending: bool,
    wanted: f64,
}

impl TopK {
    /// The top-k with which the clauses begin, after any projections.
    pub fn of(clauses: &[Clause], planner: &Planner) -> Option<Self> {
        let is_projection = |clause: &&Clause| matches!(clause, Clause::Project(_));
        let projections = clauses.iter().take(MAX_PROJECTIONS).take_while(is_projection).count();
        let (keys, skip, limit) = match &clauses[projections..] {
            [Clause::Sort(keys), Clause::Limit(limit), ..] => (keys, None, limit),
            [Clause::Sort(keys), Clause::Skip(skip), Clause::Limit(limit), ..] => {
                (keys, Some(skip), limit)
            }
            _ => return None,
        };
        // The counts are evaluated once more than they would be, and the rest less often.
        if clauses[..=projections].iter().any(Clause::is_volatile)
            || skip.into_iter().chain([limit]).any(Expr::is_volatile)
        {
            return None;
        }
        let mut value = &keys.first()?.value;
        for clause in clauses[..projections].iter().rev() {
            let Clause::Project(items) = clause else { continue };
            for (slot, definition) in items.iter().rev() {
                if value.as_variable() == Some(*slot) {
                    value = definition;
                }
            }
        }
        let Expr::Property(base, key) = value else { return None };
        let count = |expr: &Expr| (planner.arguments.constant)(expr)?.as_int();
        let wanted = count(limit)? as f64 + skip.map_or(Some(0), count)? as f64;
        Some(Self {
            slot: base.as_variable()?,
            key: key.clone(),
            descending: keys[0].descending,
            wanted,
        })
    }
}

/// The steps of the solution, behind an attempt in order if that may pay.
pub fn plan<'a>(
    planner: &mut Planner<'a>,
    mut solution: Solution<'a>,
    top: &TopK,
    stream: &mut Stream,
) -> Result<Vec<Step>, QueryError> {
    let Some(attempt) = Attempt::new(planner, &mut solution, top)? else {
        return solution.emit(planner, stream);
    };
    solution.commit(planner, stream)?;
    let Attempt { node, index_name, search, entries } = attempt;
    let (query, scope) = (&solution.query, search.scope);
    let mut emitter = Emitter::new(planner, query, &solution.builds, scope);
    let probe = emitter.probe(node, query.given(scope));
    let scan = OrderedScan {
        source: query.source(node),
        name: index_name,
        key: top.key.clone(),
        descending: top.descending,
        within: probe.as_ref().and_then(|probe| range_of(probe, &top.key)).cloned(),
        shortcut: None,
    };
    emitter.chain(&search, search.best_position(), Some(Operator::OrderedScan(scan)));
    // Tests of the input row alone go before the scan.
    let mut steps = emitter.steps;
    let scan_position =
        steps.iter().position(|step| matches!(step.operator, Operator::OrderedScan(_)));
    let attempt = steps.split_off(scan_position.unwrap_or(0));
    let joined_on = query.bound & !query.given(scope);
    let is_added = |(slot, variables): (&Slot, &u64)| {
        (variables & query.bound == 0 && query.definitions.iter().all(|it| it.slot != *slot))
            .then_some(*slot)
    };
    let first = FirstInOrder {
        attempt,
        nodes: members(joined_on).map(|node| query.nodes[node].slot).collect(),
        slots: query.variables.iter().filter_map(is_added).collect::<SlotSet>().iter().collect(),
        joined: SlotSet::default(),
        after: Emitter::new(planner, query, &solution.builds, Scope::Main)
            .finish(scope, top.wanted),
        entries_per_row: entries / query.input.rows,
        otherwise: solution.main_steps(planner),
    };
    steps.push(planner.step(Operator::FirstInOrder(first.into()), top.wanted));
    Ok(steps)
}

struct Attempt {
    node: usize,
    index_name: Text,
    search: Search,
    /// How many entries of the index it may read.
    entries: f64,
}

impl Attempt {
    fn new(
        planner: &Planner,
        solution: &mut Solution,
        top: &TopK,
    ) -> Result<Option<Self>, QueryError> {
        let Solution { query, estimator, main, builds } = solution;
        let plain_cost = main.best_cost() + main.best().rows * SORT_COST;
        let Some(node) = query.nodes.iter().position(|node| node.slot == top.slot) else {
            return Ok(None);
        };
        let source = query.source(node);
        let Some((index_name, _)) = indexed_under(planner.graph, &source, &top.key) else {
            return Ok(None);
        };
        // A plan that starts at that node is put in order by a rule, with no second plan.
        let first = main.chain(main.best_position()).get(1).map(|plan| plan.choice);
        let starts_there = matches!(first, Some(Choice::Scan { variable, .. } | Choice::Seek { variable }) if variable == node);
        let scope = if query.input.single { Scope::Main } else { Scope::Detached };
        let is_possible = query.input.once
            && query.bound >> node & 1 == 0
            && (query.input.single || query.bound != 0)
            && !(starts_there && query.input.single)
            && query.conditions.iter().all(|condition| !condition.expr.is_volatile())
            && planner.uses(Technique::FirstInOrder)
            && planner.tuning.is_costly(plain_cost, MIN_COST_TO_SEARCH_AGAIN);
        if !is_possible {
            return Ok(None);
        }
        // The scan starts with small batches, and goes one past the last row that is wanted.
        let needed =
            2.0 * (top.wanted + 16.0) * (estimator.domain_size(node) / main.best().rows).max(1.0);
        let beam = Beam::narrow(query).starting_in_order(node, needed);
        let search = Search::run(planner, query, estimator, scope, beam, Some(builds))?;
        if !search.is_complete()
            || planner.tuning.distorted(search.best_cost(), 2) > 2.0 * plain_cost
        {
            return Ok(None);
        }
        let entries =
            planner.tuning.distorted(WASTED_SHARE * plain_cost / (search.best().work / needed), 3);
        Ok(Some(Self { node, index_name: index_name.clone(), search, entries }))
    }
}
