//! Refuses at once a product whose rows cannot fit, where filling the memory would take seconds.
//! It counts only rows that are certain, and each at the least that it can take.

use super::read::{elements, scan_extent};
use super::{Batch, Reader};
use crate::query::QueryError;
use crate::query::functions::Intrinsic;
use crate::query::ir::{AggregateFunction, Expr, Slot, SlotSet};
use crate::query::plan::{Operator, Semantics, Step};
use crate::value::Value;

/// The least that a row takes, and each of its values: an id, or the shortest form in a reply.
pub(super) const BYTES_PER_CELL: usize = 4;

/// What takes the rows.
pub(super) enum Keeper<'a> {
    Barrier(&'a Operator),
    /// It keeps every row, and this many values of each for certain.
    Rows {
        width: usize,
    },
}

/// Fails if the rows that the steps make of the input would pass the limit.
pub(super) fn check(
    reader: &Reader,
    steps: &[Step],
    input: &[Batch],
    keeper: Keeper,
) -> Result<(), QueryError> {
    // An attempt stops soon enough.
    if reader.run.budget.is_attempt() {
        return Ok(());
    }
    let mut forecast = Forecast::new(reader);
    let rows = forecast.rows(steps, input.iter().map(Batch::row_count).sum())?;
    let table = |rows: usize, width: usize| rows.saturating_mul(BYTES_PER_CELL * (1 + width));
    let bytes = match keeper {
        _ if rows == 0 => 0,
        Keeper::Rows { width } => table(rows, width),
        Keeper::Barrier(Operator::Sort { .. }) => table(rows, 0),
        Keeper::Barrier(Operator::Distinct(slots)) => table(forecast.groups(slots), slots.len()),
        Keeper::Barrier(Operator::Aggregate { keys, aggregates }) => {
            let lists = aggregates.iter().filter(|(_, it)| {
                (it.function, it.distinct) == (AggregateFunction::Collect, false)
                    && it.argument.as_ref().is_some_and(|value| forecast.is_never_null(value))
            });
            let slots: Vec<Slot> = keys.iter().filter_map(|(_, key)| key.as_variable()).collect();
            let listed = rows.saturating_mul(lists.count() * size_of::<Value>());
            listed.saturating_add(table(forecast.groups(&slots), keys.len()))
        }
        Keeper::Barrier(_) => 0,
    };
    Ok(reader.run.budget.expect(bytes)?)
}

struct Forecast<'a> {
    reader: &'a Reader<'a>,
    /// The slots that hold the same value in every row.
    constants: Vec<(Slot, &'a Expr)>,
    never_null: SlotSet,
    /// The factors whose values all differ: the slots that hold each, and how many it has.
    factors: Vec<(Vec<Slot>, usize)>,
}

impl<'a> Forecast<'a> {
    fn new(reader: &'a Reader<'a>) -> Self {
        Self { reader, constants: Vec::new(), never_null: SlotSet::default(), factors: Vec::new() }
    }

    /// The fewest distinct rows that these slots have.
    fn groups(&self, slots: &[Slot]) -> usize {
        let held = self.factors.iter().filter(|(own, _)| own.iter().any(|it| slots.contains(it)));
        held.fold(1, |groups, (_, count)| groups.saturating_mul(*count))
    }

    fn add_factor(&mut self, slot: Slot, count: usize) -> usize {
        self.never_null.insert(slot);
        self.factors.push((vec![slot], count));
        count
    }

    /// 0 if it depends on the data.
    fn rows(&mut self, steps: &'a [Step], mut rows: usize) -> Result<usize, QueryError> {
        for step in steps {
            if rows == 0 {
                break;
            }
            rows = rows.saturating_mul(match &step.operator {
                Operator::Project(items) => {
                    items.iter().for_each(|(slot, value)| self.define(*slot, value));
                    1
                }
                Operator::Unwind { list, element } => self.length(list, *element)?,
                Operator::Scan { source, semantics: Semantics::Rows }
                    if source.names.len() <= 1 =>
                {
                    self.add_factor(source.slot, scan_extent(self.reader.graph, source).0)
                }
                Operator::Join(join) if join.keys.is_empty() => self.rows(&join.build, 1)?,
                _ => 0,
            });
        }
        Ok(rows)
    }

    fn define(&mut self, slot: Slot, value: &'a Expr) {
        self.constants.extend(self.constant(value).map(|value| (slot, value)));
        for (slots, _) in &mut self.factors {
            if value.as_variable().is_some_and(|source| slots.contains(&source)) {
                slots.push(slot);
            }
        }
        if self.is_never_null(value) {
            self.never_null.insert(slot);
        }
    }

    fn length(&mut self, list: &'a Expr, element: Slot) -> Result<usize, QueryError> {
        let evaluate = |expr| self.reader.constant(expr);
        if let Expr::Call(function, arguments) = list
            && function.intrinsic == Some(Intrinsic::Range)
            && let Some(arguments) =
                arguments.iter().map(|it| self.constant(it)).collect::<Option<Vec<_>>>()
        {
            let values = arguments.into_iter().map(evaluate).collect::<Result<Vec<_>, _>>()?;
            let stream = function.invoke_stream(&values, &self.reader.context())?;
            return Ok(self.add_factor(element, stream.map_or(0, |items| items.size_hint().0)));
        }
        let Some(list) = self.constant(list).map(evaluate).transpose()? else { return Ok(0) };
        if !elements(&list).iter().any(Value::is_null) {
            self.never_null.insert(element);
        }
        Ok(elements(&list).len())
    }

    fn constant(&self, expr: &'a Expr) -> Option<&'a Expr> {
        match expr {
            Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..) => Some(expr),
            Expr::Variable(slot) => self.constants.iter().find(|it| it.0 == *slot).map(|it| it.1),
            _ => None,
        }
    }

    fn is_never_null(&self, expr: &Expr) -> bool {
        match expr {
            Expr::List(_) | Expr::Map(_) => true,
            Expr::Variable(slot) => self.never_null.contains(*slot),
            Expr::Arithmetic(first, rest) => {
                let mut operands = rest.iter().map(|(_, operand)| operand).chain([&**first]);
                operands.all(|it| matches!(it, Expr::Variable(_)) && self.is_never_null(it))
            }
            _ => false,
        }
    }
}
