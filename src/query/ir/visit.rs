//! Goes through the expressions of clauses and queries, and the slots that they read and define.

use super::{
    Aggregate, Clause, Creation, EdgePattern, Expr, LabelSet, LoadCsv, Merge, Pattern,
    ProcedureCall, Properties, Query, SlotSet, SortKey, TypeName, Update,
};
use crate::query::with_stack;

/// Defines a method that visits a type's expressions, and its twin that may change them. In the
/// body, `$inner!(part)` visits a part that has such methods itself.
macro_rules! expr_visitors {
    ($type:ident, |$this:ident, $visit:ident $(, $inner:ident)?| $body:expr) => {
        impl $type {
            pub fn for_each_expr(&self, $visit: &mut dyn FnMut(&Expr)) {
                $(macro_rules! $inner {
                    ($part:expr) => { $part.for_each_expr($visit) };
                })?
                let $this = self;
                $body
            }

            pub fn for_each_expr_mut(&mut self, $visit: &mut dyn FnMut(&mut Expr)) {
                $(macro_rules! $inner {
                    ($part:expr) => { $part.for_each_expr_mut($visit) };
                })?
                let $this = self;
                $body
            }
        }
    };
}

expr_visitors!(Properties, |properties, visit| match properties {
    Properties::Listed(entries) => {
        for (_, value) in entries {
            visit(value);
        }
    }
    Properties::Map(map) => visit(map),
});

expr_visitors!(LabelSet, |labels, visit| {
    let LabelSet { computed, .. } = labels;
    for names in computed {
        visit(names);
    }
});

expr_visitors!(Creation, |creation, visit, inner| match creation {
    Creation::Node { labels, properties, .. } => {
        inner!(labels);
        inner!(properties);
    }
    Creation::Edge { type_name, properties, .. } => {
        if let TypeName::Computed(name) = type_name {
            visit(name);
        }
        inner!(properties);
    }
    Creation::Path { value, .. } => visit(value),
});

expr_visitors!(Update, |update, visit, inner| match update {
    Update::Property { entity, key, value, .. } => [entity, key, value].into_iter().for_each(visit),
    Update::Properties { entity, map, .. } => [entity, map].into_iter().for_each(visit),
    Update::AddLabels { node, labels } | Update::RemoveLabels { node, labels } => {
        visit(node);
        inner!(labels);
    }
});

expr_visitors!(Pattern, |pattern, visit, inner| {
    let Pattern { edges, predicates, guarded, .. } = pattern;
    for EdgePattern { hops, .. } in edges {
        if let Some(hops) = hops {
            inner!(hops);
        }
    }
    for test in predicates {
        visit(test);
    }
    for (test, _) in guarded {
        visit(test);
    }
});

// The clauses inside CALL and FOREACH are not entered.
expr_visitors!(Clause, |clause, visit, inner| match clause {
    Clause::Match { pattern, .. } => inner!(pattern),
    Clause::Unwind { list: only, .. }
    | Clause::Foreach { list: only, .. }
    | Clause::Skip(only)
    | Clause::Limit(only)
    | Clause::Filter(only) => visit(only),
    Clause::LoadCsv(LoadCsv { uri, options, .. }) => [uri, options].into_iter().for_each(visit),
    Clause::Project(items) => {
        for (_, value) in items {
            visit(value);
        }
    }
    Clause::Aggregate { keys, aggregates } => {
        for (_, key) in keys {
            visit(key);
        }
        for (_, Aggregate { argument, percentile, weight, .. }) in aggregates {
            [argument, percentile, weight].into_iter().flatten().for_each(&mut *visit);
        }
    }
    Clause::Distinct(_) | Clause::Subquery(_) | Clause::OptionalSubquery(_) => {}
    Clause::Sort(keys) => {
        for SortKey { value, .. } in keys {
            visit(value);
        }
    }
    Clause::Procedure(ProcedureCall { arguments: all, .. })
    | Clause::Delete { targets: all, .. } => {
        for expr in all {
            visit(expr);
        }
    }
    Clause::Create(creations) => {
        for creation in creations {
            inner!(creation);
        }
    }
    Clause::Merge(Merge { pattern, creations, on_match, on_create }) => {
        inner!(pattern);
        for creation in creations {
            inner!(creation);
        }
        for update in [on_match, on_create].into_iter().flatten() {
            inner!(update);
        }
    }
    Clause::Update(updates) => {
        for update in updates {
            inner!(update);
        }
    }
});

impl Pattern {
    /// The slots that it reads from earlier clauses.
    pub fn reads(&self) -> SlotSet {
        let mut reads: SlotSet = self.nodes.iter().map(|node| node.slot).collect();
        for edge in &self.edges {
            reads.insert(edge.slot);
            reads.add_all(&edge.reads());
        }
        self.tests().for_each(|test| test.add_reads(&mut reads));
        reads.remove_all(&self.defines());
        reads
    }

    /// All its predicates, guarded or not.
    pub fn tests(&self) -> impl Iterator<Item = &Expr> {
        self.predicates.iter().chain(self.guarded.iter().map(|(test, _)| test))
    }
}

impl Clause {
    /// The slots that it adds to a row.
    pub fn defines(&self) -> SlotSet {
        match self {
            Self::Match { pattern, .. } | Self::Merge(Merge { pattern, .. }) => pattern.defines(),
            Self::Unwind { element, .. } => SlotSet::from_iter([*element]),
            Self::Project(items) => items.iter().map(|item| item.0).collect(),
            Self::Aggregate { keys, aggregates } => {
                let computed = keys.iter().filter(|(slot, key)| key.as_variable() != Some(*slot));
                computed.map(|key| key.0).chain(aggregates.iter().map(|it| it.0)).collect()
            }
            Self::Subquery(query) | Self::OptionalSubquery(query) => {
                query.outputs.iter().copied().collect()
            }
            Self::Procedure(call) => call.yields.iter().map(|(_, slot)| *slot).collect(),
            Self::LoadCsv(load) => SlotSet::from_iter([load.row, load.line, load.file]),
            Self::Create(creations) => creations.iter().map(Creation::slot).collect(),
            Self::Distinct(_)
            | Self::Sort(_)
            | Self::Skip(_)
            | Self::Limit(_)
            | Self::Filter(_)
            | Self::Update(_)
            | Self::Delete { .. }
            | Self::Foreach { .. } => SlotSet::default(),
        }
    }

    /// The slots that it reads from earlier clauses.
    pub fn reads(&self) -> SlotSet {
        let mut reads = SlotSet::default();
        match self {
            Self::Match { pattern, .. } => return pattern.reads(),
            Self::Subquery(query) | Self::OptionalSubquery(query) => return query.reads(),
            Self::Distinct(slots) => reads.extend(slots.iter().copied()),
            Self::Merge(merge) => reads = merge.pattern.reads(),
            Self::Foreach { element, body, .. } => {
                add_reads_of(body, &mut reads);
                reads.remove(*element);
            }
            Self::Create(creations) => {
                for creation in creations {
                    if let Creation::Edge { source, target, .. } = creation {
                        reads.extend([*source, *target]);
                    }
                }
            }
            _ => {}
        }
        self.for_each_expr(&mut |expr| expr.add_reads(&mut reads));
        reads.remove_all(&self.defines());
        reads
    }

    /// Whether two runs on one row may differ.
    pub fn is_volatile(&self) -> bool {
        let mut found = match self {
            Self::Subquery(query) | Self::OptionalSubquery(query) => query.is_volatile(),
            Self::Procedure(call) => !call.procedure.is_repeatable(),
            Self::Foreach { body, .. } => body.iter().any(Self::is_volatile),
            _ => false,
        };
        self.for_each_expr(&mut |expr| found = found || expr.is_volatile());
        found
    }
}

impl Query {
    pub fn clauses(&self) -> impl Iterator<Item = &Clause> {
        self.branches.iter().flat_map(|branch| &branch.clauses)
    }

    /// The slots that it reads from the row that calls it.
    pub fn reads(&self) -> SlotSet {
        let mut reads = SlotSet::default();
        for branch in &self.branches {
            reads.extend(branch.outputs.iter().copied());
            with_stack(|| add_reads_of(&branch.clauses, &mut reads));
        }
        reads
    }

    /// Whether two runs on one row may differ.
    pub fn is_volatile(&self) -> bool {
        with_stack(|| self.clauses().any(Clause::is_volatile))
    }
}

/// Takes `reads` from the slots read after the clauses to the slots read from before them.
fn add_reads_of(clauses: &[Clause], reads: &mut SlotSet) {
    for clause in clauses.iter().rev() {
        reads.remove_all(&clause.defines());
        reads.add_all(&clause.reads());
    }
}
