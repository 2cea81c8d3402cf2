//! Which predicates may raise an error if they run too early.
//!
//! ```text
//! MATCH (p)-[:OWNS]->() WITH p WHERE p.share * 2 > 1
//! ```
//!
//! must not multiply the `share` of a node that owns nothing, which may be no number.

use crate::query::functions::Intrinsic::{Id, Labels, Length, Nodes, Relationships, Type};
use crate::query::ir::{Arithmetic, Expr};

/// Whether the values in a row can make it fail. Earlier clauses then have to run before it.
pub fn may_fail(test: &Expr) -> bool {
    // What is the same for every row stands under `Once`, and fails for all rows or for none.
    let mut found = match test {
        Expr::Once(..) => return false,
        Expr::Arithmetic(..) | Expr::Negate(_) | Expr::Subscript(..) | Expr::Slice { .. } => true,
        Expr::Call(function, _) => !matches!(
            // These take any node, relationship or path of the right kind.
            function.intrinsic,
            Some(Id | Labels | Type | Length | Nodes | Relationships)
        ),
        _ => false,
    };
    test.for_each_operand(&mut |operand| found = found || may_fail(operand));
    found
}

/// Users guard a division with the rest of its own pattern too, so it cannot run ahead of that.
pub fn may_divide_by_zero(test: &Expr) -> bool {
    test.contains(&|expr| {
        let Expr::Arithmetic(_, terms) = expr else { return false };
        terms.iter().any(|(operator, divisor)| {
            matches!(operator, Arithmetic::Divide | Arithmetic::Modulo)
                && !divisor.reads().is_empty()
        })
    })
}
