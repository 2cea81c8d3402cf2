//! Bound expressions.

use super::{Query, Slot, SlotSet};
use crate::query::functions::{Callee, Intrinsic};
use crate::value::{Text, Value};

#[derive(Clone, Debug)]
pub enum Expr {
    Literal(Value),
    /// A position among the statement's [parameters](super::Parameter).
    Parameter(usize),
    Variable(Slot),
    Property(Box<Expr>, Text),
    Subscript(Box<Expr>, Box<Expr>),
    Slice {
        list: Box<Expr>,
        from: Option<Box<Expr>>,
        to: Option<Box<Expr>>,
    },
    List(Vec<Expr>),
    Map(Vec<(Text, Expr)>),
    /// `base{.*, key: value}`. `.key` and a bare variable are written out as entries, and
    /// entries win over `.*`. Null if the base is null.
    MapProjection {
        base: Box<Expr>,
        all: bool,
        entries: Vec<(Text, Expr)>,
    },
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Xor(Vec<Expr>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    IsNull(Box<Expr>),
    /// `a < b < c` is bound as `a < b AND b < c`.
    Compare(Comparison, Box<Expr>, Box<Expr>),
    /// `first op x op y ..`, folded from the left.
    Arithmetic(Box<Expr>, Vec<(Arithmetic, Expr)>),
    StringMatch(StringMatch, Box<Expr>, Box<Expr>),
    /// `element IN list`.
    In(Box<Expr>, Box<Expr>),
    /// Tests a node's labels or a relationship's type.
    HasLabels(Box<Expr>, Labels),
    /// With a subject, each WHEN is a value that it must equal.
    Case {
        subject: Option<Box<Expr>>,
        arms: Vec<(Expr, Expr)>,
        otherwise: Box<Expr>,
    },
    Coalesce(Vec<Expr>),
    Call(Callee, Vec<Expr>),
    /// `prev(x)`. The slot is fresh, and only names the memory of the last row.
    Previous(Slot, Box<Expr>),
    /// `body`, in which `slot` stands for `value`, which is evaluated once.
    Let {
        slot: Slot,
        value: Box<Expr>,
        body: Box<Expr>,
    },
    /// `[element IN list WHERE filter | map]`.
    Comprehension {
        element: Slot,
        list: Box<Expr>,
        filter: Option<Box<Expr>>,
        map: Option<Box<Expr>>,
    },
    Quantified {
        quantifier: Quantifier,
        element: Slot,
        list: Box<Expr>,
        test: Box<Expr>,
    },
    Reduce {
        state: Slot,
        initial: Box<Expr>,
        element: Slot,
        list: Box<Expr>,
        step: Box<Expr>,
    },
    /// `grb.iterate(state = initial, bound | step)`.
    Iterate {
        state: Slot,
        initial: Box<Expr>,
        bound: Box<Expr>,
        step: Box<Expr>,
    },
    /// The path from the node `start` along `edges`, each a relationship or a list of them.
    Path {
        start: Slot,
        edges: Vec<Slot>,
    },
    /// `EXISTS {}`, `COUNT {}` and `COLLECT {}`. A pattern predicate is an `Exists`, a pattern
    /// comprehension a `Collect`, and `shortestPath(..)` element 0 of a `Collect`.
    Subquery(SubqueryKind, Box<Query>),
    /// Made by the planner from a `Subquery`: the position of its plan, and the slots it reads.
    Subplan {
        kind: SubqueryKind,
        plan: usize,
        reads: Vec<Slot>,
        /// Some expression inside it [is volatile](Expr::is_volatile).
        volatile: bool,
    },
    /// Made by the planner: the value is the same for every row, and is kept at this position.
    Once(usize, Box<Expr>),
    /// Made by the planner: the value is remembered by the values of the slots that it reads.
    Memo(Box<Memo>),
}

#[derive(Clone, Debug)]
pub struct Memo {
    /// Unique within the plan.
    pub id: usize,
    pub reads: Vec<Slot>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// The comparison that holds with the operands swapped.
    pub fn flipped(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    /// As `Add`, but a time that is joined to a string always shows its seconds.
    AddWithSeconds,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StringMatch {
    StartsWith,
    EndsWith,
    Contains,
    Regex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    All,
    Any,
    None,
    Single,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SubqueryKind {
    Exists,
    Count,
    /// The list of the query's one output, nulls included.
    Collect,
}

/// A label expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Labels {
    Name(Text),
    /// `%`: has some label.
    Wildcard,
    /// Holds of every node. Unlike the other tests, it is a type error on a relationship.
    IsNode,
    Not(Box<Labels>),
    All(Vec<Labels>),
    Any(Vec<Labels>),
}

/// Visits the operands of an expression. One body serves shared and mutable references.
macro_rules! visit_operands {
    ($expr:expr, $visit:ident $(, $mutable:tt)?) => {
        match $expr {
            Expr::Literal(_)
            | Expr::Parameter(_)
            | Expr::Variable(_)
            | Expr::Path { .. }
            | Expr::Subquery(..)
            | Expr::Subplan { .. } => {}
            Expr::Property(only, _)
            | Expr::Not(only)
            | Expr::Negate(only)
            | Expr::IsNull(only)
            | Expr::HasLabels(only, _)
            | Expr::Previous(_, only)
            | Expr::Once(_, only) => $visit(only),
            Expr::Memo(memo) => $visit(&$($mutable)? memo.value),
            Expr::Subscript(left, right)
            | Expr::Let { value: left, body: right, .. }
            | Expr::Compare(_, left, right)
            | Expr::StringMatch(_, left, right)
            | Expr::In(left, right)
            | Expr::Quantified { list: left, test: right, .. } => {
                $visit(left);
                $visit(right);
            }
            Expr::Slice { list, from: first, to: second }
            | Expr::Comprehension { list, filter: first, map: second, .. } => {
                $visit(list);
                for operand in [first, second].into_iter().flatten() {
                    $visit(operand);
                }
            }
            Expr::List(operands)
            | Expr::And(operands)
            | Expr::Or(operands)
            | Expr::Xor(operands)
            | Expr::Coalesce(operands)
            | Expr::Call(_, operands) => {
                for operand in operands {
                    $visit(operand);
                }
            }
            Expr::Map(entries) => {
                for (_, value) in entries {
                    $visit(value);
                }
            }
            Expr::MapProjection { base, entries, .. } => {
                $visit(base);
                for (_, value) in entries {
                    $visit(value);
                }
            }
            Expr::Arithmetic(first, rest) => {
                $visit(first);
                for (_, operand) in rest {
                    $visit(operand);
                }
            }
            Expr::Case { subject, arms, otherwise } => {
                if let Some(subject) = subject {
                    $visit(subject);
                }
                for (when, then) in arms {
                    $visit(when);
                    $visit(then);
                }
                $visit(otherwise);
            }
            Expr::Reduce { initial, list: second, step, .. }
            | Expr::Iterate { initial, bound: second, step, .. } => {
                $visit(initial);
                $visit(second);
                $visit(step);
            }
        }
    };
}

impl Expr {
    pub const NULL: Self = Self::Literal(Value::Null);

    pub fn as_variable(&self) -> Option<Slot> {
        if let Self::Variable(slot) = self { Some(*slot) } else { None }
    }

    /// The arguments, if this is a call of that function.
    pub fn call_of(&self, intrinsic: Intrinsic) -> Option<&[Expr]> {
        match self {
            Self::Call(function, arguments) if function.intrinsic == Some(intrinsic) => {
                Some(arguments)
            }
            _ => None,
        }
    }

    /// Adds the terms that must all be true for this to be true, in order.
    pub fn split_into(self, conjuncts: &mut Vec<Expr>) {
        match self {
            Self::And(terms) => terms.into_iter().for_each(|term| term.split_into(conjuncts)),
            Self::HasLabels(subject, Labels::All(terms)) if subject.as_variable().is_some() => {
                for term in terms {
                    Self::HasLabels(subject.clone(), term).split_into(conjuncts);
                }
            }
            test => conjuncts.push(test),
        }
    }

    /// The AND of the tests, if there are any.
    pub fn all_of(mut tests: Vec<Expr>) -> Option<Expr> {
        if tests.len() > 1 { Some(Self::And(tests)) } else { tests.pop() }
    }

    /// Visits the direct operands. It does not enter subqueries.
    pub fn for_each_operand<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit_operands!(self, visit)
    }

    pub fn for_each_operand_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        visit_operands!(self, visit, mut)
    }

    /// Whether the test holds for this expression or any inside it, subqueries aside.
    pub fn contains(&self, test: &dyn Fn(&Expr) -> bool) -> bool {
        let mut found = test(self);
        self.for_each_operand(&mut |operand| found = found || operand.contains(test));
        found
    }

    /// Whether two evaluations on one row may differ.
    pub fn is_volatile(&self) -> bool {
        self.contains(&|expr| match expr {
            Expr::Call(function, _) => !function.deterministic,
            Expr::Previous(..) => true,
            Expr::Subquery(_, query) => query.is_volatile(),
            Expr::Subplan { volatile, .. } => *volatile,
            _ => false,
        })
    }

    /// The slots that the expression reads from its row.
    pub fn reads(&self) -> SlotSet {
        let mut slots = SlotSet::default();
        self.add_reads(&mut slots);
        slots
    }

    pub fn add_reads(&self, slots: &mut SlotSet) {
        self.for_each_operand(&mut |operand| operand.add_reads(slots));
        match self {
            Expr::Variable(slot) => slots.insert(*slot),
            Expr::Path { start, edges } => slots.extend(edges.iter().chain([start]).copied()),
            Expr::Subplan { reads, .. } => slots.extend(reads.iter().copied()),
            Expr::Subquery(_, query) => slots.add_all(&query.reads()),
            Expr::Comprehension { element: local, .. }
            | Expr::Let { slot: local, .. }
            | Expr::Quantified { element: local, .. }
            | Expr::Iterate { state: local, .. } => slots.remove(*local),
            Expr::Reduce { state, element, .. } => {
                slots.remove(*state);
                slots.remove(*element);
            }
            _ => {}
        }
    }
}
