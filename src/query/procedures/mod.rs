//! The procedures that `CALL` can name: a table per topic, and one lookup over them all.

pub mod algo;
mod apoc;
mod batches;
mod catalog;
mod error;
mod fulltext;
mod named;
mod schema;
pub mod search;
mod server;
mod show;
mod survey;
mod upkeep;
mod vector;

use std::ops::{ControlFlow, RangeInclusive};

pub use apoc::FIRST_COLUMN;
pub use batches::{BEGIN_BATCH, COMMIT_BATCH};
pub use error::ProcedureError;
pub use named::{INDEX_MEMBERS, TEXT_SEARCHES, VECTOR_SEARCHES};
pub use server::{CREATE_DATABASE, DATABASE_OF_ELEMENT, DROP_DATABASE, SHOW_DATABASES};
pub use show::{Listing, listing, lists_transactions};

use crate::budget::Budget;
use crate::graph::Transaction;
use crate::index::EntityKind;
use crate::query::context::{CallContext, InnerQueries, Writing};
use crate::query::{Dialect, QueryError, Session};
use crate::value::{EdgeId, NodeId, Types, Value};

/// One column for each output. The wanted ones are of equal length; others may be empty.
pub type Columns = Vec<Vec<Value>>;

pub struct Procedure {
    pub name: &'static str,
    /// The binder checks the number of arguments, and the body their types.
    pub min_arguments: usize,
    pub max_arguments: usize,
    pub outputs: &'static [(&'static str, Types)],
    /// Whether it can make the graph larger, and so is refused past `maxmemory`.
    pub grows: bool,
    /// Whether it reads the contents of indexes, and so waits for those that are deferred.
    pub reads_indexes: bool,
    pub body: Body,
}

/// The flags say which outputs are wanted, and at least one is.
type Read = fn(&[Value], &CallContext, &[bool]) -> Result<Columns, QueryError>;

pub type Stream = fn(&[Value], &CallContext, Yield) -> Result<(), QueryError>;
/// Takes the value of a row, and says whether more are wanted.
type Yield<'a> = &'a mut dyn FnMut(Value) -> ControlFlow<()>;

type Query = fn(&[Value], &CallContext, &dyn InnerQueries) -> Result<Columns, QueryError>;
type OfSession = fn(&[Value], &CallContext, &Session) -> Result<Columns, QueryError>;
type Update = fn(&[Value], &mut Writing) -> Result<Columns, QueryError>;
type Outputs = &'static [(&'static str, Types)];

/// It is called once for each row. Without outputs it gives no columns, and the row passes through.
#[derive(Clone, Copy)]
pub enum Body {
    Read(Read),
    /// Reads, and yields its one output a row at a time.
    Stream(Stream),
    /// Reads by a query that is passed as text.
    Query(Query),
    /// Asks about the connection or the server.
    Session(OfSession),
    /// Writes in the query's transaction, and fills every output.
    Update(Update),
    /// Has no outputs.
    Write(fn(&[Value], &mut Transaction, &Budget) -> Result<(), QueryError>),
}

static TABLES: &[&[Procedure]] = &[
    algo::PROCEDURES,
    schema::PROCEDURES,
    fulltext::PROCEDURES,
    vector::PROCEDURES,
    named::PROCEDURES,
    survey::shapes::PROCEDURES,
    survey::VISUALIZATION,
    catalog::PROCEDURES,
    upkeep::PROCEDURES,
    server::PROCEDURES,
];

/// In Neo4j's dialect, these hide the procedures of the same name above.
static NEO4J_TABLES: &[&[Procedure]] = &[schema::NEO4J_PROCEDURES, named::NEO4J_PROCEDURES];

/// Finds what `name` means in a dialect, whatever its case.
pub fn lookup(name: &str, dialect: Dialect) -> Option<&'static Procedure> {
    all_in(dialect).find(|procedure| procedure.name.eq_ignore_ascii_case(name))
}

/// The dialect's own come first, and those that they hide are among the rest.
fn all_in(dialect: Dialect) -> impl Iterator<Item = &'static Procedure> {
    let own = if dialect.is_neo4j() { NEO4J_TABLES } else { &[] };
    own.iter().copied().flatten().chain(all())
}

pub fn all() -> impl Iterator<Item = &'static Procedure> {
    TABLES.iter().chain(apoc::TABLES).copied().flatten()
}

impl Procedure {
    pub fn writes(&self) -> bool {
        matches!(self.body, Body::Write(_) | Body::Update(_))
    }

    /// Whether one call may stand for others with the same arguments.
    pub fn is_repeatable(&self) -> bool {
        matches!(self.body, Body::Read(_) | Body::Stream(_))
    }

    const fn new(
        name: &'static str,
        arity: RangeInclusive<usize>,
        outputs: Outputs,
        body: Body,
    ) -> Self {
        Self {
            name,
            min_arguments: *arity.start(),
            max_arguments: *arity.end(),
            outputs,
            grows: matches!(body, Body::Update(_)),
            reads_indexes: false,
            body,
        }
    }

    const fn reading(
        name: &'static str,
        arity: RangeInclusive<usize>,
        outputs: Outputs,
        body: Read,
    ) -> Self {
        Self::new(name, arity, outputs, Body::Read(body))
    }

    const fn streaming(
        name: &'static str,
        arity: RangeInclusive<usize>,
        outputs: Outputs,
        body: Stream,
    ) -> Self {
        Self::new(name, arity, outputs, Body::Stream(body))
    }

    const fn updating(
        name: &'static str,
        arity: RangeInclusive<usize>,
        outputs: Outputs,
        body: Update,
    ) -> Self {
        Self::new(name, arity, outputs, Body::Update(body))
    }

    /// A read that takes no arguments.
    const fn listing(name: &'static str, outputs: Outputs, body: Read) -> Self {
        Self::reading(name, 0..=0, outputs, body)
    }

    const fn reading_indexes(self) -> Self {
        Self { reads_indexes: true, ..self }
    }

    /// A read that yields entities with scores, as [`hit_columns`] makes them.
    const fn search(name: &'static str, arguments: usize, entity: EntityKind, body: Read) -> Self {
        const SCORE: (&str, Types) = ("score", Types::FLOAT);
        let outputs = match entity {
            EntityKind::Node => &[("node", Types::NODE), SCORE],
            EntityKind::Edge => &[("relationship", Types::EDGE), SCORE],
        };
        let body = Body::Read(body);
        Self {
            name,
            min_arguments: arguments,
            max_arguments: arguments,
            outputs,
            grows: false,
            reads_indexes: true,
            body,
        }
    }
}

impl std::fmt::Debug for Procedure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

fn hit_columns(entity: EntityKind, hits: &[(u32, f64)], wanted: &[bool]) -> Columns {
    let hits_for = |column: usize| if wanted[column] { hits } else { &[] }.iter();
    let entities = hits_for(0).map(|&(id, _)| match entity {
        EntityKind::Node => Value::Node(NodeId(id)),
        EntityKind::Edge => Value::Edge(EdgeId(id)),
    });
    vec![entities.collect(), hits_for(1).map(|&(_, score)| Value::Float(score)).collect()]
}

/// Adds columns of nulls, up to `width` in all.
fn with_nulls(mut columns: Columns, width: usize) -> Columns {
    columns.resize(width, vec![Value::Null; columns[0].len()]);
    columns
}

fn transpose<const WIDTH: usize>(
    rows: impl IntoIterator<Item = Result<[Value; WIDTH], QueryError>>,
) -> Result<Columns, QueryError> {
    let mut columns = vec![Vec::new(); WIDTH];
    for row in rows {
        columns.iter_mut().zip(row?).for_each(|(column, value)| column.push(value));
    }
    Ok(columns)
}
