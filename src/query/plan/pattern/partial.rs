//! A plan for part of the patterns, and the moves that extend it.

use super::problem::{Condition, Problem, label_test};
use crate::query::ir::{Expr, Slot, SlotSet};
use crate::query::plan::{Operator, estimate};

/// A guess at how many rows an earlier clause gives.
const ASSUMED_INPUT_ROWS: f64 = 100.0;
/// The cost of testing a predicate on a row, where listing a row costs 1.
const TEST_COST: f64 = 1.0;

#[derive(Clone)]
pub struct Partial {
    /// The slots of the patterns that are still unbound.
    missing: SlotSet,
    edge_done: Vec<bool>,
    condition_done: Vec<bool>,
    operators: Vec<Operator>,
    pub rows: f64,
    cost: f64,
    paths: Vec<(usize, super::walk::Pending)>,
}

#[derive(Default)]
pub struct Move {
    pub operators: Vec<Operator>,
    pub binds: Vec<Slot>,
    pub edges: Vec<usize>,
    /// The conditions that the operators test themselves.
    pub conditions: Vec<usize>,
    /// The rows that come out, before any condition.
    pub rows: f64,
    pub work: f64,
    pub path: Option<super::walk::Pending>,
}

impl Move {
    /// Adds a test of the labels of a node that the move binds without testing them.
    pub fn test_labels(&mut self, node: Slot, problem: &Problem) {
        let labels = problem.labels(node);
        if !labels.is_empty() {
            self.operators.push(Operator::Filter(label_test(node, labels)));
            self.work += self.rows * TEST_COST;
        }
    }
}

impl Partial {
    pub fn start(problem: &Problem) -> Self {
        let mut partial = Self {
            missing: problem.defined.clone(),
            edge_done: vec![false; problem.edges.len()],
            condition_done: vec![false; problem.conditions.len()],
            operators: Vec::new(),
            rows: if problem.input.single { 1.0 } else { ASSUMED_INPUT_ROWS },
            cost: 0.0,
            paths: Vec::new(),
        };
        partial.place_conditions(problem, false);
        partial
    }

    pub fn knows(&self, slot: Slot) -> bool {
        !self.missing.contains(slot)
    }

    pub fn knows_all(&self, slots: &SlotSet) -> bool {
        slots.intersection(&self.missing).is_empty()
    }

    /// Whether at most one row can have come this far.
    pub fn is_single_row(&self, problem: &Problem) -> bool {
        problem.input.single
            && self.paths.is_empty()
            && !self.operators.iter().any(|it| it.properties().fans_out())
    }

    pub fn open_edges(&self, problem: &Problem) -> impl Iterator<Item = usize> {
        (0..problem.edges.len()).filter(|&at| !self.edge_done[at])
    }

    pub fn open_conditions<'p>(
        &self,
        problem: &'p Problem,
    ) -> impl Iterator<Item = (usize, &'p Condition)> {
        problem.conditions.iter().enumerate().filter(|&(at, _)| !self.condition_done[at])
    }

    /// The relationships already bound that the given ones must differ from.
    pub fn avoided_by(&self, edges: &[usize], problem: &Problem) -> Vec<Slot> {
        let done = problem.edges.iter().zip(&self.edge_done).filter(|(_, done)| **done);
        done.filter(|(other, _)| edges.iter().any(|&at| problem.edges[at].conflicts_with(other)))
            .map(|(other, _)| other.slot)
            .collect()
    }

    /// The slots that would still be read once the given edges are matched.
    pub fn needed_after(&self, edges: &[usize], problem: &Problem) -> SlotSet {
        let mut needed = problem.required.slots.clone();
        self.open_conditions(problem).for_each(|(_, condition)| needed.add_all(&condition.reads));
        for open in self.open_edges(problem).filter(|at| !edges.contains(at)) {
            let open = &problem.edges[open];
            needed.extend([open.left, open.right]);
            needed.add_all(&open.reads());
            let matched = edges.iter().map(|&at| &problem.edges[at]);
            needed.extend(matched.filter(|edge| edge.conflicts_with(open)).map(|edge| edge.slot));
        }
        needed
    }

    /// The most rows that can differ in the pattern's nodes among `needed`.
    pub fn distinct_rows(&self, needed: &SlotSet, problem: &Problem) -> f64 {
        let kept = problem.nodes.iter().filter(|n| self.knows(n.slot) && needed.contains(n.slot));
        let combinations = kept.map(|node| estimate::nodes(problem.graph, &node.labels));
        combinations.product::<f64>().min(self.rows)
    }

    /// Hands the move the predicates that read the slot and nothing else, unless it has them.
    pub fn take_local_tests(
        &self,
        problem: &Problem,
        slot: Slot,
        next: &mut Move,
    ) -> (Vec<Expr>, f64) {
        let (mut tests, mut selectivity) = (Vec::new(), 1.0);
        if next.conditions.is_empty() {
            let own = SlotSet::from_iter([slot]);
            for (at, test) in self.open_conditions(problem).filter(|it| it.1.is_local_to(&own)) {
                next.conditions.push(at);
                tests.push(test.expr.clone());
                selectivity *= test.selectivity;
            }
        }
        (tests, selectivity)
    }

    /// The share of the move's rows that pass the conditions which it makes ready.
    pub fn kept_by(&self, next: &Move, problem: &Problem) -> f64 {
        let mut missing = self.missing.clone();
        next.binds.iter().for_each(|&slot| missing.remove(slot));
        let ready = self.open_conditions(problem).map(|(_, condition)| condition);
        let ready =
            ready.filter(|test| !test.late && test.waits_for.intersection(&missing).is_empty());
        ready.map(|test| test.selectivity).product()
    }

    pub fn rows_after(&self, next: &Move, problem: &Problem) -> f64 {
        let kept = next.rows * self.kept_by(next, problem);
        // Filters are rarely independent, and a query is rarely written to find nothing.
        kept.max(next.rows.min(self.rows) / 4.0).min(f64::MAX.sqrt())
    }

    pub fn score(&self, next: &Move, problem: &Problem) -> f64 {
        next.work + 2.0 * self.rows_after(next, problem)
    }

    pub fn total_cost(&self) -> f64 {
        self.cost + self.rows
    }

    pub fn take(&mut self, next: Move, problem: &Problem) {
        self.rows = self.rows_after(&next, problem);
        self.cost += next.work;
        self.paths.extend(next.path.map(|path| (self.operators.len(), path)));
        self.operators.extend(next.operators);
        next.binds.iter().for_each(|&slot| self.missing.remove(slot));
        next.edges.iter().for_each(|&at| self.edge_done[at] = true);
        next.conditions.iter().for_each(|&at| self.condition_done[at] = true);
        if self.place_conditions(problem, false) {
            self.cost += next.rows.min(next.work) * TEST_COST;
        }
    }

    pub fn finish_with_paths(mut self, problem: &Problem) -> super::walk::Unresolved {
        (std::mem::take(&mut self.paths), self.finish(problem))
    }

    pub fn finish(mut self, problem: &Problem) -> Vec<Operator> {
        self.place_conditions(problem, true);
        self.operators
    }

    /// Adds the conditions that can run now, in the order of the text, and tells if there were any.
    fn place_conditions(&mut self, problem: &Problem, at_end: bool) -> bool {
        let mut tests = Vec::new();
        for (at, condition) in problem.conditions.iter().enumerate() {
            if self.condition_done[at]
                || (condition.late && !at_end)
                || !self.knows_all(&condition.waits_for)
            {
                continue;
            }
            self.condition_done[at] = true;
            match condition.defines {
                Some(path) => {
                    self.missing.remove(path);
                    self.operators.push(Operator::Project(vec![(path, condition.expr.clone())]));
                }
                None => tests.push(condition.expr.clone()),
            }
        }
        let placed = !tests.is_empty();
        self.operators.extend(filter(tests));
        placed
    }
}

pub fn filter(mut tests: Vec<Expr>) -> Option<Operator> {
    if tests.len() > 1 { Some(Expr::And(tests)) } else { tests.pop() }.map(Operator::Filter)
}
