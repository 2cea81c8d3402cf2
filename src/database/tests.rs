use std::io;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::result::CollectedRows;
use super::*;
use crate::budget::{Interrupted, Limits, RunMode};
use crate::graph::Entity;
use crate::query::CallContext;
use crate::query::functions::Catalog;
use crate::value::List;

fn single(database: &Database, text: &str) -> Value {
    database.query(text, &[]).unwrap().rows.remove(0).remove(0)
}

fn run(database: &Database, text: &str, mode: RunMode) -> Outcome<CollectedRows> {
    let (snapshot, budget) = (database.snapshot(), Budget::with_mode(Limits::default(), mode));
    let statement = database.prepare(text, &[], &snapshot, &budget).unwrap();
    statement.run(&snapshot, RunOptions::default(), &budget, CollectedRows::default).unwrap()
}

#[derive(Default)]
struct Log {
    commits: Mutex<Vec<Effects>>,
    capacity: usize,
}

impl EffectSink for Log {
    fn record(&self, effects: &Effects) -> io::Result<()> {
        let mut commits = self.commits.lock();
        if commits.len() == self.capacity {
            return Err(io::ErrorKind::StorageFull.into());
        }
        commits.push(effects.clone());
        Ok(())
    }
}

fn logged(capacity: usize) -> (Database, Arc<Log>) {
    let log = Arc::new(Log { capacity, ..Log::default() });
    (Database::new(Config { effect_sink: Some(log.clone()), ..Config::default() }), log)
}

#[test]
fn parameters_are_values_and_never_text() {
    let database = Database::default();
    let date = single(&database, "RETURN date('2020-02-29')");
    let list = List::new(vec![1.into(), "a".into()]).unwrap().into();
    for value in [date, list, "'}) DETACH DELETE n //".into(), i64::MIN.into()] {
        let result = database.query("CREATE (n {x: $x}) RETURN n.x", &[("x", value.clone())]);
        assert_eq!(result.unwrap().rows, [[value]]);
    }
    let given = [("x", 2.into()), ("y", 3.into())];
    let result = database.query("CYPHER x=1 RETURN $x, $y", &given).unwrap();
    assert_eq!(result.rows, [[1.into(), 3.into()]]);
}

#[test]
fn every_mode_gives_the_same_rows_and_a_finished_graph() {
    for mode in [RunMode::Attempt, RunMode::Serial, RunMode::Parallel] {
        let database = Database::default();
        let before = database.snapshot();
        let write = "UNWIND range(1, 3000) AS i CREATE (:A {i: i})-[:R]->(:B)";
        database.commit(run(&database, write, mode).change.unwrap()).unwrap();
        let rows = run(&database, "MATCH (:B)<-[:R]-(a) RETURN a.i", mode).rows.rows;
        let expected: Vec<Vec<Value>> = (1..=3000_i64).map(|i| vec![i.into()]).collect();
        assert_eq!(rows, expected, "{mode:?}");
        assert_eq!(before.nodes().len(), 0);
    }
}

#[test]
fn a_change_commits_only_on_the_snapshot_that_it_was_made_from() {
    let (database, other) = (Database::default(), Database::default());
    let [first, second, third] =
        [(); 3].map(|()| run(&database, "CREATE ()", RunMode::Serial).change.unwrap());
    assert!(matches!(other.commit(first), Err(Error::Conflict)));
    database.commit(second).unwrap();
    assert!(database.commit(third).unwrap_err().code().is_transient());
    assert_eq!(database.snapshot().nodes().len(), 1);
}

#[test]
fn a_transaction_commits_whole_or_not_at_all() {
    let database = Database::default();
    let mut kept = database.begin();
    kept.query("CREATE (:A)", &[]).unwrap();
    kept.query("MATCH (a:A) CREATE (a)-[:R]->(:B)", &[]).unwrap();
    assert_eq!(database.snapshot().nodes().len(), 0);
    kept.commit().unwrap();

    for failing in ["RETURN 1 / 0", "RETURN"] {
        let mut failed = database.begin();
        failed.query("CREATE ()", &[]).unwrap();
        failed.query(failing, &[]).unwrap_err();
        assert!(matches!(failed.query("RETURN 1", &[]), Err(Error::RolledBack)));
        assert!(matches!(failed.commit(), Err(Error::RolledBack)));
    }

    let (mut reader, mut overtaken) = (database.begin(), database.begin());
    overtaken.query("CREATE ()", &[]).unwrap();
    database.query("MATCH (:A)-->(b) SET b.x = 1", &[]).unwrap();
    assert!(matches!(overtaken.commit(), Err(Error::Conflict)));
    assert_eq!(reader.query("MATCH (b:B) RETURN b.x", &[]).unwrap().rows, [[Value::Null]]);
    reader.commit().unwrap();
    assert_eq!(single(&database, "MATCH (n) RETURN count(n) + sum(n.x)"), 3.into());
}

#[test]
fn a_plan_from_a_rolled_back_transaction_stays_right() {
    let database = Database::default();
    let read = "MATCH (n:A {x: 1}) RETURN count(n)";
    let mut dropped = database.begin();
    for text in ["CREATE (:A {x: 1})", "CREATE INDEX FOR (n:A) ON (n.x)", read] {
        dropped.query(text, &[]).unwrap();
    }
    drop(dropped);
    database.query("CREATE (:B {y: 1}), (:A {x: 1}), (:A {x: 1})", &[]).unwrap();
    assert_eq!(single(&database, read), 2.into());
}

#[test]
fn writers_take_turns_and_their_effects_rebuild_the_graph() {
    let (database, log) = logged(usize::MAX);
    let mut first = database.begin();
    first.query("CREATE (:Counter {n: 0})", &[]).unwrap();
    first.query("MATCH (c) CREATE (c)-[:R]->(c)", &[]).unwrap();
    first.commit().unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..25 {
                    database.query("MATCH (c:Counter) SET c.n = c.n + 1", &[]).unwrap();
                }
            });
        }
    });
    let copy = Database::default();
    for effects in log.commits.lock().iter() {
        copy.apply(effects.pieces()).unwrap();
    }
    for database in [&database, &copy] {
        assert_eq!(single(database, "MATCH (c)-[:R]->(c) RETURN c.n"), 100.into());
    }
}

#[test]
fn effects_that_are_cut_short_apply_nothing() {
    let (database, log) = logged(1);
    database.query("UNWIND range(1, 100000) AS i CREATE ({x: 'text number ' + i})", &[]).unwrap();
    let (commits, copy) = (log.commits.lock(), Database::default());
    assert!(commits[0].pieces().count() > 1);
    let error = copy.apply(commits[0].pieces().take(1)).unwrap_err();
    assert_eq!((error.code(), copy.snapshot().nodes().len()), (ErrorCode::InvalidData, 0));
}

#[test]
fn a_commit_that_cannot_be_recorded_is_not_made() {
    let (database, _) = logged(1);
    database.query("CREATE ()", &[]).unwrap();
    assert!(matches!(database.query("CREATE ()", &[]), Err(Error::NotRecorded(_))));
    assert_eq!(single(&database, "MATCH (n) RETURN count(n)"), 1.into());
}

#[test]
fn a_result_can_describe_what_its_statement_deleted() {
    let database = Database::default();
    database.query("CREATE ({x: 7})", &[]).unwrap();
    let result = database.query("MATCH (n) DELETE n RETURN n", &[]).unwrap();
    let Value::Node(node) = result.rows[0][0] else { panic!("{result:?}") };
    let values: Vec<_> = result.graph.properties(Entity::Node(node)).map(|it| it.1).collect();
    assert_eq!(values, [7.into()]);
}

#[test]
fn errors_have_their_codes() {
    let database = Database::new(Config { memory_limit: Some(16 << 20), ..Config::default() });
    database.query("CREATE CONSTRAINT FOR (n:U) REQUIRE n.x IS UNIQUE", &[]).unwrap();
    database.query("CREATE INDEX FOR (n:I) ON (n.x)", &[]).unwrap();
    for (text, code) in [
        ("RETURN (", ErrorCode::Syntax),
        ("RETURN x", ErrorCode::Semantic),
        ("RETURN $x", ErrorCode::ParameterMissing),
        ("RETURN toUpper(1)", ErrorCode::Type),
        ("UNWIND ['a', 1] AS x RETURN toUpper(x)", ErrorCode::Type),
        ("RETURN range(1, 2, 0)", ErrorCode::Argument),
        ("RETURN 1 % 0", ErrorCode::Arithmetic),
        ("CALL no.such()", ErrorCode::ProcedureNotFound),
        ("CREATE (:U {x: 1}), (:U {x: 1})", ErrorCode::ConstraintViolation),
        ("CREATE INDEX FOR (n:I) ON (n.x)", ErrorCode::AlreadyExists),
        ("DROP INDEX FOR (n:I) ON (n.y)", ErrorCode::SchemaNotFound),
        ("LOAD CSV FROM 'file://a.csv' AS row RETURN row", ErrorCode::ExternalResource),
        ("RETURN range(1, 10000000)", ErrorCode::MemoryLimit),
    ] {
        assert_eq!(database.query(text, &[]).unwrap_err().code(), code, "{text}");
    }
    let hurried = Database::new(Config { timeout: Some(Duration::ZERO), ..Config::default() });
    let error = hurried.query("UNWIND range(1, 100000) AS i RETURN sum(i)", &[]).unwrap_err();
    assert_eq!(error.code(), ErrorCode::TimedOut);
}

fn with_functions() -> (Database, Catalog) {
    let functions = Catalog::default();
    (Database::new(Config { functions: functions.clone(), ..Config::default() }), functions)
}

#[test]
fn cached_plans_follow_the_catalog() {
    let (database, functions) = with_functions();
    let (text, plain) = ("RETURN My.Answer()", "RETURN abs(-1)");
    let prepare = |text| database.prepare(text, &[], &database.snapshot(), &Budget::unlimited());
    assert!(prepare(text).is_err() && prepare(plain).is_ok());
    for answer in [1_i64, 2] {
        functions.register("my.answer", 0..=0, move |_, _| Ok(answer.into())).unwrap();
        assert_eq!(single(&database, text), answer.into());
        let (cached, plain) = (prepare(text).unwrap(), prepare(plain).unwrap());
        assert!(cached.was_cached() && !cached.looks_cheap());
        assert!(plain.was_cached() && plain.looks_cheap());
    }
    assert!(prepare("RETURN my.answer(1)").is_err());
    assert!(functions.remove("MY.ANSWER"));
    assert_eq!(database.query(text, &[]).unwrap_err().code(), ErrorCode::Semantic);
}

#[test]
fn a_host_function_is_called_once_for_each_row_and_sees_earlier_writes() {
    let (database, functions) = with_functions();
    let calls = Arc::new(Mutex::new(0));
    let counter = calls.clone();
    let count_nodes = move |_: &[Value], context: &CallContext| {
        *counter.lock() += 1;
        Ok((context.graph.nodes().len() as i64).into())
    };
    functions.register("nodeCount", 1..=1, count_nodes).unwrap();
    let text = "CREATE (), () WITH 1 AS one UNWIND range(1, 3000) AS i RETURN sum(nodeCount(null))";
    assert_eq!(single(&database, text), 6000.into());
    assert_eq!(*calls.lock(), 3000);
}

#[test]
fn a_host_function_can_fail_but_cannot_take_a_built_in_name() {
    let (database, functions) = with_functions();
    for name in ["ABS", "count", "coalesce", "grb.iterate"] {
        assert!(functions.register(name, 0..=0, |_, _| Ok(Value::Null)).is_err(), "{name}");
    }
    functions.register("fail", 0..=0, |_, _| Err("no luck".into())).unwrap();
    let error = database.query("CREATE () RETURN fail()", &[]).unwrap_err();
    assert_eq!(error.code(), ErrorCode::FunctionFailed);
    assert_eq!(error.to_string(), "Function 'fail' failed: no luck");
    assert_eq!(database.snapshot().nodes().len(), 0);
    functions.register("fail", 0..=0, |_, _| Err(Interrupted::TimedOut.into())).unwrap();
    assert_eq!(database.query("RETURN fail()", &[]).unwrap_err().code(), ErrorCode::TimedOut);
}

#[test]
fn batches_are_commits_of_their_own_but_not_inside_a_transaction() {
    let text = "UNWIND range(1, 5) AS i CALL (i) { CREATE ({i: i}) } IN TRANSACTIONS OF 2 ROWS";
    let (database, log) = logged(4);
    assert_eq!(database.begin().query(text, &[]).unwrap_err().code(), ErrorCode::NotAutoCommit);
    assert_eq!(database.query(text, &[]).unwrap().statistics.nodes_created, 5);
    assert_eq!(log.commits.lock().len(), 3);
    assert!(matches!(database.query(text, &[]), Err(Error::NotRecorded(_))));
    assert_eq!(single(&database, "MATCH (n) RETURN count(n)"), 7.into());
}
