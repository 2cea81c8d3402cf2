//! The statements on databases, for which a host must do more than run them.

use std::ptr;

use super::ddl::SchemaError;
use super::ir::{Expr, ProcedureCall};
use super::plan::{Operator, Root};
use super::procedures::{CREATE_DATABASE, DROP_DATABASE, SHOW_DATABASES, lists_transactions};
use super::{ExecError, Prepared, QueryError};
use crate::value::{Text, Value};

/// A statement that the host must carry out, in place of running it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Administration {
    CreateDatabase { name: Text, if_not_exists: bool, replace: bool },
    DropDatabase { name: Text, if_exists: bool },
}

impl Prepared {
    /// Whether it reads [`Session::databases`](super::Session::databases).
    pub fn lists_databases(&self) -> bool {
        self.first_call().is_some_and(|call| ptr::eq(call.procedure, &SHOW_DATABASES))
    }

    /// Whether it reads [`Session::transactions`](super::Session::transactions).
    pub fn lists_transactions(&self) -> bool {
        let Root::Query { steps, .. } = &self.compiled.plan.root else { return false };
        steps.iter().any(|step| {
            matches!(&step.operator, Operator::Procedure(call) if lists_transactions(call.procedure))
        })
    }

    pub fn administration(&self) -> Option<Result<Administration, QueryError>> {
        let call = self.first_call()?;
        let creates = ptr::eq(call.procedure, &CREATE_DATABASE);
        if !creates && !ptr::eq(call.procedure, &DROP_DATABASE) {
            return None;
        }
        if self.lacks_parameter {
            return Some(Err(ExecError::MissingParameter.into()));
        }
        let argument = |position: usize| match &call.arguments[position] {
            Expr::Literal(value) => value,
            Expr::Parameter(input) => &self.parameters[*input],
            _ => &Value::Null,
        };
        let is_set = |position| argument(position).as_bool() == Some(true);
        let Some(name) = argument(0).as_str().filter(|name| !name.is_empty()).map(Text::from)
        else {
            return Some(Err(SchemaError::InvalidName.into()));
        };
        Some(Ok(if creates {
            Administration::CreateDatabase { name, if_not_exists: is_set(1), replace: is_set(2) }
        } else {
            Administration::DropDatabase { name, if_exists: is_set(1) }
        }))
    }

    fn first_call(&self) -> Option<&ProcedureCall> {
        let Root::Query { steps, .. } = &self.compiled.plan.root else { return None };
        if let Operator::Procedure(call) = &steps.first()?.operator { Some(call) } else { None }
    }
}
