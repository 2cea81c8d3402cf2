//! A row for each element of a list. Null has none, and any other value is its own only element.

use super::output::Output;
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::ir::{Expr, Slot};
use crate::query::plan::Step;
use crate::value::Value;

pub fn run(
    reader: &Reader,
    step: &Step,
    list: &Expr,
    element: Slot,
    input: &Batch,
    emit: Emit,
) -> Flow {
    let mut output = Output::new(input, &step.live, emit).with_value(element);
    let mut add = |row: usize, item: Value| {
        output.values.push(item);
        output.end_rows(row, 1)
    };
    if let Expr::Call(function, arguments) = list
        && function.stream.is_some()
    {
        for row in 0..input.len {
            let values = reader.values(arguments, Row::new(input, row))?;
            let items = function.invoke_stream(&values, &reader.context())?;
            items.into_iter().flatten().try_for_each(|item| add(row, item))?;
        }
    } else {
        let lists = reader.evaluate(list, input.into())?;
        for row in 0..input.len {
            elements(&lists.value(row)).iter().try_for_each(|item| add(row, item.clone()))?;
        }
    }
    output.flush()
}

pub fn elements(list: &Value) -> &[Value] {
    match list {
        Value::List(items) => items,
        Value::Null => &[],
        single => std::slice::from_ref(single),
    }
}
