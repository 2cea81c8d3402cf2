//! Recognises the ways in which expressions speak of a pattern's paths.

use smallvec::SmallVec;

use crate::query::functions::Intrinsic;
use crate::query::ir::{Arithmetic, Comparison, Expr, Pattern, Quantifier, Slot};
use crate::query::plan::Planner;
use crate::query::with_stack;
use crate::value::Value;

/// No offset of a length is further from 0, so sums of them cannot overflow.
const MAX_OFFSET: i64 = 1 << 32;

/// A list that a pattern binds. Edges are positions among the pattern's.
pub enum Elements {
    Nodes {
        start: Slot,
        edges: Vec<usize>,
    },
    Relationships {
        edges: Vec<usize>,
    },
    /// A variable of a quantified pattern.
    Group {
        edge: usize,
        part: usize,
        position: usize,
    },
}

impl Elements {
    pub fn of(list: &Expr, pattern: &Pattern) -> Option<Self> {
        if let Some([path]) = list.call_of(Intrinsic::Nodes) {
            let (start, edges) = path_of(path, pattern)?;
            return Some(Self::Nodes { start, edges });
        }
        if let Some([path]) = list.call_of(Intrinsic::Relationships) {
            return Some(Self::Relationships { edges: path_of(path, pattern)?.1 });
        }
        let slot = list.as_variable()?;
        let mut unbound = pattern.edges.iter().enumerate().filter(|(_, written)| !written.bound);
        unbound.find_map(|(edge, written)| {
            let hops = written.hops.as_ref()?;
            if written.slot == slot {
                return Some(Self::Relationships { edges: vec![edge] });
            }
            let mut parts = hops.parts.iter().enumerate().filter(|(_, part)| part.is_quantified);
            parts.find_map(|(part, written)| {
                let &(_, position) = written.variables.iter().find(|it| it.0 == slot)?;
                Some(Self::Group { edge, part, position })
            })
        })
    }

    /// The first edge, and the position of the list's first element in that edge's first part.
    pub fn first(&self) -> (usize, usize) {
        match self {
            Self::Nodes { edges, .. } => (edges[0], 0),
            Self::Relationships { edges } => (edges[0], 1),
            Self::Group { edge, position, .. } => (*edge, *position),
        }
    }

    pub fn edges(&self) -> &[usize] {
        match self {
            Self::Nodes { edges, .. } | Self::Relationships { edges } => edges,
            Self::Group { edge, .. } => std::slice::from_ref(edge),
        }
    }
}

/// The first node and the edges, if this is a path of the pattern that has a variable length.
pub fn path_of(path: &Expr, pattern: &Pattern) -> Option<(Slot, Vec<usize>)> {
    let path = match path {
        Expr::Variable(name) => &pattern.paths.iter().find(|(slot, _)| slot == name)?.1,
        other => other,
    };
    let Expr::Path { start, edges } = path else { return None };
    let find = |slot: &Slot| pattern.edges.iter().position(|it| it.slot == *slot && !it.bound);
    let edges: Vec<usize> = edges.iter().map(find).collect::<Option<_>>()?;
    edges.iter().any(|&at| pattern.edges[at].hops.is_some()).then_some((*start, edges))
}

/// A sum of variables and an integer.
#[derive(Default, PartialEq)]
pub struct Sum {
    pub slots: SmallVec<[Slot; 1]>,
    pub offset: i64,
}

impl Sum {
    /// The values of its literals are built into the plan.
    pub fn of(expr: &Expr, planner: &mut Planner) -> Option<Self> {
        let constant = |offset: i64| {
            (-MAX_OFFSET..MAX_OFFSET).contains(&offset).then(|| Self { offset, ..Self::default() })
        };
        match expr {
            Expr::Variable(slot) => Some(Self { slots: [*slot].into(), offset: 0 }),
            Expr::Literal(Value::Int(offset)) => constant(*offset),
            Expr::Parameter(at) if (planner.arguments.is_literal)(*at) => {
                let offset = (planner.arguments.constant)(expr)?.as_int()?;
                if planner.build_in(*at) { constant(offset) } else { None }
            }
            Expr::Once(_, inner) => Self::of(inner, planner),
            Expr::Negate(inner) => constant(-Self::of(inner, planner)?.as_constant()?),
            Expr::Arithmetic(first, rest) => {
                let mut sum = with_stack(|| Self::of(first, planner))?;
                for (operator, term) in rest {
                    let term = with_stack(|| Self::of(term, planner))?;
                    match operator {
                        Arithmetic::Add => sum.offset += term.offset,
                        Arithmetic::Subtract => sum.offset -= term.as_constant()?,
                        _ => return None,
                    }
                    sum.slots.extend(term.slots);
                    constant(sum.offset)?;
                }
                Some(sum)
            }
            _ => None,
        }
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.slots.is_empty().then_some(self.offset)
    }

    /// The offset, if this is the slot plus that.
    pub fn offset_from(&self, slot: Slot) -> Option<i64> {
        (self.slots[..] == [slot]).then_some(self.offset)
    }

    /// The number of relationships of these edges. Those of variable length need their slots.
    pub fn length_of(edges: &[usize], pattern: &Pattern) -> Option<Self> {
        let mut sum = Self::default();
        for &at in edges {
            match &pattern.edges[at].hops {
                Some(hops) => sum.slots.push(hops.length?),
                None => sum.offset += 1,
            }
        }
        Some(sum)
    }

    /// It must have a slot.
    pub fn into_expr(self) -> Expr {
        let first = Expr::Variable(self.slots[0]);
        let offset = (self.offset != 0).then_some(Expr::Literal(Value::Int(self.offset)));
        let terms = self.slots[1..].iter().map(|&slot| Expr::Variable(slot)).chain(offset);
        let rest: Vec<_> = terms.map(|term| (Arithmetic::Add, term)).collect();
        if rest.is_empty() { first } else { Expr::Arithmetic(first.into(), rest) }
    }
}

/// `all(element IN list WHERE test)`, however it is spelled.
pub struct ForAll<'e> {
    pub element: Slot,
    pub list: &'e Expr,
    pub test: Expr,
}

impl<'e> ForAll<'e> {
    /// The predicate is true exactly where the result is, provided that the list is not null.
    pub fn of(predicate: &'e Expr, planner: &mut Planner) -> Option<Self> {
        let not = |test: &Expr| Expr::Not(test.clone().into());
        let (element, list, test) = match predicate {
            Expr::Quantified { quantifier: Quantifier::All, element, list, test } => {
                (*element, list, (**test).clone())
            }
            Expr::Quantified { quantifier: Quantifier::None, element, list, test } => {
                (*element, list, not(test))
            }
            Expr::Not(negated) => match &**negated {
                Expr::Quantified { quantifier: Quantifier::Any, element, list, test } => {
                    (*element, list, not(test))
                }
                Expr::In(item, list) => {
                    let element = planner.fresh_slot();
                    let each = Expr::Variable(element).into();
                    (element, list, Expr::Compare(Comparison::NotEqual, each, item.clone()))
                }
                _ => return None,
            },
            Expr::Compare(Comparison::Equal, size, zero) => {
                let [Expr::Comprehension { element, list, filter: Some(test), .. }] =
                    size.call_of(Intrinsic::Size)?
                else {
                    return None;
                };
                if Sum::of(zero, planner)?.as_constant()? != 0 {
                    return None;
                }
                let kept =
                    Expr::Coalesce(vec![(**test).clone(), Expr::Literal(Value::Bool(false))]);
                (*element, list, not(&kept))
            }
            _ => return None,
        };
        let mut found = Self { element, list, test };
        while let Expr::Comprehension { element, list, filter: None, map: Some(map) } = found.list {
            let test =
                Expr::Let { slot: found.element, value: map.clone(), body: found.test.into() };
            found = Self { element: *element, list, test };
        }
        Some(found)
    }
}

/// The test, with `slot` in the place of `element`.
pub fn applied(test: &Expr, element: Slot, slot: Slot) -> Expr {
    fn rename(expr: &mut Expr, from: Slot, to: Slot) {
        if expr.as_variable() == Some(from) {
            *expr = Expr::Variable(to);
        }
        expr.for_each_operand_mut(&mut |operand| with_stack(|| rename(operand, from, to)));
    }
    let mut test = test.clone();
    rename(&mut test, element, slot);
    // Subqueries and paths hold their slots in other ways.
    match test.reads().contains(element) {
        true => Expr::Let { slot: element, value: Expr::Variable(slot).into(), body: test.into() },
        false => test,
    }
}

/// Replaces each outermost part of the expression for which there is a replacement.
pub fn replace(expr: &mut Expr, replacement: &mut dyn FnMut(&Expr) -> Option<Expr>) {
    match replacement(expr) {
        Some(new) => *expr = new,
        None => expr.for_each_operand_mut(&mut |part| with_stack(|| replace(part, replacement))),
    }
}
