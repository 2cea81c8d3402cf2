//! Holds the column evaluator to the row evaluator, which defines what an expression means.

use crate::budget::{Budget, Limits};
use crate::graph::Graph;
use crate::query::exec::testing::{assert_identical, run, try_run};

/// The value of each property on node `i`. Most make typed columns.
const PROPERTIES: &[&str] = &[
    "i % 7 - 3",
    "CASE WHEN i % 3 > 0 THEN i % 5 + 1 END",
    "[9223372036854775807, -9223372036854775808, 9007199254740993, 0][i % 4]",
    "1300000000000 + i * 40000000",
    "[0.0, -0.0, 1.0, 2.5, 0.0 / 0.0, 9007199254740992.0, null][i % 7]",
    "['a', '', '12', 'a longer string than fits inline', null][i % 5]",
    "['A', 'STRAßE', 'İΣ', 'aΣ b', '', null][i % 6]",
    "[true, false, null][i % 3]",
    "[1, 1.0, 'a', true, [1], null, date('2011-03-13')][i % 7]",
    "date('1969-12-20') + duration({days: i * 3})",
    "CASE WHEN i % 4 > 0 THEN datetime('2011-03-13T00:00Z') + duration({hours: i * 7 - 70}) END",
    "datetime('2011-03-13T02:00+02:00') + duration({hours: i - 20})",
    "datetime('2011-03-10T02:00[America/New_York]') + duration({hours: i})",
    "localdatetime('1969-12-31T23:00:00.000000001') + duration({minutes: i * 7})",
    "localtime('22:00') + duration({minutes: i * 7})",
    "time('22:00-03:00') + duration({minutes: i * 7})",
    "range(0, i % 3 * 10)",
];

const CONSTANTS: &[&str] = &[
    "null",
    "1",
    "2.5",
    "9007199254740993",
    "'a'",
    "true",
    "date('1970-01-01')",
    "datetime('2011-03-13T00:00Z')",
    "datetime('2011-03-13T05:00+05:00')",
    "datetime('2011-03-12T19:00-05:00')",
    "datetime('9999-01-01T00:00Z')",
    "time('01:07Z')",
    "duration('P3DT5H')",
    "duration('-PT30H')",
    "duration('P1M')",
    "duration('P200000D')",
    "(range(-2, 30) + [2.5, 'a'])",
    "(range(2, 30) + [null])",
];

/// `A` stands for a property, and `B` for a property or a constant.
const UNARY: &[&str] = &[
    "[A IS NULL, A IS NOT NULL]",
    "NOT A",
    "[toLower(A) = 'a', toLower(A) ENDS WITH 'ς', toUpper(A) CONTAINS 'SS', toUpper(A) IN ['A']]",
    "toInteger(A)",
    "toFloat(A)",
    "[A.year, A.month, A.DAY, A.week]",
    "[A.hour, A.minute, A.nanosecond]",
    "[A.epochMillis, A.epochSeconds]",
    "A.timezone",
    "date(A)",
    "datetime({epochMillis: A})",
    "datetime({epochSeconds: A})",
    "datetime({year: A})",
    "datetime.fromEpochMillis(A)",
    "[n:Even, n:Even|Third, n:!Third, n:Even&Third, n:%, n:Absent, id(n)]",
    "CASE WHEN A IS NULL THEN null ELSE n END = n",
];
const BINARY: &[&str] = &[
    "[A = B, A <> B, A < B, A <= B, A > B, A >= B, B < A]",
    "A + B",
    "A - B",
    "[A * B, A / B, A % B]",
    "A IN B",
    "[A AND B, A OR B]",
    "[A STARTS WITH B, A CONTAINS B]",
    "[coalesce(A, B), coalesce(A, B, 0)]",
    "[CASE A WHEN B THEN 1 WHEN 1 THEN A ELSE 0 END, CASE WHEN n:Third THEN A WHEN n:Even THEN B END]",
];

#[test]
fn columns_give_what_rows_do() {
    let mut graph = Graph::default();
    let entries: Vec<String> =
        PROPERTIES.iter().enumerate().map(|(at, value)| format!("p{at}: {value}")).collect();
    run(&mut graph, &format!("UNWIND range(0, 35) AS i CREATE ({{i: i, {}}})", entries.join(", ")));
    run(&mut graph, "MATCH (n) WHERE n.i % 2 = 0 SET n:Even");
    run(&mut graph, "MATCH (n) WHERE n.i % 3 = 0 SET n:Third");

    let properties: Vec<String> = (0..PROPERTIES.len()).map(|at| format!("n.p{at}")).collect();
    let (mut answered, mut rng) = (0, fastrand::Rng::with_seed(0));
    for left in &properties {
        let unary = UNARY.iter().map(|form| (*form, "null"));
        let operands = properties.iter().map(String::as_str).chain(CONSTANTS.iter().copied());
        let binary = operands.flat_map(|right| BINARY.iter().map(move |form| (*form, right)));
        // Comparisons have the most typed loops. The other forms are sampled, to keep the test quick.
        let sampled = binary.filter(|&(form, _)| form == BINARY[0] || rng.u8(..3) == 0);
        for (form, right) in unary.chain(sampled) {
            // A comprehension over a short list goes a row at a time. Passing a constant through
            // a map keeps its type from the binder, which would refuse some of these.
            let head = format!("MATCH (n) WITH n, {{it: {right}}}.it AS b RETURN");
            let expr = fill_in(form, left, if right.starts_with("n.") { right } else { "b" });
            let by_row = format!("{head} [once IN [n] | {expr}][0]");
            let budget = Budget::unlimited();
            let found = try_run(&mut graph, &format!("{head} {expr}"), &budget);
            match (found, try_run(&mut graph, &by_row, &budget)) {
                (Ok(found), Ok(expected)) => {
                    assert_identical(&found, &expected, &by_row);
                    answered += 1;
                }
                (Err(_), Err(_)) => {}
                (found, expected) => panic!("{by_row}: {found:?} and {expected:?}"),
            }
        }
    }
    assert!(answered > 1000, "only {answered} expressions had a value");
}

/// Replaces the words `A` and `B`.
fn fill_in(form: &str, a: &str, b: &str) -> String {
    let words = form.split_inclusive(|letter: char| !letter.is_alphabetic());
    let filled = words.map(|word| match word.trim_end_matches(|it: char| !it.is_alphabetic()) {
        "A" => word.replacen('A', a, 1),
        "B" => word.replacen('B', b, 1),
        _ => word.to_owned(),
    });
    filled.collect()
}

#[test]
fn reduce_appends_in_place_and_gives_what_copying_does() {
    let steps = [
        ("''", "A + 'item ' + k + ';'"),
        ("''", "A || toString(k) || ', '"),
        ("'x'", "A + CASE WHEN A = '' THEN '' ELSE ',' END + k"),
        ("''", "CASE k WHEN 250 THEN A + [k] ELSE A + k + 1.5 END"),
        ("''", "A + CASE WHEN k < 290 THEN 'ab' END"),
        ("[]", "A + k + [k, size(A)]"),
        ("[]", "CASE WHEN k / 2 IN A THEN A ELSE A + k / 2 END"),
    ];
    let mut graph = Graph::default();
    for (initial, step) in steps {
        let query = |state: &str, count: usize| {
            let step = fill_in(step, state, "");
            format!("RETURN reduce(s = {initial}, k IN range(1, {count}) | {step})")
        };
        let copied = run(&mut graph, &query("[s][0]", 300));
        assert_identical(&run(&mut graph, &query("s", 300)), &copied, step);
        let bounded = Budget::new(Limits { work: Some(600_000), ..Limits::default() });
        assert!(try_run(&mut graph, &query("s", 20_000), &bounded).is_ok(), "{step}");
    }
}
