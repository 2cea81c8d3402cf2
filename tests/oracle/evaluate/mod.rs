//! Cypher by its definition: each clause in turn makes a whole table from the one before.
//!
//! Where Cypher leaves the answer open, the evaluator either says what is allowed (see [`Tie`] and
//! [`Answer::blurs_numbers`]) or gives up with [`Stop::Unspecified`].

mod expression;
mod pattern;
mod projection;
mod write;

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::graph::Graph;
use crate::tree::{Clause, Expr, Query, Statement, Variable};
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The query must end in an error.
    Fails,
    /// The answer depends on new ids, on deleted entities, or on an order that nothing fixes.
    Unspecified,
    OutOfFuel,
}

type Evaluated<T> = Result<T, Stop>;

pub struct Answer<'a> {
    pub ties: Vec<Tie<Vec<Value>>>,
    /// Owned if the query wrote. New entities come after all the old ones.
    pub graph: Cow<'a, Graph>,
    /// Either of 1 and 1.0 could have stood for both somewhere.
    pub blurs_numbers: bool,
    /// A DELETE without DETACH met a node with relationships, which strict mode may refuse.
    pub detaches_unasked: bool,
}

/// Rows in no particular order, of which SKIP and LIMIT leave any `kept`.
pub struct Tie<T> {
    pub rows: Vec<T>,
    pub kept: usize,
}

#[derive(Clone, Default)]
struct Row {
    /// The last binding of a variable counts.
    bindings: Vec<(Variable, Value)>,
    /// Ascends along a table. Rows of one rank may come in any order.
    rank: usize,
}

struct Evaluator<'a> {
    before: &'a Graph,
    graph: Cow<'a, Graph>,
    parameters: &'a [Value],
    fuel: usize,
    blurs_numbers: bool,
    detaches_unasked: bool,
    /// The variables of lists whose order is open.
    bags: BTreeSet<Variable>,
}

pub fn evaluate<'a>(
    statement: &'a Statement,
    graph: &'a Graph,
    fuel: usize,
) -> Evaluated<Answer<'a>> {
    let Statement { parameters, query } = statement;
    let mut evaluator = Evaluator {
        before: graph,
        graph: Cow::Borrowed(graph),
        parameters,
        fuel,
        blurs_numbers: false,
        detaches_unasked: false,
        bags: BTreeSet::new(),
    };
    let outer = Row::default();
    let ties = if let [clauses] = &query.branches[..]
        && let [earlier @ .., Clause::Return(last)] = &clauses[..]
    {
        let rows = evaluator.clauses(earlier, &outer)?;
        evaluator.project(last, rows, &outer)?
    } else {
        let rows = evaluator.query(query, &outer)?;
        vec![Tie { kept: rows.len(), rows }]
    };
    let columns = query.columns();
    let ties = ties.into_iter().filter(|_| !columns.is_empty()).map(|Tie { rows, kept }| Tie {
        rows: rows.iter().map(|row| row.values(&columns)).collect(),
        kept,
    });
    let Evaluator { graph, blurs_numbers, detaches_unasked, .. } = evaluator;
    Ok(Answer { ties: ties.collect(), graph, blurs_numbers, detaches_unasked })
}

impl Row {
    fn get(&self, variable: Variable) -> Option<&Value> {
        self.bindings.iter().rev().find(|binding| binding.0 == variable).map(|binding| &binding.1)
    }

    fn value(&self, variable: Variable) -> Value {
        self.get(variable).cloned().unwrap_or(Value::Null)
    }

    fn values(&self, variables: &[Variable]) -> Vec<Value> {
        variables.iter().map(|&variable| self.value(variable)).collect()
    }

    fn with(&self, bindings: impl IntoIterator<Item = (Variable, Value)>) -> Self {
        let mut row = self.clone();
        row.bindings.extend(bindings);
        row
    }

    /// Takes some variables from another row, as null if it lacks them.
    fn with_copies(&self, variables: &[Variable], from: &Row) -> Self {
        self.with(variables.iter().map(|&variable| (variable, from.value(variable))))
    }
}

impl Evaluator<'_> {
    fn burn(&mut self, fuel: usize) -> Evaluated<()> {
        self.fuel = self.fuel.checked_sub(fuel).ok_or(Stop::OutOfFuel)?;
        Ok(())
    }

    /// All that `make` gives for each item. It gives up at once if the fuel clearly will not last.
    fn each<T, U, Made: IntoIterator<Item = U>>(
        &mut self,
        items: Vec<T>,
        mut make: impl FnMut(&mut Self, T) -> Evaluated<Made>,
    ) -> Evaluated<Vec<U>> {
        let (fuel, count, mut made) = (self.fuel, items.len(), Vec::new());
        for (done, item) in items.into_iter().enumerate() {
            if (fuel - self.fuel) * count > 3 * fuel * done {
                return Err(Stop::OutOfFuel);
            }
            made.extend(make(self, item)?);
        }
        Ok(made)
    }

    /// `outer` holds the variables of the enclosing query.
    fn query(&mut self, query: &Query, outer: &Row) -> Evaluated<Vec<Row>> {
        if let [only] = &query.branches[..] {
            return self.clauses(only, outer);
        }
        let mut rows = Vec::new();
        for clauses in &query.branches {
            rows.extend(
                self.clauses(clauses, outer)?.into_iter().map(|row| Row { rank: 0, ..row }),
            );
        }
        if query.keeps_repeats { Ok(rows) } else { self.distinct(rows, &query.columns()) }
    }

    fn clauses(&mut self, clauses: &[Clause], outer: &Row) -> Evaluated<Vec<Row>> {
        let mut rows = vec![Row { rank: 0, ..outer.clone() }];
        for clause in clauses {
            rows = match clause {
                Clause::With(projection) | Clause::Return(projection) => {
                    let ties = self.project(projection, rows, outer)?;
                    self.pass_on(projection, ties)?
                }
                Clause::Delete { target, detach } => self.delete(target, *detach, rows)?,
                _ => {
                    let is_ordered = rows.is_sorted_by(|a, b| a.rank < b.rank);
                    let mut made = self.each(rows, |this, row| this.on_row(clause, row))?;
                    if is_ordered && self.unwinds_in_order(clause) {
                        made.iter_mut().enumerate().for_each(|(rank, row)| row.rank = rank);
                    }
                    made
                }
            };
        }
        Ok(rows)
    }

    fn unwinds_in_order(&self, clause: &Clause) -> bool {
        match clause {
            Clause::Unwind(Expr::Variable(list), _) => !self.bags.contains(list),
            other => matches!(other, Clause::Unwind(..)),
        }
    }

    fn on_row(&mut self, clause: &Clause, row: Row) -> Evaluated<Vec<Row>> {
        self.burn(1)?;
        match clause {
            Clause::Match { optional, paths, filter } => {
                let found = self.matches(paths, filter.as_ref(), &row)?;
                if *optional && found.is_empty() {
                    return Ok(vec![row.with_copies(&pattern::variables(paths), &row)]);
                }
                Ok(found)
            }
            Clause::Unwind(list, element) => {
                let list = self.value(list, &row)?;
                self.unwind(&row, *element, list.items().to_vec())
            }
            Clause::CallTypes(name) => {
                let types =
                    self.graph.types.iter().map(|name| Value::Text(name.to_string().into()));
                self.unwind(&row, *name, types.collect())
            }
            Clause::LoadCsv(fields) => {
                let split =
                    |line: &str| Value::list(line.split(',').map(|f| Value::Text(f.into())));
                self.unwind(&row, *fields, include_str!("../rows.csv").lines().map(split).collect())
            }
            Clause::Call { imports, query } => {
                let mut found = self.query(query, &Row::default().with_copies(imports, &row))?;
                let columns = query.columns();
                if columns.is_empty() {
                    found = vec![Row::default()];
                }
                Ok(found.iter().map(|inner| row.with_copies(&columns, inner)).collect())
            }
            Clause::Create(path) => Ok(vec![self.create(path, row, false)?]),
            Clause::Merge { path, on_create, on_match } => {
                self.merge(path, on_create, on_match, row)
            }
            Clause::Update(updates) => self.update(updates, &row).map(|()| vec![row]),
            Clause::Foreach(element, list, body) => {
                for item in self.value(list, &row)?.items() {
                    self.clauses(body, &row.with([(*element, item.clone())]))?;
                }
                Ok(vec![row])
            }
            Clause::With(_) | Clause::Return(_) | Clause::Delete { .. } => {
                unreachable!("it takes the whole table")
            }
        }
    }

    fn unwind(&mut self, row: &Row, element: Variable, items: Vec<Value>) -> Evaluated<Vec<Row>> {
        self.burn(2 * items.len())?;
        Ok(items.into_iter().map(|item| row.with([(element, item)])).collect())
    }

    /// Whether it holds an entity that this query made, whose id the engine is free to choose.
    fn holds_new(&self, value: &Value) -> bool {
        match value {
            Value::Node(id) => *id >= self.before.nodes.len(),
            Value::Edge(id) => *id >= self.before.edges.len(),
            other => other.items().iter().any(|item| self.holds_new(item)),
        }
    }
}
