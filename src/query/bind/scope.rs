//! Which names are visible, as a stack of frames.
//!
//! A query's clauses work on the top frame, and WITH replaces it. Comprehensions, FOREACH and
//! subqueries push frames, so the variables round them outlive any WITH inside them.

use hashbrown::HashMap;

use super::typing::Type;
use super::{BindError, Binder, Result};
use crate::query::ir::{Slot, SlotSet};

#[derive(Clone, Copy, Debug)]
pub(super) struct Variable {
    pub slot: Slot,
    pub kind: Type,
    /// For the list that `(a)-[r*]->()` binds: the slot of `a`, as long as rows still hold it.
    pub first_node: Option<Slot>,
}

impl Variable {
    pub fn new(slot: Slot, kind: Type) -> Self {
        Self { slot, kind, first_node: None }
    }
}

/// What it means to use a variable that a grouping or DISTINCT projection does not keep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dropped {
    /// Beside an aggregate, where it has no one value.
    Ambiguous,
    /// After the aggregation.
    Gone,
    /// After DISTINCT, where the first row of each group still has it.
    Tolerated,
}

#[derive(Default)]
pub(super) struct Frame<'a> {
    names: HashMap<&'a str, Variable>,
    /// Hides all the frames below.
    opaque: bool,
    /// The slots that a projection keeps, and the fate of the others.
    pub narrowed: Option<(SlotSet, Dropped)>,
}

impl<'a> Frame<'a> {
    pub fn of(variables: impl IntoIterator<Item = (&'a str, Variable)>) -> Self {
        Self { names: variables.into_iter().collect(), ..Self::default() }
    }

    pub fn opaque(self) -> Self {
        Self { opaque: true, ..self }
    }

    pub fn variables(&self) -> impl ExactSizeIterator<Item = (&'a str, Variable)> {
        self.names.iter().map(|(&name, &variable)| (name, variable))
    }

    fn fate(&self, slot: Slot) -> Option<Dropped> {
        let (kept, fate) = self.narrowed.as_ref()?;
        (!kept.contains(slot)).then_some(*fate)
    }
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    outer: Vec<Frame<'a>>,
    pub top: Frame<'a>,
}

impl<'a> Scope<'a> {
    pub fn insert(&mut self, name: &'a str, variable: Variable) {
        self.top.names.insert(name, variable);
    }

    /// Finds a name, with what has become of it if a projection has dropped it.
    pub fn get(&self, name: &str) -> Option<(Variable, Option<Dropped>)> {
        let mut found = self.visible_frames().filter_map(|frame| {
            let mut variable = *frame.names.get(name)?;
            variable.first_node.take_if(|node| frame.fate(*node).is_some());
            Some((variable, frame.fate(variable.slot)))
        });
        let nearest = found.next()?;
        if nearest.1.is_none() {
            return Some(nearest);
        }
        // No projection drops a variable of an outer query, even after a WITH has named it.
        let outer = found.find(|(other, fate)| other.slot == nearest.0.slot && fate.is_none());
        outer.or(Some(nearest))
    }

    /// Every variable that can be used, the outermost first.
    pub fn visible(&self) -> Vec<(&'a str, Variable)> {
        let frames: Vec<_> = self.visible_frames().collect();
        let variables = frames.into_iter().rev().flat_map(|frame| {
            frame.variables().filter(|&(_, variable)| frame.fate(variable.slot).is_none())
        });
        variables.collect()
    }

    /// Whether this query sees a variable of that name in one round it.
    pub fn has_outer(&self, name: &str) -> bool {
        self.visible_frames().skip(1).any(|frame| frame.names.contains_key(name))
    }

    /// Whether the name is declared beyond the nearest opaque frame.
    pub fn hides(&self, name: &str) -> bool {
        let mut beyond = self.outer.iter().rev().skip_while(|frame| !frame.opaque);
        beyond.any(|frame| frame.names.contains_key(name))
    }

    /// From the top down to the nearest opaque frame.
    fn visible_frames(&self) -> impl Iterator<Item = &Frame<'a>> {
        let mut open = true;
        let frames = std::iter::once(&self.top).chain(self.outer.iter().rev());
        frames.take_while(move |frame| std::mem::replace(&mut open, !frame.opaque))
    }
}

impl<'a> Binder<'a> {
    /// Binds something with one more frame on the stack.
    pub(super) fn in_frame<T>(&mut self, frame: Frame<'a>, bind: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.outer.push(std::mem::replace(&mut self.scope.top, frame));
        let bound = bind(self);
        self.scope.top = self.scope.outer.pop().expect("pushed above");
        bound
    }

    /// The variable of this name, if one is visible.
    pub(super) fn find(&mut self, name: &'a str) -> Result<Option<Variable>> {
        let Some((variable, dropped)) = self.scope.get(name) else { return Ok(None) };
        match dropped {
            Some(Dropped::Ambiguous) => return Err(BindError::AmbiguousAggregation(name.into())),
            Some(Dropped::Gone) => return Ok(None),
            Some(Dropped::Tolerated) => self.tolerate(BindError::UndefinedVariable(name.into())),
            None => {}
        }
        self.mentions.push((name, variable.slot));
        Ok(Some(variable))
    }

    pub(super) fn resolve(&mut self, name: &'a str) -> Result<Variable> {
        match self.find(name)? {
            Some(variable) => Ok(variable),
            None if self.aggregation.beside_aggregate && self.is_inside_a_key(name) => {
                Err(BindError::AmbiguousAggregation(name.into()))
            }
            None => Err(BindError::UndefinedVariable(name.into())),
        }
    }
}
