//! Moves predicates about a path into the search that finds it, where they cut it short.
//!
//! | The predicate | becomes |
//! |---|---|
//! | `length(p) <= $depth`, `length(p) IN [2, 4]` | a limit |
//! | `all(r IN relationships(p) WHERE r.open)`, `NOT x IN nodes(p)[1..]` | a test of each step |
//! | `all(i IN range(1, size(rs) - 1) WHERE rs[i - 1].at < rs[i].at)` | a test of each two |
//! | `all(n IN nodes(p) WHERE single(m IN nodes(p) WHERE m = n))`, or a set of them that is as large | the mode ACYCLIC |
//! | `allReduce(km = 0, r IN rs \| km + r.km, km < 9)` | a fold |

use super::implied_bound::implied_bound;
use super::shapes::{Elements, ForAll, Sum, applied, replace};
use super::shortest_conditions::unavailable;
use super::usage::has_paths;
use crate::query::functions::Intrinsic;
use crate::query::ir::{
    AllReduce, Clause, Comparison, Expr, Fold, Hops, Limit, PathMode, Pattern, Quantifier, Slot,
    SlotSet, StepTest,
};
use crate::query::plan::Planner;
use crate::query::plan::fallible::{may_divide_by_zero, may_fail_to_compute};
use crate::query::plan::rules::{Context, Rule};

/// The furthest that one test may look along a path.
const MAX_WINDOW: i64 = 16;

pub struct PushIntoPaths;

impl Rule for PushIntoPaths {
    fn name(&self) -> &'static str {
        "push_conditions"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for clause in clauses {
            if let Clause::Match { pattern, .. } = clause
                && has_paths(pattern)
            {
                push_all(pattern, context.planner);
            }
        }
    }
}

/// Where a predicate stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Predicate,
    /// It must not fail on rows that an earlier clause drops.
    Guarded,
    /// It comes before a selector's choice, where the others come after.
    Condition,
}

fn push_all(pattern: &mut Pattern, planner: &mut Planner) {
    let of_edge = |at: usize| pattern.edges[at].hops.as_ref().map(|_| unavailable(pattern, at));
    let unavailable = (0..pattern.edges.len()).map(|at| of_edge(at).unwrap_or_default()).collect();
    let mut predicates = std::mem::take(&mut pattern.predicates);
    let mut guarded = std::mem::take(&mut pattern.guarded);
    let mut pusher = Pusher { pattern, planner, unavailable, source: Source::Predicate };
    predicates.retain(|test| !pusher.takes_over(test));
    pusher.source = Source::Guarded;
    guarded.retain(|(test, _)| !pusher.takes_over(test));
    pusher.source = Source::Condition;
    for at in 0..pusher.pattern.edges.len() {
        let Some(hops) = pusher.hops(at) else { continue };
        let mut conditions = std::mem::take(&mut hops.conditions);
        conditions.retain(|test| !pusher.takes_over(test));
        pusher.hops(at).expect("found above").conditions = conditions;
    }
    pattern.predicates.splice(..0, predicates);
    pattern.guarded = guarded;
}

struct Pusher<'p, 'a> {
    pattern: &'p mut Pattern,
    planner: &'p mut Planner<'a>,
    /// By edge.
    unavailable: Vec<SlotSet>,
    source: Source,
}

impl Pusher<'_, '_> {
    /// Tells the searches what it can. True if the predicate is needed no longer.
    fn takes_over(&mut self, predicate: &Expr) -> bool {
        if predicate.is_volatile() {
            return false;
        }
        if let Some((reduction, list)) = AllReduce::of(predicate) {
            self.add_fold(reduction, list);
            return false;
        }
        let all = ForAll::of(predicate, self.planner).or_else(|| self.all_by_size(predicate));
        let is_taken = match all {
            Some(all) if all.list.call_of(Intrinsic::Range).is_some() => self.add_window(all),
            Some(all) => self.add_acyclic(&all).or_else(|| self.add_each(&all)),
            None => self
                .add_acyclic_by_size(predicate)
                .or_else(|| self.add_limit(predicate))
                .or_else(|| self.add_implied_limit(predicate)),
        };
        is_taken == Some(true)
    }

    /// `size([r IN relationships(p) WHERE r.open]) = length(p)`
    fn all_by_size<'e>(&mut self, predicate: &'e Expr) -> Option<ForAll<'e>> {
        let Expr::Compare(Comparison::Equal, kept, count) = predicate else { return None };
        let [Expr::Comprehension { element, list, filter: Some(test), .. }] =
            kept.call_of(Intrinsic::Size)?
        else {
            return None;
        };
        let elements = Elements::of(list, self.pattern)?;
        let mut size = Sum::length_of(elements.edges(), self.pattern)?;
        match elements {
            Elements::Nodes { .. } => size.offset += 1,
            Elements::Relationships { .. } => {}
            Elements::Group { .. } => return None,
        }
        let is_all = Sum::of(count, self.planner)? == size;
        is_all.then(|| ForAll { element: *element, list, test: (**test).clone() })
    }

    fn hops(&mut self, at: usize) -> Option<&mut Hops> {
        self.pattern.edges[at].hops.as_mut()
    }

    /// Whether the searches of these edges may run the test, in which `own` are theirs to bind.
    fn may_run(&self, edges: &[usize], test: &Expr, own: &[Slot]) -> bool {
        let mut reads = test.reads();
        own.iter().for_each(|&slot| reads.remove(slot));
        // A search also tests steps that lead to no match.
        let is_safe = match self.source {
            Source::Predicate => !may_divide_by_zero(test),
            Source::Guarded => !may_fail_to_compute(test),
            Source::Condition => true,
        };
        is_safe && edges.iter().all(|&at| !reads.intersects(&self.unavailable[at]))
    }

    /// Whether the predicate comes after the choice of a selector among these edges.
    fn follows_choice(&self, edges: &[usize]) -> bool {
        let is_selective = |&at: &usize| self.pattern.edges[at].is_selective();
        self.source != Source::Condition && edges.iter().any(is_selective)
    }

    fn add_limit(&mut self, predicate: &Expr) -> Option<bool> {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        let (is_negated, compared) = match predicate {
            Expr::Not(compared) => (true, &**compared),
            other => (false, other),
        };
        let Expr::Compare(comparison, left, right) = compared else { return None };
        let edge_of = |pattern: &Pattern, slot: Slot| {
            let lengths = pattern.edges.iter().map(|edge| edge.hops.as_ref()?.length);
            lengths.into_iter().position(|length| length == Some(slot))
        };
        let is_length =
            |side: &Expr| side.reads().iter().any(|it| edge_of(self.pattern, it).is_some());
        let (mut comparison, length, value) = match (is_length(left), is_length(right)) {
            (true, false) => (*comparison, left, right),
            (false, true) => (comparison.flipped(), right, left),
            _ => return None,
        };
        if is_negated {
            // NaN fails a comparison and its opposite.
            Sum::of(value, self.planner)?.as_constant()?;
            comparison = match comparison {
                Less => GreaterOrEqual,
                LessOrEqual => Greater,
                Greater => LessOrEqual,
                GreaterOrEqual => Less,
                Equal | NotEqual => return None,
            };
        }
        let Sum { slots, offset } = Sum::of(length, self.planner)?;
        let edges = slots.iter().map(|&slot| edge_of(self.pattern, slot));
        let edges: Vec<usize> = edges.collect::<Option<_>>()?;
        if comparison == NotEqual || !self.may_run(&edges, value, &[]) {
            return None;
        }
        // If a shortest path is too long, so are the others. The reverse does not hold.
        let is_upper = matches!(comparison, Less | LessOrEqual);
        let is_exact = edges.len() == 1 && (is_upper || !self.follows_choice(&edges));
        let comparison = match comparison {
            _ if is_exact || is_upper => comparison,
            Equal => LessOrEqual,
            _ => return None,
        };
        for at in edges {
            self.hops(at)?.limits.push(Limit { offset, comparison, value: (**value).clone() });
        }
        Some(is_exact)
    }

    fn add_implied_limit(&mut self, predicate: &Expr) -> Option<bool> {
        let lengths = self.pattern.edges.iter().filter_map(|edge| edge.hops.as_ref()?.length);
        let bound = implied_bound(predicate, &lengths.collect(), self.planner)?;
        self.add_limit(&bound)?;
        Some(false)
    }

    fn add_each(&mut self, all: &ForAll) -> Option<bool> {
        let (list, from, to) = match all.list {
            Expr::Slice { list, from, to } => (&**list, from.as_deref(), to.as_deref()),
            Expr::Call(function, arguments) if function.intrinsic == Some(Intrinsic::Tail) => {
                (&arguments[0], Some(&Expr::Literal(crate::value::Value::Int(1))), None)
            }
            whole => (whole, None, None),
        };
        let elements = Elements::of(list, self.pattern)?;
        let edges = elements.edges();
        if self.follows_choice(edges) || !self.may_run(edges, &all.test, &[all.element]) {
            return None;
        }
        let at_position =
            |position| StepTest { elements: vec![(all.element, position)], test: all.test.clone() };
        let first_position = match (&elements, self.left_out(from, to, edges)?) {
            (&Elements::Group { edge, part, position }, (false, false)) => {
                self.hops(edge)?.parts[part].tests.push(at_position(position));
                return Some(true);
            }
            (Elements::Relationships { .. }, (false, false)) => 1,
            (&Elements::Nodes { start, .. }, (false, false)) => {
                self.pattern.predicates.push(applied(&all.test, all.element, start));
                2
            }
            (Elements::Nodes { .. }, (true, false)) => 2,
            (Elements::Nodes { .. }, (false, true)) => 0,
            (Elements::Nodes { .. }, (true, true)) => {
                for &at in edges {
                    if let Some(hops) = self.hops(at) {
                        hops.inner_tests.push((all.element, all.test.clone()));
                    }
                }
                return Some(edges.len() == 1);
            }
            _ => return None,
        };
        for &at in edges {
            let edge = &mut self.pattern.edges[at];
            let Some(hops) = &mut edge.hops else {
                let slot = [edge.left, edge.slot, edge.right][first_position];
                self.pattern.predicates.push(applied(&all.test, all.element, slot));
                continue;
            };
            for part in &mut hops.parts {
                let positions = (0..part.links.len()).map(|link| first_position + 2 * link);
                part.tests.extend(positions.map(at_position));
            }
        }
        Some(true)
    }

    /// Whether a slice of the nodes leaves out the first, and the last. It may leave out no more.
    fn left_out(
        &mut self,
        from: Option<&Expr>,
        to: Option<&Expr>,
        edges: &[usize],
    ) -> Option<(bool, bool)> {
        let first = match from {
            Some(from) => Sum::of(from, self.planner)?.as_constant()?,
            None => 0,
        };
        let skips_last = match to {
            Some(to) => {
                let end = Sum::of(to, self.planner)?;
                let is_length = Sum::length_of(edges, self.pattern).as_ref() == Some(&end);
                (is_length || end.as_constant() == Some(-1)).then_some(true)?
            }
            None => false,
        };
        (0..=1).contains(&first).then_some((first == 1, skips_last))
    }

    /// A test of the elements round an index, over all the indexes at which they all exist.
    fn add_window(&mut self, ForAll { element: index, list, mut test }: ForAll) -> Option<bool> {
        let [first, last] = list.call_of(Intrinsic::Range)? else { return None };
        // Each as its slot, and its position in repetitions counted from the index.
        let mut found: Vec<(Slot, i64, usize)> = Vec::new();
        let mut edges = Vec::new();
        replace(&mut test, &mut |expr| {
            let Expr::Subscript(list, at) = expr else { return None };
            let elements = Elements::of(list, self.pattern)?;
            let shift = Sum::of(at, self.planner)?.offset_from(index)?;
            let slot = self.planner.fresh_slot();
            edges.extend(elements.edges());
            found.push((slot, shift, elements.first().1));
            Some(Expr::Variable(slot))
        });
        edges.dedup();
        let [edge] = edges[..] else { return None };
        let own: Vec<Slot> = found.iter().map(|it| it.0).collect();
        let least = found.iter().map(|it| it.1).min()?;
        if test.reads().contains(index)
            || found.iter().any(|it| it.1 - least > MAX_WINDOW)
            || self.follows_choice(&edges)
            || !self.may_run(&edges, &test, &own)
        {
            return None;
        }
        let elements =
            found.iter().map(|&(slot, shift, at)| (slot, 2 * (shift - least) as usize + at));
        let elements: Vec<_> = elements.collect();
        let spanned = elements.iter().map(|it| it.1.div_ceil(2)).max()?.max(1) as i64;
        let (first, last) = (Sum::of(first, self.planner)?, Sum::of(last, self.planner)?);
        let hops = self.hops(edge).filter(|hops| hops.single_link().is_some())?;
        let covers_all = first.as_constant()? + least == 0
            && last.offset_from(hops.length?)? + least == -spanned;
        hops.parts[0].tests.extend(covers_all.then_some(StepTest { elements, test }));
        Some(covers_all)
    }

    fn add_acyclic(&mut self, all: &ForAll) -> Option<bool> {
        let Expr::Quantified { quantifier: Quantifier::Single, element, list, test } = &all.test
        else {
            return None;
        };
        let Expr::Compare(Comparison::Equal, one, other) = &**test else { return None };
        let compared = [one.as_variable()?, other.as_variable()?];
        let [Some(Elements::Nodes { edges, .. }), Some(Elements::Nodes { edges: inner, .. })] =
            [all.list, list].map(|list| Elements::of(list, self.pattern))
        else {
            return None;
        };
        let compares_both = compared.contains(element) && compared.contains(&all.element);
        if !compares_both || edges != inner {
            return None;
        }
        self.make_acyclic(&edges)
    }

    /// `size(list.dedup(nodes(p))) = length(p) + 1`
    fn add_acyclic_by_size(&mut self, predicate: &Expr) -> Option<bool> {
        let Expr::Compare(Comparison::Equal, left, right) = predicate else { return None };
        let edges_of = |size: &Expr| {
            let set = size.call_of(Intrinsic::Size)?.first()?;
            match Elements::of(set.call_of(Intrinsic::Deduplicate)?.first()?, self.pattern)? {
                Elements::Nodes { edges, .. } => Some(edges),
                _ => None,
            }
        };
        let mut sides = [(left, right), (right, left)].into_iter();
        let (edges, count) = sides.find_map(|(one, other)| Some((edges_of(one)?, other)))?;
        let mut node_count = Sum::length_of(&edges, self.pattern)?;
        node_count.offset += 1;
        if Sum::of(count, self.planner)? != node_count {
            return None;
        }
        self.make_acyclic(&edges)
    }

    fn make_acyclic(&mut self, edges: &[usize]) -> Option<bool> {
        if self.follows_choice(edges) {
            return None;
        }
        for &at in edges {
            self.hops(at).into_iter().for_each(|hops| hops.mode = PathMode::Acyclic);
        }
        Some(edges.len() == 1)
    }

    fn add_fold(&mut self, reduction: AllReduce, list: &Expr) {
        let Some(elements) = Elements::of(list, self.pattern) else { return };
        let (edge, position) = elements.first();
        let own = [reduction.state, reduction.element];
        let may_run = |expr: &Expr| self.may_run(&[edge], expr, &own);
        let all_run =
            [&reduction.initial, &reduction.step, &reduction.test].into_iter().all(may_run);
        if !all_run || self.follows_choice(&[edge]) {
            return;
        }
        let Some(hops) = self.hops(edge) else { return };
        let part = match elements {
            Elements::Group { part, .. } => part,
            // The repetitions of the first part give a prefix of the list.
            _ if hops.parts[0].links.len() == 1 => 0,
            _ => return,
        };
        hops.parts[part].folds.push(Fold { position, reduction });
    }
}
