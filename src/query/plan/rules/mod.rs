//! Rewrites that change the cost of a query and never its answer.
//!
//! Each rule has a file of its own, and beside it a `.test` file of queries with their plans and
//! rows. [`RULES`] is the order in which they run on each branch of each query and subquery.

mod aggregate_early;
mod any_as_in;
mod collect_as_set;
mod count_as_test;
mod count_collected;
mod count_rows;
mod count_subqueries;
mod count_without_distinct;
mod cut;
mod decided;
mod delay_projections;
mod draw_ids_once;
mod drop_unread;
mod expressions;
mod extreme_as_first;
mod first_of_groups;
mod hash_lists;
mod import_properties;
mod in_as_or;
mod join_matches;
mod limit_groups;
mod mark_optional_matches;
mod match_index_members;
mod name_ends;
mod narrow_groups;
mod optional_as_exists;
mod project_late;
mod push_filters;
mod remember_invariants;
mod scan_in_order;
mod search_as_exists;
mod separate_branches;
mod side_by_side;
#[cfg(test)]
mod tests;
mod unroll_map_filter;

use std::sync::LazyLock;

pub(super) use expressions::{
    call, exists, integer, is_literal_that, is_written_as, reads_otherwise, written_count,
};
pub(super) use hash_lists::whole_list;
pub(super) use scan_in_order::range_of;

use super::facts::Stream;
use super::{Planner, Required, Step, path};
use crate::graph::Graph;
use crate::query::ir::Clause;

pub(super) static RULES: LazyLock<Vec<&dyn Rule>> =
    LazyLock::new(|| [BEFORE_PATHS, path::RULES, AFTER_PATHS].concat());

static BEFORE_PATHS: &[&dyn Rule] = &[
    &match_index_members::MatchIndexMembers,
    &name_ends::NameEnds,
    &search_as_exists::SearchAsExists,
    &unroll_map_filter::UnrollMapFilter,
    &narrow_groups::NarrowGroups,
    &any_as_in::AnyAsIn,
    &in_as_or::InAsOr,
    &count_subqueries::CountSubqueries,
    &count_collected::CountCollected,
    &collect_as_set::CollectAsSet,
    &draw_ids_once::DrawIdsOnce,
    &push_filters::PushFilters,
    &optional_as_exists::OptionalAsExists,
    &drop_unread::DropUnread,
    &delay_projections::DelayProjections,
    &limit_groups::LimitGroups,
    // These two cut between MATCH clauses as they were written.
    &separate_branches::SeparateBranches,
    &count_without_distinct::CountWithoutDistinct,
    &count_rows::CountRows,
    &mark_optional_matches::MarkOptionalMatches,
    &count_as_test::CountAsTest,
    &project_late::ProjectLate,
    &join_matches::JoinMatches,
];

static AFTER_PATHS: &[&dyn Rule] = &[
    &aggregate_early::AggregateEarly,
    &extreme_as_first::ExtremeAsFirst,
    &first_of_groups::FirstOfGroups,
    &import_properties::ImportProperties,
    &hash_lists::HashLists,
    // Last of those on clauses, since no rule looks into what it has wrapped.
    &remember_invariants::RememberInvariants,
    &scan_in_order::ScanInOrder,
];

/// How many clauses a rule looks through from one, which keeps its time linear in a long query.
const LOOKAHEAD: usize = 16;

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
    /// The rows that reach the first clause.
    pub input: Stream,
}

/// The choices that are made by cost while clauses are planned. Like rules, they can be switched
/// off, and have `.test` files.
#[derive(Clone, Copy)]
pub(super) enum Technique {
    /// Relying on facts of the graph that each run checks first.
    Assumptions,
    /// Running a subquery that writes for many rows at once.
    Bulk,
    Collapse,
    /// Matching each term of an OR by itself.
    Disjunction,
    FirstInOrder,
    /// Deriving what an OR implies for each variable, and hops from pattern predicates.
    ImpliedConditions,
    InclusionExclusion,
    Joins,
    Memo,
    /// Taking tests of `labels(n)` and `type(r)` for labels and types.
    NameTests,
    /// Starting from the matches of an EXISTS.
    Semijoin,
    /// Building a table for each value of one of two bound nodes.
    TablePerNode,
    /// Indexing a label while the query runs, where each row would scan it.
    TemporaryIndex,
}

impl Technique {
    const ALL: [Self; 13] = [
        Self::Assumptions,
        Self::Bulk,
        Self::Collapse,
        Self::Disjunction,
        Self::FirstInOrder,
        Self::ImpliedConditions,
        Self::InclusionExclusion,
        Self::Joins,
        Self::Memo,
        Self::NameTests,
        Self::Semijoin,
        Self::TablePerNode,
        Self::TemporaryIndex,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Assumptions => "assumption",
            Self::Bulk => "bulk",
            Self::Collapse => "collapse",
            Self::Disjunction => "disjunction",
            Self::FirstInOrder => "first_in_order",
            Self::ImpliedConditions => "implied",
            Self::InclusionExclusion => "inclusion_exclusion",
            Self::Joins => "joins",
            Self::NameTests => "name_tests",
            Self::Memo => "subquery",
            Self::Semijoin => "semijoin",
            Self::TablePerNode => "table_per_node",
            Self::TemporaryIndex => "temporary_index",
        }
    }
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
        let rules = RULES.iter().filter(|rule| rule.is_optional()).map(|rule| rule.name());
        rules.chain(Technique::ALL.map(Technique::name)).collect()
    }

    /// The same, for a plan that must be right on any graph.
    pub(in crate::query) fn without_assumptions(&self) -> Self {
        let mut tuning = self.clone();
        tuning.disabled.push(Technique::Assumptions.name());
        tuning
    }

    /// Whether a plan costs enough to look for a better one.
    pub(super) fn is_costly(&self, cost: f64, threshold: f64) -> bool {
        cost > threshold || self.distortion.is_some()
    }

    /// The cost of an option, which `tag` tells from the others.
    #[inline]
    pub(super) fn distorted(&self, cost: f64, tag: u64) -> f64 {
        let Some(seed) = self.distortion else { return cost };
        let mut random = fastrand::Rng::with_seed(seed ^ tag.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        cost * f64::powi(2.0, random.i32(-7..=4))
    }

    pub(super) fn allows(&self, name: &str) -> bool {
        !self.disabled.contains(&name)
    }
}
