//! Queries inside queries: `CALL {}`, `EXISTS {}` and its kin, and patterns used as expressions.

use std::slice;

use grammar::ast::{self, ClauseKind, Imports};

use super::pattern::Part;
use super::query::Role;
use super::scope::Frame;
use super::syntax::as_variable;
use super::typing::{Type, Typed};
use super::{BindError, Binder, Result};
use crate::query::ir::{Branch, Clause, Expr, Pattern, Query, SubqueryKind};
use crate::value::Value;

impl<'a> Binder<'a> {
    /// Binds `CALL {}`, and declares what it returns.
    pub(super) fn call_subquery(
        &mut self,
        imports: &'a Imports,
        query: &'a ast::Query,
    ) -> Result<Query> {
        let (query, columns) = match imports {
            Imports::LeadingWith => self.query(query, Role::ImportingCall)?,
            Imports::All => self.query(query, Role::ScopedCall)?,
            Imports::Variables(names) => {
                let imported = self.import(names.iter().map(|name| name.text.as_str()))?;
                self.in_frame(imported.opaque(), |binder| binder.query(query, Role::ScopedCall))?
            }
        };
        for column in columns {
            if self.find(column.name)?.is_some() {
                return Err(BindError::DeclaredInOuterScope(column.name.into()));
            }
            self.scope.insert(column.name, column.variable);
        }
        Ok(query)
    }

    fn import(&mut self, names: impl Iterator<Item = &'a str>) -> Result<Frame<'a>> {
        let variables = names.map(|name| Ok((name, self.resolve(name)?)));
        Ok(Frame::of(variables.collect::<Result<Vec<_>>>()?))
    }

    /// The variables that a branch of `CALL {}` names in a leading WITH that does nothing else.
    pub(super) fn leading_imports(&mut self, branch: &'a [ast::Clause]) -> Result<Frame<'a>> {
        let (projection, filter) = match branch.first().map(|first| &first.kind) {
            Some(ClauseKind::With { projection, filter }) => (projection, filter),
            Some(ClauseKind::Next(parts)) if parts[0].unions.is_empty() => {
                return self.leading_imports(&parts[0].first);
            }
            _ => return Ok(Frame::default()),
        };
        let ast::Projection { distinct, star, items, group_by, order_by, skip, limit } =
            &**projection;
        let names: Vec<_> = items.iter().filter_map(unrenamed_variable).collect();
        let only_names =
            names.len() == items.len() && !distinct && group_by.is_none() && order_by.is_empty();
        let is_import = only_names && [filter, skip, limit].iter().all(|part| part.is_none());
        match (is_import, star) {
            (true, true) => {
                let visible = self.scope.visible();
                self.spend(visible.len())?;
                Ok(Frame::of(visible))
            }
            (true, false) => self.import(names.into_iter()),
            (false, true) => Err(BindError::ComplexImport),
            // An ordinary WITH, which sees nothing from outside.
            (false, false) => Ok(Frame::default()),
        }
    }

    pub(super) fn subquery_value(
        &mut self,
        kind: ast::SubqueryKind,
        query: &'a ast::Query,
    ) -> Result<Typed> {
        let was_read_only = std::mem::replace(&mut self.read_only, true);
        let (query, columns) = self.query(query, Role::Expression)?;
        self.read_only = was_read_only;
        let (kind, result) = match (kind, columns.as_slice()) {
            (ast::SubqueryKind::Exists, _) => (SubqueryKind::Exists, Type::BOOL),
            (ast::SubqueryKind::Count, _) => (SubqueryKind::Count, Type::INT),
            (ast::SubqueryKind::Collect, [only]) => {
                (SubqueryKind::Collect, only.variable.kind.list())
            }
            (ast::SubqueryKind::Collect, _) => return Err(BindError::CollectColumns),
        };
        Ok(Typed::new(Expr::Subquery(kind, query.into()), result))
    }

    /// `WHERE (a)-->()`
    pub(super) fn has_match(&mut self, path: &'a ast::PathPattern) -> Result<Expr> {
        let (pattern, _) = self.inline_pattern(path)?;
        Ok(matches(SubqueryKind::Exists, pattern))
    }

    /// `size((a)-->())`
    pub(super) fn match_count(&mut self, path: &'a ast::PathPattern) -> Result<Typed> {
        self.tolerate(BindError::PatternAsValue);
        let (pattern, _) = self.inline_pattern(path)?;
        Ok(Typed::new(matches(SubqueryKind::Count, pattern), Type::INT))
    }

    /// A pattern as a value: the list of its paths, or for `shortestPath` the one path.
    pub(super) fn pattern_value(&mut self, path: &'a ast::PathPattern) -> Result<Typed> {
        if path.shortest.is_none() {
            self.tolerate(BindError::PatternAsValue);
        }
        let (pattern, part) = self.inline_pattern(path)?;
        if path.shortest.is_some() && !pattern.nodes.iter().all(|node| node.bound) {
            return Err(BindError::ShortestPathUnbound);
        }
        let paths = self.collect_matches(pattern, part.path());
        if path.shortest != Some(ast::Shortest::One) {
            return Ok(Typed::new(paths, Type::PATH.list()));
        }
        let first = Expr::Subscript(paths.into(), Expr::Literal(Value::Int(0)).into());
        Ok(Typed::new(first, Type::PATH))
    }

    pub(super) fn pattern_comprehension(
        &mut self,
        form: &'a ast::PatternComprehension,
    ) -> Result<Typed> {
        self.in_loop(|binder| {
            let paths = slice::from_ref(&form.pattern);
            let pattern = binder.pattern(ast::MatchMode::default(), paths, form.filter.as_ref())?;
            let Typed { expr, kind } = binder.expression(&form.projection)?;
            Ok(Typed::new(binder.collect_matches(pattern, expr), kind.list()))
        })
    }

    /// Binds a pattern that has no place to use variables of its own.
    fn inline_pattern(&mut self, path: &'a ast::PathPattern) -> Result<(Pattern, Part)> {
        self.in_loop(|binder| {
            let bound = binder.single_path(path)?;
            let introduced = binder.scope.top.variables().map(|(name, _)| name).min();
            if let Some(name) = introduced.filter(|_| path.shortest.is_none()) {
                binder.tolerate(BindError::NewVariableInPattern(name.into()));
            }
            Ok(bound)
        })
    }

    fn collect_matches(&mut self, pattern: Pattern, value: Expr) -> Expr {
        let (slot, output) = (self.new_slot(""), self.new_slot(""));
        let clauses =
            vec![Clause::Match { pattern, optional: false }, Clause::Project(vec![(slot, value)])];
        let branches = vec![Branch { clauses, outputs: vec![slot] }];
        let query = Query { branches, distinct: false, outputs: vec![output] };
        Expr::Subquery(SubqueryKind::Collect, query.into())
    }
}

/// Makes the clauses of a procedure call those of `OPTIONAL CALL`.
pub(super) fn optional_call(clauses: Vec<Clause>) -> Vec<Clause> {
    let outputs: Vec<_> = clauses[0].defines().iter().collect();
    if outputs.is_empty() {
        return clauses;
    }
    let branches = vec![Branch { clauses, outputs: outputs.clone() }];
    vec![Clause::OptionalSubquery(Query { branches, distinct: false, outputs })]
}

fn matches(kind: SubqueryKind, pattern: Pattern) -> Expr {
    let clauses = vec![Clause::Match { pattern, optional: false }];
    let branches = vec![Branch { clauses, outputs: Vec::new() }];
    Expr::Subquery(kind, Query { branches, distinct: false, outputs: Vec::new() }.into())
}

fn unrenamed_variable(item: &ast::ProjectionItem) -> Option<&str> {
    as_variable(&item.expression)
        .filter(|name| item.alias.as_ref().is_none_or(|alias| alias.text == *name))
}
