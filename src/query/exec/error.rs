//! What a well-formed query can still get wrong once it runs.

#[derive(Debug, thiserror::Error)]
pub enum ExecError {
    #[error("Missing parameters")]
    MissingParameter,
    #[error("{0} specified value of invalid type, must be a positive integer")]
    InvalidRowCount(&'static str),
    #[error(
        "Invalid input - '{0}' is not a valid argument, must be a number in the range 0.0 to 1.0"
    )]
    PercentileOutOfRange(f64),
    #[error("Cannot merge node using null property value")]
    MergeNullOnNode,
    #[error("Cannot merge relationship using null property value")]
    MergeNullOnEdge,
    #[error("Failed to create relationship; endpoint was not found.")]
    MissingEndpoint,
    #[error("Delete type mismatch, expecting either Node or Relationship.")]
    NotDeletable,
    #[error(
        "Cannot delete a node that still has relationships: delete them too, or use DETACH DELETE"
    )]
    DeleteConnectedNode,
    #[error("RETRY needs a number of seconds that is not negative")]
    InvalidRetryTime,
    #[error(
        "Another client has deleted nodes or relationships between two batches, and the remaining \
         rows may refer to them; the earlier batches are committed"
    )]
    DeletedBetweenBatches,
    #[error("A batch could not be committed")]
    BatchRefused,
    #[error("The bound of grb.iterate must be an integer that is not negative")]
    InvalidIterationBound,
    #[error("LOAD CSV is not available here: no import folder is set")]
    ImportDisabled,
    #[error("{cause} (CSV line {line})")]
    TemporalInCsv { cause: crate::value::TemporalError, line: u64 },
}
