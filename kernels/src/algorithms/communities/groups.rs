//! The nodes of a graph sorted by community, and shared out among threads by their edges.

use std::ops::Range;

use super::network::Graph;
use crate::algorithms::NONE;
use crate::algorithms::tally::Tally;
use crate::interrupt::filled;
use crate::parallel::Split;
use crate::sort::counts_to_starts;
use crate::{Interrupt, Stopped};

/// A task takes groups until it has this many nodes and edges.
const TASK_WORK: usize = if cfg!(test) { 40 } else { 1 << 15 };

pub(super) struct Groups {
    /// Group after group.
    pub(super) members: Vec<u32>,
    /// Where each group starts in `members`, and where the last one ends.
    starts: Vec<usize>,
    /// Consecutive groups.
    tasks: Vec<Range<usize>>,
    work: usize,
}

impl Groups {
    /// `groups` has each node's, numbered without gaps. Within a group, nodes keep their `order`.
    pub(super) fn new(
        graph: &Graph,
        groups: &[u32],
        order: impl Iterator<Item = u32>,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        interrupt.spend(groups.len())?;
        let count = groups.iter().max().map_or(0, |&last| last as usize + 1);
        let mut starts = filled(0, count + 1, interrupt)?;
        let mut costs = filled(0, count, interrupt)?;
        for (node, &group) in (0..).zip(groups) {
            starts[group as usize] += 1;
            costs[group as usize] += graph.neighbours(node).len() + 1;
        }
        counts_to_starts(&mut starts);
        let (mut members, mut next) = (filled(0, groups.len(), interrupt)?, starts.clone());
        for node in order {
            let place = &mut next[groups[node as usize] as usize];
            members[*place] = node;
            *place += 1;
        }

        let (mut tasks, mut first, mut cost) = (Vec::new(), 0, 0);
        for (end, more) in (1..).zip(&costs) {
            cost += more;
            if cost >= TASK_WORK || end == count {
                tasks.push(first..end);
                first = end;
                cost = 0;
            }
        }
        Ok(Self { members, starts, tasks, work: costs.iter().sum() })
    }

    pub(super) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where a group is in `members`.
    pub(super) fn span(&self, group: usize) -> Range<usize> {
        self.starts[group]..self.starts[group + 1]
    }

    /// Calls `body` for every group, with a tally of `keys` keys and an output that it shares with
    /// the groups next to it. Returns the outputs in order.
    pub(super) fn map<T: Default + Send>(
        &self,
        keys: usize,
        interrupt: &dyn Interrupt,
        body: impl Fn(usize, &mut Tally, &mut T) -> Result<(), Stopped> + Sync,
    ) -> Result<Vec<T>, Stopped> {
        Split::new(self.tasks.len(), self.work, interrupt).map(
            || Tally::new(keys, interrupt),
            |tally, tasks| {
                let mut output = T::default();
                for group in self.tasks[tasks].iter().cloned().flatten() {
                    body(group, tally, &mut output)?;
                }
                Ok(output)
            },
        )
    }
}

/// Numbers the groups from 0 as they first occur, and returns how many there are. Each is below the
/// number of nodes.
pub(super) fn renumber(groups: &mut [u32]) -> usize {
    let (mut numbers, mut count) = (vec![NONE; groups.len()], 0);
    for group in groups {
        let number = &mut numbers[*group as usize];
        if *number == NONE {
            *number = count;
            count += 1;
        }
        *group = *number;
    }
    count as usize
}
