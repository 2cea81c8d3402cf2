//! What a run has reached, so that it cannot pass by skipping or by matching nothing.

use std::collections::BTreeMap;
use std::fmt;

use crate::check::Agreement;

/// Every operator of EXPLAIN, in each of its forms.
const OPERATORS: &[&str] = &[
    "All Node Scan",
    "All Node Scan counted",
    "Node By Label Scan",
    "Node By Label Scan counted",
    "Edge Scan",
    "Edge Scan counted",
    "NodeByIdSeek",
    "Node By Label and ID Scan",
    "EdgeByIdSeek",
    "Node By Index Scan",
    "Node By Index Scan in order",
    "Edge By Index Scan",
    "Edge By Index Scan in order",
    "Cartesian Product",
    "Value Hash Join",
    "Node Hash Join as rows",
    "Node Hash Join over PLUS_TIMES",
    "Node Hash Join over ANY_PAIR",
    "Collapse over PLUS_TIMES",
    "Collapse over ANY_PAIR",
    "Signed Sum",
    "First In Order",
    "Endpoints",
    "Conditional Traverse as rows",
    "Conditional Traverse as rows or by seek",
    "Conditional Traverse over PLUS_TIMES",
    "Conditional Traverse over ANY_PAIR",
    "Conditional Traverse over PLUS_TIMES reduced by row",
    "Conditional Traverse over ANY_PAIR reduced by row",
    "Conditional Traverse and over PLUS_TIMES reduced by row",
    "Conditional Traverse and over ANY_PAIR reduced by row",
    "Expand Into as rows",
    "Expand Into as rows or by seek",
    "Expand Into over PLUS_TIMES",
    "Expand Into over ANY_PAIR",
    "Intersect and as rows",
    "Intersect and over PLUS_TIMES",
    "Intersect and over ANY_PAIR",
    "Conditional Variable Length Traverse as rows",
    "Conditional Variable Length Traverse over ANY_PAIR",
    "Conditional Variable Length Traverse (Expand Into) as rows",
    "Conditional Variable Length Traverse over PLUS_TIMES",
    "Conditional Variable Length Traverse (Expand Into) over PLUS_TIMES",
    "Conditional Variable Length Traverse (Expand Into) over ANY_PAIR",
    "Shortest Path over ANY_PAIR",
    "All Shortest Paths over ANY_PAIR",
    "Filter",
    "Semi Apply",
    "Anti Semi Apply",
    "Project",
    "Unwind",
    "ProcedureCall",
    "Load CSV",
    "Optional",
    "Apply",
    "SubqueryForeach",
    "SubqueryForeach in bulk",
    "Aggregate",
    "Distinct",
    "Sort",
    "Skip",
    "Limit",
    "Limit after Skip",
    "Join",
    "Create",
    "Merge",
    "Update",
    "Delete",
    "Foreach",
    "Results",
];

/// The words of a line's detail that tell the forms of an operator apart.
const FORMS: [&str; 10] = [
    " and",
    " as rows",
    " or by seek",
    " over PLUS_TIMES",
    " over ANY_PAIR",
    " reduced by row",
    " counted",
    " in order",
    " in bulk",
    " after Skip",
];

const BATCH_ROWS: usize = 1024;

pub const AGREED: &str = "agreed";
pub const OVERRAN: &str = "engine out of work";
pub const REUSED_ID: &str = "agreed, and reused an id";
pub const LINKED_LATE: &str = "agreed, and went on from relationships that were linked late";
const STREAMED: &str = "agreed, with streamed rows";
const SPLIT: &str = "agreed, with rows from several parts of a split";
const SWITCHED: &str = "agreed, on another plan with a rule off";
const DISTORTED: &str = "agreed, on another plan with distorted costs";
const FOUND: &str = "agreed, with rows or writes";
const CACHED: &str = "agreed, on a cached plan";
const BATCHES: &str = "agreed, with several batches of rows";

#[derive(Default)]
pub struct Coverage {
    operators: BTreeMap<String, usize>,
    events: BTreeMap<String, usize>,
}

impl Coverage {
    pub fn note(&mut self, event: &str) {
        *self.events.entry(event.to_owned()).or_default() += 1;
    }

    pub fn count(&self, event: &str) -> usize {
        self.events.get(event).copied().unwrap_or(0)
    }

    pub fn note_agreement(&mut self, agreement: &Agreement) {
        let found = agreement.row_count > 0 || agreement.next.is_some();
        let events = [
            (AGREED, true),
            (FOUND, found),
            (CACHED, agreement.was_cached),
            (BATCHES, agreement.row_count > BATCH_ROWS),
            (STREAMED, found && agreement.streams > 0),
            (SPLIT, agreement.streams > 1),
            (SWITCHED, found && agreement.switched_off.is_some()),
            (DISTORTED, found && agreement.was_distorted),
        ];
        events.iter().filter(|event| event.1).for_each(|event| self.note(event.0));
        if let Some(rule) = agreement.switched_off.filter(|_| found) {
            self.note(&without(rule));
        }
        for line in agreement.plan.iter().filter(|_| found) {
            let (name, detail) = line.trim().split_once(" |").unwrap_or((line.trim(), ""));
            let forms = FORMS.iter().filter(|form| detail.contains(*form));
            let operator = forms.fold(name.to_owned(), |name, form| name + form);
            *self.operators.entry(operator).or_default() += 1;
        }
    }

    pub fn unreached(&self) -> impl Iterator<Item = &str> {
        OPERATORS.iter().copied().filter(|name| !self.operators.contains_key(*name))
    }

    /// What a run of this many queries should have reached, and has not.
    pub fn gaps(&self, queries: usize) -> Vec<String> {
        let mut gaps: Vec<_> = self.unreached().map(|name| format!("no plan had {name}")).collect();
        let unlisted = self.operators.keys().filter(|name| !OPERATORS.contains(&name.as_str()));
        gaps.extend(unlisted.map(|name| format!("{name} is missing from OPERATORS")));
        let least = [
            (AGREED, queries * 3 / 4),
            (FOUND, queries * 2 / 5),
            (CACHED, queries / 20),
            (BATCHES, 1),
            (REUSED_ID, 1),
            (STREAMED, queries / 10),
            (SPLIT, queries / 200),
            (LINKED_LATE, queries / 500),
            (SWITCHED, queries / 50),
            (DISTORTED, queries / 50),
        ];
        let rare = least.into_iter().filter(|&(event, least)| self.count(event) < least);
        gaps.extend(rare.map(|(event, least)| format!("fewer than {least} {event}")));
        if self.count(OVERRAN) > queries / 1000 {
            gaps.push(format!("too often {OVERRAN}"));
        }
        gaps
    }
}

fn without(rule: &str) -> String {
    format!("agreed, on another plan without {rule}")
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut counts = self.operators.iter().chain(&self.events);
        counts.try_for_each(|(name, count)| writeln!(f, "{count:>8} {name}"))
    }
}
