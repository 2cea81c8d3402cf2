//! Creating and dropping indexes and constraints. An error here leaves the transaction as it was.

use super::Transaction;
use super::constraints::check_all;
use crate::budget::Budget;
use crate::graph::{Effect, GraphError, KeyId};
use crate::index::{Constraint, ConstraintKind, IndexDefinition, IndexKind, Scope};
use crate::value::Value;

impl Transaction {
    pub fn create_index(
        &mut self,
        definition: IndexDefinition,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        let IndexDefinition { scope, key, .. } = definition;
        budget.spend(self.graph.member_count(scope))?;
        let members = self.graph.members(scope);
        let column = self.graph.properties[scope.entity as usize].column(KeyId(key));
        let entries = members.into_iter().map(|id| (id, column.map_or(Value::Null, |c| c.get(id))));
        self.graph.indexes.create(definition.clone(), entries, budget)?;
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
