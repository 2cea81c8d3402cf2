//! The running state of `sum` and `avg`, for one group.

use crate::query::ir::AggregateFunction as Function;
use crate::value::{self, List, Types, Value, ValueError};

/// Floats from this size on are summed in units of it, so a mean is finite even if the sum is not.
/// It is a power of two, by which division is exact.
const HUGE: f64 = f64::from_bits((1023 + 900) << 52);

/// Integers are summed exactly, apart from the floats.
#[derive(Clone, Default)]
pub struct Sum {
    /// How many numbers there were.
    count: u64,
    integers: i128,
    floats: Option<f64>,
    /// In units of [`HUGE`].
    huge_floats: f64,
    /// How many durations there were, and their total.
    durations: Option<Box<(u64, Value)>>,
}

impl Sum {
    /// While the count is exact, the sum is below 2^126 and so exact too.
    #[inline]
    pub fn add_int(&mut self, int: i64, weight: u64) {
        self.count = self.count.saturating_add(weight);
        self.integers = self.integers.wrapping_add(i128::from(int) * i128::from(weight));
    }

    pub fn add_ints(&mut self, ints: &[i64]) {
        let total: i128 = ints.iter().map(|&int| i128::from(int)).sum();
        self.count = self.count.saturating_add(ints.len() as u64);
        self.integers = self.integers.wrapping_add(total);
    }

    #[inline]
    pub fn add_float(&mut self, float: f64, weight: u64) {
        // Infinity times zero is no number.
        if weight == 0 {
            return;
        }
        self.count = self.count.saturating_add(weight);
        let floats = self.floats.get_or_insert(0.0);
        if float.abs() < HUGE {
            *floats += float * weight as f64;
        } else {
            self.huge_floats += float / HUGE * weight as f64;
        }
    }

    pub fn add(&mut self, value: &Value, weight: u64) -> Result<(), ValueError> {
        match value {
            Value::Int(int) => self.add_int(*int, weight),
            Value::Float(float) => self.add_float(*float, weight),
            Value::Duration(_) => {
                let total = value::multiply(value.clone(), &exact(weight)?.into())?;
                self.add_durations(weight, total)?;
            }
            other => return Err(ValueError::type_mismatch(Types::NUMBER | Types::NULL, other)),
        }
        Ok(())
    }

    fn add_durations(&mut self, count: u64, total: Value) -> Result<(), ValueError> {
        match self.durations.as_deref_mut() {
            Some(own) => *own = (own.0.saturating_add(count), value::add(total, &own.1)?),
            None => self.durations = Some(Box::new((count, total))),
        }
        Ok(())
    }

    pub fn merge(&mut self, other: Self) -> Result<(), ValueError> {
        self.count = self.count.saturating_add(other.count);
        self.integers = self.integers.wrapping_add(other.integers);
        if let Some(more) = other.floats {
            *self.floats.get_or_insert(0.0) += more;
        }
        self.huge_floats += other.huge_floats;
        other.durations.map_or(Ok(()), |durations| self.add_durations(durations.0, durations.1))
    }

    /// The state as a value, from which [`add_partial`](Self::add_partial) goes on.
    pub fn into_partial(self) -> Result<Value, ValueError> {
        let (durations, total) = self.durations.map_or((0, Value::Null), |durations| *durations);
        let fields = [
            exact(self.count)?.into(),
            Value::Int((self.integers >> 64) as i64),
            Value::Int(self.integers as i64),
            self.floats.into(),
            self.huge_floats.into(),
            exact(durations)?.into(),
            total,
        ];
        Ok(List::of(fields)?.into())
    }

    pub fn add_partial(&mut self, partial: &Value, weight: u64) -> Result<(), ValueError> {
        use Value::{Float, Int};
        let Some([Int(count), Int(high), Int(low), floats, Float(huge), Int(durations), total]) =
            partial.as_list().map(|fields| &fields[..])
        else {
            unreachable!("`into_partial` made it")
        };
        let times = |count: &i64| (*count as u64).saturating_mul(weight);
        let integers = i128::from(*high) << 64 | i128::from(*low as u64);
        self.merge(Self {
            count: times(count),
            integers: integers.wrapping_mul(weight.into()),
            floats: floats.as_number().map(|floats| floats * weight as f64),
            huge_floats: huge * weight as f64,
            durations: None,
        })?;
        if total.is_null() {
            return Ok(());
        }
        self.add_durations(
            times(durations),
            value::multiply(total.clone(), &exact(weight)?.into())?,
        )
    }

    pub fn finish(self, function: Function) -> Result<Value, ValueError> {
        let count = exact(self.count)?;
        let total = self.integers as f64 + self.floats.unwrap_or(0.0);
        match (function, self.durations.map(|durations| *durations)) {
            (_, Some((_, total))) if count > 0 => {
                Err(ValueError::type_mismatch(Types::NUMBER | Types::NULL, &total))
            }
            (Function::Avg, Some((count, total))) => value::divide(total, &exact(count)?.into()),
            (_, Some((_, total))) => Ok(total),
            (Function::Avg, None) if count == 0 => Ok(Value::Null),
            (Function::Avg, None) => {
                Ok((total / count as f64 + self.huge_floats / count as f64 * HUGE).into())
            }
            _ if self.floats.is_some() => Ok((total + self.huge_floats * HUGE).into()),
            _ => i64::try_from(self.integers)
                .map(Value::Int)
                .map_err(|_| ValueError::IntegerOverflow),
        }
    }
}

/// Counts saturate rather than wrap, and a saturated one is past this too.
pub fn exact(count: u64) -> Result<i64, ValueError> {
    i64::try_from(count).map_err(|_| ValueError::IntegerOverflow)
}
