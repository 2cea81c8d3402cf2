//! Aggregating functions, and the grouping keys that may stand beside them.
//!
//! In `RETURN a.x, a.x + count(*) ORDER BY count(*)`, the first `count(*)` gets a slot and the
//! second reads it. The second `a.x` reads the key's slot, since `a` is gone by then.

use std::ops::Range;

use grammar::ast::{self, ExprKind};

use super::function::{builtin, check_arity};
use super::scope::Variable;
use super::syntax::{as_variable, is_property_chain, same, shared_start};
use super::typing::{Type, Typed};
use super::{BindError, Binder, Result};
use crate::query::functions::forms::{AGGREGATES, AggregateForm, COUNT, Signature};
use crate::query::functions::{Intrinsic, unaliased};
use crate::query::ir::{Aggregate, AggregateFunction as Function, Expr, Slot};
use crate::value::Types;

pub(super) fn find_aggregate(name: &str) -> Option<&'static AggregateForm> {
    let name = unaliased(name);
    AGGREGATES.iter().find(|form| form.signature.name.eq_ignore_ascii_case(name))
}

pub(super) fn is_aggregate(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ExprKind::CountStar => true,
        ExprKind::Function { name, .. } => find_aggregate(&name.text).is_some(),
        _ => false,
    }
}

/// What an aggregating call means at the place being bound.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Aggregates {
    #[default]
    Forbidden,
    /// In an item of a projection, which must compute it.
    Computed,
    /// In the argument of another.
    Nested,
    /// In ORDER BY, or the WHERE of WITH: it must repeat one from the items.
    Recalled,
}

/// What the projection being bound has computed so far.
#[derive(Default)]
pub(super) struct Aggregation<'a> {
    place: Aggregates,
    /// Whether the expression being bound holds an aggregating call.
    pub beside_aggregate: bool,
    pub keys: Vec<Key<'a>>,
    calls: Vec<Call<'a>>,
    /// [`Binder::line_number`] before the rows were grouped.
    pub line_number: Option<Slot>,
}

/// A grouping key, or an item of a DISTINCT projection.
pub(super) struct Key<'a> {
    pub written: &'a ast::Expr,
    pub variable: Variable,
    /// The range of [`Binder::mentions`] that binding it made.
    pub mentions: Range<usize>,
}

struct Call<'a> {
    written: &'a ast::Expr,
    slot: Slot,
    kind: Type,
    aggregate: Aggregate,
}

impl Aggregation<'_> {
    pub fn aggregates(&self) -> Vec<(Slot, Aggregate)> {
        self.calls.iter().map(|call| (call.slot, call.aggregate.clone())).collect()
    }
}

impl<'a> Binder<'a> {
    pub(super) fn with_aggregates<T>(
        &mut self,
        place: Aggregates,
        bind: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let before = std::mem::replace(&mut self.aggregation.place, place);
        let bound = bind(self);
        self.aggregation.place = before;
        bound
    }

    /// Binds something that neither sees the current keys and aggregates nor adds to them.
    pub(super) fn apart<T>(&mut self, bind: impl FnOnce(&mut Self) -> T) -> T {
        let around = std::mem::take(&mut self.aggregation);
        let bound = bind(self);
        self.aggregation = around;
        bound
    }

    /// The slot of the key that `expr` repeats, if it repeats one.
    pub(super) fn grouping_key(&mut self, expr: &'a ast::Expr) -> Result<Option<Typed>> {
        // A key that is a variable keeps its slot, so the scope finds it.
        if self.aggregation.keys.is_empty() || as_variable(expr).is_some() {
            return Ok(None);
        }
        let mut steps = 0;
        let key = self.aggregation.keys.iter().find(|key| {
            same(key.written, expr, self.text, &mut steps) && {
                steps += key.mentions.len();
                self.means_the_same_here(key)
            }
        });
        let variable = key.map(|key| key.variable);
        self.spend(steps)?;
        let Some(variable) = variable else { return Ok(None) };
        if self.aggregation.beside_aggregate && !is_property_chain(expr) {
            self.tolerate(BindError::AmbiguousAggregation(expr.span.text(self.text).into()));
        }
        Ok(Some(Typed::new(Expr::Variable(variable.slot), variable.kind)))
    }

    /// The longest key that a chain of operators begins with, and how many operands it covers.
    /// Chains are flat, so `a + b` is no node of its own in `a + b + 1`.
    pub(super) fn leading_key(&mut self, chain: &'a ast::Expr) -> Result<Option<(Typed, usize)>> {
        // The standard allows only variables and properties as keys there.
        if self.aggregation.beside_aggregate {
            return Ok(None);
        }
        let mut steps = 0;
        let starts = self.aggregation.keys.iter().filter_map(|key| {
            let covered = shared_start(key.written, chain, self.text, &mut steps)?;
            steps += key.mentions.len();
            self.means_the_same_here(key).then_some((key.variable, covered))
        });
        let longest = starts.max_by_key(|&(_, covered)| covered);
        self.spend(steps)?;
        Ok(longest.map(|(key, covered)| (Typed::new(Expr::Variable(key.slot), key.kind), covered)))
    }

    /// Whether the key reads variables, and no alias or loop variable has taken their names.
    fn means_the_same_here(&self, key: &Key) -> bool {
        let mentions = &self.mentions[key.mentions.clone()];
        !mentions.is_empty()
            && mentions.iter().all(|&(name, slot)| {
                self.scope.get(name).is_none_or(|(variable, _)| variable.slot == slot)
            })
    }

    pub(super) fn is_inside_a_key(&self, name: &str) -> bool {
        let keys = self.aggregation.keys.iter();
        keys.flat_map(|key| &self.mentions[key.mentions.clone()]).any(|&(used, _)| used == name)
    }

    pub(super) fn count_star(&mut self, written: &'a ast::Expr) -> Result<Typed> {
        self.aggregate_call(written, &COUNT, false, &[])
    }

    pub(super) fn aggregate(
        &mut self,
        written: &'a ast::Expr,
        form: &AggregateForm,
        distinct: bool,
        arguments: &'a [ast::Expr],
    ) -> Result<Typed> {
        let Signature { name, parameters, .. } = form.signature;
        let arity = parameters.len()..=parameters.len();
        check_arity(&name.to_ascii_lowercase(), arguments.len(), arity)?;
        let collected = self.aggregate_call(written, form, distinct, arguments)?;
        match form.finish {
            Some(finish) => builtin(finish, vec![collected.expr]),
            None => Ok(collected),
        }
    }

    fn aggregate_call(
        &mut self,
        written: &'a ast::Expr,
        form: &AggregateForm,
        distinct: bool,
        arguments: &'a [ast::Expr],
    ) -> Result<Typed> {
        let place = self.aggregation.place;
        match place {
            Aggregates::Forbidden => {
                return Err(BindError::MisplacedAggregate(form.signature.name));
            }
            Aggregates::Nested => return Err(BindError::NestedAggregate),
            Aggregates::Computed | Aggregates::Recalled => {}
        }
        let mut steps = 0;
        let earlier = self.aggregation.calls.iter().find(|call| {
            same(call.written, written, self.text, &mut steps)
                && (place == Aggregates::Recalled
                    || !call.aggregate.argument.as_ref().is_some_and(Expr::is_volatile))
        });
        let earlier = earlier.map(|call| Typed::new(Expr::Variable(call.slot), call.kind));
        self.spend(steps)?;
        if let Some(earlier) = earlier {
            return Ok(earlier);
        }
        if place == Aggregates::Recalled {
            // A variable that is out of scope is the more basic mistake.
            self.aggregate_arguments(arguments)?;
            return Err(BindError::AggregateOnlyInOrder);
        }

        // The arguments see the rows before they are grouped.
        let narrowed = self.scope.top.narrowed.take();
        self.line_number = self.aggregation.line_number;
        let arguments = self.aggregate_arguments(arguments)?;
        self.line_number = None;
        self.scope.top.narrowed = narrowed;

        let (aggregate, kind) = apply(form, distinct, arguments);
        let is_rand = |part: &Expr| part.call_of(Intrinsic::Random).is_some();
        if aggregate.argument.as_ref().is_some_and(|argument| argument.contains(&is_rand)) {
            self.tolerate(BindError::RandomAggregate);
        }
        let slot = self.new_slot("");
        self.aggregation.calls.push(Call { written, slot, kind, aggregate });
        Ok(Typed::new(Expr::Variable(slot), kind))
    }

    fn aggregate_arguments(&mut self, arguments: &'a [ast::Expr]) -> Result<Vec<Typed>> {
        self.apart(|binder| {
            binder.with_aggregates(Aggregates::Nested, |binder| binder.expressions(arguments))
        })
    }
}

fn apply(form: &AggregateForm, distinct: bool, arguments: Vec<Typed>) -> (Aggregate, Type) {
    let function = form.function;
    let input = arguments.first().map_or(Type::ANY, |first| first.kind);
    let mut arguments = arguments.into_iter().map(|argument| argument.expr);
    let (argument, percentile) = match form.finish {
        Some(_) => (Some(Expr::List(arguments.collect())), None),
        None => (arguments.next(), arguments.next()),
    };
    let kind = match function {
        Function::Count => Type::INT,
        Function::Collect => input.list(),
        Function::Min | Function::Max => input,
        _ => Type::of(Types::NUMBER.or(Types::DURATION)),
    };
    (Aggregate { percentile, distinct, ..Aggregate::new(function, argument) }, kind)
}
