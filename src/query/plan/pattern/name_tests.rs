//! A test of `labels(n)` or `type(r)` is the label or the type that it asks for.
//!
//! ```text
//! MATCH (a)-[r]->(b) WHERE $kind IN labels(a) AND type(r) IN ['OWNS', 'RENTS']
//! MATCH (a:Person)-[r:OWNS|RENTS]->(b)
//! ```
//!
//! The names are built into the plan. Only what the pattern itself binds is rewritten, since anything
//! else might have been deleted.

use crate::query::functions::Intrinsic;
use crate::query::ir::{
    Comparison, Expr, Labels, Part, Pattern, Quantifier, Slot, SlotSet, StepTest,
};
use crate::query::plan::Planner;
use crate::value::{Text, Value};

/// A longer list is left to be searched.
const MAX_NAMES: usize = 64;

pub fn move_into_pattern(pattern: &mut Pattern, planner: &mut Planner) {
    let nodes = pattern.nodes.iter().filter(|node| !node.bound);
    let edges = pattern.edges.iter().filter(|edge| !edge.bound && edge.hops.is_none());
    let mut rewriter = Rewriter {
        planner,
        nodes: nodes.map(|node| node.slot).collect(),
        edges: edges.map(|edge| edge.slot).collect(),
    };
    for mut test in std::mem::take(&mut pattern.predicates) {
        pattern.predicates.extend(rewriter.implied_label(&test));
        rewriter.rewrite(&mut test);
        if !narrow_types(pattern, &test) {
            pattern.predicates.push(test);
        }
    }
    for edge in &mut pattern.edges {
        if let Some(hops) = edge.hops.as_mut().filter(|hops| !hops.is_untested()) {
            hops.parts.iter_mut().for_each(|part| move_into_links(part, planner));
            edge.types = hops.outline().types;
        }
    }
}

/// The same for the tests of each step of a search.
fn move_into_links(part: &mut Part, planner: &mut Planner) {
    let Part { links, tests, .. } = part;
    tests.retain_mut(|StepTest { elements, test }| {
        let [(slot, position)] = elements[..] else { return true };
        let (own, none) = (SlotSet::from_iter([slot]), SlotSet::default());
        if position % 2 == 0 {
            Rewriter { planner, nodes: own, edges: none }.rewrite(test);
            return true;
        }
        Rewriter { planner, nodes: none, edges: own }.rewrite(test);
        let (Some((tested, names)), Some(link)) = (alternatives(test), links.get_mut(position / 2))
        else {
            return true;
        };
        !(tested == slot && narrow(&mut link.types, names))
    });
}

/// Tells whether the test has become the types of an edge.
fn narrow_types(pattern: &mut Pattern, test: &Expr) -> bool {
    let Some((slot, names)) = alternatives(test) else { return false };
    let mut edges = pattern.edges.iter_mut();
    let edge = edges.find(|edge| edge.slot == slot && !edge.bound && edge.hops.is_none());
    edge.is_some_and(|edge| narrow(&mut edge.types, names))
}

/// Leaves the types that are among the names. False, with nothing done, if there are none, since no
/// types at all would mean any.
fn narrow(types: &mut Vec<Text>, mut names: Vec<Text>) -> bool {
    names.sort();
    names.dedup();
    if !types.is_empty() {
        names.retain(|name| types.contains(name));
    }
    if names.is_empty() {
        return false;
    }
    *types = names;
    true
}

/// If the test asks only whether a variable has one of some names: the variable, and those.
fn alternatives(test: &Expr) -> Option<(Slot, Vec<Text>)> {
    let name_of =
        |term: &Labels| if let Labels::Name(name) = term { Some(name.clone()) } else { None };
    let (slot, names) = match test {
        Expr::HasLabels(subject, Labels::Any(terms)) => {
            (subject.as_variable()?, terms.iter().map(name_of).collect::<Option<_>>()?)
        }
        Expr::HasLabels(subject, only) => (subject.as_variable()?, vec![name_of(only)?]),
        Expr::Or(terms) => {
            let (slot, mut names) = alternatives(terms.first()?)?;
            for term in &terms[1..] {
                names.extend(alternatives(term).filter(|(other, _)| *other == slot)?.1);
            }
            (slot, names)
        }
        _ => return None,
    };
    (names.len() <= MAX_NAMES).then_some((slot, names))
}

struct Rewriter<'p, 'a> {
    planner: &'p mut Planner<'a>,
    nodes: SlotSet,
    edges: SlotSet,
}

impl Rewriter<'_, '_> {
    fn rewrite(&mut self, test: &mut Expr) {
        match test {
            Expr::And(terms) | Expr::Or(terms) => {
                terms.iter_mut().for_each(|term| self.rewrite(term))
            }
            Expr::Not(negated) => self.rewrite(negated),
            _ => {
                if let Some((slot, names)) = self.names_asked_for(test) {
                    *test = has_any(slot, names);
                }
            }
        }
    }

    /// The variable, and the names of which the test asks it to have one.
    fn names_asked_for(&mut self, test: &Expr) -> Option<(Slot, Vec<Text>)> {
        match test {
            Expr::In(element, list) => match (self.type_of(element), self.labels_of(list)) {
                (Some(edge), _) => Some((edge, self.names(list)?)),
                (_, Some(node)) => Some((node, vec![self.name(element)?])),
                _ => None,
            },
            Expr::Compare(Comparison::Equal, left, right) => {
                let (edge, name) = either_way(left, right, |side| self.type_of(side))?;
                Some((edge, vec![self.name(name)?]))
            }
            Expr::Quantified { quantifier: Quantifier::Any, element, list, test } => {
                let is_element = |expr: &Expr| expr.as_variable() == Some(*element);
                match (&**test, self.labels_of(list)) {
                    (Expr::In(own, names), Some(node)) if is_element(own) => {
                        Some((node, self.names(names)?))
                    }
                    (Expr::Compare(Comparison::Equal, left, right), Some(node)) => {
                        let ((), name) =
                            either_way(left, right, |it| is_element(it).then_some(()))?;
                        Some((node, vec![self.name(name)?]))
                    }
                    (Expr::In(own, labels), None) if is_element(own) => {
                        Some((self.labels_of(labels)?, self.names(list)?))
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// `labels(n)[0] = 'A'` can hold only of `n:A`.
    fn implied_label(&mut self, test: &Expr) -> Option<Expr> {
        let one_label_of = |expr: &Expr| match expr {
            Expr::Subscript(labels, _) => self.labels_of(labels),
            _ => self.labels_of(expr.call_of(Intrinsic::Head)?.first()?),
        };
        match test {
            Expr::Compare(Comparison::Equal, left, right) => {
                let (node, name) = either_way(left, right, one_label_of)?;
                Some(has_any(node, vec![self.name(name)?]))
            }
            Expr::In(label, names) => Some(has_any(one_label_of(label)?, self.names(names)?)),
            _ => None,
        }
    }

    fn labels_of(&self, expr: &Expr) -> Option<Slot> {
        let node = expr.call_of(Intrinsic::Labels)?.first()?.as_variable()?;
        self.nodes.contains(node).then_some(node)
    }

    fn type_of(&self, expr: &Expr) -> Option<Slot> {
        let edge = expr.call_of(Intrinsic::Type)?.first()?.as_variable()?;
        self.edges.contains(edge).then_some(edge)
    }

    fn name(&mut self, expr: &Expr) -> Option<Text> {
        self.given(expr, text_of)
    }

    /// `None` unless it is a list of some strings and nothing else.
    fn names(&mut self, list: &Expr) -> Option<Vec<Text>> {
        let is_usable = |len: usize| (1..=MAX_NAMES).contains(&len);
        match list {
            Expr::Once(_, inner) => self.names(inner),
            Expr::List(items) if is_usable(items.len()) => {
                items.iter().map(|item| self.name(item)).collect()
            }
            _ => self.given(list, |value| {
                value.as_list().filter(|it| is_usable(it.len()))?.iter().map(text_of).collect()
            }),
        }
    }

    /// What `read` makes of a literal or a parameter, which is then built into the plan.
    fn given<T>(&mut self, expr: &Expr, read: impl Fn(&Value) -> Option<T>) -> Option<T> {
        match expr {
            Expr::Literal(value) => read(value),
            Expr::Parameter(at) => {
                let found = read(&(self.planner.arguments.constant)(expr)?)?;
                self.planner.build_in(*at).then_some(found)
            }
            _ => None,
        }
    }
}

/// What `read` finds in one side of an equality, and the other side.
fn either_way<'e, T>(
    left: &'e Expr,
    right: &'e Expr,
    read: impl Fn(&Expr) -> Option<T>,
) -> Option<(T, &'e Expr)> {
    read(left).map(|found| (found, right)).or_else(|| Some((read(right)?, left)))
}

fn text_of(value: &Value) -> Option<Text> {
    if let Value::String(text) = value { Some(text.clone()) } else { None }
}

fn has_any(slot: Slot, names: Vec<Text>) -> Expr {
    let mut names: Vec<_> = names.into_iter().map(Labels::Name).collect();
    let labels = if names.len() == 1 { names.remove(0) } else { Labels::Any(names) };
    Expr::HasLabels(Expr::Variable(slot).into(), labels)
}
