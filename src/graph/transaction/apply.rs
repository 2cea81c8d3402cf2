//! Applies effects that come from outside: a primary, the AOF or a saved graph.
//!
//! Nothing in them is trusted. Every name must be known, every new id free and every other id in
//! use, so whatever is accepted leaves a well-formed graph.

use std::mem;

use super::Transaction;
use crate::budget::Budget;
use crate::graph::{Effect, EntityKind, GraphError, IdRuns, LabelId, NameSpace};
use crate::index::Scope;

/// New nodes are listed this many at a time, since a few bytes can name billions.
const NODES_PER_STEP: usize = 1 << 16;

impl Transaction {
    /// Makes the change with exactly its ids. It is not recorded, and constraints are not checked
    /// on it: that was done where it was first made. New edges are as for
    /// [`Self::create_unlinked_edges`].
    pub fn apply(&mut self, effect: Effect, budget: &Budget) -> Result<(), GraphError> {
        let was_recording = mem::replace(&mut self.log.is_recording, false);
        let null_elements = mem::replace(&mut self.null_elements, true);
        let unchecked = self.pending.each_ref().map(|pending| pending.unchecked.len());
        let result = self.perform(effect, budget);
        self.log.is_recording = was_recording;
        self.null_elements = null_elements;
        for (pending, len) in self.pending.iter_mut().zip(unchecked) {
            pending.unchecked.truncate(len);
        }
        result
    }

    fn perform(&mut self, effect: Effect, budget: &Budget) -> Result<(), GraphError> {
        match effect {
            Effect::AddName { space, id, name } => {
                let schema = &self.graph.schema;
                require(id as usize == schema.names(space).len(), "a name is out of sequence")?;
                require(schema.id(space, &name).is_none(), "a name is repeated")?;
                self.add_name(space, name);
                Ok(())
            }
            Effect::CreateNodes { ids, labels } => self.apply_new_nodes(&ids, &labels, budget),
            Effect::CreateEdges { type_id, ids, ends } => {
                self.require_name(NameSpace::Type, type_id.0)?;
                require(ids.len() == ends.len(), "the edges and their ends differ in number")?;
                budget.spend(ids.len())?;
                self.purge_deleted(EntityKind::Edge, budget)?;
                self.record_edges(type_id, &ids.to_vec(), &ends)?;
                let unlinked = self.unlinked.of_type(type_id);
                ids.runs().iter().for_each(|run| unlinked.push_run(run.clone()));
                Ok(())
            }
            Effect::AddLabel { label, ids } => {
                self.require_name(NameSpace::Label, label.0)?;
                self.add_label(label, &self.existing(EntityKind::Node, &ids, budget)?, budget)
            }
            Effect::RemoveLabel { label, ids } => {
                self.require_name(NameSpace::Label, label.0)?;
                self.remove_label(label, &self.existing(EntityKind::Node, &ids, budget)?, budget)
            }
            Effect::SetProperties { kind, key, ids, values } => {
                self.require_name(NameSpace::Key, key.0)?;
                require(ids.len() == values.len(), "the ids and the values differ in number")?;
                let ids = ids.to_vec();
                self.require_existing(kind, &ids)?;
                self.set_properties(kind, key, &ids, values, budget)
            }
            Effect::DeleteEdges(ids) => {
                self.delete_edges(&self.existing(EntityKind::Edge, &ids, budget)?, budget)
            }
            Effect::DeleteNodes(ids) => {
                self.delete_nodes(&self.existing(EntityKind::Node, &ids, budget)?, budget)
            }
            Effect::CreateIndex(definition) => {
                self.require_names(definition.scope, &[definition.key])?;
                self.create_index(*definition, budget)
            }
            Effect::VectorLinks { scope, key, links } => self.restore_links(scope, key, &links),
            Effect::DropIndex { scope, key, kind } => self.drop_index(scope, key, kind),
            Effect::CreateConstraint(constraint) => {
                self.require_names(constraint.scope, &constraint.keys)?;
                Ok(self.graph.indexes.add_constraint(*constraint)?)
            }
            Effect::DropConstraint { kind, scope, keys } => {
                self.drop_constraint(kind, scope, &keys)
            }
            Effect::Declare(declaration) => {
                declaration.validate()?;
                for scope in declaration.scopes() {
                    self.require_names(scope, &declaration.keys)?;
                }
                self.declare_unchecked(*declaration, budget)
            }
            Effect::Retract(name) => self.retract(&name),
        }
    }

    fn apply_new_nodes(
        &mut self,
        ids: &IdRuns,
        labels: &[LabelId],
        budget: &Budget,
    ) -> Result<(), GraphError> {
        labels.iter().try_for_each(|label| self.require_name(NameSpace::Label, label.0))?;
        // Effects of several transactions may be applied in one, and then ids do come back.
        self.purge_deleted(EntityKind::Node, budget)?;
        budget.reserve((ids.len() / 8).saturating_mul(labels.len() + 1))?;
        let mut ids = ids.iter();
        loop {
            let mut step: Vec<u32> = ids.by_ref().take(NODES_PER_STEP).collect();
            if step.is_empty() {
                return Ok(());
            }
            budget.spend(step.len())?;
            step.sort_unstable();
            self.insert_nodes(&step, labels, budget)?;
        }
    }

    /// Lists ids that must all be in use, and so cannot outnumber the entities.
    fn existing(
        &self,
        kind: EntityKind,
        ids: &IdRuns,
        budget: &Budget,
    ) -> Result<Vec<u32>, GraphError> {
        require(ids.len() <= self.graph.entities(kind).len(), "there are more ids than entities")?;
        budget.reserve(ids.len() * size_of::<u32>())?;
        let ids = ids.to_vec();
        self.require_existing(kind, &ids)?;
        Ok(ids)
    }

    fn require_existing(&self, kind: EntityKind, ids: &[u32]) -> Result<(), GraphError> {
        let space = &self.graph.ids[kind as usize];
        require(ids.iter().all(|&id| space.contains(id)), "an id is not in use")
    }

    fn require_names(&self, scope: Scope, keys: &[u32]) -> Result<(), GraphError> {
        match scope.entity {
            EntityKind::Node => self.require_name(NameSpace::Label, scope.id)?,
            EntityKind::Edge => self.require_name(NameSpace::Type, scope.id)?,
        }
        keys.iter().try_for_each(|&key| self.require_name(NameSpace::Key, key))
    }

    fn require_name(&self, space: NameSpace, id: u32) -> Result<(), GraphError> {
        require((id as usize) < self.graph.schema.names(space).len(), "an id has no name")
    }
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), GraphError> {
    if holds { Ok(()) } else { Err(GraphError::Mismatch(otherwise)) }
}
