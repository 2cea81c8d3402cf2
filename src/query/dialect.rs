//! Whose meaning a query has, where openCypher and FalkorDB differ from Neo4j.
//!
//! All syntax is accepted in every dialect. Only the binder and the catalogs of functions and
//! procedures ask for the dialect: what they choose by it is in the plan.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// openCypher's answers, and what FalkorDB accepts besides.
    #[default]
    OpenCypher,
    /// The language of Neo4j 5, which `CYPHER 5` before a query asks for.
    Cypher5,
    /// That of later versions, which `CYPHER 25` asks for.
    Cypher25,
}

impl Dialect {
    pub fn is_neo4j(self) -> bool {
        self != Self::OpenCypher
    }
}

impl From<grammar::Version> for Dialect {
    fn from(version: grammar::Version) -> Self {
        match version {
            grammar::Version::Cypher5 => Self::Cypher5,
            grammar::Version::Cypher25 => Self::Cypher25,
        }
    }
}
