use super::*;

fn assert_same_match(text: &str, twin: &str) {
    assert_same(&format!("MATCH {text} RETURN 1"), &format!("MATCH {twin} RETURN 1"));
}

#[test]
fn missing_neighbours_are_empty_nodes() {
    assert_same_match("((a)-->(b))+", "() ((a)-->(b)){1,} ()");
    assert_same_match("(x) ((a)-->(b))* ((c)--(d)){2}", "(x) ((a)-->(b)){,} () ((c)--(d)){2,2} ()");
    assert_same_match("(x)-->(y) ((a)-->(b))*", "(x)-->(y) (((a)-->(b))){0,} ()");
}

#[test]
fn selectors_and_modes_have_several_spellings() {
    for (text, twin) in [
        ("ALL PATHS (a)-->+(b)", "(a)-->+(b)"),
        ("p = ALL SHORTEST (a)-->+(b)", "p = shortest path group (a)-->+(b)"),
        ("SHORTEST $k ACYCLIC PATHS GROUPS (a)-->+(b)", "SHORTEST $k ACYCLIC GROUP (a)-->+(b)"),
        ("DIFFERENT RELATIONSHIP BINDINGS (a)", "(a)"),
        ("REPEATABLE ELEMENT BINDINGS (a)", "REPEATABLE ELEMENTS (a)"),
    ] {
        assert_same_match(text, twin);
    }
    assert_same("RETURN EXISTS { ANY (a)-->+(b) }", "RETURN EXISTS { MATCH ANY (a)-->+(b) }");
}

#[test]
fn the_words_of_selectors_are_still_names() {
    for word in ["any", "all", "shortest", "path", "group", "walk", "acyclic", "repeatable"] {
        let text = |name: &str| {
            format!(
                "MATCH {name} = ({name}:{name})-[{name}*]->() WHERE NOT {name} RETURN DISTINCT {name}"
            )
        };
        assert_same(&text(word), &text(&format!("`{word}`")));
    }
    assert_same("RETURN allReduce", "RETURN `allReduce`");
}

#[test]
fn misshapen_paths_are_refused() {
    for (text, expected) in [
        ("((a)-->(b))*", "a node beside a pattern that may repeat 0 times"),
        ("((a))+", "a relationship in the quantified pattern"),
        ("((a)-[*]->(b))+", "a pattern of fixed length"),
        ("(((a)-->(b))+)+", "a pattern of fixed length"),
        ("(p = (a)-->(b))+", "no path variable inside"),
        ("(x) ((a)-->(b)) (y)", "a quantifier after the path in parentheses"),
        ("SHORTEST (a)-->+(b)", "a count or GROUPS"),
        ("ANY 0 (a)-->+(b)", "a count of at least 1"),
        ("ANY 2 GROUPS (a)-->+(b)", "SHORTEST before GROUPS"),
        ("REPEATABLE (a)", "ELEMENTS"),
    ] {
        let message = message(&format!("MATCH {text} RETURN 1"));
        assert!(message.contains(expected), "{text}: {message}");
    }
}
