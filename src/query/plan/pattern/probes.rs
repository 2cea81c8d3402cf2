//! Finds the predicates that an index, or an id, can answer.

use super::partial::Partial;
use super::problem::Problem;
use crate::query::ir::{Comparison, Expr, StringMatch};
use crate::query::plan::estimate::{indexed_under, is_id_of, property_of};
use crate::query::plan::{Lookup, Probe, Source};

/// The ways to seek the source's members, and the least share of them that one should find.
pub fn choices(partial: &Partial, problem: &Problem, source: &Source) -> (Vec<Vec<Probe>>, f64) {
    let finder = Finder { partial, problem, source };
    let (mut choices, mut least) = (Vec::<Vec<Probe>>::new(), 1.0_f64);
    for (_, condition) in partial.open_conditions(problem) {
        if !condition.reads.contains(source.slot) {
            continue;
        }
        let Some(mut probes) = finder.probes(&condition.expr) else { continue };
        least = least.min(condition.selectivity);
        let narrowed =
            choices.iter_mut().any(|earlier| match (&mut earlier[..], &mut probes[..]) {
                ([earlier], [probe]) => narrow(earlier, probe),
                _ => false,
            });
        if !narrowed {
            choices.push(probes);
        }
    }
    (choices, least)
}

/// Gives a range with one bound the other, from a second range over the same thing.
fn narrow(earlier: &mut Probe, later: &mut Probe) -> bool {
    let lookups = match (earlier, later) {
        (Probe::Id(earlier), Probe::Id(later)) => (earlier, later),
        (Probe::Index { key, lookup: earlier, .. }, Probe::Index { key: other, lookup, .. })
            if key == other =>
        {
            (earlier, lookup)
        }
        _ => return false,
    };
    match lookups {
        (Lookup::Range { low: open @ None, .. }, Lookup::Range { low: bound, high: None })
        | (Lookup::Range { high: open @ None, .. }, Lookup::Range { high: bound, low: None }) => {
            *open = bound.take();
            true
        }
        _ => false,
    }
}

struct Finder<'a> {
    partial: &'a Partial,
    problem: &'a Problem<'a>,
    source: &'a Source,
}

impl Finder<'_> {
    /// Probes that together find every member of which the test is true.
    fn probes(&self, test: &Expr) -> Option<Vec<Probe>> {
        let probe = match test {
            Expr::Or(terms) => {
                let each: Option<Vec<_>> = terms.iter().map(|term| self.probes(term)).collect();
                return Some(each?.concat());
            }
            Expr::And(terms) => return terms.iter().find_map(|term| self.probes(term)),
            Expr::Compare(comparison, left, right) => self
                .comparison(*comparison, left, right)
                .or_else(|| self.comparison(comparison.flipped(), right, left)),
            Expr::In(element, list) => {
                (self.known(list).and_then(|list| self.probe(element, Lookup::In(list))))
                    .or_else(|| self.index_probe(list, Lookup::Contains(self.known(element)?)))
            }
            Expr::StringMatch(StringMatch::StartsWith, subject, prefix) => {
                self.index_probe(subject, Lookup::Prefix(self.known(prefix)?))
            }
            Expr::Not(negated) => match &**negated {
                Expr::IsNull(subject) => self.index_probe(subject, Lookup::Exists),
                _ => None,
            },
            _ => None,
        };
        Some(vec![probe?])
    }

    fn comparison(&self, comparison: Comparison, subject: &Expr, other: &Expr) -> Option<Probe> {
        let other = self.known(other)?;
        let inclusive = matches!(comparison, Comparison::LessOrEqual | Comparison::GreaterOrEqual);
        match comparison {
            Comparison::Equal => self.probe(subject, Lookup::Equal(other)),
            Comparison::NotEqual => None,
            Comparison::Greater | Comparison::GreaterOrEqual => {
                self.probe(subject, Lookup::Range { low: Some((other, inclusive)), high: None })
            }
            Comparison::Less | Comparison::LessOrEqual => match subject {
                Expr::Call(function, points) if function.name == "distance" => {
                    [(0, 1), (1, 0)].into_iter().find_map(|(stored, centre)| {
                        let point = self.known(points.get(centre)?)?;
                        let near = Lookup::Near { point, metres: other.clone() };
                        self.index_probe(points.get(stored)?, near)
                    })
                }
                _ => {
                    self.probe(subject, Lookup::Range { low: None, high: Some((other, inclusive)) })
                }
            },
        }
    }

    fn probe(&self, subject: &Expr, lookup: Lookup) -> Option<Probe> {
        if is_id_of(subject) == Some(self.source.slot) {
            return Some(Probe::Id(lookup));
        }
        self.index_probe(subject, lookup)
    }

    fn index_probe(&self, subject: &Expr, lookup: Lookup) -> Option<Probe> {
        let (_, key) = property_of(subject).filter(|(slot, _)| *slot == self.source.slot)?;
        let (name, _) = indexed_under(self.problem.graph, self.source, key)?;
        Some(Probe::Index { name: name.clone(), key: key.clone(), lookup })
    }

    /// A copy of the expression, if it can be evaluated before the seek.
    fn known(&self, expr: &Expr) -> Option<Expr> {
        (!expr.is_volatile() && self.partial.knows_all(&expr.reads())).then(|| expr.clone())
    }
}
