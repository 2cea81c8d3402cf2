//! The nodes and single relationships of the patterns, as predicates and indexes see them.

use hashbrown::HashMap;

use crate::graph::{EntityKind, Graph};
use crate::index::RangeIndex;
use crate::query::functions::Intrinsic;
use crate::query::ir::{Expr, Labels, Slot};
use crate::query::plan::Source;
use crate::value::Text;

/// Each test of a property looks through the disjunctions, so there are at most this many, of at most
/// this many names.
const MAX_DISJUNCTIONS: usize = 32;

pub type Subjects = HashMap<Slot, Subject>;

/// Labels or types of which every match has at least one. Their indexes together hold all matches.
pub type LabelDisjunction = Vec<Text>;

pub struct Subject {
    pub source: Source,
    pub disjunctions: Vec<LabelDisjunction>,
}

impl Subject {
    pub fn new(source: Source) -> Self {
        let mut disjunctions = Vec::new();
        match source.kind {
            EntityKind::Node => {
                source
                    .names
                    .iter()
                    .for_each(|label| add_disjunction(&mut disjunctions, vec![label.clone()]));
            }
            EntityKind::Edge => add_disjunction(&mut disjunctions, source.names.clone()),
        }
        Self { source, disjunctions }
    }

    /// Of the disjunctions that are wholly indexed on the key, the one with the fewest entries.
    pub fn indexes<'a>(
        &self,
        graph: &'a Graph,
        disjunctions: &'a [LabelDisjunction],
        key: &str,
    ) -> Option<(&'a LabelDisjunction, Vec<&'a RangeIndex>)> {
        let index = |name: &Text| graph.range_index(self.source.kind, name, key);
        let indexed = disjunctions.iter().filter_map(|disjunction| {
            Some((disjunction, disjunction.iter().map(index).collect::<Option<Vec<_>>>()?))
        });
        indexed.min_by_key(|(_, indexes)| indexes.iter().map(|index| index.len()).sum::<usize>())
    }
}

pub fn add_disjunction(disjunctions: &mut Vec<LabelDisjunction>, disjunction: LabelDisjunction) {
    if disjunctions.len() < MAX_DISJUNCTIONS && (1..=MAX_DISJUNCTIONS).contains(&disjunction.len())
    {
        disjunctions.push(disjunction);
    }
}

/// The disjunction that holds of a variable wherever the test is true.
pub fn disjunction_of(test: &Expr) -> Option<(Slot, LabelDisjunction)> {
    match test {
        Expr::HasLabels(subject, labels) => Some((subject.as_variable()?, names_in(labels)?)),
        Expr::And(terms) => terms.iter().find_map(disjunction_of),
        Expr::Or(terms) => {
            let (slot, mut names) = disjunction_of(terms.first()?)?;
            for term in &terms[1..] {
                names.extend(disjunction_of(term).filter(|(other, _)| *other == slot)?.1);
            }
            Some((slot, names))
        }
        _ => None,
    }
}

fn names_in(labels: &Labels) -> Option<LabelDisjunction> {
    match labels {
        Labels::Name(name) => Some(vec![name.clone()]),
        Labels::All(terms) => terms.iter().find_map(names_in),
        Labels::Any(terms) => {
            Some(terms.iter().map(names_in).collect::<Option<Vec<_>>>()?.concat())
        }
        Labels::Wildcard | Labels::IsNode | Labels::Not(_) => None,
    }
}

/// The function and the variable in `id(variable)` or `elementId(variable)`.
pub fn identity_of(expr: &Expr) -> Option<(Intrinsic, Slot)> {
    let Expr::Call(function, arguments) = expr else { return None };
    match (function.intrinsic?, &arguments[..]) {
        (name @ (Intrinsic::Id | Intrinsic::ElementId), [only]) => {
            Some((name, only.as_variable()?))
        }
        _ => None,
    }
}

/// The two parts of `variable.key`.
pub fn property_of(expr: &Expr) -> Option<(Slot, &Text)> {
    let Expr::Property(base, key) = expr else { return None };
    Some((base.as_variable()?, key))
}
