//! The patterns in the form that the search works on.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::subject::{Subject, Subjects, add_cover, cover_of};
use super::{Input, selectivity};
use crate::budget::Interrupted;
use crate::graph::{EntityKind, Graph};
use crate::query::ir::{Comparison, EdgePattern, Expr, Labels, Pattern, Slot, SlotSet};
use crate::query::plan::fallible::may_divide_by_zero;
use crate::query::plan::{Planner, Required, Semantics, Source, estimate};
use crate::value::{Text, Value};

pub struct Problem<'a> {
    pub graph: &'a Graph,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    pub conditions: Vec<Condition>,
    pub subjects: Rc<Subjects>,
    /// The number of labels, types and parts of predicates.
    pub bulk: usize,
    /// The slots that the patterns define.
    pub defined: SlotSet,
    pub required: Required,
    pub input: Input,
    pub allows_joins: bool,
}

#[derive(Clone)]
pub struct Node {
    pub slot: Slot,
    pub bound: bool,
    /// Whatever binds the node tests these. For a bound node a condition does.
    pub labels: Vec<Text>,
}

pub type Edge = EdgePattern;

/// A predicate, or the definition of a named path.
#[derive(Clone)]
pub struct Condition {
    pub expr: Expr,
    pub defines: Option<Slot>,
    pub reads: SlotSet,
    /// What must be bound before it runs: what it reads, and if it may fail the earlier clauses.
    pub waits_for: SlotSet,
    /// It must see only rows that match all the rest.
    pub late: bool,
    pub selectivity: f64,
}

impl Condition {
    /// Whether it is a predicate that can run as soon as the slots are bound, and not before.
    pub fn is_local_to(&self, slots: &SlotSet) -> bool {
        let is_plain = !self.late && self.defines.is_none();
        is_plain && !self.waits_for.is_empty() && self.waits_for.is_subset(slots)
    }
}

impl<'a> Problem<'a> {
    pub fn new(
        planner: &mut Planner<'a>,
        pattern: Pattern,
        required: &Required,
        input: Input,
    ) -> Result<Self, Interrupted> {
        let mut problem = Self {
            graph: planner.graph,
            nodes: Vec::new(),
            edges: Vec::new(),
            conditions: Vec::new(),
            subjects: Rc::default(),
            bulk: 0,
            defined: SlotSet::default(),
            required: required.clone(),
            input,
            allows_joins: !planner.between_writes,
        };
        problem.defined = pattern.defines();
        let Pattern { nodes, edges, paths, guarded, .. } = pattern;
        let mut predicates = Vec::new();
        pattern.predicates.into_iter().for_each(|test| test.split_into(&mut predicates));
        let node = |node: crate::query::ir::NodePattern| Node {
            slot: node.slot,
            bound: node.bound,
            labels: vec![],
        };
        problem.nodes = nodes.into_iter().map(node).collect();
        edges.into_iter().for_each(|edge| problem.add_edge(edge, planner, &mut predicates));
        problem.take_labels(&mut predicates);
        let unguarded = predicates.into_iter().map(|test| (test, SlotSet::default()));
        let mut predicates: Vec<_> = unguarded.chain(guarded).collect();
        problem.add_subjects(&predicates);
        predicates.iter_mut().for_each(|(test, _)| problem.name_properties(test, planner));
        problem.add_conditions(predicates, paths, planner)?;
        selectivity::count_in_indexes(&mut problem, planner)?;
        if problem.conditions.iter().any(|condition| condition.expr.is_volatile()) {
            problem.required.semantics = Semantics::Rows;
        }
        if input.sorted {
            // Rows are merged only while their live slots agree, so this keeps inputs apart.
            let inputs = problem.nodes.iter().filter(|node| node.bound);
            problem.required.slots.extend(inputs.map(|node| node.slot));
        }
        problem.bulk = problem.measure_bulk();
        Ok(problem)
    }

    pub fn size(&self) -> usize {
        self.nodes.len() + self.edges.len()
    }

    pub fn labels(&self, node: Slot) -> &[Text] {
        self.nodes.iter().find(|other| other.slot == node).map_or(&[], |node| &node.labels)
    }

    pub fn members(&self, source: &Source) -> f64 {
        let subject = self.subjects.get(&source.slot);
        subject.map_or_else(|| estimate::members(self.graph, source), |subject| subject.members)
    }

    fn add_subjects(&mut self, predicates: &[(Expr, SlotSet)]) {
        let nodes = self.nodes.iter().map(|node| (node.slot, EntityKind::Node, &node.labels));
        let edges = self.edges.iter().filter(|edge| edge.hops.is_none());
        let all = nodes.chain(edges.map(|edge| (edge.slot, EntityKind::Edge, &edge.types)));
        let sources = all.map(|(slot, kind, names)| Source { slot, kind, names: names.clone() });
        let mut subjects: Subjects =
            sources.map(|source| (source.slot, Subject::new(self.graph, source))).collect();
        for (slot, cover) in predicates.iter().filter_map(|(test, _)| cover_of(test)) {
            if let Some(subject) = subjects.get_mut(&slot) {
                add_cover(&mut subject.covers, cover);
            }
        }
        self.subjects = Rc::new(subjects);
    }

    /// Turns `n['key']` into `n.key`, which builds the literal into the plan.
    fn name_properties(&self, expr: &mut Expr, planner: &mut Planner) {
        expr.for_each_operand_mut(&mut |operand| self.name_properties(operand, planner));
        let Expr::Subscript(base, index) = expr else { return };
        let is_entity = |slot| self.defined.contains(slot) && self.subjects.contains_key(&slot);
        let lifted = match **index {
            Expr::Literal(_) => None,
            Expr::Parameter(at) if (planner.arguments.is_literal)(at) => Some(at),
            _ => return,
        };
        if base.as_variable().is_some_and(is_entity)
            && let Some(Value::String(key)) = (planner.arguments.constant)(index)
        {
            planner.plan.built_in.extend(lifted);
            *expr = Expr::Property(base.clone(), key.as_str().into());
        }
    }

    fn measure_bulk(&self) -> usize {
        let labels = self.nodes.iter().map(|node| node.labels.len());
        let types = self.edges.iter().map(|edge| edge.types.len());
        let tests = self.conditions.iter().map(|condition| &condition.expr);
        labels.chain(types).chain(tests.map(count_parts)).sum()
    }

    fn add_edge(
        &mut self,
        mut pattern: EdgePattern,
        planner: &mut Planner,
        predicates: &mut Vec<Expr>,
    ) {
        if pattern.bound && pattern.hops.is_some() {
            let given = std::mem::replace(&mut pattern.slot, planner.fresh_slot());
            let [found, given] = [pattern.slot, given].map(|slot| Box::new(Expr::Variable(slot)));
            predicates.push(Expr::Compare(Comparison::Equal, found, given));
            pattern.bound = false;
            self.defined.insert(pattern.slot);
        }
        self.edges.push(pattern);
    }

    /// Moves plain label tests onto their nodes.
    fn take_labels(&mut self, predicates: &mut Vec<Expr>) {
        let mut nodes: HashMap<Slot, &mut Node> =
            self.nodes.iter_mut().map(|node| (node.slot, node)).collect();
        let mut taken = HashSet::new();
        predicates.retain(|test| {
            let Expr::HasLabels(subject, Labels::Name(label)) = test else { return true };
            let Expr::Variable(slot) = **subject else { return true };
            let Some(node) = nodes.get_mut(&slot) else { return true };
            if taken.insert((slot, label.clone())) {
                node.labels.push(label.clone());
            }
            node.bound
        });
        drop(nodes);
        let single_hops = self.edges.iter().filter(|edge| edge.hops.is_none());
        let ends: SlotSet = single_hops.flat_map(|edge| [edge.left, edge.right]).collect();
        // A hop finds nothing from a null or deleted node, but one of length zero would.
        for node in self.nodes.iter().filter(|node| node.bound && node.labels.is_empty()) {
            if !ends.contains(node.slot) {
                predicates.insert(0, label_test(node.slot, &[]));
            }
        }
    }

    /// Each predicate comes with the slots that it waits for, besides those that it reads.
    fn add_conditions(
        &mut self,
        predicates: Vec<(Expr, SlotSet)>,
        paths: Vec<(Slot, Expr)>,
        planner: &Planner,
    ) -> Result<(), Interrupted> {
        let mut tested = SlotSet::default();
        predicates.iter().for_each(|(test, _)| test.add_reads(&mut tested));
        for (slot, expr) in paths {
            if tested.contains(slot) || self.required.slots.contains(slot) {
                let (reads, late) = (expr.reads(), !tested.contains(slot));
                let (defines, waits_for) = (Some(slot), reads.clone());
                self.conditions.push(Condition {
                    expr,
                    defines,
                    reads,
                    waits_for,
                    late,
                    selectivity: 1.0,
                });
            }
        }
        for (expr, mut waits_for) in predicates {
            let selectivity = selectivity::guess(&expr, &self.subjects, planner)?;
            let (reads, late) = (expr.reads(), expr.is_volatile() || may_divide_by_zero(&expr));
            waits_for.add_all(&reads);
            self.conditions.push(Condition {
                expr,
                defines: None,
                reads,
                waits_for,
                late,
                selectivity,
            });
        }
        Ok(())
    }
}

/// True of a node that exists and has all the labels.
pub fn label_test(node: Slot, labels: &[Text]) -> Expr {
    let labels = match labels {
        [] => Labels::IsNode,
        _ => Labels::All(labels.iter().cloned().map(Labels::Name).collect()),
    };
    Expr::HasLabels(Box::new(Expr::Variable(node)), labels)
}

fn count_parts(expr: &Expr) -> usize {
    fn count_names(labels: &Labels) -> usize {
        match labels {
            Labels::All(terms) | Labels::Any(terms) => terms.iter().map(count_names).sum(),
            Labels::Not(negated) => count_names(negated),
            Labels::Name(_) | Labels::Wildcard | Labels::IsNode => 1,
        }
    }
    let mut count = if let Expr::HasLabels(_, labels) = expr { count_names(labels) } else { 1 };
    expr.for_each_operand(&mut |operand| count += count_parts(operand));
    count
}
