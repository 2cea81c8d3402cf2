//! Long, deep and damaged texts, on the small stack of a test thread.

use super::header::Printer;
use super::*;
use crate::{MAX_NESTING, SyntaxError, literals, parse_header};

/// The start of a query, what opens a level, what is innermost, and what closes a level.
const NESTINGS: [[&str; 4]; 16] = [
    ["RETURN ", "(", "1", ")"],
    ["RETURN ", "[", "1", "]"],
    ["RETURN ", "{k: ", "1", "}"],
    ["RETURN ", "f(", "1", ")"],
    ["RETURN ", "NOT ", "x", ""],
    ["RETURN ", "- ", "x", ""],
    ["RETURN ", "", "x", ".k"],
    ["RETURN ", "", "x", "[0]"],
    ["RETURN ", "", "x", " IS NULL"],
    ["RETURN ", "CASE WHEN x THEN ", "1", " END"],
    ["RETURN ", "[x IN ", "xs", " | x]"],
    ["RETURN ", "()--(WHERE ", "x", ")"],
    ["RETURN n:", "!(A&", "B", ")"],
    ["", "RETURN EXISTS { ", "RETURN 1", " }"],
    ["", "CALL { ", "RETURN 1", " }"],
    ["", "FOREACH (x IN xs | ", "DELETE x", ")"],
];

#[test]
fn nesting_works_up_to_the_limit_and_fails_past_it() {
    for [start, open, inner, close] in NESTINGS {
        let nested = |depth| format!("{start}{}{inner}{}", open.repeat(depth), close.repeat(depth));
        statement(&nested(MAX_NESTING - 1));
        for depth in [MAX_NESTING + 1, 20_000] {
            assert_eq!(parse(&nested(depth)), Err(SyntaxError::TooDeep), "{open}{close}");
        }
    }
}

#[test]
fn nestings_of_different_kinds_add_up() {
    let (open, close) = ("CALL { ".repeat(150), " }".repeat(150));
    let text = format!("{open}RETURN {}x{close}", "NOT ".repeat(150));
    assert_eq!(parse(&text), Err(SyntaxError::TooDeep));
}

#[test]
fn chains_and_tokens_have_no_limit() {
    for [start, link, end] in [
        ["RETURN x", " OR x = 1", ""],
        ["RETURN 1", " + 1 - 1", ""],
        ["RETURN x", " < x", ""],
        ["RETURN [0", ", 1", "]"],
        ["RETURN n:", "!", "A"],
        ["RETURN n:A", "|A", ""],
        ["RETURN ()", "-->()", ""],
        ["RETURN f", ".f", "()"],
        ["RETURN 1", " UNION RETURN 1", ""],
        ["", "CREATE (n) ", ""],
        ["RETURN ", "éééééééé", ""],
        ["RETURN '", r"é\n\\é\n\\", "'"],
        ["RETURN", " \n\u{a0}/**/", "1"],
    ] {
        statement(&format!("{start}{}{end}", link.repeat(10_000)));
    }
}

#[test]
fn damaged_texts_never_panic() {
    let samples = [
        "MATCH p = (a:A|B {k: -1.5e3})<-[r:T*1..2 WHERE r.k]-() WHERE NOT (a)--(:é) RETURN DISTINCT *",
        r"RETURN [x IN xs WHERE x:A|B | x {.*, k: 'é\u00e9'}], CASE $`p` WHEN 0x1 THEN count(*) END",
        "CALL (a) { FOREACH (x IN [1] | SET a += {}) } /* c */ RETURN EXISTS { (a) }, f.g(x[..1])",
        "CREATE VECTOR INDEX i IF NOT EXISTS FOR ()-[e:T]-() ON (e.v) OPTIONS {k: 1}",
        r#"CYPHER `a` = [-1, .5, {k: "é\"\uD83D\uDE00"}, True] b=null RETURN $a"#,
    ];
    let samples = samples.map(|sample| sample.chars().collect::<Vec<_>>());
    for seed in 0..5000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text = samples[random.usize(..samples.len())].clone();
        for _ in 0..random.usize(1..4) {
            let donor = &samples[random.usize(..samples.len())];
            let graft = donor.iter().skip(random.usize(..donor.len())).take(random.usize(..8));
            let start = random.usize(..=text.len());
            let longest_cut = if random.u8(..8) == 0 { 100 } else { 4 };
            let end = text.len().min(start + random.usize(..longest_cut));
            text.splice(start..end, graft.copied());
        }
        let text: String = text.into_iter().collect();
        let decoded = literals(&text).filter_map(|token| token.decode(&text, true).err());
        let errors = [parse(&text).err(), parse_header(&text, &mut Printer).err()];
        for error in errors.into_iter().flatten().chain(decoded) {
            assert!(!error.to_string().contains(char::is_control), "seed {seed}: {text}");
        }
    }
}
