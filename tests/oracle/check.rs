//! One statement on one graph: the evaluator's answer against the engine's, inline and on threads.

use std::borrow::Cow;

use crate::compare::Comparison;
use crate::engine::{self, Engine, Mode, Snapshot, Trouble};
use crate::evaluate::{Stop, evaluate};
use crate::graph::Graph;
use crate::tree::Statement;

/// The engine may spend this many times the evaluator's fuel.
const WORK_PER_FUEL: u64 = 200;

pub enum Verdict {
    Agreed(Box<Agreement>),
    /// The evaluator has no answer.
    Skipped(Stop),
    /// The evaluator ran into an early dead end, and the engine's plan did not.
    Overran,
    Failed(Fault),
}

#[derive(Default)]
pub struct Agreement {
    pub plan: Vec<String>,
    pub was_cached: bool,
    pub row_count: usize,
    /// The graph after a write, in both forms.
    pub next: Option<(Graph, Snapshot)>,
}

pub struct Fault {
    /// What a smaller case has to show too.
    pub symptom: String,
    pub detail: String,
}

pub fn check(statement: &Statement, graph: &Graph, engine: &Engine, fuel: usize) -> Verdict {
    let query = match engine.prepare(&statement.to_string()) {
        Ok(query) => query,
        Err(trouble) => {
            let symptom = format!("not planned: {}", symptom_of(&trouble));
            return Verdict::Failed(Fault { symptom, detail: format!("{trouble:?}") });
        }
    };
    let expected = match evaluate(statement, graph, fuel) {
        Ok(answer) => Some(answer),
        Err(Stop::Fails) => None,
        Err(stop) => return Verdict::Skipped(stop),
    };
    let mut agreement =
        Agreement { plan: query.explain(), was_cached: query.was_cached(), ..Agreement::default() };
    for mode in [Mode::Inline(WORK_PER_FUEL * fuel as u64), Mode::Threads] {
        let fault = |symptom: &str, detail: String| {
            let detail = format!("{}\n{mode:?}\n{detail}", query.explain().join("\n"));
            Verdict::Failed(Fault { symptom: symptom.to_owned(), detail })
        };
        let (reply, expected) = match (engine.execute(&query, mode), &expected) {
            (Ok(reply), Some(expected)) => (reply, expected),
            (Ok(_), None) => return fault("no error", String::new()),
            (Err(Trouble::Error(_)), None) => continue,
            (Err(Trouble::OutOfWork), _) => return Verdict::Overran,
            (Err(trouble), _) => return fault(&symptom_of(&trouble), format!("{trouble:?}")),
        };
        let comparison = Comparison { before: graph, expected };
        if let Some(detail) = comparison.rows(&reply.rows) {
            return fault("wrong rows", detail);
        }
        agreement.row_count = reply.rows.len();
        if reply.next.is_some() || matches!(expected.graph, Cow::Owned(_)) {
            let snapshot = reply.next.unwrap_or_else(|| engine.snapshot.clone());
            let after = engine::read(&snapshot, graph);
            if let Some(detail) = comparison.graph(&after) {
                return fault("wrong graph", detail);
            }
            agreement.next = Some((after, snapshot));
        }
    }
    Verdict::Agreed(Box::new(agreement))
}

/// The message without its numbers, which change as a case shrinks.
fn symptom_of(trouble: &Trouble) -> String {
    let text = match trouble {
        Trouble::Error(text) => text.clone(),
        Trouble::Panic(text) => format!("panic: {text}"),
        Trouble::OutOfWork => "out of work".to_owned(),
    };
    text.chars().filter(|letter| !letter.is_ascii_digit()).take(48).collect()
}
