//! Procedure calls.

use grammar::ast;
use hashbrown::HashSet;

use super::error::Suggestion;
use super::projection::Column;
use super::scope::Variable;
use super::typing::Type;
use super::{BindError, Binder, Result};
use crate::query::ir::{Clause, ProcedureCall, Slot};
use crate::query::procedures::{self, Procedure};

/// Where a call stands in the statement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    /// It is the whole statement.
    Alone,
    /// It ends a longer statement, and what it yields is the result.
    Last,
    Inside,
}

impl<'a> Binder<'a> {
    /// Appends the call's clauses, and gives the columns of the statement if it ends here.
    pub(super) fn call(
        &mut self,
        name: &str,
        arguments: Option<&'a [ast::Expr]>,
        yields: Option<&'a ast::Yield>,
        position: Position,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let procedure =
            procedures::lookup(name, self.dialect).ok_or_else(|| BindError::UnknownProcedure {
                name: name.into(),
                suggestion: Suggestion::among(procedures::all().map(|known| known.name), name),
            })?;
        if position != Position::Alone {
            if arguments.is_none() {
                self.tolerate(BindError::ImplicitArguments(procedure.name));
            }
            if yields.is_some_and(|yields| yields.items.is_none()) {
                self.tolerate(BindError::YieldAllInQuery);
            }
        }
        let arguments = self.expressions(arguments.unwrap_or_default())?;
        let received = arguments.len();
        let required = received.clamp(procedure.min_arguments, procedure.max_arguments);
        if received != required {
            return Err(BindError::ProcedureArguments { name: procedure.name, required, received });
        }
        let arguments = arguments.into_iter().map(|argument| argument.expr).collect();
        let mut call = ProcedureCall { procedure, arguments, yields: Vec::new() };
        let columns = self.yielded(&mut call, yields, procedure.outputs.len(), position)?;
        clauses.push(Clause::Procedure(call));
        self.filter_yielded(yields, clauses)?;
        Ok(columns)
    }

    /// Declares the outputs that YIELD names. A call that ends the statement needs no YIELD.
    /// Without names, it declares the first `implied` outputs.
    pub(super) fn yielded(
        &mut self,
        call: &mut ProcedureCall,
        yields: Option<&'a ast::Yield>,
        implied: usize,
        position: Position,
    ) -> Result<Vec<Column<'a>>> {
        let procedure = call.procedure;
        let outputs: Vec<(&'a str, &'a str)> = match yields.map(|yields| &yields.items) {
            None if position == Position::Inside => Vec::new(),
            None | Some(None) => {
                procedure.outputs[..implied].iter().map(|&(name, _)| (name, name)).collect()
            }
            Some(Some(items)) => items
                .iter()
                .map(|item| {
                    (&*item.output.text, &*item.alias.as_ref().unwrap_or(&item.output).text)
                })
                .collect(),
        };
        let mut names = HashSet::new();
        let mut columns = Vec::new();
        for (output, name) in outputs {
            let output = output_position(procedure, output)?;
            if !names.insert(name) {
                return Err(BindError::AlreadyDeclared(name.into()));
            }
            if self.find(name)?.is_some() {
                self.tolerate(BindError::AlreadyDeclared(name.into()));
            }
            let kind = Type::of(procedure.outputs[output].1);
            let variable = Variable::new(self.output_slot(call, output, name), kind);
            self.scope.insert(name, variable);
            columns.push(Column { name, variable });
        }
        Ok(if position == Position::Inside { Vec::new() } else { columns })
    }

    /// An output has one slot, however many names it is given.
    pub(super) fn output_slot(
        &mut self,
        call: &mut ProcedureCall,
        output: usize,
        name: &str,
    ) -> Slot {
        if let Some(&(_, slot)) = call.yields.iter().find(|&&(taken, _)| taken == output) {
            return slot;
        }
        let slot = self.new_slot(name);
        call.yields.push((output, slot));
        slot
    }

    pub(super) fn filter_yielded(
        &mut self,
        yields: Option<&'a ast::Yield>,
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        if let Some(filter) = yields.and_then(|yields| yields.filter.as_ref()) {
            clauses.push(Clause::Filter(self.condition(filter)?));
        }
        Ok(())
    }
}

pub(super) fn output_position(procedure: &Procedure, output: &str) -> Result<usize> {
    let position = procedure.outputs.iter().position(|&(name, _)| name == output);
    position.ok_or_else(|| BindError::UnknownOutput { name: procedure.name, output: output.into() })
}
