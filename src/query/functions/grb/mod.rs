//! The `grb.*` functions: sparse matrices and vectors as values.
//!
//! This module turns Cypher values into operands and options and back. The algebra is in
//! [`kernels::dynamic`].

mod arguments;
mod build;
mod compute;
mod error;
mod inspect;

use arguments::Arguments;
pub use error::GrbError;
pub use inspect::{BYTES_PER_ELEMENT, describe};

use super::Function;
use crate::value::Types;

const SPARSE: Types = Types::SPARSE;
const LIST: Types = Types::LIST;
const INT: Types = Types::INT;
const NAME: Types = Types::STRING;
const OPTIONS: Types = Types::MAP;
const SCALAR: Types = Types::NUMBER.or(Types::BOOL);
const INDEX: Types = INT.or(Types::NODE);
/// Null stands for all.
const INDICES: Types = INDEX.or(LIST).or_null();

/// `body(required; optional) -> result`. Null in a required argument gives null, unless its type
/// lists null. The options may follow any optional argument, or take the place of the first.
macro_rules! function {
    ($name:literal, $body:path, [$($required:expr),*; $($optional:expr),*], $result:expr) => {
        Function::new(
            $name,
            &[$($required.or_null(),)* $($optional.or_null()),*],
            $result.or_null(),
            |values, context| Arguments::call($name, &[$($required),*], $body, values, context),
        )
        .optional(<[Types]>::len(&[$($optional),*]))
        .seeing_null()
    };
}

#[rustfmt::skip]
pub static FUNCTIONS: &[Function] = &[
    function!("grb.matrix", build::matrix, [LIST, LIST, LIST.or(SCALAR); OPTIONS], SPARSE),
    function!("grb.vector", build::vector, [LIST; LIST.or(SCALAR).or(OPTIONS), OPTIONS], SPARSE),
    function!("grb.random", build::random, [INT, INT, INT; OPTIONS], SPARSE).volatile(),
    function!("grb.fromTriples", build::from_triples, [LIST;], SPARSE).hidden(),
    function!("grb.fromPairs", build::from_pairs, [LIST;], SPARSE).hidden(),
    function!("grb.adjacency", build::adjacency,
        [; NAME.or(LIST).or(OPTIONS), OPTIONS], SPARSE).reading_graph(),
    function!("grb.label", build::label, [NAME.or_null();], SPARSE).reading_graph(),

    function!("grb.elements", inspect::elements, [SPARSE;], LIST).streaming(inspect::stream),
    function!("grb.nrows", inspect::nrows, [SPARSE;], INT),
    function!("grb.ncols", inspect::ncols, [SPARSE;], INT),
    function!("grb.size", inspect::size, [SPARSE;], INT),
    function!("grb.nvals", inspect::nvals, [SPARSE;], INT),
    function!("grb.type", inspect::element_type, [SPARSE;], NAME),
    function!("grb.get", inspect::get, [SPARSE, INDEX; INDEX], SCALAR),
    function!("grb.set", inspect::set, [SPARSE, INDEX, INDEX.or(SCALAR).or_null(); SCALAR], SPARSE),

    function!("grb.mxm", compute::mxm, [SPARSE, SPARSE; OPTIONS], SPARSE),
    function!("grb.mxv", compute::mxv, [SPARSE, SPARSE; OPTIONS], SPARSE),
    function!("grb.vxm", compute::vxm, [SPARSE, SPARSE; OPTIONS], SPARSE),
    function!("grb.ewiseAdd", compute::ewise_add, [SPARSE, SPARSE; OPTIONS], SPARSE),
    function!("grb.ewiseMult", compute::ewise_mult, [SPARSE, SPARSE; OPTIONS], SPARSE),
    function!("grb.kron", compute::kron, [SPARSE, SPARSE; OPTIONS], SPARSE),
    function!("grb.transpose", compute::transpose, [SPARSE; OPTIONS], SPARSE),
    function!("grb.diag", compute::diagonal, [SPARSE;], SPARSE),
    function!("grb.apply", compute::apply,
        [SPARSE, NAME.or(OPTIONS); SCALAR.or(OPTIONS), OPTIONS], SPARSE),
    function!("grb.select", compute::select,
        [SPARSE, NAME.or(OPTIONS); SCALAR.or(OPTIONS), OPTIONS], SPARSE),
    function!("grb.reduce", compute::reduce,
        [SPARSE; NAME.or(OPTIONS), OPTIONS], SCALAR.or(SPARSE)),
    function!("grb.extract", compute::extract,
        [SPARSE, INDICES; INDICES.or(OPTIONS), OPTIONS], SPARSE),
    function!("grb.assign", compute::assign,
        [SPARSE, SPARSE.or(SCALAR); INDICES.or(OPTIONS), INDICES.or(OPTIONS), OPTIONS], SPARSE),
];
