use super::*;
use crate::{LiteralKind, SyntaxError, literals};

fn value(text: &str) -> LiteralValue<'static> {
    match expression(text) {
        ExprKind::Literal(literal) => literal.value,
        other => panic!("{text} is not a literal: {other:?}"),
    }
}

#[test]
fn numbers() {
    for (text, expected) in [
        ("0", 0),
        ("- 5", -5),
        ("0x1F", 31),
        ("0o17", 15),
        ("017", 15),
        ("9223372036854775807", i64::MAX),
        ("-9223372036854775808", i64::MIN),
        ("-0x8000000000000000", i64::MIN),
    ] {
        assert_eq!(value(text), LiteralValue::Integer(expected), "{text}");
    }
    for (text, expected) in
        [("0.1", 0.1), ("-.5", -0.5), ("1e3", 1e3), ("1.E-3", 1e-3), ("01.5e+2", 150.0)]
    {
        assert_eq!(value(text), LiteralValue::Float(expected), "{text}");
    }
}

#[test]
fn strings() {
    for (text, expected) in [
        (r#""a'b\"""#, "a'b\""),
        (r"'\\\'\n\t\r\b\f'", "\\'\n\t\r\x08\x0c"),
        (r"'\u00e9\uD83D\uDE00\U0001F600'", "é😀😀"),
        (r"'\d\é C:\Users'", r"\d\é C:\Users"),
        ("'a\n// b'", "a\n// b"),
    ] {
        assert_eq!(value(text), LiteralValue::String(expected.into()), "{text}");
    }
}

#[test]
fn malformed_literals_have_their_own_kinds() {
    for (text, expected) in [
        ("9223372036854775808", "Integer overflow '9223372036854775808'"),
        ("-9223372036854775809", "Integer overflow '-9223372036854775809'"),
        ("1 - 9223372036854775808", "Integer overflow '9223372036854775808'"),
        ("0x10000000000000000", "Integer overflow '0x10000000000000000'"),
        ("1e999", "Float overflow '1e999'"),
        ("0x", "Invalid numeric value '0x'"),
        ("09", "Invalid numeric value '09'"),
        ("1.5f", "Invalid numeric value '1.5f'"),
        ("99999999999999999999h", "Invalid numeric value '99999999999999999999h'"),
    ] {
        assert_eq!(message(&format!("RETURN {text}")), expected);
    }
    for text in [r"'\uH'", r"'\u12'", r"'\uD83D'", r"'\uDE00\u0041'", r"'é\u+123'", r"'\u000é'"] {
        let error = parse(&format!("RETURN {text}"));
        assert!(matches!(error, Err(SyntaxError::InvalidUnicodeLiteral(_))), "{text}");
    }
}

#[test]
fn the_scan_skips_names_parameters_and_comments() {
    let text = "MATCH (n1:`2`)-[*3..4]-() /* 5 */ RETURN $6, -7.5, 'a\\'8' // 9";
    let found: Vec<_> = literals(text).map(|token| (token.kind, token.span.text(text))).collect();
    let (integer, float, string) = (LiteralKind::Integer, LiteralKind::Float, LiteralKind::String);
    assert_eq!(found, [(integer, "3"), (integer, "4"), (float, "7.5"), (string, "'a\\'8'")]);
}

#[test]
fn the_scan_and_the_tree_agree() {
    let text = r"RETURN [1, - 2, (-0x3), -.5, ('a\n'), -9223372036854775808]";
    let ExprKind::List(items) = expression(&text["RETURN ".len()..]) else { panic!() };
    assert_eq!(literals(text).count(), items.len());
    for (token, item) in literals(text).zip(items) {
        let ExprKind::Literal(literal) = item.kind else { panic!() };
        assert_eq!(token.span, literal.token);
        assert_eq!(token.decode(text, literal.negated), Ok(literal.value));
    }
}
