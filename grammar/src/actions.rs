//! The grammar's longer actions: they assemble nodes and refuse what LALR(1) rules let through.

use crate::ast::*;
use crate::diagnose::Failure;
use crate::error::{SyntaxError, excerpt};
use crate::literal::{LiteralKind, LiteralToken, decode_integer, decode_name};
use crate::nesting;

pub(crate) type Built<T> = Result<T, Failure>;

pub(crate) fn refuse<T>(text: &str, span: Span, expected: &str) -> Built<T> {
    Err(SyntaxError::unexpected(text, span, expected).into())
}

pub(crate) fn pushed<T>(mut list: Vec<T>, item: T) -> Vec<T> {
    list.push(item);
    list
}

pub(crate) fn query_statement(query: Query) -> Built<StatementKind> {
    nesting::check_query(&query)?;
    Ok(StatementKind::Query(query))
}

pub(crate) fn name(text: &str, span: Span) -> Name {
    Name { text: decode_name(span.text(text)).into_owned(), span }
}

pub(crate) fn dotted_name(mut name: Name, part: Name) -> Name {
    name.text.push('.');
    name.text.push_str(&part.text);
    name.span.end = part.span.end;
    name
}

pub(crate) fn expression(start: u32, kind: ExprKind, end: u32) -> Built<Expr> {
    Ok(nesting::expression(kind, Span::new(start, end))?)
}

pub(crate) fn variable(name: Name) -> Built<Expr> {
    Ok(nesting::expression(ExprKind::Variable(name.text), name.span)?)
}

pub(crate) fn parameter(text: &str, span: Span) -> ExprKind {
    ExprKind::Parameter(decode_name(span.text(text)[1..].trim_ascii_start()).into_owned())
}

pub(crate) fn literal(
    text: &str,
    kind: LiteralKind,
    token: Span,
    negated: bool,
) -> Built<ExprKind> {
    let value = match (LiteralToken { kind, span: token }).decode(text, negated)? {
        LiteralValue::Integer(value) => LiteralValue::Integer(value),
        LiteralValue::Float(value) => LiteralValue::Float(value),
        LiteralValue::String(value) => LiteralValue::String(value.into_owned().into()),
    };
    Ok(ExprKind::Literal(Literal { value, token, negated }))
}

pub(crate) fn count_star(text: &str, function: &Name, star: Span) -> Built<ExprKind> {
    if !function.text.eq_ignore_ascii_case("count") {
        return refuse(text, star, "an expression (only count takes '*')");
    }
    Ok(ExprKind::CountStar)
}

/// `trim([side] [characters] FROM text)`, as the call of a function that means the same.
pub(crate) fn trim(
    text: &str,
    mut name: Name,
    (side, characters): (Option<&str>, Option<Expr>),
    subject: Expr,
) -> Built<ExprKind> {
    if !name.text.eq_ignore_ascii_case("trim") {
        return refuse(text, name.span, "trim, since no other function takes FROM");
    }
    name.text = side.unwrap_or("btrim").to_owned();
    let arguments = std::iter::once(subject).chain(characters).collect();
    Ok(ExprKind::Function { name, distinct: false, arguments })
}

pub(crate) fn assignment(text: &str, target: Expr, value: Expr) -> Built<SetItem> {
    let span = target.span;
    Ok(match target.kind {
        ExprKind::Variable(text) => SetItem::Replace { variable: Name { text, span }, value },
        ExprKind::Property { subject, key } => SetItem::Property { entity: *subject, key, value },
        ExprKind::Subscript { subject, index } => {
            SetItem::DynamicProperty { entity: *subject, key: *index, value }
        }
        _ => return refuse(text, span, "a variable or a property to set"),
    })
}

pub(crate) fn property_removal(text: &str, target: Expr) -> Built<RemoveItem> {
    Ok(match target.kind {
        ExprKind::Property { subject, key } => RemoveItem::Property { entity: *subject, key },
        ExprKind::Subscript { subject, index } => {
            RemoveItem::DynamicProperty { entity: *subject, key: *index }
        }
        _ => return refuse(text, target.span, "a property or labels to remove"),
    })
}

/// The one operand itself, or `join` of several.
pub(crate) fn joined_labels(
    operands: Vec<LabelExpr>,
    join: fn(Vec<LabelExpr>) -> LabelExpr,
) -> LabelExpr {
    match <[LabelExpr; 1]>::try_from(operands) {
        Ok([only]) => only,
        Err(several) => join(several),
    }
}

/// `:A:B`. Colons do not mix with label operators, as `:A|B:C` has no evident meaning.
pub(crate) fn colon_labels(text: &str, parts: Vec<LabelExpr>, span: Span) -> Built<LabelExpr> {
    let is_plain =
        |part: &LabelExpr| matches!(part, LabelExpr::Name(_) | LabelExpr::Dynamic { .. });
    if parts.len() > 1 && !parts.iter().all(is_plain) {
        return refuse(text, span, "'&' in place of ':' between the labels of a label expression");
    }
    Ok(joined_labels(parts, LabelExpr::And))
}

pub(crate) fn hop_bound(text: &str, span: Span) -> Built<u64> {
    Ok(decode_integer(span.text(text), false)?.unsigned_abs())
}

/// What stands between the brackets of a relationship; the direction and span are set later.
pub(crate) fn relationship_detail(
    variable: Option<Name>,
    types: Option<LabelExpr>,
    length: Option<Length>,
    properties: Option<Expr>,
    filter: Option<Expr>,
) -> RelationshipPattern {
    let (properties, filter) = (properties.map(Box::new), filter.map(Box::new));
    let (direction, span) = (Direction::Either, Span::default());
    RelationshipPattern { direction, variable, types, length, properties, filter, span }
}

pub(crate) fn relationship(
    left: bool,
    detail: Option<RelationshipPattern>,
    right: bool,
    span: Span,
) -> RelationshipPattern {
    let direction = match (left, right) {
        (true, false) => Direction::Left,
        (false, true) => Direction::Right,
        _ => Direction::Either,
    };
    let detail = detail.unwrap_or_else(|| relationship_detail(None, None, None, None, None));
    RelationshipPattern { direction, span, ..detail }
}

/// `-[r]->{1,3}` is `-[r*1..3]->`. `span` is that of the quantifier.
pub(crate) fn repeated(
    text: &str,
    arrow: RelationshipPattern,
    length: Length,
    span: Span,
) -> Built<RelationshipPattern> {
    if arrow.length.is_some() {
        let expected = "'(', since the relationship has a length already";
        return Err(SyntaxError::unexpected(text, span, expected).into());
    }
    let span = Span::new(arrow.span.start, span.end);
    Ok(RelationshipPattern { length: Some(length), span, ..arrow })
}

/// The entity, variable and labels of `(n:Label)` or `()-[r:TYPE]-()` in a schema command.
pub(crate) type SchemaPattern = (SchemaEntity, Name, Vec<Name>);

/// The variable and key of `n.key` in a schema command.
pub(crate) type SchemaProperty = (Name, Name);

pub(crate) fn schema_target(
    (entity, variable, labels): SchemaPattern,
    properties: Vec<SchemaProperty>,
    filter_properties: Vec<SchemaProperty>,
) -> Built<SchemaTarget> {
    let keys = |properties: Vec<SchemaProperty>| -> Built<Vec<Name>> {
        let checked = |(owner, key)| check_variable(&owner, &variable).map(|()| key);
        properties.into_iter().map(checked).collect()
    };
    let (properties, filter_properties) = (keys(properties)?, keys(filter_properties)?);
    Ok(SchemaTarget { entity, labels, properties, filter_properties })
}

/// `FOR (n) ON EACH labels(n)` or `FOR ()-[r]-() ON EACH type(r)`
pub(crate) fn lookup_target(
    text: &str,
    (entity, variable): (SchemaEntity, Name),
    function: Name,
    argument: Name,
) -> Built<SchemaTarget> {
    let expected = if entity == SchemaEntity::Node { "labels" } else { "type" };
    if !function.text.eq_ignore_ascii_case(expected) {
        return refuse(text, function.span, expected);
    }
    check_variable(&argument, &variable)?;
    schema_target((entity, variable, Vec::new()), Vec::new(), Vec::new())
}

fn check_variable(used: &Name, declared: &Name) -> Built<()> {
    if used.text == declared.text {
        return Ok(());
    }
    Err(SyntaxError::UndefinedVariable(excerpt(&used.text)).into())
}
