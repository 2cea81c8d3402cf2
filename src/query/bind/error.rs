//! What is wrong with a query that parses. Texts are FalkorDB's wherever it has the same check.

use std::fmt;

use super::library::Lacking;
use crate::query::ir::MAX_PARTS;
use crate::value::{Text, Types};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum BindError {
    // Administration and SEARCH.
    #[error("Users, roles and privileges are Redis's: manage them with ACL SETUSER and ACL LIST")]
    SecurityCommand,
    #[error("{0} is not supported: a database is a key, which can be created, shown and dropped")]
    AdminCommand(Text),
    #[error("SEARCH must name one node or relationship of its MATCH, which '{0}' is not")]
    SearchVariable(Text),
    #[error("A SEARCH of a vector index takes no SKIP and no ANALYZER")]
    VectorSearchOption,

    // Variables.
    #[error("'{0}' not defined")]
    UndefinedVariable(Text),
    #[error(
        "'{0}' not defined: a pattern used as an expression cannot introduce variables; \
         use EXISTS {{ .. }} or a pattern comprehension"
    )]
    NewVariableInPattern(Text),
    #[error("Variable `{0}` already declared")]
    AlreadyDeclared(Text),
    #[error("Variable `{0}` already declared in outer scope")]
    DeclaredInOuterScope(Text),
    #[error("The variable `{0}` is shadowing a variable with the same name in the outer scope")]
    Shadowing(Text),
    #[error("The bound variable '{name}' can't be redeclared in a {clause} clause")]
    Redeclared { name: Text, clause: &'static str },
    #[error("The bound node '{0}' can't be redeclared in a MERGE clause")]
    MergeRedeclaresNode(Text),
    #[error("The alias '{0}' was specified for both a node and a relationship.")]
    NodeAndRelationship(Text),
    #[error("The alias '{name}' holds a value of type {found} and cannot be used as {role}.")]
    VariableTypeConflict { name: Text, found: Types, role: &'static str },

    // Types.
    #[error("Type mismatch: expected {expected} but was {found}")]
    TypeMismatch { expected: Types, found: Types },
    #[error(
        "Type mismatch: expected {0} but was Float. '^' always gives a float: \
         convert it with toInteger()"
    )]
    PowerAsInteger(Types),
    #[error("DELETE can only be called on nodes, paths and relationships")]
    NotDeletable,
    #[error("Update error: alias '{0}' did not resolve to a graph entity")]
    NotUpdatable(Text),
    #[error("Type mismatch: expected Node but was Relationship")]
    LabelOnRelationship,
    #[error("{0} specified value of invalid type, must be a positive integer")]
    InvalidRowCount(&'static str),

    // IN TRANSACTIONS.
    #[error("CALL {{ .. }} IN TRANSACTIONS cannot be inside another query or a UNION")]
    NestedTransactions,
    #[error("CALL {{ .. }} IN TRANSACTIONS cannot follow a write that is outside such a clause")]
    TransactionsAfterWrite,
    #[error("REPORT STATUS needs ON ERROR CONTINUE or ON ERROR BREAK")]
    StatusOfFailure,
    #[error("An option of IN TRANSACTIONS cannot read a variable")]
    VariableInBatchOption,

    // Functions and procedures.
    #[error("Unknown function '{name}'{suggestion}")]
    UnknownFunction { name: Text, suggestion: Suggestion },
    #[error("Received {received} arguments to function '{name}', expected at least {least}")]
    TooFewArguments { name: Text, received: usize, least: usize },
    #[error("Received {received} arguments to function '{name}', expected at most {most}")]
    TooManyArguments { name: Text, received: usize, most: usize },
    #[error("DISTINCT applies only to aggregating functions, and '{0}' is not one")]
    DistinctScalar(Text),
    #[error("The second argument of property_exists() must be a key, written as a name")]
    KeyExpected,
    #[error("linenumber() can only be used after LOAD CSV, before any aggregation")]
    NoLineNumber,
    #[error("prev() cannot be used in the pattern of a MERGE: compute it in a WITH first")]
    PreviousInMerge,
    #[error("Procedure `{name}` is not registered{suggestion}")]
    UnknownProcedure { name: Text, suggestion: Suggestion },
    #[error("Procedure `{name}` requires {required} arguments, got {received}")]
    ProcedureArguments { name: &'static str, required: usize, received: usize },
    #[error("Procedure `{name}` does not yield output `{output}`")]
    UnknownOutput { name: &'static str, output: Text },
    #[error("Procedure `{0}` needs parentheses when it is called inside a larger query")]
    ImplicitArguments(&'static str),
    #[error("Invalid input '*': YIELD * is only standard in a CALL that stands alone")]
    YieldAllInQuery,

    // Aggregation.
    #[error("Invalid use of aggregating function '{0}'")]
    MisplacedAggregate(&'static str),
    #[error("Can't use aggregate functions inside of aggregate functions.")]
    NestedAggregate,
    #[error("failed to map aggregation expression within ORDER BY clause, please use alias")]
    AggregateOnlyInOrder,
    #[error(
        "Ambiguous aggregation: '{0}' is used beside an aggregating function, \
         but is not a grouping key"
    )]
    AmbiguousAggregation(Text),
    #[error("Can't use the non-deterministic function 'rand' inside of aggregate functions.")]
    RandomAggregate,

    // Projections and the order of clauses.
    #[error("Error: Multiple result columns with the same name are not supported.")]
    DuplicateColumn,
    #[error("{0} clause projections must be aliased")]
    MissingAlias(&'static str),
    #[error("RETURN * is not allowed when there are no variables in scope")]
    NothingToReturn,
    #[error("All sub queries in a UNION must have the same column names.")]
    UnionColumns,
    #[error("Invalid combination of UNION and UNION ALL.")]
    MixedUnion,
    #[error(
        "Query cannot conclude with {0} (must be a RETURN clause, an update clause, \
         a procedure call or a non-returning subquery)"
    )]
    BadConclusion(&'static str),
    #[error("Unexpected clause following RETURN")]
    ClauseAfterReturn,
    #[error("Unexpected clause following FINISH")]
    ClauseAfterFinish,
    #[error("A WITH clause is required to introduce {0} after an updating clause.")]
    ReadAfterUpdate(&'static str),
    #[error("Error: Only updating clauses may reside in FOREACH")]
    ReadInForeach,
    #[error("An EXISTS, COUNT or COLLECT subquery cannot contain updating clauses")]
    UpdateInExpression,
    #[error("A COLLECT subquery must return exactly one column")]
    CollectColumns,
    #[error(
        "WITH imports in CALL {{}} must consist of only simple references to outside variables"
    )]
    ComplexImport,
    #[error("The query is too large: it projects or compares too many columns in all")]
    TooLarge,

    // Patterns.
    #[error("Cannot use the same relationship variable '{0}' for multiple patterns.")]
    RepeatedRelationship(Text),
    #[error("Encountered unhandled type in inlined properties.")]
    ParameterAsProperties,
    #[error("Exactly one relationship type must be specified for each relation in a {0} pattern.")]
    NoSingleType(&'static str),
    #[error("Only directed relationships are supported in CREATE")]
    UndirectedCreate,
    #[error("Variable length relationships cannot be used in {0}")]
    CreatesVariableLength(&'static str),
    #[error("{what} cannot be used in {clause}")]
    OnlyForMatching { what: &'static str, clause: &'static str },
    #[error("{0} requires a path containing a single relationship")]
    ShortestPathShape(&'static str),
    #[error("{0} does not support a minimal length different from 0 or 1")]
    ShortestPathMinimum(&'static str),
    #[error(
        "A path with a selector must be alone in its MATCH, unless that is REPEATABLE ELEMENTS"
    )]
    SelectorAmongPaths,
    #[error("All the paths of a MATCH must have the same path mode")]
    MixedPathModes,
    #[error("Under REPEATABLE ELEMENTS every repetition needs an upper bound")]
    UnboundedWalk,
    #[error("{0} cannot be combined with {1}")]
    IncompatibleModes(&'static str, &'static str),
    #[error(
        "A test inside a quantified pattern cannot read '{0}', which only a whole path of the same \
         MATCH binds"
    )]
    TestOfUnfinishedPath(Text),
    #[error("A path pattern can have at most {MAX_PARTS} relationships in one search")]
    PathTooLong,
    #[error("A shortestPath requires bound nodes")]
    ShortestPathUnbound,
    #[error(
        "Invalid input: a pattern can only be used as a condition; \
         use a pattern comprehension or COUNT {{ .. }} for its matches"
    )]
    PatternAsValue,
}

/// The known name that is nearest to a misspelt one, if any is near, or what a library's name lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Suggestion {
    nearest: Option<&'static str>,
    lacking: Option<Lacking>,
}

impl Suggestion {
    /// Longer names are not typing slips, and would make the search slow.
    const LONGEST_NAME: usize = 64;

    pub(super) fn among(known: impl Iterator<Item = &'static str>, name: &str) -> Self {
        if name.len() > Self::LONGEST_NAME {
            return Self { nearest: None, lacking: None };
        }
        let name = name.to_ascii_lowercase();
        let lacking = Lacking::of(&name);
        let tolerance = match lacking {
            Some(lacking) if lacking.has_equivalent() => 0,
            // A library's names are long, and most of their length is shared.
            Some(_) => 1,
            None => (name.len() / 3).clamp(1, 3),
        };
        let distance = |candidate: &str| {
            let candidate = candidate.to_ascii_lowercase();
            let lacks_namespace = candidate.rsplit('.').next() == Some(&name);
            if lacks_namespace { 1 } else { strsim::osa_distance(&name, &candidate) }
        };
        let nearest = known.map(|candidate| (distance(candidate), candidate)).min();
        let nearest = nearest.filter(|&(distance, _)| distance <= tolerance);
        Self { nearest: nearest.map(|(_, name)| name), lacking }
    }
}

impl fmt::Display for Suggestion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(lacking) = self.lacking {
            write!(f, "{lacking}")?;
        }
        self.nearest.map_or(Ok(()), |name| write!(f, ". Did you mean '{name}'?"))
    }
}
