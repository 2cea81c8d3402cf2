//! Columns that a top-k does not sort by are computed after it, for k rows only.
//!
//! ```text
//! Project(name, score) Sort(score) Limit    =>    Project(score) Sort(score) Limit Project(name)
//! ```

use super::{Context, Rule};
use crate::query::ir::{Clause, SlotSet};

pub struct ProjectLate;

impl Rule for ProjectLate {
    fn name(&self) -> &'static str {
        "project_late"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, _: &mut Context) {
        for at in (0..clauses.len()).rev() {
            let (items, keys, past_limit) = match &mut clauses[at..] {
                [Clause::Project(items), Clause::Sort(keys), Clause::Limit(_), ..] => {
                    (items, keys, at + 3)
                }
                [
                    Clause::Project(items),
                    Clause::Sort(keys),
                    Clause::Skip(_),
                    Clause::Limit(_),
                    ..,
                ] => (items, keys, at + 4),
                _ => continue,
            };
            let mut needed = SlotSet::default();
            keys.iter().for_each(|key| key.value.add_reads(&mut needed));
            for (slot, value) in items.iter().rev() {
                if needed.contains(*slot) || value.is_volatile() {
                    needed.insert(*slot);
                    value.add_reads(&mut needed);
                }
            }
            let late = items.extract_if(.., |(slot, _)| !needed.contains(*slot)).collect();
            clauses.insert(past_limit, Clause::Project(late));
        }
    }
}
