//! A plan as the indented lines of EXPLAIN and PROFILE.
//!
//! Clients split a line at `|`, take runs of spaces for depth and may cut at a comma, so a detail
//! holds none of those.

use super::explain_terms::terms;
use super::{Expansion, Operator, Plan, Probe, Root, Semantics, Source, Step, Traversal};
use crate::graph::EntityKind;
use crate::query::ir::{Expr, Orientation, Slot, SubqueryKind};
use crate::query::with_stack;
use crate::value::Text;

/// Past this depth lines are indented no further, which keeps a long plan's text linear.
const MAX_INDENT: usize = 200;

/// `measure` gives the text that follows a step's line. `with_terms` adds its [`terms`] to it.
pub fn explain(plan: &Plan, with_terms: bool, measure: &dyn Fn(&Step) -> String) -> Vec<String> {
    let mut printer = Printer { plan, with_terms, measure, lines: Vec::new() };
    if let Root::Query { steps, outputs } = &plan.root {
        if !outputs.is_empty() {
            printer.lines.push(format!("Results{}", steps.last().map(measure).unwrap_or_default()));
        }
        printer.pipeline(steps, usize::from(!outputs.is_empty()));
    }
    printer.lines
}

pub struct Printer<'a> {
    plan: &'a Plan,
    with_terms: bool,
    measure: &'a dyn Fn(&Step) -> String,
    lines: Vec<String>,
}

impl<'a> Printer<'a> {
    /// The last step comes first. Its children are its input, and then its inner pipelines.
    fn pipeline(&mut self, steps: &'a [Step], depth: usize) {
        for (level, step) in steps.iter().rev().enumerate() {
            let (name, detail) = self.describe(&step.operator);
            let detail = detail.or_else(|| manner(&step.operator).map(str::to_owned));
            let mut parts = Vec::from_iter(detail);
            if self.with_terms {
                parts.extend(terms(&step.operator, self.plan));
            }
            let detail = match parts.is_empty() {
                true => String::new(),
                false => format!(" | {}", plain(&parts.join("; "))),
            };
            let indent = "    ".repeat((depth + level).min(MAX_INDENT));
            self.lines.push(format!("{indent}{name}{detail}{}", (self.measure)(step)));
        }
        for (position, step) in steps.iter().enumerate() {
            for inner in self.inner_pipelines(&step.operator) {
                with_stack(|| self.pipeline(inner, depth + steps.len() - position));
            }
        }
    }

    fn inner_pipelines(&self, operator: &'a Operator) -> Vec<&'a [Step]> {
        let mut subplans = operator.inner_pipelines();
        expressions(operator).into_iter().for_each(|expr| self.find_subplans(expr, &mut subplans));
        subplans
    }

    fn find_subplans(&self, expr: &Expr, found: &mut Vec<&'a [Step]>) {
        if let Expr::Subplan { plan, .. } = expr {
            found.push(&self.plan.subplans[*plan].steps);
        }
        expr.for_each_operand(&mut |operand| self.find_subplans(operand, found));
    }

    fn describe(&self, operator: &Operator) -> (&'static str, Option<String>) {
        let name = match operator {
            Operator::Scan { source, semantics } => return self.scan(source, *semantics),
            Operator::Seek { source, probe } => return self.seek(source, probe),
            Operator::OrderedScan(scan) => {
                let detail = format!("{} in order of {}", self.source(&scan.source), scan.key);
                return (index_scan_name(&scan.source), Some(detail));
            }
            Operator::Expand(hop) | Operator::Multiply(hop) => {
                return ("Conditional Traverse", Some(self.traversal(hop)));
            }
            Operator::ExpandInto(hop) => {
                return ("Expand Into", Some(self.traversal(hop)));
            }
            Operator::Degree { expansions, semantics, .. } => {
                let product = self.product(&expansions.iter().collect::<Vec<_>>(), *semantics);
                return ("Conditional Traverse", Some(product + " reduced by row"));
            }
            Operator::Intersect(meet) => {
                return (
                    "Intersect",
                    Some(self.product(&meet.expansions.each_ref(), meet.semantics)),
                );
            }
            Operator::Path(search) => {
                let (name, detail) = search.describe(self);
                return (name, Some(detail));
            }
            Operator::Join(join) if !join.nodes.is_empty() => {
                let nodes =
                    join.nodes.iter().map(|&node| format!("({})", self.variable(node, &[])));
                let nodes = nodes.collect::<Vec<_>>().join(" ");
                return ("Node Hash Join", Some(format!("{nodes} {}", semiring(join.semantics))));
            }
            Operator::Collapse(semantics) => {
                return ("Collapse", Some(format!("equal rows {}", semiring(*semantics))));
            }
            Operator::SignedSum(sum) => {
                let (added, subtracted) = (sum.added.len(), sum.subtracted.len());
                return (
                    "Signed Sum",
                    Some(format!("the first {added} less the other {subtracted}")),
                );
            }
            Operator::FirstInOrder(_) => "First In Order",
            Operator::Join(join) if join.keys.is_empty() => "Cartesian Product",
            Operator::Join(_) => "Value Hash Join",
            Operator::Endpoints(_) => "Endpoints",
            Operator::Filter(test) if is_exists(test) => "Semi Apply",
            Operator::Filter(Expr::Not(test)) if is_exists(test) => "Anti Semi Apply",
            Operator::Filter(_) => "Filter",
            Operator::Project(_) => "Project",
            Operator::Unwind { .. } => "Unwind",
            Operator::Apply(apply) if apply.outputs.is_none() => "SubqueryForeach",
            Operator::Apply(apply) if apply.optional => "Optional",
            Operator::Apply(_) => "Apply",
            Operator::Procedure(_) => "ProcedureCall",
            Operator::LoadCsv(_) => "Load CSV",
            Operator::Aggregate { .. } => "Aggregate",
            Operator::Distinct(_) => "Distinct",
            Operator::Sort { per_group: Some(limit), .. } => {
                return ("Sort", Some(format!("the first {} of each group", limit.count)));
            }
            Operator::Sort { .. } => "Sort",
            Operator::Slice { limit: None, .. } => "Skip",
            Operator::Slice { skip: None, .. } => "Limit",
            Operator::Slice { .. } => return ("Limit", Some("after Skip".to_owned())),
            Operator::Union(_) => "Join",
            Operator::Create(_) => "Create",
            Operator::Merge(_) => "Merge",
            Operator::Update(_) => "Update",
            Operator::Delete { .. } => "Delete",
            Operator::Foreach { .. } => "Foreach",
        };
        (name, None)
    }

    fn scan(&self, source: &Source, semantics: Semantics) -> (&'static str, Option<String>) {
        let name = match source.kind {
            EntityKind::Edge => "Edge Scan",
            EntityKind::Node if source.names.is_empty() => "All Node Scan",
            EntityKind::Node => "Node By Label Scan",
        };
        let counted = if semantics == Semantics::Rows { "" } else { " counted" };
        (name, Some(self.source(source) + counted))
    }

    fn seek(&self, source: &Source, probe: &Probe) -> (&'static str, Option<String>) {
        if !probe.temporary_keys().is_empty() {
            let (name, detail) = self.scan(source, Semantics::Rows);
            return (name, detail.map(|detail| detail + " or by a temporary index"));
        }
        let name = match source.kind {
            _ if !is_by_id(probe) => index_scan_name(source),
            EntityKind::Edge => "EdgeByIdSeek",
            EntityKind::Node if source.names.is_empty() => "NodeByIdSeek",
            EntityKind::Node => "Node By Label and ID Scan",
        };
        (name, Some(self.source(source)))
    }

    fn traversal(&self, hop: &Traversal) -> String {
        let product = self.product(&[&hop.expansion], hop.semantics);
        if hop.probe.is_some() || hop.far_probe.is_some() {
            product + " or by seek"
        } else {
            product
        }
    }

    /// Hops as patterns and as algebra, with the semiring that they are evaluated over.
    pub fn product(&self, expansions: &[&Expansion], semantics: Semantics) -> String {
        let hops = expansions.iter().map(|expansion| {
            let edge = match &self.plan.variables[expansion.edge.index()] {
                name if name.is_empty() => String::new(),
                name => format!("[{name}]-"),
            };
            let arrow = match expansion.hop.orientation {
                Orientation::Outgoing => format!("-{edge}>"),
                Orientation::Incoming => format!("<-{edge}"),
                Orientation::Either => format!("-{edge}"),
            };
            let (from, to) = (
                self.variable(expansion.hop.from, &[]),
                self.variable(expansion.to, &expansion.hop.labels),
            );
            format!("({from}){arrow}({to}) = {}", expansion.algebra)
        });
        format!("{} {}", hops.collect::<Vec<_>>().join(" and "), semiring(semantics))
    }

    fn source(&self, source: &Source) -> String {
        let inside = self.variable(source.slot, &source.names);
        if source.kind == EntityKind::Node { format!("({inside})") } else { format!("[{inside}]") }
    }

    fn variable(&self, slot: Slot, names: &[Text]) -> String {
        let variable = match &self.plan.variables[slot.index()] {
            name if name.is_empty() => format!("@anon_{}", slot.0),
            name => name.to_string(),
        };
        names.iter().fold(variable, |text, name| text + ":" + name)
    }
}

/// How it spares a subquery or a loop from running for each row, if it does.
fn manner(operator: &Operator) -> Option<&'static str> {
    let has_memo = |expr: &Expr| expr.contains(&|part| matches!(part, Expr::Memo(_)));
    match operator {
        Operator::Apply(apply) if apply.remembers => Some("remembered"),
        Operator::Apply(apply) if apply.rows_at_once > 1 => Some("in bulk"),
        _ => expressions(operator).into_iter().any(has_memo).then_some("remembered"),
    }
}

/// The expressions whose subqueries are shown.
fn expressions(operator: &Operator) -> Vec<&Expr> {
    match operator {
        Operator::Filter(expr) | Operator::Unwind { list: expr, .. } => vec![expr],
        Operator::Project(items) => items.iter().map(|item| &item.1).collect(),
        Operator::Aggregate { keys, aggregates } => {
            let arguments = aggregates.iter().filter_map(|(_, it)| it.argument.as_ref());
            keys.iter().map(|key| &key.1).chain(arguments).collect()
        }
        _ => Vec::new(),
    }
}

fn is_exists(test: &Expr) -> bool {
    match test {
        Expr::Memo(memo) => is_exists(&memo.value),
        _ => matches!(test, Expr::Subplan { kind: SubqueryKind::Exists, .. }),
    }
}

fn semiring(semantics: Semantics) -> &'static str {
    match semantics {
        Semantics::Rows => "as rows",
        Semantics::Counts => "over PLUS_TIMES",
        Semantics::Set => "over ANY_PAIR",
    }
}

/// Whether it can do without an index.
fn is_by_id(probe: &Probe) -> bool {
    match probe {
        Probe::Id(_) => true,
        Probe::Index { .. }
        | Probe::Dynamic { .. }
        | Probe::Temporary { .. }
        | Probe::Constant(_) => false,
        Probe::Union(parts) => {
            parts.iter().all(|part| matches!(part, Probe::Constant(_)) || is_by_id(part))
        }
        Probe::Narrowest(choices) => choices.iter().any(is_by_id),
    }
}

fn index_scan_name(source: &Source) -> &'static str {
    if source.kind == EntityKind::Node { "Node By Index Scan" } else { "Edge By Index Scan" }
}

/// Takes out of users' names what clients would read as structure.
fn plain(detail: &str) -> String {
    detail.replace(['|', ','], "_").split_whitespace().collect::<Vec<_>>().join(" ")
}
