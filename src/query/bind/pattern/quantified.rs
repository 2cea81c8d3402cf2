//! What repeats: `-[r*1..3]->`, `-[r]->{1,3}` and `((a)-[r]->(b) WHERE ..){1,3}`.
//!
//! Inside, a variable is one element, and outside it is the list of them. Each has its own slot.

use grammar::ast::{self, Count};
use hashbrown::HashMap;

use super::{Builder, are_equal, link};
use crate::query::bind::typing::{Type, Typed};
use crate::query::bind::{BindError, Binder, Result};
use crate::query::ir::{
    Bound, EdgePattern, Expr, Hops, MAX_PARTS, Part, PathMode, Pattern, Quantifier, Slot, SlotSet,
    StepTest,
};
use crate::value::Types;

impl<'a> Binder<'a> {
    /// Inside `shortestPath`, a lone relationship is `*1..1`.
    pub(super) fn repeated_relationship(
        &mut self,
        edge: &'a ast::RelationshipPattern,
        path: &ast::PathPattern,
        mode: PathMode,
    ) -> Result<Option<Hops>> {
        let (min, max) = match &edge.length {
            Some(length) => self.bounds(length)?,
            None if path.shortest.is_some() && path.hops.len() == 1 => {
                (Bound::Fixed(1), Bound::Fixed(1))
            }
            None => return Ok(None),
        };
        Ok(Some(Hops::new(vec![Part::repeated(vec![link(edge)], min, max)], mode)))
    }

    fn bounds(&mut self, length: &'a ast::Length) -> Result<(Bound, Bound)> {
        let mut bound = |count: &'a Option<Count>, missing| {
            Ok(match count {
                None => missing,
                // No trail is longer than there are relationship ids.
                Some(Count::Number(n)) => Bound::Fixed(u32::try_from(*n).unwrap_or(u32::MAX)),
                Some(Count::Parameter(name)) => Bound::Parameter(self.value(name)?),
            })
        };
        Ok((bound(&length.min, Bound::Fixed(1))?, bound(&length.max, Bound::NONE)?))
    }

    /// Declares the lists.
    pub(super) fn declare_group(
        &mut self,
        group: &'a ast::QuantifiedPath,
        mode: PathMode,
        builder: &mut Builder<'a>,
    ) -> Result<Hops> {
        if group.hops.len() > MAX_PARTS {
            return Err(BindError::PathTooLong);
        }
        let (min, max) = self.bounds(&group.length)?;
        let links = group.hops.iter().map(|(edge, _)| link(edge)).collect();
        let mut part = Part::repeated(links, min, max);
        let mut first_positions = HashMap::new();
        for (position, name) in names(group).enumerate() {
            let Some(name) = name else { continue };
            let first = *first_positions.entry(name).or_insert(position);
            if first == position {
                let slot = self.declare_new(name, kind_at(position).list())?;
                part.variables.push((slot, position));
                builder.edge_names.insert(name);
            } else if first % 2 != position % 2 {
                return Err(BindError::NodeAndRelationship(name.into()));
            } else if position % 2 == 1 && mode != PathMode::Walk {
                return Err(BindError::RepeatedRelationship(name.into()));
            }
        }
        Ok(Hops::new(vec![part], mode))
    }

    pub(super) fn constrain_group(
        &mut self,
        group: &'a ast::QuantifiedPath,
        part: &mut Part,
    ) -> Result<()> {
        self.in_loop(|binder| {
            let (mut slots, mut tests, mut named) = (Vec::new(), Vec::new(), HashMap::new());
            for (position, name) in names(group).enumerate() {
                let slot = match name {
                    Some(name) if named.contains_key(name) => {
                        let slot = binder.new_slot("");
                        tests.push(are_equal(slot, named[name]));
                        slot
                    }
                    Some(name) => {
                        *named.entry(name).or_insert(binder.declare(name, kind_at(position)))
                    }
                    None => binder.new_slot(""),
                };
                slots.push(slot);
            }
            binder.constrain_node(&group.start, slots[0], &mut tests)?;
            for ((edge, node), slots) in group.hops.iter().zip(slots[1..].chunks(2)) {
                binder.constrain_edge(edge, slots[0], &mut tests)?;
                binder.constrain_node(node, slots[1], &mut tests)?;
            }
            if let Some(filter) = &group.filter {
                binder.condition(filter)?.split_into(&mut tests);
            }
            binder.spend(tests.len() * slots.len())?;
            for test in tests {
                let reads = test.reads();
                let elements = slots.iter().copied().zip(0..);
                let elements = elements.filter(|&(slot, _)| reads.contains(slot)).collect();
                part.tests.push(StepTest { elements, test });
            }
            Ok(())
        })
    }

    /// Between its own brackets, the variable stands for each relationship in turn.
    pub(super) fn constrain_each_edge(
        &mut self,
        edge: &'a ast::RelationshipPattern,
        part: &mut Part,
    ) -> Result<()> {
        let has_type_test = edge.types.is_some() && part.links[0].types.is_empty();
        if !has_type_test && edge.properties.is_none() && edge.filter.is_none() {
            return Ok(());
        }
        self.in_loop(|binder| {
            let each = binder.declare_element(edge.variable.as_ref(), Type::EDGE);
            let mut tests = Vec::new();
            binder.constrain_edge(edge, each, &mut tests)?;
            let test = Expr::all_of(tests);
            part.tests.extend(test.map(|test| StepTest { elements: vec![(each, 1)], test }));
            Ok(())
        })
    }

    /// A test of each step cannot wait for a list or a path of its own clause, which might wait for
    /// it in turn. A test of each relationship can run after the search instead.
    pub(super) fn check_step_tests(&mut self, pattern: &mut Pattern) -> Result<()> {
        let mut unfinished: SlotSet = pattern.paths.iter().map(|&(slot, _)| slot).collect();
        for edge in pattern.edges.iter().filter(|edge| edge.hops.is_some()) {
            unfinished.extend(edge.defines());
        }
        for edge in &mut pattern.edges {
            pattern.predicates.extend(edge.postpone_tests(&|test| test.intersects(&unfinished)));
            if let Some(slot) = edge.reads().intersection(&unfinished).iter().next() {
                return Err(BindError::TestOfUnfinishedPath(self.variables[slot.index()].clone()));
            }
        }
        Ok(())
    }

    /// The WHERE of a MATCH. Outside strict mode, a term that asks a property of one of the
    /// pattern's lists of relationships must hold of each of them.
    pub(super) fn pattern_filter(&mut self, filter: &'a ast::Expr, of: &Pattern) -> Result<Expr> {
        let is_list = |edge: &&EdgePattern| edge.hops.is_some() && !edge.bound;
        let mut lists = Vec::new();
        for edge in of.edges.iter().filter(is_list) {
            let parts = edge.hops.iter().flat_map(|hops| &hops.parts);
            let variables = parts.filter(|it| it.is_quantified).flat_map(|it| &it.variables);
            let of_edges = variables.filter(|(_, position)| position % 2 == 1);
            lists.extend(of_edges.map(|&(slot, _)| (slot, None)).chain([(edge.slot, None)]));
        }
        let outer = std::mem::replace(&mut self.hop_lists, lists);
        let whole = self.condition(filter)?;
        let lists = std::mem::replace(&mut self.hop_lists, outer);
        let asked: Vec<_> = lists.iter().filter_map(|&(list, each)| Some((list, each?))).collect();
        if asked.is_empty() {
            return Ok(whole);
        }
        let mut terms = Vec::new();
        whole.split_into(&mut terms);
        self.spend(terms.len() * asked.len())?;
        let quantified = terms.into_iter().map(|term| {
            let reads = term.reads();
            let read = asked.iter().filter(|&&(_, element)| reads.contains(element));
            read.fold(term, |test, &(list, element)| {
                let (list, test) = (Expr::Variable(list).into(), test.into());
                Expr::Quantified { quantifier: Quantifier::All, element, list, test }
            })
        });
        Ok(Expr::And(quantified.collect()))
    }

    /// What a property is asked of: the subject, or each relationship of it.
    pub(in crate::query::bind) fn each_hop_of(&mut self, subject: Typed) -> Typed {
        let is_subject = |&(list, _): &(Slot, _)| subject.expr.as_variable() == Some(list);
        let Some(at) = self.hop_lists.iter().position(is_subject) else { return subject };
        let has_each = self.hop_lists.iter().filter(|(_, each)| each.is_some()).count();
        let each = match self.hop_lists[at].1 {
            Some(each) => each,
            // Each list adds a level to the expression.
            None if has_each >= MAX_TESTED_LISTS => return subject,
            None => self.new_slot(""),
        };
        self.hop_lists[at].1 = Some(each);
        let expected = Types::MAP.or(Types::ENTITY).or_null();
        self.tolerate(BindError::TypeMismatch { expected, found: Types::LIST });
        Typed::new(Expr::Variable(each), Type::EDGE)
    }
}

const MAX_TESTED_LISTS: usize = 16;

/// The variable at each position.
fn names(group: &ast::QuantifiedPath) -> impl Iterator<Item = Option<&str>> {
    let later = group.hops.iter().flat_map(|(edge, node)| [&edge.variable, &node.variable]);
    let all = std::iter::once(&group.start.variable).chain(later);
    all.map(|name| name.as_ref().map(|name| name.text.as_str()))
}

fn kind_at(position: usize) -> Type {
    if position.is_multiple_of(2) { Type::NODE } else { Type::EDGE }
}
