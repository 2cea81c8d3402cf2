//! Plans patterns of variable length.
//!
//! The rules here tell each such pattern what the rest of the query asks of it, before the join
//! order is chosen. That search then asks for the [`cost`] of a hop in each [`Situation`] that it
//! weighs, and for the [`operator`] in the one that it chooses.

mod acyclic;
mod bound_by_cost;
mod carry_reductions;
mod combine_totals;
mod converge;
mod describe_ends;
mod free_hop;
mod group_heads;
mod implied_bound;
mod inline_names;
mod last_hop;
mod measure;
mod merge_chains;
mod merge_repeats;
mod method;
mod pass_through;
mod path_costs;
mod push_conditions;
mod search;
mod select_by_length;
mod select_chain;
mod shapes;
mod shortest_conditions;
mod unroll;
mod unwind_collected;
mod unwind_elements;
mod usage;
mod verify_ends;
mod write_once;

pub(super) use method::{Placement, Situation, Sizes, cost, operator};
pub use search::{Method, PathSearch};

use super::rules::Rule;

/// The first ten leave as little as they can that reads a whole path. The others profit by that.
pub(super) static RULES: &[&dyn Rule] = &[
    &shortest_conditions::ShortestConditions,
    &unwind_collected::UnwindCollected,
    &write_once::WriteOnce,
    &inline_names::InlineNames,
    &measure::Measure,
    &push_conditions::PushIntoPaths,
    &pass_through::PassThrough,
    &last_hop::LastHop,
    &bound_by_cost::BoundByCost,
    &carry_reductions::CarryReductions,
    &unwind_elements::UnwindElements,
    &select_by_length::SelectByLength,
    &merge_repeats::MergeRepeats,
    &free_hop::FreeHop,
    &converge::Converge,
    &merge_chains::MergeChains,
    &unroll::UnrollPaths,
    &acyclic::AssumeAcyclic,
    &verify_ends::VerifyEnds,
    &describe_ends::DescribeEnds,
];
