//! What only a schema command changes. Other writes share it, and look things up in it.

use std::sync::Arc;

use crate::index::{Constraint, Declaration, EntityKind, IndexDefinition, Rule, Scope};

#[derive(Clone, Default)]
pub struct Definitions {
    pub constraints: Vec<Constraint>,
    pub declarations: Vec<Arc<Declaration>>,
    /// By `EntityKind`: whether [`Declaration::first_lookup`] has been dropped or replaced.
    pub lacks_first_lookup: [bool; 2],
    /// What the constraints of both lists ask for.
    pub rules: Vec<Rule>,
    /// Sorted, since applications make thousands of indexes and each write consults them.
    by_scope: Vec<Place>,
    /// Sorted, and without repeats.
    by_key: Vec<(u32, Scope)>,
}

/// Where an index is in the list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    scope: Scope,
    pub position: usize,
    pub key: u32,
}

impl Definitions {
    pub const NONE: &Self = &Self {
        constraints: Vec::new(),
        declarations: Vec::new(),
        lacks_first_lookup: [false; 2],
        rules: Vec::new(),
        by_scope: Vec::new(),
        by_key: Vec::new(),
    };

    /// In order of creation.
    pub fn places(&self, scope: Scope) -> &[Place] {
        let rest = &self.by_scope[self.by_scope.partition_point(|place| place.scope < scope)..];
        &rest[..rest.partition_point(|place| place.scope == scope)]
    }

    pub fn scopes_of(&self, entity: EntityKind, key: u32) -> impl Iterator<Item = Scope> {
        let start =
            self.by_key.partition_point(|&(other, scope)| (other, scope.entity) < (key, entity));
        let same = self.by_key[start..].iter();
        same.take_while(move |(other, scope)| *other == key && scope.entity == entity)
            .map(|&(_, scope)| scope)
    }

    pub fn note_added(&mut self, index: &IndexDefinition, position: usize) {
        let place = Place { scope: index.scope, position, key: index.key };
        self.by_scope.insert(self.by_scope.partition_point(|other| *other < place), place);
        if let Err(at) = self.by_key.binary_search(&(index.key, index.scope)) {
            self.by_key.insert(at, (index.key, index.scope));
        }
    }

    pub fn note_removed(&mut self, index: &IndexDefinition, position: usize) {
        self.by_scope.retain(|place| place.position != position);
        for place in &mut self.by_scope {
            place.position -= usize::from(place.position > position);
        }
        if self.places(index.scope).iter().all(|place| place.key != index.key) {
            self.by_key.retain(|&field| field != (index.key, index.scope));
        }
    }

    pub fn renew_rules(&mut self) {
        let enforced = self.constraints.iter().filter(|constraint| constraint.is_enforced());
        let declared = self.declarations.iter().flat_map(|declaration| declaration.rules());
        self.rules = enforced.map(Constraint::rule).chain(declared).collect();
    }
}
