use super::*;

#[track_caller]
fn assert_reads_as(text: &str, twin: &str) {
    assert_same(&format!("RETURN {text}"), &format!("RETURN {twin}"));
}

#[test]
fn operators_bind_as_in_the_standard() {
    for (text, twin) in [
        ("a OR b XOR c AND NOT d", "a OR (b XOR (c AND (NOT d)))"),
        ("NOT a = b", "NOT (a = b)"),
        ("a = NOT b AND c", "(a = (NOT b)) AND c"),
        ("a = b IS NULL", "a = (b IS NULL)"),
        ("a < b IN c", "a < (b IN c)"),
        ("a + b IN c + d", "(a + b) IN (c + d)"),
        ("a IN b IS NOT NULL", "(a IN b) IS NOT NULL"),
        ("a STARTS WITH b + c OR d =~ e", "(a STARTS WITH (b + c)) OR (d =~ e)"),
        ("a + b * c ^ d", "a + (b * (c ^ d))"),
        ("-a ^ -2", "(-a) ^ (-2)"),
        ("-a.b[0]", "-((a.b)[0])"),
        ("a - 1", "a - (1)"),
        ("a--1", "a - (-1)"),
        ("a<-1", "a < (-1)"),
        ("a != b", "a <> b"),
        ("a.b:L AND c", "((a.b):L) AND c"),
        ("a:L % 2", "(a:L) % 2"),
        ("a /* b */ + // c\n d", "a + d"),
        ("a\u{a0}+\u{3000}b", "a + b"),
        ("n {a, .b}", "n {a: a, .b}"),
        ("$`a`, $ b", "$a, $b"),
    ] {
        assert_reads_as(text, twin);
    }
}

#[test]
fn chains_are_flat_and_in_order_but_parentheses_hold() {
    use ArithmeticOperator::{Add, Subtract};
    let ExprKind::Arithmetic(first, rest) = expression("a - b + c") else { panic!() };
    assert_eq!(first.kind, ExprKind::Variable("a".into()));
    assert!(matches!(rest[..], [(Subtract, _), (Add, _)]));

    let ExprKind::Logical(LogicalOperator::Or, operands) = expression("a OR b OR c") else {
        panic!()
    };
    let kinds: Vec<_> = operands.into_iter().map(|operand| operand.kind).collect();
    assert_eq!(kinds, ["a", "b", "c"].map(|name| ExprKind::Variable(name.into())));

    assert!(matches!(expression("a < b <= c"), ExprKind::Comparison(_, rest) if rest.len() == 2));
    assert!(matches!(expression("(a < b) <= c"), ExprKind::Comparison(_, rest) if rest.len() == 1));
}

#[test]
fn patterns_are_told_from_arithmetic() {
    for text in [
        "(a)--(b)",
        "()<--()",
        "(a)<-->(b)",
        "(a)-[r]-(b)",
        "(a)-[*]-(:L)-->({k: 1})",
        "(a {k: 1})-[:T|U*1..2 {k: 1} WHERE r.k]->(b WHERE b.k)",
        "(WHERE true)-[WHERE true]-(b $p)",
        "(a)\u{2014}[r]\u{2014}\u{ff1e}(b)",
        "shortestPath((a)-[*]->(b))",
    ] {
        assert!(matches!(expression(text), ExprKind::Pattern(_)), "{text}");
    }
    for text in [
        "(1)--(2)",
        "(a)-(b)",
        "(a)--b",
        "(a.x)--(b)",
        "(a)--(b + 1)",
        "($a)--($b)",
        "f(a)--(b)",
        "(a)-[1]-(b)",
        "(a)-[b][0]-(c)",
        "(a)-->(b) - 1",
    ] {
        assert!(matches!(expression(text), ExprKind::Arithmetic(..)), "{text}");
    }
    assert_reads_as("NOT (a)-->(b) AND (c)<--(d) < 1", "(NOT ((a)-->(b))) AND (((c)<--(d)) < 1)");
    assert!(matches!(expression("(a:L)"), ExprKind::HasLabels { .. }));
}

#[test]
fn comprehensions_are_told_from_lists() {
    for text in ["[x IN xs]", "[x IN xs WHERE x]", "[x IN [1, 2] | x]", "[in IN in | in]"] {
        assert!(matches!(expression(text), ExprKind::ListComprehension(_)), "{text}");
    }
    for text in ["[(a)-->(b) | b]", "[p = (a)--() WHERE a.k | p]", "[(a)-[:T|U]->(b:A|B) | b]"] {
        assert!(matches!(expression(text), ExprKind::PatternComprehension(_)), "{text}");
    }
    for text in
        ["[x IN xs, 2]", "[1 IN xs]", "[null IN xs]", "[(x IN xs)]", "[(a)--(b)]", "[p = (a)]"]
    {
        assert!(matches!(expression(text), ExprKind::List(_)), "{text}");
    }
    assert_reads_as("xs[x IN ys]", "xs[(x IN ys)]");
}

#[test]
fn a_bar_joins_labels_or_ends_a_head() {
    for (text, twin) in [
        ("[x IN xs WHERE x:A | x]", "[x IN xs WHERE (x:A) | x]"),
        ("[x IN xs WHERE x:A|B|C | x.k]", "[x IN xs WHERE (x:A|B|C) | x.k]"),
        ("[x IN xs WHERE x:A|B AND y | x]", "[x IN xs WHERE (x:A|B) AND y | x]"),
        ("[x IN xs WHERE x:A | x:B|C]", "[x IN xs WHERE (x:A) | (x:B|C)]"),
        ("[x IN xs WHERE x:A | NOT x:B|C]", "[x IN xs WHERE (x:A) | NOT (x:B|C)]"),
        ("[x IN xs | x:A|B]", "[x IN xs | (x:A|B)]"),
        ("[(a)-->(b) WHERE b:A|!B | b]", "[(a)-->(b) WHERE (b:A|!B) | b]"),
        ("any(x IN xs WHERE x:A|B)", "any(x IN xs WHERE (x:A|B))"),
        ("reduce(s = n:A|B, x IN xs | s OR x:A|B)", "reduce(s = (n:A|B), x IN xs | s OR (x:A|B))"),
        ("n:A|B&!C|%", "n:A|(B&(!C))|(%)"),
        ("n:A:B", "n:A&B"),
        ("n:!!A", "n:A"),
        ("{k: n:A, l: NOT m}", "{k: (n:A), l: (NOT m)}"),
    ] {
        assert_reads_as(text, twin);
    }
}

#[test]
fn calls_and_special_forms() {
    let ExprKind::Function { name, distinct: true, arguments } =
        expression("a.`b`.c(DISTINCT 1, 2)")
    else {
        panic!()
    };
    assert_eq!((name.text.as_str(), arguments.len()), ("a.b.c", 2));
    assert_eq!(expression("COUNT( * )"), ExprKind::CountStar);
    assert!(matches!(expression("exists(n.k)"), ExprKind::Function { .. }));
    assert!(matches!(expression("grb.reduce(x)"), ExprKind::Function { .. }));
    assert!(matches!(expression("xs[1..]"), ExprKind::Slice { from: Some(_), to: None, .. }));
    assert!(matches!(expression("xs[..-1]"), ExprKind::Slice { from: None, to: Some(_), .. }));
    assert!(matches!(expression("count {.*, k: 1}"), ExprKind::MapProjection { .. }));

    let ExprKind::Iterate(form) = expression("GRB.iterate(x = a, b | c)") else { panic!() };
    let parts = [form.initial.kind, form.bound.kind, form.step.kind];
    assert_eq!(parts, ["a", "b", "c"].map(|name| ExprKind::Variable(name.into())));

    let ExprKind::Case(case) = expression("CASE a WHEN 1 THEN 2 WHEN 3 THEN 4 END") else {
        panic!()
    };
    assert!(case.subject.is_some() && case.branches.len() == 2 && case.otherwise.is_none());
}

#[test]
fn a_subquery_of_a_pattern_is_a_match() {
    assert_reads_as(
        "EXISTS { (a)-->(b), (c) WHERE b.k }",
        "EXISTS { MATCH (a)-->(b), (c) WHERE b.k }",
    );
    assert_reads_as("COUNT { p = (a) } > 1", "COUNT { MATCH p = (a) } > 1");
    let ExprKind::Subquery(kind, query) = expression("COLLECT { RETURN 1 UNION RETURN 2 }") else {
        panic!()
    };
    assert_eq!((kind, query.unions.len()), (SubqueryKind::Collect, 1));
}
