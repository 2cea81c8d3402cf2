//! Numbers the variables of a pattern, and finds what each edge and condition waits for.

use hashbrown::{HashMap, HashSet};

use super::{
    Condition, Definition, Edge, Inputs, Node, Operand, QueryGraph, Timing, Variables, label_test,
    members,
};
use crate::budget::Interrupted;
use crate::query::ir::{Comparison, EdgePattern, Expr, Labels, Pattern, SlotSet};
use crate::query::plan::facts::Stream;
use crate::query::plan::fallible::{has_subquery, may_divide_by_zero, may_fail};
use crate::query::plan::pattern::subject::{Subject, Subjects, add_disjunction, disjunction_of};
use crate::query::plan::pattern::{conflicts, implied};
use crate::query::plan::{Planner, Required, Semantics};

/// What a predicate costs more if it runs a subquery.
const SUBQUERY_COST: f64 = 12.0;

impl QueryGraph {
    /// The pattern must be in normal form, and [fit](super::fits).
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
        let mut hints = implied::add_disjuncts(planner, &mut pattern);
        hints.extend(implied::keys_among_rows(planner, &pattern));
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

    /// Moves plain label tests onto their nodes.
    fn add_nodes(&mut self, planner: &Planner, pattern: &mut Pattern) {
        for (at, node) in pattern.nodes.iter().enumerate() {
            self.variables.insert(node.slot, 1 << at);
            let (labels, accesses) = (Vec::new(), Vec::new());
            self.nodes.push(Node {
                slot: node.slot,
                labels,
                accesses,
                temporary_accesses: Vec::new(),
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
            twins: 0,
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
            is_guessed: true,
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
