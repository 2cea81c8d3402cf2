//! Logical, comparison, arithmetic, string and list operators.

use grammar::ast::{
    self, ArithmeticOperator, ComparisonOperator, LogicalOperator, PredicateOperator, UnaryOperator,
};

use super::function::builtin;
use super::typing::{Type, Typed};
use super::{Binder, Result};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Arithmetic, Comparison, Expr, Slot, StringMatch};
use crate::value::{Types, Value};

impl<'a> Binder<'a> {
    pub(super) fn unary(
        &mut self,
        operator: UnaryOperator,
        operand: &'a ast::Expr,
    ) -> Result<Typed> {
        Ok(match operator {
            UnaryOperator::Not => Typed::boolean(Expr::Not(self.condition(operand)?.into())),
            UnaryOperator::IsNull => Typed::boolean(Expr::IsNull(self.value(operand)?.into())),
            UnaryOperator::IsNotNull => Typed::boolean(is_not_null(self.value(operand)?)),
            UnaryOperator::Minus => {
                let Typed { expr, kind } = self.expression(operand)?;
                Typed::new(Expr::Negate(expr.into()), kind)
            }
            UnaryOperator::Plus => {
                let operand = self.expression(operand)?;
                operand.kind.require(Types::NUMBER.or(Types::DURATION).or_null())?;
                operand
            }
        })
    }

    pub(super) fn logical(
        &mut self,
        whole: &'a ast::Expr,
        operator: LogicalOperator,
        operands: &'a [ast::Expr],
    ) -> Result<Typed> {
        let (key, covered) = self.leading_key(whole)?.unzip();
        let rest = operands[covered.unwrap_or(0)..].iter().map(|one| self.condition(one));
        let operands =
            key.map(|key| Ok(key.expr)).into_iter().chain(rest).collect::<Result<_>>()?;
        Ok(Typed::boolean(match operator {
            LogicalOperator::And => Expr::And(operands),
            LogicalOperator::Or => Expr::Or(operands),
            LogicalOperator::Xor => Expr::Xor(operands),
        }))
    }

    /// `a < b < c` is `a < b AND b < c`, with `b` evaluated once if that could be noticed.
    pub(super) fn comparison(
        &mut self,
        first: &'a ast::Expr,
        rest: &'a [(ComparisonOperator, ast::Expr)],
    ) -> Result<Typed> {
        let written = || std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        // In `(a)-->() = false` the pattern is meant as a condition, not as its list of paths.
        let has_truth = written().any(|operand| matches!(operand.kind, ast::ExprKind::Boolean(_)));
        let bind = if has_truth { Self::test } else { Self::expression };
        let operands = written().map(|operand| Ok(bind(self, operand)?.expr));
        let operands = operands.collect::<Result<Vec<_>>>()?;
        let operators = rest.iter().map(|(operator, _)| comparison(*operator));
        if operands[1..rest.len()].iter().all(can_be_repeated) {
            return Ok(Typed::boolean(chain(operands, operators)));
        }
        let slot = self.new_slot("");
        let stored = (0..operands.len() as i64).map(|position| {
            Expr::Subscript(Expr::Variable(slot).into(), Expr::Literal(Value::Int(position)).into())
        });
        let body = chain(stored.collect(), operators).into();
        Ok(Typed::boolean(Expr::Let { slot, value: Expr::List(operands).into(), body }))
    }

    pub(super) fn arithmetic(
        &mut self,
        whole: &'a ast::Expr,
        first: &'a ast::Expr,
        rest: &'a [(ArithmeticOperator, ast::Expr)],
    ) -> Result<Typed> {
        let (Typed { expr: mut first, mut kind }, rest) = match self.leading_key(whole)? {
            Some((key, covered)) => (key, &rest[covered - 1..]),
            None => (self.expression(first)?, rest),
        };
        let mut steps = Vec::with_capacity(rest.len());
        let mut has_joined = false;
        for (written, operand) in rest {
            let (operator, mut operand) = (arithmetic(*written), self.expression(operand)?);
            if *written == ArithmeticOperator::Concatenate {
                // No later step makes a string or a list anything else, so one check of the left
                // side is enough, and the chain stays flat.
                if !std::mem::replace(&mut has_joined, true) {
                    if !steps.is_empty() {
                        first = Expr::Arithmetic(first.into(), std::mem::take(&mut steps));
                    }
                    first = joinable(first)?.expr;
                }
                operand = joinable(operand.expr)?;
            }
            let shows_seconds = self.dialect.is_neo4j()
                && operator == Arithmetic::Add
                && may_join_time_or_float(kind, operand.kind);
            kind = result_type(operator, kind, operand.kind)?;
            let operator = if shows_seconds { Arithmetic::AddWithSeconds } else { operator };
            steps.push((operator, operand.expr));
        }
        Ok(Typed::new(Expr::Arithmetic(first.into(), steps), kind))
    }

    pub(super) fn predicate(
        &mut self,
        operator: PredicateOperator,
        left: &'a ast::Expr,
        right: &'a ast::Expr,
    ) -> Result<Typed> {
        let (left, mut right) = (self.value(left)?.into(), self.expression(right)?);
        let test = match operator {
            PredicateOperator::In => {
                let list = self.stored_as_list(right)?.require(Types::LIST)?;
                return Ok(Typed::boolean(Expr::In(left, list.into())));
            }
            PredicateOperator::StartsWith => StringMatch::StartsWith,
            PredicateOperator::EndsWith => StringMatch::EndsWith,
            PredicateOperator::Contains => StringMatch::Contains,
            PredicateOperator::Matches => {
                if self.dialect.is_neo4j() {
                    right = builtin("regex.fromJava", vec![right.expr])?;
                }
                StringMatch::Regex
            }
        };
        Ok(Typed::boolean(Expr::StringMatch(test, left, right.expr.into())))
    }
}

const JOINABLE: &str = "concatenation.operand";

/// The operand, checked to be one that `||` takes.
pub(super) fn joinable(operand: Expr) -> Result<Typed> {
    builtin(JOINABLE, vec![operand])
}

/// Removes the check on the left side of `slot || ..`, and says whether `expr` had that form.
pub(super) fn take_join_check(expr: &mut Expr, slot: Slot) -> bool {
    if let Expr::Arithmetic(first, _) = expr
        && let Expr::Call(function, arguments) = &**first
        && function.intrinsic == Some(Intrinsic::ConcatenationOperand)
        && matches!(arguments[..], [Expr::Variable(checked)] if checked == slot)
    {
        **first = Expr::Variable(slot);
        return true;
    }
    false
}

pub(super) fn is_not_null(operand: Expr) -> Expr {
    Expr::Not(Expr::IsNull(operand.into()).into())
}

/// All of at least one condition.
pub(super) fn all_of(conditions: Vec<Expr>) -> Expr {
    <[Expr; 1]>::try_from(conditions).map_or_else(Expr::And, |[only]| only)
}

/// Compares each operand with the next. Only the inner operands are copied.
fn chain(operands: Vec<Expr>, operators: impl Iterator<Item = Comparison>) -> Expr {
    let mut operands = operands.into_iter();
    let mut left = operands.next();
    let mut tests = Vec::new();
    for operator in operators {
        let (Some(previous), Some(right)) = (left, operands.next()) else { break };
        left = (operands.len() > 0).then(|| right.clone());
        tests.push(Expr::Compare(operator, previous.into(), right.into()));
    }
    all_of(tests)
}

/// Whether a copy gives the same value, defines no slot, and holds no copies of its own.
fn can_be_repeated(expr: &Expr) -> bool {
    !expr.contains(&|part| match part {
        Expr::Call(function, _) => !function.deterministic,
        Expr::Literal(_) | Expr::Parameter(_) | Expr::Variable(_) | Expr::Property(..) => false,
        Expr::Subscript(..) | Expr::Negate(_) | Expr::Arithmetic(..) | Expr::Coalesce(_) => false,
        _ => true,
    })
}

fn may_join_time_or_float(left: Type, right: Type) -> bool {
    let joins = |text: Type, other: Type| {
        text.may_be(Types::STRING) && other.may_be(Types::TEMPORAL | Types::FLOAT)
    };
    joins(left, right) || joins(right, left)
}

fn result_type(operator: Arithmetic, left: Type, right: Type) -> Result<Type> {
    if matches!(operator, Arithmetic::Modulo | Arithmetic::Power) {
        left.require(Types::NUMBER.or_null())?;
        right.require(Types::NUMBER.or_null())?;
    }
    let both = |types| left.is(types) && right.is(types);
    Ok(match operator {
        Arithmetic::Power => Type::of(Types::FLOAT),
        _ if both(Types::INT) => Type::INT,
        _ if both(Types::NUMBER) => Type::of(Types::NUMBER),
        Arithmetic::Add if both(Types::STRING) => left,
        Arithmetic::Add if both(Types::LIST) => Type::common([left, right]),
        _ => Type::ANY,
    })
}

fn comparison(operator: ComparisonOperator) -> Comparison {
    match operator {
        ComparisonOperator::Equal => Comparison::Equal,
        ComparisonOperator::NotEqual => Comparison::NotEqual,
        ComparisonOperator::Less => Comparison::Less,
        ComparisonOperator::LessOrEqual => Comparison::LessOrEqual,
        ComparisonOperator::Greater => Comparison::Greater,
        ComparisonOperator::GreaterOrEqual => Comparison::GreaterOrEqual,
    }
}

fn arithmetic(operator: ArithmeticOperator) -> Arithmetic {
    match operator {
        ArithmeticOperator::Add | ArithmeticOperator::Concatenate => Arithmetic::Add,
        ArithmeticOperator::Subtract => Arithmetic::Subtract,
        ArithmeticOperator::Multiply => Arithmetic::Multiply,
        ArithmeticOperator::Divide => Arithmetic::Divide,
        ArithmeticOperator::Modulo => Arithmetic::Modulo,
        ArithmeticOperator::Power => Arithmetic::Power,
    }
}
