//! The operators that treat each row by itself. They keep the order of their input.

mod apply;
mod avoided;
mod degree;
mod endpoints;
mod expand;
mod expand_into;
mod expand_short;
mod first_in_order;
mod intersect;
mod join;
mod join_table;
mod load_csv;
mod multiply;
mod ordered_scan;
mod output;
mod pair_table;
mod path;
mod procedure;
mod runs;
mod scan;
mod seek;
mod seek_in_row;
mod signed_sum;
mod temporary_index;
mod union_of_rows;
mod unwind;

pub(super) use apply::{Pace, correlate};
pub(super) use first_in_order::run as first_in_order;
pub(super) use join::build_ahead as build_joins_ahead;
pub(super) use output::{edges_column, nodes_column};
pub(super) use path::Searches;
pub(super) use scan::{column_of, scan_extent, scan_range};
pub(super) use signed_sum::run as signed_sum;
pub(super) use unwind::elements;

use super::eval::Row;
use super::{Batch, Emit, Flow, Reader};
use crate::query::ir::{Expr, Slot};
use crate::query::plan::{Operator, Step};

/// What a step keeps from one batch to the next.
#[derive(Default)]
pub(super) struct Scratch {
    product: Option<Box<multiply::Product>>,
    degrees: Option<Box<degree::Memo>>,
    marks: Option<Box<intersect::Marks>>,
}

impl Scratch {
    pub fn is_used_by(operator: &Operator) -> bool {
        matches!(operator, Operator::Multiply(_) | Operator::Degree { .. } | Operator::Intersect(_))
    }

    /// Gives the rows that were held back for more input.
    pub fn flush(&mut self, reader: &Reader, step: &Step, emit: Emit) -> Flow {
        match (&mut self.product, &step.operator) {
            (Some(product), Operator::Multiply(hop)) => product.flush(reader, step, hop, emit),
            _ => Ok(()),
        }
    }
}

pub(super) fn run(
    reader: &Reader,
    step: &Step,
    scratch: &mut Scratch,
    input: Batch,
    emit: Emit,
) -> Flow {
    match &step.operator {
        Operator::Scan { source, semantics } => {
            scan::run(reader, step, source, *semantics, input, emit)
        }
        Operator::Seek { source, probe } => seek::run(reader, step, source, probe, input, emit),
        Operator::OrderedScan(scan) => ordered_scan::run(reader, step, scan, &input, emit),
        Operator::Join(join) => join::run(reader, step, join, &input, emit),
        Operator::Endpoints(ends) => endpoints::run(reader, step, ends, input, emit),
        Operator::Expand(hop) => expand::run(reader, step, hop, input, emit),
        Operator::ExpandInto(hop) => expand_into::run(reader, step, hop, input, emit),
        Operator::Multiply(hop) => {
            let new = || Box::new(multiply::Product::new(reader.graph, &hop.expansion.hop));
            scratch.product.get_or_insert_with(new).push(reader, step, hop, input, emit)
        }
        Operator::Degree { expansions, avoid, semantics } => {
            let counts = degree::count(
                reader,
                step,
                expansions,
                avoid,
                *semantics,
                &input,
                &mut scratch.degrees,
            )?;
            output::emit_counted(input, counts, *semantics, &step.live, emit)
        }
        Operator::Intersect(meet) => {
            intersect::run(reader, step, meet, scratch.marks.get_or_insert_default(), input, emit)
        }
        Operator::Collapse(semantics) => runs::collapse(input, *semantics, &step.live, emit),
        Operator::Path(search) => path::run(reader, step, search, &input, emit),
        Operator::Filter(test) => filter(reader, step, test, input, emit),
        Operator::Project(items) => project(reader, step, items, input, emit),
        Operator::Unwind { list, element } => {
            unwind::run(reader, step, list, *element, &input, emit)
        }
        Operator::Apply(apply) => apply::run(reader, step, apply, input, emit),
        Operator::Procedure(call) => procedure::run(reader, step, call, &input, emit),
        Operator::LoadCsv(load) => load_csv::run(reader, step, load, &input, emit),
        Operator::Aggregate { .. }
        | Operator::Distinct(_)
        | Operator::Sort { .. }
        | Operator::Slice { .. }
        | Operator::Union(_)
        | Operator::SignedSum(_)
        | Operator::FirstInOrder(_)
        | Operator::Create(_)
        | Operator::Merge(_)
        | Operator::Update(_)
        | Operator::Delete { .. }
        | Operator::Foreach { .. } => unreachable!("a pipeline holds no barrier and no write"),
    }
}

fn filter(reader: &Reader, step: &Step, test: &Expr, input: Batch, emit: Emit) -> Flow {
    if input.len == 1 && !matches!(test, Expr::And(_)) {
        let passes = reader.truth(test, Row::new(&input, 0))? == Some(true);
        return if passes { emit(input) } else { Ok(()) };
    }
    let rows = reader.passing(test, &input)?;
    if rows.is_empty() { Ok(()) } else { emit(input.select(&rows, &step.live)) }
}

fn project(
    reader: &Reader,
    step: &Step,
    items: &[(Slot, Expr)],
    mut rows: Batch,
    emit: Emit,
) -> Flow {
    rows.make_room(&step.live);
    for (slot, value) in items {
        rows.set(*slot, reader.column(value, &rows)?);
    }
    rows.keep_only(&step.live);
    emit(rows)
}
