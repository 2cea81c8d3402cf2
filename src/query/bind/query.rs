//! Queries: their UNION branches, and the clauses of each.

use grammar::ast::{self, ClauseKind};
use hashbrown::HashMap;

use super::call::Position;
use super::compose::Table;
use super::order::check_order;
use super::projection::{Column, Naming};
use super::scope::{Frame, Variable};
use super::subquery::optional_call;
use super::syntax::as_variable;
use super::transactions::ends_batch;
use super::typing::Type;
use super::{BindError, Binder, Result};
use crate::query::ir::{Branch, Clause, Expr, LoadCsv, Query};
use crate::query::with_stack;
use crate::value::{Map, Types};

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
    /// What it returns goes to the query after `NEXT`.
    BeforeNext,
}

impl Role {
    /// The role of a query that braces, WHEN or NEXT hold. It cannot import by itself.
    pub fn inside(self) -> Self {
        if self == Self::ImportingCall { Self::ScopedCall } else { self }
    }
}

/// The clauses of a branch, and the columns that it returns.
type Bound<'a> = (Vec<Clause>, Vec<Column<'a>>);

impl<'a> Binder<'a> {
    /// Binds a query, and gives its columns, whose slots are the query's outputs.
    pub(super) fn query(
        &mut self,
        query: &'a ast::Query,
        role: Role,
    ) -> Result<(Query, Vec<Column<'a>>)> {
        self.query_over(query, role, None)
    }

    /// As [`Self::query`], with each branch starting from the rows of `input`.
    pub(super) fn query_over(
        &mut self,
        query: &'a ast::Query,
        role: Role,
        input: Option<&Table<'a>>,
    ) -> Result<(Query, Vec<Column<'a>>)> {
        let all = query.unions.first().is_none_or(|union| union.all);
        if query.unions.iter().any(|union| union.all != all) {
            return Err(BindError::MixedUnion);
        }
        let (bound, columns) = self
            .union(query.branches(), all, |binder, written| binder.branch(written, role, input))?;
        if !query.unions.is_empty() && bound.clauses().any(ends_batch) {
            return Err(BindError::NestedTransactions);
        }
        Ok((bound, columns))
    }

    pub(super) fn union<T>(
        &mut self,
        written: impl Iterator<Item = T>,
        all: bool,
        bind: impl Fn(&mut Self, T) -> Result<Bound<'a>>,
    ) -> Result<(Query, Vec<Column<'a>>)> {
        let mut branches = Vec::new();
        let mut columns: Vec<Column> = Vec::new();
        for branch in written {
            let line_number = self.line_number;
            let (clauses, returned) = with_stack(|| self.apart(|binder| bind(binder, branch)))?;
            self.line_number = line_number;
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

    pub(super) fn branch(
        &mut self,
        written: &'a [ast::Clause],
        role: Role,
        input: Option<&Table<'a>>,
    ) -> Result<Bound<'a>> {
        check_order(written, role, self.dialect)?;
        let bind = |binder: &mut Self, frame| {
            binder.in_frame(frame, |binder| {
                let mut clauses = input.map_or(Ok(Vec::new()), |table| binder.unpack(table))?;
                let columns = binder.clauses(written, role, &mut clauses)?;
                Ok((clauses, columns))
            })
        };
        if role != Role::ImportingCall {
            return bind(self, Frame::default());
        }
        let imports = self.leading_imports(written)?;
        self.in_frame(Frame::default().opaque(), |binder| bind(binder, imports))
    }

    /// Appends the clauses, and gives the columns that the last of them returns.
    pub(super) fn clauses(
        &mut self,
        written: &'a [ast::Clause],
        role: Role,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let mut columns = Vec::new();
        for (at, clause) in written.iter().enumerate() {
            let is_last = at + 1 == written.len();
            let position = match role {
                Role::Statement if written.len() == 1 => Position::Alone,
                Role::Statement if is_last => Position::Last,
                _ => Position::Inside,
            };
            columns.clear();
            match &clause.kind {
                ClauseKind::Return(projection) => {
                    columns = self.return_clause(projection, role, clauses)?;
                }
                ClauseKind::CallProcedure { optional, name, arguments, yields } => {
                    let (arguments, yields) = (arguments.as_deref(), yields.as_ref());
                    let mut call = Vec::new();
                    columns = self.call(&name.text, arguments, yields, position, &mut call)?;
                    clauses.extend(if *optional { optional_call(call) } else { call });
                }
                ClauseKind::Show { .. } => columns = self.show(clause, position, clauses)?,
                ClauseKind::CallSubquery { optional, imports, query, transactions } => {
                    let start = clauses.len();
                    let query = self.call_subquery(imports, query)?;
                    if is_last && role != Role::Expression && !query.outputs.is_empty() {
                        return Err(BindError::BadConclusion("a returning subquery"));
                    }
                    clauses.push(if *optional && !query.outputs.is_empty() {
                        Clause::OptionalSubquery(query)
                    } else {
                        Clause::Subquery(query)
                    });
                    if let Some(options) = transactions {
                        self.in_transactions(options, role == Role::Statement, start, clauses)?;
                    }
                }
                ClauseKind::Finish if role == Role::Expression => {
                    clauses.push(Clause::Filter(Expr::Literal(false.into())));
                }
                ClauseKind::Finish => {}
                ClauseKind::Braces(query) => columns = self.continued(query, role, clauses)?,
                ClauseKind::When { branches, otherwise } => {
                    columns = self.when(branches, otherwise.as_deref(), role, clauses)?;
                }
                ClauseKind::Next(parts) => columns = self.next(parts, role, clauses)?,
                with @ ClauseKind::With { .. } if at == 0 && role == Role::ImportingCall => {
                    self.clause(with, clauses).map_err(|error| match error {
                        BindError::UndefinedVariable(name) if self.scope.hides(&name) => {
                            BindError::ComplexImport
                        }
                        other => other,
                    })?;
                }
                other => self.clause(other, clauses)?,
            }
        }
        Ok(columns)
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
                return self.with_clause(projection, filter.as_ref(), clauses);
            }
            ClauseKind::Page(page) => return self.with_clause(page, None, clauses),
            ClauseKind::Let(definitions) => return self.let_clause(definitions, clauses),
            ClauseKind::Filter(test) => Clause::Filter(self.condition(test)?),
            ClauseKind::LoadCsv { with_headers, uri, variable, field_terminator, options } => {
                let uri = self.expression(uri)?.require(Types::STRING)?;
                let options = match options {
                    Some(options) => self.expression(options)?.require(Types::MAP)?,
                    None => Expr::Literal(Map::default().into()),
                };
                let kind = if *with_headers { Type::MAP } else { Type::ANY.list() };
                let row = self.declare_new(&variable.text, kind)?;
                let (line, file) = (self.new_slot(""), self.new_slot(""));
                self.csv_files.push((line, file));
                self.line_number = Some(line);
                let delimiter = field_terminator.as_deref().map(Into::into);
                Clause::LoadCsv(LoadCsv {
                    uri,
                    headers: *with_headers,
                    delimiter,
                    options,
                    escapes_quotes: self.dialect.is_neo4j(),
                    row,
                    line,
                    file,
                })
            }
            updating => self.updating_clause(updating)?,
        };
        clauses.push(bound);
        Ok(())
    }

    fn with_clause(
        &mut self,
        projection: &'a ast::Projection,
        filter: Option<&'a ast::Expr>,
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        self.projection(projection, filter, Naming::BySubject, clauses)?;
        for item in &projection.items {
            let name = Naming::BySubject.given_name(item).ok_or(BindError::MissingAlias("WITH"))?;
            // In Neo4j's dialect a subquery cannot hide a variable that it has from outside.
            let is_new = as_variable(&item.expression) != Some(name);
            if self.dialect.is_neo4j() && is_new && self.scope.has_outer(name) {
                return Err(BindError::Shadowing(name.into()));
            }
        }
        Ok(())
    }

    fn let_clause(
        &mut self,
        definitions: &'a [(ast::Name, ast::Expr)],
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        let mut computed = Vec::new();
        let mut variables = Vec::with_capacity(definitions.len());
        for (name, value) in definitions {
            variables.push((&name.text, self.in_slot(value, &name.text, &mut computed)?));
        }
        for (name, variable) in variables {
            if self.find(name)?.is_some() {
                return Err(BindError::AlreadyDeclared(name.as_str().into()));
            }
            self.scope.insert(name, variable);
        }
        clauses.push(Clause::Project(computed));
        Ok(())
    }

    fn return_clause(
        &mut self,
        projection: &'a ast::Projection,
        role: Role,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let by_subject = self.dialect.is_neo4j() || role == Role::BeforeNext;
        let naming = if by_subject { Naming::BySubject } else { Naming::ByText };
        let columns = self.projection(projection, None, naming, clauses)?;
        if columns.is_empty() && role != Role::Expression {
            return Err(BindError::NothingToReturn);
        }
        match role {
            _ if naming.names_all(projection) => {}
            Role::BeforeNext => return Err(BindError::MissingAlias("Before NEXT, RETURN")),
            Role::ImportingCall | Role::ScopedCall => {
                self.tolerate(BindError::MissingAlias("A subquery's RETURN"));
            }
            Role::Statement | Role::Expression => {}
        }
        Ok(columns)
    }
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
