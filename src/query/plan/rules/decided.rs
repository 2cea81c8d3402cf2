//! Whether some variables of a pattern leave the others no choice.
//!
//! A relationship decides its ends, and a node decides a hop of which no node has two.

use crate::graph::Direction;
use crate::query::ir::{Orientation, Pattern, Slot, SlotSet};
use crate::query::plan::{Assumption, Planner};

/// What must hold for the slots to decide every variable of the pattern. `None` if they do not.
pub fn reasons_that_they_decide(
    slots: impl IntoIterator<Item = Slot>,
    pattern: &Pattern,
    planner: &Planner,
) -> Option<Vec<Assumption>> {
    let (mut decided, mut assumptions) = (SlotSet::from_iter(slots), Vec::new());
    let mut open: Vec<_> = pattern.edges.iter().collect();
    while !open.is_empty() {
        let before = open.len();
        open.retain(|edge| {
            let (source, target) = match edge.orientation {
                _ if edge.hops.is_some() => return true,
                Orientation::Outgoing => (edge.left, edge.right),
                Orientation::Incoming => (edge.right, edge.left),
                Orientation::Either => return true,
            };
            if !decided.contains(edge.slot) {
                let [name] = &edge.types[..] else { return true };
                let ways =
                    [(source, Direction::Outgoing), (target, Direction::Incoming)].into_iter();
                let mut reasons = ways
                    .filter(|(end, _)| decided.contains(*end))
                    .map(|(_, way)| Assumption::AtMostOne(name.clone(), way));
                let Some(reason) = reasons.find(|reason| planner.may_assume(reason)) else {
                    return true;
                };
                assumptions.push(reason);
            }
            decided.extend([source, edge.slot, target]);
            false
        });
        if open.len() == before {
            return None;
        }
    }
    pattern.nodes.iter().all(|node| decided.contains(node.slot)).then_some(assumptions)
}
