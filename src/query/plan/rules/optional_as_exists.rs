//! An OPTIONAL MATCH of which only the rows without a match are kept stops at a row's first match.
//!
//! ```text
//! OPTIONAL MATCH (a)-[*]->(b) WITH a, b WHERE b IS NULL    =>    WHERE NOT EXISTS { (a)-[*]->(b) }
//! ```

use super::expressions::exists;
use super::{Context, Rule};
use crate::query::ir::{Clause, Expr};

pub struct OptionalAsExists;

impl Rule for OptionalAsExists {
    fn name(&self) -> &'static str {
        "optional_as_exists"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, _: &mut Context) {
        for mut clause in std::mem::take(clauses) {
            if let Clause::Filter(test) = &mut clause
                && let Some(last @ Clause::Match { pattern, optional: true }) = clauses.last()
                && !last.is_volatile()
                && !test.is_volatile()
            {
                let (defined, mut terms) = (pattern.defines(), Vec::new());
                let says_no_match = |term: &Expr| match term {
                    Expr::IsNull(value) => {
                        value.as_variable().is_some_and(|it| defined.contains(it))
                    }
                    _ => false,
                };
                test.clone().split_into(&mut terms);
                if terms.iter().any(says_no_match) {
                    terms.retain(|term| !says_no_match(term));
                    let has_no_match = Expr::Not(exists(pattern.clone()).into());
                    clauses.pop();
                    clauses.push(Clause::Filter(has_no_match));
                    clauses
                        .push(Clause::Project(defined.iter().map(|it| (it, Expr::NULL)).collect()));
                    clauses.extend(Expr::all_of(terms).map(Clause::Filter));
                    continue;
                }
            }
            clauses.push(clause);
        }
    }
}
