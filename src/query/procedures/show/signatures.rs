//! The arguments and the purpose of procedures, which only `SHOW PROCEDURES` needs.

use super::callable::Field;
use crate::query::procedures::Procedure;

const SEARCH_BY_NAME: &str = "indexName :: STRING, queryString :: STRING, options = {} :: MAP";
const NEAREST_BY_NAME: &str =
    "indexName :: STRING, numberOfNearestNeighbours :: INTEGER, query :: ANY";
const SEARCH_BY_LABEL: &str = "label :: STRING, query :: STRING";
const NEAREST_BY_LABEL: &str = "label :: STRING, property :: STRING, k :: INTEGER, query :: VECTOR";
const HYBRID: &str = "vectorIndex :: STRING, vector :: ANY, textIndex :: STRING, text :: STRING, \
    k :: INTEGER, options = {} :: MAP";
const SET_ON_NODE: &str = "node :: NODE, key :: STRING, vector :: ANY";

#[rustfmt::skip]
const SIGNATURES: &[(&str, &str, &str)] = &[
    ("db.awaitIndex", "indexName :: STRING, timeOutSeconds = 300 :: INTEGER", "Waits until an index is built."),
    ("db.awaitIndexes", "timeOutSeconds = 300 :: INTEGER", "Waits until all indexes are built."),
    ("db.constraints", "", "Lists the rules of all constraints."),
    ("db.create.setNodeVectorProperty", SET_ON_NODE, "Sets a property to a list of 32-bit floats."),
    ("db.create.setRelationshipVectorProperty", "relationship :: RELATIONSHIP, key :: STRING, vector :: ANY", "Sets a property to a list of 32-bit floats."),
    ("db.create.setVectorProperty", SET_ON_NODE, "Sets a property to a list of 32-bit floats."),
    ("db.idx.fulltext.createNodeIndex", "label :: ANY, field :: ANY", "Creates a full-text index on one or more fields."),
    ("db.idx.fulltext.drop", "label :: STRING", "Drops the full-text indexes of a label."),
    ("db.idx.fulltext.queryNodes", SEARCH_BY_LABEL, "Searches a label's text, in RediSearch's syntax."),
    ("db.idx.fulltext.queryRelationships", SEARCH_BY_LABEL, "Searches a type's text, in RediSearch's syntax."),
    ("db.idx.vector.queryNodes", NEAREST_BY_LABEL, "Finds the nearest nodes, with their distances."),
    ("db.idx.vector.queryRelationships", NEAREST_BY_LABEL, "Finds the nearest relationships, with their distances."),
    ("db.index.fulltext.listAvailableAnalyzers", "", "Lists the values of fulltext.analyzer."),
    ("db.index.fulltext.queryNodes", SEARCH_BY_NAME, "Searches a full-text index of nodes."),
    ("db.index.fulltext.queryRelationships", SEARCH_BY_NAME, "Searches a full-text index of relationships."),
    ("db.index.hybrid.queryNodes", HYBRID, "Merges a vector and a full-text search of nodes by reciprocal rank."),
    ("db.index.hybrid.queryRelationships", HYBRID, "Merges a vector and a full-text search of relationships by reciprocal rank."),
    ("db.index.vector.createNodeIndex", "indexName :: STRING, label :: STRING, propertyKey :: STRING, vectorDimension :: INTEGER, vectorSimilarityFunction :: STRING", "Creates a vector index."),
    ("db.index.vector.queryNodes", NEAREST_BY_NAME, "Finds the nearest nodes, with their similarities."),
    ("db.index.vector.queryRelationships", NEAREST_BY_NAME, "Finds the nearest relationships, with their similarities."),
    ("db.indexes", "", "Lists the indexes."),
    ("db.info", "", "Names the database."),
    ("db.labels", "", "Lists the labels."),
    ("db.meta.stats", "", "Counts nodes, relationships and names."),
    ("db.ping", "", "Answers true."),
    ("db.propertyKeys", "", "Lists the property keys."),
    ("db.relationshipTypes", "", "Lists the relationship types."),
    ("db.resampleIndex", "indexName :: STRING", "Does nothing, since statistics are never stale."),
    ("db.resampleOutdatedIndexes", "", "Does nothing, since statistics are never stale."),
    ("dbms.components", "", "Gives the version of Neo4j that the server stands in for."),
    ("dbms.listConfig", "searchString = '' :: STRING", "Lists the settings that Neo4j's tools read."),
    ("dbms.showCurrentUser", "", "Names the user."),
    ("tx.getMetaData", "", "Gives the transaction's metadata."),
    ("tx.setMetaData", "data :: MAP", "Replaces the transaction's metadata."),
];

/// The arguments of a procedure that is not listed are numbered, and it has no description.
pub fn of(procedure: &Procedure) -> (Vec<Field>, &'static str) {
    const MOST_NUMBERED: usize = 8;
    if let Some((_, arguments, description)) = SIGNATURES.iter().find(|it| it.0 == procedure.name) {
        return (arguments.split(", ").filter_map(parse).collect(), description);
    }
    let numbered = (1..=procedure.max_arguments.min(MOST_NUMBERED)).map(|number| Field {
        name: format!("input{number}"),
        type_name: "ANY".into(),
        default: (number > procedure.min_arguments).then_some("null"),
    });
    (numbered.collect(), "")
}

fn parse(argument: &'static str) -> Option<Field> {
    let (head, type_name) = argument.split_once(" :: ")?;
    let (name, default) =
        head.split_once(" = ").map_or((head, None), |(name, it)| (name, Some(it)));
    Some(Field { name: name.into(), type_name: type_name.into(), default })
}
