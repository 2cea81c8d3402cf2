//! Expressions that loop with a variable of their own: comprehensions, quantifiers and folds.

use grammar::ast;

use super::aggregate::Aggregates;
use super::function::builtin;
use super::operator::{joinable, take_join_check};
use super::scope::Frame;
use super::typing::{Type, Typed};
use super::{Binder, Result};
use crate::query::ir::{AllReduce, Expr, Quantifier};
use crate::value::Types;

impl<'a> Binder<'a> {
    pub(super) fn list_comprehension(&mut self, form: &'a ast::ListComprehension) -> Result<Typed> {
        let (list, kind) = self.iterated_list(&form.list)?;
        self.in_loop(|binder| {
            let element = binder.declare(&form.variable.text, kind);
            let filter = form.filter.as_ref().map(|test| binder.condition(test)).transpose()?;
            let map = form.projection.as_ref().map(|value| binder.expression(value)).transpose()?;
            let kind = map.as_ref().map_or(kind, |map| map.kind).list();
            let (filter, map) = (filter.map(Box::new), map.map(|map| map.expr.into()));
            Ok(Typed::new(Expr::Comprehension { element, list, filter, map }, kind))
        })
    }

    pub(super) fn quantified(&mut self, form: &'a ast::Quantified) -> Result<Typed> {
        let quantifier = match form.quantifier {
            ast::Quantifier::All => Quantifier::All,
            ast::Quantifier::Any => Quantifier::Any,
            ast::Quantifier::None => Quantifier::None,
            ast::Quantifier::Single => Quantifier::Single,
        };
        let (list, kind) = self.iterated_list(&form.list)?;
        self.in_loop(|binder| {
            let element = binder.declare(&form.variable.text, kind);
            let test = binder.condition(&form.predicate)?.into();
            Ok(Typed::boolean(Expr::Quantified { quantifier, element, list, test }))
        })
    }

    pub(super) fn reduce(&mut self, form: &'a ast::Reduce) -> Result<Typed> {
        let mut initial = self.value(&form.initial)?;
        let (list, kind) = self.iterated_list(&form.list)?;
        self.in_loop(|binder| {
            let state = binder.declare(&form.accumulator.text, Type::ANY);
            let element = binder.declare(&form.variable.text, kind);
            let mut step = binder.value(&form.step)?;
            // A bare `state || x` appends in place, and only the first state can be of a wrong type.
            if take_join_check(&mut step, state) {
                initial = joinable(initial)?.expr;
            }
            let (initial, step) = (initial.into(), step.into());
            Ok(Typed::new(Expr::Reduce { state, initial, element, list, step }, Type::ANY))
        })
    }

    pub(super) fn all_reduce(
        &mut self,
        form: &'a ast::Reduce,
        test: &'a ast::Expr,
    ) -> Result<Typed> {
        let initial = self.value(&form.initial)?;
        let (list, kind) = self.iterated_list(&form.list)?;
        self.in_loop(|binder| {
            let state = binder.declare(&form.accumulator.text, Type::ANY);
            let element = binder.declare(&form.variable.text, kind);
            let (step, test) = (binder.value(&form.step)?, binder.condition(test)?);
            let reduction = AllReduce { state, initial, element, step, test };
            Ok(Typed::boolean(reduction.over(*list, binder.new_slot(""))))
        })
    }

    pub(super) fn iterate(&mut self, form: &'a ast::Iterate) -> Result<Typed> {
        let initial = self.value(&form.initial)?.into();
        let bound = self.expression(&form.bound)?.require(Types::INT)?.into();
        self.in_loop(|binder| {
            let state = binder.declare(&form.variable.text, Type::ANY);
            let step = binder.value(&form.step)?.into();
            Ok(Typed::new(Expr::Iterate { state, initial, bound, step }, Type::ANY))
        })
    }

    /// The list, and the type of its elements.
    fn iterated_list(&mut self, list: &'a ast::Expr) -> Result<(Box<Expr>, Type)> {
        let mut list = self.expression(list)?;
        list = if self.dialect.is_neo4j() && !list.kind.may_be(Types::LIST) {
            builtin("list.orSingle", vec![list.expr])?
        } else {
            self.stored_as_list(list)?
        };
        let element = list.kind.element();
        Ok((list.require(Types::LIST)?.into(), element))
    }

    /// Neo4j takes a value that is no list for a list of itself. Variables and parameters stay
    /// bare, since the planner's rules know them.
    pub(super) fn stored_as_list(&self, list: Typed) -> Result<Typed> {
        if self.dialect.is_neo4j() && matches!(list.expr, Expr::Property(..)) {
            return builtin("list.orSingle", vec![list.expr]);
        }
        Ok(list)
    }

    /// Binds a part that runs many times per row, with variables of its own and no aggregates.
    pub(super) fn in_loop<T>(&mut self, bind: impl FnOnce(&mut Self) -> T) -> T {
        self.with_aggregates(Aggregates::Forbidden, |binder| {
            binder.in_frame(Frame::default(), bind)
        })
    }
}
