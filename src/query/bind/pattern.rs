//! Patterns to be matched, flattened into nodes, edges and predicates.
//!
//! All of a clause's variables are declared before any predicate is bound, so an inline property
//! may mention an element further to the right.

use grammar::ast::{self, Direction, ExprKind, LabelExpr};
use hashbrown::HashSet;

use super::expression::property;
use super::scope::Variable;
use super::typing::Type;
use super::{BindError, Binder, Result};
use crate::query::ir::{
    Comparison, EdgePattern, Expr, Hops, Labels, NodePattern, Orientation, Pattern, Shortest, Slot,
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
    pattern: Pattern,
    nodes: HashSet<Slot>,
    edge_names: HashSet<&'a str>,
}

impl<'a> Binder<'a> {
    pub(super) fn pattern(
        &mut self,
        paths: &'a [ast::PathPattern],
        filter: Option<&'a ast::Expr>,
    ) -> Result<Pattern> {
        let mut builder = Builder::default();
        let parts = paths.iter().map(|path| self.declare_part(path, &mut builder));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        let mut pattern = builder.pattern;
        let mut first_edge = 0;
        for (path, part) in paths.iter().zip(&parts) {
            self.constrain_part(path, part, first_edge, &mut pattern)?;
            first_edge += part.edges.len();
        }
        if let Some(filter) = filter {
            pattern.predicates.push(self.condition(filter)?);
        }
        Ok(pattern)
    }

    pub(super) fn single_path(&mut self, path: &'a ast::PathPattern) -> Result<(Pattern, Part)> {
        let mut builder = Builder::default();
        let part = self.declare_part(path, &mut builder)?;
        self.constrain_part(path, &part, 0, &mut builder.pattern)?;
        Ok((builder.pattern, part))
    }

    fn declare_part(
        &mut self,
        path: &'a ast::PathPattern,
        builder: &mut Builder<'a>,
    ) -> Result<Part> {
        check_shortest(path)?;
        let mut left = self.declare_node(&path.start, builder)?;
        let mut part = Part { start: left, edges: Vec::new() };
        for ast::Hop { relationship, node } in &path.hops {
            let hops = hops(relationship.length, path.shortest);
            let is_list = hops.is_some();
            let (slot, bound) = self.declare_edge(relationship, is_list, left, builder)?;
            let right = self.declare_node(node, builder)?;
            let (orientation, types) = (orientation(relationship.direction), Vec::new());
            let edge = EdgePattern { slot, bound, left, right, orientation, types, hops, scope: 0 };
            builder.pattern.edges.push(edge);
            part.edges.push(slot);
            left = right;
        }
        if let Some(name) = &path.variable {
            builder.pattern.paths.push((self.declare_new(&name.text, Type::PATH)?, part.path()));
        }
        Ok(part)
    }

    fn declare_node(&mut self, node: &'a ast::NodePattern, builder: &mut Builder) -> Result<Slot> {
        let name = node.variable.as_ref();
        let known = self.known_element(name, Types::NODE)?;
        let slot = known.unwrap_or_else(|| self.declare_element(name, Type::NODE));
        if builder.nodes.insert(slot) {
            builder.pattern.nodes.push(NodePattern { slot, bound: known.is_some() });
        }
        Ok(slot)
    }

    /// Gives the edge's slot, and whether it has a value already.
    fn declare_edge(
        &mut self,
        edge: &'a ast::RelationshipPattern,
        is_list: bool,
        left: Slot,
        builder: &mut Builder<'a>,
    ) -> Result<(Slot, bool)> {
        let Some(name) = &edge.variable else { return Ok((self.new_slot(""), false)) };
        let kind = if is_list { Type::EDGE.list() } else { Type::EDGE };
        if !builder.edge_names.insert(&name.text) {
            return Err(BindError::RepeatedRelationship(name.text.as_str().into()));
        }
        if let Some(slot) = self.known_element(Some(name), kind.types)? {
            return Ok((slot, true));
        }
        let slot = self.new_slot(&name.text);
        let first_node = is_list.then_some(left);
        self.scope.insert(&name.text, Variable { slot, kind, first_node });
        Ok((slot, false))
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

    fn constrain_part(
        &mut self,
        path: &'a ast::PathPattern,
        part: &Part,
        first_edge: usize,
        pattern: &mut Pattern,
    ) -> Result<()> {
        let Pattern { edges, predicates, .. } = pattern;
        self.constrain_node(&path.start, part.start, predicates)?;
        for (hop, edge) in path.hops.iter().zip(&mut edges[first_edge..]) {
            self.constrain_edge(&hop.relationship, edge, predicates)?;
            self.constrain_node(&hop.node, edge.right, predicates)?;
        }
        Ok(())
    }

    fn constrain_node(
        &mut self,
        node: &'a ast::NodePattern,
        slot: Slot,
        predicates: &mut Vec<Expr>,
    ) -> Result<()> {
        predicates.extend(node.labels.iter().map(|test| has_labels(slot, test)));
        self.constrain_element(slot, node.properties.as_deref(), node.filter.as_deref(), predicates)
    }

    fn constrain_edge(
        &mut self,
        written: &'a ast::RelationshipPattern,
        edge: &mut EdgePattern,
        predicates: &mut Vec<Expr>,
    ) -> Result<()> {
        let alternatives = written.types.as_ref().and_then(alternatives);
        let type_test = written.types.as_ref().filter(|_| alternatives.is_none());
        edge.types = alternatives.unwrap_or_default();
        let (properties, filter) = (written.properties.as_deref(), written.filter.as_deref());
        let Some(hops) = &mut edge.hops else {
            predicates.extend(type_test.map(|test| has_labels(edge.slot, test)));
            return self.constrain_element(edge.slot, properties, filter, predicates);
        };
        if type_test.is_none() && properties.is_none() && filter.is_none() {
            return Ok(());
        }
        // Between its own brackets, the variable stands for each relationship in turn.
        self.in_loop(|binder| {
            let each = binder.declare_element(written.variable.as_ref(), Type::EDGE);
            let mut tests = Vec::from_iter(type_test.map(|test| has_labels(each, test)));
            binder.constrain_element(each, properties, filter, &mut tests)?;
            hops.edge_tests.extend(Expr::all_of(tests).map(|test| (each, test)));
            Ok(())
        })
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

pub(super) fn has_labels(slot: Slot, test: &LabelExpr) -> Expr {
    Expr::HasLabels(Expr::Variable(slot).into(), labels(test))
}

pub(super) fn labels(test: &LabelExpr) -> Labels {
    match test {
        LabelExpr::Name(name) => Labels::Name(name.text.as_str().into()),
        LabelExpr::Wildcard => Labels::Wildcard,
        LabelExpr::Not(operand) => Labels::Not(labels(operand).into()),
        LabelExpr::And(operands) => Labels::All(operands.iter().map(labels).collect()),
        LabelExpr::Or(operands) => Labels::Any(operands.iter().map(labels).collect()),
    }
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

fn hops(length: Option<ast::Length>, shortest: Option<ast::Shortest>) -> Option<Hops> {
    // No trail is longer than there are relationship ids.
    let clamp = |bound: u64| u32::try_from(bound).unwrap_or(u32::MAX);
    let (min, max) = match length {
        Some(ast::Length { min, max }) => (min.map_or(1, clamp), max.map_or(u32::MAX, clamp)),
        None => shortest.map(|_| (1, 1))?,
    };
    let shortest = shortest.map(|shortest| match shortest {
        ast::Shortest::One => Shortest::One,
        ast::Shortest::All => Shortest::All,
    });
    Some(Hops {
        min,
        max,
        edge_tests: Vec::new(),
        node_tests: Vec::new(),
        condition: None,
        shortest,
    })
}

fn check_shortest(path: &ast::PathPattern) -> Result<()> {
    let function = match path.shortest {
        None => return Ok(()),
        Some(ast::Shortest::One) => "shortestPath",
        Some(ast::Shortest::All) => "allShortestPaths",
    };
    let [hop] = path.hops.as_slice() else { return Err(BindError::ShortestPathShape(function)) };
    match hop.relationship.length.and_then(|length| length.min) {
        Some(2..) => Err(BindError::ShortestPathMinimum(function)),
        _ => Ok(()),
    }
}
