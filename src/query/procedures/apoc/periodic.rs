//! `apoc.periodic.iterate`: runs one query for the rows of another, in batches that fail alone.

use std::collections::BTreeMap;
use std::time::Instant;

use super::arguments::{bound, flag, map, setting, text, text_or_empty};
use super::cypher::{with_variables, without_version};
use crate::graph::Statistics;
use crate::query::QueryError;
use crate::query::context::Writing;
use crate::query::procedures::{Columns, Outputs, Procedure, ProcedureError, transpose};
use crate::value::{List, Map, Text, Types, Value};

const NAME: &str = "apoc.periodic.iterate";
const OUTPUTS: Outputs = &[
    ("batches", Types::INT),
    ("total", Types::INT),
    ("timeTaken", Types::INT),
    ("committedOperations", Types::INT),
    ("failedOperations", Types::INT),
    ("failedBatches", Types::INT),
    ("retries", Types::INT),
    ("errorMessages", Types::MAP),
    ("batch", Types::MAP),
    ("operations", Types::MAP),
    ("wasTerminated", Types::BOOL),
    ("failedParams", Types::MAP),
    ("updateStatistics", Types::MAP),
];

pub const PROCEDURES: &[Procedure] = &[Procedure::updating(NAME, 3..=3, OUTPUTS, iterate)];

/// How the inner query gets a batch.
#[derive(Clone, Copy)]
enum Mode {
    /// It runs once, on all the rows.
    Batch,
    /// It runs for each row, whose columns are also parameters.
    Single,
    /// It runs once, and must read `$_batch` itself.
    Whole,
}

#[derive(Default)]
struct Tally {
    total: i64,
    failed: i64,
}

fn iterate(arguments: &[Value], writing: &mut Writing) -> Result<Columns, QueryError> {
    let (start, before) = (Instant::now(), writing.transaction.statistics());
    let (inner, config) = (without_version(text(&arguments[1])?), map(&arguments[2])?);
    let (mode, parameters) = (Mode::read(&config, inner)?, map(setting(&config, "params"))?);
    let size = bound(setting(&config, "batchSize"), 10_000)?;
    if size == 0 || size == usize::MAX {
        return Err(ProcedureError::arguments(NAME, "batchSize must be positive"));
    }
    // APOC's default of -1 keeps none.
    let kept_rows =
        setting(&config, "failedParams").as_int().and_then(|it| usize::try_from(it).ok());

    let rows = writing.run(without_version(text(&arguments[0])?), &parameters)?;
    let (mut batches, mut operations) = (Tally::default(), Tally::default());
    let (mut errors, mut failed_rows) = (BTreeMap::<Text, i64>::new(), Vec::new());
    for (number, batch) in rows.chunks(size).enumerate() {
        batches.total += 1;
        operations.total += batch.len() as i64;
        let Err(error) = run_batch(inner, mode, batch, number * size, &parameters, writing) else {
            continue;
        };
        // A limit is the whole query's, and a text that is no query would fail for every batch.
        if matches!(error, QueryError::Interrupted(_) | QueryError::Syntax(_) | QueryError::Bind(_))
        {
            return Err(error);
        }
        batches.failed += 1;
        operations.failed += batch.len() as i64;
        *errors.entry(error.to_string().into()).or_default() += 1;
        if let Some(count) = kept_rows {
            failed_rows.push((number.to_string(), List::of(batch.iter().take(count).cloned())?));
        }
    }
    let errors = Map::of(errors)?;
    transpose([Ok([
        batches.total.into(),
        operations.total.into(),
        Value::Int(start.elapsed().as_secs() as i64),
        (operations.total - operations.failed).into(),
        operations.failed.into(),
        batches.failed.into(),
        Value::Int(0),
        errors.clone().into(),
        batches.describe(&errors)?,
        operations.describe(&errors)?,
        false.into(),
        Map::of(failed_rows)?.into(),
        changes(before, writing.transaction.statistics())?,
    ])])
}

fn run_batch(
    inner: &str,
    mode: Mode,
    batch: &[Map],
    rows_before: usize,
    shared: &Map,
    writing: &mut Writing,
) -> Result<(), QueryError> {
    let whole = [
        ("_batch".into(), List::of(batch.iter().cloned())?.into()),
        ("_count".into(), Value::Int(rows_before as i64)),
    ];
    let with = |more: &[(Text, Value)]| Map::new([shared.entries(), more].concat());
    let queries = writing.queries;
    writing.transaction.try_part(writing.budget, |transaction| {
        let mut run =
            |query: &str, parameters: Map| queries.write(query, &parameters, transaction).map(drop);
        match mode {
            Mode::Whole => run(inner, with(&whole)?),
            Mode::Batch => {
                let query = with_variables(inner, &batch[0], "_batch.");
                run(&format!("UNWIND $_batch AS _batch {query}"), with(&whole)?)
            }
            Mode::Single => {
                let query = with_variables(inner, &batch[0], "$");
                batch.iter().try_for_each(|row| run(&query, with(row.entries())?))
            }
        }
    })
}

impl Mode {
    fn read(config: &Map, inner: &str) -> Result<Self, QueryError> {
        let mut words = inner.split_whitespace();
        let unwinds_batch = words.next().is_some_and(|word| word.eq_ignore_ascii_case("UNWIND"))
            && words.next() == Some("$_batch");
        Ok(match text_or_empty(setting(config, "batchMode"))?.to_ascii_uppercase().as_str() {
            "" if !flag(setting(config, "iterateList"), true)? => Self::Single,
            "" | "BATCH" if unwinds_batch => Self::Whole,
            "" | "BATCH" => Self::Batch,
            "SINGLE" => Self::Single,
            "BATCH_SINGLE" => Self::Whole,
            _ => {
                return Err(ProcedureError::arguments(
                    NAME,
                    "batchMode must be BATCH, SINGLE or BATCH_SINGLE",
                ));
            }
        })
    }
}

impl Tally {
    fn describe(&self, errors: &Map) -> Result<Value, QueryError> {
        let entries = [
            ("total", Value::Int(self.total)),
            ("committed", Value::Int(self.total - self.failed)),
            ("failed", Value::Int(self.failed)),
            ("errors", errors.clone().into()),
        ];
        Ok(Map::of(entries)?.into())
    }
}

fn changes(before: Statistics, after: Statistics) -> Result<Value, QueryError> {
    let counts = [
        ("nodesCreated", after.nodes_created - before.nodes_created),
        ("nodesDeleted", after.nodes_deleted - before.nodes_deleted),
        ("relationshipsCreated", after.relationships_created - before.relationships_created),
        ("relationshipsDeleted", after.relationships_deleted - before.relationships_deleted),
        ("propertiesSet", after.properties_set - before.properties_set),
        ("labelsAdded", after.labels_added - before.labels_added),
        ("labelsRemoved", after.labels_removed - before.labels_removed),
    ];
    Ok(Map::of(counts.map(|(name, count)| (name, count as i64)))?.into())
}
