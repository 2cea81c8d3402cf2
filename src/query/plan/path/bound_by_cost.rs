//! Tells a search which paths are too dear for later clauses to keep.
//!
//! ```text
//! MATCH p = (a)-[rs*]->(b) RETURN p, reduce(km = 0, r IN rs | km + r.km) AS km ORDER BY km LIMIT 3
//! MATCH p = (a)-[rs*]->(b) WHERE reduce(km = 0, r IN rs | km + r.km) <= $range RETURN p
//! ```

use super::describe_ends::describe;
use super::path_costs::{PathCosts, is_plain_constant};
use super::usage::{LOOKAHEAD, MAX_LISTED_HOPS, is_tested, matches_paths, rivals, telling_slots};
use crate::query::ir::{Clause, Comparison, CostBound, Expr, Pattern, Slot, SlotSet, WantedCosts};
use crate::query::plan::Planner;
use crate::query::plan::rules::{Context, Rule, written_count};

pub struct BoundByCost;

impl Rule for BoundByCost {
    fn name(&self) -> &'static str {
        "bound_by_cost"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for at in 0..clauses.len() {
            let end = clauses.len().min(at + 1 + LOOKAHEAD);
            if matches_paths(&clauses[at])
                && !clauses[at].is_volatile()
                && let [Clause::Match { pattern, .. }, later @ ..] = &mut clauses[at..end]
            {
                let has_one_input = at == 0 && context.input.single;
                for edge in 0..pattern.edges.len() {
                    bound(pattern, edge, later, has_one_input, context.planner);
                }
            }
        }
    }
}

/// What the clauses after a MATCH do with the rows of one of its edges, up to a barrier.
struct Uses<'a> {
    costs: PathCosts<'a>,
    /// All that may differ between two paths with the same ends.
    telling: SlotSet,
    /// The terms of the filters.
    tests: Vec<&'a Expr>,
    /// A path that comes in two rows is added up twice.
    groups_paths: bool,
    /// How many clauses these are.
    len: usize,
}

fn bound(
    pattern: &mut Pattern,
    at: usize,
    later: &[Clause],
    has_one_input: bool,
    planner: &mut Planner,
) -> Option<()> {
    let hops = pattern.edges[at].hops.as_ref()?;
    if hops.selector.is_some() || hops.single_link().is_none() || hops.max <= MAX_LISTED_HOPS {
        return None;
    }
    let uses = Uses::of(pattern, at, later);
    let gives_each_path_once =
        has_one_input && pattern.edges.len() == 1 && pattern.nodes.len() <= 2;
    let may_choose = !is_tested(pattern, &telling_slots(pattern, &pattern.edges[at]))
        && rivals(pattern, at).next().is_none()
        && (gives_each_path_once || !uses.groups_paths);
    let cheapest = if may_choose { uses.cheapest(&later[uses.len..], planner) } else { None };
    let bound = match cheapest {
        Some(bound) => {
            // What a filter reads may come from an end by any of the clauses before it.
            let mut deciding = SlotSet::default();
            if uses.tests.iter().any(|test| !test.reads().intersects(&uses.telling)) {
                later[..uses.len].iter().for_each(|clause| deciding.add_all(&clause.reads()));
            }
            describe(pattern, at, &|end| !deciding.contains(end));
            bound
        }
        None => pattern.tests().chain(uses.tests.iter().copied()).find_map(|test| {
            let (total, limit) = upper_bound(test)?;
            Some(CostBound {
                cost: uses.costs.of(total)?,
                wanted: WantedCosts::AtMost(limit.clone()),
            })
        })?,
    };
    pattern.edges[at].hops.as_mut()?.cost_bound = Some(bound.into());
    Some(())
}

impl<'a> Uses<'a> {
    fn of(pattern: &'a Pattern, at: usize, later: &'a [Clause]) -> Self {
        let mut uses = Self {
            costs: PathCosts::new(pattern, at),
            telling: telling_slots(pattern, &pattern.edges[at]),
            tests: Vec::new(),
            groups_paths: false,
            len: 0,
        };
        while let Some(count) = uses.take(&later[uses.len..]) {
            uses.len += count;
        }
        uses
    }

    /// Takes in the first clause or two, and gives their number.
    fn take(&mut self, clauses: &'a [Clause]) -> Option<usize> {
        match clauses {
            [first, ..] if first.is_volatile() => return None,
            [Clause::Filter(Expr::And(terms)), ..] => self.tests.extend(terms),
            [Clause::Filter(test), ..] => self.tests.push(test),
            [Clause::Project(items), ..] => {
                self.costs.note_projection(items);
                self.note_telling(items);
            }
            [
                Clause::Unwind { list, element },
                grouping @ Clause::Aggregate { keys, aggregates },
                ..,
            ] if !self.groups_paths && !grouping.is_volatile() => {
                self.costs.note_grouping((list, *element), keys, aggregates)?;
                self.note_telling(keys);
                self.telling.extend(aggregates.iter().map(|(slot, _)| *slot));
                self.groups_paths = true;
                return Some(2);
            }
            _ => return None,
        }
        Some(1)
    }

    fn note_telling(&mut self, items: &[(Slot, Expr)]) {
        for (slot, value) in items {
            if value.reads().intersects(&self.telling) {
                self.telling.insert(*slot);
            }
        }
    }

    /// `rest` are the clauses after those that it has taken in.
    fn cheapest(&self, rest: &'a [Clause], planner: &mut Planner) -> Option<CostBound> {
        let [sort @ Clause::Sort(keys), window @ ..] = rest else { return None };
        let first = keys.first().filter(|key| !key.descending && !sort.is_volatile())?;
        // Rounding makes ties, among which a further key could prefer a dearer path.
        let ranked = match keys.len() {
            1 => self.costs.unscaled(&first.value, planner),
            _ => &first.value,
        };
        let cost = self.costs.of(ranked)?;
        // If a cheap path could fail where a dearer one passes, the dearer ones are needed too.
        let spares_cheapest = |test: &&Expr| {
            let is_ranked = |total: &Expr| {
                total.as_variable().is_some() && total.as_variable() == first.value.as_variable()
            };
            let is_equality = matches!(test, Expr::Compare(Comparison::Equal, ..));
            !test.reads().intersects(&self.telling)
                || (!is_equality && upper_bound(test).is_some_and(|(total, _)| is_ranked(total)))
        };
        if !self.tests.iter().all(spares_cheapest) {
            return None;
        }
        let count = match window {
            [Clause::Limit(limit), ..] => written_count(limit, planner)?,
            [Clause::Skip(skip), Clause::Limit(limit), ..] => {
                written_count(skip, planner)?.checked_add(written_count(limit, planner)?)?
            }
            _ => return None,
        };
        let wanted = WantedCosts::Least { count: count.max(1), takes_ties: keys.len() > 1 };
        Some(CostBound { cost, wanted })
    }
}

/// The two sides, if the test holds only where some value is at most a constant.
fn upper_bound(test: &Expr) -> Option<(&Expr, &Expr)> {
    let (comparison, value, limit) = match test {
        Expr::Compare(comparison, left, right) if is_plain_constant(right) => {
            (*comparison, left, right)
        }
        Expr::Compare(comparison, left, right) if is_plain_constant(left) => {
            (comparison.flipped(), right, left)
        }
        _ => return None,
    };
    matches!(comparison, Comparison::Less | Comparison::LessOrEqual | Comparison::Equal)
        .then_some((value, limit))
}
