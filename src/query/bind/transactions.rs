//! `IN TRANSACTIONS`, after a `CALL { .. }`.

use grammar::ast::{self, InTransactions, OnError};

use super::scope::Frame;
use super::typing::Type;
use super::{BindError, Binder, Result};
use crate::query::ir::{Clause, Expr, ProcedureCall};
use crate::query::procedures::{BEGIN_BATCH, COMMIT_BATCH};
use crate::value::{Types, Value};

const DEFAULT_BATCH_ROWS: i64 = 1000;

impl<'a> Binder<'a> {
    /// Makes the clauses from `start` on, which are a subquery's, run in batches.
    pub(super) fn in_transactions(
        &mut self,
        options: &'a InTransactions,
        is_outermost: bool,
        start: usize,
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        if !is_outermost {
            return Err(BindError::NestedTransactions);
        }
        let mut since_last_batch = clauses[..start].iter().rev().take_while(|it| !ends_batch(it));
        if since_last_batch.any(Clause::writes) {
            return Err(BindError::TransactionsAfterWrite);
        }
        let on_error = match options.on_error {
            OnError::Fail if options.status.is_some() => return Err(BindError::StatusOfFailure),
            OnError::Fail => "FAIL",
            OnError::Continue => "CONTINUE",
            OnError::Break => "BREAK",
        };
        let arguments = vec![
            self.batch_option(options.batch_size.as_ref(), Types::INT, DEFAULT_BATCH_ROWS)?,
            self.batch_option(options.concurrency.as_ref(), Types::INT, 1)?,
            self.batch_option(options.retry_seconds.as_ref(), Types::NUMBER, 0)?,
            Expr::Literal(on_error.into()),
        ];
        let mut yields = Vec::new();
        if let Some(status) = &options.status {
            yields.push((0, self.declare_new(&status.text, Type::MAP)?));
        }
        let begin = ProcedureCall { procedure: &BEGIN_BATCH, arguments, yields: Vec::new() };
        let commit = ProcedureCall { procedure: &COMMIT_BATCH, arguments: Vec::new(), yields };
        clauses.insert(start, Clause::Procedure(begin));
        clauses.push(Clause::Procedure(commit));
        Ok(())
    }

    fn batch_option(
        &mut self,
        given: Option<&'a ast::Expr>,
        types: Types,
        default: i64,
    ) -> Result<Expr> {
        let Some(given) = given else { return Ok(Expr::Literal(Value::Int(default))) };
        let bound = self.apart(|binder| {
            binder.in_frame(Frame::default().opaque(), |binder| binder.expression(given))
        });
        match bound {
            Err(BindError::UndefinedVariable(_)) => Err(BindError::VariableInBatchOption),
            other => other?.require(types),
        }
    }
}

pub(super) fn ends_batch(clause: &Clause) -> bool {
    matches!(clause, Clause::Procedure(call) if std::ptr::eq(call.procedure, &COMMIT_BATCH))
}
