//! The smallest query of each fault that the comparison, or a reading of the planner, has found.

use crate::engine::Engine;
use crate::graph::Graph;
use crate::value::join;

/// Runs the statements on an empty graph, and gives the rows of the last.
fn answer(statements: &[&str]) -> String {
    let mut engine = Engine::load(&Graph::default());
    let rows = statements.iter().fold(Vec::new(), |_, text| engine.must_run(text));
    join(rows.iter().map(|row| join(row, " | ")), "; ")
}

#[test]
fn import_outlives_an_aggregation_after_a_with_has_named_it() {
    let query = "WITH 1 AS a CALL (a) { WITH a WITH count(*) AS c WHERE a = 1 RETURN c } RETURN c";
    assert_eq!(answer(&[query]), "1");
}
