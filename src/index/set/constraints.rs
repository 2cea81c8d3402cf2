//! The constraints of one graph version that are no declarations.

use super::Indexes;
use crate::index::{Constraint, ConstraintKind, IndexError, IndexKind, Rule, Scope};

impl Indexes {
    /// All that the data must obey, by these constraints and by declarations.
    #[inline]
    pub fn rules(&self) -> &[Rule] {
        &self.definitions().rules
    }

    /// In order of creation, failed ones included.
    pub fn constraints(&self) -> &[Constraint] {
        &self.definitions().constraints
    }

    /// Records a constraint without looking at the data. It replaces a failed attempt.
    pub fn add_constraint(&mut self, new: Constraint) -> Result<(), IndexError> {
        new.validate()?;
        let same = |old: &Constraint| old.states(new.kind, new.scope, &new.keys);
        if self.constraints().iter().any(|old| same(old) && old.is_enforced()) {
            return Err(IndexError::ConstraintExists);
        }
        if new.kind == ConstraintKind::Unique
            && new.is_enforced()
            && new.keys.iter().any(|&key| self.get(new.scope, key, IndexKind::Range).is_none())
        {
            return Err(IndexError::MissingSupportingIndex);
        }
        let definitions = self.definitions_mut();
        definitions.constraints.retain(|old| !same(old));
        definitions.constraints.push(new);
        definitions.renew_rules();
        Ok(())
    }

    pub fn remove_constraint(
        &mut self,
        kind: ConstraintKind,
        scope: Scope,
        keys: &[u32],
    ) -> Result<(), IndexError> {
        let position = self.constraints().iter().position(|old| old.states(kind, scope, keys));
        let position = position.ok_or(IndexError::NoSuchConstraint)?;
        let definitions = self.definitions_mut();
        definitions.constraints.remove(position);
        definitions.renew_rules();
        Ok(())
    }

    pub(super) fn constraint_needs_range(&self, scope: Scope, key: u32) -> bool {
        self.constraints().iter().any(|constraint| {
            (constraint.kind, constraint.scope) == (ConstraintKind::Unique, scope)
                && constraint.is_enforced()
                && constraint.keys.contains(&key)
        })
    }
}
