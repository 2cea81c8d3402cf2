//! What the planner expects of the rows between two clauses, and of the values in each slot.

use std::rc::Rc;

use super::guard::{self, Measure};
use super::statistics::{SAMPLE_SIZE, distinct_among, thinned};
use super::{PlanGuard, Planner};
use crate::query::ir::{AggregateFunction, Clause, Expr, Slot, SlotSet};
use crate::value::Value;

/// The length of a list of which nothing is known.
const ASSUMED_LENGTH: f64 = 10.0;
/// A list that comes with the query counts as at least this long, since the next one may be.
const MIN_GIVEN_LENGTH: f64 = 16.0;
/// The rows of a file, and those of a procedure.
const ASSUMED_FILE_ROWS: f64 = 100_000.0;
const ASSUMED_PROCEDURE_ROWS: f64 = 100.0;
/// Estimates stop growing here, so that products of them stay finite.
pub const MAX_ROWS: f64 = 1e30;

/// The rows at one point of a pipeline.
#[derive(Clone, Copy)]
pub struct Stream {
    /// How many there are, over all runs of the pipeline.
    pub rows: f64,
    /// How many times it runs: once for each row of the enclosing query.
    pub runs: f64,
    /// It is certain to run at most once.
    pub once: bool,
    /// It runs once, and there is at most one row.
    pub single: bool,
    /// They were sorted, and users expect what follows to keep that order.
    pub sorted: bool,
    /// Their number rests on the length of a list of which nothing is known.
    pub guessed: bool,
}

impl Stream {
    /// The start of a statement.
    pub const UNIT: Self =
        Self { rows: 1.0, runs: 1.0, once: true, single: true, sorted: false, guessed: false };

    /// The start of a pipeline that runs for each of these rows.
    pub fn for_each_row(self) -> Self {
        Self { runs: self.rows, once: self.single, sorted: false, ..self }
    }

    /// After each row has become about `factor` rows.
    pub fn times(self, factor: f64) -> Self {
        Self { rows: (self.rows * factor).clamp(1.0, MAX_ROWS), single: false, ..self }
    }
}

/// The values of a slot or of an expression.
#[derive(Clone)]
pub struct Fact {
    /// At most how many different ones there are.
    pub distinct: f64,
    /// Some of the nodes that it may hold, or that its lists may.
    pub nodes: Rc<[u32]>,
    /// The values that it takes, if they come from a short constant list.
    pub examples: Rc<[Value]>,
    /// For a list: how long one is, and how many different elements they all have.
    pub length: f64,
    pub elements: f64,
}

impl Default for Fact {
    fn default() -> Self {
        Self {
            distinct: MAX_ROWS,
            nodes: Rc::default(),
            examples: Rc::default(),
            length: ASSUMED_LENGTH,
            elements: MAX_ROWS,
        }
    }
}

impl Fact {
    pub fn of_elements(&self) -> Self {
        Self { distinct: self.elements, nodes: self.nodes.clone(), ..Self::default() }
    }
}

impl Planner<'_> {
    pub(super) fn fact(&self, slot: Slot) -> Fact {
        self.facts.get(&slot).cloned().unwrap_or_default()
    }

    /// At most how many combinations of values the slots have.
    pub(super) fn combinations(&self, slots: &SlotSet) -> f64 {
        let distinct = |slot| self.facts.get(&slot).map_or(MAX_ROWS, |fact| fact.distinct.max(1.0));
        slots.iter().map(distinct).fold(1.0, |product, count| (product * count).min(MAX_ROWS))
    }

    pub(super) fn fact_of(&self, expr: &Expr) -> Fact {
        if let Expr::Variable(slot) = expr {
            return self.fact(*slot);
        }
        let distinct = if expr.is_volatile() { MAX_ROWS } else { self.combinations(&expr.reads()) };
        let joined = |parts: Vec<Fact>| {
            let nodes: Vec<u32> =
                parts.iter().flat_map(|part| part.nodes.iter().copied()).collect();
            Fact {
                distinct,
                nodes: thinned(&nodes, SAMPLE_SIZE).into(),
                examples: Rc::default(),
                length: parts.iter().map(|part| part.length).sum(),
                elements: parts.iter().map(|part| part.elements).sum(),
            }
        };
        let variables = |exprs: &mut dyn Iterator<Item = &Expr>| {
            exprs.map(|expr| Some(self.fact(expr.as_variable()?))).collect::<Option<Vec<_>>>()
        };
        if let Expr::List(items) = expr
            && let Some(items) = variables(&mut items.iter())
        {
            let alone = |item: Fact| Fact { length: 1.0, elements: item.distinct, ..item };
            return joined(items.into_iter().map(alone).collect());
        }
        if let Expr::Arithmetic(first, rest) = expr
            && let Some(lists) = variables(&mut rest.iter().map(|term| &term.1).chain([&**first]))
        {
            return joined(lists);
        }
        match expr {
            Expr::Memo(memo) => self.fact_of(&memo.value),
            Expr::Comprehension { list, map: None, .. } | Expr::Slice { list, .. } => {
                Fact { distinct, ..self.fact_of(list) }
            }
            Expr::Comprehension { list, .. } => {
                Fact { distinct, nodes: Rc::default(), ..self.fact_of(list) }
            }
            _ => {
                let given = guard::length(expr, self.arguments).map(|length| length as f64);
                let length = given.unwrap_or(ASSUMED_LENGTH);
                let examples = self.examples_of(expr);
                Fact { distinct, length, elements: length * distinct, examples, ..Fact::default() }
            }
        }
    }

    /// The rows after a clause that holds no pattern and no other clauses. Notes what it defines.
    pub(super) fn pass_facts(&mut self, clause: &Clause, input: Stream) -> Stream {
        match clause {
            Clause::Unwind { list, element } => {
                let mut fact = self.fact_of(list);
                if let Some(length) = guard::length(list, self.arguments)
                    && varies_in_length(list)
                {
                    fact.length = fact.length.max(MIN_GIVEN_LENGTH);
                    fact.elements = fact.elements.max(fact.length);
                    self.length_guards.push(PlanGuard::Near(Measure::Length(list.clone()), length));
                }
                let is_known =
                    list.as_variable().is_some() || guard::length(list, self.arguments).is_some();
                let examples = self.elements_of(list);
                self.facts.insert(*element, Fact { examples, ..fact.of_elements() });
                Stream { guessed: input.guessed || !is_known, ..input.times(fact.length) }
            }
            Clause::Project(items) => {
                for (slot, value) in items {
                    self.facts.insert(*slot, self.fact_of(value));
                }
                input
            }
            Clause::Aggregate { keys, aggregates } => {
                let mut combinations = input.runs;
                for (slot, key) in keys {
                    let fact = self.fact_of(key);
                    combinations = (combinations * fact.distinct.max(1.0)).min(MAX_ROWS);
                    self.facts.insert(*slot, fact);
                }
                let groups = match keys.is_empty() {
                    true => input.runs,
                    false => input.rows.min(combinations),
                };
                for (slot, aggregate) in aggregates {
                    let mut fact = Fact { distinct: groups, ..Fact::default() };
                    if let (AggregateFunction::Collect, Some(item)) =
                        (aggregate.function, &aggregate.argument)
                    {
                        let item = self.fact_of(item);
                        let length = input.rows / groups;
                        fact.length =
                            if aggregate.distinct { length.min(item.distinct) } else { length };
                        fact.elements = item.distinct.min(input.rows);
                        fact.nodes = item.nodes;
                    }
                    self.facts.insert(*slot, fact);
                }
                Stream { rows: groups, single: input.once && keys.is_empty(), ..input }
            }
            Clause::Distinct(slots) => {
                let combinations = self.combinations(&slots.iter().copied().collect());
                let rows = distinct_among(input.rows, combinations * input.runs);
                Stream { rows: rows.max(input.rows.min(combinations)).max(1.0), ..input }
            }
            Clause::Sort(_) => Stream { sorted: true, ..input },
            Clause::Limit(count) => {
                let count = (self.arguments.constant)(count).and_then(|count| count.as_int());
                let most = count.map_or(MAX_ROWS, |count| count.max(1) as f64) * input.runs;
                Stream { rows: input.rows.min(most), ..input }
            }
            Clause::Filter(_) => Stream { rows: (input.rows / 2.0).max(1.0), ..input },
            Clause::Procedure(call) if call.procedure.outputs.is_empty() => input.times(1.0),
            Clause::Procedure(_) => input.times(ASSUMED_PROCEDURE_ROWS),
            Clause::LoadCsv(_) => input.times(ASSUMED_FILE_ROWS),
            Clause::Create(_) | Clause::Update(_) | Clause::Delete { .. } | Clause::Skip(_) => {
                input
            }
            Clause::Match { .. }
            | Clause::Merge(_)
            | Clause::Subquery(_)
            | Clause::OptionalSubquery(_)
            | Clause::Foreach { .. } => input,
        }
    }

    /// No slot has more values than there are rows, however many rows come of those later.
    pub(super) fn cap_facts(&mut self, slots: &SlotSet, rows: f64) {
        for slot in slots.iter() {
            let fact = self.facts.entry(slot).or_default();
            fact.distinct = fact.distinct.min(rows);
        }
    }
}

/// Whether another text with the same plan may give a list of another length.
fn varies_in_length(list: &Expr) -> bool {
    match list {
        Expr::Once(_, inner) => !matches!(**inner, Expr::List(_)),
        other => matches!(other, Expr::Parameter(_)),
    }
}
