//! What Neo4j's clients ask about the server, the user and the transaction.

use super::{Body, Columns, Outputs, Procedure, ProcedureError, transpose, with_nulls};
use crate::query::context::CallContext;
use crate::query::ddl::SchemaError;
use crate::query::functions::parse_element_id;
use crate::query::{QueryError, Session};
use crate::value::{List, Text, Types, Value};

/// Frameworks choose their queries by it, and parse it as three integers.
const NEO4J_VERSION: &str = "5.26.0";
/// Clients send commands on databases to it.
const SYSTEM_DATABASE: &str = "system";

const INFO: Outputs =
    &[("id", Types::STRING), ("name", Types::STRING), ("creationDate", Types::STRING)];
const CONFIG: Outputs = &[
    ("name", Types::STRING),
    ("description", Types::STRING),
    ("value", Types::STRING),
    ("dynamic", Types::BOOL),
    ("defaultValue", Types::STRING),
    ("startupValue", Types::STRING),
    ("explicitlySet", Types::BOOL),
    ("validValues", Types::STRING),
];

pub const PROCEDURES: &[Procedure] = &[
    Procedure::listing(
        "dbms.components",
        &[("name", Types::STRING), ("versions", Types::LIST), ("edition", Types::STRING)],
        |_, _, _| {
            let versions = List::of([NEO4J_VERSION])?.into();
            transpose([Ok(["Neo4j Kernel".into(), versions, "community".into()])])
        },
    ),
    Procedure::listing("db.ping", &[("success", Types::BOOL)], |_, _, _| {
        Ok(vec![vec![true.into()]])
    }),
    asking("db.info", INFO, |_, _, session| info(&session.database)),
    asking("dbms.info", INFO, |_, _, _| info(SYSTEM_DATABASE)),
    asking(
        "dbms.showCurrentUser",
        &[("username", Types::STRING), ("roles", Types::LIST), ("flags", Types::LIST)],
        |_, _, session| transpose([Ok([session.user.clone().into(), nothing(), nothing()])]),
    ),
    asking("dbms.clientConfig", CONFIG, config),
    Procedure::new("dbms.listConfig", 0..=1, CONFIG, Body::Session(config)),
    Procedure::new(
        "dbms.checkConfigValue",
        2..=2,
        &[("valid", Types::BOOL), ("message", Types::STRING)],
        Body::Read(|_, _, _| {
            let message = "None of Neo4j's settings can be changed: see GRAPH.CONFIG";
            transpose([Ok([false.into(), message.into()])])
        }),
    ),
    asking("tx.getMetaData", &[("metadata", Types::MAP)], |_, _, session| {
        Ok(vec![vec![session.metadata.lock().clone().into()]])
    }),
    Procedure::new("tx.setMetaData", 1..=1, &[], Body::Session(set_metadata)),
];

/// These two stand in a plan for what its host must carry out, and fail if they are run. Their
/// arguments are the fields of an [`Administration`](crate::query::Administration).
pub static CREATE_DATABASE: Procedure = Procedure::reading("CREATE DATABASE", 3..=3, &[], refuse);
pub static DROP_DATABASE: Procedure = Procedure::reading("DROP DATABASE", 2..=2, &[], refuse);

/// `db.nameFromElementId(id)`. An element id names no graph, and a query reads only one.
pub static DATABASE_OF_ELEMENT: Procedure = Procedure::new(
    "db.nameFromElementId",
    1..=1,
    &[("name", Types::STRING)],
    Body::Session(|arguments, _, session| match &arguments[0] {
        Value::Null => Ok(vec![Vec::new()]),
        Value::String(id) if parse_element_id(id).is_some() => {
            Ok(vec![vec![session.database.clone().into()]])
        }
        _ => Err(ProcedureError::arguments("db.nameFromElementId", "expected an element id")),
    }),
);

pub static SHOW_DATABASES: Procedure = asking(
    "SHOW DATABASES",
    &[
        ("name", Types::STRING),
        ("type", Types::STRING),
        ("aliases", Types::LIST),
        ("access", Types::STRING),
        ("address", Types::STRING),
        ("role", Types::STRING),
        ("writer", Types::BOOL),
        ("requestedStatus", Types::STRING),
        ("currentStatus", Types::STRING),
        ("statusMessage", Types::STRING),
        ("default", Types::BOOL),
        ("home", Types::BOOL),
        ("constituents", Types::LIST),
        // Nothing is kept for these.
        ("databaseID", Types::ANY),
        ("serverID", Types::ANY),
        ("currentPrimariesCount", Types::ANY),
        ("currentSecondariesCount", Types::ANY),
        ("requestedPrimariesCount", Types::ANY),
        ("requestedSecondariesCount", Types::ANY),
        ("creationTime", Types::ANY),
        ("lastStartTime", Types::ANY),
        ("lastStopTime", Types::ANY),
        ("store", Types::ANY),
        ("lastCommittedTxn", Types::ANY),
        ("replicationLag", Types::ANY),
        ("options", Types::ANY),
    ],
    databases,
);

pub static SHOW_CURRENT_USER: Procedure = asking(
    "SHOW CURRENT USER",
    &[
        ("user", Types::STRING),
        ("roles", Types::LIST),
        ("passwordChangeRequired", Types::BOOL),
        ("suspended", Types::BOOL),
        ("home", Types::STRING.or_null()),
    ],
    |_, _, session| {
        transpose([Ok([
            session.user.clone().into(),
            nothing(),
            false.into(),
            false.into(),
            Value::Null,
        ])])
    },
);

pub static SHOW_SETTINGS: Procedure = asking(
    "SHOW SETTINGS",
    &[
        ("name", Types::STRING),
        ("value", Types::STRING),
        ("isDynamic", Types::BOOL),
        ("defaultValue", Types::STRING),
        ("description", Types::STRING),
        ("startupValue", Types::STRING),
        ("isExplicitlySet", Types::BOOL),
        ("validValues", Types::STRING),
        ("isDeprecated", Types::BOOL),
    ],
    |_, _, session| {
        transpose(settings(session).map(|(name, value, description)| {
            let [name, value, description, valid] = [name, value, description, ""].map(Value::from);
            let no = || false.into();
            Ok([name, value.clone(), no(), value.clone(), description, value, no(), valid, no()])
        }))
    },
);

const fn asking(name: &'static str, outputs: Outputs, body: super::OfSession) -> Procedure {
    Procedure::new(name, 0..=0, outputs, Body::Session(body))
}

fn refuse(_: &[Value], _: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    Err(SchemaError::DatabasesAreKeys.into())
}

fn nothing() -> Value {
    List::default().into()
}

/// A key has no date of creation, so the start of the epoch stands in.
fn info(name: &str) -> Result<Columns, QueryError> {
    let id = format!("{:064X}", crc32fast::hash(name.as_bytes()));
    transpose([Ok([id.into(), name.into(), "1970-01-01T00:00:00Z".into()])])
}

/// Those of Neo4j's settings that its Browser reads: the name, the value and a description.
fn settings(session: &Session) -> [(&str, &str, &str); 7] {
    [
        ("browser.allow_outgoing_connections", "false", "Whether Browser may call other hosts."),
        ("browser.retain_connection_credentials", "true", "Whether Browser may keep a password."),
        ("browser.retain_editor_history", "true", "Whether Browser may keep past queries."),
        ("client.allow_telemetry", "false", "Whether clients may report their use."),
        ("initial.dbms.default_database", &session.default_database, "The default database."),
        ("server.bolt.advertised_address", &session.address, "The address that clients dial."),
        ("server.bolt.enabled", "true", "Whether the Bolt port is open."),
    ]
}

fn config(arguments: &[Value], _: &CallContext, session: &Session) -> Result<Columns, QueryError> {
    let sought = arguments.first().and_then(Value::as_str).unwrap_or_default().to_lowercase();
    let found = settings(session).into_iter().filter(|(name, ..)| name.contains(&sought));
    transpose(found.map(|(name, value, description)| {
        let [name, value, description, valid] = [name, value, description, ""].map(Value::from);
        Ok([
            name,
            description,
            value.clone(),
            false.into(),
            value.clone(),
            value,
            false.into(),
            valid,
        ])
    }))
}

fn set_metadata(
    arguments: &[Value],
    _: &CallContext,
    session: &Session,
) -> Result<Columns, QueryError> {
    /// In units of one value. The session keeps it beyond the query's account of memory.
    const MAX_SIZE: usize = 2048;
    match &arguments[0] {
        Value::Map(map) if arguments[0].size() <= MAX_SIZE => {
            *session.metadata.lock() = map.clone()
        }
        _ => {
            return Err(ProcedureError::arguments(
                "tx.setMetaData",
                "expected a map of at most 48 KB",
            ));
        }
    }
    Ok(Vec::new())
}

/// The default database is listed even before its key exists, as is `system`, which has none.
fn databases(_: &[Value], context: &CallContext, session: &Session) -> Result<Columns, QueryError> {
    let mut names = session.databases.clone();
    names.extend([session.default_database.clone(), Text::from(SYSTEM_DATABASE)]);
    context.budget.spend(16 * names.len())?;
    names.sort_unstable();
    names.dedup();
    let known = transpose(names.into_iter().map(|name| {
        let is_default = name == session.default_database;
        let kind = if name == SYSTEM_DATABASE { "system" } else { "standard" };
        Ok([
            name.into(),
            kind.into(),
            nothing(),
            if session.is_writer { "read-write" } else { "read-only" }.into(),
            session.address.clone().into(),
            if session.is_writer { "primary" } else { "secondary" }.into(),
            session.is_writer.into(),
            "online".into(),
            "online".into(),
            "".into(),
            is_default.into(),
            is_default.into(),
            nothing(),
        ])
    }))?;
    Ok(with_nulls(known, SHOW_DATABASES.outputs.len()))
}
