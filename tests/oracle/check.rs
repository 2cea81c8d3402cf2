//! One statement on one graph: the evaluator's answer against the engine's, in each way that the
//! server may run it, and under other plans than the one that the planner would choose.

use std::borrow::Cow;

use fastrand::Rng;

use crate::compare::Comparison;
use crate::engine::{Engine, Manner, RunMode, Snapshot, Trouble, Tuning};
use crate::evaluate::{Answer, Stop, evaluate};
use crate::graph::Graph;
use crate::storage;
use crate::tree::Statement;

/// The engine may spend this many times the evaluator's fuel.
const WORK_PER_FUEL: u64 = 200;
/// How many rules are switched off in turn, to find one that bears on the plan.
const SWITCHES_TRIED: usize = 4;

/// All that decides a check, besides the statement and the graph.
#[derive(Clone, Copy)]
pub struct Trial {
    pub fuel: usize,
    /// Chooses the other plans, and how they are run.
    pub seed: u64,
}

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
    /// The lines of every plan that was run.
    pub plan: Vec<String>,
    pub was_cached: bool,
    pub row_count: usize,
    /// The most sinks that one run streamed rows to.
    pub streams: usize,
    /// A rule without which the plan was another.
    pub switched_off: Option<&'static str>,
    pub was_distorted: bool,
    /// The graph after a write, in both forms.
    pub next: Option<(Graph, Snapshot)>,
    /// Whether that graph is an attempt's, whose relationships the commit linked.
    pub was_linked_late: bool,
}

pub struct Fault {
    /// What a smaller case has to show too.
    pub symptom: String,
    pub detail: String,
}

pub fn check(statement: &Statement, graph: &Graph, engine: &Engine, trial: Trial) -> Verdict {
    let text = statement.to_string();
    let usual = match plan(engine, &text, &Tuning::default()) {
        Ok(usual) => usual,
        Err(verdict) => return verdict,
    };
    let expected = match evaluate(statement, graph, trial.fuel) {
        Ok(answer) => Some(answer),
        Err(Stop::Fails) => None,
        Err(stop) => return Verdict::Skipped(stop),
    };
    let mut checker = Checker {
        text: &text,
        graph,
        engine,
        expected: expected.as_ref(),
        work: WORK_PER_FUEL * trial.fuel as u64,
        rng: Rng::with_seed(trial.seed),
        agreement: Agreement { was_cached: usual.was_cached(), ..Agreement::default() },
    };
    match checker.all_runs(&usual) {
        Ok(()) => Verdict::Agreed(Box::new(checker.agreement)),
        Err(verdict) => verdict,
    }
}

type Plan = semigraph::Statement;

fn plan(engine: &Engine, text: &str, tuning: &Tuning) -> Result<Plan, Verdict> {
    engine.prepare(text).map_err(|trouble| {
        let symptom = format!("not planned: {}", symptom_of(&trouble));
        Verdict::Failed(Fault { symptom, detail: format!("{tuning:?}\n{trouble:?}") })
    })
}

struct Checker<'a> {
    text: &'a str,
    graph: &'a Graph,
    engine: &'a Engine,
    /// `None` if the statement must fail.
    expected: Option<&'a Answer<'a>>,
    work: u64,
    rng: Rng,
    agreement: Agreement,
}

impl Checker<'_> {
    fn all_runs(&mut self, usual: &Plan) -> Result<(), Verdict> {
        let mut modes = [RunMode::Attempt, RunMode::Parallel];
        self.rng.shuffle(&mut modes);
        for (mode, strict) in modes.into_iter().zip([true, false]) {
            self.run(usual, &Tuning::default(), Manner { mode, strict, work: self.work })?;
        }
        // The series goes on from the usual plan's graph.
        let (next, was_linked_late) = (self.agreement.next.take(), modes[1] == RunMode::Attempt);

        let lines = usual.explain();
        let mut switches = Tuning::switches();
        self.rng.shuffle(&mut switches);
        // Seeds are drawn first, so that they stay the same while a case is shrunk.
        let (distortion, disabled_count) =
            (self.rng.u64(..), self.rng.usize(..=switches.len() / 2));
        let manners = [(); 3].map(|()| self.any_manner());
        for &switch in switches.iter().take(SWITCHES_TRIED) {
            let tuning = Tuning { disabled: vec![switch], distortion: None };
            if self.run_if_other(tuning, &lines, manners[0])? {
                self.agreement.switched_off = Some(switch);
                break;
            }
        }
        let distorted = Tuning { disabled: Vec::new(), distortion: Some(distortion) };
        self.agreement.was_distorted = self.run_if_other(distorted, &lines, manners[1])?;
        let disabled = switches.split_off(switches.len() - disabled_count);
        self.run_if_other(Tuning { disabled, distortion: Some(!distortion) }, &lines, manners[2])?;

        (self.agreement.next, self.agreement.was_linked_late) = (next, was_linked_late);
        Ok(())
    }

    fn any_manner(&mut self) -> Manner {
        let mode = [RunMode::Attempt, RunMode::Serial, RunMode::Parallel][self.rng.usize(..3)];
        Manner { mode, strict: self.rng.bool(), work: self.work }
    }

    /// Whether the tuning gives another plan than the usual one, and that plan finished.
    fn run_if_other(
        &mut self,
        tuning: Tuning,
        usual: &[String],
        manner: Manner,
    ) -> Result<bool, Verdict> {
        let other = plan(&self.engine.tuned(tuning.clone()), self.text, &tuning)?;
        if other.explain() == usual {
            return Ok(false);
        }
        match self.run(&other, &tuning, manner) {
            // Such a plan may well be a costly one.
            Err(Verdict::Overran) => Ok(false),
            result => result.map(|()| true),
        }
    }

    fn run(&mut self, plan: &Plan, tuning: &Tuning, manner: Manner) -> Result<(), Verdict> {
        let lines = plan.explain();
        let fault = |symptom: &str, detail: String| {
            let detail = format!("{}\n{manner:?} {tuning:?}\n{detail}", lines.join("\n"));
            Err(Verdict::Failed(Fault { symptom: symptom.to_owned(), detail }))
        };
        let (reply, expected) = match (self.engine.execute(plan, manner), self.expected) {
            (Ok(reply), Some(expected)) => (reply, expected),
            (Ok(_), None) => return fault("no error", String::new()),
            (Err(Trouble::Error(_)), None) => return Ok(()),
            (Err(Trouble::Error(error)), Some(expected))
                if manner.strict
                    && expected.detaches_unasked
                    && error.starts_with("Cannot delete") =>
            {
                return Ok(());
            }
            (Err(Trouble::OutOfWork), _) => return Err(Verdict::Overran),
            (Err(trouble), _) => return fault(&symptom_of(&trouble), format!("{trouble:?}")),
        };
        let comparison = Comparison { before: self.graph, expected };
        if let Some(detail) = comparison.rows(&reply.rows) {
            return fault("wrong rows", detail);
        }
        if reply.next.is_some() || matches!(expected.graph, Cow::Owned(_)) {
            let snapshot = reply.next.unwrap_or_else(|| self.engine.snapshot.clone());
            let after = storage::read(&snapshot, self.graph);
            if let Some(detail) = comparison.graph(&after) {
                return fault("wrong graph", detail);
            }
            self.agreement.next = Some((after, snapshot));
        }
        self.agreement.row_count = reply.rows.len();
        self.agreement.streams = self.agreement.streams.max(reply.streams);
        self.agreement.plan.extend(lines);
        Ok(())
    }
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
