//! `vec.*` distances from one vector to a stored property: the exact nearest-neighbour scan.
//!
//! The scan is bound by memory. Reading the vectors in place spares an atomic count for each, which
//! would also stop the next ones from being fetched ahead.

use kernels::simd::prefetch;

use super::Rows;
use super::row::Evaluated;
use crate::graph::EntityKind;
use crate::index::Similarity;
use crate::query::exec::Reader;
use crate::query::exec::column::{Column, Numbers};
use crate::query::functions::{Function, Intrinsic};
use crate::query::ir::Expr;
use crate::value::Value;

/// Reading this many stretches of a batch in turn gets more from memory than reading one.
const STREAMS: usize = 4;
/// How many elements one prefetch covers.
const FETCHED_AT_ONCE: usize = 128;

impl Reader<'_> {
    /// `None` unless the call is such a scan, and every stored value is a vector of that length.
    pub(super) fn distances(
        &self,
        function: &Function,
        arguments: &[Expr],
        rows: Rows,
    ) -> Evaluated<Option<Column>> {
        let similarity = match function.intrinsic {
            Some(Intrinsic::CosineDistance) if !self.after_deletes => Similarity::Cosine,
            Some(Intrinsic::EuclideanDistance) if !self.after_deletes => Similarity::Euclidean,
            _ => return Ok(None),
        };
        let is_at_hand =
            |expr: &Expr| matches!(expr, Expr::Variable(_) | Expr::Parameter(_) | Expr::Once(..));
        // Both distances are symmetric, to the bit.
        let (base, key, other) = match arguments {
            [Expr::Property(base, key), other] | [other, Expr::Property(base, key)]
                if is_at_hand(base) && is_at_hand(other) =>
            {
                (base, key, other)
            }
            _ => return Ok(None),
        };
        let (entities, other) = (self.evaluate(base, rows)?, self.evaluate(other, rows)?);
        let (kind, ids, query) = match (entities.as_column(), other.as_constant()) {
            (Some(Column::Nodes(ids)), Some(Value::Vector(query))) => {
                (EntityKind::Node, ids, query)
            }
            (Some(Column::Edges(ids)), Some(Value::Vector(query))) => {
                (EntityKind::Edge, ids, query)
            }
            _ => return Ok(None),
        };
        let column = self.graph.schema().key_id(key).and_then(|key| self.graph.column(kind, key));
        let Some(vectors) = column.and_then(|column| column.vectors(ids)) else { return Ok(None) };
        if vectors.iter().flatten().any(|vector| vector.len() != query.len()) {
            return Ok(None);
        }
        let distance = similarity.distance_to(query);
        let mut values = vec![0.0; vectors.len()];
        let stretch = vectors.len().div_ceil(STREAMS);
        for first in 0..stretch {
            self.spend(STREAMS * query.len() / 16)?;
            for row in (first..vectors.len()).step_by(stretch) {
                if let Some(Some(next)) = vectors.get(row + 1) {
                    next.chunks(FETCHED_AT_ONCE).for_each(prefetch);
                }
                values[row] = vectors[row].map_or(0.0, &distance);
            }
        }
        let nulls = vectors
            .iter()
            .any(Option::is_none)
            .then(|| vectors.iter().map(Option::is_none).collect());
        Ok(Some(Column::Floats(Numbers { values, nulls })))
    }
}
