//! Indexes and constraints as Neo4j has them: named objects, any number of which may share a
//! property. The indexes that do the work, one for each label and property, are their *parts*.

use super::{
    Constraint, EntityKind, FullTextOptions, IndexDefinition, IndexError, IndexOptions,
    PropertyType, Rule, Scope, Test, VectorOptions,
};
use crate::value::Text;

/// Each part costs a pass over the others when it is added or removed.
const MAX_PARTS: usize = 4096;

#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: Text,
    pub kind: Declared,
    pub entity: EntityKind,
    /// The ids of labels or types. A full-text index may have several, and a lookup has none.
    pub labels: Vec<u32>,
    pub keys: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Declared {
    Range,
    /// A range index serves this kind and the next.
    Text,
    Point,
    /// Of labels or types, which a graph finds without one. It is only a name.
    Lookup,
    FullText(FullTextOptions),
    Vector(VectorOptions),
    Unique,
    /// Unique and present.
    Key,
    Exists,
    Typed(PropertyType),
}

impl Declared {
    pub fn is_constraint(&self) -> bool {
        matches!(self, Self::Unique | Self::Key | Self::Exists | Self::Typed(_))
    }

    /// Whether it is a constraint with a range index of its own name.
    pub fn owns_index(&self) -> bool {
        matches!(self, Self::Unique | Self::Key)
    }

    fn part_options(&self) -> Option<IndexOptions> {
        match self {
            Self::Range | Self::Text | Self::Point | Self::Unique | Self::Key => {
                Some(IndexOptions::Range)
            }
            Self::FullText(options) => Some(IndexOptions::FullText(options.clone())),
            Self::Vector(options) => Some(IndexOptions::Vector(*options)),
            Self::Lookup | Self::Exists | Self::Typed(_) => None,
        }
    }
}

impl From<IndexOptions> for Declared {
    fn from(options: IndexOptions) -> Self {
        match options {
            IndexOptions::Range => Self::Range,
            IndexOptions::FullText(options) => Self::FullText(options),
            IndexOptions::Vector(options) => Self::Vector(options),
        }
    }
}

impl Declaration {
    /// The two lookups that a new graph has, under the names that Neo4j gives them.
    pub fn first_lookup(entity: EntityKind) -> Self {
        let name = match entity {
            EntityKind::Node => "index_343aff4e",
            EntityKind::Edge => "index_f7700477",
        };
        Self { name: name.into(), kind: Declared::Lookup, entity, labels: vec![], keys: vec![] }
    }

    pub fn scopes(&self) -> impl Iterator<Item = Scope> {
        self.labels.iter().map(|&id| Scope { entity: self.entity, id })
    }

    /// Those of one key are neighbours.
    pub fn parts(&self) -> Vec<IndexDefinition> {
        let Some(options) = self.kind.part_options() else { return Vec::new() };
        let mut parts = Vec::new();
        for &key in &self.keys {
            for scope in self.scopes() {
                parts.push(IndexDefinition { scope, key, name: None, options: options.clone() });
            }
        }
        parts
    }

    pub fn has_part(&self, part: &IndexDefinition) -> bool {
        self.scopes().any(|scope| scope == part.scope)
            && self.keys.contains(&part.key)
            && self.kind.part_options().is_some_and(|options| options == part.options)
    }

    pub fn rules(&self) -> Vec<Rule> {
        const UNIQUE: Test = Test::Unique { exempts_lists: false };
        let tests = match self.kind {
            Declared::Unique => vec![UNIQUE],
            Declared::Key => vec![UNIQUE, Test::Present],
            Declared::Exists => vec![Test::Present],
            Declared::Typed(allowed) => vec![Test::Typed(allowed)],
            _ => Vec::new(),
        };
        let in_scope =
            |scope| tests.iter().map(move |&test| Rule { scope, keys: self.keys.clone(), test });
        self.scopes().flat_map(in_scope).collect()
    }

    pub fn validate(&self) -> Result<(), IndexError> {
        const MANY: usize = Constraint::MAX_KEYS;
        let (labels, keys, expected) = match self.kind {
            Declared::Lookup => (0..=0, 0..=0, "no label and no property"),
            Declared::FullText(_) => {
                (1..=MANY, 1..=MANY, "1 to 255 labels or types, and 1 to 255 properties")
            }
            Declared::Range | Declared::Unique | Declared::Key | Declared::Exists => {
                (1..=1, 1..=MANY, "one label or type, and 1 to 255 properties")
            }
            Declared::Text | Declared::Point | Declared::Vector(_) | Declared::Typed(_) => {
                (1..=1, 1..=1, "one label or type, and one property")
            }
        };
        let repeats = |ids: &[u32]| (1..ids.len()).any(|at| ids[..at].contains(&ids[at]));
        if !labels.contains(&self.labels.len()) || !keys.contains(&self.keys.len()) {
            return Err(IndexError::Coverage(expected));
        }
        if self.labels.len() * self.keys.len() > MAX_PARTS {
            return Err(IndexError::Coverage("at most 4,096 pairs of a label and a property"));
        }
        if repeats(&self.labels) || repeats(&self.keys) {
            return Err(IndexError::Coverage("each label, type and property only once"));
        }
        Ok(())
    }
}
