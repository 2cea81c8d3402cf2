//! The common calls that make temporals, on many rows. They build no map and no value.

use super::row::Evaluated;
use super::{ColumnView, Rows};
use crate::query::exec::Reader;
use crate::query::exec::column::Column;
use crate::query::functions::{Callee, Intrinsic};
use crate::query::ir::Expr;
use crate::value::temporal::Tag;
use crate::value::{Map, TemporalKind, Value};

const UTC: Tag = Tag::of_kind(TemporalKind::DateTime);

impl Reader<'_> {
    /// `datetime({epochMillis: x})` and its like. `None` for any other call.
    pub(super) fn datetimes_from_epoch(
        &self,
        function: &Callee,
        arguments: &[Expr],
        rows: Rows,
    ) -> Evaluated<Option<Column>> {
        let (Some(Intrinsic::MakeTemporal(TemporalKind::DateTime)), [Expr::Map(entries)]) =
            (function.intrinsic, arguments)
        else {
            return Ok(None);
        };
        let [(key, counts)] = &entries[..] else { return Ok(None) };
        let counts = self.evaluate(counts, rows)?;
        // A null inside the map is an error.
        if let Some(Column::Ints(counts)) = counts.as_column()
            && counts.nulls.is_none()
            && let Some(codes) = Tag::since_epoch(&counts.values, key)
        {
            return Ok(Some(Column::Temporals(UTC, counts.with_values(codes))));
        }
        let made = (0..rows.len()).map(|row| {
            let map = Map::of([(key.clone(), counts.value(row).into_owned())])?;
            function.invoke(&[Value::Map(map)], &self.context())
        });
        Ok(Some(Column::from_values(made.collect::<Evaluated<_>>()?)))
    }
}

/// `date(x)` and `datetime.fromEpochMillis(x)`.
pub(super) fn convert(function: Intrinsic, argument: &ColumnView) -> Option<Column> {
    match (function, argument.as_column()?) {
        (Intrinsic::MakeTemporal(kind @ TemporalKind::Date), Column::Temporals(tag, codes)) => {
            Some(Column::Temporals(
                Tag::of_kind(kind),
                codes.with_values(tag.dates(&codes.values)?),
            ))
        }
        (Intrinsic::FromEpochMillis, Column::Ints(counts)) => {
            let codes = Tag::since_epoch(&counts.values, "epochMillis")?;
            Some(Column::Temporals(UTC, counts.with_values(codes)))
        }
        _ => None,
    }
}
