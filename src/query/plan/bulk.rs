//! A subquery that writes must see what it wrote for earlier rows. Where it reads nothing that it
//! writes, each of its clauses can take many rows at once, and a hash table can serve them all.
//!
//! ```text
//! CALL (row) { MATCH (a:A {no: row.a}), (b:B {no: row.b}) MERGE (a)-[r:R]->(b) SET r.km = row.km }
//! ```

use super::facts::Stream;
use super::rules::Technique;
use super::{Apply, Planner, Required, Semantics};
use crate::query::QueryError;
use crate::query::ir::{
    Clause, Creation, Detach, Expr, LabelSet, Labels, Pattern, Properties, Query, SlotSet,
    TypeName, Update,
};
use crate::value::{Text, Value};

/// About how many rows the clauses may make at a time.
const MAX_ROWS_AT_ONCE: f64 = (1 << 22) as f64;
/// Each clause is compared with each other, and each part that they touch.
const MAX_CLAUSES: usize = 16;
const MAX_PARTS: usize = 128;

impl Planner<'_> {
    pub(super) fn runs_in_bulk(&self, query: &Query, rows: Stream) -> bool {
        let [branch] = &query.branches[..] else { return false };
        let is_eligible = self.uses(Technique::Bulk)
            && !rows.single
            && query.outputs.is_empty()
            && branch.clauses.len() <= MAX_CLAUSES;
        if !is_eligible {
            return false;
        }
        if let [Clause::Delete { targets, detach: Detach::Always }] = &branch.clauses[..] {
            return targets.iter().all(|target| target.as_variable().is_some());
        }
        let mut earlier: Vec<Footprint> = Vec::new();
        for clause in &branch.clauses {
            match Footprint::of(clause, self) {
                Some(own) if !earlier.iter().any(|it| it.interferes(&own)) => earlier.push(own),
                _ => return false,
            }
        }
        true
    }

    pub(super) fn plan_in_bulk(&mut self, query: Query, rows: Stream) -> Result<Apply, QueryError> {
        // A table lasts for one transaction.
        let count = rows.rows.min(self.batch_rows);
        let mut stream =
            Stream { rows: count, runs: 1.0, once: false, single: false, sorted: true, ..rows };
        let outer: Vec<_> = query.reads().iter().map(|slot| (slot, self.fact(slot))).collect();
        let nothing = Required::new([], Semantics::Rows);
        let steps = self.plan_query(query, &nothing, &mut stream)?;
        self.facts.extend(outer);
        let rows_at_once = (MAX_ROWS_AT_ONCE * count / stream.rows.max(count)).max(1.0) as usize;
        Ok(Apply { rows_at_once, ..Apply::new(steps, None) })
    }
}

/// A part of the graph. Without a name it stands for all of its kind.
enum Part {
    Everything,
    /// Which nodes there are.
    Nodes,
    Label(Option<Text>),
    /// Which relationships of the type there are.
    Type(Option<Text>),
    Key(Option<Text>),
}

impl Part {
    fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Everything, _) | (_, Self::Everything) | (Self::Nodes, Self::Nodes) => true,
            (Self::Label(a), Self::Label(b))
            | (Self::Type(a), Self::Type(b))
            | (Self::Key(a), Self::Key(b)) => a.is_none() || b.is_none() || a == b,
            _ => false,
        }
    }
}

fn overlap(some: &[Part], others: &[Part]) -> bool {
    some.iter().any(|part| others.iter().any(|other| part.overlaps(other)))
}

/// What a clause reads and writes. The properties of what it creates are left out, since another row
/// could get to those only through a label, a type or a scan of all nodes.
struct Footprint<'p, 'a> {
    planner: &'p Planner<'a>,
    reads: Vec<Part>,
    writes: Vec<Part>,
}

impl<'p, 'a> Footprint<'p, 'a> {
    /// `None` if the clause would not treat many rows as it treats one after another.
    fn of(clause: &Clause, planner: &'p Planner<'a>) -> Option<Self> {
        let mut own = Self { planner, reads: Vec::new(), writes: Vec::new() };
        clause.for_each_expr(&mut |expr| own.read(expr));
        match clause {
            Clause::Project(_) | Clause::Filter(_) | Clause::Unwind { .. } => {}
            Clause::Match { pattern, .. } => own.search(pattern),
            Clause::Create(creations) => creations.iter().for_each(|it| own.create(it)),
            Clause::Update(updates) => updates.iter().for_each(|it| own.update(it)),
            Clause::Merge(merge) => {
                own.search(&merge.pattern);
                merge.creations.iter().for_each(|it| own.create(it));
                merge.on_match.iter().chain(&merge.on_create).for_each(|it| own.update(it));
            }
            _ => return None,
        }
        if own.reads.len() + own.writes.len() > MAX_PARTS {
            return None;
        }
        // SET and MERGE go a row at a time by definition, but CREATE evaluates ahead.
        let sees_itself = matches!(clause, Clause::Create(_)) && overlap(&own.reads, &own.writes);
        (!sees_itself).then_some(own)
    }

    fn interferes(&self, other: &Self) -> bool {
        overlap(&self.writes, &other.reads)
            || overlap(&self.reads, &other.writes)
            || overlap(&self.writes, &other.writes)
    }

    fn read(&mut self, expr: &Expr) {
        match expr {
            Expr::Property(_, key) => self.reads.push(Part::Key(Some(key.clone()))),
            Expr::Subscript(_, index) if !self.is_integer(index) => {
                self.reads.push(key_part(index))
            }
            Expr::MapProjection { all: true, .. } => self.reads.push(Part::Key(None)),
            Expr::HasLabels(_, labels) => self.test_labels(labels),
            Expr::Call(function, _) if function.reads_graph => self.reads.push(Part::Everything),
            Expr::Subquery(..) | Expr::Subplan { .. } => self.reads.push(Part::Everything),
            _ => {}
        }
        expr.for_each_operand(&mut |operand| self.read(operand));
    }

    /// Whether it is one in every text that the plan serves.
    fn is_integer(&self, index: &Expr) -> bool {
        let arguments = self.planner.arguments;
        let is_written = match index {
            Expr::Parameter(at) => (arguments.is_literal)(*at),
            other => matches!(other, Expr::Literal(_)),
        };
        is_written && matches!((arguments.constant)(index), Some(Value::Int(_)))
    }

    fn test_labels(&mut self, labels: &Labels) {
        match labels {
            Labels::Name(name) => self.reads.push(Part::Label(Some(name.clone()))),
            Labels::Wildcard => self.reads.push(Part::Label(None)),
            Labels::IsNode => {}
            Labels::Not(negated) => self.test_labels(negated),
            Labels::All(terms) | Labels::Any(terms) => {
                terms.iter().for_each(|term| self.test_labels(term))
            }
        }
    }

    fn search(&mut self, pattern: &Pattern) {
        for edge in &pattern.edges {
            self.reads.extend(edge.types.iter().cloned().map(Some).map(Part::Type));
            self.reads.extend(edge.types.is_empty().then_some(Part::Type(None)));
        }
        let mut tests = Vec::new();
        pattern.predicates.iter().for_each(|test| test.clone().split_into(&mut tests));
        let labelled = tests.iter().filter_map(|test| match test {
            Expr::HasLabels(subject, Labels::Name(_)) => subject.as_variable(),
            _ => None,
        });
        let single_hops = pattern.edges.iter().filter(|edge| edge.hops.is_none());
        let confined: SlotSet =
            single_hops.flat_map(|edge| [edge.left, edge.right]).chain(labelled).collect();
        if pattern.nodes.iter().any(|node| !node.bound && !confined.contains(node.slot)) {
            self.reads.push(Part::Nodes);
        }
    }

    fn create(&mut self, creation: &Creation) {
        let properties = match creation {
            Creation::Node { labels, properties, .. } => {
                self.writes.push(Part::Nodes);
                self.write_labels(labels);
                properties
            }
            Creation::Edge { type_name, properties, .. } => {
                self.writes.push(Part::Type(match type_name {
                    TypeName::Written(name) => Some(name.clone()),
                    TypeName::Computed(_) => None,
                }));
                properties
            }
            Creation::Path { .. } => return,
        };
        if let Properties::Map(_) = properties {
            self.reads.push(Part::Key(None));
        }
    }

    fn update(&mut self, update: &Update) {
        match update {
            Update::Property { key, .. } => self.writes.push(key_part(key)),
            Update::Properties { .. } => {
                self.reads.push(Part::Key(None));
                self.writes.push(Part::Key(None));
            }
            Update::AddLabels { labels, .. } | Update::RemoveLabels { labels, .. } => {
                self.write_labels(labels)
            }
        }
    }

    fn write_labels(&mut self, labels: &LabelSet) {
        self.writes.extend(labels.written.iter().cloned().map(Some).map(Part::Label));
        self.writes.extend(labels.computed.first().map(|_| Part::Label(None)));
    }
}

fn key_part(key: &Expr) -> Part {
    Part::Key(match key {
        Expr::Literal(Value::String(name)) => Some(name.clone()),
        _ => None,
    })
}
