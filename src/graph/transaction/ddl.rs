//! Creating and dropping indexes and constraints. An error here leaves the transaction as it was.

use std::sync::Arc;

use super::Transaction;
use super::constraints::check_all;
use crate::budget::{Budget, Deferral};
use crate::graph::{Effect, Graph, GraphError, KeyId};
use crate::index::{Constraint, ConstraintKind, IndexDefinition, IndexKind, Scope};
use crate::value::Value;

/// A smaller index is built in a few milliseconds.
const MIN_DEFERRED_MEMBERS: usize = if cfg!(test) { 4 } else { 256 };

impl Transaction {
    pub fn create_index(
        &mut self,
        definition: IndexDefinition,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        let IndexDefinition { scope, key, .. } = definition;
        self.link_edges(budget);
        let members = self.graph.member_count(scope);
        budget.spend(members)?;
        let base = Graph::clone(&self.graph);
        let entries = move || {
            let column = base.column(scope.entity, KeyId(key)).cloned();
            let entry = move |id| (id, column.as_ref().map_or(Value::Null, |it| it.get(id)));
            base.members(scope).into_iter().map(entry)
        };
        let indexes = &mut self.graph.indexes;
        let may_wait = match budget.deferral() {
            Deferral::None => false,
            Deferral::Searches => definition.options.kind() != IndexKind::Range,
            Deferral::All => true,
        };
        if may_wait && members >= MIN_DEFERRED_MEMBERS {
            let entries = Arc::new(move || Box::new(entries()) as _);
            indexes.create_deferred(definition.clone(), entries, budget)?;
        } else {
            indexes.create(definition.clone(), entries(), budget)?;
        }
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
            check_all(&self.graph, &constraint, budget)?;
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
}
