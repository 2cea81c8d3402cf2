//! Finds the predicates that an index, or an id, can answer.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::partial::Partial;
use super::problem::Problem;
use super::subject::{LabelDisjunction, Subject, add_cover, cover_of, identity_of, property_of};
use crate::graph::Graph;
use crate::query::functions::Intrinsic;
use crate::query::ir::{Comparison, Expr, Slot, SlotSet, StringMatch};
use crate::query::plan::{Lookup, Probe};
use crate::value::Text;

/// The way to seek what the slot will hold, and the share of its source that it should find.
pub fn for_slot(partial: &Partial, problem: &Problem, slot: Slot) -> Option<(Probe, f64)> {
    given(partial, problem, slot, &|reads| partial.knows_all(reads))
}

/// The same, for a seek that runs once and reads no row.
pub fn for_all_rows(partial: &Partial, problem: &Problem, slot: Slot) -> Option<(Probe, f64)> {
    given(partial, problem, slot, &SlotSet::is_empty)
}

fn given(
    partial: &Partial,
    problem: &Problem,
    slot: Slot,
    may_read: &dyn Fn(&SlotSet) -> bool,
) -> Option<(Probe, f64)> {
    let is_known = |expr: &Expr| !expr.is_volatile() && may_read(&expr.reads());
    let finder = Finder::new(problem.graph, problem.subjects.get(&slot)?, &is_known);
    let tests = partial.open_conditions(problem).filter(|(_, test)| test.reads.contains(slot));
    let (probes, positions): (Vec<_>, Vec<_>) =
        finder.conjuncts(tests.map(|(at, test)| (at, &test.expr))).into_iter().unzip();
    let shares = positions.iter().flatten().map(|&at| problem.conditions[at].selectivity);
    Some((one_or(Probe::Narrowest, probes)?, shares.fold(1.0, f64::min)))
}

pub struct Finder<'a> {
    graph: &'a Graph,
    subject: &'a Subject,
    /// Those of the subject, and those that the enclosing ANDs add.
    covers: Cow<'a, [LabelDisjunction]>,
    /// Whether an expression can be evaluated before the seek.
    is_known: &'a dyn Fn(&Expr) -> bool,
}

impl<'a> Finder<'a> {
    pub fn new(
        graph: &'a Graph,
        subject: &'a Subject,
        is_known: &'a dyn Fn(&Expr) -> bool,
    ) -> Self {
        Self { graph, subject, covers: Cow::Borrowed(&subject.covers), is_known }
    }

    /// The probes of numbered tests that must all be true, each with the tests that it answers.
    pub fn conjuncts<'e>(
        &self,
        tests: impl Iterator<Item = (usize, &'e Expr)>,
    ) -> Vec<(Probe, Vec<usize>)> {
        let mut found = self.merged(tests);
        found.retain(|(probe, _)| probe.contains(&|part| part.lookup().is_some()));
        found
    }

    /// Bounds on one property, or on the id, become one range.
    fn merged<'e>(
        &self,
        tests: impl Iterator<Item = (usize, &'e Expr)>,
    ) -> Vec<(Probe, Vec<usize>)> {
        let mut found: Vec<(Probe, Vec<usize>)> = Vec::new();
        let mut ranges = HashMap::<Option<Text>, usize>::new();
        for (at, test) in tests {
            let Some(mut probe) = self.probe(test) else { continue };
            if let Some((key, bounds)) = as_range(&mut probe)
                && let first = *ranges.entry(key.cloned()).or_insert(found.len())
                && let Some((earlier, positions)) = found.get_mut(first)
                && let Some((_, all)) = as_range(earlier)
            {
                all.into_iter().zip(bounds).for_each(|(all, more)| all.append(more));
                positions.push(at);
            } else {
                found.push((probe, vec![at]));
            }
        }
        found
    }

    fn probe(&self, test: &Expr) -> Option<Probe> {
        if (self.is_known)(test) {
            // The filter runs it again, which for a subquery costs more than a seek may save.
            let is_cheap = !test.contains(&|expr| matches!(expr, Expr::Subplan { .. }));
            return is_cheap.then(|| Probe::Constant(test.clone()));
        }
        match test {
            Expr::Or(terms) => {
                one_or(Probe::Union, terms.iter().map(|it| self.probe(it)).collect::<Option<_>>()?)
            }
            Expr::And(terms) => self.conjunction(terms),
            Expr::Compare(comparison, left, right) => self
                .comparison(*comparison, left, right)
                .or_else(|| self.comparison(comparison.flipped(), right, left)),
            Expr::In(element, list) => {
                (self.known(list).and_then(|list| self.by_id_or_index(element, Lookup::In(list))))
                    .or_else(|| self.by_index(list, Lookup::Contains(self.known(element)?)))
            }
            Expr::StringMatch(StringMatch::StartsWith, subject, prefix) => {
                self.by_index(subject, Lookup::Prefix(self.known(prefix)?))
            }
            Expr::Not(negated) => match &**negated {
                Expr::IsNull(subject) => self.by_index(subject, Lookup::Exists),
                flag => self.by_index(flag, Lookup::Truth(false)),
            },
            flag => self.by_index(flag, Lookup::Truth(true)),
        }
    }

    fn conjunction(&self, terms: &[Expr]) -> Option<Probe> {
        let mut inner = Finder { covers: Cow::Borrowed(&self.covers), ..*self };
        for (slot, cover) in terms.iter().filter_map(cover_of) {
            if slot == self.subject.source.slot {
                add_cover(inner.covers.to_mut(), cover);
            }
        }
        let found = inner.merged(terms.iter().enumerate());
        one_or(Probe::Narrowest, found.into_iter().map(|(probe, _)| probe).collect())
    }

    fn comparison(&self, comparison: Comparison, subject: &Expr, other: &Expr) -> Option<Probe> {
        let other = self.known(other)?;
        let inclusive = matches!(comparison, Comparison::LessOrEqual | Comparison::GreaterOrEqual);
        let lookup = match (comparison, subject) {
            (Comparison::Equal, _) => Lookup::Equal(other),
            (Comparison::NotEqual, _) => return None,
            (Comparison::Greater | Comparison::GreaterOrEqual, _) => {
                Lookup::Range { lows: vec![(other, inclusive)], highs: Vec::new() }
            }
            (_, Expr::Call(function, points))
                if function.intrinsic == Some(Intrinsic::PointDistance) =>
            {
                return [(0, 1), (1, 0)].into_iter().find_map(|(stored, centre)| {
                    let point = self.known(points.get(centre)?)?;
                    self.by_index(
                        points.get(stored)?,
                        Lookup::Near { point, metres: other.clone() },
                    )
                });
            }
            _ => Lookup::Range { lows: Vec::new(), highs: vec![(other, inclusive)] },
        };
        self.by_id_or_index(subject, lookup)
    }

    fn by_id_or_index(&self, subject: &Expr, lookup: Lookup) -> Option<Probe> {
        match identity_of(subject).filter(|(_, slot)| *slot == self.subject.source.slot) {
            // As strings, ids are in another order.
            Some((Intrinsic::ElementId, _)) if matches!(lookup, Lookup::Range { .. }) => None,
            Some(_) => Some(Probe::Id(lookup)),
            None => self.by_index(subject, lookup),
        }
    }

    fn by_index(&self, subject: &Expr, lookup: Lookup) -> Option<Probe> {
        let (_, key) =
            property_of(subject).filter(|(slot, _)| *slot == self.subject.source.slot)?;
        let (names, _) = self.subject.indexes(self.graph, &self.covers, key)?;
        Some(Probe::Index { names: names.clone(), key: key.clone(), lookup })
    }

    fn known(&self, expr: &Expr) -> Option<Expr> {
        (self.is_known)(expr).then(|| expr.clone())
    }
}

fn one_or(several: fn(Vec<Probe>) -> Probe, mut probes: Vec<Probe>) -> Option<Probe> {
    if probes.len() > 1 { Some(several(probes)) } else { probes.pop() }
}

type Bounds<'a> = [&'a mut Vec<(Expr, bool)>; 2];

/// The key of a range, unless it is over ids, and its bounds.
fn as_range(probe: &mut Probe) -> Option<(Option<&Text>, Bounds<'_>)> {
    match probe {
        Probe::Id(Lookup::Range { lows, highs }) => Some((None, [lows, highs])),
        Probe::Index { key, lookup: Lookup::Range { lows, highs }, .. } => {
            Some((Some(key), [lows, highs]))
        }
        _ => None,
    }
}
