//! A loop over a list is not run again for each row, or each element, that it does not depend on.
//!
//! ```text
//! WITH collect(a) AS early MATCH (m) WHERE m.nick IN [e IN early | e.nick]
//! ```
//!
//! The result is remembered where it is first needed, and not computed ahead, so an error that a
//! guard prevents stays prevented.

use super::{Context, Rule};
use crate::query::ir::{Clause, Expr, SlotSet};
use crate::query::plan::Planner;
use crate::query::plan::facts::Stream;
use crate::query::with_stack;

pub struct RememberInvariants;

impl Rule for RememberInvariants {
    fn name(&self) -> &'static str {
        "remember_invariants"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let planner = &mut *context.planner;
        for_each_place(clauses, context.input, |clauses, place| {
            clauses[0].for_each_expr_mut(&mut |expr| remember_in(expr, place, planner));
        });
    }
}

/// Visits each clause that writes nothing, with those after it and with what changes among its rows.
pub(super) fn for_each_place(
    clauses: &mut [Clause],
    input: Stream,
    mut visit: impl FnMut(&mut [Clause], Place),
) {
    let mut changing = SlotSet::default();
    let mut repeats = !input.single;
    let mut is_outer_changing = repeats;
    for at in 0..clauses.len() {
        let defined = clauses[at].defines();
        if matches!(clauses[at], Clause::Match { .. }) {
            changing = defined.clone();
            repeats = true;
            is_outer_changing = false;
        }
        if !clauses[at].writes() {
            visit(&mut clauses[at..], Place { changing: &changing, repeats, is_outer_changing });
        }
        let clause = &clauses[at];
        if makes_rows(clause) {
            changing = defined;
            repeats = true;
            is_outer_changing = false;
        } else if matches!(clause, Clause::Aggregate { .. }) {
            changing = clause.reads();
            changing.add_all(&defined);
        } else if clause.reads().intersects(&changing) || is_outer_changing || clause.is_volatile()
        {
            changing.add_all(&defined);
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    /// The slots that change from row to row.
    changing: &'a SlotSet,
    /// The expression is evaluated more than once.
    repeats: bool,
    /// The slots of the enclosing query change too.
    is_outer_changing: bool,
}

impl<'a> Place<'a> {
    /// There everything but the loop's own variables stays the same.
    pub fn inside_loop(own: &'a SlotSet) -> Self {
        Self { changing: own, repeats: true, is_outer_changing: false }
    }

    /// Whether an expression here is evaluated again and again with the same values in these slots.
    pub fn repeats_with_same(self, slots: &SlotSet) -> bool {
        let may_change = self.is_outer_changing || slots.intersects(self.changing);
        self.repeats && (slots.is_empty() || !may_change)
    }
}

fn makes_rows(clause: &Clause) -> bool {
    matches!(
        clause,
        Clause::Match { .. }
            | Clause::Unwind { .. }
            | Clause::Subquery(_)
            | Clause::OptionalSubquery(_)
            | Clause::Procedure(_)
            | Clause::LoadCsv(_)
    )
}

fn remember_in(expr: &mut Expr, place: Place, planner: &mut Planner) {
    let locals = match expr {
        // The variables of these last two change in ways that are not followed here.
        Expr::Once(..) | Expr::Memo(_) | Expr::Let { .. } | Expr::Iterate { .. } => return,
        Expr::Comprehension { element, .. } | Expr::Quantified { element, .. } => vec![*element],
        Expr::Reduce { state, element, .. } => vec![*state, *element],
        _ => Vec::new(),
    };
    let is_list = |operand: &Expr| planner.kinds.is_list(operand);
    let is_costly = match &*expr {
        Expr::Call(function, arguments) => {
            function.scans_arguments && arguments.iter().any(is_list)
        }
        Expr::Slice { list, .. } | Expr::Arithmetic(list, _) => is_list(list),
        _ => !locals.is_empty(),
    };
    if is_costly && place.repeats && !expr.is_volatile() {
        let reads = expr.reads();
        if place.repeats_with_same(&reads) {
            return planner.remember(expr, &reads);
        }
    }
    let own: SlotSet = locals.iter().copied().collect();
    let inside = Place::inside_loop(&own);
    let (mut position, first_repeated) = (0, if let Expr::Reduce { .. } = expr { 2 } else { 1 });
    expr.for_each_operand_mut(&mut |operand| {
        let is_repeated = !locals.is_empty() && position >= first_repeated;
        with_stack(|| remember_in(operand, if is_repeated { inside } else { place }, planner));
        position += 1;
    });
}
