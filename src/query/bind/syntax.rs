//! Questions about expressions as they were written.

use grammar::ast::{Expr, ExprKind, MapProjectionItem, PathPattern};

use super::aggregate::is_aggregate;
use crate::query::with_stack;

pub(super) fn as_variable(expr: &Expr) -> Option<&str> {
    if let ExprKind::Variable(name) = &expr.kind { Some(name) } else { None }
}

/// The pattern, if this is one that asks for no shortest path.
pub(super) fn plain_pattern(expr: &Expr) -> Option<&PathPattern> {
    match &expr.kind {
        ExprKind::Pattern(pattern) if pattern.shortest.is_none() => Some(pattern),
        _ => None,
    }
}

/// Whether this is `a`, `a.b`, `a.b.c` and so on.
pub(super) fn is_property_chain(mut expr: &Expr) -> bool {
    while let ExprKind::Property { subject, .. } = &expr.kind {
        expr = subject;
    }
    as_variable(expr).is_some()
}

pub(super) fn contains_aggregate(expr: &Expr) -> bool {
    is_aggregate(expr) || with_stack(|| operands(expr).into_iter().any(contains_aggregate))
}

/// Whether two expressions are the same but for spacing, parentheses, quoting and the case of
/// keywords and functions. Forms that declare variables must have the very same text.
///
/// Adds the number of nodes compared to `steps`.
pub(super) fn same(left: &Expr, right: &Expr, text: &str, steps: &mut usize) -> bool {
    use ExprKind::*;
    *steps += 1;
    let same_head = match (&left.kind, &right.kind) {
        (Null, Null) | (CountStar, CountStar) => true,
        (List(_), List(_)) | (Subscript { .. }, Subscript { .. }) => true,
        (Boolean(a), Boolean(b)) => a == b,
        (Literal(a), Literal(b)) => a.value == b.value && a.negated == b.negated,
        (Parameter(a), Parameter(b)) | (Variable(a), Variable(b)) => a == b,
        (Property { key: a, .. }, Property { key: b, .. }) => a.text == b.text,
        (Map(a), Map(b)) => a.iter().zip(b).all(|(a, b)| a.0.text == b.0.text),
        (Unary(a, _), Unary(b, _)) => a == b,
        (Logical(a, _), Logical(b, _)) => a == b,
        (Predicate(a, ..), Predicate(b, ..)) => a == b,
        (Comparison(_, a), Comparison(_, b)) => a.iter().zip(b).all(|(a, b)| a.0 == b.0),
        (Arithmetic(_, a), Arithmetic(_, b)) => a.iter().zip(b).all(|(a, b)| a.0 == b.0),
        (Case(a), Case(b)) if !a.tests_subject && !b.tests_subject => {
            a.subject.is_some() == b.subject.is_some()
        }
        (Function { name: a, distinct: x, .. }, Function { name: b, distinct: y, .. }) => {
            a.text.eq_ignore_ascii_case(&b.text) && x == y
        }
        _ => return left.span.text(text) == right.span.text(text),
    };
    same_head && {
        let (left, right) = (operands(left), operands(right));
        *steps += left.len() + right.len();
        left.len() == right.len()
            && with_stack(|| left.iter().zip(right).all(|(a, b)| same(a, b, text, steps)))
    }
}

/// How many operands `start` has, if it is a shorter chain that `whole` begins with, as `a + b` is
/// to `a + b - 1`. Adds the number of nodes compared to `steps`.
pub(super) fn shared_start(
    start: &Expr,
    whole: &Expr,
    text: &str,
    steps: &mut usize,
) -> Option<usize> {
    use ExprKind::{Arithmetic, Logical};
    *steps += 1;
    let mut same = |a, b| same(a, b, text, steps);
    match (&start.kind, &whole.kind) {
        (Arithmetic(x, a), Arithmetic(y, b)) if a.len() < b.len() => {
            let agree = same(x, y) && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && same(&a.1, &b.1));
            agree.then_some(a.len() + 1)
        }
        (Logical(x, a), Logical(y, b)) if x == y && a.len() < b.len() => {
            a.iter().zip(b).all(|(a, b)| same(a, b)).then_some(a.len())
        }
        _ => None,
    }
}

/// The operands that are evaluated in the expression's own scope.
fn operands(expr: &Expr) -> Vec<&Expr> {
    use ExprKind::*;
    fn chain<'a, K>(first: &'a Expr, rest: &'a [(K, Expr)]) -> Vec<&'a Expr> {
        std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand)).collect()
    }
    match &expr.kind {
        Null | Boolean(_) | Literal(_) | Parameter(_) | Variable(_) | CountStar => Vec::new(),
        CaseSubject => Vec::new(),
        PatternComprehension(_) | Pattern(_) | Subquery(..) => Vec::new(),
        List(all) | Logical(_, all) | Function { arguments: all, .. } => all.iter().collect(),
        Map(entries) => entries.iter().map(|(_, value)| value).collect(),
        MapProjection { subject, items } => {
            let values = items.iter().filter_map(|item| match item {
                MapProjectionItem::Entry(_, value) => Some(value),
                _ => None,
            });
            values.chain([&**subject]).collect()
        }
        Property { subject, .. } | HasLabels { subject, .. } | Unary(_, subject) => vec![subject],
        HasType(subject, _) | IsNormalized(subject, _) => vec![subject],
        Subscript { subject: left, index: right } | Predicate(_, left, right) => vec![left, right],
        Slice { subject, from, to } => {
            [Some(&**subject), from.as_deref(), to.as_deref()].into_iter().flatten().collect()
        }
        Comparison(first, rest) => chain(first, rest),
        Arithmetic(first, rest) => chain(first, rest),
        Case(case) => {
            let branches = case.branches.iter().flat_map(|(when, then)| [when, then]);
            case.subject.iter().chain(branches).chain(&case.otherwise).collect()
        }
        ListComprehension(comprehension) => vec![&comprehension.list],
        Quantified(quantified) => vec![&quantified.list],
        Reduce(reduce) | AllReduce(reduce, _) => vec![&reduce.initial, &reduce.list],
        Iterate(iterate) => vec![&iterate.initial, &iterate.bound],
    }
}
