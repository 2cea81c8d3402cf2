//! What is known of an expression's type before it runs.
//!
//! Anything may be null, so null is not tracked. A check fails only if every value but null would
//! fail it at run time.

use super::{BindError, Result};
use crate::query::ir::{Arithmetic, Expr};
use crate::value::Types;

#[derive(Clone, Copy, Debug)]
pub(super) struct Type {
    /// Never empty, and without null.
    pub types: Types,
    /// The types of the elements, should the value be a list.
    elements: Types,
}

impl Type {
    pub const ANY: Self = Self::of(Types::ANY);
    pub const BOOL: Self = Self::of(Types::BOOL);
    pub const INT: Self = Self::of(Types::INT);
    pub const MAP: Self = Self::of(Types::MAP);
    pub const NODE: Self = Self::of(Types::NODE);
    pub const EDGE: Self = Self::of(Types::EDGE);
    pub const PATH: Self = Self::of(Types::PATH);

    pub const fn of(types: Types) -> Self {
        const UNKNOWN: Types = Types::ANY.without(Types::NULL);
        let types = if types.intersects(UNKNOWN) { types.and(UNKNOWN) } else { UNKNOWN };
        Self { types, elements: UNKNOWN }
    }

    /// The type that covers all of `kinds`.
    pub fn common(kinds: impl IntoIterator<Item = Self>) -> Self {
        let either =
            |a: Self, b: Self| Self { types: a.types | b.types, elements: a.elements | b.elements };
        kinds.into_iter().reduce(either).unwrap_or(Self::ANY)
    }

    /// The type of a list of such values.
    pub fn list(self) -> Self {
        Self { types: Types::LIST, elements: self.types }
    }

    pub fn element(self) -> Self {
        Self::of(self.elements)
    }

    /// The type of what UNWIND or FOREACH takes from the value: a non-list stands for itself.
    pub fn unwound(self) -> Self {
        let elements = if self.may_be(Types::LIST) { self.elements } else { Types::NONE };
        Self::of(self.types.without(Types::LIST) | elements)
    }

    pub fn is(self, types: Types) -> bool {
        types.contains(self.types)
    }

    pub fn may_be(self, types: Types) -> bool {
        types.intersects(self.types)
    }

    pub fn require(self, expected: Types) -> Result<()> {
        if self.may_be(expected) {
            return Ok(());
        }
        Err(BindError::TypeMismatch { expected, found: self.types })
    }
}

/// A bound expression with its type.
pub(super) struct Typed {
    pub expr: Expr,
    pub kind: Type,
}

impl Typed {
    pub fn new(expr: Expr, kind: Type) -> Self {
        Self { expr, kind }
    }

    pub fn boolean(expr: Expr) -> Self {
        Self::new(expr, Type::BOOL)
    }

    /// The expression, if it can be null or one of `expected`.
    pub fn require(self, expected: Types) -> Result<Expr> {
        self.refuse_power_as_integer(expected.or_null())?;
        self.kind.require(expected.or_null())?;
        Ok(self.expr)
    }

    /// `10^6` looks like an integer, so a bare type mismatch would puzzle.
    pub fn refuse_power_as_integer(&self, expected: Types) -> Result<()> {
        let needs_integer = expected.and(Types::NUMBER) == Types::INT;
        if needs_integer && self.kind.is(Types::NUMBER) && has_power(&self.expr) {
            return Err(BindError::PowerAsInteger(expected));
        }
        Ok(())
    }
}

/// Whether arithmetic alone leads from a power to the value.
fn has_power(expr: &Expr) -> bool {
    match expr {
        Expr::Negate(operand) => has_power(operand),
        Expr::Arithmetic(first, steps) => {
            has_power(first)
                || steps.iter().any(|(operator, operand)| {
                    matches!(operator, Arithmetic::Power) || has_power(operand)
                })
        }
        _ => false,
    }
}

/// Splits the elements of a list, or the alternatives of a choice, from the type they share.
pub(super) fn unify(all: Vec<Typed>) -> (Vec<Expr>, Type) {
    let kind = Type::common(all.iter().map(|one| one.kind));
    (all.into_iter().map(|one| one.expr).collect(), kind)
}
