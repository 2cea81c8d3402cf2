//! `SHOW`, whose forms run as procedures that `CALL` cannot name.

mod callable;
mod falkordb;
mod schema;
mod signatures;
mod transactions;

use grammar::ast::{self, ShowSubject};

use self::falkordb::{SHOW_CONSTRAINTS, SHOW_INDEXES};
pub use self::schema::OLDER_INDEXES;
use super::{Procedure, server};
use crate::index::{Declared, EntityKind};
use crate::query::ddl::describe::type_name;
use crate::query::{Dialect, ddl};
use crate::value::Value;

pub struct Listing {
    pub procedure: &'static Procedure,
    /// How many of its outputs are given without `YIELD`.
    pub brief: usize,
    /// How many `YIELD *` gives. The rest must be named.
    pub full: usize,
    /// An output, and the values of it that the statement asks for.
    pub filter: Option<(&'static str, Vec<Value>)>,
}

/// `yielded` names the columns that the statement asks for: FalkorDB's dialect has fewer, and
/// turns to Neo4j's for one that it lacks.
pub fn listing(subject: ShowSubject, dialect: Dialect, yielded: &[&str]) -> Listing {
    let suits = |older: &Procedure| {
        let has = |name: &&str| older.outputs.iter().any(|(output, _)| output == name);
        !dialect.is_neo4j() && yielded.iter().all(has)
    };
    let (procedure, brief, full) = match subject {
        ShowSubject::Indexes(_) if suits(&SHOW_INDEXES) => (&SHOW_INDEXES, 7, 7),
        ShowSubject::Indexes(_) => (&schema::INDEXES, 12, 16),
        ShowSubject::Constraints(_) if suits(&SHOW_CONSTRAINTS) => (&SHOW_CONSTRAINTS, 6, 6),
        ShowSubject::Constraints(_) if dialect == Dialect::Cypher25 => {
            (&schema::CONSTRAINTS_25, 8, 10)
        }
        ShowSubject::Constraints(_) => (&schema::CONSTRAINTS, 8, 10),
        ShowSubject::Procedures => (&callable::PROCEDURES, 4, 13),
        ShowSubject::Functions { .. } => (&callable::FUNCTIONS, 3, 12),
        ShowSubject::Databases | ShowSubject::DefaultDatabase => {
            (&server::SHOW_DATABASES, 13, server::SHOW_DATABASES.outputs.len())
        }
        ShowSubject::CurrentUser => (&server::SHOW_CURRENT_USER, 5, 5),
        ShowSubject::Settings => (&server::SHOW_SETTINGS, 5, 9),
        ShowSubject::Transactions => {
            (&transactions::SHOW, transactions::BRIEF, transactions::SHOW.outputs.len())
        }
        ShowSubject::TerminatedTransactions => (&transactions::TERMINATE, 3, 3),
    };
    let filter = match subject {
        ShowSubject::Functions { built_in: Some(wanted) } => {
            Some(("isBuiltIn", vec![wanted.into()]))
        }
        ShowSubject::DefaultDatabase => Some(("default", vec![true.into()])),
        _ => types_in(subject, dialect)
            .map(|types| ("type", types.into_iter().map(Value::from).collect())),
    };
    Listing { procedure, brief, full, filter }
}

/// Whether it reads the session's list of transactions.
pub fn lists_transactions(procedure: &Procedure) -> bool {
    [&transactions::SHOW, &transactions::TERMINATE].iter().any(|&it| std::ptr::eq(it, procedure))
}

/// The values of the `type` column that a statement asks for, or `None` for all.
fn types_in(subject: ShowSubject, dialect: Dialect) -> Option<Vec<&'static str>> {
    match subject {
        ShowSubject::Indexes(Some(kind)) => {
            let mut types = vec![ddl::index_type_name(kind)];
            if !dialect.is_neo4j() && matches!(kind, ast::IndexKind::Text | ast::IndexKind::Point) {
                types.push("RANGE");
            }
            Some(types)
        }
        ShowSubject::Constraints(Some((entity, kind))) => {
            let name = |&entity: &EntityKind| match (kind, entity) {
                (ast::ConstraintKind::Unique, _) => {
                    constraint_type(&Declared::Unique, entity, dialect)
                }
                (ast::ConstraintKind::Mandatory, _) => type_name(&Declared::Exists, entity),
                (ast::ConstraintKind::Key, _) => type_name(&Declared::Key, entity),
                (ast::ConstraintKind::Type, EntityKind::Node) => "NODE_PROPERTY_TYPE",
                (ast::ConstraintKind::Type, EntityKind::Edge) => "RELATIONSHIP_PROPERTY_TYPE",
            };
            Some(ddl::entity_kinds(entity).iter().map(name).collect())
        }
        _ => None,
    }
}

fn constraint_type(kind: &Declared, entity: EntityKind, dialect: Dialect) -> &'static str {
    match (kind, entity, dialect) {
        (Declared::Unique, EntityKind::Node, Dialect::Cypher25) => "NODE_PROPERTY_UNIQUENESS",
        (Declared::Unique, EntityKind::Edge, Dialect::Cypher25) => {
            "RELATIONSHIP_PROPERTY_UNIQUENESS"
        }
        _ => type_name(kind, entity),
    }
}
