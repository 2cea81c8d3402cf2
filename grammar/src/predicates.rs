//! The actions for tests that follow an operand, and for the `CASE` that leaves that operand out.

use crate::actions::{Built, expression, refuse};
use crate::ast::*;

/// A test without its left side.
pub(crate) enum Test {
    Comparison(ComparisonOperator, Expr),
    Predicate(PredicateOperator, Expr),
    Null(UnaryOperator),
    /// This and the next two start with whether they say `NOT`.
    Type(bool, ValueType),
    NormalForm(bool, NormalForm),
    Labels(bool, LabelExpr),
}

pub(crate) fn tested(start: u32, subject: Expr, test: Test, end: u32) -> Built<Expr> {
    let subject = Box::new(subject);
    let (negated, kind) = match test {
        Test::Comparison(operator, right) => {
            (false, ExprKind::Comparison(subject, vec![(operator, right)]))
        }
        Test::Predicate(operator, right) => {
            (false, ExprKind::Predicate(operator, subject, Box::new(right)))
        }
        Test::Null(operator) => (false, ExprKind::Unary(operator, subject)),
        Test::Type(negated, wanted) => (negated, ExprKind::HasType(subject, wanted)),
        Test::NormalForm(negated, form) => (negated, ExprKind::IsNormalized(subject, form)),
        Test::Labels(negated, labels) => (negated, ExprKind::HasLabels { subject, labels }),
    };
    let plain = expression(start, kind, end)?;
    if negated {
        return expression(start, ExprKind::Unary(UnaryOperator::Not, Box::new(plain)), end);
    }
    Ok(plain)
}

/// One of the things that a `WHEN` lists.
pub(crate) enum CaseTest {
    Value(Expr),
    Partial(Span, Test),
}

pub(crate) fn case(
    text: &str,
    subject: Option<Expr>,
    written: Vec<(Vec<CaseTest>, Expr)>,
    otherwise: Option<Expr>,
) -> Built<ExprKind> {
    let extended = written.iter().find(|(tests, _)| !matches!(tests[..], [CaseTest::Value(_)]));
    let tests_subject = extended.is_some();
    if let (Some((tests, _)), None) = (extended, &subject) {
        return refuse(text, span_of(tests), "one condition, since the CASE has no subject");
    }
    let mut branches = Vec::with_capacity(written.len());
    for (tests, then) in written {
        let span = span_of(&tests);
        let conditions = tests.into_iter().map(|test| match test {
            CaseTest::Value(value) if !tests_subject => Ok(value),
            CaseTest::Value(value) => {
                of_subject(value.span, Test::Comparison(ComparisonOperator::Equal, value))
            }
            CaseTest::Partial(span, test) => of_subject(span, test),
        });
        let when = match <[Expr; 1]>::try_from(conditions.collect::<Built<Vec<_>>>()?) {
            Ok([only]) => only,
            Err(all) => {
                expression(span.start, ExprKind::Logical(LogicalOperator::Or, all), span.end)?
            }
        };
        branches.push((when, then));
    }
    Ok(ExprKind::Case(Box::new(Case { subject, branches, otherwise, tests_subject })))
}

fn of_subject(span: Span, test: Test) -> Built<Expr> {
    let subject = expression(span.start, ExprKind::CaseSubject, span.start)?;
    tested(span.start, subject, test, span.end)
}

fn span_of(tests: &[CaseTest]) -> Span {
    let span = |test: &CaseTest| match test {
        CaseTest::Value(value) => value.span,
        CaseTest::Partial(span, _) => *span,
    };
    Span::new(span(&tests[0]).start, span(&tests[tests.len() - 1]).end)
}
