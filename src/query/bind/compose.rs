//! Queries made of queries: braces, `WHEN` and `NEXT`, spelled out with subqueries and `UNION ALL`.
//!
//! ```text
//! WHEN a THEN x ELSE y    LET i = CASE WHEN a THEN 0 ELSE 1 END
//!                         CALL (*) { FILTER i = 0 x UNION ALL FILTER i = 1 y }
//! p NEXT x                p x
//! p NEXT x UNION y        p WITH collect(row) AS all CALL (all) { UNWIND all x UNION UNWIND all y }
//! ```

use grammar::ast;

use super::order::check_order;
use super::projection::{Column, frame_of};
use super::query::Role;
use super::scope::Variable;
use super::transactions::ends_batch;
use super::{BindError, Binder, Result};
use crate::query::ir::{Aggregate, AggregateFunction, Clause, Comparison, Expr, Query, Slot};
use crate::query::with_stack;
use crate::value::Value;

/// All the rows so far, as one list with a list for each row.
pub(super) struct Table<'a> {
    slot: Slot,
    columns: Vec<Column<'a>>,
}

impl<'a> Binder<'a> {
    pub(super) fn next(
        &mut self,
        parts: &'a [ast::Query],
        role: Role,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let (last, earlier) = parts.split_last().expect("NEXT joins two or more");
        for part in earlier {
            let columns = self.continued(part, Role::BeforeNext, clauses)?;
            if columns.is_empty() {
                // What returns nothing hands on one empty row, such as a query starts with.
                self.aggregate_all(AggregateFunction::Count, None, clauses);
            }
            self.scope.top = frame_of(&columns);
            self.line_number = None;
        }
        self.continued(last, role, clauses)
    }

    /// Appends a query that takes all the rows of `clauses` together.
    pub(super) fn continued(
        &mut self,
        query: &'a ast::Query,
        role: Role,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let role = role.inside();
        if query.unions.is_empty() {
            check_order(&query.first, role, self.dialect)?;
            return with_stack(|| self.clauses(&query.first, role, clauses));
        }
        let table = self.pack(clauses);
        let (union, columns) = self.query_over(query, role, table.as_ref())?;
        clauses.push(self.passing_rows_on(union, role));
        Ok(columns)
    }

    pub(super) fn when(
        &mut self,
        branches: &'a [(ast::Expr, Vec<ast::Clause>)],
        otherwise: Option<&'a [ast::Clause]>,
        role: Role,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let role = role.inside();
        let mut arms = Vec::with_capacity(branches.len());
        for (position, (condition, _)) in branches.iter().enumerate() {
            arms.push((self.condition(condition)?, integer(position)));
        }
        // The choice is made first, so that no branch's writes can change it.
        let chosen = self.new_slot("");
        let choice = Expr::Case { subject: None, arms, otherwise: integer(branches.len()).into() };
        clauses.push(Clause::Project(vec![(chosen, choice)]));

        let bodies = branches.iter().map(|(_, body)| body.as_slice()).chain(otherwise);
        let (union, columns) =
            self.union(bodies.enumerate(), true, |binder, (position, body)| {
                let (own, chosen) = (integer(position).into(), Expr::Variable(chosen).into());
                let mut guarded =
                    vec![Clause::Filter(Expr::Compare(Comparison::Equal, chosen, own))];
                let (mut clauses, mut columns) = binder.branch(body, role, None)?;
                if clauses.iter().any(ends_batch) {
                    return Err(BindError::NestedTransactions);
                }
                if clauses.iter().any(makes_a_row_of_none) {
                    let only = std::iter::once((clauses, columns));
                    let (apart, renamed) = binder.union(only, true, |_, bound| Ok(bound))?;
                    clauses = vec![binder.passing_rows_on(apart, role)];
                    columns = renamed;
                }
                guarded.append(&mut clauses);
                Ok((guarded, columns))
            })?;
        clauses.push(self.passing_rows_on(union, role));
        Ok(columns)
    }

    /// A subquery without columns gives one row whatever it finds, which EXISTS must not see.
    fn passing_rows_on(&mut self, mut query: Query, role: Role) -> Clause {
        if role == Role::Expression && query.outputs.is_empty() {
            query.outputs.push(self.new_slot(""));
            for branch in &mut query.branches {
                let mark = self.new_slot("");
                branch.clauses.push(Clause::Project(vec![(mark, Expr::NULL)]));
                branch.outputs.push(mark);
            }
        }
        Clause::Subquery(query)
    }

    /// Makes one row of all, and takes their variables out of scope.
    fn pack(&mut self, clauses: &mut Vec<Clause>) -> Option<Table<'a>> {
        if clauses.is_empty() {
            return None;
        }
        let frame = std::mem::take(&mut self.scope.top);
        let mut columns: Vec<_> =
            frame.variables().map(|(name, variable)| Column { name, variable }).collect();
        columns.sort_by_key(|column| column.name);
        let row = columns.iter().map(|column| Expr::Variable(column.variable.slot));
        let row = Some(Expr::List(row.collect()));
        Some(Table { slot: self.aggregate_all(AggregateFunction::Collect, row, clauses), columns })
    }

    /// The clauses that make the rows again, whose variables it declares.
    pub(super) fn unpack(&mut self, table: &Table<'a>) -> Result<Vec<Clause>> {
        self.spend(table.columns.len())?;
        let row = self.new_slot("");
        let mut items = Vec::with_capacity(table.columns.len());
        for (position, &Column { name, variable: Variable { kind, .. } }) in
            table.columns.iter().enumerate()
        {
            let value = Expr::Subscript(Expr::Variable(row).into(), integer(position).into());
            items.push((self.declare(name, kind), value));
        }
        let rows = Clause::Unwind { list: Expr::Variable(table.slot), element: row };
        Ok(vec![rows, Clause::Project(items)])
    }

    fn aggregate_all(
        &mut self,
        function: AggregateFunction,
        argument: Option<Expr>,
        clauses: &mut Vec<Clause>,
    ) -> Slot {
        let slot = self.new_slot("");
        let aggregate = Aggregate::new(function, argument);
        clauses.push(Clause::Aggregate { keys: Vec::new(), aggregates: vec![(slot, aggregate)] });
        slot
    }
}

fn makes_a_row_of_none(clause: &Clause) -> bool {
    matches!(clause, Clause::Aggregate { keys, .. } if keys.is_empty())
}

fn integer(value: usize) -> Expr {
    Expr::Literal(Value::Int(value as i64))
}
