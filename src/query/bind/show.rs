//! `SHOW`, which is a procedure call in disguise, and the commands on databases.

use grammar::ast::{self, AdminCommand, ObjectName, ShowSubject};

use super::call::{Position, output_position};
use super::function::builtin;
use super::projection::{Column, Naming};
use super::{BindError, Binder, Result};
use crate::query::ir::{Body, Branch, Clause, Expr, ProcedureCall, Query};
use crate::query::procedures::{self, Listing};
use crate::value::Types;

impl BindError {
    pub(crate) fn is_unsupported_administration(&self) -> bool {
        matches!(self, Self::AdminCommand(_) | Self::SecurityCommand)
    }
}

impl<'a> Binder<'a> {
    pub(super) fn show(
        &mut self,
        clause: &'a ast::Clause,
        position: Position,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let ast::ClauseKind::Show { subject, names, values, yields, page } = &clause.kind else {
            unreachable!("only a SHOW is passed")
        };
        let (subject, yields) = (*subject, yields.as_ref());
        let items = yields.iter().flat_map(|yields| yields.items.iter().flatten());
        let yielded: Vec<&str> = items.map(|item| item.output.text.as_str()).collect();
        let Listing { procedure, brief, full, filter } =
            procedures::listing(subject, self.dialect, &yielded);
        let mut wanted = Vec::new();
        if let Some((output, values)) = filter {
            wanted.push((output, Expr::List(values.into_iter().map(Expr::Literal).collect())));
        }
        if !names.is_empty() {
            let names =
                names.iter().map(|name| self.object_name(name)).collect::<Result<Vec<_>>>()?;
            wanted.push(("name", Expr::List(names)));
        }

        let mut call = ProcedureCall { procedure, arguments: Vec::new(), yields: Vec::new() };
        if !values.is_empty() {
            let values = self.expressions(values)?.into_iter();
            let values = values.map(|value| value.require(Types::STRING | Types::LIST));
            let values = Expr::List(values.collect::<Result<_>>()?);
            let names = builtin("coll.flatten", vec![values])?.expr;
            match subject {
                ShowSubject::TerminatedTransactions => call.arguments.push(names),
                ShowSubject::Transactions => wanted.push(("transactionId", names)),
                _ => wanted.push(("name", names)),
            }
        }
        let implied =
            if yields.is_some_and(|yields| self.has_star(clause, yields)) { full } else { brief };
        let columns = self.yielded(&mut call, yields, implied, position)?;
        let mut tests = Vec::new();
        for (output, values) in wanted {
            let slot = self.output_slot(&mut call, output_position(procedure, output)?, "");
            tests.push(Clause::Filter(Expr::In(Expr::Variable(slot).into(), values.into())));
        }
        clauses.push(Clause::Procedure(call));
        clauses.extend(tests);
        if let Some(page) = page {
            self.projection(page, None, Naming::ByText, clauses)?;
        }
        self.filter_yielded(yields, clauses)?;
        Ok(columns)
    }

    pub(super) fn admin_command(&mut self, command: &'a AdminCommand) -> Result<Body> {
        let (procedure, name, flags) = match command {
            AdminCommand::CreateDatabase { name, or_replace, if_not_exists } => {
                (&procedures::CREATE_DATABASE, name, vec![*if_not_exists, *or_replace])
            }
            AdminCommand::DropDatabase { name, if_exists } => {
                (&procedures::DROP_DATABASE, name, vec![*if_exists])
            }
            AdminCommand::Security => return Err(BindError::SecurityCommand),
            AdminCommand::Other(words) => {
                return Err(BindError::AdminCommand(words.as_str().into()));
            }
        };
        let mut arguments = vec![self.object_name(name)?];
        arguments.extend(flags.into_iter().map(|flag| Expr::Literal(flag.into())));
        let call = Clause::Procedure(ProcedureCall { procedure, arguments, yields: Vec::new() });
        let branches = vec![Branch { clauses: vec![call], outputs: Vec::new() }];
        Ok(Body::Query(Query { branches, distinct: false, outputs: Vec::new() }))
    }

    pub(super) fn object_name(&mut self, name: &'a ObjectName) -> Result<Expr> {
        match name {
            ObjectName::Written(name) => Ok(Expr::Literal(name.text.as_str().into())),
            ObjectName::Parameter(parameter) => self.value(parameter),
        }
    }

    /// `YIELD * WHERE` and a bare `WHERE` give one tree, and only the text tells them apart.
    fn has_star(&self, clause: &ast::Clause, yields: &ast::Yield) -> bool {
        yields.filter.as_ref().is_none_or(|filter| {
            self.text[clause.span.range().start..filter.span.range().start].contains('*')
        })
    }
}
