//! Lists every simple path within the bounds, depth first, and keeps the lightest.

use std::collections::HashSet;

use super::{Held, PathQuery, Step, Steps, Totals, Wanted, WeightedPath, ties};
use crate::{Error, Interrupt};

/// `None` if it would read more than `allowance` edges.
pub(super) fn search(
    query: &PathQuery,
    graph: &dyn Steps,
    mut allowance: usize,
    interrupt: &dyn Interrupt,
) -> Result<Option<Vec<WeightedPath>>, Error> {
    let mut best = Best { query, paths: Vec::new(), settled: 0, held: Held(0) };
    let mut on_path = HashSet::from([query.source]);
    let mut path: Vec<Step> = Vec::new();
    // The steps still to try, each with the totals of the path that it would extend.
    let (mut untried, mut steps) = (Vec::new(), Vec::new());
    let mut entered = Some((query.source, Totals::default()));
    loop {
        if let Some((node, totals)) = entered.take() {
            if allowance == 0 {
                return Ok(None);
            }
            query.append_steps(graph, node, totals.length, &mut steps);
            interrupt.spend(steps.len() + 1)?;
            allowance = allowance.saturating_sub(steps.len() + 1);
            untried.extend(steps.drain(..).map(|step| (step, totals)));
        }
        let Some((step, before)) = untried.pop() else { break };
        path.drain(before.length..).for_each(|step| _ = on_path.remove(&step.to));
        let totals = before.after(&step);
        let is_end =
            query.target.is_none_or(|target| target == step.to) && !best.beats(totals.weight);
        let goes_on = query.target != Some(step.to) && query.max_length != Some(totals.length);
        if (is_end || goes_on) && query.allows(totals) && on_path.insert(step.to) {
            path.push(step);
            if is_end {
                best.add(&path, interrupt)?;
            }
            entered = goes_on.then_some((step.to, totals));
        }
    }
    query.keep_wanted(&mut best.paths);
    Ok(Some(best.paths))
}

struct Best<'a> {
    query: &'a PathQuery,
    paths: Vec<WeightedPath>,
    /// So many at the front are in order, and were the wanted ones when last looked at.
    settled: usize,
    held: Held,
}

impl Best<'_> {
    fn beats(&self, weight: f64) -> bool {
        match self.query.wanted {
            Wanted::Lightest(count) => {
                self.settled == count && weight >= self.paths[count - 1].weight
            }
            Wanted::Ties => self.settled > 0 && !ties(self.paths[0].weight, weight),
        }
    }

    fn add(&mut self, path: &[Step], interrupt: &dyn Interrupt) -> Result<(), Error> {
        self.held.add(path.len(), interrupt)?;
        self.paths.push(WeightedPath::new(path.to_vec()));
        if self.paths.len() > 2 * self.settled {
            self.query.keep_wanted(&mut self.paths);
            self.settled = self.paths.len();
            self.held = Held(self.paths.iter().map(|path| path.steps.len()).sum());
        }
        Ok(())
    }
}
