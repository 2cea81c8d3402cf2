//! Random queries that are valid and well typed, and that mostly have one right answer.
//!
//! They read few of the variables that they bind, since that is what lets the planner count or
//! search instead of listing.

mod across;
mod branches;
mod expression;
mod graph;
mod guard;
mod idioms;
mod keyed;
mod lists;
mod merge;
mod parts;
mod path_tests;
mod path_uses;
mod paths;
mod pattern;
mod per_row;
mod product;
mod projection;
mod regular;
mod starts;
mod surroundings;
mod write;

use fastrand::Rng;

pub use graph::{Size, graph};

use crate::graph::Name;
use crate::tree::{Clause, Expr, Operator, Query, Statement, Variable};
use crate::value::Value;

/// The type of an expression. Any of them may be null.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Node,
    Edge,
    Path,
    /// One of several shortest paths, of which only the length is certain.
    SomePath,
    Int,
    /// An integer or a float. Nothing done to it tells 1 from 1.0.
    Number,
    Text,
    Bool,
    /// Anything that a property can hold.
    Mixed,
    Nodes,
    Edges,
    Ints,
    Mixeds,
}

impl Kind {
    const STORED: [Self; 5] = [Self::Int, Self::Number, Self::Text, Self::Ints, Self::Bool];
    /// Each kind of list, with the kind of its elements.
    const LISTS: [(Self, Self); 4] = [
        (Self::Ints, Self::Int),
        (Self::Nodes, Self::Node),
        (Self::Edges, Self::Edge),
        (Self::Mixeds, Self::Mixed),
    ];
}

type Scope = Vec<(Variable, Kind)>;

struct Generator<'a> {
    shape: Rng,
    /// Decides values and nothing else.
    literals: Rng,
    size: Size,
    types: &'a [Name],
    parameters: Vec<Value>,
    variable_count: usize,
    scope: Scope,
    /// The variables of the enclosing query, which no WITH hides.
    imported: Scope,
    /// The variables of entities that the query makes.
    created: Vec<Variable>,
    /// How many more subqueries there may be.
    subqueries: usize,
    nesting: usize,
}

/// Statements with one `shape` seed differ only in their literals and parameters.
pub fn statement(shape: u64, literals: u64, size: Size, types: &[Name]) -> Statement {
    let mut generator = Generator {
        shape: Rng::with_seed(shape),
        literals: Rng::with_seed(literals),
        size,
        types,
        parameters: Vec::new(),
        variable_count: 0,
        scope: Scope::new(),
        imported: Scope::new(),
        created: Vec::new(),
        subqueries: if size == Size::Tiny { 3 } else { 1 },
        nesting: 0,
    };
    // On the largest graphs, the evaluator can finish few queries of the freer kinds.
    let kinds = if size >= Size::Dense { 78 } else { 110 };
    let query = match generator.below(kinds) {
        _ if size == Size::Tiny && generator.percent(25) => Query::of(generator.path_shape()),
        _ if size == Size::Medium && generator.percent(10) => Query::of(generator.path_shape()),
        _ if generator.percent(45) => Query::of(generator.optimizer_query()),
        0..14 => Query::of(generator.writing_query()),
        14..20 => Query::of(generator.top_k()),
        20..30 => Query::of(generator.filtered_scan()),
        30..62 => Query::of(generator.product()),
        62..65 => generator.union().0,
        65..70 => Query::of(generator.value_join()),
        70..75 => Query::of(generator.keyed_hop()),
        _ => {
            let mut clauses = generator.reading_clauses();
            clauses.push(Clause::Return(generator.projection(true)));
            Query::of(clauses)
        }
    };
    Statement { parameters: generator.parameters, query }
}

impl Generator<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.shape.usize(..bound)
    }

    fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn fresh(&mut self) -> Variable {
        self.variable_count += 1;
        self.variable_count - 1
    }

    fn declare(&mut self, kind: Kind) -> Variable {
        let variable = self.fresh();
        self.scope.push((variable, kind));
        variable
    }

    /// Some variable in scope whose kind is among these.
    fn variable(&mut self, kinds: &[Kind]) -> Option<(Variable, Kind)> {
        let fitting: Scope = self.scope.iter().filter(|v| kinds.contains(&v.1)).copied().collect();
        (!fitting.is_empty()).then(|| self.pick(&fitting))
    }

    /// Makes something that sees only `scope`, and that declares nothing outside itself.
    fn within<T>(&mut self, scope: Scope, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let made = make(self);
        self.scope = outer;
        made
    }

    fn nested<T>(&mut self, imported: Scope, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.imported, imported.clone());
        self.subqueries = self.subqueries.saturating_sub(1);
        self.nesting += 1;
        let made = self.within(imported, make);
        self.nesting -= 1;
        self.imported = outer;
        made
    }

    fn reading_clauses(&mut self) -> Vec<Clause> {
        let mut clauses = Vec::new();
        if self.nesting == 0 && self.size < Size::Large && self.percent(12) {
            clauses.push(self.multiplier());
        }
        let optional = self.percent(6);
        clauses.push(self.match_clause(optional));
        let counts: &[usize] = match self.nesting == 0 && self.size < Size::Large {
            true => &[0, 0, 0, 1, 1, 1, 2, 2, 3, 4],
            false => &[0, 0, 0, 1, 1, 2],
        };
        for _ in 0..self.pick(counts) {
            clauses.push(self.reading_clause());
        }
        clauses
    }

    /// Expressions on whole columns, and seeks.
    fn filtered_scan(&mut self) -> Vec<Clause> {
        let (mut scan, subject) = self.indexed_scan();
        if let Clause::Match { filter, .. } = &mut scan {
            *filter = match self.below(5) {
                0 => None,
                1 => Some(self.condition(2)),
                2 => Some(self.test_of(subject.0, subject.1).infix("AND", self.predicate(1))),
                _ => Some(self.test_of(subject.0, subject.1)),
            };
        }
        vec![scan, Clause::Return(self.projection(true))]
    }

    fn reading_clause(&mut self) -> Clause {
        match self.below(100) {
            0..25 => self.match_clause(false),
            25..45 => self.match_clause(true),
            45..55 => {
                let (list, element) = self.list(2);
                Clause::Unwind(list, self.declare(element))
            }
            55..70 if self.subqueries > 0 => self.call(),
            70 => Clause::CallTypes(self.declare(Kind::Text)),
            71..74 if self.size == Size::Tiny => Clause::LoadCsv(self.declare(Kind::Mixeds)),
            _ => Clause::With(self.projection(false)),
        }
    }

    /// An UNWIND that makes enough rows for threads, or for several batches.
    fn multiplier(&mut self) -> Clause {
        let counts: &[i64] = if self.size == Size::Tiny { &[3, 3, 70, 70, 300] } else { &[2, 12] };
        let bounds = vec![Expr::int(0), Expr::int(self.pick(counts))];
        Clause::Unwind(Expr::Apply(Operator::Function("range"), bounds), self.declare(Kind::Int))
    }

    fn call(&mut self) -> Clause {
        let imports = self.some_variables(75);
        let (query, columns) = self.nested(imports.clone(), |this| {
            if this.percent(25) {
                return this.union();
            }
            let mut clauses = this.reading_clauses();
            let last = this.projection(true);
            let columns = this.scope[..last.items.len()].to_vec();
            clauses.push(Clause::Return(last));
            (Query::of(clauses), columns)
        });
        self.scope.extend(columns);
        let imports = imports.into_iter().map(|import| import.0).collect();
        Clause::Call { imports, query }
    }

    /// Each variable that can be passed on, with a chance in percent.
    fn some_variables(&mut self, chance: usize) -> Scope {
        let mut chosen = self.scope.clone();
        chosen.retain(|variable| variable.1 != Kind::SomePath && self.percent(chance));
        chosen
    }

    /// Two or three branches, and their columns.
    fn union(&mut self) -> (Query, Scope) {
        let kinds = [Kind::Node, Kind::Node, Kind::Int, Kind::Mixed];
        let columns: Scope =
            (0..=self.below(2)).map(|_| (self.fresh(), self.pick(&kinds))).collect();
        let branch = |this: &mut Self| {
            let mut clauses = this.reading_clauses();
            clauses.push(Clause::Return(this.returning(&columns)));
            clauses
        };
        let count = self.pick(&[2, 2, 2, 3]);
        let branches = (0..count).map(|_| self.within(self.scope.clone(), branch)).collect();
        (Query { branches, keeps_repeats: self.percent(50) }, columns)
    }
}
