//! Runs the `.test` files under `plan/`. Each is named after the rule that it tests.
//!
//! ```text
//! setup CREATE (:A)
//!
//! # A comment.
//! rewrites MATCH (a:A) RETURN count(a)
//! ----
//! the plan, as EXPLAIN gives it
//! ----
//! the rows, sorted
//! ```
//!
//! `use network` loads `network.setup`. With the rule switched off, a query after `rewrites` must get another plan, one after `leaves`
//! the same plan, and both the same rows. `FILL_IN=1 cargo test --lib rules` writes the plans and
//! rows into the files, to be reviewed.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::{RULES, Tuning};
use crate::budget::Budget;
use crate::graph::Graph;
use crate::query::{Options, PlanCache, QueryError};
use crate::value::Value;

#[test]
fn each_rule_gives_its_plans_and_rows() {
    let mut files = Vec::new();
    find_tests(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/query/plan"), &mut files);
    let switches = Tuning::switches();
    for name in RULES.iter().map(|rule| rule.name()).chain(switches.iter().copied()) {
        assert!(files.iter().any(|file| stem(file) == name), "{name} has no .test file");
    }
    let mut faults = Vec::new();
    for file in &files {
        let switch = switches.iter().copied().find(|&name| name == stem(file));
        let written = std::fs::read_to_string(file).expect("a text file");
        let found = run_file(&written, switch, &mut faults);
        if std::env::var_os("FILL_IN").is_some() {
            std::fs::write(file, found).expect("a writable file");
            continue;
        }
        for (found, written) in blocks(&found).zip(blocks(&written)) {
            if found != written {
                faults.push(format!("{}\n{written}\n\nbut found\n\n{found}", file.display()));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

fn find_tests(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in std::fs::read_dir(folder).expect("a folder") {
        let path = entry.expect("an entry").path();
        if path.is_dir() {
            find_tests(&path, files);
        } else if path.extension().is_some_and(|extension| extension == "test") {
            files.push(path);
        }
    }
}

fn stem(file: &Path) -> &str {
    file.file_stem().and_then(|stem| stem.to_str()).expect("a name")
}

fn blocks(text: &str) -> impl Iterator<Item = &str> {
    text.trim().split("\n\n")
}

/// The file's text, with the plans and rows that its queries get now.
fn run_file(text: &str, switch: Option<&'static str>, faults: &mut Vec<String>) -> String {
    let mut graph = Graph::default();
    let mut found = Vec::new();
    for block in blocks(text) {
        let head = block.split("\n----").next().unwrap_or(block);
        let lines: Vec<&str> = head.lines().filter(|line| !line.starts_with('#')).collect();
        let statement = lines.join("\n");
        let (verb, query) = statement.split_once(' ').expect("a verb and a query");
        if verb == "use" {
            graph = network().clone();
            found.push(head.to_owned());
            continue;
        }
        let tuned = run(query, &graph, Tuning::default());
        if verb == "setup" {
            graph = tuned.next.unwrap_or_else(|| panic!("{query} wrote nothing: {}", tuned.rows));
            found.push(head.to_owned());
            continue;
        }
        assert!(matches!(verb, "rewrites" | "leaves"), "unknown verb: {verb}");
        if let Some(switch) = switch {
            let plain = run(query, &graph, Tuning { disabled: vec![switch], ..Tuning::default() });
            if tuned.rows != plain.rows {
                faults
                    .push(format!("{query}\n{}\nbut without {switch}\n{}", tuned.rows, plain.rows));
            }
            if (tuned.plan != plain.plan) != (verb == "rewrites") {
                faults.push(format!("it is not so that {switch} {verb} {query}\n{}", tuned.plan));
            }
        }
        found.push(format!("{head}\n----\n{}\n----\n{}", tuned.plan, tuned.rows).trim().to_owned());
    }
    found.join("\n\n") + "\n"
}

/// The graph that `use network` stands for. It is large enough for costs to matter.
fn network() -> &'static Graph {
    static NETWORK: LazyLock<Graph> = LazyLock::new(|| {
        blocks(include_str!("../network.setup")).fold(Graph::default(), |graph, block| {
            let query = block.strip_prefix("setup ").expect("a setup");
            run(query, &graph, Tuning::default()).next.expect("a write")
        })
    });
    &NETWORK
}

struct Observed {
    plan: String,
    rows: String,
    next: Option<Graph>,
}

fn run(query: &str, graph: &Graph, tuning: Tuning) -> Observed {
    let budget = Budget::unlimited();
    let fail = |error: QueryError| panic!("{query}: {error}");
    let prepared =
        PlanCache::with_tuning(0, tuning).prepare(query, graph, &budget).unwrap_or_else(fail);
    let plan = prepared.explain().join("\n");
    let outcome = match prepared.execute(graph, &Options::default(), &budget) {
        Ok(outcome) => outcome,
        Err(error) => return Observed { plan, rows: format!("error: {error}"), next: None },
    };
    let mut rows = Vec::new();
    outcome.rows.for_each(|row| rows.push(row.iter().map(show).collect::<Vec<_>>().join(" | ")));
    rows.sort();
    let next = outcome.commit.map(|commit| Graph::clone(&commit.graph));
    Observed { plan, rows: rows.join("\n"), next }
}

fn show(value: &Value) -> String {
    match value {
        Value::Null => "null".to_owned(),
        Value::Bool(truth) => truth.to_string(),
        Value::Int(int) => int.to_string(),
        Value::Float(float) => format!("{float:?}"),
        Value::String(text) => format!("'{text}'"),
        Value::List(items) => {
            format!("[{}]", items.iter().map(show).collect::<Vec<_>>().join(", "))
        }
        other => format!("{other:?}"),
    }
}
