//! Semigraph as a library, with no server: `cargo run --example embedded --no-default-features`.

use std::error::Error;
use std::io;
use std::sync::{Arc, Mutex};

use semigraph::{Catalog, Config, Database, EffectSink, Effects, ErrorCode, Value};

/// Keeps the effects of every commit. A real log would append them to a file.
#[derive(Default)]
struct Log(Mutex<Vec<Effects>>);

impl EffectSink for Log {
    fn record(&self, effects: &Effects) -> io::Result<()> {
        self.0.lock().unwrap().push(effects.clone());
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let functions = Catalog::default();
    functions.register("miles", 1..=1, |arguments, _| match arguments[0] {
        Value::Int(kilometres) => Ok(Value::Int(kilometres * 1000 / 1609)),
        _ => Err("expected whole kilometres".into()),
    })?;
    let log = Arc::new(Log::default());
    let mut config = Config::default();
    config.functions = functions;
    config.effect_sink = Some(log.clone());
    let database = Database::new(config);

    // The statements of a transaction commit together.
    let mut transaction = database.begin();
    transaction.query("CREATE CONSTRAINT FOR (city:City) REQUIRE city.name IS UNIQUE", &[])?;
    for (from, to, length) in [("Oslo", "Hamar", 130_i64), ("Hamar", "Trondheim", 380)] {
        transaction.query(
            "MERGE (a:City {name: $from}) MERGE (b:City {name: $to})
             CREATE (a)-[:ROAD {length: $length}]->(b)",
            &[("from", from.into()), ("to", to.into()), ("length", length.into())],
        )?;
    }
    transaction.commit()?;

    let trips = database.query(
        "MATCH (:City {name: 'Oslo'})-[roads:ROAD*]->(end)
         UNWIND roads AS road
         RETURN end.name, miles(sum(road.length)) AS miles ORDER BY miles",
        &[],
    )?;
    for row in &trips.rows {
        println!("{}: {} miles", row[0], row[1]);
    }
    assert_eq!(trips.rows, [["Hamar".into(), 80.into()], ["Trondheim".into(), 316.into()]]);

    // A statement that fails writes nothing, and its error has a stable code.
    let error = database.query("CREATE (:City {name: 'Oslo'})", &[]).unwrap_err();
    assert_eq!(error.code(), ErrorCode::ConstraintViolation);

    // The log builds the graph again.
    let copy = Database::default();
    for effects in log.0.lock().unwrap().iter() {
        copy.apply(effects.pieces())?;
    }
    assert_eq!(copy.query("MATCH (city:City) RETURN count(city)", &[])?.rows, [[3.into()]]);
    Ok(())
}
