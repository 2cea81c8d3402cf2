//! An expression on one row. Generated queries are well typed, so a misfit is `Unspecified`.

use std::cmp::Ordering;

use super::{Evaluated, Evaluator, Row, Stop};
use crate::graph::{Entity, Name};
use crate::tree::{Expr, Names, Operator, Query, Subquery};
use crate::value::Value::{self, Bool, Edge, Float, Int, List, Node, Null, Path, Text};
use crate::value::{all, any, not};

/// Below this, sums are exact whatever the order of their terms.
const LARGEST_NUMBER: f64 = 1e9;
/// A SET may double a text once for each row.
const LONGEST_TEXT: usize = 1000;

impl Names {
    pub fn hold_of(&self, entity: &Entity) -> bool {
        match self {
            Self::All(names) => names.iter().all(|name| entity.names.contains(name)),
            Self::Any(names) => names.iter().any(|name| entity.names.contains(name)),
            Self::Not(name) => !entity.names.contains(name),
        }
    }
}

impl Evaluator<'_> {
    pub(super) fn passes(&mut self, test: Option<&Expr>, row: &Row) -> Evaluated<bool> {
        test.map_or(Ok(true), |test| Ok(self.value(test, row)?.truth() == Some(true)))
    }

    pub(super) fn values<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        row: &Row,
    ) -> Evaluated<Vec<Value>> {
        exprs.into_iter().map(|expr| self.value(expr, row)).collect()
    }

    pub(super) fn value(&mut self, expr: &Expr, row: &Row) -> Evaluated<Value> {
        self.burn(1)?;
        match expr {
            Expr::Literal(value) => Ok(value.clone()),
            Expr::Parameter(number) => Ok(self.parameters[*number].clone()),
            Expr::Variable(variable) => Ok(row.value(*variable)),
            Expr::Apply(Operator::Case, parts) => {
                let chosen = if self.passes(Some(&parts[0]), row)? { 1 } else { 2 };
                self.value(&parts[chosen], row)
            }
            Expr::Apply(Operator::Reduce(state, element), parts) => {
                let List(items) = self.value(&parts[1], row)? else { return Ok(Null) };
                let mut value = self.value(&parts[0], row)?;
                for item in items.iter() {
                    value = self
                        .value(&parts[2], &row.with([(*element, item.clone()), (*state, value)]))?;
                }
                Ok(value)
            }
            Expr::Apply(Operator::AllReduce(state, element), parts) => {
                let List(items) = self.value(&parts[1], row)? else { return Ok(Null) };
                let (mut value, mut truths) = (self.value(&parts[0], row)?, Vec::new());
                for row in items.iter().map(|item| row.with([(*element, item.clone())])) {
                    value = self.value(&parts[2], &row.with([(*state, value)]))?;
                    truths
                        .push(self.value(&parts[3], &row.with([(*state, value.clone())]))?.truth());
                }
                Ok(Value::from_truth(all(truths)))
            }
            Expr::Apply(operator, operands) => {
                let operands = self.values(operands, row)?;
                self.apply(operator, operands)
            }
            Expr::Quantified(quantifier, element, parts) => {
                let List(items) = self.value(&parts[0], row)? else { return Ok(Null) };
                let mut truths = Vec::new();
                for item in items.iter() {
                    truths.push(
                        self.value(&parts[1], &row.with([(*element, item.clone())]))?.truth(),
                    );
                }
                Ok(Value::from_truth(quantify(quantifier, truths)))
            }
            Expr::Comprehension(element, parts) => {
                let List(items) = self.value(&parts[0], row)? else { return Ok(Null) };
                let mut results = Vec::new();
                for row in items.iter().map(|item| row.with([(*element, item.clone())])) {
                    if self.passes(Some(&parts[1]), &row)? {
                        results.push(self.value(&parts[2], &row)?);
                    }
                }
                Ok(Value::list(results))
            }
            Expr::Subquery(form, query) => self.subquery(*form, query, row),
            Expr::Aggregate { .. } => Err(Stop::Unspecified),
        }
    }

    pub(super) fn property(&self, of: &Value, key: Name) -> Evaluated<Value> {
        Ok(self.entity(of)?.properties.get(&key).cloned().unwrap_or(Null))
    }

    fn entity(&self, value: &Value) -> Evaluated<&Entity> {
        self.graph.get(value).ok_or(Stop::Unspecified)
    }

    fn subquery(&mut self, form: Subquery, query: &Query, row: &Row) -> Evaluated<Value> {
        let rows = self.query(query, row)?;
        match form {
            Subquery::Exists | Subquery::Pattern => Ok(Bool(!rows.is_empty())),
            Subquery::Count | Subquery::ComprehensionSize => Ok(Int(rows.len() as i64)),
            Subquery::Collect
            | Subquery::CollectInOrder
            | Subquery::PatternComprehension
            | Subquery::ComprehensionBag => {
                let column = *query.columns().first().ok_or(Stop::Unspecified)?;
                let ranked = rows.iter().map(|row| (row.rank, row.value(column))).collect();
                self.collect(ranked, form == Subquery::CollectInOrder)
            }
        }
    }

    fn apply(&mut self, operator: &Operator, operands: Vec<Value>) -> Evaluated<Value> {
        Ok(match (operator, &operands[..]) {
            (Operator::List, _) => Value::list(operands),
            (Operator::Infix(symbol), [left, right]) => {
                self.burn(right.items().len() / 4)?;
                infix(symbol, left, right)?
            }
            (Operator::IsNull, [value]) => Bool(value.is_null()),
            (Operator::IsNotNull, [value]) => Bool(!value.is_null()),
            (Operator::Function("coalesce"), _) => {
                operands.into_iter().find(|value| !value.is_null()).unwrap_or(Null)
            }
            (_, [Null, ..]) => Null,
            (Operator::Not, [Bool(truth)]) => Bool(!truth),
            (Operator::Property(key), [of]) => self.property(of, *key)?,
            (Operator::Subscript, [_, Null]) => Null,
            (Operator::Subscript, [List(items), Int(index)]) => {
                let at = if *index < 0 { index + items.len() as i64 } else { *index };
                usize::try_from(at).ok().and_then(|at| items.get(at)).cloned().unwrap_or(Null)
            }
            (Operator::Slice(from, to), [List(items)]) => {
                let size = items.len() as i64;
                let place = |index: i64| if index < 0 { index + size } else { index };
                let wanted = from.map_or(0, place)..to.map_or(size, place);
                let kept = (0..).zip(items.iter()).filter(|(at, _)| wanted.contains(at));
                Value::list(kept.map(|(_, item)| item.clone()))
            }
            (Operator::Subscript, [of, Text(key)]) => {
                self.property(of, key.parse().map_err(|_| Stop::Unspecified)?)?
            }
            (Operator::Has(names), [of]) => Bool(names.hold_of(self.entity(of)?)),
            (Operator::Function(name), arguments) => self.function(name, arguments)?,
            _ => return Err(Stop::Unspecified),
        })
    }

    fn function(&self, name: &str, arguments: &[Value]) -> Evaluated<Value> {
        Ok(match (name, arguments) {
            ("id", [entity @ (Node(id) | Edge(id))]) if !self.holds_new(entity) => Int(*id as i64),
            ("type", [edge]) => Text(String::from_iter(&self.entity(edge)?.names).into()),
            // Only searched, since their order is the engine's own.
            ("labels", [node]) => {
                let names = self.entity(node)?.names.iter();
                Value::list(names.map(|name| Text(name.to_string().into())))
            }
            ("startNode", [edge]) => Node(self.entity(edge)?.ends[0]),
            ("endNode", [edge]) => Node(self.entity(edge)?.ends[1]),
            ("length", [Path(items)]) => Int(items.len() as i64 / 2),
            ("nodes", [Path(items)]) => Value::list(items.iter().step_by(2).cloned()),
            ("relationships", [Path(items)]) => {
                Value::list(items.iter().skip(1).step_by(2).cloned())
            }
            ("size", [List(items)]) => Int(items.len() as i64),
            ("head", [List(items)]) => items.first().cloned().unwrap_or(Null),
            ("last", [List(items)]) => items.last().cloned().unwrap_or(Null),
            ("toInteger", [Int(int)]) => Int(*int),
            ("abs", [Int(int)]) => Int(int.abs()),
            ("range", [Int(first), Int(last)]) => Value::list((*first..=*last).map(Int)),
            _ => return Err(Stop::Unspecified),
        })
    }
}

fn quantify(quantifier: &str, truths: Vec<Option<bool>>) -> Option<bool> {
    let trues = truths.iter().filter(|&&truth| truth == Some(true)).count();
    match quantifier {
        "all" => all(truths),
        "any" => any(truths),
        "none" => not(any(truths)),
        _ => (trues > 1 || !truths.contains(&None)).then_some(trues == 1),
    }
}

fn infix(symbol: &str, left: &Value, right: &Value) -> Evaluated<Value> {
    let on_texts = |test: fn(&str, &str) -> bool| match (left, right) {
        (Text(text), Text(part)) => Some(test(text, part)),
        _ => None,
    };
    Ok(Value::from_truth(match symbol {
        "AND" => all([left.truth(), right.truth()]),
        "OR" => any([left.truth(), right.truth()]),
        "XOR" => left.truth().zip(right.truth()).map(|(a, b)| a != b),
        "=" => left.equals(right),
        "<>" => not(left.equals(right)),
        "<" => left.compares(right, Ordering::is_lt),
        "<=" => left.compares(right, Ordering::is_le),
        ">" => left.compares(right, Ordering::is_gt),
        ">=" => left.compares(right, Ordering::is_ge),
        "IN" if right.is_null() => None,
        "IN" => any(right.items().iter().map(|item| left.equals(item))),
        "STARTS WITH" => on_texts(|text, part| text.starts_with(part)),
        "ENDS WITH" => on_texts(|text, part| text.ends_with(part)),
        "CONTAINS" => on_texts(|text, part| text.contains(part)),
        _ => return arithmetic(symbol, left, right),
    }))
}

fn arithmetic(symbol: &str, left: &Value, right: &Value) -> Evaluated<Value> {
    match (left, right) {
        (Null, _) | (_, Null) => return Ok(Null),
        (Text(a), Text(b)) if a.len() + b.len() <= LONGEST_TEXT => {
            return Ok(Text(format!("{a}{b}").into()));
        }
        _ => {}
    }
    let (a, b) = left.number().zip(right.number()).ok_or(Stop::Unspecified)?;
    let result = match symbol {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        _ => a % b,
    };
    match (left, right) {
        _ if result.is_nan() || result.abs() > LARGEST_NUMBER => Err(Stop::Unspecified),
        (Int(_), Int(_)) => Ok(Int(result as i64)),
        _ => Ok(Float(result)),
    }
}
