//! Queries: their UNION branches, and the order that clauses may come in.

use grammar::ast::{self, ClauseKind};
use hashbrown::HashMap;

use super::call::Position;
use super::projection::Column;
use super::scope::{Frame, Variable};
use super::syntax::as_variable;
use super::transactions::ends_batch;
use super::typing::Type;
use super::{BindError, Binder, Result, unsupported};
use crate::query::ir::{Branch, Clause, LoadCsv, Query};
use crate::query::with_stack;
use crate::value::Types;

/// Where a query stands, which settles what it sees and how it may end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Statement,
    /// `CALL { .. }`, where each branch imports variables with a leading WITH.
    ImportingCall,
    /// `CALL (..) { .. }`
    ScopedCall,
    /// `EXISTS { .. }` and its kin.
    Expression,
}

impl<'a> Binder<'a> {
    /// Binds a query, and gives its columns, whose slots are the query's outputs.
    pub(super) fn query(
        &mut self,
        query: &'a ast::Query,
        role: Role,
    ) -> Result<(Query, Vec<Column<'a>>)> {
        let all = query.unions.first().is_none_or(|union| union.all);
        if query.unions.iter().any(|union| union.all != all) {
            return Err(BindError::MixedUnion);
        }
        let mut branches = Vec::new();
        let mut columns: Vec<Column> = Vec::new();
        for written in query.branches() {
            let line_number = self.line_number;
            let (clauses, returned) =
                with_stack(|| self.apart(|binder| binder.branch(written, role)))?;
            self.line_number = line_number;
            if !query.unions.is_empty() && clauses.iter().any(ends_batch) {
                return Err(BindError::NestedTransactions);
            }
            let outputs = if branches.is_empty() {
                columns = returned;
                columns.iter().map(|column| column.variable.slot).collect()
            } else {
                let aligned = align(&mut columns, &returned)?;
                aligned.iter().map(|variable| variable.slot).collect()
            };
            branches.push(Branch { clauses, outputs });
        }
        for column in &mut columns {
            column.variable = Variable::new(self.new_slot(column.name), column.variable.kind);
        }
        let outputs = columns.iter().map(|column| column.variable.slot).collect();
        Ok((Query { branches, distinct: !all && !columns.is_empty(), outputs }, columns))
    }

    fn branch(
        &mut self,
        written: &'a [ast::Clause],
        role: Role,
    ) -> Result<(Vec<Clause>, Vec<Column<'a>>)> {
        check_order(written, role)?;
        let bind = |binder: &mut Self, frame| {
            binder.in_frame(frame, |binder| binder.clauses(written, role))
        };
        if role != Role::ImportingCall {
            return bind(self, Frame::default());
        }
        let imports = self.leading_imports(written)?;
        self.in_frame(Frame::default().opaque(), |binder| bind(binder, imports))
    }

    fn clauses(
        &mut self,
        written: &'a [ast::Clause],
        role: Role,
    ) -> Result<(Vec<Clause>, Vec<Column<'a>>)> {
        let mut clauses = Vec::with_capacity(written.len());
        let mut columns = Vec::new();
        for (at, clause) in written.iter().enumerate() {
            let is_last = at + 1 == written.len();
            let position = match role {
                Role::Statement if written.len() == 1 => Position::Alone,
                Role::Statement if is_last => Position::Last,
                _ => Position::Inside,
            };
            columns.clear();
            unsupported::check_clause(&clause.kind)?;
            match &clause.kind {
                ClauseKind::Return(projection) => {
                    columns = self.return_clause(projection, role, &mut clauses)?;
                }
                ClauseKind::CallProcedure { name, arguments, yields, .. } => {
                    let (arguments, yields) = (arguments.as_deref(), yields.as_ref());
                    columns = self.call(&name.text, arguments, yields, position, &mut clauses)?;
                }
                ClauseKind::Show { subject, names, yields, page } => {
                    let (yields, page) = (yields.as_ref(), page.as_deref());
                    columns = self.show(*subject, names, yields, page, position, &mut clauses)?;
                }
                ClauseKind::CallSubquery { imports, query, transactions, .. } => {
                    let start = clauses.len();
                    let query = self.call_subquery(imports, query)?;
                    if is_last && role != Role::Expression && !query.outputs.is_empty() {
                        return Err(BindError::BadConclusion("a returning subquery"));
                    }
                    clauses.push(Clause::Subquery(query));
                    if let Some(options) = transactions {
                        self.in_transactions(
                            options,
                            role == Role::Statement,
                            start,
                            &mut clauses,
                        )?;
                    }
                }
                with @ ClauseKind::With { .. } if at == 0 && role == Role::ImportingCall => {
                    self.clause(with, &mut clauses).map_err(|error| match error {
                        BindError::UndefinedVariable(name) if self.scope.hides(&name) => {
                            BindError::ComplexImport
                        }
                        other => other,
                    })?;
                }
                other => self.clause(other, &mut clauses)?,
            }
        }
        Ok((clauses, columns))
    }

    /// Binds a clause that cannot give the query its columns.
    fn clause(&mut self, clause: &'a ClauseKind, clauses: &mut Vec<Clause>) -> Result<()> {
        let bound = match clause {
            ClauseKind::Match { optional, mode, patterns, search: Some(search), filter } => {
                let pattern = |binder: &mut Self| binder.pattern(*mode, patterns, filter.as_ref());
                return self.searching_match(search, patterns, *optional, pattern, clauses);
            }
            ClauseKind::Match { optional, mode, patterns, filter, .. } => {
                let pattern = self.pattern(*mode, patterns, filter.as_ref())?;
                Clause::Match { pattern, optional: *optional }
            }
            ClauseKind::Unwind { list, variable } => {
                let list = self.expression(list)?;
                let element = self.declare_new(&variable.text, list.kind.unwound())?;
                Clause::Unwind { list: list.expr, element }
            }
            ClauseKind::With { projection, filter } => {
                self.projection(projection, filter.as_ref(), clauses)?;
                return if lacks_alias(projection) {
                    Err(BindError::MissingAlias("WITH"))
                } else {
                    Ok(())
                };
            }
            ClauseKind::LoadCsv { with_headers, uri, variable, field_terminator, .. } => {
                let uri = self.expression(uri)?.require(Types::STRING)?;
                let kind = if *with_headers { Type::MAP } else { Type::ANY.list() };
                let row = self.declare_new(&variable.text, kind)?;
                let line = self.new_slot("");
                self.line_number = Some(line);
                let delimiter = field_terminator.as_deref().map(Into::into);
                Clause::LoadCsv(LoadCsv { uri, headers: *with_headers, delimiter, row, line })
            }
            updating => self.updating_clause(updating)?,
        };
        clauses.push(bound);
        Ok(())
    }

    fn return_clause(
        &mut self,
        projection: &'a ast::Projection,
        role: Role,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let columns = self.projection(projection, None, clauses)?;
        if columns.is_empty() && role != Role::Expression {
            return Err(BindError::NothingToReturn);
        }
        if matches!(role, Role::ImportingCall | Role::ScopedCall) && lacks_alias(projection) {
            self.tolerate(BindError::MissingAlias("A subquery's RETURN"));
        }
        Ok(columns)
    }
}

fn lacks_alias(projection: &ast::Projection) -> bool {
    let mut items = projection.items.iter();
    items.any(|item| item.alias.is_none() && as_variable(&item.expression).is_none())
}

/// A later branch's variables in the order of `columns`, whose types widen to cover them.
fn align(columns: &mut [Column], returned: &[Column]) -> Result<Vec<Variable>> {
    if columns.len() != returned.len() {
        return Err(BindError::UnionColumns);
    }
    let by_name: HashMap<_, _> = returned.iter().map(|one| (one.name, one.variable)).collect();
    let aligned = columns.iter_mut().map(|column| {
        let variable = *by_name.get(column.name).ok_or(BindError::UnionColumns)?;
        column.variable.kind = Type::common([column.variable.kind, variable.kind]);
        Ok(variable)
    });
    aligned.collect()
}

fn check_order(clauses: &[ast::Clause], role: Role) -> Result<()> {
    let mut updating = false;
    for (at, clause) in clauses.iter().enumerate() {
        let is_last = at + 1 == clauses.len();
        let (keyword, may_conclude) = match &clause.kind {
            ClauseKind::Return(_) if is_last => continue,
            ClauseKind::Return(_) => return Err(BindError::ClauseAfterReturn),
            ClauseKind::With { .. } => {
                updating = false;
                ("WITH", false)
            }
            ClauseKind::Match { .. } => ("MATCH", false),
            ClauseKind::Unwind { .. } => ("UNWIND", false),
            ClauseKind::LoadCsv { .. } => ("LOAD CSV", false),
            ClauseKind::CallProcedure { .. } | ClauseKind::Show { .. } => ("CALL", true),
            ClauseKind::CallSubquery { .. } => ("CALL SUBQUERY", true),
            ClauseKind::Create(_)
            | ClauseKind::Merge { .. }
            | ClauseKind::Set(_)
            | ClauseKind::Remove(_)
            | ClauseKind::Delete { .. }
            | ClauseKind::Foreach { .. } => {
                updating = true;
                continue;
            }
            ClauseKind::Finish
            | ClauseKind::Let(_)
            | ClauseKind::Filter(_)
            | ClauseKind::Page(_)
            | ClauseKind::Braces(_)
            | ClauseKind::When { .. }
            | ClauseKind::Next(_) => return Err(BindError::Unsupported("This clause")),
        };
        if updating {
            return Err(BindError::ReadAfterUpdate(keyword));
        }
        if is_last && !may_conclude && role != Role::Expression {
            return Err(BindError::BadConclusion(keyword));
        }
    }
    Ok(())
}
