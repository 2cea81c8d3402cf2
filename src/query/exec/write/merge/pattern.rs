//! A merged pattern as the executor sees it, and its matches around some candidates for one element.

use std::ops::Range;
use std::slice;

use kernels::blocks::Bitmap;
use smallvec::SmallVec;

use crate::graph::{Entity, EntityKind, Graph, NO_ID};
use crate::index::Scope;
use crate::query::QueryError;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::column::Column;
use crate::query::exec::eval::Row;
use crate::query::exec::read::{edges_column, elements, nodes_column};
use crate::query::exec::{Batch, Reader};
use crate::query::ir::{Creation, Expr, Orientation, Properties, Slot, SlotSet, TypeName};
use crate::query::plan::{Merge, label};
use crate::value::{self, EdgeId, Text, Value};

/// A longer pattern is left to the planned search, which bounds the recursion here.
const MAX_ELEMENTS: usize = 16;

pub struct Pattern<'a> {
    /// What it creates if there is no match.
    pub elements: Vec<Element<'a>>,
    /// The nodes that the row gives.
    pub given: SmallVec<[Slot; 2]>,
    pub path: Option<(Slot, &'a Expr)>,
}

pub struct Element<'a> {
    pub slot: Slot,
    /// The labels or the type, as far as they are written.
    pub names: &'a [Text],
    /// Further labels, or the type, which the row decides.
    pub computed_names: &'a [Expr],
    pub properties: &'a [(Text, Expr)],
    /// Where its values are among those of the whole pattern.
    values: Range<usize>,
    /// The source and the target of a relationship.
    pub ends: Option<[Slot; 2]>,
    pub is_undirected: bool,
}

/// What one row asks for.
pub struct Wanted {
    values: SmallVec<[Value; 2]>,
    nodes: SmallVec<[(Slot, u32); 4]>,
    /// Lists of names, each with the element that must have them.
    computed_names: Vec<(Slot, Value)>,
}

impl<'a> Pattern<'a> {
    /// `None` unless the row alone decides all labels, types and properties.
    pub fn of(merge: &'a Merge) -> Option<Self> {
        let own: SlotSet = merge.creations.iter().map(Creation::slot).collect();
        let mut pattern = Self { elements: Vec::new(), given: SmallVec::new(), path: None };
        for creation in &merge.creations {
            let (names, computed_names, properties, ends) = match creation {
                Creation::Node { labels, properties, .. } => {
                    (&labels.written[..], &labels.computed[..], properties, None)
                }
                Creation::Edge { source, target, type_name, properties, .. } => {
                    let ends = Some([*source, *target]);
                    match type_name {
                        TypeName::Written(name) => {
                            (slice::from_ref(name), &[][..], properties, ends)
                        }
                        TypeName::Computed(name) => {
                            (&[][..], slice::from_ref(name), properties, ends)
                        }
                    }
                }
                Creation::Path { slot, value } => {
                    pattern.path = Some((*slot, value));
                    continue;
                }
            };
            let Properties::Listed(properties) = properties else { return None };
            let is_open = |value: &Expr| value.is_volatile() || value.reads().intersects(&own);
            if properties.iter().map(|(_, value)| value).chain(computed_names).any(is_open) {
                return None;
            }
            pattern.given.extend(ends.into_iter().flatten().filter(|&end| !own.contains(end)));
            let slot = creation.slot();
            let start = pattern.elements.last().map_or(0, |last| last.values.end);
            let values = start..start + properties.len();
            let is_undirected = merge.undirected.contains(&slot);
            pattern.elements.push(Element {
                slot,
                names,
                computed_names,
                properties,
                values,
                ends,
                is_undirected,
            });
        }
        (pattern.elements.len() <= MAX_ELEMENTS).then_some(pattern)
    }

    pub fn values(&self) -> impl Iterator<Item = &'a Expr> {
        self.elements.iter().flat_map(|element| element.properties).map(|(_, value)| value)
    }

    pub fn computed_names(&self) -> impl Iterator<Item = &'a Expr> {
        self.elements.iter().flat_map(|element| element.computed_names)
    }

    /// `None` if a value fails, or a given node is something else.
    pub fn evaluate(&self, reader: &Reader, row: Row) -> Option<Wanted> {
        let node = |&slot: &Slot| match *row.get(slot) {
            Value::Node(node) => Some((slot, node.0)),
            _ => None,
        };
        let values: Option<SmallVec<[Value; 2]>> =
            self.values().map(|value| reader.value(value, row).ok()).collect();
        let mut computed_names = Vec::new();
        for element in &self.elements {
            for names in element.computed_names {
                computed_names.push((element.slot, reader.value(names, row).ok()?));
            }
        }
        let nodes = self.given.iter().map(node).collect::<Option<_>>()?;
        let wanted = Wanted { values: values?, nodes, computed_names };
        reader.spend(wanted.values.iter().map(Value::size).sum()).ok()?;
        Some(wanted)
    }

    /// The row with each match in which the element at `position` is one of the candidates.
    pub fn matches(
        &self,
        reader: &Reader,
        wanted: &Wanted,
        (position, candidates): (usize, &[u32]),
        mut row: Batch,
    ) -> Result<Batch, QueryError> {
        let found = vec![Vec::new(); self.elements.len()];
        let mut matcher =
            Matcher { reader, pattern: self, wanted, bound: wanted.nodes.clone(), found };
        for &id in candidates {
            matcher.try_element(&self.elements[position], id)?;
        }
        row.len = matcher.found[0].len();
        if row.len == 0 {
            return Ok(row);
        }
        for (element, ids) in self.elements.iter().zip(matcher.found) {
            row.set(element.slot, element.column(ids));
        }
        if let Some((slot, value)) = self.path {
            row.set(slot, reader.column(value, &row)?);
        }
        Ok(row)
    }
}

impl Wanted {
    pub fn values_of(&self, element: &Element) -> &[Value] {
        &self.values[element.values.clone()]
    }

    pub fn node(&self, slot: Slot) -> Option<u32> {
        id_in(&self.nodes, slot)
    }
}

fn id_in(bound: &[(Slot, u32)], slot: Slot) -> Option<u32> {
    bound.iter().find(|(other, _)| *other == slot).map(|(_, id)| *id)
}

impl Element<'_> {
    pub fn kind(&self) -> EntityKind {
        if self.ends.is_some() { EntityKind::Edge } else { EntityKind::Node }
    }

    pub fn column(&self, ids: Vec<u32>) -> Column {
        if self.ends.is_some() { edges_column(ids) } else { nodes_column(ids) }
    }

    /// The length of [`Self::members`].
    pub fn member_count(&self, graph: &Graph) -> usize {
        let count =
            |name: &Text| self.scope(graph, name).map_or(0, |scope| graph.member_count(scope));
        self.names.iter().map(count).min().unwrap_or_else(|| self.all_of_kind(graph).len())
    }

    /// At least the entities that it admits.
    pub fn members(&self, graph: &Graph) -> Vec<u32> {
        let scopes: Option<Vec<Scope>> =
            self.names.iter().map(|name| self.scope(graph, name)).collect();
        let Some(scopes) = scopes else { return Vec::new() };
        match scopes.into_iter().min_by_key(|&scope| graph.member_count(scope)) {
            Some(scope) => graph.members(scope),
            None => {
                let mut ids = Vec::new();
                self.all_of_kind(graph).append_range(0..NO_ID, &mut ids);
                ids
            }
        }
    }

    /// Whether the entity exists, and has the labels or the type.
    pub fn admits(&self, graph: &Graph, id: u32) -> bool {
        graph.contains(Entity::new(self.kind(), id))
            && self.names.iter().all(|name| self.has_name(graph, id, name))
    }

    fn has_name(&self, graph: &Graph, id: u32, name: &str) -> bool {
        match self.kind() {
            EntityKind::Node => label(graph, name).contains(id),
            EntityKind::Edge => *graph.schema().type_name(graph.edge(EdgeId(id)).type_id) == *name,
        }
    }

    fn all_of_kind<'g>(&self, graph: &'g Graph) -> &'g Bitmap {
        if self.ends.is_some() { graph.edges() } else { graph.nodes() }
    }

    fn scope(&self, graph: &Graph, name: &str) -> Option<Scope> {
        graph.schema().scope(self.kind(), name)
    }
}

/// Grows partial matches depth first, a relationship at a time.
struct Matcher<'a> {
    reader: &'a Reader<'a>,
    pattern: &'a Pattern<'a>,
    wanted: &'a Wanted,
    bound: SmallVec<[(Slot, u32); 4]>,
    /// For each element, its entity in each match.
    found: Vec<Vec<u32>>,
}

impl Matcher<'_> {
    /// Finds the matches in which the element, not yet bound, is this entity.
    fn try_element(&mut self, element: &Element, id: u32) -> Result<(), QueryError> {
        self.reader
            .spend(1 + self.wanted.values_of(element).iter().map(Value::size).sum::<usize>())?;
        if !self.fits(element, id) || self.is_used(element, id) {
            return Ok(());
        }
        let depth = self.bound.len();
        self.bound.push((element.slot, id));
        if let Some([source, target]) = element.ends {
            let edge = self.reader.graph.edge(EdgeId(id));
            let ways = [(edge.source.0, edge.target.0), (edge.target.0, edge.source.0)];
            let count = if element.is_undirected && edge.source != edge.target { 2 } else { 1 };
            for &(from, to) in &ways[..count] {
                if self.bind_node(source, from) && self.bind_node(target, to) {
                    self.extend()?;
                }
                self.bound.truncate(depth + 1);
            }
        } else {
            self.extend()?;
        }
        self.bound.truncate(depth);
        Ok(())
    }

    /// Takes the next relationship that touches what is bound, or else records the match.
    fn extend(&mut self) -> Result<(), QueryError> {
        let id_of = |slot| id_in(&self.bound, slot);
        let open = self.pattern.elements.iter().filter(|element| id_of(element.slot).is_none());
        let next = open
            .filter_map(|element| Some((element, element.ends?.map(id_of))))
            .max_by_key(|(_, ends)| ends.iter().flatten().count());
        let Some((element, ends)) = next else {
            for (element, ids) in self.pattern.elements.iter().zip(&mut self.found) {
                ids.extend(id_of(element.slot));
            }
            return Ok(());
        };
        let adjacency = |orientation| {
            let orientation = if element.is_undirected { Orientation::Either } else { orientation };
            Adjacency::new(self.reader.graph, element.names, orientation)
        };
        let mut edges = SmallVec::<[u32; 4]>::new();
        match ends {
            [Some(source), Some(target)] => {
                adjacency(Orientation::Outgoing)
                    .between(source, target, |row| edges.extend(row.edges()));
            }
            [Some(source), None] => {
                adjacency(Orientation::Outgoing)
                    .for_each_segment(source, |it| edges.extend(it.edges()));
            }
            [None, Some(target)] => {
                adjacency(Orientation::Incoming)
                    .for_each_segment(target, |it| edges.extend(it.edges()));
            }
            [None, None] => unreachable!("a merged pattern is connected"),
        }
        edges.into_iter().try_for_each(|edge| self.try_element(element, edge))
    }

    fn bind_node(&mut self, slot: Slot, id: u32) -> bool {
        if let Some(bound) = id_in(&self.bound, slot) {
            return bound == id;
        }
        self.bound.push((slot, id));
        self.pattern.elements.iter().any(|element| element.slot == slot && self.fits(element, id))
    }

    fn fits(&self, element: &Element, id: u32) -> bool {
        let (graph, entity) = (self.reader.graph, Entity::new(element.kind(), id));
        let mut properties = element.properties.iter().zip(self.wanted.values_of(element));
        let own = self.wanted.computed_names.iter().filter(|(slot, _)| *slot == element.slot);
        let mut names = own.flat_map(|(_, names)| elements(names)).filter_map(Value::as_str);
        element.admits(graph, id)
            && names.all(|name| element.has_name(graph, id, name))
            && properties.all(|((key, _), wanted)| {
                let stored = graph.schema().key_id(key).map(|key| graph.property(entity, key));
                stored.is_some_and(|stored| value::equals(&stored, wanted) == Some(true))
            })
    }

    /// No relationship serves twice in one match.
    fn is_used(&self, element: &Element, id: u32) -> bool {
        let mut edges = self.pattern.elements.iter().filter(|other| other.ends.is_some());
        element.ends.is_some() && edges.any(|other| id_in(&self.bound, other.slot) == Some(id))
    }
}
