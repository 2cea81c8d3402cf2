//! Every keyword must work as a name, and mean what it does in backticks.

use super::*;

/// Keywords that no variable can spell without backticks.
const CONSTANTS: &str = "null true false";

const KEYWORDS: &str = "all allShortestPaths and any as asc ascending assert btree by call case \
    collect constraint constraints contains count create csv delete desc descending detach distinct \
    drop each else end ends exist existence exists explain fieldterminator for foreach from fulltext \
    headers if in index indexes is key limit load match merge node none not offset on optional \
    options or order point profile property range reduce rel relationship remove require return set \
    shortestPath show single skip starts text then union unique uniqueness unwind vector when where \
    with xor yield analyzer both break concurrent continue database disjoint error fail filter \
    finish group insert labeled leading let lookup next nodetach normalized of report retry rows \
    score search seconds status terminate trailing transactions typed use user using";

/// Tries each word in place of each `#`.
fn assert_names(words: &str, templates: &[&str]) {
    let mut failures = Vec::new();
    for template in templates {
        for word in words.split(' ') {
            let text = template.replace('#', word);
            let twin = template.replace('#', &format!("`{word}`"));
            if parse(&text).is_err() || shape(&text) != shape(&twin) {
                failures.push(text);
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn any_word_is_a_label_key_alias_or_parameter() {
    let templates = [
        "MATCH (:#:# {#: $#})-[:#|#|:#*]->(n:!#&(#|#)) WHERE n:# AND n.# RETURN n.# AS #",
        "RETURN {#: 1, #: 2}, n {.#, #: 3}, a.#.b(1) ORDER BY n.# DESC",
        "SET n:#, n.# = 1 REMOVE n:#, n.# CALL #.#() YIELD # AS # RETURN 1",
        "CREATE INDEX FOR (#:#) ON (#.#, #.#) OPTIONS {#: 1}",
        "CREATE CONSTRAINT FOR ()-[#:#]-() REQUIRE #.# IS UNIQUE",
        "DROP INDEX ON :#(#, #)",
    ];
    assert_names(KEYWORDS, &templates);
    assert_names(CONSTANTS, &templates);
}

#[test]
fn any_keyword_is_a_variable() {
    assert_names(
        KEYWORDS,
        &[
            "MATCH # = (#)-[#]->(#:L)<-[#*]-(# {k: #}), (# WHERE #.k) RETURN #",
            "CREATE # = (#) MERGE (#) ON CREATE SET #.k = #, # = #, # += #, #:L",
            "WITH 1 AS # WITH # AS x, # ORDER BY #, #.k DESC SKIP 1 RETURN # LIMIT 1",
            "WITH # WHERE x = # AND y WITH # MATCH (n) WITH # UNWIND # AS x RETURN # ORDER BY x",
            "RETURN # * 2, # = 1, # IS NULL, # IN xs, # STARTS WITH 'a', f(#), [#], {k: #}",
            "RETURN # {.k}, x {#}, xs[#..#], (#)-->(#), NOT #.k, count(DISTINCT #)",
            "RETURN [# IN xs WHERE #.k | #], [# = (#)-->() | #], any(# IN xs WHERE #)",
            "RETURN reduce(# = 0, # IN xs | #), grb.iterate(# = 0, # | #)",
            "RETURN CASE #.k WHEN 1 THEN # ELSE #.k END, EXISTS { # = (#) }",
            "FOREACH (# IN xs | DELETE #) CALL (#, #) { RETURN # } CALL p() YIELD a, # RETURN #",
            "RETURN DISTINCT #",
        ],
    );
}

/// `not`, `case` and `distinct` are keywords whenever an operand can be read after them, and the
/// infix words are left out as they make some of these texts ambiguous.
#[test]
fn likely_variables_work_beside_other_keywords() {
    let likely = "all any call count end filter from let next search index key limit match node on options order \
        profile range set show skip text union";
    assert_names(
        likely,
        &[
            "WITH DISTINCT # ORDER BY # LIMIT # WHERE NOT # RETURN DISTINCT # AS # UNION RETURN #",
            "RETURN # - 1, #[0], NOT # > 1, NOT #[0], NOT # AND #, CASE # WHEN # THEN # END",
        ],
    );
    assert_names(
        "case",
        &[
            "WITH # OPTIONAL MATCH (n) WITH # WHERE #.k RETURN DISTINCT # ORDER BY # DESC",
            "RETURN CASE WHEN x THEN # END, # LIMIT 1",
        ],
    );
}

#[test]
fn names_outside_ascii_and_in_backticks() {
    for name in ["é", "e\u{301}t", "名前", "हिन्दी", "a$b", "_1"] {
        assert_eq!(expression(name), ExprKind::Variable(name.into()));
    }
    for (text, name) in [("`a b`", "a b"), ("`a``b`", "a`b"), ("````", "`"), ("``", "")] {
        assert_eq!(expression(text), ExprKind::Variable(name.into()));
    }
    assert_eq!(expression("$0"), ExprKind::Parameter("0".into()));
}
