//! Rewrites that change the cost of a query and never its answer.
//!
//! Each rule has a file of its own, and beside it a `.test` file of queries with their plans and
//! rows. [`RULES`] is the order in which they run on each branch of each query and subquery.

mod count_rows;
mod join_matches;
mod project_late;
mod scan_in_order;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use super::{Planner, Required, Step, path};
use crate::graph::Graph;
use crate::query::ir::Clause;

pub(super) static RULES: LazyLock<Vec<&dyn Rule>> =
    LazyLock::new(|| [BEFORE_PATHS, path::RULES, AFTER_PATHS].concat());

static BEFORE_PATHS: &[&dyn Rule] =
    &[&count_rows::CountRows, &project_late::ProjectLate, &join_matches::JoinMatches];

static AFTER_PATHS: &[&dyn Rule] = &[&scan_in_order::ScanInOrder];

pub(super) trait Rule: Sync {
    /// That of its file.
    fn name(&self) -> &'static str;

    /// Whether the answer is the same without it.
    fn is_optional(&self) -> bool {
        true
    }

    /// Runs before the clauses are planned. Those of subqueries get their own turn later.
    fn rewrite_clauses(&self, _clauses: &mut Vec<Clause>, _context: &mut Context) {}

    /// Runs on the steps that the clauses were planned as.
    fn rewrite_steps(&self, _steps: &mut Vec<Step>, _graph: &Graph) {}
}

pub(super) struct Context<'p, 'a> {
    pub planner: &'p mut Planner<'a>,
    /// What is required of the rows that leave the last clause.
    pub after: &'p Required,
}

/// Changes how queries are planned, so that tests can hold one plan against another.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Tuning {
    /// Some of the [`switches`](Self::switches).
    pub disabled: Vec<&'static str>,
    /// A seed with which costs are distorted at random, so that a small graph gets the plans that
    /// only a large one would.
    pub distortion: Option<u64>,
}

impl Tuning {
    /// The names of all that can be switched off.
    pub fn switches() -> Vec<&'static str> {
        RULES.iter().filter(|rule| rule.is_optional()).map(|rule| rule.name()).collect()
    }

    pub(super) fn allows(&self, name: &str) -> bool {
        !self.disabled.contains(&name)
    }
}
