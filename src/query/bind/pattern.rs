//! Patterns to be matched, flattened into nodes, edges and predicates.
//!
//! All of a clause's variables are declared before any predicate is bound, so an inline property
//! may mention an element further to the right.

mod modes;
mod quantified;

use grammar::ast::{self, Connection, Direction, ExprKind, LabelExpr, MatchMode};
use hashbrown::HashSet;

use super::expression::property;
use super::scope::Variable;
use super::typing::Type;
use super::{BindError, Binder, Result};
use crate::query::ir::{
    Comparison, EdgePattern, Expr, Link, NodePattern, Orientation, Pattern, Slot, SlotSet,
};
use crate::value::{Text, Types};

/// One comma-separated part of a pattern: its first node, and its edges from left to right.
pub(super) struct Part {
    pub start: Slot,
    pub edges: Vec<Slot>,
}

impl Part {
    pub fn path(&self) -> Expr {
        Expr::Path { start: self.start, edges: self.edges.clone() }
    }
}

/// A pattern under construction.
#[derive(Default)]
struct Builder<'a> {
    mode: MatchMode,
    pattern: Pattern,
    nodes: HashSet<Slot>,
    /// The nodes between the ends of a path that has a selector. Its search binds them.
    inner_nodes: SlotSet,
    edge_names: HashSet<&'a str>,
}

/// A path whose variables are in scope.
struct Declared {
    part: Part,
    edges: Vec<EdgePattern>,
    name: Option<Slot>,
    /// What must hold of it before a selector chooses.
    tests: Vec<Expr>,
}

impl<'a> Binder<'a> {
    pub(super) fn pattern(
        &mut self,
        mode: MatchMode,
        paths: &'a [ast::PathPattern],
        filter: Option<&'a ast::Expr>,
    ) -> Result<Pattern> {
        let (mut pattern, _) = self.paths(mode, paths)?;
        if let Some(filter) = filter {
            let test = self.pattern_filter(filter, &pattern)?;
            pattern.predicates.push(test);
        }
        Ok(pattern)
    }

    pub(super) fn single_path(&mut self, path: &'a ast::PathPattern) -> Result<(Pattern, Part)> {
        let (pattern, mut parts) = self.paths(MatchMode::default(), std::slice::from_ref(path))?;
        Ok((pattern, parts.swap_remove(0)))
    }

    fn paths(
        &mut self,
        mode: MatchMode,
        paths: &'a [ast::PathPattern],
    ) -> Result<(Pattern, Vec<Part>)> {
        self.check_modes(mode, paths)?;
        let mut builder = Builder { mode, ..Builder::default() };
        let declared = paths.iter().map(|path| self.declare_path(path, &mut builder));
        let declared = declared.collect::<Result<Vec<_>>>()?;
        let mut pattern = builder.pattern;
        let mut parts = Vec::new();
        for (path, mut declared) in paths.iter().zip(declared) {
            self.constrain_path(path, &mut declared)?;
            self.apply_modes(path, modes::path_mode(mode, path), &mut declared)?;
            pattern.paths.extend(declared.name.map(|name| (name, declared.part.path())));
            pattern.edges.append(&mut declared.edges);
            pattern.predicates.append(&mut declared.tests);
            parts.push(declared.part);
        }
        if mode == MatchMode::RepeatableElements {
            pattern.edges.iter_mut().enumerate().for_each(|(at, edge)| edge.scope = at);
        }
        self.check_step_tests(&mut pattern)?;
        Ok((pattern, parts))
    }

    fn declare_path(
        &mut self,
        path: &'a ast::PathPattern,
        builder: &mut Builder<'a>,
    ) -> Result<Declared> {
        let is_one_search = modes::is_one_search(path);
        let mode = modes::path_mode(builder.mode, path);
        let (mut edges, mut tests) = (Vec::new(), Vec::new());
        // A node that an earlier path has chosen is compared after this path's choice.
        let mut joins = Vec::new();
        let start = self.declare_node(&path.start, builder, &mut joins)?;
        builder.pattern.predicates.append(&mut joins);
        let mut left = start;
        for (at, ast::Hop { connection, node }) in path.hops.iter().enumerate() {
            let (slot, bound, hops) = match connection {
                Connection::Relationship(written) => {
                    let hops = self.repeated_relationship(written, path, mode)?;
                    let first_node = hops.is_some().then_some(left);
                    let (slot, is_known, is_repeat) =
                        self.declare_edge(written, first_node, builder)?;
                    if is_repeat || (is_known && is_one_search) {
                        (self.stand_in(slot, &mut tests), false, hops)
                    } else {
                        (slot, is_known, hops)
                    }
                }
                Connection::Quantified(written) => {
                    let hops = self.declare_group(written, mode, builder)?;
                    (self.new_slot(""), false, Some(hops))
                }
            };
            let right = match is_one_search && at + 1 < path.hops.len() {
                true => self.declare_inner_node(node, builder, &mut tests)?,
                false => self.declare_node(node, builder, &mut tests)?,
            };
            let Link { types, orientation } = match (connection, &hops) {
                (Connection::Relationship(written), _) => link(written),
                (_, hops) => hops.as_ref().expect("a quantified pattern repeats").outline(),
            };
            edges.push(EdgePattern {
                slot,
                bound,
                left,
                right,
                orientation,
                types,
                hops,
                scope: 0,
            });
            left = right;
        }
        let mut name = None;
        for written in path.variable.iter().chain(&path.inner_variable) {
            let declared = self.declare_new(&written.text, Type::PATH)?;
            let slot = *name.get_or_insert(declared);
            self.scope.insert(&written.text, Variable::new(slot, Type::PATH));
        }
        let part = Part { start, edges: edges.iter().map(|edge| edge.slot).collect() };
        Ok(Declared { part, edges, name, tests })
    }

    fn declare_node(
        &mut self,
        node: &'a ast::NodePattern,
        builder: &mut Builder,
        tests: &mut Vec<Expr>,
    ) -> Result<Slot> {
        let name = node.variable.as_ref();
        let (slot, bound) = match self.known_element(name, Types::NODE)? {
            Some(slot) if builder.inner_nodes.contains(slot) => (self.stand_in(slot, tests), false),
            Some(slot) => (slot, true),
            None => (self.declare_element(name, Type::NODE), false),
        };
        if builder.nodes.insert(slot) {
            builder.pattern.nodes.push(NodePattern { slot, bound });
        }
        Ok(slot)
    }

    fn declare_inner_node(
        &mut self,
        node: &'a ast::NodePattern,
        builder: &mut Builder,
        tests: &mut Vec<Expr>,
    ) -> Result<Slot> {
        let name = node.variable.as_ref();
        let slot = match self.known_element(name, Types::NODE)? {
            Some(known) => self.stand_in(known, tests),
            None => self.declare_element(name, Type::NODE),
        };
        builder.inner_nodes.insert(slot);
        Ok(slot)
    }

    /// A fresh slot, and the test that it equals one that cannot be used in its place.
    fn stand_in(&mut self, known: Slot, tests: &mut Vec<Expr>) -> Slot {
        let slot = self.new_slot("");
        tests.push(are_equal(slot, known));
        slot
    }

    /// Gives the edge's slot, whether its variable was in scope, and whether this clause has used
    /// it. A list of relationships comes with the node that it starts at.
    fn declare_edge(
        &mut self,
        edge: &'a ast::RelationshipPattern,
        first_node: Option<Slot>,
        builder: &mut Builder<'a>,
    ) -> Result<(Slot, bool, bool)> {
        let Some(name) = &edge.variable else { return Ok((self.new_slot(""), false, false)) };
        let kind = if first_node.is_some() { Type::EDGE.list() } else { Type::EDGE };
        let is_repeat = !builder.edge_names.insert(&name.text);
        if is_repeat && (builder.mode != MatchMode::RepeatableElements || first_node.is_some()) {
            let error = BindError::RepeatedRelationship(name.text.as_str().into());
            if !self.dialect.is_neo4j() || first_node.is_some() {
                return Err(error);
            }
            // Neo4j takes it, and finds no match.
            self.tolerate(error);
        }
        if let Some(slot) = self.known_element(Some(name), kind.types)? {
            return Ok((slot, true, is_repeat));
        }
        let slot = self.new_slot(&name.text);
        self.scope.insert(&name.text, Variable { slot, kind, first_node });
        Ok((slot, false, false))
    }

    /// The slot of a pattern element whose variable is in scope, and must be of type `wanted`.
    pub(super) fn known_element(
        &mut self,
        name: Option<&'a ast::Name>,
        wanted: Types,
    ) -> Result<Option<Slot>> {
        let Some(name) = name.map(|name| name.text.as_str()) else { return Ok(None) };
        let Some(Variable { slot, kind, .. }) = self.find(name)? else { return Ok(None) };
        if kind.may_be(wanted) {
            return Ok(Some(slot));
        }
        if kind.types | wanted == Types::ENTITY {
            return Err(BindError::NodeAndRelationship(name.into()));
        }
        let role = match wanted {
            Types::NODE => "a node",
            Types::EDGE => "a relationship",
            _ => "a list of relationships",
        };
        Err(BindError::VariableTypeConflict { name: name.into(), found: kind.types, role })
    }

    fn constrain_path(
        &mut self,
        path: &'a ast::PathPattern,
        declared: &mut Declared,
    ) -> Result<()> {
        let Declared { part, edges, tests, .. } = declared;
        self.constrain_node(&path.start, part.start, tests)?;
        for (hop, edge) in path.hops.iter().zip(edges) {
            match (&hop.connection, &mut edge.hops) {
                (Connection::Relationship(written), None) => {
                    self.constrain_edge(written, edge.slot, tests)?;
                }
                (Connection::Relationship(written), Some(hops)) => {
                    self.constrain_each_edge(written, &mut hops.parts[0])?;
                }
                (Connection::Quantified(written), Some(hops)) => {
                    self.constrain_group(written, &mut hops.parts[0])?;
                }
                (Connection::Quantified(_), None) => unreachable!("a quantified pattern repeats"),
            }
            self.constrain_node(&hop.node, edge.right, tests)?;
        }
        if let Some(filter) = &path.filter {
            tests.push(self.condition(filter)?);
        }
        Ok(())
    }

    fn constrain_node(
        &mut self,
        node: &'a ast::NodePattern,
        slot: Slot,
        predicates: &mut Vec<Expr>,
    ) -> Result<()> {
        if let Some(labels) = &node.labels {
            predicates.push(self.has_labels(slot, labels)?);
        }
        self.constrain_element(slot, node.properties.as_deref(), node.filter.as_deref(), predicates)
    }

    fn constrain_edge(
        &mut self,
        edge: &'a ast::RelationshipPattern,
        slot: Slot,
        predicates: &mut Vec<Expr>,
    ) -> Result<()> {
        let type_test = edge.types.as_ref().filter(|types| alternatives(types).is_none());
        predicates.extend(type_test.map(|test| self.has_labels(slot, test)).transpose()?);
        self.constrain_element(slot, edge.properties.as_deref(), edge.filter.as_deref(), predicates)
    }

    fn constrain_element(
        &mut self,
        slot: Slot,
        properties: Option<&'a ast::Expr>,
        filter: Option<&'a ast::Expr>,
        predicates: &mut Vec<Expr>,
    ) -> Result<()> {
        let entries = self.listed_properties(properties)?;
        predicates.extend(entries.into_iter().map(|(key, value)| has_property(slot, &key, value)));
        if let Some(filter) = filter {
            predicates.push(self.condition(filter)?);
        }
        Ok(())
    }

    /// Inline properties whose keys must be known, because they are searched for.
    pub(super) fn listed_properties(
        &mut self,
        properties: Option<&'a ast::Expr>,
    ) -> Result<Vec<(Text, Expr)>> {
        match properties.map(|map| &map.kind) {
            None => Ok(Vec::new()),
            Some(ExprKind::Map(entries)) => self.entries(entries),
            Some(_) => Err(BindError::ParameterAsProperties),
        }
    }
}

pub(super) fn has_property(slot: Slot, key: &str, value: Expr) -> Expr {
    Expr::Compare(Comparison::Equal, property(Expr::Variable(slot), key).into(), value.into())
}

pub(super) fn orientation(direction: Direction) -> Orientation {
    match direction {
        Direction::Right => Orientation::Outgoing,
        Direction::Left => Orientation::Incoming,
        Direction::Either => Orientation::Either,
    }
}

/// Each name once, in the order written.
pub(super) fn unique_names<'a>(names: impl IntoIterator<Item = &'a ast::Name>) -> Vec<Text> {
    let mut seen = HashSet::new();
    let names = names.into_iter().map(|name| name.text.as_str());
    names.filter(|&name| seen.insert(name)).map(Into::into).collect()
}

/// The names, if this is one name or a choice of plain names.
fn alternatives(types: &LabelExpr) -> Option<Vec<Text>> {
    let operands = match types {
        LabelExpr::Or(operands) => operands.as_slice(),
        other => std::slice::from_ref(other),
    };
    operands.iter().map(LabelExpr::as_name).collect::<Option<Vec<_>>>().map(unique_names)
}

/// Its direction, and its types if they are a plain choice.
fn link(edge: &ast::RelationshipPattern) -> Link {
    let types = edge.types.as_ref().and_then(alternatives).unwrap_or_default();
    Link { types, orientation: orientation(edge.direction) }
}

fn are_equal(one: Slot, other: Slot) -> Expr {
    Expr::Compare(Comparison::Equal, Expr::Variable(one).into(), Expr::Variable(other).into())
}
