//! Whether a grouping of sorted paths needs only the first of each group, as `collect(p)[0]` does.

use std::cell::RefCell;

use super::shapes::Elements;
use crate::query::functions::Intrinsic;
use crate::query::ir::{Aggregate, AggregateFunction, Clause, Expr, Pattern, Slot, SlotSet};
use crate::query::plan::Planner;
use crate::query::plan::rules::{is_written_as, reads_otherwise};

pub struct GroupHeads<'a> {
    pub pattern: &'a Pattern,
    /// All that may differ between two paths with the same ends.
    pub telling: &'a SlotSet,
    /// What is null for no match, besides the pattern's own variables.
    pub present: SlotSet,
}

impl GroupHeads<'_> {
    /// `next` is the clause after the grouping, and `read_last` what is read after that.
    pub fn are_enough(
        &self,
        aggregates: &[(Slot, Aggregate)],
        (next, read_last): (&Clause, &SlotSet),
        planner: &mut Planner,
    ) -> bool {
        aggregates.iter().all(|(slot, aggregate)| match &aggregate.argument {
            Some(item) if aggregate.function == AggregateFunction::Collect => {
                self.is_never_null(item)
                    && !read_last.contains(*slot)
                    && reads_only_head(next, *slot, planner)
            }
            argument => {
                aggregate.ignores_repeats()
                    && aggregate.percentile.is_none()
                    && !argument.iter().any(|it| it.reads().intersects(self.telling))
            }
        })
    }

    /// Whether `collect` keeps the item of each match.
    fn is_never_null(&self, item: &Expr) -> bool {
        match item {
            Expr::Variable(slot) => {
                self.present.contains(*slot) || self.pattern.defines().contains(*slot)
            }
            Expr::List(_) | Expr::Map(_) => true,
            Expr::Comprehension { list, .. } => Elements::of(list, self.pattern).is_some(),
            _ => Elements::of(item, self.pattern).is_some(),
        }
    }
}

/// Whether the clause reads nothing of the list but its first element.
fn reads_only_head(clause: &Clause, list: Slot, planner: &mut Planner) -> bool {
    let planner = RefCell::new(planner);
    let is_head = |expr: &Expr| match (expr, expr.call_of(Intrinsic::Head)) {
        (_, Some([own])) => own.as_variable() == Some(list),
        (Expr::Subscript(own, at), _) => {
            own.as_variable() == Some(list) && is_written_as(at, 0, &mut planner.borrow_mut())
        }
        _ => false,
    };
    !reads_otherwise(clause, list, &is_head)
}
