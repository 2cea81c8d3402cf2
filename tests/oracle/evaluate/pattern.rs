//! MATCH: every way to walk the pattern from left to right, and then the WHERE.

use std::collections::HashMap;

use super::{Evaluated, Evaluator, Row};
use crate::tree::{Direction, Element, Expr, Hop, Mode, PathPattern, Selector, Shortest, Variable};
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
    may_repeat: bool,
}

pub fn variables(paths: &[PathPattern]) -> Vec<Variable> {
    let mut variables = Vec::new();
    for path in paths {
        variables.extend([path.variable, path.start.variable]);
        variables.extend(path.hops.iter().flat_map(|hop| [hop.edge.variable, hop.node.variable]));
        for repeated in path.hops.iter().filter_map(|hop| hop.edge.repetition.path.as_deref()) {
            variables.extend(self::variables(std::slice::from_ref(repeated)).into_iter().map(Some));
        }
    }
    variables.into_iter().flatten().collect()
}

impl Partial {
    fn repeats_a_node(&self) -> bool {
        let nodes: Vec<_> = self.path.iter().step_by(2).collect();
        let is_repeat = |at: usize| nodes[..at].iter().any(|it| it.equals(nodes[at]) == Some(true));
        (0..nodes.len()).any(is_repeat)
    }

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
        let (row, may_repeat) = (row.clone(), paths[0].mode == Mode::Repeatable);
        let mut partials =
            vec![Partial { row, used: vec![], path: vec![], at: 0, origin: 0, may_repeat }];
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
            partials = self.each(partials, |this, partial| {
                let is_legal = path.mode != Mode::Acyclic || !partial.repeats_a_node();
                Ok((is_legal && this.passes(path.filter.as_ref(), &partial.row)?)
                    .then_some(partial))
            })?;
            path.selector.iter().for_each(|&selector| select(&mut partials, selector));
        }
        partials = self.each(partials, |this, partial| {
            Ok(this.passes(filter, &partial.row)?.then_some(partial))
        })?;
        if let Some(kind) = paths[0].shortest {
            let is_one = kind == Shortest::One;
            select(&mut partials, if is_one { Selector::Shortest(1) } else { Selector::Groups(1) });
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
        if let Some(repeated) = &hop.edge.repetition.path {
            return self.repeat(repeated, (min, max), &hop.node, partial);
        }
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

    /// A quantified path. Each repetition binds its variables anew, and they end up as lists.
    fn repeat(
        &mut self,
        repeated: &PathPattern,
        (min, max): (usize, Option<usize>),
        after: &Element,
        partial: Partial,
    ) -> Evaluated<Vec<Partial>> {
        let mut names = variables(std::slice::from_ref(repeated));
        names.sort_unstable();
        names.dedup();
        let outer = partial.row.clone();
        let (mut current, mut ended) = (vec![(partial, vec![Vec::new(); names.len()])], Vec::new());
        for count in 0.. {
            let mut longer = Vec::new();
            for (mut partial, lists) in current {
                let here = Value::Node(partial.at);
                if max.is_none_or(|max| count < max)
                    && self.fits(&repeated.start, here.clone(), &outer)?
                {
                    let mut once = vec![partial.clone()];
                    once[0].bind(repeated.start.variable, here.clone());
                    for hop in &repeated.hops {
                        once = self.each(once, |this, partial| this.hop(hop, partial))?;
                    }
                    for next in once {
                        if self.passes(repeated.filter.as_ref(), &next.row)? {
                            let mut lists = lists.clone();
                            let values = names.iter().map(|&name| next.row.value(name));
                            lists.iter_mut().zip(values).for_each(|(list, it)| list.push(it));
                            longer.push((Partial { row: outer.clone(), ..next }, lists));
                        }
                    }
                }
                for (&name, list) in names.iter().zip(lists) {
                    partial.bind(Some(name), Value::list(list));
                }
                if count >= min
                    && partial.bind(after.variable, here.clone())
                    && self.fits(after, here, &partial.row)?
                {
                    ended.push(partial);
                }
            }
            current = longer;
            if current.is_empty() {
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
            let is_free = trail.may_repeat || !trail.used.contains(&id);
            if is_free && self.fits(&hop.edge, Value::Edge(id), &trail.row)? {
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

/// Of the paths between each two nodes. Where the choice is open, queries read only the length of a
/// shortest path, and nothing of just any.
fn select(partials: &mut Vec<Partial>, selector: Selector) {
    partials.sort_by_key(|partial| partial.path.len());
    let mut kept_lengths: HashMap<_, Vec<usize>> = HashMap::new();
    partials.retain(|partial| {
        let lengths = kept_lengths.entry((partial.origin, partial.at)).or_default();
        lengths.push(partial.path.len());
        match selector {
            Selector::Any(k) | Selector::Shortest(k) => lengths.len() <= k,
            Selector::Groups(k) => {
                lengths.dedup();
                lengths.len() <= k
            }
        }
    });
}
