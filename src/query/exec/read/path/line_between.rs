//! One shortest match between two nodes, under tests that compare each step with the one before.
//!
//! A guided listing finds most at once, but may take exponential time. A search over relationships never
//! does, but may read all of them. So listings go first, until they have cost as much as that search.

use kernels::Rows;

use super::Search;
use super::automaton::{Automaton, Heading, Lengths};
use super::line_graph::{LineSearch, Stop};
use super::listing::{Event, Request};
use super::memory::Memory;
use crate::query::exec::Halt;

/// A search over relationships costs about this much listing for each of them.
const WORK_PER_RELATIONSHIP: usize = if cfg!(debug_assertions) { 1 } else { 8 };

#[derive(Default)]
pub struct LineMemory {
    last_ends: Option<[u32; 2]>,
    /// A search from an end that rows have shared, which did not stop at any goal.
    whole: Option<LineSearch>,
    /// What listings have cost since the last search.
    listed: usize,
}

pub enum Verdict {
    /// The listing's trail holds it, and runs this way.
    Found(Heading),
    NoMatch,
    /// Only a full listing can tell.
    Unknown,
}

impl Search<'_> {
    /// The automaton must [suit](LineSearch::suits).
    pub(super) fn shortest_in_line(&mut self, ends: [u32; 2]) -> Result<Verdict, Halt> {
        let Self { automaton, memory, heading, .. } = self;
        let headings = [*heading, heading.reversed()];
        let before = memory.line.last_ends.replace(ends);
        for side in 0..2 {
            if let Some(whole) = &memory.line.whole
                && whole.is_from(ends[side], headings[side])
            {
                return Ok(whole.verdict(ends[1 - side], &mut memory.listing.trail));
            }
        }
        match list_within_price(automaton, memory, *heading, ends)? {
            Verdict::Unknown => memory.line.listed = 0,
            known => return Ok(known),
        }
        let shared = (0..2).find(|&side| before.is_some_and(|before| before[side] == ends[side]));
        let side = shared.unwrap_or(0);
        let stop = if shared.is_some() { Stop::Never } else { Stop::At(ends[1]) };
        let Some(search) = LineSearch::run(automaton, headings[side], ends[side], stop)? else {
            return Ok(Verdict::Unknown);
        };
        let verdict = search.verdict(ends[1 - side], &mut memory.listing.trail);
        if shared.is_some() {
            memory.line.whole = Some(search);
        }
        Ok(verdict)
    }
}

/// Lists one length after another.
fn list_within_price(
    automaton: &Automaton,
    memory: &mut Memory,
    heading: Heading,
    [start, goal]: [u32; 2],
) -> Result<Verdict, Halt> {
    let price = WORK_PER_RELATIONSHIP * automaton.first_link(heading).entry_count();
    let kept = memory.plant(automaton, heading, (start, goal))?;
    let (heading, start, guide) = match kept {
        (true, _) => (heading.reversed(), goal, &mut memory.near),
        (false, _) => (heading, start, &mut memory.far),
    };
    let (listing, listed) = (&mut memory.listing, &mut memory.line.listed);
    let mut length = automaton.lengths.min;
    while *listed <= price {
        let lengths = Lengths { min: length, max: length };
        let request = Request { heading, start, lengths, guide: Some(&mut *guide) };
        let (mut is_found, mut idle) = (false, 0);
        let flow = listing.run(automaton, request, &mut |event| {
            match event {
                Event::Match(_) => is_found = true,
                Event::Idle(work) => idle += work,
            }
            if is_found || *listed + idle > price { Err(Halt::Enough) } else { Ok(()) }
        });
        *listed += listing.work;
        match flow {
            Err(Halt::Enough) if is_found => return Ok(Verdict::Found(heading)),
            Err(Halt::Enough) => break,
            other => other?,
        }
        match listing.next_length {
            Some(next) if next <= automaton.lengths.max => length = next,
            _ => return Ok(Verdict::NoMatch),
        }
    }
    Ok(Verdict::Unknown)
}
