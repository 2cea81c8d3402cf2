//! A small skewed network, on which a poor plan does many times the work of a good one.

use semigraph::budget::{Budget, Limits, RunMode};
use semigraph::query::{QueryError, RowBatch};
use semigraph::{Database, RowSink, RunOptions};

/// Each label, with its number of nodes. They have an indexed `no`, and a `shade` from 0 to 9.
pub const LABELS: [(&str, usize); 4] =
    [("Person", 1500), ("Post", 6000), ("Tag", 300), ("City", 60)];

pub struct Relation {
    pub name: &'static str,
    pub source: &'static str,
    pub target: &'static str,
    per_source: usize,
}

/// Two of them share a type.
pub const RELATIONS: [Relation; 7] = [
    Relation { name: "KNOWS", source: "Person", target: "Person", per_source: 5 },
    Relation { name: "LIKES", source: "Person", target: "Post", per_source: 4 },
    Relation { name: "FOLLOWS", source: "Person", target: "Tag", per_source: 2 },
    Relation { name: "BY", source: "Post", target: "Person", per_source: 1 },
    Relation { name: "ABOUT", source: "Post", target: "Tag", per_source: 2 },
    Relation { name: "AT", source: "Person", target: "City", per_source: 1 },
    Relation { name: "AT", source: "Post", target: "City", per_source: 1 },
];

pub fn size_of(label: &str) -> usize {
    LABELS.iter().find(|known| known.0 == label).expect("a label of the network").1
}

pub struct Network(Database);

pub struct Answer {
    /// Sorted.
    pub rows: Vec<String>,
    pub work: u64,
}

impl Network {
    /// Another graph, which the statements make.
    pub fn of(statements: &[&str]) -> Self {
        let database = Database::default();
        for statement in statements {
            database.query(statement, &[]).expect("a valid statement");
        }
        Self(database)
    }

    pub fn build() -> Self {
        let database = Database::default();
        let run = |text: String| _ = database.query(&text, &[]).expect("a valid statement");
        for (label, count) in LABELS {
            run(format!("CREATE INDEX FOR (n:{label}) ON (n.no)"));
            run(format!(
                "UNWIND range(0, {count} - 1) AS i CREATE (:{label} {{no: i, shade: i * 7 % 10}})"
            ));
        }
        for (salt, Relation { name, source, target, per_source }) in RELATIONS.iter().enumerate() {
            // The square of an even draw favours the targets with low numbers.
            let (count, targets) = (size_of(source) * per_source, size_of(target));
            run(format!(
                "UNWIND range(0, {count} - 1) AS i
                 WITH i, ((i + {salt}) * (i + 977) * 7919 + i) % 10007 / 10007.0 AS draw
                 MATCH (a:{source} {{no: i / {per_source}}})
                 MATCH (b:{target} {{no: toInteger(draw * draw * {targets})}})
                 CREATE (a)-[:{name}]->(b)"
            ));
        }
        Self(database)
    }

    /// `None` if the query needs more than `most_work`. Planning is not counted.
    pub fn ask(&self, text: &str, most_work: u64) -> Option<Answer> {
        let snapshot = self.0.snapshot();
        let statement = self.0.prepare(text, &[], &snapshot, &Budget::unlimited());
        let statement = statement.unwrap_or_else(|error| panic!("{text}: {error}"));
        let limits = Limits { work: Some(most_work), ..Limits::default() };
        let budget = Budget::with_mode(limits, RunMode::Serial);
        match statement.run(&snapshot, RunOptions::default(), &budget, Lines::default) {
            Ok(mut outcome) => {
                outcome.rows.0.sort();
                Some(Answer { rows: outcome.rows.0, work: budget.spent() })
            }
            Err(error) if error.interruption().is_some() => None,
            Err(error) => panic!("{text}: {error}"),
        }
    }

    pub fn explain(&self, text: &str) -> String {
        let statement = self.0.prepare(text, &[], &self.0.snapshot(), &Budget::unlimited());
        statement.map_or_else(|error| error.to_string(), |plan| plan.explain().join("\n"))
    }
}

#[derive(Default)]
struct Lines(Vec<String>);

impl RowSink for Lines {
    fn push(&mut self, rows: RowBatch, _: &semigraph::graph::Graph) -> Result<(), QueryError> {
        for row in 0..rows.row_count() {
            let cells: Vec<_> =
                rows.columns().map(|column| column.value(row).to_string()).collect();
            self.0.push(cells.join(" | "));
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) {
        self.0.extend(later.0);
    }
}
