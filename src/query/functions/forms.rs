//! What is called like a function but needs more than the values of its arguments: the aggregates,
//! and the forms that control evaluation. The binder and the executor give them their meaning.

use self::AggregateFunction as Fold;
use crate::value::Types;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AggregateFunction {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    Collect,
    StDev,
    StDevP,
    PercentileCont,
    PercentileDisc,
}

/// What `dbms.functions` says of a name.
#[derive(Clone, Copy)]
pub struct Signature {
    pub name: &'static str,
    pub parameters: &'static [Types],
    pub result: Types,
    pub deterministic: bool,
    pub variadic: bool,
}

pub struct AggregateForm {
    pub signature: Signature,
    pub function: Fold,
    /// The scalar function that makes the result from the collected lists of arguments.
    pub finish: Option<&'static str>,
}

const ANY: Types = Types::ANY;
const INT: Types = Types::INT;
const NUMBER: Types = Types::NUMBER.or_null();
const FLOAT: Types = Types::FLOAT.or_null();
const ELEMENT: Types = Types::NUMBER.or(Types::BOOL);

static SPECIAL_FORMS: &[Signature] = &[
    Signature { deterministic: true, variadic: true, ..signature("coalesce", &[ANY], ANY) },
    Signature { deterministic: true, ..signature("exists", &[ANY], Types::BOOL) },
    signature("file", &[], Types::STRING.or_null()),
    signature("grb.iterate", &[ANY, INT, ANY], ANY),
    signature("linenumber", &[], INT),
    Signature { deterministic: true, ..signature("property_exists", &[ANY, ANY], Types::BOOL) },
    signature("prev", &[ANY], ANY),
];

pub const COUNT: AggregateForm = aggregate("count", Fold::Count, &[ANY], INT);

pub static AGGREGATES: &[AggregateForm] = &[
    COUNT,
    aggregate("sum", Fold::Sum, &[NUMBER], Types::NUMBER),
    aggregate("avg", Fold::Avg, &[NUMBER], FLOAT),
    aggregate("min", Fold::Min, &[ANY], ANY),
    aggregate("max", Fold::Max, &[ANY], ANY),
    aggregate("collect", Fold::Collect, &[ANY], Types::LIST),
    aggregate("stDev", Fold::StDev, &[NUMBER], FLOAT),
    aggregate("stDevP", Fold::StDevP, &[NUMBER], FLOAT),
    aggregate("percentileCont", Fold::PercentileCont, &[NUMBER, NUMBER], FLOAT),
    aggregate("percentileDisc", Fold::PercentileDisc, &[NUMBER, NUMBER], NUMBER),
    collecting("grb.collectMatrix", &[INT, INT, ELEMENT], "grb.fromTriples"),
    collecting("grb.collectVector", &[INT, ELEMENT], "grb.fromPairs"),
];

const fn signature(name: &'static str, parameters: &'static [Types], result: Types) -> Signature {
    Signature { name, parameters, result, deterministic: false, variadic: false }
}

const fn aggregate(
    name: &'static str,
    function: Fold,
    parameters: &'static [Types],
    result: Types,
) -> AggregateForm {
    AggregateForm { signature: signature(name, parameters, result), function, finish: None }
}

const fn collecting(
    name: &'static str,
    parameters: &'static [Types],
    finish: &'static str,
) -> AggregateForm {
    AggregateForm {
        finish: Some(finish),
        ..aggregate(name, Fold::Collect, parameters, Types::SPARSE)
    }
}

/// Everything but the aggregates that a query can call.
pub fn scalar_signatures() -> impl Iterator<Item = Signature> {
    let functions = super::all().filter(|function| !function.internal).map(|function| Signature {
        deterministic: function.deterministic,
        variadic: function.max_arguments == usize::MAX,
        ..signature(function.name, function.parameters, function.result)
    });
    functions.chain(SPECIAL_FORMS.iter().copied())
}
