//! The lightest paths to any node. No path is lighter than its beginning, so extending the
//! lightest one that is waiting yields them in order. `O(paths · degree)`.

use super::tree::{Branch, PathTree};
use super::{Held, PathQuery, Steps, Totals, WeightedPath};
use crate::{Error, Interrupt};

pub(super) fn search(
    query: &PathQuery,
    graph: &dyn Steps,
    interrupt: &dyn Interrupt,
) -> Result<Vec<WeightedPath>, Error> {
    let (mut tree, mut held) = (PathTree::default(), Held(0));
    let (mut found, mut steps) = (Vec::<WeightedPath>::new(), Vec::new());
    let (mut parent, mut node, mut before) = (None, query.source, Totals::default());
    loop {
        query.append_steps(graph, node, before.length, &mut steps);
        held.add(steps.len() + before.length, interrupt)?;
        let taken = found.last().map_or(&[][..], |path| &path.steps);
        for step in steps.drain(..) {
            let totals = before.after(&step);
            let is_new = step.to != query.source && taken.iter().all(|other| other.to != step.to);
            if is_new && query.allows(totals) {
                tree.push(Branch { parent, step, totals }, totals.weight);
            }
        }
        match tree.pop() {
            Some((index, branch)) if query.wants(&found, branch.totals.weight) => {
                found.push(WeightedPath::new(tree.steps_to(index)));
                parent = Some(index);
                node = branch.step.to;
                before = branch.totals;
            }
            _ => return Ok(found),
        }
    }
}
