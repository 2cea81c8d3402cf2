//! Creating and dropping indexes and constraints. An error here leaves the transaction as it was.

use std::sync::Arc;

use super::Transaction;
use super::constraints::check_all;
use crate::budget::{Budget, Deferral};
use crate::graph::{Effect, Graph, GraphError, KeyId};
use crate::index::{
    Constraint, ConstraintKind, Declaration, IndexDefinition, IndexKind, Indexes, Role, Scope,
    list_as_vector,
};
use crate::value::Value;

/// A smaller index is built in a few milliseconds.
const MIN_DEFERRED_MEMBERS: usize = if cfg!(test) { 4 } else { 256 };

impl Transaction {
    pub fn create_index(
        &mut self,
        definition: IndexDefinition,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        self.link_edges(budget);
        self.graph.indexes = with_index(
            &self.graph,
            self.graph.indexes.clone(),
            definition.clone(),
            Role::Alone,
            budget,
        )?;
        self.statistics.indices_created += 1;
        self.log.push(Effect::CreateIndex(Box::new(definition)));
        Ok(())
    }

    /// Gives a vector index that was just created its saved links, which are not trusted.
    pub fn restore_links(
        &mut self,
        scope: Scope,
        key: u32,
        bytes: &[u8],
    ) -> Result<(), GraphError> {
        Ok(self.graph.indexes.restore_links(scope, key, bytes)?)
    }

    pub fn drop_index(
        &mut self,
        scope: Scope,
        key: u32,
        kind: IndexKind,
    ) -> Result<(), GraphError> {
        self.graph.indexes.remove(scope, key, kind)?;
        self.statistics.indices_deleted += 1;
        self.log.push(Effect::DropIndex { scope, key, kind });
        Ok(())
    }

    /// Fails with [a violation](GraphError::is_violation) if the constraint is to be enforced and
    /// the data breaks it.
    pub fn create_constraint(
        &mut self,
        constraint: Constraint,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        let mut indexes = self.graph.indexes.clone();
        indexes.add_constraint(constraint.clone())?;
        if constraint.is_enforced() {
            check_all(&self.graph, &constraint.rule(), budget)?;
        }
        self.graph.indexes = indexes;
        self.statistics.constraints_created += 1;
        self.log.push(Effect::CreateConstraint(Box::new(constraint)));
        Ok(())
    }

    pub fn drop_constraint(
        &mut self,
        kind: ConstraintKind,
        scope: Scope,
        keys: &[u32],
    ) -> Result<(), GraphError> {
        self.graph.indexes.remove_constraint(kind, scope, keys)?;
        self.statistics.constraints_deleted += 1;
        self.log.push(Effect::DropConstraint { kind, scope, keys: keys.to_vec() });
        Ok(())
    }

    /// Fails with [a violation](GraphError::is_violation) if the data breaks it.
    pub fn declare(&mut self, declaration: Declaration, budget: &Budget) -> Result<(), GraphError> {
        declaration.validate()?;
        self.link_edges(budget);
        for rule in declaration.rules() {
            check_all(&self.graph, &rule, budget)?;
        }
        self.declare_unchecked(declaration, budget)
    }

    pub(super) fn declare_unchecked(
        &mut self,
        declaration: Declaration,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        self.link_edges(budget);
        let mut indexes = self.graph.indexes.clone();
        for part in indexes.declare(declaration.clone())? {
            indexes = with_index(&self.graph, indexes, part, Role::Part, budget)?;
        }
        self.graph.indexes = indexes;
        if declaration.kind.is_constraint() {
            self.statistics.constraints_created += 1;
        } else {
            self.statistics.indices_created += 1;
        }
        self.log.push(Effect::Declare(Box::new(declaration)));
        Ok(())
    }

    pub fn retract(&mut self, name: &str) -> Result<(), GraphError> {
        if self.graph.indexes.retract(name)?.kind.is_constraint() {
            self.statistics.constraints_deleted += 1;
        } else {
            self.statistics.indices_deleted += 1;
        }
        self.log.push(Effect::Retract(name.into()));
        Ok(())
    }
}

/// Adds an index over the data of `graph`, whose edges must be linked.
fn with_index(
    graph: &Graph,
    mut indexes: Indexes,
    definition: IndexDefinition,
    role: Role,
    budget: &Budget,
) -> Result<Indexes, GraphError> {
    let IndexDefinition { scope, key, .. } = definition;
    let (kind, members) = (definition.options.kind(), graph.member_count(scope));
    budget.spend(members + indexes.iter().count() / 8)?;
    let base = graph.clone();
    let entries = move || {
        let column = base.column(scope.entity, KeyId(key)).cloned();
        base.members(scope).into_iter().map(move |id| {
            let value = column.as_ref().map_or(Value::Null, |column| column.get(id));
            (id, if role.converts_lists(kind) { list_as_vector(&value) } else { value })
        })
    };
    let may_wait = match budget.deferral() {
        Deferral::None => false,
        Deferral::Searches => kind != IndexKind::Range,
        Deferral::All => true,
    };
    if may_wait && members >= MIN_DEFERRED_MEMBERS {
        let entries = Arc::new(move || Box::new(entries()) as _);
        indexes.add_deferred(definition, role, entries, budget)?;
    } else {
        indexes.add(definition, role, &mut entries(), budget)?;
    }
    Ok(indexes)
}
