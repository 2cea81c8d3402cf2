//! `dbms.procedures` and `dbms.functions`: what a query can call.

use super::{Columns, Procedure, transpose};
use crate::query::context::CallContext;
use crate::query::{QueryError, functions};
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

const NUMBER: Types = Types::NUMBER.or_null();
const FLOAT: Types = Types::FLOAT.or_null();

/// Name, parameters and result. The executor computes these, so no function table has them.
const AGGREGATES: &[(&str, &[Types], Types)] = &[
    ("avg", &[NUMBER], FLOAT),
    ("collect", &[Types::ANY], Types::LIST),
    ("count", &[Types::ANY], Types::INT),
    ("grb.collectMatrix", &[Types::INT, Types::INT, Types::NUMBER.or(Types::BOOL)], Types::SPARSE),
    ("grb.collectVector", &[Types::INT, Types::NUMBER.or(Types::BOOL)], Types::SPARSE),
    ("max", &[Types::ANY], Types::ANY),
    ("min", &[Types::ANY], Types::ANY),
    ("percentileCont", &[NUMBER, NUMBER], FLOAT),
    ("percentileDisc", &[NUMBER, NUMBER], NUMBER),
    ("stDev", &[NUMBER], FLOAT),
    ("stDevP", &[NUMBER], FLOAT),
    ("sum", &[NUMBER], Types::NUMBER),
];

#[derive(Clone, Copy)]
struct Signature {
    name: &'static str,
    parameters: &'static [Types],
    result: Types,
    reducible: bool,
    aggregates: bool,
    variadic: bool,
}

fn list_procedures(_: &[Value], _: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let mut procedures: Vec<_> = super::all().collect();
    procedures.sort_by_cached_key(|procedure| procedure.name.to_ascii_lowercase());
    transpose(procedures.into_iter().map(|procedure| {
        Ok([procedure.name.into(), if procedure.writes() { "WRITE" } else { "READ" }.into()])
    }))
}

fn list_functions(_: &[Value], _: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let scalars =
        functions::all().filter(|function| !function.internal).map(|function| Signature {
            name: function.name,
            parameters: function.parameters,
            result: function.result,
            reducible: function.deterministic,
            aggregates: false,
            variadic: function.max_arguments == usize::MAX,
        });
    let prev = Signature {
        name: "prev",
        parameters: &[Types::ANY],
        result: Types::ANY,
        reducible: false,
        aggregates: false,
        variadic: false,
    };
    let coalesce = Signature { name: "coalesce", reducible: true, variadic: true, ..prev };
    let aggregates = AGGREGATES.iter().map(|&(name, parameters, result)| Signature {
        name,
        parameters,
        result,
        aggregates: true,
        ..prev
    });
    let mut signatures: Vec<_> = scalars.chain(aggregates).chain([prev, coalesce]).collect();
    signatures.sort_by_cached_key(|signature| signature.name.to_ascii_lowercase());
    transpose(signatures.into_iter().map(|signature| {
        Ok([
            signature.name.into(),
            signature.result.to_string().into(),
            List::of(signature.parameters.iter().map(Types::to_string))?.into(),
            false.into(),
            signature.reducible.into(),
            signature.aggregates.into(),
            signature.variadic.into(),
            false.into(),
        ])
    }))
}
