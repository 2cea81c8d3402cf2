//! The patterns in the form that the search works on.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::guards::{may_divide_by_zero, may_fail};
use super::subject::{Subject, Subjects, add_cover, cover_of};
use super::{Input, path_tests, selectivity};
use crate::budget::Interrupted;
use crate::graph::{EntityKind, Graph};
use crate::query::ir::{Comparison, EdgePattern, Expr, Labels, Pattern, Slot, SlotSet};
use crate::query::plan::{Demand, PathCondition, Planner, Source, Want, estimate};
use crate::value::{Text, Value};

/// The longest fixed length that is spelled out as single hops.
const MAX_UNROLLED: u32 = 4;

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
    pub want: Want,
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

#[derive(Clone)]
pub struct Edge {
    pub pattern: EdgePattern,
    /// Relationships of one clause differ from each other.
    pub clause: usize,
    sorted_types: Vec<Text>,
    pub edge_tests: Vec<(Slot, Expr)>,
    pub node_tests: Vec<(Slot, Expr)>,
    pub path_condition: Option<PathCondition>,
    /// For `*min..max` cut in two: where the first `min - 1` hops end, and their list.
    pub spare_slots: Option<(Slot, Slot)>,
}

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

impl std::ops::Deref for Edge {
    type Target = EdgePattern;

    fn deref(&self) -> &EdgePattern {
        &self.pattern
    }
}

impl Edge {
    /// Whether one relationship could match both, which Cypher forbids.
    pub fn conflicts_with(&self, other: &Edge) -> bool {
        let (mut few, mut many) = (&self.sorted_types, &other.sorted_types);
        if few.len() > many.len() {
            (few, many) = (many, few);
        }
        self.clause == other.clause
            && (few.is_empty() || few.iter().any(|name| many.binary_search(name).is_ok()))
    }

    /// The slots that its tests read, besides what they test.
    pub fn test_reads(&self) -> SlotSet {
        let mut reads = SlotSet::default();
        for (element, test) in self.edge_tests.iter().chain(&self.node_tests) {
            test.add_reads(&mut reads);
            reads.remove(*element);
        }
        if let Some(condition) = &self.path_condition {
            condition.test.add_reads(&mut reads);
            condition.path.iter().for_each(|path| reads.remove(path.0));
            reads.remove(self.slot);
        }
        reads
    }
}

impl<'a> Problem<'a> {
    pub fn new(
        planner: &mut Planner<'a>,
        patterns: Vec<Pattern>,
        want: &Want,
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
            want: want.clone(),
            input,
            allows_joins: !planner.between_writes,
        };
        let (mut predicates, mut guarded, mut paths) =
            (Vec::new(), Vec::new(), Vec::<(Slot, Expr)>::new());
        let mut listed = SlotSet::default();
        for (clause, pattern) in patterns.into_iter().enumerate() {
            let own = predicates.len();
            pattern.predicates.into_iter().for_each(|test| split(test, &mut predicates));
            if clause > 0 {
                let mut earlier = listed.clone();
                earlier.extend(problem.edges.iter().map(|edge| edge.slot));
                let mut filtered = earlier.clone();
                filtered.extend(paths.iter().map(|(slot, _)| *slot));
                let waits = |test: &mut Expr| {
                    may_fail(test) && !test.reads().intersection(&filtered).is_empty()
                };
                guarded.extend(predicates.extract_if(own.., waits).map(|t| (t, earlier.clone())));
            }
            for node in pattern.nodes {
                if !listed.contains(node.slot) {
                    listed.insert(node.slot);
                    problem.nodes.push(Node { slot: node.slot, bound: node.bound, labels: vec![] });
                }
            }
            for edge in pattern.edges {
                problem.add_edge(edge, clause, planner, &mut predicates);
            }
            paths.extend(pattern.paths);
        }
        let nodes = problem.nodes.iter().filter(|node| !node.bound).map(|node| node.slot);
        let edges = problem.edges.iter().filter(|edge| !edge.bound).map(|edge| edge.slot);
        problem.defined = nodes.chain(edges).chain(paths.iter().map(|path| path.0)).collect();

        problem.take_labels(&mut predicates);
        path_tests::push_into_walks(&mut problem, &mut predicates, &paths);
        let unguarded = predicates.into_iter().map(|test| (test, SlotSet::default()));
        let mut predicates: Vec<_> = unguarded.chain(guarded).collect();
        problem.add_subjects(&predicates);
        predicates.iter_mut().for_each(|(test, _)| problem.name_properties(test, planner));
        problem.add_conditions(predicates, paths, planner)?;
        selectivity::count_in_indexes(&mut problem, planner)?;
        if problem.conditions.iter().any(|condition| condition.expr.is_volatile()) {
            problem.want.demand = Demand::Rows;
        }
        if input.sorted {
            // Rows are merged only while their live slots agree, so this keeps inputs apart.
            let inputs = problem.nodes.iter().filter(|node| node.bound);
            problem.want.slots.extend(inputs.map(|node| node.slot));
        }
        problem.reshape_unread_walks(planner);
        problem.bulk = problem.measure_bulk();
        Ok(problem)
    }

    pub fn size(&self) -> usize {
        self.nodes.len() + self.edges.len()
    }

    /// Takes `want` from after the patterns to before them.
    pub fn pass_back(&self, want: &mut Want) {
        want.demand = self.want.demand;
        self.conditions.iter().for_each(|condition| want.slots.add_all(&condition.reads));
        want.slots.extend(self.nodes.iter().map(|node| node.slot));
        for edge in &self.edges {
            want.slots.insert(edge.slot);
            want.slots.add_all(&edge.test_reads());
        }
        self.defined.iter().for_each(|slot| want.slots.remove(slot));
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
        let walk_tests = self.edges.iter().flat_map(|edge| {
            let steps = edge.edge_tests.iter().chain(&edge.node_tests).map(|(_, test)| test);
            steps.chain(edge.path_condition.iter().map(|condition| &condition.test))
        });
        let tests = self.conditions.iter().map(|condition| &condition.expr).chain(walk_tests);
        labels.chain(types).chain(tests.map(count_parts)).sum()
    }

    fn add_edge(
        &mut self,
        mut pattern: EdgePattern,
        clause: usize,
        planner: &mut Planner,
        predicates: &mut Vec<Expr>,
    ) {
        if pattern.bound && pattern.hops.is_some() {
            let given = std::mem::replace(&mut pattern.slot, planner.fresh_slot());
            let [found, given] = [pattern.slot, given].map(|slot| Box::new(Expr::Variable(slot)));
            predicates.push(Expr::Compare(Comparison::Equal, found, given));
            pattern.bound = false;
        }
        let each = pattern.hops.as_mut().and_then(|hops| hops.each.take());
        let mut sorted_types = pattern.types.clone();
        sorted_types.sort_unstable();
        self.edges.push(Edge {
            sorted_types,
            pattern,
            clause,
            edge_tests: each.into_iter().collect(),
            node_tests: Vec::new(),
            path_condition: None,
            spare_slots: None,
        });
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
            if tested.contains(slot) || self.want.slots.contains(slot) {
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

    /// Where nothing reads a list of relationships, `*3` may be three hops, and `*3..5` may be
    /// two listed hops and then a search.
    fn reshape_unread_walks(&mut self, planner: &mut Planner) {
        if self.want.demand == Demand::Rows {
            return;
        }
        let mut read = self.want.slots.clone();
        self.conditions.iter().for_each(|condition| read.add_all(&condition.reads));
        self.edges.iter().for_each(|edge| read.add_all(&edge.test_reads()));
        for at in 0..self.edges.len() {
            let edge = &mut self.edges[at];
            let Some(hops) = edge.hops.clone().filter(|hops| hops.shortest.is_none()) else {
                continue;
            };
            let untested = edge.edge_tests.is_empty() && edge.node_tests.is_empty();
            if read.contains(edge.slot) {
                continue;
            } else if untested && hops.min == hops.max && (1..=MAX_UNROLLED).contains(&hops.min) {
                self.unroll(at, hops.min, planner);
            } else if hops.min > 1 {
                edge.spare_slots = Some((planner.fresh_slot(), planner.fresh_slot()));
            }
        }
    }

    fn unroll(&mut self, mut last: usize, length: u32, planner: &mut Planner) {
        self.edges[last].pattern.hops = None;
        for _ in 1..length {
            let (node, slot) = (planner.fresh_slot(), planner.fresh_slot());
            let mut next = self.edges[last].clone();
            (next.pattern.left, next.pattern.slot) = (node, slot);
            self.edges[last].pattern.right = node;
            self.defined.extend([node, slot]);
            let whole = self.edges[last].slot;
            let waiting = self.conditions.iter_mut().filter(|test| test.waits_for.contains(whole));
            waiting.for_each(|test| test.waits_for.insert(slot));
            self.nodes.push(Node { slot: node, bound: false, labels: Vec::new() });
            last = self.edges.len();
            self.edges.push(next);
        }
    }
}

/// True of a node that exists and has all the labels.
pub fn label_test(node: Slot, labels: &[Text]) -> Expr {
    let labels = Labels::All(labels.iter().cloned().map(Labels::Name).collect());
    Expr::HasLabels(Box::new(Expr::Variable(node)), labels)
}

fn count_parts(expr: &Expr) -> usize {
    fn count_names(labels: &Labels) -> usize {
        match labels {
            Labels::All(terms) | Labels::Any(terms) => terms.iter().map(count_names).sum(),
            Labels::Not(negated) => count_names(negated),
            Labels::Name(_) | Labels::Wildcard => 1,
        }
    }
    let mut count = if let Expr::HasLabels(_, labels) = expr { count_names(labels) } else { 1 };
    expr.for_each_operand(&mut |operand| count += count_parts(operand));
    count
}

/// Adds the conjuncts of a predicate.
fn split(test: Expr, conjuncts: &mut Vec<Expr>) {
    match test {
        Expr::And(terms) => terms.into_iter().for_each(|term| split(term, conjuncts)),
        Expr::HasLabels(subject, Labels::All(terms))
            if !terms.is_empty() && matches!(*subject, Expr::Variable(_)) =>
        {
            for term in terms {
                split(Expr::HasLabels(subject.clone(), term), conjuncts);
            }
        }
        test => conjuncts.push(test),
    }
}
