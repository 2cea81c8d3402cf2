//! The running state of one aggregate function, for every group.

use std::cmp::Ordering;

use kernels::simd::prefetch;

use super::sum::{Sum, exact};
use crate::budget::Budget;
use crate::query::QueryError;
use crate::query::exec::column::{Column, NO_ID, Numbers};
use crate::query::exec::eval::ColumnView;
use crate::query::ir::{Aggregate, AggregateFunction as Function};
use crate::value::{self, List, NodeId, Types, Value, ValueError};

const MAX_CACHED_SUMS: usize = 1 << 14;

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
    takes_partials: bool,
    gives_partial: bool,
    /// A list need not grow past this length.
    wanted: usize,
    states: States,
}

enum States {
    Counts(Vec<u64>),
    Sums(Vec<Sum>),
    Extremes(Vec<Value>),
    Lists(Vec<Vec<Value>>),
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

    /// Visits each number that is not null, with its group and its weight.
    #[inline]
    fn each_number<T: Copy>(self, numbers: &Numbers<T>, mut visit: impl FnMut(T, usize, u64)) {
        let values = &numbers.values[..];
        match &numbers.nulls {
            None => self.for_each(|row, group, weight| visit(values[row], group, weight)),
            Some(nulls) => self.for_each(|row, group, weight| {
                if !nulls[row] {
                    visit(values[row], group, weight);
                }
            }),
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
    pub fn new(aggregate: &Aggregate) -> Self {
        let Aggregate { function, takes_partials, gives_partial, .. } = *aggregate;
        let states = match function {
            Function::Count => States::Counts(Vec::new()),
            Function::Sum | Function::Avg => States::Sums(Vec::new()),
            Function::Min | Function::Max => States::Extremes(Vec::new()),
            Function::Collect
            | Function::StDev
            | Function::StDevP
            | Function::PercentileCont
            | Function::PercentileDisc => States::Lists(Vec::new()),
        };
        let wanted = aggregate.wanted.map_or(usize::MAX, |wanted| wanted as usize);
        Self { function, takes_partials, gives_partial, wanted, states }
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
        let wanted = self.wanted;
        let (function, column) = (self.function, input.values.and_then(ColumnView::as_column));
        let better = better_for(function);
        if let (States::Sums(sums), Some(groups)) = (&self.states, input.groups)
            && sums.len() > MAX_CACHED_SUMS
        {
            groups.iter().for_each(|&group| prefetch(std::slice::from_ref(&sums[group as usize])));
        }
        match (&mut self.states, column) {
            (States::Counts(counts), _) => count(counts, input),
            (States::Sums(sums), _) if self.takes_partials => {
                input.try_each_value(|partial, group, weight| {
                    Ok(sums[group].add_partial(partial, weight)?)
                })?;
            }
            (States::Sums(sums), Some(Column::Ints(Numbers { values, nulls: None })))
                if input.groups.is_none() && input.weights.is_none() =>
            {
                sums[0].add_ints(values);
            }
            (States::Sums(sums), Some(Column::Ints(ints))) => {
                input.each_number(ints, |int, group, weight| sums[group].add_int(int, weight));
            }
            (States::Sums(sums), Some(&Column::Const(Value::Int(int)))) => {
                input.for_each(|_, group, weight| sums[group].add_int(int, weight));
            }
            (States::Sums(sums), Some(Column::Floats(floats))) => {
                input.each_number(floats, |float, group, weight| {
                    sums[group].add_float(float, weight)
                });
            }
            (States::Sums(sums), _) => {
                input.try_each_value(|value, group, weight| Ok(sums[group].add(value, weight)?))?;
            }
            (States::Extremes(extremes), Some(Column::Ints(ints))) => {
                improve_all(extremes, input, ints, better, Value::Int, Value::as_int);
            }
            (States::Extremes(extremes), Some(Column::Temporals(tag, codes))) => {
                let code_of = |value: &Value| match value {
                    Value::Temporal(temporal) => temporal.code_with(*tag),
                    _ => None,
                };
                improve_all(
                    extremes,
                    input,
                    codes,
                    better,
                    |code| tag.decode(code).into(),
                    code_of,
                );
            }
            (States::Extremes(extremes), Some(Column::Floats(floats))) => {
                input.each_number(floats, |float, group, _| match extremes[group] {
                    Value::Float(best) if value::order_floats(float, best) != better => {}
                    _ => improve(&mut extremes[group], &Value::Float(float), better),
                });
            }
            (States::Lists(lists), Some(Column::Nodes(ids))) if function == Function::Collect => {
                input.for_each(|row, group, _| {
                    if ids[row] != NO_ID && lists[group].len() < wanted {
                        lists[group].push(NodeId(ids[row]).into());
                    }
                });
                let longest = match input.groups {
                    Some(groups) => groups.iter().map(|&group| lists[group as usize].len()).max(),
                    None => Some(lists[0].len()),
                };
                List::check_length(longest.unwrap_or(0))?;
            }
            (States::Extremes(extremes), _) => input.try_each_value(|value, group, _| {
                improve(&mut extremes[group], value, better);
                Ok(budget.spend(value.size())?)
            })?,
            (States::Lists(lists), _) => input.try_each_value(|value, group, _| {
                if function != Function::Collect && value.as_number().is_none() {
                    return Err(
                        ValueError::type_mismatch(Types::NUMBER | Types::NULL, value).into()
                    );
                }
                if lists[group].len() < wanted {
                    lists[group].push(value.clone());
                }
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
                for (group, more) in groups.zip(more) {
                    match &mut lists[group] {
                        list if list.is_empty() => *list = more,
                        list => list.extend(more),
                    }
                }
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
            States::Sums(sums) if self.gives_partial => {
                sums.into_iter().map(|sum| Ok(sum.into_partial()?)).collect()
            }
            States::Sums(sums) => sums.into_iter().map(|sum| Ok(sum.finish(function)?)).collect(),
            States::Extremes(extremes) => Ok(extremes),
            States::Lists(lists) => (lists.into_iter().enumerate())
                .map(|(group, items)| match function {
                    Function::Collect => Ok(List::new(items)?.into()),
                    Function::StDev => Ok(deviation(&items, 1).into()),
                    Function::StDevP => Ok(deviation(&items, 0).into()),
                    Function::PercentileCont | Function::PercentileDisc => match items[..] {
                        [] => Ok(Value::Null),
                        _ => percentile(items, percentiles[group], function, budget),
                    },
                    Function::Count
                    | Function::Sum
                    | Function::Avg
                    | Function::Min
                    | Function::Max => {
                        unreachable!("{function:?} keeps no list")
                    }
                })
                .collect(),
        };
        values.map(Column::from_values)
    }
}

fn count(counts: &mut [u64], input: Input) {
    let never_null = |values: &&ColumnView| match values.as_column() {
        Some(Column::Nodes(ids) | Column::Edges(ids)) => !ids.contains(&NO_ID),
        Some(Column::Ints(ints)) => ints.nulls.is_none(),
        _ => false,
    };
    let mut add = |group: usize, count: u64| counts[group] = counts[group].saturating_add(count);
    match input.values.filter(|values| !never_null(values)) {
        None if input.groups.is_none() && input.weights.is_none() => add(0, input.len as u64),
        None => input.for_each(|_, group, weight| add(group, weight)),
        Some(values) => {
            let present = values.map_nulls(input.len, |is_null| !is_null);
            input.for_each(|row, group, weight| add(group, weight * u64::from(present[row])));
        }
    }
}

/// `min` or `max` over codes that order as their values do.
#[inline]
fn improve_all(
    extremes: &mut [Value],
    input: Input,
    codes: &Numbers<i64>,
    better: Ordering,
    decode: impl Fn(i64) -> Value,
    code_of: impl Fn(&Value) -> Option<i64>,
) {
    if input.groups.is_none() && codes.nulls.is_none() {
        let all = codes.values.iter().copied();
        let best = if better == Ordering::Less { all.min() } else { all.max() };
        return improve(&mut extremes[0], &best.map(decode).into(), better);
    }
    input.each_number(codes, |code, group, _| match code_of(&extremes[group]) {
        Some(best) if code.cmp(&best) != better => {}
        Some(_) => extremes[group] = decode(code),
        None => improve(&mut extremes[group], &decode(code), better),
    });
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
    let len = items.len();
    budget.spend(4 * len)?;
    if function == Function::PercentileDisc {
        let rank = (share * len as f64).ceil() as usize;
        return Ok(items.select_nth_unstable_by(rank.clamp(1, len) - 1, value::order).1.clone());
    }
    let position = share * (len - 1) as f64;
    let (_, below, higher) = items.select_nth_unstable_by(position as usize, value::order);
    let above = higher.iter().min_by(|a, b| value::order(a, b)).unwrap_or(below);
    let [below, above] = [below, above].map(|item| item.as_number().unwrap_or(f64::NAN));
    let weight = position.fract();
    Ok(if weight == 0.0 { below } else { below * (1.0 - weight) + above * weight }.into())
}
