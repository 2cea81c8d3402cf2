//! WITH and RETURN: grouping, aggregates, DISTINCT, ORDER BY, SKIP and LIMIT. All of them sort.

use std::cmp::Ordering;

use super::{Evaluated, Evaluator, Row, Stop, Tie};
use crate::tree::{Aggregate, Expr, INEXACT_SCALE, INEXACT_SHIFT, Projection, Variable};
use crate::value::{Value, order_lists};

type Keyed<T> = Vec<(Vec<Value>, T)>;

impl Evaluator<'_> {
    pub(super) fn project(
        &mut self,
        projection: &Projection,
        rows: Vec<Row>,
        outer: &Row,
    ) -> Evaluated<Vec<Tie<Row>>> {
        let columns: Vec<Variable> = projection.items.iter().map(|item| item.0).collect();
        let mut rows = match projection.aggregates() {
            true => self.aggregate_rows(&projection.items, rows, outer)?,
            false => self.extend_rows(&projection.items, rows)?,
        };
        if projection.distinct {
            rows = self.distinct(rows, &columns)?;
        }
        if !projection.order.is_empty() {
            rows = self.order_by(&projection.order, rows)?;
        }
        let first = projection.skip.unwrap_or(0);
        let end = projection.limit.map_or(usize::MAX, |limit| first + limit);
        let mut seen = 0;
        let ties = rows.chunk_by(|a, b| a.rank == b.rank).map(|tied| {
            let kept = (seen + tied.len()).min(end).saturating_sub(seen.max(first));
            seen += tied.len();
            let narrow = |row: &Row| Row { rank: row.rank, ..outer.with_copies(&columns, row) };
            Tie { rows: tied.iter().filter(|_| kept > 0).map(narrow).collect(), kept }
        });
        Ok(ties.collect())
    }

    /// The rows for the next clause. A cut through a tie is harmless only if its rows are alike.
    pub(super) fn pass_on(
        &mut self,
        projection: &Projection,
        ties: Vec<Tie<Row>>,
    ) -> Evaluated<Vec<Row>> {
        let columns: Vec<Variable> = projection.items.iter().map(|item| item.0).collect();
        let mut passed = Vec::new();
        for Tie { rows, kept } in ties {
            if kept < rows.len() && self.distinct(rows.clone(), &columns)?.len() > 1 {
                return Err(Stop::Unspecified);
            }
            for row in rows.into_iter().take(kept) {
                if self.passes(projection.filter.as_ref(), &row)? {
                    passed.push(row);
                }
            }
        }
        Ok(passed)
    }

    pub(super) fn distinct(&mut self, rows: Vec<Row>, by: &[Variable]) -> Evaluated<Vec<Row>> {
        let keyed = rows.into_iter().map(|row| (row.values(by), row)).collect();
        let groups = self.group(keyed, order_lists)?;
        Ok(groups.into_iter().map(|(_, mut rows)| Row { rank: 0, ..rows.swap_remove(0) }).collect())
    }

    /// A list of values that each come with their row's rank.
    pub(super) fn collect(
        &mut self,
        ranked: Vec<(usize, Value)>,
        in_order: bool,
    ) -> Evaluated<Value> {
        let is_open =
            |pair: &[(usize, Value)]| pair[0].0 == pair[1].0 && !pair[0].1.is_identical(&pair[1].1);
        if in_order && ranked.windows(2).any(is_open) {
            return Err(Stop::Unspecified);
        }
        let values = ranked.into_iter().map(|(_, value)| value).collect();
        Ok(Value::list(if in_order { values } else { self.sorted(values)? }))
    }

    fn extend_rows(&mut self, items: &[(Variable, Expr)], rows: Vec<Row>) -> Evaluated<Vec<Row>> {
        self.each(rows, |this, mut row| {
            let values = this.values(items.iter().map(|item| &item.1), &row)?;
            row.bindings.extend(items.iter().map(|item| item.0).zip(values));
            Ok([row])
        })
    }

    fn aggregate_rows(
        &mut self,
        items: &[(Variable, Expr)],
        rows: Vec<Row>,
        outer: &Row,
    ) -> Evaluated<Vec<Row>> {
        let keys: Vec<_> = items.iter().filter(|item| !item.1.is_aggregate()).collect();
        let mut keyed = Vec::new();
        for row in rows {
            keyed.push((self.values(keys.iter().map(|key| &key.1), &row)?, row));
        }
        let mut groups = self.group(keyed, order_lists)?;
        if keys.is_empty() && groups.is_empty() {
            groups.push((Vec::new(), Vec::new()));
        }
        let mut results = Vec::new();
        for (values, members) in groups {
            let mut row = Row { rank: 0, ..outer.with(keys.iter().map(|key| key.0).zip(values)) };
            for (name, item) in items {
                if let Expr::Aggregate { function, distinct, argument } = item {
                    if *function == Aggregate::CollectBag {
                        self.bags.insert(*name);
                    }
                    let inputs = self.inputs(argument.as_deref(), *distinct, &members)?;
                    row.bindings.push((*name, self.aggregate(*function, inputs)?));
                }
            }
            results.push(row);
        }
        Ok(results)
    }

    /// The values that an aggregate takes in, with their rows' ranks.
    fn inputs(
        &mut self,
        argument: Option<&Expr>,
        distinct: bool,
        rows: &[Row],
    ) -> Evaluated<Vec<(usize, Value)>> {
        let mut inputs = Vec::new();
        for row in rows {
            inputs.push((row.rank, self.value(argument.unwrap_or(&Expr::int(1)), row)?));
        }
        inputs.retain(|input| !input.1.is_null());
        if !distinct {
            return Ok(inputs);
        }
        let keyed = inputs.into_iter().map(|(_, value)| (vec![value], ())).collect();
        let groups = self.group(keyed, order_lists)?;
        Ok(groups.into_iter().map(|(mut key, _)| (0, key.remove(0))).collect())
    }

    fn aggregate(&mut self, function: Aggregate, inputs: Vec<(usize, Value)>) -> Evaluated<Value> {
        let values: Vec<Value> = inputs.iter().map(|input| input.1.clone()).collect();
        let numbers: Vec<f64> = values.iter().filter_map(Value::number).collect();
        let (count, sum) = (values.len() as f64, numbers.iter().sum::<f64>());
        let inexact = |result: f64| Value::Int((result * INEXACT_SCALE + INEXACT_SHIFT) as i64);
        let deviation = |freedom: f64| {
            let squares = numbers.iter().map(|number| (number - sum / count).powi(2));
            inexact(if freedom > 0.0 { (squares.sum::<f64>() / freedom).sqrt() } else { 0.0 })
        };
        Ok(match function {
            Aggregate::Count => Value::Int(count as i64),
            Aggregate::Collect | Aggregate::CollectBag => self.collect(inputs, false)?,
            Aggregate::CollectInOrder => self.collect(inputs, true)?,
            Aggregate::Sum if values.iter().all(|value| matches!(value, Value::Int(_))) => {
                Value::Int(sum as i64)
            }
            Aggregate::Sum => Value::Float(sum),
            Aggregate::StDev => deviation(count - 1.0),
            Aggregate::StDevP => deviation(count),
            _ if values.is_empty() => Value::Null,
            Aggregate::Avg => inexact(sum / count),
            Aggregate::Min => self.sorted(values)?.swap_remove(0),
            Aggregate::Max => self.sorted(values)?.swap_remove(count as usize - 1),
            Aggregate::PercentileDisc(share) => {
                self.sorted(values)?.swap_remove(((share * count).ceil() as usize).max(1) - 1)
            }
            Aggregate::PercentileCont(share) => {
                let (sorted, place) = (self.sorted(values)?, share * (count - 1.0));
                let at = |place: f64| sorted[place as usize].number().ok_or(Stop::Unspecified);
                let (below, above) = (at(place.floor())?, at(place.ceil())?);
                inexact(below + (above - below) * place.fract())
            }
        })
    }

    fn order_by(&mut self, keys: &[(Expr, bool)], rows: Vec<Row>) -> Evaluated<Vec<Row>> {
        let mut keyed = Vec::new();
        for row in rows {
            keyed.push((self.values(keys.iter().map(|key| &key.0), &row)?, row));
        }
        self.require_old(&keyed)?;
        let groups = self.group(keyed, |a, b| {
            let mut orderings = (a.iter().zip(b).zip(keys))
                .map(|((a, b), (_, descends))| if *descends { b.order(a) } else { a.order(b) });
            orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
        })?;
        let ranked = groups
            .into_iter()
            .enumerate()
            .flat_map(|(rank, (_, rows))| rows.into_iter().map(move |row| Row { rank, ..row }));
        Ok(ranked.collect())
    }

    fn sorted(&mut self, values: Vec<Value>) -> Evaluated<Vec<Value>> {
        let keyed = values.into_iter().map(|value| (vec![value.clone()], value)).collect();
        self.require_old(&keyed)?;
        Ok(self.group(keyed, order_lists)?.into_iter().flat_map(|group| group.1).collect())
    }

    /// New entities have no known place in the order.
    fn require_old<T>(&self, keyed: &Keyed<T>) -> Evaluated<()> {
        let mut keys = keyed.iter().flat_map(|item| &item.0);
        let is_open = keyed.len() > 1 && keys.any(|key| self.holds_new(key));
        if is_open { Err(Stop::Unspecified) } else { Ok(()) }
    }

    /// Sorts stably, and puts the items whose keys tie together.
    fn group<T>(
        &mut self,
        mut keyed: Keyed<T>,
        order: impl Fn(&[Value], &[Value]) -> Ordering,
    ) -> Evaluated<Keyed<Vec<T>>> {
        self.burn(2 * keyed.len())?;
        keyed.sort_by(|a, b| order(&a.0, &b.0));
        let mut groups: Keyed<Vec<T>> = Vec::new();
        for (key, item) in keyed {
            match groups.last_mut() {
                Some((first, items)) if order(first, &key).is_eq() => {
                    self.blurs_numbers |= first.iter().zip(&key).any(|(a, b)| !a.is_identical(b));
                    items.push(item);
                }
                _ => groups.push((key, vec![item])),
            }
        }
        Ok(groups)
    }
}
