//! Compares element ids without writing them out.
//!
//! `elementId(a) < elementId(b)` is the usual way to keep one of two mirrored matches. The ids of two
//! nodes differ only in their decimal digits, which compare as text: 10 comes before 9.

use super::Rows;
use super::row::Evaluated;
use crate::query::exec::Reader;
use crate::query::exec::column::{Column, NO_ID, Numbers};
use crate::query::functions::Intrinsic;
use crate::query::ir::Expr;
use crate::value::Value;

const MAX_DIGITS: u32 = 10;

impl Reader<'_> {
    /// Numbers that compare as the two sides do. `None` unless both are element ids of nodes.
    pub(super) fn element_id_ranks(
        &self,
        sides: [&Expr; 2],
        rows: Rows,
    ) -> Evaluated<Option<[Column; 2]>> {
        let [Some([left @ Expr::Variable(_)]), Some([right @ Expr::Variable(_)])] =
            sides.map(|side| side.call_of(Intrinsic::ElementId))
        else {
            return Ok(None);
        };
        let ranks = |nodes: &Expr| {
            Evaluated::Ok(match self.evaluate(nodes, rows)?.as_column() {
                Some(Column::Nodes(ids)) if !ids.contains(&NO_ID) => {
                    let values = ids.iter().map(|&id| rank_as_text(id)).collect();
                    Some(Column::Ints(Numbers { values, nulls: None }))
                }
                Some(Column::Const(Value::Node(id))) => {
                    Some(Column::Const(rank_as_text(id.0).into()))
                }
                _ => None,
            })
        };
        Ok(ranks(left)?.zip(ranks(right)?).map(<[Column; 2]>::from))
    }
}

/// The digits padded with zeros on the right, and then their number, since 1 comes before 10.
#[inline]
fn rank_as_text(id: u32) -> i64 {
    const PADDING: [i64; MAX_DIGITS as usize] =
        [1_000_000_000, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
    let further_digits = id.checked_ilog10().unwrap_or(0);
    i64::from(id) * PADDING[further_digits as usize] * i64::from(MAX_DIGITS)
        + i64::from(further_digits)
}

#[cfg(test)]
mod tests {
    use super::rank_as_text;

    #[test]
    fn ranks_compare_as_the_digits_do() {
        let mut random = fastrand::Rng::with_seed(0);
        let mut ids = vec![0, 1, 9, 10, 100, 1_000_000_000, u32::MAX];
        ids.extend((0..200).map(|_| random.u32(..) >> random.u32(..32)));
        for &a in &ids {
            for &b in &ids {
                let as_text = a.to_string().cmp(&b.to_string());
                assert_eq!(rank_as_text(a).cmp(&rank_as_text(b)), as_text, "{a} {b}");
            }
        }
    }
}
