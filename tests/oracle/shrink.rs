//! Makes a failing case smaller, one cut at a time, for as long as it fails in the same way.
//!
//! Cuts are blind. One that leaves an invalid query changes the symptom, and so is taken back.

use std::time::{Duration, Instant};

use crate::check::{Fault, Trial, Verdict, check};
use crate::engine::Engine;
use crate::graph::Graph;
use crate::tree::*;
use crate::value::Value;

const PATIENCE: Duration = Duration::from_secs(8);

pub struct Case {
    pub statement: Statement,
    pub graph: Graph,
    pub fault: Fault,
}

pub fn shrink(mut case: Case, trial: Trial) -> Case {
    let deadline = Instant::now() + PATIENCE;
    let mut engine = Engine::load(&case.graph);
    let mut shrank = true;
    while std::mem::take(&mut shrank) {
        for cuts_graph in [false, true] {
            let mut position = 0;
            while Instant::now() < deadline {
                let (mut statement, mut graph) = (case.statement.clone(), case.graph.clone());
                let mut cutter = Cutter { position, seen: 0 };
                if cuts_graph {
                    cutter.graph(&mut graph)
                } else {
                    cutter.query(&mut statement.query)
                }
                if cutter.seen <= position {
                    break;
                }
                let reloaded = cuts_graph.then(|| Engine::load(&graph));
                match check(&statement, &graph, reloaded.as_ref().unwrap_or(&engine), trial) {
                    Verdict::Failed(fault) if fault.symptom == case.fault.symptom => {
                        (case, shrank) = (Case { statement, graph, fault }, true);
                        engine = reloaded.unwrap_or(engine);
                    }
                    _ => position += 1,
                }
            }
        }
    }
    case
}

/// Counts the possible cuts, and makes the one at `position`.
struct Cutter {
    position: usize,
    seen: usize,
}

impl Cutter {
    fn cuts(&mut self) -> bool {
        self.seen += 1;
        self.seen == self.position + 1
    }

    fn option<T>(&mut self, part: &mut Option<T>) {
        part.take_if(|_| self.cuts());
    }

    fn list<T>(&mut self, parts: &mut Vec<T>, fewest: usize) {
        if parts.len() > fewest {
            parts.retain(|_| !self.cuts());
        }
    }

    fn graph(&mut self, graph: &mut Graph) {
        self.list(&mut graph.indexes, 0);
        let nodes = (0..graph.nodes.len()).map(Value::Node);
        let mut entities: Vec<_> = nodes.chain((0..graph.edges.len()).map(Value::Edge)).collect();
        entities.retain(|entity| graph.get(entity).is_some());
        for count in [1024, 128, 16, 1] {
            for doomed in entities.chunks(count).filter(|_| self.cuts()) {
                doomed.iter().for_each(|entity| graph.delete(entity));
            }
        }
        for entity in graph.nodes.iter_mut().chain(&mut graph.edges).flatten() {
            entity.properties.retain(|_, _| !self.cuts());
        }
        graph.nodes.iter_mut().flatten().for_each(|node| node.names.retain(|_| !self.cuts()));
    }

    fn query(&mut self, query: &mut Query) {
        self.list(&mut query.branches, 1);
        query.branches.iter_mut().for_each(|clauses| self.clauses(clauses));
    }

    fn clauses(&mut self, clauses: &mut Vec<Clause>) {
        // A sort that cuts nothing may be what fixes the order of a write.
        let is_kept = |clause: &Clause| match clause {
            Clause::With(with) => !with.order.is_empty() && with.limit.is_none(),
            _ => false,
        };
        let (writes, mut left) = (clauses.iter().any(may_write), clauses.len());
        clauses.retain(|clause| {
            let goes = left > 1 && !(writes && is_kept(clause)) && self.cuts();
            left -= usize::from(goes);
            !goes
        });
        for clause in clauses.iter_mut().filter(|clause| !(writes && is_kept(clause))) {
            self.clause(clause);
        }
    }

    fn clause(&mut self, clause: &mut Clause) {
        match clause {
            Clause::Match { optional, paths, filter } => {
                *optional = *optional && !self.cuts();
                self.filter(filter);
                self.list(paths, 1);
                paths.iter_mut().for_each(|path| self.path(path));
            }
            Clause::With(projection) | Clause::Return(projection) => {
                projection.distinct = projection.distinct && !self.cuts();
                self.filter(&mut projection.filter);
                self.option(&mut projection.skip);
                self.option(&mut projection.limit);
                self.list(&mut projection.order, 0);
                self.list(&mut projection.items, 1);
                projection.items.iter_mut().for_each(|item| self.expr(&mut item.1));
            }
            Clause::Call { query, .. } => self.query(query),
            Clause::Unwind(list, _) => self.expr(list),
            Clause::Merge { on_create, on_match, .. } => {
                self.list(on_create, 0);
                self.list(on_match, 0);
            }
            Clause::Update(updates) => self.list(updates, 1),
            Clause::Foreach(_, _, body) => self.clauses(body),
            Clause::Create(path) => self.path(path),
            Clause::Delete { .. } | Clause::CallTypes(_) | Clause::LoadCsv(_) => {}
        }
    }

    fn path(&mut self, path: &mut PathPattern) {
        self.option(&mut path.variable);
        self.option(&mut path.selector);
        self.filter(&mut path.filter);
        self.list(&mut path.hops, 0);
        self.element(&mut path.start);
        for hop in &mut path.hops {
            if hop.edge.repetition.max_parameter.is_none() {
                self.option(&mut hop.length);
            }
            hop.edge.repetition.path.iter_mut().for_each(|repeated| self.path(repeated));
            self.element(&mut hop.edge);
            self.element(&mut hop.node);
        }
    }

    fn element(&mut self, element: &mut Element) {
        self.filter(&mut element.filter);
        self.list(&mut element.properties, 0);
        self.option(&mut element.variable);
        if !element.names.to_string().is_empty() && self.cuts() {
            element.names = Names::default();
        }
    }

    fn filter(&mut self, filter: &mut Option<Expr>) {
        self.option(filter);
        filter.iter_mut().for_each(|test| self.expr(test));
    }

    fn expr(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Apply(operator, operands) => {
                let keeps_kind = matches!(
                    operator,
                    Operator::Infix("AND" | "OR" | "XOR" | "+" | "-" | "*")
                        | Operator::Function("coalesce" | "abs")
                        | Operator::Not
                        | Operator::Case
                );
                let first = usize::from(matches!(operator, Operator::Case));
                match operands.iter().skip(first).find(|_| keeps_kind && self.cuts()) {
                    Some(operand) => *expr = operand.clone(),
                    None => operands.iter_mut().for_each(|operand| self.expr(operand)),
                }
            }
            Expr::Quantified(_, _, parts) => parts.iter_mut().for_each(|part| self.expr(part)),
            Expr::Comprehension(_, parts) => parts.iter_mut().for_each(|part| self.expr(part)),
            Expr::Subquery(_, query) => self.query(query),
            Expr::Aggregate { argument: Some(argument), .. } => self.expr(argument),
            _ => {}
        }
    }
}

fn may_write(clause: &Clause) -> bool {
    match clause {
        Clause::Call { query, .. } => query.branches.iter().flatten().any(may_write),
        Clause::Merge { .. } | Clause::Update(_) | Clause::Foreach(..) => true,
        _ => false,
    }
}
