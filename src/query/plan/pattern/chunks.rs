//! Plans a pattern with more variables than the search can number, as a sequence of smaller ones.
//!
//! Each chunk is reached by hops from those before it where possible, and its relationships avoid
//! theirs. A predicate runs in the first chunk that has all it waits for.

use hashbrown::HashMap;

use super::{Depth, Solution};
use crate::query::QueryError;
use crate::query::ir::{EdgePattern, Expr, NodePattern, Pattern, Slot, SlotSet};
use crate::query::plan::facts::Stream;
use crate::query::plan::fallible::may_divide_by_zero;
use crate::query::plan::{Planner, Required, Semantics, Step};

/// With the ends of its edges, a chunk has at most three times as many variables.
const ELEMENTS_PER_CHUNK: usize = 12;

enum Element {
    Node(Slot),
    Edge(usize),
}

pub fn plan(
    planner: &mut Planner,
    pattern: Pattern,
    required: &Required,
    stream: &mut Stream,
) -> Result<Vec<Step>, QueryError> {
    let is_volatile = pattern.tests().any(Expr::is_volatile);
    let chunks = split(pattern);
    let semantics = if is_volatile { Semantics::Rows } else { required.semantics };
    let mut after = Required { semantics, ..required.clone() };
    let mut all_required = Vec::new();
    for chunk in chunks.iter().rev() {
        // Any of its relationships may have to be avoided by a later chunk.
        let mut own = after.clone();
        own.slots.extend(chunk.edges.iter().map(|edge| edge.slot));
        all_required.push(own);
        after.slots.add_all(&chunk.reads());
        after.slots.remove_all(&chunk.defines());
    }
    let (mut steps, mut used) = (Vec::new(), Vec::<EdgePattern>::new());
    for (chunk, required) in chunks.into_iter().zip(all_required.iter().rev()) {
        let edges = chunk.edges.clone();
        let solution = Solution::new(planner, chunk, &used, required, *stream, Depth::Shallow)?;
        steps.extend(solution.emit(planner, stream)?);
        used.extend(edges);
    }
    Ok(steps)
}

fn split(pattern: Pattern) -> Vec<Pattern> {
    let new = pattern.defines();
    let mut chunks: Vec<Pattern> = Vec::new();
    let mut chunk_of = HashMap::new();
    for (at, elements) in order(&pattern).chunks(ELEMENTS_PER_CHUNK).enumerate() {
        let mut chunk = Pattern::default();
        let mut nodes = SlotSet::default();
        for element in elements {
            match *element {
                Element::Node(slot) => nodes.insert(slot),
                Element::Edge(edge) => {
                    let edge = &pattern.edges[edge];
                    nodes.extend([edge.left, edge.right]);
                    chunk_of.extend(edge.defines().map(|slot| (slot, at)));
                    chunk.edges.push(edge.clone());
                }
            }
        }
        for slot in nodes.iter() {
            let first = *chunk_of.entry(slot).or_insert(at);
            chunk.nodes.push(NodePattern { slot, bound: first < at || !new.contains(slot) });
        }
        chunks.push(chunk);
    }
    let last = chunks.len() - 1;
    let place = |chunk_of: &HashMap<Slot, usize>, slots: &SlotSet| {
        slots.iter().filter_map(|slot| chunk_of.get(&slot).copied()).max().unwrap_or(0)
    };
    for (slot, value) in pattern.paths {
        let at = place(&chunk_of, &value.reads());
        chunk_of.insert(slot, at);
        chunks[at].paths.push((slot, value));
    }
    let unguarded = pattern.predicates.into_iter().map(|test| (test, SlotSet::default()));
    for (test, guards) in unguarded.chain(pattern.guarded) {
        let is_late = test.is_volatile() || may_divide_by_zero(&test);
        let at = if is_late {
            last
        } else {
            place(&chunk_of, &test.reads()).max(place(&chunk_of, &guards))
        };
        match guards.is_empty() {
            true => chunks[at].predicates.push(test),
            false => chunks[at].guarded.push((test, guards)),
        }
    }
    chunks
}

/// The elements by breadth from the bound nodes, then from those with predicates, then from any.
/// Edges that wait for other variables come last, in the order of the text.
fn order(pattern: &Pattern) -> Vec<Element> {
    let waits = |edge: &EdgePattern| edge.is_selective() || !edge.reads().is_empty();
    let mut incident = HashMap::<Slot, Vec<usize>>::new();
    for (at, edge) in pattern.edges.iter().enumerate().filter(|(_, edge)| !waits(edge)) {
        [edge.left, edge.right]
            .into_iter()
            .for_each(|end| incident.entry(end).or_default().push(at));
    }
    let mut tested = SlotSet::default();
    for test in pattern.tests().filter(|test| !matches!(test, Expr::HasLabels(..))) {
        test.add_reads(&mut tested);
    }
    let mut seeds = pattern.nodes.clone();
    seeds.sort_by_key(|node| (!node.bound, !tested.contains(node.slot)));
    let (mut elements, mut seen) = (Vec::new(), SlotSet::default());
    let mut is_placed = vec![false; pattern.edges.len()];
    for seed in seeds {
        if seen.contains(seed.slot) {
            continue;
        }
        seen.insert(seed.slot);
        elements.push(Element::Node(seed.slot));
        let mut queue = std::collections::VecDeque::from([seed.slot]);
        while let Some(node) = queue.pop_front() {
            for at in incident.remove(&node).unwrap_or_default() {
                if std::mem::replace(&mut is_placed[at], true) {
                    continue;
                }
                elements.push(Element::Edge(at));
                let ends = [pattern.edges[at].left, pattern.edges[at].right];
                queue.extend(ends.into_iter().filter(|&end| !seen.contains(end)));
                seen.extend(ends);
            }
        }
    }
    let mut waiting: Vec<usize> = (0..pattern.edges.len()).filter(|&at| !is_placed[at]).collect();
    waiting.sort_by_key(|&at| pattern.edges[at].is_selective());
    elements.extend(waiting.into_iter().map(Element::Edge));
    elements
}
