//! Plans hops of variable length.
//!
//! The rules here reshape patterns before their join order is chosen. That search then asks for the
//! [`cost`] of a hop in each [`Situation`] that it weighs, and for the [`operators`] in the one that
//! it chooses.

mod method;
mod push_conditions;
mod search;
mod unroll;

pub(super) use method::{Placement, Situation, Sizes, cost, operators};
pub use search::{PathSearch, Trail};

use super::rules::Rule;

pub(super) static RULES: &[&dyn Rule] = &[&push_conditions::PushIntoPaths, &unroll::UnrollPaths];
