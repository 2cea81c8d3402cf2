//! What an index covers and how it is configured: plain data, checked when an index is built.

use super::IndexError;
use crate::value::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum EntityKind {
    Node,
    Edge,
}

/// The nodes of one label, or the relationships of one type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Scope {
    pub entity: EntityKind,
    /// The id of the label or of the type.
    pub id: u32,
}

impl Scope {
    pub const fn label(id: u32) -> Self {
        Self { entity: EntityKind::Node, id }
    }

    pub const fn edge_type(id: u32) -> Self {
        Self { entity: EntityKind::Edge, id }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct IndexDefinition {
    pub scope: Scope,
    /// The id of the property key.
    pub key: u32,
    /// A statement that lists several properties makes one index each, all with the same name.
    pub name: Option<Text>,
    pub options: IndexOptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum IndexKind {
    Range,
    FullText,
    Vector,
}

impl IndexKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Range => "RANGE",
            Self::FullText => "FULLTEXT",
            Self::Vector => "VECTOR",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum IndexOptions {
    Range,
    FullText(FullTextOptions),
    Vector(VectorOptions),
}

impl IndexOptions {
    pub fn kind(&self) -> IndexKind {
        match self {
            Self::Range => IndexKind::Range,
            Self::FullText(_) => IndexKind::FullText,
            Self::Vector(_) => IndexKind::Vector,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct FullTextOptions {
    /// Picks the stemmer. The same for every property of a scope.
    pub language: Text,
    /// The same for every property of a scope.
    pub stopwords: Vec<Text>,
    pub weight: f64,
    pub nostem: bool,
    /// Whether words also match by their English Double Metaphone code.
    pub phonetic: bool,
    /// The name of one of Lucene's analyzers, which then picks the stemmer in place of `language`.
    /// Under one, a list of strings is indexed too.
    pub analyzer: Option<Text>,
}

impl FullTextOptions {
    pub fn of_analyzer(name: &str) -> Self {
        Self { analyzer: Some(name.into()), ..Self::default() }
    }
}

impl Default for FullTextOptions {
    fn default() -> Self {
        Self {
            language: "english".into(),
            stopwords: Vec::new(),
            weight: 1.0,
            nostem: false,
            phonetic: false,
            analyzer: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Similarity {
    Euclidean,
    Cosine,
}

impl Similarity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Euclidean => "euclidean",
            Self::Cosine => "cosine",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VectorOptions {
    /// 0 for any: vectors are then compared with those of their own dimension.
    pub dimension: u32,
    pub similarity: Similarity,
    /// Links for each vector on the upper layers; the bottom layer has twice as many.
    pub m: u32,
    /// Candidates kept while linking a vector.
    pub ef_construction: u32,
    /// Candidates kept while searching, if more than the number asked for.
    pub ef_runtime: u32,
}

impl VectorOptions {
    pub const MAX_DIMENSION: u32 = 65_536;

    pub const fn new(dimension: u32, similarity: Similarity) -> Self {
        Self { dimension, similarity, m: 16, ef_construction: 200, ef_runtime: 128 }
    }

    pub(super) fn validate(&self) -> Result<(), IndexError> {
        let limits = [
            ("dimension", self.dimension, 0, Self::MAX_DIMENSION),
            ("M", self.m, 2, 512),
            ("efConstruction", self.ef_construction, 1, 65_536),
            ("efRuntime", self.ef_runtime, 1, 1_000_000),
        ];
        match limits.into_iter().find(|(_, value, min, max)| !(min..=max).contains(&value)) {
            Some((option, _, min, max)) => Err(IndexError::VectorOptionRange { option, min, max }),
            None => Ok(()),
        }
    }
}
