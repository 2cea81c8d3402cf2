//! The shortest trails between two known nodes, by a search from both ends.
//!
//! Each round grows the cheaper side by a whole level, so the first meeting is a shortest one. A
//! trail from a node to itself is a first step and the shortest way back without it. If a lower
//! bound or a condition rules out every shortest trail, longer ones are listed length by length.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::walker::{Heading, TrailSearch};
use crate::query::exec::column::NO_ID;
use crate::query::exec::read::output::Output;
use crate::query::exec::{Batch, Emit, Flow, Halt, Reader};
use crate::query::ir::{PathCondition, Shortest};
use crate::query::plan::Step;
use crate::query::plan::path::Trail;

/// Takes the relationships of a trail, and tells whether more are wanted.
type Visit<'a> = &'a mut dyn FnMut(&[u32]) -> Result<bool, Halt>;

pub fn run(
    reader: &Reader,
    step: &Step,
    (walk, kind, condition): (&Trail, Shortest, Option<&PathCondition>),
    input: &Batch,
    emit: Emit,
) -> Flow {
    let (from, to) = (input.nodes(walk.expansion.hop.from)?, input.nodes(walk.expansion.to)?);
    let mut output = Output::new(input, &step.live, emit).with_value(walk.expansion.edge);
    let mut walker = TrailSearch::new(reader, walk, input);
    let all = kind == Shortest::All || condition.is_some();
    for row in 0..input.len {
        walker.move_to(row);
        let (walker, start, goal) = (&walker, from.get(row), to.get(row));
        if walk.min > walk.max || !walker.admits(start)? || !walker.admits(goal)? {
            continue;
        }
        let found = std::cell::Cell::new(false);
        let offer = |output: &mut Output, edges: &[u32]| {
            if edges.len() >= walk.min as usize && meets(walker, condition, edges)? {
                found.set(true);
                walker.add_trail(output, goal, edges)?;
            }
            Ok(!found.get() || kind == Shortest::All)
        };
        let visit: Visit = &mut |edges| offer(&mut output, edges);
        let length = if start != goal || walk.min == 0 {
            let meeting = Meeting::find(walker, (start, goal), walk.max, NO_ID, all)?;
            meeting
                .map(|meeting| meeting.trails(reader, &[], visit).map(|_| meeting.length))
                .transpose()?
        } else {
            cycles(walker, start, all, visit)?
        };
        let Some(length) = length.filter(|&length| length < walk.max && !found.get()) else {
            continue;
        };
        // Listing may take long, and a LIMIT may be content with the earlier rows.
        output.flush()?;
        let visit: Visit = &mut |edges| offer(&mut output, edges);
        for length in (length + 1).max(walk.min)..=longest(walker, condition)? {
            if found.get() || !of_length(walker, (start, goal), length, visit)? {
                break;
            }
        }
    }
    output.flush()
}

/// The length past which no trail can meet the condition.
fn longest(walker: &TrailSearch, condition: Option<&PathCondition>) -> Result<u32, Halt> {
    let mut longest = walker.walk.max;
    for bound in condition.iter().flat_map(|condition| &condition.length_bounds) {
        let bound = walker.reader.value(bound, walker.current_row())?;
        longest = longest.min(bound.as_number().map_or(0, |bound| bound as u32));
    }
    Ok(longest)
}

/// Whether a trail within the hop's upper bound leads from the node back to it.
pub fn has_cycle(walker: &TrailSearch, node: u32) -> Result<bool, Halt> {
    for (next, edge) in first_steps(walker, node)? {
        if Meeting::find(walker, (next, node), walker.walk.max - 1, edge, false)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn first_steps(walker: &TrailSearch, node: u32) -> Result<Vec<(u32, u32)>, Halt> {
    let mut steps = Vec::new();
    walker.steps(Heading::Forward, node, |next, edge| {
        steps.push((next, edge));
        Ok(())
    })?;
    Ok(steps)
}

/// Visits the shortest closed trails, and gives their length.
fn cycles(walker: &TrailSearch, node: u32, all: bool, visit: Visit) -> Result<Option<u32>, Halt> {
    let mut best: Vec<(u32, Meeting)> = Vec::new();
    for (next, edge) in first_steps(walker, node)? {
        let shortest = best.first().map(|(_, meeting)| meeting.length);
        if let Some(meeting) =
            Meeting::find(walker, (next, node), shortest.unwrap_or(walker.walk.max - 1), edge, all)?
        {
            if shortest != Some(meeting.length) || !all {
                best.clear();
            }
            best.push((edge, meeting));
        }
    }
    for (edge, meeting) in &best {
        if !meeting.trails(walker.reader, &[*edge], visit)? {
            break;
        }
    }
    Ok(best.first().map(|(_, meeting)| meeting.length + 1))
}

/// Visits the trails of one length. Tells whether longer ones may exist and be wanted.
fn of_length(
    walker: &TrailSearch,
    (start, goal): (u32, u32),
    length: u32,
    visit: Visit,
) -> Result<bool, Halt> {
    let (mut exists, mut satisfied) = (false, false);
    let flow = walker.trails(start, (length, length), |end, edges| {
        exists = true;
        satisfied = end == goal && !visit(edges)?;
        if satisfied { Err(Halt::Enough) } else { Ok(()) }
    });
    if satisfied { Ok(false) } else { flow.map(|()| exists) }
}

fn meets(
    walker: &TrailSearch,
    condition: Option<&PathCondition>,
    edges: &[u32],
) -> Result<bool, Halt> {
    let Some(PathCondition { path, test, .. }) = condition else { return Ok(true) };
    let (reader, list) = (walker.reader, walker.list(edges)?);
    let truth = walker.current_row().with(walker.walk.expansion.edge, &list, |row| match path {
        Some((slot, path)) => {
            row.with(*slot, &reader.value(path, row)?, |row| reader.truth(test, row))
        }
        None => reader.truth(test, row),
    })?;
    Ok(truth == Some(true))
}

/// The two searches, once they have met.
struct Meeting {
    sides: [Side; 2],
    /// The nodes that both have reached.
    middles: Vec<u32>,
    length: u32,
}

struct Side {
    /// Each node's depth, and the last of the links that lead to it.
    reached: HashMap<u32, (u32, u32)>,
    links: Vec<Link>,
    frontier: Vec<u32>,
    depth: u32,
}

/// A step to a node from the level before.
struct Link {
    edge: u32,
    /// The last link of the node that it comes from.
    behind: u32,
    /// The previous link to the same node.
    sibling: u32,
}

impl Meeting {
    /// Without `all`, it keeps only enough for one trail.
    fn find(
        walker: &TrailSearch,
        (start, goal): (u32, u32),
        max: u32,
        without: u32,
        all: bool,
    ) -> Result<Option<Self>, Halt> {
        let mut sides = [start, goal].map(Side::new);
        let mut middles = if start == goal { vec![start] } else { Vec::new() };
        let cost = |side: &Side, heading| {
            side.frontier.iter().map(|&node| walker.adjacency(heading).degree(node)).sum::<usize>()
        };
        let mut costs = [cost(&sides[0], Heading::Forward), cost(&sides[1], Heading::Backward)];
        while middles.is_empty() {
            if sides[0].depth + sides[1].depth >= max || costs.contains(&0) {
                return Ok(None);
            }
            let [forward, backward] = &mut sides;
            let (heading, side, other) = match costs[0] <= costs[1] {
                true => (Heading::Forward, forward, backward),
                false => (Heading::Backward, backward, forward),
            };
            side.depth += 1;
            for node in std::mem::take(&mut side.frontier) {
                let behind = side.reached[&node].1;
                let flow = walker.steps(heading, node, |next, edge| {
                    let meets = other.reached.contains_key(&next);
                    // Once they have met, the rest of this level leads nowhere.
                    let matters = edge != without && (meets || middles.is_empty());
                    if matters && side.add(next, edge, behind, all) && meets {
                        middles.push(next);
                    }
                    if all || middles.is_empty() { Ok(()) } else { Err(Halt::Enough) }
                });
                match flow {
                    Err(Halt::Enough) => break,
                    other => other?,
                }
            }
            if middles.is_empty() {
                costs[heading as usize] = cost(side, heading);
            }
        }
        Ok(Some(Self { length: sides[0].depth + sides[1].depth, sides, middles }))
    }

    /// Visits each trail, after a prefix. Tells whether more are wanted.
    fn trails(&self, reader: &Reader, prefix: &[u32], visit: Visit) -> Result<bool, Halt> {
        let mut edges = Vec::new();
        for &middle in &self.middles {
            let more = self.sides[0].ways_back(middle, &mut |first_half| {
                self.sides[1].ways_back(middle, &mut |second_half| {
                    reader.spend(self.length as usize + 1)?;
                    edges.clear();
                    edges.extend(prefix.iter().chain(first_half.iter().rev()).chain(second_half));
                    visit(&edges)
                })
            })?;
            if !more {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Side {
    fn new(root: u32) -> Self {
        let reached = HashMap::from_iter([(root, (0, NO_ID))]);
        Self { reached, links: Vec::new(), frontier: vec![root], depth: 0 }
    }

    /// Records a step of the current level, and tells whether the node is new.
    #[inline]
    fn add(&mut self, node: u32, edge: u32, behind: u32, all: bool) -> bool {
        let link = self.links.len() as u32;
        let sibling = match self.reached.entry(node) {
            Entry::Vacant(entry) => {
                entry.insert((self.depth, link));
                self.frontier.push(node);
                NO_ID
            }
            Entry::Occupied(mut entry) if all && entry.get().0 == self.depth => {
                std::mem::replace(&mut entry.get_mut().1, link)
            }
            Entry::Occupied(_) => return false,
        };
        self.links.push(Link { edge, behind, sibling });
        sibling == NO_ID
    }

    /// Visits each way from the node to the root. Tells whether more are wanted.
    fn ways_back(&self, node: u32, visit: Visit) -> Result<bool, Halt> {
        let (mut chosen, mut edges): (Vec<&Link>, Vec<u32>) = (Vec::new(), Vec::new());
        let mut next = self.reached[&node].1;
        loop {
            while let Some(link) = self.links.get(next as usize) {
                chosen.push(link);
                edges.push(link.edge);
                next = link.behind;
            }
            if !visit(&edges)? {
                return Ok(false);
            }
            while next == NO_ID {
                let Some(link) = chosen.pop() else { return Ok(true) };
                edges.pop();
                next = link.sibling;
            }
        }
    }
}
