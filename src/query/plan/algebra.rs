//! Writes a piece of a pattern as a product of matrices.
//!
//! `(:Admin)-[:Login]->(:System)` is `Admin * Login * System`, and `()<-[:A|B*1..3]-()` is
//! `((A + B)^T)^(1..3)`. `ADJ` is the adjacency matrix over all types.

use crate::query::ir::{EdgePattern, Orientation};
use crate::value::Text;

/// `labels` are those of the left end and of the right one.
pub fn algebra(edge: &EdgePattern, labels: [&[Text]; 2]) -> String {
    let sum = match &edge.types[..] {
        [] => "ADJ".to_owned(),
        [only] => only.to_string(),
        types => format!("({})", types.join(" + ")),
    };
    let matrix = match edge.orientation {
        Orientation::Outgoing => sum,
        Orientation::Incoming if edge.hops.is_some() => format!("({sum}^T)"),
        Orientation::Incoming => format!("{sum}^T"),
        Orientation::Either => format!("({sum} + {sum}^T)"),
    };
    let power = match &edge.hops {
        None => matrix,
        Some(hops) if hops.max == u32::MAX => format!("{matrix}^({}..INF)", hops.min),
        Some(hops) => format!("{matrix}^({}..{})", hops.min, hops.max),
    };
    let [left, right] = labels.map(<[Text]>::iter);
    let factors = left.map(|label| label.as_str()).chain([power.as_str()]);
    factors.chain(right.map(|label| label.as_str())).collect::<Vec<_>>().join(" * ")
}
