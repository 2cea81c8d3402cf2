//! `SHOW PROCEDURES` and `SHOW FUNCTIONS`.

use super::signatures;
use crate::index::SCALARS;
use crate::query::context::CallContext;
use crate::query::functions::forms::{AGGREGATES, Signature, scalar_signatures};
use crate::query::procedures::{self, Body, Columns, Procedure, transpose};
use crate::query::{Dialect, QueryError};
use crate::value::{List, Map, Types, Value, ValueError};

pub static PROCEDURES: Procedure = Procedure::listing(
    "SHOW PROCEDURES",
    &[
        ("name", Types::STRING),
        ("description", Types::STRING),
        ("mode", Types::STRING),
        ("worksOnSystem", Types::BOOL),
        ("signature", Types::STRING),
        ("argumentDescription", Types::LIST),
        ("returnDescription", Types::LIST),
        ("admin", Types::BOOL),
        ("rolesExecution", Types::LIST.or_null()),
        ("rolesBoostedExecution", Types::LIST.or_null()),
        ("isDeprecated", Types::BOOL),
        ("deprecatedBy", Types::STRING.or_null()),
        ("option", Types::MAP),
    ],
    list_procedures,
);

pub static FUNCTIONS: Procedure = Procedure::listing(
    "SHOW FUNCTIONS",
    &[
        ("name", Types::STRING),
        ("category", Types::STRING),
        ("description", Types::STRING),
        ("signature", Types::STRING),
        ("isBuiltIn", Types::BOOL),
        ("argumentDescription", Types::LIST),
        ("returnDescription", Types::STRING),
        ("aggregating", Types::BOOL),
        ("rolesExecution", Types::LIST.or_null()),
        ("rolesBoostedExecution", Types::LIST.or_null()),
        ("isDeprecated", Types::BOOL),
        ("deprecatedBy", Types::STRING.or_null()),
    ],
    list_functions,
);

const TYPE_NAMES: &[(Types, &str)] = &[
    (Types::NODE, "NODE"),
    (Types::EDGE, "RELATIONSHIP"),
    (Types::VECTOR, "VECTOR"),
    (Types::MAP, "MAP"),
    (Types::LIST, "LIST<ANY>"),
    (Types::PATH, "PATH"),
];

/// An argument or an output.
pub struct Field {
    pub name: String,
    pub type_name: String,
    pub default: Option<&'static str>,
}

fn list_procedures(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let mut all: Vec<_> = procedures::all_in(Dialect::Cypher5).collect();
    // The sort is stable, so of two with one name the dialect's own stays.
    all.sort_by_key(|procedure| procedure.name);
    all.dedup_by_key(|procedure| procedure.name);
    context.budget.spend(100 * all.len())?;
    transpose(all.into_iter().map(|procedure| {
        let (arguments, description) = signatures::of(procedure);
        let outputs = procedure.outputs.iter().map(|&(name, types)| field(name.into(), types));
        let outputs: Vec<_> = outputs.collect();
        let mut signature = format!("{}({})", procedure.name, fields_text(&arguments));
        if !outputs.is_empty() {
            signature += &format!(" :: ({})", fields_text(&outputs));
        }
        let mode = match procedure.body {
            Body::Write(_) => "SCHEMA",
            _ if procedure.writes() => "WRITE",
            _ if ["dbms.", "tx."].iter().any(|start| procedure.name.starts_with(start)) => "DBMS",
            _ => "READ",
        };
        Ok([
            procedure.name.into(),
            description.into(),
            mode.into(),
            (!procedure.writes()).into(),
            signature.into(),
            described(&arguments)?,
            described(&outputs)?,
            false.into(),
            Value::Null,
            Value::Null,
            false.into(),
            Value::Null,
            Map::of([("deprecated", false)])?.into(),
        ])
    }))
}

fn list_functions(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let scalars = scalar_signatures().chain(loops()).map(|signature| (signature, false));
    let mut all: Vec<_> =
        scalars.chain(AGGREGATES.iter().map(|form| (form.signature, true))).collect();
    all.sort_by_key(|(signature, _)| signature.name);
    context.budget.spend(100 * all.len())?;
    transpose(all.into_iter().map(|(signature, aggregates)| {
        let numbered = (1..).zip(signature.parameters);
        let arguments: Vec<_> =
            numbered.map(|(number, &types)| field(format!("input{number}"), types)).collect();
        let result = type_text(signature.result);
        Ok([
            signature.name.into(),
            if aggregates { "Aggregating" } else { category(&signature) }.into(),
            "".into(),
            format!("{}({}) :: {result}", signature.name, fields_text(&arguments)).into(),
            // Neo4j's tools expect APOC among the functions that were added.
            (!signature.name.starts_with("apoc.")).into(),
            described(&arguments)?,
            result.into(),
            aggregates.into(),
            Value::Null,
            Value::Null,
            false.into(),
            Value::Null,
        ])
    }))
}

/// Syntax here, but Neo4j lists them as functions.
fn loops() -> impl Iterator<Item = Signature> {
    let tests = ["all", "allReduce", "any", "none", "single"].map(|name| (name, Types::BOOL));
    tests.into_iter().chain([("reduce", Types::ANY)]).map(|(name, result)| Signature {
        name,
        parameters: &[Types::ANY, Types::LIST],
        result,
        deterministic: true,
        variadic: false,
    })
}

/// Going by the type of the result.
fn category(signature: &Signature) -> &'static str {
    let result = signature.result.without(Types::NULL);
    let categories = [
        (Types::BOOL, "Predicate"),
        (Types::NUMBER, "Numeric"),
        (Types::STRING, "String"),
        (Types::LIST, "List"),
        (Types::TEMPORAL | Types::DURATION, "Temporal"),
        (Types::POINT, "Spatial"),
    ];
    categories.into_iter().find(|(types, _)| types.contains(result)).map_or("Scalar", |it| it.1)
}

fn field(name: String, types: Types) -> Field {
    Field { name, type_name: type_text(types), default: None }
}

fn type_text(types: Types) -> String {
    let named = SCALARS.iter().chain(TYPE_NAMES);
    let names: Vec<_> = named.filter(|it| types.contains(it.0)).map(|it| it.1).collect();
    if names.is_empty() || types.or_null() == Types::ANY { "ANY".into() } else { names.join(" | ") }
}

fn fields_text(fields: &[Field]) -> String {
    let text = |Field { name, type_name, default }: &Field| match default {
        Some(default) => format!("{name} = {default} :: {type_name}"),
        None => format!("{name} :: {type_name}"),
    };
    fields.iter().map(text).collect::<Vec<_>>().join(", ")
}

fn described(fields: &[Field]) -> Result<Value, ValueError> {
    let mut maps = List::default();
    for field in fields {
        let mut entries = vec![
            ("name", Value::from(&*field.name)),
            ("type", Value::from(&*field.type_name)),
            ("description", "".into()),
            ("isDeprecated", false.into()),
        ];
        entries.extend(field.default.map(|default| ("default", default.into())));
        maps.push(Map::of(entries)?.into())?;
    }
    Ok(maps.into())
}
