//! MATCH: every way to walk the pattern from left to right, and then the WHERE.

use std::collections::HashMap;

use super::{Evaluated, Evaluator, Row};
use crate::tree::{Direction, Element, Expr, Hop, PathPattern, Shortest, Variable};
use crate::value::Value;

/// The fuel that it takes to copy a partial match.
const COPY: usize = 4;

#[derive(Clone)]
struct Partial {
    row: Row,
    /// The relationships that the clause has used.
    used: Vec<usize>,
    /// The nodes and relationships of the current path.
    path: Vec<Value>,
    at: usize,
    /// Tells apart the matches of the other paths, and the starts of this one.
    origin: usize,
}

pub fn variables(paths: &[PathPattern]) -> Vec<Variable> {
    let mut variables = Vec::new();
    for path in paths {
        variables.extend([path.variable, path.start.variable]);
        variables.extend(path.hops.iter().flat_map(|hop| [hop.edge.variable, hop.node.variable]));
    }
    variables.into_iter().flatten().collect()
}

impl Partial {
    /// Binds a new variable, or tells whether an old one has the value.
    fn bind(&mut self, variable: Option<Variable>, value: Value) -> bool {
        let Some(variable) = variable else { return true };
        if let Some(bound) = self.row.get(variable) {
            return bound.equals(&value) == Some(true);
        }
        self.row.bindings.push((variable, value));
        true
    }
}

impl Evaluator<'_> {
    pub(super) fn matches(
        &mut self,
        paths: &[PathPattern],
        filter: Option<&Expr>,
        row: &Row,
    ) -> Evaluated<Vec<Row>> {
        let mut partials =
            vec![Partial { row: row.clone(), used: vec![], path: vec![], at: 0, origin: 0 }];
        // A shortest path is the shortest that the other paths leave, so it goes last.
        let (shortest, plain) = paths.split_at(usize::from(paths[0].shortest.is_some()));
        for path in plain.iter().chain(shortest) {
            partials = self.each(partials, |this, partial| this.start(&path.start, &partial))?;
            partials.iter_mut().enumerate().for_each(|(at, partial)| partial.origin = at);
            for hop in &path.hops {
                partials = self.each(partials, |this, partial| this.hop(hop, partial))?;
            }
            for partial in partials.iter_mut().filter(|_| path.variable.is_some()) {
                partial.bind(path.variable, Value::Path(partial.path[..].into()));
            }
        }
        partials = self.each(partials, |this, partial| {
            Ok(this.passes(filter, &partial.row)?.then_some(partial))
        })?;
        if let Some(kind) = paths[0].shortest {
            keep_shortest(&mut partials, kind);
        }
        Ok(partials.into_iter().map(|partial| partial.row).collect())
    }

    fn start(&mut self, node: &Element, partial: &Partial) -> Evaluated<Vec<Partial>> {
        let candidates = match node.variable.and_then(|variable| partial.row.get(variable)) {
            None => 0..self.graph.nodes.len(),
            Some(Value::Node(id)) => *id..id + 1,
            Some(_) => 0..0,
        };
        let mut started = Vec::new();
        for id in candidates {
            if self.fits(node, Value::Node(id), &partial.row)? {
                self.burn(COPY)?;
                let mut next = Partial { path: vec![Value::Node(id)], at: id, ..partial.clone() };
                next.bind(node.variable, Value::Node(id));
                started.push(next);
            }
        }
        Ok(started)
    }

    fn hop(&mut self, hop: &Hop, partial: Partial) -> Evaluated<Vec<Partial>> {
        let (min, max) = hop.length.unwrap_or((1, Some(1)));
        let first_edge = partial.used.len();
        let (mut trails, mut ended) = (vec![partial], Vec::new());
        for length in 0.. {
            let mut longer = Vec::new();
            for mut trail in trails {
                if max.is_none_or(|max| length < max) {
                    self.step(hop, &trail, &mut longer)?;
                }
                if length < min {
                    continue;
                }
                let mut edges = trail.used[first_edge..].iter().map(|&id| Value::Edge(id));
                let edges = match hop.length {
                    Some(_) => Value::list(edges),
                    None => edges.next().expect("a single hop has a relationship"),
                };
                let end = Value::Node(trail.at);
                if trail.bind(hop.edge.variable, edges)
                    && trail.bind(hop.node.variable, end.clone())
                    && self.fits(&hop.node, end, &trail.row)?
                {
                    ended.push(trail);
                }
            }
            trails = longer;
            if trails.is_empty() {
                break;
            }
        }
        Ok(ended)
    }

    /// Adds each way to go one relationship further.
    fn step(&mut self, hop: &Hop, trail: &Partial, longer: &mut Vec<Partial>) -> Evaluated<()> {
        let edges: Vec<_> = self.graph.edges_at(trail.at).map(|(id, e)| (id, e.ends)).collect();
        self.burn(edges.len())?;
        for (id, [source, target]) in edges {
            let end = match hop.direction {
                Direction::Right | Direction::Either if source == trail.at => target,
                Direction::Left | Direction::Either if target == trail.at => source,
                _ => continue,
            };
            if !trail.used.contains(&id) && self.fits(&hop.edge, Value::Edge(id), &trail.row)? {
                self.burn(COPY)?;
                let mut next = Partial { at: end, ..trail.clone() };
                next.used.push(id);
                next.path.extend([Value::Edge(id), Value::Node(end)]);
                longer.push(next);
            }
        }
        Ok(())
    }

    fn fits(&mut self, element: &Element, entity: Value, row: &Row) -> Evaluated<bool> {
        self.burn(1)?;
        if !self.graph.get(&entity).is_some_and(|entity| element.names.hold_of(entity)) {
            return Ok(false);
        }
        for (key, wanted) in &element.properties {
            if self.property(&entity, *key)?.equals(&self.value(wanted, row)?) != Some(true) {
                return Ok(false);
            }
        }
        let Some(filter) = &element.filter else { return Ok(true) };
        self.passes(Some(filter), &row.with(element.variable.map(|name| (name, entity))))
    }
}

/// Of the paths between each two nodes. Queries read only the length of a `shortestPath`.
fn keep_shortest(partials: &mut Vec<Partial>, kind: Shortest) {
    partials.sort_by_key(|partial| partial.path.len());
    let mut least = HashMap::new();
    partials.retain(|partial| {
        let ends = (partial.origin, partial.at);
        let is_first = !least.contains_key(&ends);
        let length = *least.entry(ends).or_insert(partial.path.len());
        is_first || (kind == Shortest::All && partial.path.len() == length)
    });
}
