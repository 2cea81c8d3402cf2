//! The definitions of constraints. The graph enforces them, since that takes reading properties.

use super::{IndexError, PropertyType, Scope};
use crate::value::Text;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    pub kind: ConstraintKind,
    pub scope: Scope,
    /// The ids of the property keys.
    pub keys: Vec<u32>,
    pub name: Option<Text>,
    pub status: ConstraintStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConstraintKind {
    /// No two entities agree on all the keys. Each key needs a range index.
    Unique,
    /// Every entity has all the keys.
    Mandatory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConstraintStatus {
    Operational,
    /// The data broke the constraint when it was created. It is listed but not enforced.
    Failed,
}

/// What a constraint asks of the entities of a scope.
#[derive(Clone, Debug)]
pub struct Rule {
    pub scope: Scope,
    pub keys: Vec<u32>,
    pub test: Test,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Unique { exempts_lists: bool },
    Present,
    Typed(PropertyType),
}

impl Constraint {
    pub const MAX_KEYS: usize = 255;

    pub fn is_enforced(&self) -> bool {
        self.status == ConstraintStatus::Operational
    }

    pub fn rule(&self) -> Rule {
        let test = match self.kind {
            ConstraintKind::Unique => Test::Unique { exempts_lists: true },
            ConstraintKind::Mandatory => Test::Present,
        };
        Rule { scope: self.scope, keys: self.keys.clone(), test }
    }

    /// Whether this is that rule, whatever the order of the keys.
    pub fn states(&self, kind: ConstraintKind, scope: Scope, keys: &[u32]) -> bool {
        (self.kind, self.scope, self.keys.len()) == (kind, scope, keys.len())
            && self.keys.iter().all(|key| keys.contains(key))
    }

    pub(super) fn validate(&self) -> Result<(), IndexError> {
        if !(1..=Self::MAX_KEYS).contains(&self.keys.len()) {
            return Err(IndexError::ConstraintKeyCount);
        }
        if (1..self.keys.len()).any(|at| self.keys[..at].contains(&self.keys[at])) {
            return Err(IndexError::ConstraintKeyRepeated);
        }
        Ok(())
    }
}

impl ConstraintKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Unique => "UNIQUE",
            Self::Mandatory => "MANDATORY",
        }
    }
}
