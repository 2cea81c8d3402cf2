//! An expression on one row.

use std::borrow::Cow;
use std::cmp::Ordering;

use smallvec::SmallVec;

use super::Row;
use crate::budget::Budget;
use crate::graph::Entity;
use crate::query::context::CallContext;
use crate::query::exec::{Batch, Reader};
use crate::query::ir::{Arithmetic, Comparison, Expr, Labels, Slot, StringMatch};
use crate::query::{QueryError, functions};
use crate::value::{self, List, Map, NodeId, Path, Text, Types, Value, ValueError};

pub(in crate::query::exec) type Evaluated<T> = Result<T, QueryError>;

impl Reader<'_> {
    /// The value of an expression that reads no variables.
    pub fn constant(&self, expr: &Expr) -> Evaluated<Value> {
        self.value(expr, Row::new(&Batch::of_len(1), 0))
    }

    pub(in crate::query::exec) fn values(
        &self,
        exprs: &[Expr],
        row: Row,
    ) -> Evaluated<SmallVec<[Value; 3]>> {
        let mut values = SmallVec::new();
        for expr in exprs {
            values.push(self.value(expr, row)?);
        }
        Ok(values)
    }

    /// Like `value`, without copying what exists already.
    #[inline]
    pub(in crate::query::exec) fn borrow<'a>(
        &'a self,
        expr: &'a Expr,
        row: Row<'a>,
    ) -> Evaluated<Cow<'a, Value>> {
        Ok(match expr {
            Expr::Literal(value) => Cow::Borrowed(value),
            Expr::Parameter(position) => Cow::Borrowed(&self.run.parameters[*position]),
            Expr::Variable(slot) => row.get(*slot),
            Expr::Once(position, inner) => {
                let cell = &self.run.constants[*position];
                Cow::Borrowed(match cell.get() {
                    Some(value) => value,
                    None => self.value(inner, row).map(|value| cell.get_or_init(|| value))?,
                })
            }
            _ => Cow::Owned(self.value(expr, row)?),
        })
    }

    pub(in crate::query::exec) fn value(&self, expr: &Expr, row: Row) -> Evaluated<Value> {
        match expr {
            Expr::Literal(_) | Expr::Parameter(_) | Expr::Variable(_) | Expr::Once(..) => {
                self.borrow(expr, row).map(Cow::into_owned)
            }
            Expr::Property(base, key) => {
                if let Some(field) = self.csv_field(expr, row) {
                    return Ok(field);
                }
                functions::property(&*self.borrow(base, row)?, key, &self.context())
            }
            Expr::Subscript(base, index) => {
                if let Some(field) = self.csv_field(expr, row) {
                    return Ok(field);
                }
                let (base, index) = (self.borrow(base, row)?, self.borrow(index, row)?);
                functions::subscript(&base, &index, &self.context())
            }
            Expr::Slice { list, from, to } => self.slice(list, [from, to], row),
            Expr::List(items) => {
                self.spend(items.len())?;
                let items = items.iter().map(|item| self.value(item, row));
                Ok(List::new(items.collect::<Evaluated<_>>()?)?.into())
            }
            Expr::Map(entries) => self.map(Vec::new(), entries, row),
            Expr::MapProjection { base, all, entries } => {
                self.project_map(base, *all, entries, row)
            }
            Expr::And(_)
            | Expr::Or(_)
            | Expr::Xor(_)
            | Expr::Not(_)
            | Expr::IsNull(_)
            | Expr::Compare(..)
            | Expr::StringMatch(..)
            | Expr::In(..)
            | Expr::HasLabels(..)
            | Expr::Quantified { .. } => self.truth(expr, row).map(Value::from),
            Expr::Negate(operand) => Ok(value::negate(&*self.borrow(operand, row)?)?),
            Expr::Arithmetic(first, rest) => self.fold(self.value(first, row)?, rest, row),
            Expr::Case { subject, arms, otherwise } => {
                self.value(self.branch(subject, arms, otherwise, row)?, row)
            }
            Expr::Coalesce(choices) => {
                let mut values = choices.iter().map(|choice| self.value(choice, row));
                values.find(|value| !matches!(value, Ok(Value::Null))).unwrap_or(Ok(Value::Null))
            }
            Expr::Call(function, arguments) => {
                let result =
                    self.call_function(function, arguments, &self.values(arguments, row)?, row)?;
                self.spend(result.size())?;
                Ok(result)
            }
            Expr::Previous(memory, current) => {
                let current = self.value(current, row)?;
                let mut previous = self.run.previous.lock();
                Ok(previous.get_or_insert_default().insert(*memory, current).unwrap_or_default())
            }
            Expr::Let { slot, value, body } => {
                row.with(*slot, &self.value(value, row)?, |row| self.value(body, row))
            }
            Expr::Memo(memo) => self.remembered(memo, row),
            Expr::Comprehension { element, list, filter, map } => {
                self.comprehension(*element, list, filter.as_deref(), map.as_deref(), row)
            }
            Expr::Reduce { state, initial, element, list, step } => {
                self.reduce((*state, initial), (*element, list), step, row)
            }
            Expr::Iterate { state, initial, bound, step } => {
                self.iterate((*state, initial), bound, step, row)
            }
            Expr::Path { start, edges } => self.path(*start, edges, row),
            Expr::Subplan { kind, plan, reads, .. } => {
                self.subquery_of_row(*kind, *plan, reads, row)
            }
            Expr::Subquery(..) => unreachable!("the planner replaces every subquery"),
        }
    }

    /// The value of an expression that must be a boolean or null.
    pub(in crate::query::exec) fn truth(&self, expr: &Expr, row: Row) -> Evaluated<Option<bool>> {
        let both = |left, right| Evaluated::Ok((self.borrow(left, row)?, self.borrow(right, row)?));
        match expr {
            Expr::And(terms) => self.connective(terms, false, row),
            Expr::Or(terms) => self.connective(terms, true, row),
            Expr::Xor(terms) => terms.iter().try_fold(Some(false), |parity, term| {
                Ok(parity.zip(self.truth(term, row)?).map(|(a, b)| a != b))
            }),
            Expr::Not(operand) => Ok(self.truth(operand, row)?.map(|truth| !truth)),
            Expr::IsNull(operand) => Ok(Some(self.borrow(operand, row)?.is_null())),
            Expr::Compare(comparison, left, right) => {
                let (left, right) = both(left, right)?;
                self.spend(left.size().min(right.size()))?;
                Ok(compare(*comparison, &left, &right))
            }
            Expr::StringMatch(test, text, pattern) => {
                let (text, pattern) = both(text, pattern)?;
                string_match(*test, &text, &pattern, self.run.budget)
            }
            Expr::In(element, list) => {
                let (element, list) = both(element, list)?;
                self.membership(&element, &list)
            }
            Expr::HasLabels(subject, labels) => {
                self.has_labels(&*self.borrow(subject, row)?, labels)
            }
            Expr::Quantified { quantifier, element, list, test } => {
                self.quantified(*quantifier, (*element, list), test, row)
            }
            _ => Ok(as_truth(&*self.borrow(expr, row)?)?),
        }
    }

    fn fold(&self, first: Value, rest: &[(Arithmetic, Expr)], row: Row) -> Evaluated<Value> {
        rest.iter().try_fold(first, |left, (operator, right)| {
            arithmetic(*operator, left, &*self.borrow(right, row)?, &self.context())
        })
    }

    /// AND is decided by a false term, and OR by a true one.
    fn connective(&self, terms: &[Expr], decisive: bool, row: Row) -> Evaluated<Option<bool>> {
        let mut result = Some(!decisive);
        for term in terms {
            match self.truth(term, row)? {
                Some(truth) if truth == decisive => return Ok(Some(decisive)),
                Some(_) => {}
                None => result = None,
            }
        }
        Ok(result)
    }

    /// The branch of a CASE that the row takes.
    pub(super) fn branch<'e>(
        &self,
        subject: &Option<Box<Expr>>,
        arms: &'e [(Expr, Expr)],
        otherwise: &'e Expr,
        row: Row,
    ) -> Evaluated<&'e Expr> {
        let subject = subject.as_ref().map(|subject| self.borrow(subject, row)).transpose()?;
        self.spend(arms.len())?;
        for (when, then) in arms {
            let chosen = match &subject {
                Some(subject) => {
                    let when = self.borrow(when, row)?;
                    self.spend(subject.size().min(when.size()))?;
                    value::equals(subject, &when)
                }
                None => self.truth(when, row)?,
            };
            if chosen == Some(true) {
                return Ok(then);
            }
        }
        Ok(otherwise)
    }

    fn slice(&self, list: &Expr, bounds: [&Option<Box<Expr>>; 2], row: Row) -> Evaluated<Value> {
        let list = self.borrow(list, row)?;
        let [from, to] = bounds.map(|bound| bound.as_ref().map(|bound| self.value(bound, row)));
        let part = value::slice(&list, from.transpose()?.as_ref(), to.transpose()?.as_ref())?;
        self.spend(part.size())?;
        Ok(part)
    }

    fn map(
        &self,
        mut all: Vec<(Text, Value)>,
        entries: &[(Text, Expr)],
        row: Row,
    ) -> Evaluated<Value> {
        all.reserve_exact(entries.len());
        for (key, value) in entries {
            all.push((key.clone(), self.value(value, row)?));
        }
        self.spend(all.len())?;
        Ok(Map::new(all)?.into())
    }

    fn project_map(
        &self,
        base: &Expr,
        all: bool,
        entries: &[(Text, Expr)],
        row: Row,
    ) -> Evaluated<Value> {
        let base = self.borrow(base, row)?;
        let copied = match &*base {
            Value::Null => return Ok(Value::Null),
            Value::Node(_) | Value::Edge(_) | Value::Map(_) if !all => None,
            other => functions::properties(other, &self.context())?,
        };
        self.map(copied.map(|map| map.entries().to_vec()).unwrap_or_default(), entries, row)
    }

    pub(super) fn has_labels(&self, subject: &Value, labels: &Labels) -> Evaluated<Option<bool>> {
        let (graph, schema) = (self.graph, self.graph.schema());
        Ok(Some(match *subject {
            Value::Null => return Ok(None),
            Value::Node(node) => {
                graph.contains(Entity::Node(node))
                    && satisfies(labels, &|name| match name {
                        Some(name) => {
                            schema.label_id(name).is_some_and(|id| graph.label(id).contains(node.0))
                        }
                        None => graph.labels_of(node).next().is_some(),
                    })
            }
            Value::Edge(edge) if *labels != Labels::IsNode => {
                let type_name = schema.type_name(graph.edge(edge).type_id);
                satisfies(labels, &|name| name.is_none_or(|name| name == type_name))
            }
            _ => return Err(ValueError::type_mismatch(Types::NODE | Types::NULL, subject).into()),
        }))
    }

    fn path(&self, start: Slot, steps: &[Slot], row: Row) -> Evaluated<Value> {
        let Value::Node(mut at) = *row.get(start) else { return Ok(Value::Null) };
        let (mut nodes, mut edges): (Vec<NodeId>, _) = (vec![at], Vec::new());
        for step in steps.iter().map(|&slot| row.get(slot)) {
            for edge in step.as_list().map_or(std::slice::from_ref(&*step), |list| list) {
                let Value::Edge(edge) = *edge else { return Ok(Value::Null) };
                let record = self.graph.edge(edge);
                at = if record.source == at { record.target } else { record.source };
                nodes.push(at);
                edges.push(edge);
            }
        }
        self.spend(nodes.len())?;
        Ok(Path::new(nodes, edges).into())
    }
}

/// `has` is asked about a name, or with `None` about any.
fn satisfies(labels: &Labels, has: &dyn Fn(Option<&Text>) -> bool) -> bool {
    match labels {
        Labels::Name(name) => has(Some(name)),
        Labels::Wildcard => has(None),
        Labels::IsNode => true,
        Labels::Not(negated) => !satisfies(negated, has),
        Labels::All(terms) => terms.iter().all(|term| satisfies(term, has)),
        Labels::Any(terms) => terms.iter().any(|term| satisfies(term, has)),
    }
}

#[inline]
pub(super) fn as_truth(value: &Value) -> Result<Option<bool>, ValueError> {
    match value {
        Value::Bool(truth) => Ok(Some(*truth)),
        Value::Null => Ok(None),
        other => Err(ValueError::type_mismatch(Types::BOOL | Types::NULL, other)),
    }
}

#[inline]
pub(super) fn compare(comparison: Comparison, left: &Value, right: &Value) -> Option<bool> {
    let test = match comparison {
        Comparison::Equal => return value::equals(left, right),
        Comparison::NotEqual => return value::equals(left, right).map(|equal| !equal),
        Comparison::Less => Ordering::is_lt,
        Comparison::LessOrEqual => Ordering::is_le,
        Comparison::Greater => Ordering::is_gt,
        Comparison::GreaterOrEqual => Ordering::is_ge,
    };
    value::compare(left, right).holds(test)
}

pub(super) fn string_match(
    test: StringMatch,
    text: &Value,
    pattern: &Value,
    budget: &Budget,
) -> Evaluated<Option<bool>> {
    budget.spend(text.size())?;
    let both = text.as_str().zip(pattern.as_str());
    Ok(match test {
        StringMatch::StartsWith => both.map(|(text, prefix)| text.starts_with(prefix)),
        StringMatch::EndsWith => both.map(|(text, suffix)| text.ends_with(suffix)),
        StringMatch::Contains => both.map(|(text, part)| text.contains(part)),
        StringMatch::Regex => value::matches_regex(text, pattern, budget)?,
    })
}

#[inline]
pub(super) fn arithmetic(
    operator: Arithmetic,
    left: Value,
    right: &Value,
    context: &CallContext,
) -> Evaluated<Value> {
    Ok(match operator {
        Arithmetic::Add => functions::add(left, right, context)?,
        Arithmetic::AddWithSeconds => functions::add_with_seconds(left, right, context)?,
        Arithmetic::Subtract => value::subtract(left, right)?,
        Arithmetic::Multiply => functions::multiply(left, right, context)?,
        Arithmetic::Divide => value::divide(left, right)?,
        Arithmetic::Modulo => value::modulo(left, right)?,
        Arithmetic::Power => value::power(left, right)?,
    })
}
