//! Label expressions: those that test an entity, and those that name what to give it.
//!
//! Written names stay names, which the planner reasons about. `$(names)` becomes a call.

use grammar::ast::{self, LabelExpr};

use super::function::builtin;
use super::operator::all_of;
use super::pattern::unique_names;
use super::{BindError, Binder, Result};
use crate::query::ir::{Expr, LabelSet, Labels, Slot, TypeName};
use crate::value::Types;

const NAMES: Types = Types::STRING.or(Types::LIST);

impl<'a> Binder<'a> {
    /// `subject:labels`
    pub(super) fn label_test(&mut self, subject: Expr, labels: &'a LabelExpr) -> Result<Expr> {
        if let Some(labels) = written(labels) {
            return Ok(Expr::HasLabels(subject.into(), labels));
        }
        if let Expr::Variable(slot) = subject {
            return self.has_labels(slot, labels);
        }
        let slot = self.new_slot("");
        Ok(Expr::Let { slot, value: subject.into(), body: self.has_labels(slot, labels)?.into() })
    }

    pub(super) fn has_labels(&mut self, slot: Slot, labels: &'a LabelExpr) -> Result<Expr> {
        let subject = Expr::Variable(slot);
        if let Some(labels) = written(labels) {
            return Ok(Expr::HasLabels(subject.into(), labels));
        }
        let mut each = |operands: &'a [LabelExpr]| -> Result<Vec<Expr>> {
            operands.iter().map(|operand| self.has_labels(slot, operand)).collect()
        };
        Ok(match labels {
            LabelExpr::And(operands) => Expr::And(each(operands)?),
            LabelExpr::Or(operands) => Expr::Or(each(operands)?),
            LabelExpr::Not(operand) => Expr::Not(self.has_labels(slot, operand)?.into()),
            LabelExpr::Dynamic { any, names } => {
                let test = if *any { "labels.hasAny" } else { "labels.hasAll" };
                builtin(test, vec![subject, self.expression(names)?.require(NAMES)?])?.expr
            }
            LabelExpr::Name(_) | LabelExpr::Wildcard => unreachable!("these are written"),
        })
    }

    /// The labels that `clause` gives to a node, or takes from it.
    pub(super) fn label_set(
        &mut self,
        parts: &'a [LabelExpr],
        clause: &'static str,
    ) -> Result<LabelSet> {
        let (mut names, mut computed) = (Vec::new(), Vec::new());
        for part in parts {
            match part {
                LabelExpr::Name(name) => names.push(name),
                LabelExpr::Dynamic { any: false, names } => {
                    computed.push(self.checked("labels.names", names)?);
                }
                LabelExpr::Dynamic { any: true, .. } => {
                    return Err(BindError::OnlyForMatching { what: "$any()", clause });
                }
                _ => {
                    let what = "The label operators |, ! and %";
                    return Err(BindError::OnlyForMatching { what, clause });
                }
            }
        }
        Ok(LabelSet { written: unique_names(names), computed })
    }

    /// The one type that `clause` gives to a new relationship.
    pub(super) fn type_name(
        &mut self,
        types: Option<&'a LabelExpr>,
        clause: &'static str,
    ) -> Result<TypeName> {
        match types {
            Some(LabelExpr::Name(name)) => Ok(TypeName::Written(name.text.as_str().into())),
            Some(LabelExpr::Dynamic { any: false, names }) => {
                Ok(TypeName::Computed(self.checked("labels.oneType", names)?))
            }
            _ => Err(BindError::NoSingleType(clause)),
        }
    }

    fn checked(&mut self, check: &str, names: &'a ast::Expr) -> Result<Expr> {
        Ok(builtin(check, vec![self.expression(names)?.require(NAMES)?])?.expr)
    }
}

/// What MERGE asks of a node that it would give these labels. `None` if there are none.
pub(super) fn has_label_set(slot: Slot, labels: &LabelSet) -> Result<Option<Expr>> {
    let mut tests = Vec::new();
    let mut names: Vec<_> = labels.written.iter().cloned().map(Labels::Name).collect();
    let written = if names.len() > 1 { Some(Labels::All(names)) } else { names.pop() };
    tests.extend(written.map(|labels| Expr::HasLabels(Expr::Variable(slot).into(), labels)));
    for names in &labels.computed {
        tests.push(has_computed(slot, names)?);
    }
    Ok((!tests.is_empty()).then(|| all_of(tests)))
}

pub(super) fn has_computed(slot: Slot, names: &Expr) -> Result<Expr> {
    Ok(builtin("labels.hasAll", vec![Expr::Variable(slot), names.clone()])?.expr)
}

/// `None` if any part is dynamic.
fn written(labels: &LabelExpr) -> Option<Labels> {
    let each = |operands: &[LabelExpr]| operands.iter().map(written).collect::<Option<_>>();
    Some(match labels {
        LabelExpr::Dynamic { .. } => return None,
        LabelExpr::Name(name) => Labels::Name(name.text.as_str().into()),
        LabelExpr::Wildcard => Labels::Wildcard,
        LabelExpr::Not(operand) => Labels::Not(written(operand)?.into()),
        LabelExpr::And(operands) => Labels::All(each(operands)?),
        LabelExpr::Or(operands) => Labels::Any(each(operands)?),
    })
}
