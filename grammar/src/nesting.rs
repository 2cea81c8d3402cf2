//! The limit on nesting, which lets every later pass, and `Drop`, recurse over the tree.
//!
//! An expression is measured as it is built, from its children's stored heights, so a tree that is
//! too deep never exists. Subqueries and label expressions nest only through brackets, which
//! `classify` has already counted.

use crate::ast::*;
use crate::error::SyntaxError;

/// The most levels of brackets, or of expressions and subqueries, or of a parameter's value.
/// A chain such as `a OR b OR c` is one level, however long.
pub const MAX_NESTING: usize = 250;

pub(crate) fn expression(kind: ExprKind, span: Span) -> Result<Expr, SyntaxError> {
    let height = within_limit(1 + operand_height(&kind))?;
    Ok(Expr { kind, span, height })
}

/// Checks the sum of the subqueries round an expression and the expression's own levels.
pub(crate) fn check_query(query: &Query) -> Result<(), SyntaxError> {
    within_limit(query_height(query)).map(drop)
}

fn within_limit(height: u16) -> Result<u16, SyntaxError> {
    if usize::from(height) > MAX_NESTING { Err(SyntaxError::TooDeep) } else { Ok(height) }
}

fn tallest<'a>(expressions: impl IntoIterator<Item = &'a Expr>) -> u16 {
    highest(expressions.into_iter().map(|expression| expression.height))
}

fn highest(heights: impl Iterator<Item = u16>) -> u16 {
    heights.max().unwrap_or(0)
}

fn tallest_second<T>(pairs: &[(T, Expr)]) -> u16 {
    tallest(pairs.iter().map(|(_, expression)| expression))
}

fn operand_height(kind: &ExprKind) -> u16 {
    match kind {
        ExprKind::Null
        | ExprKind::Boolean(_)
        | ExprKind::Literal(_)
        | ExprKind::Parameter(_)
        | ExprKind::Variable(_)
        | ExprKind::CaseSubject
        | ExprKind::CountStar => 0,
        ExprKind::List(operands)
        | ExprKind::Logical(_, operands)
        | ExprKind::Function { arguments: operands, .. } => tallest(operands),
        ExprKind::Map(entries) => tallest_second(entries),
        ExprKind::MapProjection { subject, items } => {
            subject.height.max(tallest(items.iter().filter_map(|item| match item {
                MapProjectionItem::Entry(_, value) => Some(value),
                MapProjectionItem::Property(_) | MapProjectionItem::AllProperties => None,
            })))
        }
        ExprKind::Property { subject, .. }
        | ExprKind::HasType(subject, _)
        | ExprKind::IsNormalized(subject, _)
        | ExprKind::Unary(_, subject) => subject.height,
        ExprKind::HasLabels { subject, labels } => subject.height.max(labels_height([labels])),
        ExprKind::Subscript { subject: left, index: right }
        | ExprKind::Predicate(_, left, right) => left.height.max(right.height),
        ExprKind::Slice { subject, from, to } => {
            subject.height.max(tallest(from.as_deref().into_iter().chain(to.as_deref())))
        }
        ExprKind::Comparison(first, rest) => first.height.max(tallest_second(rest)),
        ExprKind::Arithmetic(first, rest) => first.height.max(tallest_second(rest)),
        ExprKind::Case(case) => {
            let branches = case.branches.iter().flat_map(|(when, then)| [when, then]);
            tallest(branches.chain(&case.subject).chain(&case.otherwise))
        }
        ExprKind::ListComprehension(form) => {
            form.list.height.max(tallest(form.filter.iter().chain(&form.projection)))
        }
        ExprKind::PatternComprehension(form) => {
            pattern_height(&form.pattern).max(tallest(form.filter.iter().chain([&form.projection])))
        }
        ExprKind::Quantified(form) => tallest([&form.list, &form.predicate]),
        ExprKind::Reduce(form) => tallest([&form.initial, &form.list, &form.step]),
        ExprKind::AllReduce(form, test) => tallest([&form.initial, &form.list, &form.step, test]),
        ExprKind::Iterate(form) => tallest([&form.initial, &form.bound, &form.step]),
        ExprKind::Pattern(pattern) => pattern_height(pattern),
        ExprKind::Subquery(_, query) => query_height(query),
    }
}

fn pattern_height(pattern: &PathPattern) -> u16 {
    let hops = pattern.hops.iter().map(|Hop { connection, node }| {
        node_height(node).max(match connection {
            Connection::Relationship(relationship) => relationship_height(relationship),
            Connection::Quantified(repeated) => {
                let inner = repeated.hops.iter();
                highest(inner.map(|(edge, node)| relationship_height(edge).max(node_height(node))))
                    .max(node_height(&repeated.start))
                    .max(tallest(repeated.filter.as_deref()))
            }
        })
    });
    highest(hops).max(node_height(&pattern.start)).max(tallest(pattern.filter.as_deref()))
}

fn node_height(node: &NodePattern) -> u16 {
    tallest(node.properties.as_deref().into_iter().chain(node.filter.as_deref()))
        .max(labels_height(&node.labels))
}

fn relationship_height(edge: &RelationshipPattern) -> u16 {
    tallest(edge.properties.as_deref().into_iter().chain(edge.filter.as_deref()))
        .max(labels_height(&edge.types))
}

/// Only the expressions among labels count, with the operators above them.
fn labels_height<'a>(labels: impl IntoIterator<Item = &'a LabelExpr>) -> u16 {
    highest(labels.into_iter().map(label_height))
}

fn label_height(labels: &LabelExpr) -> u16 {
    let below = match labels {
        LabelExpr::Name(_) | LabelExpr::Wildcard => 0,
        LabelExpr::Dynamic { names, .. } => names.height,
        LabelExpr::Not(operand) => label_height(operand),
        LabelExpr::And(operands) | LabelExpr::Or(operands) => labels_height(operands),
    };
    below + u16::from(below > 0)
}

fn query_height(query: &Query) -> u16 {
    highest(query.branches().flatten().map(clause_height))
}

fn clause_height(clause: &Clause) -> u16 {
    match &clause.kind {
        ClauseKind::Match { patterns, search, filter, .. } => {
            let search = search.as_deref().map_or(0, search_height);
            highest(patterns.iter().map(pattern_height)).max(tallest(filter)).max(search)
        }
        ClauseKind::Unwind { list: operand, .. } | ClauseKind::Filter(operand) => operand.height,
        ClauseKind::LoadCsv { uri, options, .. } => uri.height.max(tallest(options)),
        ClauseKind::Let(definitions) => tallest_second(definitions),
        ClauseKind::Finish => 0,
        ClauseKind::With { projection, filter } => {
            projection_height(projection).max(tallest(filter))
        }
        ClauseKind::Return(projection) | ClauseKind::Page(projection) => {
            projection_height(projection)
        }
        ClauseKind::Create(patterns) => highest(patterns.iter().map(pattern_height)),
        ClauseKind::Merge { pattern, on_create, on_match } => {
            pattern_height(pattern).max(highest(on_create.iter().chain(on_match).map(set_height)))
        }
        ClauseKind::Set(items) => highest(items.iter().map(set_height)),
        ClauseKind::Remove(items) => highest(items.iter().map(|item| match item {
            RemoveItem::Property { entity, .. } => entity.height,
            RemoveItem::DynamicProperty { entity, key } => tallest([entity, key]),
            RemoveItem::Labels { labels, .. } => labels_height(labels),
        })),
        ClauseKind::Delete { targets, .. } => tallest(targets),
        ClauseKind::Foreach { list, body, .. } => {
            list.height.max(1 + highest(body.iter().map(clause_height)))
        }
        ClauseKind::CallProcedure { arguments, yields, .. } => {
            tallest(arguments.iter().flatten()).max(yield_height(yields.as_ref()))
        }
        ClauseKind::CallSubquery { query, transactions, .. } => {
            let settings = transactions.iter().flat_map(|settings| {
                [&settings.concurrency, &settings.batch_size, &settings.retry_seconds]
            });
            (1 + query_height(query)).max(tallest(settings.flatten()))
        }
        ClauseKind::Braces(query) => 1 + query_height(query),
        ClauseKind::Next(parts) => 1 + highest(parts.iter().map(query_height)),
        ClauseKind::When { branches, otherwise } => {
            let clauses = branches.iter().map(|(_, clauses)| clauses).chain(otherwise).flatten();
            let conditions = branches.iter().map(|(condition, _)| condition);
            1 + highest(clauses.map(clause_height)).max(tallest(conditions))
        }
        ClauseKind::Show { values, yields, page, .. } => {
            let page = page.as_deref().map_or(0, projection_height);
            tallest(values).max(yield_height(yields.as_ref())).max(page)
        }
    }
}

fn search_height(search: &Search) -> u16 {
    let optional = [&search.analyzer, &search.filter, &search.skip].into_iter().flatten();
    tallest(optional.chain([&search.query, &search.limit]))
}

fn projection_height(projection: &Projection) -> u16 {
    let items = projection.items.iter().map(|item| &item.expression);
    let keys = projection.order_by.iter().map(|key| &key.expression);
    let keys = keys.chain(projection.group_by.iter().flatten());
    tallest(items.chain(keys).chain(&projection.skip).chain(&projection.limit))
}

fn set_height(item: &SetItem) -> u16 {
    match item {
        SetItem::Property { entity, value, .. } => tallest([entity, value]),
        SetItem::DynamicProperty { entity, key, value } => tallest([entity, key, value]),
        SetItem::Replace { value, .. } | SetItem::Extend { value, .. } => value.height,
        SetItem::Labels { labels, .. } => labels_height(labels),
    }
}

fn yield_height(yields: Option<&Yield>) -> u16 {
    tallest(yields.and_then(|yields| yields.filter.as_ref()))
}
