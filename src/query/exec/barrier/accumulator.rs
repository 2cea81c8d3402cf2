//! The running state of one aggregate function, for every group.

use std::cmp::Ordering;

use crate::budget::Budget;
use crate::query::QueryError;
use crate::query::exec::column::{Column, NO_ID, Numbers};
use crate::query::exec::eval::ColumnView;
use crate::query::ir::AggregateFunction as Function;
use crate::query::sorting::sort_in_steps;
use crate::value::{self, List, Types, Value, ValueError};

#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub len: usize,
    /// `None` if all rows are in group 0.
    pub groups: Option<&'a [u32]>,
    /// `None` for `count(*)`.
    pub values: Option<&'a ColumnView<'a>>,
    pub weights: Option<&'a [u64]>,
}

pub struct Accumulator {
    function: Function,
    states: States,
}

enum States {
    Counts(Vec<u64>),
    Sums(Vec<Sum>),
    Extremes(Vec<Value>),
    Lists(Vec<Vec<Value>>),
}

/// Integers are summed exactly, apart from the floats.
#[derive(Clone, Default)]
struct Sum {
    /// How many numbers there were.
    count: u64,
    integers: i128,
    floats: Option<f64>,
    /// How many durations there were, and their total.
    durations: Option<Box<(u64, Value)>>,
}

impl Input<'_> {
    /// Visits each row with its group and its weight.
    #[inline]
    fn for_each(self, mut visit: impl FnMut(usize, usize, u64)) {
        match (self.groups, self.weights) {
            (None, None) => (0..self.len).for_each(|row| visit(row, 0, 1)),
            (Some(groups), None) => {
                groups.iter().enumerate().for_each(|(row, &group)| visit(row, group as usize, 1))
            }
            (groups, Some(weights)) => {
                let group = |row: usize| groups.map_or(0, |groups| groups[row] as usize);
                weights
                    .iter()
                    .enumerate()
                    .for_each(|(row, &weight)| visit(row, group(row), weight));
            }
        }
    }

    /// Visits each value that is not null, with its group and its weight.
    fn try_each_value(
        self,
        mut visit: impl FnMut(&Value, usize, u64) -> Result<(), QueryError>,
    ) -> Result<(), QueryError> {
        let mut outcome = Ok(());
        self.for_each(|row, group, weight| {
            if let Some(value) = self.values.map(|values| values.value(row))
                && !value.is_null()
                && outcome.is_ok()
            {
                outcome = visit(&value, group, weight);
            }
        });
        outcome
    }
}

impl Accumulator {
    pub fn new(function: Function) -> Self {
        let states = match function {
            Function::Count => States::Counts(Vec::new()),
            Function::Sum | Function::Avg => States::Sums(Vec::new()),
            Function::Min | Function::Max => States::Extremes(Vec::new()),
            _ => States::Lists(Vec::new()),
        };
        Self { function, states }
    }

    /// Makes sure that there are this many groups.
    pub fn grow(&mut self, groups: usize) {
        match &mut self.states {
            States::Counts(counts) => counts.resize(groups, 0),
            States::Sums(sums) => sums.resize(groups, Sum::default()),
            States::Extremes(extremes) => extremes.resize(groups, Value::Null),
            States::Lists(lists) => lists.resize(groups, Vec::new()),
        }
    }

    pub fn add(&mut self, input: Input, budget: &Budget) -> Result<(), QueryError> {
        let (function, column) = (self.function, input.values.and_then(ColumnView::as_column));
        let better = better_for(function);
        match (&mut self.states, column) {
            (States::Counts(counts), _) => count(counts, input),
            (States::Sums(sums), Some(Column::Ints(ints))) => {
                input.for_each(|row, group, weight| {
                    ints.get(row).into_iter().for_each(|int| sums[group].add_int(int, weight));
                })
            }
            (States::Sums(sums), Some(Column::Floats(floats))) => {
                input.for_each(|row, group, weight| {
                    floats
                        .get(row)
                        .into_iter()
                        .for_each(|float| sums[group].add_float(float, weight));
                })
            }
            (States::Sums(sums), _) => {
                input.try_each_value(|value, group, weight| Ok(sums[group].add(value, weight)?))?;
            }
            (States::Extremes(extremes), Some(Column::Ints(ints))) => {
                input.for_each(|row, group, _| match (ints.get(row), &mut extremes[group]) {
                    (Some(int), Value::Int(best)) if int.cmp(best) != better => {}
                    (int, best) => improve(best, &int.into(), better),
                })
            }
            (States::Extremes(extremes), _) => input.try_each_value(|value, group, _| {
                improve(&mut extremes[group], value, better);
                Ok(budget.spend(value.weight())?)
            })?,
            (States::Lists(lists), _) => input.try_each_value(|value, group, _| {
                if function != Function::Collect && value.as_number().is_none() {
                    return Err(
                        ValueError::type_mismatch(Types::NUMBER | Types::NULL, value).into()
                    );
                }
                lists[group].push(value.clone());
                Ok(List::check_length(lists[group].len())?)
            })?,
        }
        Ok(())
    }

    /// Takes in the state of later rows. `renumbered` gives each of its groups' number here.
    pub fn merge(&mut self, later: Self, renumbered: &[u32]) -> Result<(), ValueError> {
        let groups = renumbered.iter().map(|&group| group as usize);
        match (&mut self.states, later.states) {
            (States::Counts(counts), States::Counts(more)) => {
                groups
                    .zip(more)
                    .for_each(|(group, more)| counts[group] = counts[group].saturating_add(more));
            }
            (States::Sums(sums), States::Sums(more)) => {
                groups.zip(more).try_for_each(|(group, more)| sums[group].merge(more))?;
            }
            (States::Extremes(extremes), States::Extremes(more)) => {
                let better = better_for(self.function);
                groups
                    .zip(more)
                    .for_each(|(group, more)| improve(&mut extremes[group], &more, better));
            }
            (States::Lists(lists), States::Lists(more)) => {
                groups.zip(more).for_each(|(group, more)| lists[group].extend(more));
            }
            _ => unreachable!("the parts of one aggregate have one function"),
        }
        Ok(())
    }

    pub fn finish(self, percentiles: &[f64], budget: &Budget) -> Result<Column, QueryError> {
        let function = self.function;
        let values: Result<Vec<Value>, QueryError> = match self.states {
            States::Counts(counts) => {
                let values = counts.into_iter().map(exact).collect::<Result<_, _>>()?;
                return Ok(Column::Ints(Numbers { values, nulls: None }));
            }
            States::Sums(sums) => sums.into_iter().map(|sum| Ok(sum.finish(function)?)).collect(),
            States::Extremes(extremes) => Ok(extremes),
            States::Lists(lists) => (lists.into_iter().enumerate())
                .map(|(group, items)| match function {
                    Function::Collect => Ok(List::new(items)?.into()),
                    Function::StDev => Ok(deviation(&items, 1).into()),
                    Function::StDevP => Ok(deviation(&items, 0).into()),
                    _ if items.is_empty() => Ok(Value::Null),
                    _ => percentile(items, percentiles[group], function, budget),
                })
                .collect(),
        };
        values.map(Column::from_values)
    }
}

fn count(counts: &mut [u64], input: Input) {
    let has_nulls = input.values.is_some_and(|values| match values.as_column() {
        Some(Column::Nodes(ids) | Column::Edges(ids)) => ids.contains(&NO_ID),
        Some(Column::Ints(ints)) => ints.nulls.is_some(),
        _ => true,
    });
    if !has_nulls && input.groups.is_none() && input.weights.is_none() {
        counts[0] = counts[0].saturating_add(input.len as u64);
        return;
    }
    input.for_each(|row, group, weight| {
        if !(has_nulls && input.values.is_some_and(|values| values.is_null(row))) {
            counts[group] = counts[group].saturating_add(weight);
        }
    });
}

/// Counts saturate rather than wrap, and a saturated one is past this too.
fn exact(count: u64) -> Result<i64, ValueError> {
    i64::try_from(count).map_err(|_| ValueError::IntegerOverflow)
}

fn better_for(function: Function) -> Ordering {
    if function == Function::Min { Ordering::Less } else { Ordering::Greater }
}

#[inline]
fn improve(best: &mut Value, value: &Value, better: Ordering) {
    if !value.is_null() && (best.is_null() || value::order(value, best) == better) {
        *best = value.clone();
    }
}

impl Sum {
    /// While the count is exact, the sum is below 2^126 and so exact too.
    #[inline]
    fn add_int(&mut self, int: i64, weight: u64) {
        self.count = self.count.saturating_add(weight);
        self.integers = self.integers.wrapping_add(i128::from(int) * i128::from(weight));
    }

    #[inline]
    fn add_float(&mut self, float: f64, weight: u64) {
        self.count = self.count.saturating_add(weight);
        *self.floats.get_or_insert(0.0) += float * weight as f64;
    }

    fn add(&mut self, value: &Value, weight: u64) -> Result<(), ValueError> {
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

    fn merge(&mut self, other: Self) -> Result<(), ValueError> {
        self.count = self.count.saturating_add(other.count);
        self.integers = self.integers.wrapping_add(other.integers);
        self.floats = [self.floats, other.floats].into_iter().flatten().reduce(|a, b| a + b);
        other.durations.map_or(Ok(()), |durations| self.add_durations(durations.0, durations.1))
    }

    fn finish(self, function: Function) -> Result<Value, ValueError> {
        let count = exact(self.count)?;
        let total = self.integers as f64 + self.floats.unwrap_or(0.0);
        match (function, self.durations.map(|durations| *durations)) {
            (_, Some((_, total))) if count > 0 => {
                Err(ValueError::type_mismatch(Types::NUMBER | Types::NULL, &total))
            }
            (Function::Avg, Some((count, total))) => value::divide(total, &exact(count)?.into()),
            (_, Some((_, total))) => Ok(total),
            (Function::Avg, None) if count == 0 => Ok(Value::Null),
            (Function::Avg, None) => Ok((total / count as f64).into()),
            _ if self.floats.is_some() => Ok(total.into()),
            _ => i64::try_from(self.integers)
                .map(Value::Int)
                .map_err(|_| ValueError::IntegerOverflow),
        }
    }
}

/// The standard deviation, with `lost` degrees of freedom.
fn deviation(items: &[Value], lost: usize) -> f64 {
    if items.len() <= lost {
        return 0.0;
    }
    let numbers = || items.iter().filter_map(Value::as_number);
    let mean = numbers().sum::<f64>() / items.len() as f64;
    (numbers().map(|number| (number - mean).powi(2)).sum::<f64>() / (items.len() - lost) as f64)
        .sqrt()
}

fn percentile(
    mut items: Vec<Value>,
    share: f64,
    function: Function,
    budget: &Budget,
) -> Result<Value, QueryError> {
    sort_in_steps(&mut items, budget, value::order)?;
    if function == Function::PercentileDisc {
        let rank = (share * items.len() as f64).ceil() as usize;
        return Ok(items.swap_remove(rank.clamp(1, items.len()) - 1));
    }
    let position = share * (items.len() - 1) as f64;
    let [below, above] = [position.floor(), position.ceil()]
        .map(|at| items[at as usize].as_number().unwrap_or(f64::NAN));
    let weight = position.fract();
    Ok(if weight == 0.0 { below } else { below * (1.0 - weight) + above * weight }.into())
}
