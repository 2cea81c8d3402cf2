//! What can go wrong in defining, loading or searching an index.

use crate::budget::Interrupted;
use crate::value::Text;

const PARSE_EXCEPTION: &str = "org.apache.lucene.queryparser.classic.ParseException";

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum IndexError {
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    #[error("The property is already indexed")]
    AlreadyIndexed,
    #[error("ERR Unable to drop index: no such index.")]
    NoSuchIndex,
    #[error("Index supports constraint")]
    SupportsConstraint,
    #[error("Can not override index configuration: the label's {0} already set")]
    ConfigurationOverride(&'static str),
    #[error("Invalid index configuration: weight must be a number from 0 to 1e9")]
    InvalidWeight,
    #[error("Invalid vector index configuration: {option} must be an integer from {min} to {max}")]
    VectorOptionRange { option: &'static str, min: u32, max: u32 },
    #[error("Vector dimension mismatch, expected {expected} but got {got}")]
    DimensionMismatch { expected: usize, got: usize },
    #[error("The saved vector index is damaged: {0}")]
    Damaged(&'static str),
    #[error("RediSearch: Syntax error at offset {offset} near {near}: {problem}")]
    QuerySyntax { offset: usize, near: Text, problem: &'static str },
    /// Clients look for the name of Lucene's exception.
    #[error("{PARSE_EXCEPTION}: Syntax error at offset {offset} near {near}: {problem}")]
    LuceneSyntax { offset: usize, near: Text, problem: &'static str },
    #[error("{PARSE_EXCEPTION}: {0}")]
    LucenePattern(Text),
    #[error("There is no analyzer '{0}'. db.index.fulltext.listAvailableAnalyzers() lists them")]
    UnknownAnalyzer(Text),
    #[error("An index or constraint of this kind must name {0}")]
    Coverage(&'static str),
    #[error("Constraint already exists")]
    ConstraintExists,
    #[error("Unable to drop constraint, no such constraint.")]
    NoSuchConstraint,
    #[error("missing supporting exact-match index")]
    MissingSupportingIndex,
    #[error("Number of properties must be an integer between 1 and 255")]
    ConstraintKeyCount,
    #[error("Properties cannot contain duplicates")]
    ConstraintKeyRepeated,
}
