//! Finds the predicates that an index, or an id, can answer.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::subject::{
    LabelDisjunction, Subject, add_disjunction, disjunction_of, identity_of, property_of,
};
use crate::graph::Graph;
use crate::query::functions::Intrinsic;
use crate::query::ir::{Comparison, Expr, Quantifier, StringMatch};
use crate::query::plan::fallible::has_subquery;
use crate::query::plan::{DynamicLabels, Lookup, Probe};
use crate::value::Text;

pub struct Finder<'a> {
    graph: &'a Graph,
    subject: &'a Subject,
    /// Those of the subject, and those that the enclosing ANDs add.
    disjunctions: Cow<'a, [LabelDisjunction]>,
    /// Those of `$(names)` among the tests.
    dynamic: Option<&'a DynamicLabels>,
    /// Whether an expression can be evaluated before the seek.
    is_known: &'a dyn Fn(&Expr) -> bool,
    may_build: bool,
}

impl<'a> Finder<'a> {
    pub fn new(
        graph: &'a Graph,
        subject: &'a Subject,
        is_known: &'a dyn Fn(&Expr) -> bool,
    ) -> Self {
        Self {
            graph,
            subject,
            disjunctions: Cow::Borrowed(&subject.disjunctions),
            dynamic: None,
            is_known,
            may_build: false,
        }
    }

    /// The same, but it also finds what a temporary index could answer for each row.
    pub fn building_indexes(self) -> Self {
        Self { may_build: true, ..self }
    }

    /// The probes of numbered tests that must all be true, each with the tests that it answers.
    pub fn conjuncts<'e>(
        &self,
        tests: impl Iterator<Item = (usize, &'e Expr)>,
    ) -> Vec<(Probe, Vec<usize>)> {
        let tests: Vec<_> = tests.collect();
        let dynamic = tests.iter().find_map(|(_, test)| self.dynamic_labels(test));
        let disjunctions = Cow::Borrowed(&*self.disjunctions);
        let finder = Finder { disjunctions, dynamic: dynamic.as_ref(), ..*self };
        let mut found = finder.merged(tests.into_iter());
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
            return (!has_subquery(test)).then(|| Probe::Constant(test.clone()));
        }
        if let Some(labels) = self.dynamic_labels(test) {
            return Some(Probe::Dynamic { labels, key: None, lookup: Lookup::Exists });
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
            Expr::Quantified { quantifier: Quantifier::Any, element, list, test } => {
                let Expr::In(item, other) = &**test else { return None };
                if item.as_variable() != Some(*element) || other.reads().contains(*element) {
                    return None;
                }
                [(list, other), (other, list)].into_iter().find_map(|(stored, given)| {
                    self.by_index(stored, Lookup::Overlaps(self.known(given)?))
                })
            }
            Expr::StringMatch(StringMatch::StartsWith, subject, prefix) => {
                self.by_index(subject, Lookup::Prefix(self.known(prefix)?))
            }
            Expr::Call(function, points)
                if function.intrinsic == Some(Intrinsic::PointWithinBox) =>
            {
                let lower_left = self.known(points.get(1)?)?;
                let upper_right = self.known(points.get(2)?)?;
                self.by_index(points.first()?, Lookup::InBox { lower_left, upper_right })
            }
            Expr::Not(negated) => match &**negated {
                Expr::IsNull(subject) => self.by_index(subject, Lookup::Exists),
                flag => self.by_index(flag, Lookup::Truth(false)),
            },
            flag => self.by_index(flag, Lookup::Truth(true)),
        }
    }

    fn conjunction(&self, terms: &[Expr]) -> Option<Probe> {
        let mut inner = Finder { disjunctions: Cow::Borrowed(&self.disjunctions), ..*self };
        for (slot, disjunction) in terms.iter().filter_map(disjunction_of) {
            if slot == self.subject.source.slot {
                add_disjunction(inner.disjunctions.to_mut(), disjunction);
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
        if subject.as_variable() == Some(self.subject.source.slot) {
            return matches!(lookup, Lookup::Equal(_) | Lookup::In(_)).then_some(Probe::Id(lookup));
        }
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
        if let Some((names, _)) = self.subject.indexes(self.graph, &self.disjunctions, key) {
            return Some(Probe::Index { names: names.clone(), key: key.clone(), lookup });
        }
        if self.may_build {
            let mut varies = false;
            lookup.for_each_operand(&mut |operand| varies |= !operand.reads().is_empty());
            // An equality is a hash join's.
            let is_worthwhile = varies && !matches!(lookup, Lookup::Equal(_));
            return is_worthwhile.then(|| Probe::Temporary { key: key.clone(), lookup });
        }
        // Only a run can tell whether the index is one of the right label.
        let (labels, id) = (self.dynamic?.clone(), self.graph.schema().key_id(key)?);
        self.graph.indexes().scopes_of(self.subject.source.kind, id.0).next()?;
        Some(Probe::Dynamic { labels, key: Some(key.clone()), lookup })
    }

    /// The names, if the test is `subject:$(names)` and they are known.
    pub fn dynamic_labels(&self, test: &Expr) -> Option<DynamicLabels> {
        let Expr::Call(function, arguments) = test else { return None };
        let any = match function.intrinsic? {
            Intrinsic::HasAllLabels => false,
            Intrinsic::HasAnyLabel => true,
            _ => return None,
        };
        if arguments[0].as_variable() != Some(self.subject.source.slot) {
            return None;
        }
        Some(DynamicLabels { names: self.known(&arguments[1])?, any })
    }

    fn known(&self, expr: &Expr) -> Option<Expr> {
        (self.is_known)(expr).then(|| expr.clone())
    }
}

pub fn one_or(several: fn(Vec<Probe>) -> Probe, mut probes: Vec<Probe>) -> Option<Probe> {
    if probes.len() > 1 { Some(several(probes)) } else { probes.pop() }
}

type Bounds<'a> = [&'a mut Vec<(Expr, bool)>; 2];

/// The key of a range, unless it is over ids, and its bounds.
fn as_range(probe: &mut Probe) -> Option<(Option<&Text>, Bounds<'_>)> {
    match probe {
        Probe::Id(Lookup::Range { lows, highs }) => Some((None, [lows, highs])),
        Probe::Index { key, lookup: Lookup::Range { lows, highs }, .. }
        | Probe::Temporary { key, lookup: Lookup::Range { lows, highs } } => {
            Some((Some(key), [lows, highs]))
        }
        _ => None,
    }
}
