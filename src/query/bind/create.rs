//! Patterns to be created, by CREATE or MERGE.
//!
//! Elements are declared from left to right, a relationship after both its ends, so properties can
//! read only what exists by then. MERGE also searches for the pattern, under the same slots.

use grammar::ast::{self, Direction, ExprKind};
use hashbrown::HashSet;

use super::labels::{has_computed, has_label_set};
use super::pattern::{Part, has_property, orientation};
use super::typing::Type;
use super::{BindError, Binder, Result};
use crate::query::ir::{Creation, EdgePattern, NodePattern, Pattern, Properties, Slot, TypeName};
use crate::value::Types;

const CREATE: &str = "CREATE";
const MERGE: &str = "MERGE";

#[derive(Default)]
struct Builder {
    creations: Vec<Creation>,
    /// What MERGE looks for first.
    search: Option<Pattern>,
    searched_nodes: HashSet<Slot>,
}

impl Builder {
    fn clause(&self) -> &'static str {
        if self.search.is_some() { MERGE } else { CREATE }
    }

    fn only_for_matching(&self, what: &'static str) -> BindError {
        BindError::OnlyForMatching { what, clause: self.clause() }
    }

    fn search_node(&mut self, slot: Slot, bound: bool) {
        if let Some(search) = &mut self.search
            && self.searched_nodes.insert(slot)
        {
            search.nodes.push(NodePattern { slot, bound });
        }
    }

    fn search_properties(&mut self, slot: Slot, properties: &Properties) {
        if let (Some(search), Properties::Listed(entries)) = (&mut self.search, properties) {
            let tests = entries.iter().map(|(key, value)| has_property(slot, key, value.clone()));
            search.predicates.extend(tests);
        }
    }
}

impl<'a> Binder<'a> {
    pub(super) fn creations(&mut self, paths: &'a [ast::PathPattern]) -> Result<Vec<Creation>> {
        let mut builder = Builder::default();
        for path in paths {
            self.create_path(path, &mut builder)?;
        }
        Ok(builder.creations)
    }

    /// The pattern to search for, and what to create if it has no match.
    pub(super) fn merged_path(
        &mut self,
        path: &'a ast::PathPattern,
    ) -> Result<(Pattern, Vec<Creation>)> {
        let mut builder = Builder { search: Some(Pattern::default()), ..Builder::default() };
        self.in_merged_pattern = true;
        self.create_path(path, &mut builder)?;
        self.in_merged_pattern = false;
        Ok((builder.search.unwrap_or_default(), builder.creations))
    }

    fn create_path(&mut self, path: &'a ast::PathPattern, builder: &mut Builder) -> Result<()> {
        if path.shortest.is_some() {
            return Err(builder.only_for_matching("A shortest path"));
        }
        if path.selector.is_some() || path.mode.is_some() {
            return Err(builder.only_for_matching("A selector or a path mode"));
        }
        if path.filter.is_some() || path.inner_variable.is_some() {
            return Err(builder.only_for_matching("WHERE or a path variable in parentheses"));
        }
        let mut left = self.create_node(&path.start, path.hops.is_empty(), builder)?;
        let mut part = Part { start: left, edges: Vec::new() };
        for hop in &path.hops {
            let ast::Connection::Relationship(relationship) = &hop.connection else {
                return Err(builder.only_for_matching("A quantified pattern"));
            };
            let right = self.create_node(&hop.node, false, builder)?;
            part.edges.push(self.create_edge(relationship, left, right, builder)?);
            left = right;
        }
        if let Some(name) = &path.variable {
            let slot = self.declare_new(&name.text, Type::PATH)?;
            builder.creations.push(Creation::Path { slot, value: part.path() });
            if let Some(search) = &mut builder.search {
                search.paths.push((slot, part.path()));
            }
        }
        Ok(())
    }

    fn create_node(
        &mut self,
        node: &'a ast::NodePattern,
        alone: bool,
        builder: &mut Builder,
    ) -> Result<Slot> {
        if node.filter.is_some() {
            return Err(builder.only_for_matching("WHERE"));
        }
        let name = node.variable.as_ref();
        if let (Some(slot), Some(name)) = (self.known_element(name, Types::NODE)?, name) {
            self.check_reuse(node, &name.text, alone, builder.clause())?;
            builder.search_node(slot, true);
            return Ok(slot);
        }
        let parts = match &node.labels {
            Some(ast::LabelExpr::And(parts)) => parts,
            other => other.as_slice(),
        };
        let labels = self.label_set(parts, builder.clause())?;
        let properties = self.new_properties(node.properties.as_deref(), builder)?;
        let slot = self.declare_element(name, Type::NODE);
        builder.search_node(slot, false);
        if let Some(search) = &mut builder.search {
            search.predicates.extend(has_label_set(slot, &labels)?);
        }
        builder.search_properties(slot, &properties);
        builder.creations.push(Creation::Node { slot, labels, properties });
        Ok(slot)
    }

    /// A node that exists may only be named, as an end of a new relationship.
    fn check_reuse(
        &mut self,
        node: &ast::NodePattern,
        name: &str,
        alone: bool,
        clause: &'static str,
    ) -> Result<()> {
        let is_described = node.labels.is_some() || node.properties.is_some();
        let redeclared = BindError::Redeclared { name: name.into(), clause };
        match (clause, alone, is_described) {
            (_, false, false) => {}
            (MERGE, _, true) => return Err(BindError::MergeRedeclaresNode(name.into())),
            (CREATE, true, _) => return Err(redeclared),
            // FalkorDB takes the node as it is.
            _ => self.tolerate(redeclared),
        }
        Ok(())
    }

    fn create_edge(
        &mut self,
        edge: &'a ast::RelationshipPattern,
        left: Slot,
        right: Slot,
        builder: &mut Builder,
    ) -> Result<Slot> {
        let clause = builder.clause();
        if let Some(name) = &edge.variable
            && self.find(&name.text)?.is_some()
        {
            return Err(BindError::Redeclared { name: name.text.as_str().into(), clause });
        }
        if edge.length.is_some() {
            return Err(BindError::CreatesVariableLength(clause));
        }
        if edge.filter.is_some() {
            return Err(builder.only_for_matching("WHERE"));
        }
        let type_name = self.type_name(edge.types.as_ref(), clause)?;
        let (source, target) = match edge.direction {
            Direction::Either if clause == CREATE => return Err(BindError::UndirectedCreate),
            Direction::Either | Direction::Right => (left, right),
            Direction::Left => (right, left),
        };
        let properties = self.new_properties(edge.properties.as_deref(), builder)?;
        let slot = self.declare_element(edge.variable.as_ref(), Type::EDGE);
        if let Some(search) = &mut builder.search {
            let types = match &type_name {
                TypeName::Written(name) => vec![name.clone()],
                TypeName::Computed(name) => {
                    search.predicates.push(has_computed(slot, name)?);
                    Vec::new()
                }
            };
            search.edges.push(EdgePattern {
                slot,
                bound: false,
                scope: 0,
                left,
                right,
                orientation: orientation(edge.direction),
                types,
                hops: None,
            });
        }
        builder.search_properties(slot, &properties);
        builder.creations.push(Creation::Edge { slot, source, target, type_name, properties });
        Ok(slot)
    }

    fn new_properties(
        &mut self,
        properties: Option<&'a ast::Expr>,
        builder: &Builder,
    ) -> Result<Properties> {
        match properties {
            Some(map) if builder.search.is_none() && !matches!(map.kind, ExprKind::Map(_)) => {
                Ok(Properties::Map(self.value(map)?))
            }
            listed => Ok(Properties::Listed(self.listed_properties(listed)?)),
        }
    }
}
