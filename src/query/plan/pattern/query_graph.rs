//! A pattern in the form that the search works on, with its variables as the bits of one word.

use hashbrown::{HashMap, HashSet};

use super::cardinality::SampleId;
use super::semijoin::Semijoin;
use super::subject::{Subject, Subjects, add_disjunction, disjunction_of};
use super::{conflicts, implied};
use crate::budget::Interrupted;
use crate::graph::EntityKind;
use crate::query::ir::{Comparison, EdgePattern, Expr, Labels, Pattern, Slot, SlotSet};
use crate::query::plan::facts::Stream;
use crate::query::plan::fallible::{has_subquery, may_divide_by_zero, may_fail};
use crate::query::plan::{Assumption, PlanGuard, Planner, Required, Semantics, Source};
use crate::value::{Text, Value};

/// A set of nodes and edges. The nodes have the low bits.
pub type Variables = u64;

/// A table is built again for each value of what it reads from the input, so it may read only what
/// has this few, or this many rows for each.
const FEW_IMPORTED_VALUES: f64 = 2.5;
const MIN_ROWS_PER_IMPORTED_VALUE: f64 = 24.0;
const MAX_IMPORTED_VALUES: f64 = 32.0;
/// What a predicate costs more if it runs a subquery.
const SUBQUERY_COST: f64 = 12.0;

pub struct QueryGraph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    pub conditions: Vec<Condition>,
    /// Named paths, and other values that are made of the variables.
    pub definitions: Vec<Definition>,
    pub subjects: Subjects,
    /// The nodes that the input rows hold, and those of them that a table may read as constants.
    pub bound: Variables,
    pub imported: Variables,
    /// What is read afterwards.
    pub required: Variables,
    pub semantics: Semantics,
    pub limited: bool,
    pub input: Stream,
    /// The bound nodes that differ between input rows, and whether anything else does that is read.
    pub varying: Variables,
    pub has_varying_input: bool,
    /// The variable that defines each slot.
    pub variables: HashMap<Slot, Variables>,
    /// What the plan gets, if it is this one that is used.
    pub guards: Vec<PlanGuard>,
    pub anchor_guards: Vec<PlanGuard>,
    pub assumptions: Vec<Assumption>,
}

/// Which rows a partial plan starts from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scope {
    /// The input rows.
    #[default]
    Main,
    /// One row with the imported values. Other bound nodes are matched anew, to be joined on.
    Build,
    /// One empty row. All bound nodes are matched anew.
    Detached,
}

/// Where something can be evaluated, given what it reads from the input rows.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Inputs {
    None,
    /// Values with this many combinations, few enough to build a table for each.
    Few(f64),
    /// It needs the input rows themselves.
    Rows,
}

pub struct Node {
    pub slot: Slot,
    /// Whatever binds the node tests these. In an input row a condition does.
    pub labels: Vec<Text>,
    pub accesses: Vec<Access>,
    /// A condition that leaves few nodes, with a sample of those.
    pub anchor: Option<(usize, SampleId)>,
    pub semijoin: Option<Semijoin>,
}

pub struct Edge {
    pub pattern: EdgePattern,
    /// The positions of its left and right nodes.
    pub ends: [usize; 2],
    /// It stands for a pattern predicate, so parallel relationships are one match.
    pub is_existential: bool,
    /// What must be bound before it is matched.
    pub waits_for: Variables,
    /// The edges that could match the same relationship, here and in earlier steps.
    pub conflicts: Variables,
    pub used_conflicts: Vec<EdgePattern>,
    pub inputs: Inputs,
    pub accesses: Vec<Access>,
}

/// A condition that an index or an id can answer.
#[derive(Clone, Copy)]
pub struct Access {
    pub condition: usize,
    /// The variables that its operands read.
    pub needs: Variables,
    /// How many entities one seek finds.
    pub found: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// As soon as what it waits for is bound.
    Early,
    /// Only on rows that match all the rest.
    Late,
    /// Never. It follows from other conditions, and only serves to seek by.
    Hint,
}

pub struct Condition {
    pub expr: Expr,
    pub reads: Variables,
    /// What it reads, and if it may fail whatever could guard it.
    pub waits_for: Variables,
    pub timing: Timing,
    pub inputs: Inputs,
    pub selectivity: f64,
    /// Beyond that of any test.
    pub cost: f64,
    pub reads_properties: bool,
    /// For an equality: what each side reads.
    pub sides: Option<[Operand; 2]>,
}

#[derive(Clone, Copy)]
pub struct Operand {
    pub reads: Variables,
    pub inputs: Inputs,
}

pub struct Definition {
    pub slot: Slot,
    pub value: Expr,
    pub is_required: bool,
}

/// The positions of the variables in a set.
#[inline]
pub fn members(variables: Variables) -> impl Iterator<Item = usize> {
    kernels::blocks::set_bits(variables).map(|bit| bit as usize)
}

pub fn fits(pattern: &Pattern) -> bool {
    pattern.nodes.len() + pattern.edges.len() <= Variables::BITS as usize
}

/// Splits the predicates into their conjuncts, and spells out what the search has no case for.
pub fn normalized(mut pattern: Pattern, planner: &mut Planner) -> Pattern {
    for test in std::mem::take(&mut pattern.predicates) {
        test.split_into(&mut pattern.predicates);
    }
    // A list of relationships that is given already is compared with those that are found.
    for edge in pattern.edges.iter_mut().filter(|edge| edge.bound && edge.hops.is_some()) {
        let given = std::mem::replace(&mut edge.slot, planner.fresh_slot());
        let [found, given] = [edge.slot, given].map(|slot| Box::new(Expr::Variable(slot)));
        pattern.predicates.push(Expr::Compare(Comparison::Equal, found, given));
        edge.bound = false;
    }
    pattern.for_each_expr_mut(&mut |test| name_properties(test, planner));
    pattern
}

/// Turns `n['key']` and `n[$key]` into `n.key`, which builds the key into the plan.
fn name_properties(expr: &mut Expr, planner: &mut Planner) {
    expr.for_each_operand_mut(&mut |operand| name_properties(operand, planner));
    let Expr::Subscript(base, index) = expr else { return };
    let is_entity = base.as_variable().is_some_and(|slot| planner.kinds.holds_entity(slot));
    if !is_entity || !matches!(**index, Expr::Literal(_) | Expr::Parameter(_)) {
        return;
    }
    let Some(Value::String(key)) = (planner.arguments.constant)(index) else { return };
    match **index {
        Expr::Parameter(at) if (planner.arguments.is_literal)(at) => planner.plan.built_in.push(at),
        Expr::Parameter(at) => {
            let is_pinned =
                |guard: &PlanGuard| matches!(guard, PlanGuard::Exactly(own, _) if *own == at);
            if !planner.plan.guards.iter().any(is_pinned) {
                planner.plan.guards.push(PlanGuard::Exactly(at, key.clone()));
            }
        }
        _ => {}
    }
    *expr = Expr::Property(base.clone(), key);
}

/// True of a node that exists and has all the labels.
pub fn label_test(node: Slot, labels: &[Text]) -> Expr {
    let labels = match labels {
        [] => Labels::IsNode,
        _ => Labels::All(labels.iter().cloned().map(Labels::Name).collect()),
    };
    Expr::HasLabels(Box::new(Expr::Variable(node)), labels)
}

impl QueryGraph {
    /// The pattern must be [`normalized`], and [`fits`].
    pub fn new(
        planner: &mut Planner,
        mut pattern: Pattern,
        used: &[EdgePattern],
        required: &Required,
        input: Stream,
    ) -> Result<Self, Interrupted> {
        planner.budget.spend(pattern.edges.len() * (pattern.edges.len() + used.len()))?;
        let is_volatile = pattern.tests().any(Expr::is_volatile);
        let semantics = if is_volatile { Semantics::Rows } else { required.semantics };
        let written_edges = pattern.edges.len();
        implied::add_hops(planner, &mut pattern);
        let hints = implied::add_disjuncts(planner, &mut pattern);
        let mut query = Self {
            nodes: Vec::new(),
            edges: Vec::new(),
            conditions: Vec::new(),
            definitions: Vec::new(),
            subjects: Subjects::new(),
            bound: 0,
            imported: 0,
            required: 0,
            semantics,
            limited: required.limited,
            input,
            varying: 0,
            has_varying_input: false,
            variables: HashMap::new(),
            guards: Vec::new(),
            anchor_guards: Vec::new(),
            assumptions: Vec::new(),
        };
        query.add_nodes(planner, &mut pattern);
        query.add_variables(&pattern, required);
        for (at, edge) in pattern.edges.into_iter().enumerate() {
            let is_existential = at >= written_edges && semantics != Semantics::Set;
            query.add_edge(planner, edge, is_existential, used);
        }
        let mut read = required.slots.clone();
        let existential = query.all() & !query.edge_bit(written_edges).wrapping_sub(1);
        let unguarded = pattern.predicates.into_iter().map(|test| (test, SlotSet::default()));
        for (test, guards) in unguarded.chain(pattern.guarded) {
            test.add_reads(&mut read);
            query.add_condition(planner, test, &guards, existential)?;
        }
        for hint in hints {
            query.add_condition(planner, hint, &SlotSet::default(), 0)?;
            query.conditions.last_mut().into_iter().for_each(|added| added.timing = Timing::Hint);
        }
        query.required = query.variables_of(&required.slots);
        if input.sorted {
            // Rows are merged only while their live slots agree, so this keeps inputs apart.
            query.required |= query.bound;
        }
        query.has_varying_input =
            input.sorted || query.inputs_of(planner, &read) > Inputs::Few(1.5);
        query.add_subjects();
        conflicts::find(&mut query);
        Ok(query)
    }

    pub fn all(&self) -> Variables {
        self.edge_bit(self.edges.len()).wrapping_sub(1)
    }

    pub fn all_nodes(&self) -> Variables {
        self.edge_bit(0).wrapping_sub(1)
    }

    /// 0 for the position past the last that a word can hold.
    #[inline]
    pub fn edge_bit(&self, edge: usize) -> Variables {
        Variables::checked_shl(1, (self.nodes.len() + edge) as u32).unwrap_or(0)
    }

    /// The positions of the edges in a set.
    #[inline]
    pub fn edges_in(&self, variables: Variables) -> impl Iterator<Item = usize> + use<> {
        let first = self.nodes.len();
        members(variables & self.all() & !self.all_nodes()).map(move |bit| bit - first)
    }

    /// What a partial plan starts with.
    pub fn given(&self, scope: Scope) -> Variables {
        match scope {
            Scope::Main => self.bound,
            Scope::Build => self.imported,
            Scope::Detached => 0,
        }
    }

    /// Whether a partial plan that has bound these variables has tested the condition.
    #[inline]
    pub fn has_tested(&self, condition: &Condition, scope: Scope, bound: Variables) -> bool {
        condition.timing == Timing::Early
            && condition.waits_for & !bound == 0
            && (scope == Scope::Main
                || (scope.allows(condition.inputs)
                    && condition.waits_for & !self.given(scope) != 0))
    }

    /// Whether some node cannot be reached by hops from the input rows, or from the first node if
    /// there is one row. Only then can even a cheap plan gain from a join.
    pub fn is_scattered(&self) -> bool {
        let mut reached = if self.input.single && self.bound == 0 { 1 } else { self.bound };
        loop {
            let before = reached;
            for ends in self.edges.iter().map(Edge::end_bits).filter(|ends| ends & before != 0) {
                reached |= ends;
            }
            if reached == before {
                return self.all_nodes() & !reached != 0;
            }
        }
    }

    pub fn variables_of(&self, slots: &SlotSet) -> Variables {
        slots.iter().filter_map(|slot| self.variables.get(&slot)).fold(0, |all, more| all | more)
    }

    /// Of the slots that no variable stands for.
    pub fn inputs_of(&self, planner: &Planner, slots: &SlotSet) -> Inputs {
        let outer: SlotSet =
            slots.iter().filter(|slot| !self.variables.contains_key(slot)).collect();
        if outer.is_empty() {
            return Inputs::None;
        }
        match planner.combinations(&outer).min(self.input.rows) {
            count if self.are_few(count) => Inputs::Few(count),
            _ => Inputs::Rows,
        }
    }

    pub fn source(&self, variable: usize) -> Source {
        match self.nodes.get(variable) {
            Some(node) => {
                Source { slot: node.slot, kind: EntityKind::Node, names: node.labels.clone() }
            }
            None => {
                let edge = &self.edges[variable - self.nodes.len()].pattern;
                Source { slot: edge.slot, kind: EntityKind::Edge, names: edge.types.clone() }
            }
        }
    }

    fn are_few(&self, values: f64) -> bool {
        values <= FEW_IMPORTED_VALUES
            || values <= MAX_IMPORTED_VALUES.min(self.input.rows / MIN_ROWS_PER_IMPORTED_VALUE)
    }

    /// Moves plain label tests onto their nodes.
    fn add_nodes(&mut self, planner: &Planner, pattern: &mut Pattern) {
        for (at, node) in pattern.nodes.iter().enumerate() {
            self.variables.insert(node.slot, 1 << at);
            let (labels, accesses) = (Vec::new(), Vec::new());
            self.nodes.push(Node {
                slot: node.slot,
                labels,
                accesses,
                anchor: None,
                semijoin: None,
            });
            if node.bound {
                let values = planner.fact(node.slot).distinct.min(self.input.rows);
                self.bound |= 1 << at;
                self.imported |= Variables::from(self.are_few(values)) << at;
                self.varying |= Variables::from(values > 1.5) << at;
            }
        }
        let mut taken = HashSet::new();
        pattern.predicates.retain(|test| {
            let Expr::HasLabels(subject, Labels::Name(label)) = test else { return true };
            let Some(&bit) = subject.as_variable().and_then(|slot| self.variables.get(&slot))
            else {
                return true;
            };
            if taken.insert((bit, label.clone())) {
                self.nodes[bit.ilog2() as usize].labels.push(label.clone());
            }
            self.bound & bit != 0
        });
        // A hop finds nothing from a null or deleted node, but one of length zero would.
        let single_hops = pattern.edges.iter().filter(|edge| edge.hops.is_none());
        let ends: SlotSet = single_hops.flat_map(|edge| [edge.left, edge.right]).collect();
        for node in members(self.bound).map(|at| &self.nodes[at]) {
            if node.labels.is_empty() && !ends.contains(node.slot) {
                pattern.predicates.insert(0, label_test(node.slot, &[]));
            }
        }
    }

    fn add_variables(&mut self, pattern: &Pattern, required: &Required) {
        for (at, edge) in pattern.edges.iter().enumerate() {
            let bit = self.edge_bit(at);
            self.variables.extend(edge.defines().map(|slot| (slot, bit)));
        }
        for (slot, value) in &pattern.paths {
            self.variables.insert(*slot, self.variables_of(&value.reads()));
            let is_required = required.slots.contains(*slot);
            self.definitions.push(Definition { slot: *slot, value: value.clone(), is_required });
        }
    }

    fn add_edge(
        &mut self,
        planner: &Planner,
        pattern: EdgePattern,
        is_existential: bool,
        used: &[EdgePattern],
    ) {
        let reads = pattern.reads();
        let used_conflicts: Vec<_> =
            used.iter().filter(|it| it.conflicts_with(&pattern)).cloned().collect();
        let mut may_fail_apart = false;
        if let Some(hops) = &pattern.hops {
            hops.for_each_expr(&mut |test| {
                may_fail_apart |= test.is_volatile() || (self.bound != 0 && may_fail(test))
            });
        }
        let is_tied = pattern.bound || pattern.is_selective() || !used_conflicts.is_empty();
        let inputs = match is_tied || may_fail_apart || self.reads_definition(&reads) {
            true => Inputs::Rows,
            false => self.inputs_of(planner, &reads),
        };
        self.edges.push(Edge {
            ends: [pattern.left, pattern.right].map(|end| self.variables[&end].ilog2() as usize),
            is_existential,
            waits_for: self.variables_of(&reads) & !self.edge_bit(self.edges.len()),
            conflicts: 0,
            used_conflicts,
            inputs,
            accesses: Vec::new(),
            pattern,
        });
    }

    /// `guards` are the slots that it waits for, besides those that it reads.
    fn add_condition(
        &mut self,
        planner: &Planner,
        expr: Expr,
        guards: &SlotSet,
        existential: Variables,
    ) -> Result<(), Interrupted> {
        // The planner walks and copies each condition many times.
        planner.budget.spend(16 * count_parts(&expr))?;
        let slots = expr.reads();
        let reads = self.variables_of(&slots);
        let mut waits_for = reads | self.variables_of(guards);
        let may_fail = may_fail(&expr);
        if may_fail && reads != 0 {
            waits_for |= existential;
        }
        // The clauses that made the input rows may be what keeps it from failing.
        let needs_rows = (may_fail && self.bound != 0) || self.reads_definition(&slots);
        let operand = |side: &Expr| {
            let slots = side.reads();
            let inputs = if self.reads_definition(&slots) {
                Inputs::Rows
            } else {
                self.inputs_of(planner, &slots)
            };
            Operand { reads: self.variables_of(&slots), inputs }
        };
        let sides = match &expr {
            Expr::Compare(Comparison::Equal, left, right) if !self.reads_definition(&slots) => {
                Some([operand(left), operand(right)])
            }
            _ => None,
        };
        let is_late = expr.is_volatile() || may_divide_by_zero(&expr);
        self.conditions.push(Condition {
            reads,
            waits_for,
            timing: if is_late { Timing::Late } else { Timing::Early },
            inputs: if needs_rows { Inputs::Rows } else { self.inputs_of(planner, &slots) },
            selectivity: 1.0,
            cost: if has_subquery(&expr) { SUBQUERY_COST } else { 0.0 },
            reads_properties: expr.contains(&|part| matches!(part, Expr::Property(..))),
            sides,
            expr,
        });
        Ok(())
    }

    fn reads_definition(&self, slots: &SlotSet) -> bool {
        self.definitions.iter().any(|definition| slots.contains(definition.slot))
    }

    fn add_subjects(&mut self) {
        let is_single = |&at: &usize| self.edges[at].pattern.hops.is_none();
        let edges = (0..self.edges.len()).filter(is_single).map(|at| self.nodes.len() + at);
        let sources = (0..self.nodes.len()).chain(edges).map(|variable| self.source(variable));
        let mut subjects: Subjects =
            sources.map(|source| (source.slot, Subject::new(source))).collect();
        for (slot, names) in self.conditions.iter().filter_map(|test| disjunction_of(&test.expr)) {
            if let Some(subject) = subjects.get_mut(&slot) {
                add_disjunction(&mut subject.disjunctions, names);
            }
        }
        self.subjects = subjects;
    }
}

impl Scope {
    #[inline]
    pub fn allows(self, inputs: Inputs) -> bool {
        match self {
            Self::Main => true,
            Self::Build => inputs != Inputs::Rows,
            Self::Detached => inputs == Inputs::None,
        }
    }
}

impl Inputs {
    /// How many tables it takes to serve all the input rows.
    pub fn copies(self) -> f64 {
        if let Self::Few(values) = self { values.max(1.0) } else { 1.0 }
    }
}

impl Edge {
    #[inline]
    pub fn end_bits(&self) -> Variables {
        1 << self.ends[0] | 1 << self.ends[1]
    }

    /// The positions of its near end and its far end.
    #[inline]
    pub fn near_and_far(&self, backwards: bool) -> (usize, usize) {
        (self.ends[usize::from(backwards)], self.ends[usize::from(!backwards)])
    }

    /// One relationship that no earlier clause has given.
    pub fn is_plain_hop(&self) -> bool {
        self.pattern.hops.is_none() && !self.pattern.bound
    }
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
