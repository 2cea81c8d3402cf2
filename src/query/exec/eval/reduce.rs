//! `reduce`. A step that adds to the end of the state takes the state itself, and so appends to a
//! string or a list instead of copying it.

use smallvec::SmallVec;

use super::Row;
use super::row::{Evaluated, arithmetic};
use crate::query::exec::Reader;
use crate::query::functions::Intrinsic;
use crate::query::ir::{Arithmetic, Expr, Slot};
use crate::value::{self, Text, Value, text};

/// A shorter string is quicker to copy than to keep room in.
const MIN_GROWN_BYTES: usize = 256;

impl Reader<'_> {
    pub(super) fn reduce(
        &self,
        (state, initial): (Slot, &Expr),
        (element, list): (Slot, &Expr),
        step: &Expr,
        row: Row,
    ) -> Evaluated<Value> {
        let mut current = self.value(initial, row)?;
        let Some(list) = self.list(list, row)? else { return Ok(Value::Null) };
        let mut has_spare_room = false;
        for item in &list {
            self.spend(1)?;
            let is_long_text = current.as_str().is_some_and(|text| text.len() >= MIN_GROWN_BYTES);
            has_spare_room |= is_long_text;
            current = row.with(element, item, |row| {
                if is_long_text || current.as_list().is_some() {
                    self.advance(step, state, current, row)
                } else {
                    row.with(state, &current, |row| self.value(step, row))
                }
            })?;
        }
        match current {
            Value::String(grown) if has_spare_room => Ok(text::copy(&grown).into()),
            other => Ok(other),
        }
    }

    /// The value of `step` with `current` in the slot `state`. All that reads the state is
    /// evaluated before the state is changed.
    fn advance(&self, step: &Expr, state: Slot, current: Value, row: Row) -> Evaluated<Value> {
        match step {
            Expr::Variable(slot) if *slot == state => Ok(current),
            Expr::Case { subject, arms, otherwise } => {
                let branch =
                    row.with(state, &current, |row| self.branch(subject, arms, otherwise, row))?;
                self.advance(branch, state, current, row)
            }
            Expr::Call(function, arguments)
                if function.intrinsic == Some(Intrinsic::ConcatenationOperand) =>
            {
                let operand = self.advance(&arguments[0], state, current, row)?;
                function.invoke(&[operand], &self.context())
            }
            Expr::Arithmetic(first, rest) if !first.is_volatile() => {
                let operands: SmallVec<[Value; 4]> = row.with(state, &current, |row| {
                    rest.iter()
                        .map(|(_, operand)| self.value(operand, row))
                        .collect::<Evaluated<_>>()
                })?;
                let mut result = self.advance(first, state, current, row)?;
                for ((operator, _), operand) in rest.iter().zip(&operands) {
                    result = self.combine_in_place(*operator, result, operand)?;
                }
                Ok(result)
            }
            _ => row.with(state, &current, |row| self.value(step, row)),
        }
    }

    fn combine_in_place(
        &self,
        operator: Arithmetic,
        left: Value,
        right: &Value,
    ) -> Evaluated<Value> {
        match (operator, left) {
            (Arithmetic::Add | Arithmetic::AddWithSeconds, Value::List(list))
                if !list.is_shared() =>
            {
                self.spend(right.as_list().map_or(1, |more| more.len()))?;
                Ok(value::add(list.into(), right)?)
            }
            // Doubling needs a new string anyway, and `s + s` would unshare `s` a byte at a time.
            (Arithmetic::Add | Arithmetic::AddWithSeconds, Value::String(mut grown))
                if right.as_str().is_none_or(|more| more.len() < grown.len()) =>
            {
                // Added to nothing, the operand shows as it would at the end of any string.
                let added = match right {
                    Value::String(_) if right.size() == 1 => right.clone(),
                    _ => arithmetic(operator, Text::new().into(), right, &self.context())?,
                };
                let Value::String(more) = added else {
                    return arithmetic(operator, grown.into(), right, &self.context());
                };
                let start = grown.as_ptr();
                text::append(&mut grown, &more)?;
                let has_moved = grown.as_ptr() != start;
                let grown = Value::String(grown);
                self.spend(if has_moved { grown.size() } else { 1 })?;
                Ok(grown)
            }
            (_, left) => arithmetic(operator, left, right, &self.context()),
        }
    }
}
