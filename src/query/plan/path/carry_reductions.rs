//! What a query computes from a path's elements, one after another, the search carries along. Paths then
//! share the work for their prefixes, and those that agree on it can travel as one.
//!
//! | The expression | is the reduction |
//! |---|---|
//! | `reduce(km = 0, r IN rs \| km + r.km)` | as written |
//! | `any(n IN nodes(p) WHERE n.shut)`, `x IN nodes(p)` | an OR |
//! | `size([r IN rs WHERE r.toll])` | a count |
//! | `last(rs)`, `rs[0]`, `nodes(p)[1]`, `nodes(p)[-2]` | the last element, or the first |

use super::combine_totals::combination;
use super::shapes::{Elements, Sum, replace};
use super::shortest_conditions::unavailable;
use super::usage::{LOOKAHEAD, MAX_LISTED_HOPS, matches_paths};
use crate::query::functions::Intrinsic;
use crate::query::ir::{
    AllReduce, Arithmetic, Clause, Comparison, Expr, Pattern, Quantifier, Reduction, Slot, SlotSet,
};
use crate::query::plan::Planner;
use crate::query::plan::fallible::has_subquery;
use crate::query::plan::rules::{Context, Rule, integer};
use crate::query::with_stack;
use crate::value::Value;

const MAX_REDUCTIONS: usize = 8;

pub struct CarryReductions;

impl Rule for CarryReductions {
    fn name(&self) -> &'static str {
        "carry_reductions"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for at in 0..clauses.len() {
            if matches_paths(&clauses[at]) {
                carry(&mut clauses[at..], context);
            }
        }
    }
}

/// The first clause is the MATCH.
fn carry(clauses: &mut [Clause], context: &mut Context) {
    // Past a write a step might give something else, and past a grouping the slots are gone.
    let keeps_rows = |clause: &&Clause| {
        matches!(
            clause,
            Clause::Project(_)
                | Clause::Filter(_)
                | Clause::Sort(_)
                | Clause::Skip(_)
                | Clause::Limit(_)
        )
    };
    let mut end = 1 + clauses[1..].iter().take(LOOKAHEAD).take_while(keeps_rows).count();
    end += usize::from(matches!(clauses.get(end), Some(Clause::Aggregate { .. })));
    let mut later_slots = SlotSet::default();
    clauses[1..end].iter().for_each(|clause| later_slots.add_all(&clause.defines()));
    let Clause::Match { pattern, .. } = &clauses[0] else { return };
    let (nodes, edges, paths) =
        (pattern.nodes.clone(), pattern.edges.clone(), pattern.paths.clone());
    let outline = Pattern { nodes, edges, paths, ..Pattern::default() };
    let mut finder =
        Finder { pattern: &outline, planner: context.planner, later_slots, found: Vec::new() };
    for_each_reader(&mut clauses[..end], &mut |expr| finder.replace_in(expr, &SlotSet::default()));
    let found = finder.found;
    let Clause::Match { pattern, .. } = &mut clauses[0] else { return };
    for (edge, reduction) in &found {
        pattern.edges[*edge]
            .hops
            .iter_mut()
            .for_each(|hops| hops.reductions.push(reduction.clone()));
    }
    if let [(edge, reduction)] = &found[..] {
        let combined = combination(clauses, *edge, reduction, context);
        if let Clause::Match { pattern, .. } = &mut clauses[0] {
            pattern.edges[*edge].hops.iter_mut().for_each(|hops| hops.combination = combined);
        }
    }
    for (_, reduction) in &found {
        let mut check = |expr: &Expr| {
            (expr.as_variable() == Some(reduction.total)).then(|| checked_total(reduction))
        };
        for_each_reader(&mut clauses[..end], &mut |expr| replace(expr, &mut check));
    }
}

/// Visits the expressions that are evaluated after the first clause's searches.
fn for_each_reader(clauses: &mut [Clause], visit: &mut dyn FnMut(&mut Expr)) {
    for clause in clauses {
        match clause {
            Clause::Match { pattern, .. } => {
                pattern.predicates.iter_mut().for_each(&mut *visit);
                pattern.guarded.iter_mut().for_each(|(test, _)| visit(test));
            }
            other => other.for_each_expr_mut(visit),
        }
    }
}

/// The total, or the error of the step that failed.
fn checked_total(reduction: &Reduction) -> Expr {
    let [total, culprit] = [reduction.total, reduction.culprit].map(Expr::Variable);
    let step = Expr::Let {
        slot: reduction.element,
        value: culprit.clone().into(),
        body: reduction.step.clone().into(),
    };
    let failure =
        Expr::Let { slot: reduction.state, value: total.clone().into(), body: step.into() };
    let arms = vec![(Expr::IsNull(culprit.into()), total)];
    Expr::Case { subject: None, arms, otherwise: failure.into() }
}

struct Finder<'p, 'a> {
    pattern: &'p Pattern,
    planner: &'p mut Planner<'a>,
    /// What the clauses after the MATCH define.
    later_slots: SlotSet,
    /// Each with its edge.
    found: Vec<(usize, Reduction)>,
}

/// A reduction as an expression spells it.
struct Spelling {
    /// Replaces the position in each repetition of a list of nodes, which then leaves out one end.
    position: Option<usize>,
    initial: Expr,
    element: Slot,
    step: Expr,
}

impl Finder<'_, '_> {
    /// `locals` are the variables of the loops round the expression.
    fn replace_in(&mut self, expr: &mut Expr, locals: &SlotSet) {
        // That has a fold of its own already.
        if AllReduce::of(expr).is_some() || matches!(expr, Expr::Once(..)) {
            return;
        }
        if let Some(total) = self.total_of(expr, locals) {
            *expr = total;
            return;
        }
        let mut locals = locals.clone();
        match expr {
            Expr::Comprehension { element: local, .. }
            | Expr::Quantified { element: local, .. }
            | Expr::Let { slot: local, .. }
            | Expr::Iterate { state: local, .. } => locals.insert(*local),
            Expr::Reduce { state, element, .. } => locals.extend([*state, *element]),
            _ => {}
        }
        expr.for_each_operand_mut(&mut |part| with_stack(|| self.replace_in(part, &locals)));
    }

    fn total_of(&mut self, expr: &Expr, locals: &SlotSet) -> Option<Expr> {
        let elements = Elements::of(list_of(expr)?, self.pattern)?;
        let &[edge] = elements.edges() else { return None };
        let hops = self.pattern.edges[edge].hops.as_ref()?;
        let is_possible = hops.single_link().is_some()
            && hops.max > MAX_LISTED_HOPS
            && self.found.len() < MAX_REDUCTIONS
            && !expr.is_volatile()
            && !has_subquery(expr);
        if !is_possible {
            return None;
        }
        let is_nodes = matches!(elements, Elements::Nodes { .. });
        let state = match expr {
            Expr::Reduce { state, .. } => *state,
            _ => self.planner.fresh_slot(),
        };
        let Spelling { position, initial, element, step } = self.spelling(expr, state, is_nodes)?;
        let mut reads = step.reads();
        reads.remove(state);
        reads.remove(element);
        let own = &self.pattern.edges[edge];
        let ends = SlotSet::from_iter([own.left, own.right]).intersection(&self.pattern.defines());
        if [locals, &self.later_slots, &unavailable(self.pattern, edge), &ends]
            .iter()
            .any(|it| reads.intersects(it))
        {
            return None;
        }
        let takes_first_node = is_nodes && position.is_none();
        let position = position.unwrap_or(if is_nodes { 2 } else { elements.first().1 });
        let [total, culprit] = [(); 2].map(|()| self.planner.fresh_slot());
        let reduction =
            Reduction { total, culprit, position, takes_first_node, state, initial, element, step };
        self.found.push((edge, reduction));
        Some(Expr::Variable(total))
    }

    fn spelling(&mut self, expr: &Expr, state: Slot, is_nodes: bool) -> Option<Spelling> {
        let (so_far, truth) = (Expr::Variable(state), |it| Expr::Literal(Value::Bool(it)));
        let (initial, element, step) = match expr {
            Expr::Reduce { initial, element, step, .. } => {
                // A list or a string that grows would be kept once for each prefix.
                let is_literal = match **initial {
                    Expr::Parameter(at) => (self.planner.arguments.is_literal)(at),
                    _ => matches!(**initial, Expr::Literal(_)),
                };
                let value = (self.planner.arguments.constant)(initial)?;
                if !is_literal || !matches!(value, Value::Int(_) | Value::Float(_) | Value::Bool(_))
                {
                    return None;
                }
                ((**initial).clone(), *element, (**step).clone())
            }
            Expr::Quantified { quantifier, element, test, .. } => {
                let test = (**test).clone();
                match quantifier {
                    Quantifier::Any => (truth(false), *element, Expr::Or(vec![so_far, test])),
                    Quantifier::All => (truth(true), *element, Expr::And(vec![so_far, test])),
                    Quantifier::None => {
                        (truth(true), *element, Expr::And(vec![so_far, Expr::Not(test.into())]))
                    }
                    Quantifier::Single => return None,
                }
            }
            Expr::In(item, _) => {
                item.as_variable()?;
                let element = self.planner.fresh_slot();
                let is_it =
                    Expr::Compare(Comparison::Equal, Expr::Variable(element).into(), item.clone());
                (truth(false), element, Expr::Or(vec![so_far, is_it]))
            }
            _ => match expr.call_of(Intrinsic::Size) {
                Some([Expr::Comprehension { element, filter: Some(test), map: None, .. }]) => {
                    let arms = vec![((**test).clone(), integer(1))];
                    let one = Expr::Case { subject: None, arms, otherwise: integer(0).into() };
                    (
                        integer(0),
                        *element,
                        Expr::Arithmetic(so_far.into(), vec![(Arithmetic::Add, one)]),
                    )
                }
                Some(_) => return None,
                None => return self.one_element(expr, so_far, is_nodes),
            },
        };
        Some(Spelling { position: None, initial, element, step })
    }

    fn one_element(&mut self, expr: &Expr, so_far: Expr, is_nodes: bool) -> Option<Spelling> {
        let index = match expr {
            Expr::Subscript(_, index) => Sum::of(index, self.planner)?.as_constant()?,
            _ if expr.call_of(Intrinsic::Head).is_some() => 0,
            _ => -1,
        };
        let (position, is_first) = match index {
            0 => (None, true),
            -1 => (None, false),
            1 if is_nodes => (Some(2), true),
            -2 if is_nodes => (Some(0), false),
            _ => return None,
        };
        let element = self.planner.fresh_slot();
        let next = Expr::Variable(element);
        let step = if is_first { Expr::Coalesce(vec![so_far, next]) } else { next };
        Some(Spelling { position, initial: Expr::NULL, element, step })
    }
}

/// The list that the expression would reduce.
fn list_of(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Reduce { list, .. }
        | Expr::Quantified { list, .. }
        | Expr::In(_, list)
        | Expr::Subscript(list, _) => Some(list),
        Expr::Call(function, arguments) => match (function.intrinsic?, &arguments[..]) {
            (Intrinsic::Head | Intrinsic::Last, [list]) => Some(list),
            (Intrinsic::Size, [Expr::Comprehension { list, .. }]) => Some(list),
            _ => None,
        },
        _ => None,
    }
}
