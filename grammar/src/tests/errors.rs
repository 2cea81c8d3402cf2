use super::*;
use crate::SyntaxError;

#[test]
fn the_message_gives_the_place_and_what_was_expected() {
    assert_eq!(
        message("RETRN 1"),
        "errMsg: Invalid input 'RETRN': expected RETURN line: 1, column: 1, offset: 0 \
         errCtx: RETRN 1 errCtxOffset: 0"
    );
    assert_eq!(
        message("MATCH (n)\r\nRETURN 'é' +"),
        "errMsg: Invalid input at end of input: expected an expression line: 2, column: 13, \
         offset: 24 errCtx: RETURN 'é' + errCtxOffset: 12"
    );
}

#[test]
fn expectations_are_summed_up() {
    for (text, expected) in [
        ("RETURN [1 2]", "an operator, ']' or ','"),
        ("RETURN [1;2]", "an operator, ']' or ','"),
        ("MATCH (n) n", "a clause, '-', '<', '(', ',', UNION or WHERE"),
        ("MATCH (n RETURN n", "a parameter, ')', '{', ':' or WHERE"),
        ("RETURN {1a: 1}", "a name or '}'"),
        ("RETURN n.", "a name"),
        ("RETURN any(x IN xs)", "WHERE"),
        ("RETURN 'a", "a closing '"),
        ("RETURN `a``", "a closing `"),
        ("RETURN 1 /*/", "a closing */"),
        ("RETURN sum(*)", "an expression (only count takes '*')"),
        ("SET 1 = 1", "a variable or a property to set"),
        ("REMOVE n", "a property or labels to remove"),
        ("DROP INDEX ON :L(a) x", "the end of the query"),
    ] {
        let Err(SyntaxError::UnexpectedSyntax(input)) = parse(text) else { panic!("{text}") };
        assert_eq!(input.expected, expected, "{text}");
    }
}

#[test]
fn kinds_of_error() {
    use SyntaxError::*;
    for text in ["", " ;", "// nothing"] {
        assert_eq!(parse(text), Err(EmptyQuery));
    }
    assert_eq!(parse("RETURN 1; RETURN 2"), Err(MultipleStatements));
    for text in ["RETURN 2 \u{2013} 1", "RETURN \u{201c}a\u{201d}"] {
        assert!(matches!(parse(text), Err(InvalidUnicodeCharacter(_))), "{text}");
    }
    for bounds in ["..", "1..2", "*-1", "*1..-2", "*1.5"] {
        let error = parse(&format!("MATCH ()-[:T {bounds}]-() RETURN 1"));
        assert!(matches!(error, Err(InvalidRelationshipPattern(_))), "{bounds}");
    }
    for text in
        ["RETURN 1 # 2", "RETURN $", "MATCH ()-[:A:B]-()", "MATCH (:A|B:C)", "RETURN (1]", ")"]
    {
        assert!(matches!(parse(text), Err(UnexpectedSyntax(_))), "{text}");
    }
}

#[test]
fn a_message_is_one_short_line() {
    let text = format!("RETURN {} 'a\r\n\0{}'", "1 + ".repeat(1000) + "1", "é".repeat(1000));
    let message = message(&text);
    assert!(message.len() < 400 && !message.contains(char::is_control), "{message}");
}
