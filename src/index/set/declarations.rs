//! The declarations of one graph version, and the parts that they share.

use std::sync::Arc;

use super::Indexes;
use crate::index::{
    Declaration, Declared, EntityKind, Index, IndexDefinition, IndexError, IndexKind, Role,
};

const ENTITIES: [EntityKind; 2] = [EntityKind::Node, EntityKind::Edge];

impl Indexes {
    /// In order of creation, without the lookups that the graph began with.
    pub fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.definitions().declarations.iter().map(|declaration| &**declaration)
    }

    pub fn declaration(&self, name: &str) -> Option<&Declaration> {
        self.declarations().find(|declaration| declaration.name == name)
    }

    /// Whether [`Declaration::first_lookup`] is still there.
    pub fn has_first_lookup(&self, entity: EntityKind) -> bool {
        !self.definitions().lacks_first_lookup[entity as usize]
    }

    /// The index that serves as this part of a declaration.
    pub fn part(&self, part: &IndexDefinition) -> Option<&Index> {
        self.position_of_part(part).map(|position| &*self.list()[position])
    }

    /// Records a declaration without looking at the data. Gives the parts that the caller must
    /// now add, with [`Self::add`].
    pub fn declare(&mut self, new: Declaration) -> Result<Vec<IndexDefinition>, IndexError> {
        new.validate()?;
        if self.declaration(&new.name).is_some() {
            return Err(IndexError::AlreadyIndexed);
        }
        let mut missing = new.parts();
        missing.retain(|part| self.position_of_part(part).is_none());
        let definitions = self.definitions_mut();
        if new.kind == Declared::Lookup {
            definitions.lacks_first_lookup[new.entity as usize] = true;
        }
        definitions.rules.extend(new.rules());
        definitions.declarations.push(Arc::new(new));
        Ok(missing)
    }

    /// Removes a declaration, and the parts that nothing else needs.
    pub fn retract(&mut self, name: &str) -> Result<Arc<Declaration>, IndexError> {
        let Some(position) = self.declarations().position(|old| old.name == name) else {
            return self.retract_first_lookup(name);
        };
        let definitions = self.definitions_mut();
        let old = definitions.declarations.remove(position);
        definitions.renew_rules();
        for part in old.parts() {
            let Some(position) = self.position_of_part(&part) else { continue };
            if self.list()[position].role == Role::Alone || self.is_declared(&part) {
                continue;
            }
            if part.options.kind() == IndexKind::Range
                && self.constraint_needs_range(part.scope, part.key)
            {
                self.index_mut(position).role = Role::Alone;
            } else {
                self.remove_at(position);
            }
        }
        Ok(old)
    }

    pub(super) fn is_declared(&self, part: &IndexDefinition) -> bool {
        self.declarations().any(|declaration| declaration.has_part(part))
    }

    fn retract_first_lookup(&mut self, name: &str) -> Result<Arc<Declaration>, IndexError> {
        let present = ENTITIES.into_iter().filter(|&entity| self.has_first_lookup(entity));
        let lookup = present.map(Declaration::first_lookup).find(|lookup| lookup.name == name);
        let lookup = lookup.ok_or(IndexError::NoSuchIndex)?;
        self.definitions_mut().lacks_first_lookup[lookup.entity as usize] = true;
        Ok(Arc::new(lookup))
    }

    /// All range indexes are alike, so one that is no part serves too.
    fn position_of_part(&self, part: &IndexDefinition) -> Option<usize> {
        self.positions(part.scope, part.key).find(|&position| {
            let index = &self.list()[position];
            index.definition.options == part.options
                && (index.role == Role::Part || index.kind() == IndexKind::Range)
        })
    }
}
