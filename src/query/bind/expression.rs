//! Expressions: the dispatch over all forms, and the forms that build and take apart values.

use grammar::ast::{self, ExprKind, LiteralValue, MapProjectionItem};
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::function::builtin;
use super::syntax::plain_pattern;
use super::typing::{Type, Typed, unify};
use super::{BindError, Binder, Result};
use crate::query::functions::type_as_value;
use crate::query::ir::{Expr, Parameter};
use crate::query::with_stack;
use crate::value::{Text, Types, Value};

/// What `.key` applies to.
const HAS_FIELDS: Types =
    Types::MAP.or(Types::ENTITY).or(Types::TEMPORAL).or(Types::DURATION).or(Types::POINT);

impl<'a> Binder<'a> {
    pub(super) fn expression(&mut self, expr: &'a ast::Expr) -> Result<Typed> {
        match self.grouping_key(expr)? {
            Some(key) => Ok(key),
            None => with_stack(|| self.form(expr)),
        }
    }

    /// Binds an expression of any type.
    pub(super) fn value(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        Ok(self.expression(expr)?.expr)
    }

    pub(super) fn expressions(
        &mut self,
        all: impl IntoIterator<Item = &'a ast::Expr>,
    ) -> Result<Vec<Typed>> {
        all.into_iter().map(|expr| self.expression(expr)).collect()
    }

    /// Binds an expression that must be boolean.
    pub(super) fn condition(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        let test = self.test(expr)?;
        // In Neo4j a list holds if it has an element.
        if self.dialect.is_neo4j() && test.kind.is(Types::LIST) {
            self.tolerate(BindError::TypeMismatch { expected: Types::BOOL, found: Types::LIST });
            return Ok(Expr::Not(builtin("isEmpty", vec![test.expr])?.expr.into()));
        }
        test.require(Types::BOOL)
    }

    /// Binds an expression of any type, reading a pattern as the question whether it has a match.
    pub(super) fn test(&mut self, expr: &'a ast::Expr) -> Result<Typed> {
        match plain_pattern(expr) {
            Some(pattern) => self.has_match(pattern).map(Typed::boolean),
            None => self.expression(expr),
        }
    }

    /// The WHEN of a CASE without a subject, which need be boolean only in the strict dialect.
    fn branch_test(&mut self, when: &'a ast::Expr) -> Result<Expr> {
        let Typed { expr, kind } = self.test(when)?;
        if kind.is(Types::BOOL) {
            return Ok(expr);
        }
        if let Err(error) = kind.require(Types::BOOL.or_null()) {
            self.tolerate(error);
        }
        Ok(builtin("case.test", vec![expr])?.expr)
    }

    fn form(&mut self, expr: &'a ast::Expr) -> Result<Typed> {
        match &expr.kind {
            ExprKind::Null => Ok(Typed::new(Expr::NULL, Type::ANY)),
            ExprKind::Boolean(value) => Ok(Typed::boolean(Expr::Literal(Value::Bool(*value)))),
            ExprKind::Literal(literal) => Ok(self.literal(literal)),
            ExprKind::Parameter(name) => Ok(self.parameter(name)),
            ExprKind::Variable(name) => match self.named_float(expr) {
                Some(float) => Ok(Typed::new(Expr::Literal(float.into()), Type::of(Types::FLOAT))),
                None => self.variable(name),
            },
            ExprKind::List(elements) => {
                let (elements, kind) = unify(self.expressions(elements)?);
                Ok(Typed::new(Expr::List(elements), kind.list()))
            }
            ExprKind::Map(entries) => Ok(Typed::new(Expr::Map(self.entries(entries)?), Type::MAP)),
            ExprKind::MapProjection { subject, items } => self.map_projection(subject, items),
            ExprKind::Property { subject, key } => {
                let subject = self.expression(subject)?;
                let subject = self.each_hop_of(subject).require(HAS_FIELDS)?;
                Ok(Typed::new(property(subject, &key.text), Type::ANY))
            }
            ExprKind::Subscript { subject, index } => {
                let Typed { expr: subject, kind } = self.expression(subject)?;
                let kind = if kind.is(Types::LIST) { kind.element() } else { Type::ANY };
                Ok(Typed::new(Expr::Subscript(subject.into(), self.value(index)?.into()), kind))
            }
            ExprKind::Slice { subject, from, to } => {
                let Typed { expr: list, kind } = self.expression(subject)?;
                let mut bound = |end: &'a Option<Box<ast::Expr>>| {
                    end.as_ref().map(|end| self.value(end).map(Box::new)).transpose()
                };
                let slice = Expr::Slice { list: list.into(), from: bound(from)?, to: bound(to)? };
                Ok(Typed::new(slice, if kind.is(Types::LIST) { kind } else { Type::ANY }))
            }
            ExprKind::HasLabels { subject, labels: test } => {
                let subject = self.expression(subject)?.require(Types::ENTITY)?;
                Ok(Typed::boolean(self.label_test(subject, test)?))
            }
            ExprKind::HasType(subject, wanted) => {
                let wanted = type_as_value(wanted).map_err(|_| BindError::TooLarge)?;
                builtin("type.test", vec![self.value(subject)?, Expr::Literal(wanted)])
            }
            ExprKind::IsNormalized(subject, form) => {
                let form = Expr::Literal(form.name().into());
                builtin("normalized.test", vec![self.value(subject)?, form])
            }
            ExprKind::CaseSubject => {
                let slot = self.case_subject.expect("the parser puts it only in a CASE");
                Ok(Typed::new(Expr::Variable(slot), Type::ANY))
            }
            ExprKind::Unary(operator, operand) => self.unary(*operator, operand),
            ExprKind::Logical(operator, operands) => self.logical(expr, *operator, operands),
            ExprKind::Comparison(first, rest) => self.comparison(first, rest),
            ExprKind::Arithmetic(first, rest) => self.arithmetic(expr, first, rest),
            ExprKind::Predicate(operator, left, right) => self.predicate(*operator, left, right),
            ExprKind::Function { name, distinct, arguments } => {
                self.function(expr, &name.text, *distinct, arguments)
            }
            ExprKind::CountStar => self.count_star(expr),
            ExprKind::Case(case) => self.case(case),
            ExprKind::ListComprehension(comprehension) => self.list_comprehension(comprehension),
            ExprKind::Quantified(quantified) => self.quantified(quantified),
            ExprKind::Reduce(reduce) => self.reduce(reduce),
            ExprKind::AllReduce(reduce, test) => self.all_reduce(reduce, test),
            ExprKind::Iterate(iterate) => self.iterate(iterate),
            ExprKind::PatternComprehension(form) => self.pattern_comprehension(form),
            ExprKind::Pattern(pattern) => self.pattern_value(pattern),
            ExprKind::Subquery(kind, query) => self.subquery_value(*kind, query),
        }
    }

    pub(super) fn variable(&mut self, name: &'a str) -> Result<Typed> {
        let variable = self.resolve(name)?;
        Ok(Typed::new(Expr::Variable(variable.slot), variable.kind))
    }

    /// `Inf`, `Infinity` or `NaN`, unless a variable has that name.
    pub(super) fn named_float(&self, expr: &ast::Expr) -> Option<f64> {
        let name = expr.span.text(self.text);
        let floats = [("Inf", f64::INFINITY), ("Infinity", f64::INFINITY), ("NaN", f64::NAN)];
        let (_, float) = floats.into_iter().find(|(word, _)| word.eq_ignore_ascii_case(name))?;
        (self.scope.get(name).is_none() && !self.scope.hides(name)).then_some(float)
    }

    fn literal(&mut self, literal: &ast::Literal) -> Typed {
        let value = match &literal.value {
            LiteralValue::Integer(integer) => Value::Int(*integer),
            LiteralValue::Float(float) => Value::Float(*float),
            LiteralValue::String(string) => Value::String(string.as_ref().into()),
        };
        let kind = Type::of(value.types());
        // The least integer is out of range without its sign.
        if !self.lifts_literals || value.as_int() == Some(i64::MIN) {
            return Typed::new(Expr::Literal(value), kind);
        }
        let unsigned = Expr::Parameter(self.parameters.len());
        self.parameters.push(Parameter::Literal { offset: literal.token.start as usize });
        Typed::new(if literal.negated { Expr::Negate(unsigned.into()) } else { unsigned }, kind)
    }

    fn parameter(&mut self, name: &'a str) -> Typed {
        let position = *self.named_parameters.entry(name).or_insert_with(|| {
            self.parameters.push(Parameter::Named(name.into()));
            self.parameters.len() - 1
        });
        Typed::new(Expr::Parameter(position), Type::ANY)
    }

    /// The entries of a map literal, each key once.
    pub(super) fn entries(
        &mut self,
        entries: &'a [(ast::Name, ast::Expr)],
    ) -> Result<Vec<(Text, Expr)>> {
        let bound = entries.iter().map(|(key, value)| Ok((&*key.text, self.value(value)?)));
        Ok(last_of_each_key(bound.collect::<Result<_>>()?))
    }

    fn map_projection(
        &mut self,
        subject: &'a ast::Expr,
        items: &'a [MapProjectionItem],
    ) -> Result<Typed> {
        let base = self.expression(subject)?.require(HAS_FIELDS)?;
        let mut all = false;
        let mut entries = Vec::new();
        for item in items {
            match item {
                MapProjectionItem::AllProperties => all = true,
                MapProjectionItem::Property(key) => {
                    entries.push((&*key.text, property(base.clone(), &key.text)));
                }
                MapProjectionItem::Entry(key, value) => {
                    entries.push((&*key.text, self.value(value)?));
                }
            }
        }
        let entries = last_of_each_key(entries);
        Ok(Typed::new(Expr::MapProjection { base: base.into(), all, entries }, Type::MAP))
    }

    fn case(&mut self, case: &'a ast::Case) -> Result<Typed> {
        let subject = case.subject.as_ref().map(|subject| self.value(subject)).transpose()?;
        match subject {
            Some(value) if case.tests_subject => {
                let slot = self.new_slot("");
                let outer = self.case_subject.replace(slot);
                let Typed { expr, kind } = self.case_branches(case, None)?;
                self.case_subject = outer;
                Ok(Typed::new(Expr::Let { slot, value: value.into(), body: expr.into() }, kind))
            }
            _ => self.case_branches(case, subject),
        }
    }

    fn case_branches(&mut self, case: &'a ast::Case, subject: Option<Expr>) -> Result<Typed> {
        let mut tests = Vec::new();
        let mut results = Vec::new();
        for (when, then) in &case.branches {
            tests.push(if subject.is_some() { self.value(when)? } else { self.branch_test(when)? });
            results.push(self.expression(then)?);
        }
        results.extend(self.expressions(&case.otherwise)?);
        let (results, kind) = unify(results);
        let mut results = results.into_iter();
        let arms = tests.into_iter().zip(&mut results).collect();
        let otherwise = results.next().unwrap_or(Expr::NULL).into();
        Ok(Typed::new(Expr::Case { subject: subject.map(Box::new), arms, otherwise }, kind))
    }
}

pub(super) fn property(subject: Expr, key: &str) -> Expr {
    Expr::Property(subject.into(), key.into())
}

/// A repeated key keeps its first place and takes its last value.
fn last_of_each_key(entries: Vec<(&str, Expr)>) -> Vec<(Text, Expr)> {
    let mut places = HashMap::with_capacity(entries.len());
    let mut unique: Vec<(Text, Expr)> = Vec::with_capacity(entries.len());
    for (key, value) in entries {
        match places.entry(key) {
            Entry::Vacant(place) => {
                place.insert(unique.len());
                unique.push((key.into(), value));
            }
            Entry::Occupied(place) => unique[*place.get()].1 = value,
        }
    }
    unique
}
