//! Calls of scalar functions, and of the forms that only look like them.

use std::ops::RangeInclusive;

use grammar::ast;

use super::aggregate::find_aggregate;
use super::error::Suggestion;
use super::expression::property;
use super::operator::is_not_null;
use super::syntax::{as_variable, plain_pattern};
use super::typing::{Type, Typed, unify};
use super::{BindError, Binder, Result};
use crate::query::functions::forms::{AGGREGATES, scalar_signatures};
use crate::query::functions::{self, Callee};
use crate::query::ir::Expr;
use crate::value::Types;

/// The arguments that are a bare word, as in `normalize(text, NFD)`, by function and position.
const BARE_WORDS: [(&str, usize); 4] =
    [("normalize", 1), ("vector", 2), ("vector_distance", 2), ("vector_norm", 1)];

impl<'a> Binder<'a> {
    pub(super) fn function(
        &mut self,
        call: &'a ast::Expr,
        name: &'a str,
        distinct: bool,
        arguments: &'a [ast::Expr],
    ) -> Result<Typed> {
        if let Some(form) = find_aggregate(name) {
            return self.aggregate(call, form, distinct, arguments);
        }
        let bound = self.scalar_function(name, arguments)?;
        if distinct {
            self.tolerate(BindError::DistinctScalar(name.into()));
        }
        Ok(bound)
    }

    fn scalar_function(&mut self, name: &'a str, arguments: &'a [ast::Expr]) -> Result<Typed> {
        let lower = name.to_ascii_lowercase();
        match (lower.as_str(), arguments) {
            ("coalesce", _) => {
                check_arity(&lower, arguments.len(), 1..=usize::MAX)?;
                let (alternatives, kind) = unify(self.expressions(arguments)?);
                return Ok(Typed::new(Expr::Coalesce(alternatives), kind));
            }
            ("exists", [argument]) => {
                return Ok(Typed::boolean(match plain_pattern(argument) {
                    Some(pattern) => self.has_match(pattern)?,
                    None => is_not_null(self.value(argument)?),
                }));
            }
            ("property_exists", [entity, key]) => {
                let key = as_variable(key).ok_or(BindError::KeyExpected)?;
                let entity = self.expression(entity)?.require(Types::ENTITY)?;
                let slot = self.new_slot("");
                let arms = vec![(
                    is_not_null(Expr::Variable(slot)),
                    is_not_null(property(Expr::Variable(slot), key)),
                )];
                let body = Expr::Case { subject: None, arms, otherwise: Expr::NULL.into() }.into();
                return Ok(Typed::boolean(Expr::Let { slot, value: entity.into(), body }));
            }
            ("property_exists", _) => check_arity(&lower, arguments.len(), 2..=2)?,
            ("prev", _) if self.in_merged_pattern => return Err(BindError::PreviousInMerge),
            ("prev", [argument]) => {
                let Typed { expr, kind } = self.expression(argument)?;
                return Ok(Typed::new(Expr::Previous(self.new_slot(""), expr.into()), kind));
            }
            ("exists" | "prev", _) => check_arity(&lower, arguments.len(), 1..=1)?,
            ("file", _) => {
                check_arity(&lower, arguments.len(), 0..=0)?;
                let current =
                    self.csv_files.iter().find(|(line, _)| Some(*line) == self.line_number);
                let file = current
                    .map_or(Expr::Literal(Default::default()), |&(_, file)| Expr::Variable(file));
                return Ok(Typed::new(file, Type::of(Types::STRING.or_null())));
            }
            ("linenumber", _) => {
                check_arity(&lower, arguments.len(), 0..=0)?;
                return match self.line_number {
                    Some(slot) => Ok(Typed::new(Expr::Variable(slot), Type::INT)),
                    None if self.dialect.is_neo4j() && self.csv_files.is_empty() => {
                        Ok(Typed::new(Expr::NULL, Type::ANY))
                    }
                    None => Err(BindError::NoLineNumber),
                };
            }
            ("apoc.cypher.runfirstcolumnsingle" | "apoc.cypher.runfirstcolumnmany", _) => {
                return self.first_column(&lower, arguments);
            }
            ("toboolean", [argument]) if plain_pattern(argument).is_some() => {
                return self.test(argument);
            }
            ("db.namefromelementid", _) => return self.database_name(&lower, arguments),
            ("size", [argument]) => {
                if let Some(pattern) = plain_pattern(argument) {
                    return self.match_count(pattern);
                }
            }
            (name @ ("nodes" | "relationships" | "length"), [argument]) => {
                if let Some(bound) = self.hop_list_as_path(name, argument)? {
                    return Ok(bound);
                }
            }
            _ => {}
        }
        let function =
            self.functions.resolve(name, self.dialect).ok_or_else(|| unknown_function(name))?;
        self.calls_host |= matches!(function, Callee::Host(_));
        check_arity(&lower, arguments.len(), function.arity())?;
        let mut bound = Vec::with_capacity(arguments.len());
        for (position, argument) in arguments.iter().enumerate() {
            let mut argument = match as_variable(argument) {
                Some(word) if BARE_WORDS.contains(&(&lower, position)) => {
                    Typed::new(Expr::Literal(word.into()), Type::of(Types::STRING))
                }
                _ => self.expression(argument)?,
            };
            if lower == "point" && argument.kind.is(Types::ENTITY) {
                argument = builtin("properties", vec![argument.expr])?;
            }
            argument.refuse_power_as_integer(function.declared(position))?;
            if !argument.kind.may_be(function.accepts(position)) {
                let (expected, found) = (function.declared(position), argument.kind.types);
                return Err(BindError::TypeMismatch { expected, found });
            }
            bound.push(argument.expr);
        }
        let kind = Type::of(function.result);
        Ok(Typed::new(Expr::Call(function, bound), kind))
    }

    /// A function of a path on the `r` of `-[r*]->`, where FalkorDB has a path. The list alone
    /// would not say which end comes first.
    fn hop_list_as_path(&mut self, function: &str, list: &'a ast::Expr) -> Result<Option<Typed>> {
        let Some(name) = as_variable(list) else { return Ok(None) };
        let variable = self.resolve(name)?;
        let Some(start) = variable.first_node else { return Ok(None) };
        let expected = Types::PATH.or_null();
        self.tolerate(BindError::TypeMismatch { expected, found: Types::LIST });
        let list = Expr::Variable(variable.slot);
        Ok(Some(match function {
            "relationships" => Typed::new(list, variable.kind),
            "length" => builtin("size", vec![list])?,
            _ => builtin("nodes", vec![Expr::Path { start, edges: vec![variable.slot] }])?,
        }))
    }
}

/// A call that the binder makes up, with arguments that it knows to fit.
pub(super) fn builtin(name: &str, arguments: Vec<Expr>) -> Result<Typed> {
    let function = functions::lookup(name).ok_or_else(|| unknown_function(name))?;
    Ok(Typed::new(Expr::Call(Callee::BuiltIn(function), arguments), Type::of(function.result)))
}

pub(super) fn check_arity(name: &str, received: usize, arity: RangeInclusive<usize>) -> Result<()> {
    let (least, most) = arity.into_inner();
    if received < least {
        return Err(BindError::TooFewArguments { name: name.into(), received, least });
    }
    if received > most {
        return Err(BindError::TooManyArguments { name: name.into(), received, most });
    }
    Ok(())
}

fn unknown_function(name: &str) -> BindError {
    let aggregates = AGGREGATES.iter().map(|form| form.signature);
    let known = scalar_signatures().chain(aggregates).map(|signature| signature.name);
    BindError::UnknownFunction { name: name.into(), suggestion: Suggestion::among(known, name) }
}
