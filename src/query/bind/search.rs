//! `SEARCH`, which becomes a call of the index before its `MATCH`. The inner `WHERE` becomes the
//! list of the entities that pass it, so it may be any condition:
//!
//! ```text
//! MATCH (d)-->(a) SEARCH d IN (VECTOR INDEX i FOR $v WHERE test LIMIT 3) SCORE AS s
//! =>  CALL search(i, 3, $v, COLLECT { CALL members(i) YIELD d WHERE test RETURN d }) YIELD d, s
//!     MATCH (d)-->(a)
//! ```

use grammar::ast::{self, Connection};

use super::scope::Frame;
use super::typing::Type;
use super::{BindError, Binder, Result};
use crate::graph::EntityKind;
use crate::query::ir::{
    Branch, Clause, Comparison, Expr, Pattern, ProcedureCall, Query, Slot, SubqueryKind,
};
use crate::query::procedures::{INDEX_MEMBERS, TEXT_SEARCHES, VECTOR_SEARCHES};
use crate::value::Types;

impl<'a> Binder<'a> {
    /// `bind_pattern` binds the `patterns` with their `WHERE`.
    pub(super) fn searching_match(
        &mut self,
        search: &'a ast::Search,
        patterns: &[ast::PathPattern],
        optional: bool,
        bind_pattern: impl Fn(&mut Self) -> Result<Pattern>,
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        let mut own = Vec::new();
        self.search(search, patterns, &mut own)?;
        own.push(Clause::Match { pattern: bind_pattern(self)?, optional: false });
        if optional {
            // The search and the pattern are optional as one.
            let mut outputs = Vec::new();
            for clause in &own {
                outputs.extend(clause.defines().iter());
            }
            let branches = vec![Branch { clauses: own, outputs: outputs.clone() }];
            clauses.push(Clause::OptionalSubquery(Query { branches, distinct: false, outputs }));
        } else {
            clauses.extend(own);
        }
        Ok(())
    }

    fn collected(&mut self, clauses: Vec<Clause>, output: Slot) -> Expr {
        let branches = vec![Branch { clauses, outputs: vec![output] }];
        let query = Query { branches, distinct: false, outputs: vec![self.new_slot("")] };
        Expr::Subquery(SubqueryKind::Collect, query.into())
    }

    /// Declares the variable and the score, for the pattern to find them bound.
    fn search(
        &mut self,
        search: &'a ast::Search,
        patterns: &[ast::PathPattern],
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        let name = search.variable.text.as_str();
        let entity =
            entity_of(name, patterns).ok_or_else(|| BindError::SearchVariable(name.into()))?;
        let kind = if entity == EntityKind::Node { Type::NODE } else { Type::EDGE };
        let index = self.object_name(&search.index)?;
        let (query, limit) = (self.value(&search.query)?, self.value(&search.limit)?);
        let (procedure, mut arguments) = if search.kind == ast::IndexKind::Vector {
            if search.skip.is_some() || search.analyzer.is_some() {
                return Err(BindError::VectorSearchOption);
            }
            (&VECTOR_SEARCHES[entity as usize], vec![index.clone(), limit, query])
        } else {
            let mut options = vec![("limit".into(), limit)];
            for (key, value) in [("skip", &search.skip), ("analyzer", &search.analyzer)] {
                if let Some(value) = value {
                    options.push((key.into(), self.value(value)?));
                }
            }
            (&TEXT_SEARCHES[entity as usize], vec![index.clone(), query, Expr::Map(options)])
        };
        if let Some(filter) = &search.filter {
            let mask = self.in_frame(Frame::default(), |binder| {
                let member = binder.declare(name, kind);
                let procedure = &INDEX_MEMBERS[entity as usize];
                let call =
                    ProcedureCall { procedure, arguments: vec![index], yields: vec![(0, member)] };
                let clauses =
                    vec![Clause::Procedure(call), Clause::Filter(binder.condition(filter)?)];
                Ok::<_, BindError>(binder.collected(clauses, member))
            })?;
            arguments.push(mask);
        }

        let earlier = self.find(name)?;
        let found = if earlier.is_some() { self.new_slot("") } else { self.declare(name, kind) };
        let mut yields = vec![(0, found)];
        if let Some(score) = &search.score {
            yields.push((1, self.declare_new(&score.text, Type::of(Types::FLOAT))?));
        }
        clauses.push(Clause::Procedure(ProcedureCall { procedure, arguments, yields }));
        if let Some(earlier) = earlier {
            let [earlier, found] = [earlier.slot, found].map(|slot| Box::new(Expr::Variable(slot)));
            clauses.push(Clause::Filter(Expr::Compare(Comparison::Equal, earlier, found)));
        }
        Ok(())
    }
}

/// `None` unless the name is that of one node or one relationship of the patterns.
fn entity_of(name: &str, patterns: &[ast::PathPattern]) -> Option<EntityKind> {
    let is_it = |variable: &Option<ast::Name>| variable.as_ref().is_some_and(|it| it.text == name);
    let hops = || patterns.iter().flat_map(|path| &path.hops);
    let mut nodes = patterns.iter().map(|path| &path.start).chain(hops().map(|hop| &hop.node));
    if nodes.any(|node| is_it(&node.variable)) {
        return Some(EntityKind::Node);
    }
    let is_edge = hops().any(|hop| {
        matches!(&hop.connection, Connection::Relationship(it) if it.length.is_none() && is_it(&it.variable))
    });
    is_edge.then_some(EntityKind::Edge)
}
