//! How a command on a declaration fails. Neo4j's clients match on the codes and on the wording.

use super::DdlError;
use crate::graph::GraphError;
use crate::index::IndexError;
use crate::query::QueryError;
use crate::value::Text;

#[derive(Debug, thiserror::Error)]
pub enum SchemaError {
    #[error("An equivalent {noun} already exists, '{existing}'.")]
    Equivalent { noun: &'static str, existing: String },
    #[error("There already exists an index {0}.")]
    IndexExists(String),
    #[error(
        "There already exists an index {0}. A constraint cannot be created until the index has \
         been dropped."
    )]
    IndexInTheWay(String),
    #[error("Constraint already exists: {0}")]
    ConstraintExists(String),
    #[error(
        "There is a uniqueness constraint on {0}, so an index is already created that matches this."
    )]
    ConstraintHasIndex(String),
    #[error("There already exists an index called '{0}'.")]
    IndexNameTaken(Text),
    #[error("There already exists a constraint called '{0}'.")]
    ConstraintNameTaken(Text),
    #[error("Unable to create {constraint}: {violation}")]
    DataBreaksConstraint { constraint: String, violation: String },
    #[error("Unable to drop index called `{0}`. There is no such index.")]
    NoSuchIndex(Text),
    #[error("Unable to drop constraint `{0}`: No such constraint {0}.")]
    NoSuchConstraint(Text),
    #[error("Unable to drop index: Index belongs to constraint: `{0}`")]
    OwnedIndex(Text),
    #[error("Unable to drop index on {field}: it is a part of `{name}`. Drop that by its name")]
    PartOfDeclaration { field: String, name: Text },
    #[error("The name of an index, a constraint or a database must be a string that is not empty")]
    InvalidName,
    #[error(
        "A type constraint takes BOOLEAN, STRING, INTEGER, FLOAT, a temporal type, DURATION, POINT, \
         LIST<one of them NOT NULL>, or a union of these, without NOT NULL"
    )]
    InvalidPropertyType,
    #[error("Invalid index configuration: '{0}' is no option of this kind of index or constraint")]
    UnknownOption(Text),
    #[error(
        "A database is a key, and this command needs a Bolt connection. Over RESP, a first write \
         creates a graph and GRAPH.DELETE drops it"
    )]
    DatabasesAreKeys,
}

impl From<SchemaError> for QueryError {
    fn from(error: SchemaError) -> Self {
        DdlError::Schema(error).into()
    }
}

impl QueryError {
    /// Neo4j's status code and message, if the error is about indexes, constraints or databases.
    pub fn as_neo4j_schema_failure(&self) -> Option<(&'static str, String)> {
        match self {
            Self::Ddl(error) => Some((of_command(error)?, error.to_string())),
            Self::Bind(error) => {
                error.is_unsupported_administration().then(|| (UNSUPPORTED, error.to_string()))
            }
            Self::Index(error) => {
                let message = match **error {
                    IndexError::DimensionMismatch { expected, got } => {
                        format!(
                            "Index query vector has {got} dimensions, but indexed vectors have {expected}."
                        )
                    }
                    _ => error.to_string(),
                };
                Some((of_index(error)?, message))
            }
            Self::Graph(error) => match &**error {
                GraphError::Index(error) => Some((of_index(error)?, error.to_string())),
                other if other.is_violation() => Some((
                    "Neo.ClientError.Schema.ConstraintValidationFailed",
                    violation_text(other),
                )),
                _ => None,
            },
            _ => None,
        }
    }
}

pub(super) fn violation_text(error: &GraphError) -> String {
    match error {
        GraphError::UniqueNode { detail, .. }
        | GraphError::UniqueEdge { detail, .. }
        | GraphError::WrongType(detail) => detail.to_string(),
        GraphError::MandatoryNode { label, key } => {
            format!("Node with label `{label}` must have the property `{key}`")
        }
        GraphError::MandatoryEdge { type_name, key } => {
            format!("Relationship with type `{type_name}` must have the property `{key}`")
        }
        other => other.to_string(),
    }
}

const UNSUPPORTED: &str = "Neo.ClientError.Statement.UnsupportedAdministrationCommand";
const INDEX_DROP_FAILED: &str = "Neo.DatabaseError.Schema.IndexDropFailed";
const CONSTRAINT_DROP_FAILED: &str = "Neo.DatabaseError.Schema.ConstraintDropFailed";

fn of_command(error: &DdlError) -> Option<&'static str> {
    use SchemaError::*;
    let error = match error {
        DdlError::Schema(error) => error,
        DdlError::NoSuchIndex(_) => return Some(INDEX_DROP_FAILED),
        DdlError::PartOfKey(_) => return Some(CONSTRAINT_DROP_FAILED),
        DdlError::InvalidOption { .. } | DdlError::InvalidVectorOption { .. } => {
            return Some("Neo.ClientError.Statement.ArgumentError");
        }
        _ => return None,
    };
    Some(match error {
        Equivalent { .. } => "Neo.ClientError.Schema.EquivalentSchemaRuleAlreadyExists",
        IndexExists(_) | IndexInTheWay(_) => "Neo.ClientError.Schema.IndexAlreadyExists",
        ConstraintExists(_) | ConstraintHasIndex(_) => {
            "Neo.ClientError.Schema.ConstraintAlreadyExists"
        }
        IndexNameTaken(_) => "Neo.ClientError.Schema.IndexWithNameAlreadyExists",
        ConstraintNameTaken(_) => "Neo.ClientError.Schema.ConstraintWithNameAlreadyExists",
        DataBreaksConstraint { .. } => "Neo.DatabaseError.Schema.ConstraintCreationFailed",
        NoSuchIndex(_) | OwnedIndex(_) | PartOfDeclaration { .. } => INDEX_DROP_FAILED,
        NoSuchConstraint(_) => CONSTRAINT_DROP_FAILED,
        InvalidName | UnknownOption(_) => "Neo.ClientError.Statement.ArgumentError",
        InvalidPropertyType => "Neo.ClientError.Statement.SyntaxError",
        DatabasesAreKeys => UNSUPPORTED,
    })
}

fn of_index(error: &IndexError) -> Option<&'static str> {
    Some(match error {
        IndexError::LuceneSyntax { .. }
        | IndexError::LucenePattern(_)
        | IndexError::DimensionMismatch { .. } => "Neo.ClientError.Procedure.ProcedureCallFailed",
        IndexError::NoSuchIndex | IndexError::SupportsConstraint => INDEX_DROP_FAILED,
        IndexError::NoSuchConstraint => CONSTRAINT_DROP_FAILED,
        IndexError::UnknownAnalyzer(_)
        | IndexError::VectorOptionRange { .. }
        | IndexError::Coverage(_) => "Neo.ClientError.Statement.ArgumentError",
        _ => return None,
    })
}
