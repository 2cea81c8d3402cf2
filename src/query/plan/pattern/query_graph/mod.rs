//! A pattern in the form that the search works on, with its variables as the bits of one word.

mod build;

use hashbrown::HashMap;

use super::cardinality::SampleId;
use super::semijoin::Semijoin;
use super::subject::Subjects;
use crate::graph::EntityKind;
use crate::query::ir::{EdgePattern, Expr, Labels, Pattern, Slot, SlotSet};
use crate::query::plan::facts::Stream;
use crate::query::plan::{Assumption, PlanGuard, Planner, Semantics, Source};
use crate::value::Text;

/// A set of nodes and edges. The nodes have the low bits.
pub type Variables = u64;

/// A table is built again for each value of what it reads from the input, so it may read only what
/// has this few, or this many rows for each.
const FEW_IMPORTED_VALUES: f64 = 2.5;
const MIN_ROWS_PER_IMPORTED_VALUE: f64 = 4.0;
const MAX_IMPORTED_VALUES: f64 = 32.0;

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
    /// Those that an index could answer if the seek built one.
    pub temporary_accesses: Vec<Access>,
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
    /// The edges of other clauses that ask for the same hop between the same nodes.
    pub twins: Variables,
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
    /// That comes from its form alone, and not from an index or a sample.
    pub is_guessed: bool,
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

/// True of a node that exists and has all the labels.
pub fn label_test(node: Slot, labels: &[Text]) -> Expr {
    let labels = match labels {
        [] => Labels::IsNode,
        _ => Labels::All(labels.iter().cloned().map(Labels::Name).collect()),
    };
    Expr::HasLabels(Box::new(Expr::Variable(node)), labels)
}

impl QueryGraph {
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
