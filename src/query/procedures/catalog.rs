//! `dbms.procedures` and `dbms.functions`: what a query can call.

use super::{Columns, Procedure, transpose};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::forms::{AGGREGATES, scalar_signatures};
use crate::value::{List, Types, Value};

pub const PROCEDURES: &[Procedure] = &[
    Procedure::listing(
        "dbms.procedures",
        &[("name", Types::STRING), ("mode", Types::STRING)],
        list_procedures,
    ),
    Procedure::listing(
        "dbms.functions",
        &[
            ("name", Types::STRING),
            ("return_type", Types::STRING),
            ("arguments", Types::LIST),
            ("internal", Types::BOOL),
            ("reducible", Types::BOOL),
            ("aggregation", Types::BOOL),
            ("variable_len", Types::BOOL),
            ("udf", Types::BOOL),
        ],
        list_functions,
    ),
];

fn list_procedures(_: &[Value], _: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let mut procedures: Vec<_> = super::all().collect();
    procedures.sort_by_cached_key(|procedure| procedure.name.to_ascii_lowercase());
    transpose(procedures.into_iter().map(|procedure| {
        Ok([procedure.name.into(), if procedure.writes() { "WRITE" } else { "READ" }.into()])
    }))
}

fn list_functions(_: &[Value], _: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let scalars = scalar_signatures().map(|signature| (signature, false));
    let aggregates = AGGREGATES.iter().map(|form| (form.signature, true));
    let mut signatures: Vec<_> = scalars.chain(aggregates).collect();
    signatures.sort_by_cached_key(|(signature, _)| signature.name.to_ascii_lowercase());
    transpose(signatures.into_iter().map(|(signature, aggregates)| {
        Ok([
            signature.name.into(),
            signature.result.to_string().into(),
            List::of(signature.parameters.iter().map(Types::to_string))?.into(),
            false.into(),
            signature.deterministic.into(),
            aggregates.into(),
            signature.variadic.into(),
            false.into(),
        ])
    }))
}
