//! A query's result in FalkorDB's two shapes: `[header, rows, statistics]`, or `[statistics]`.

mod encoder;

use std::time::Duration;

use self::encoder::Encoder;
use super::reply::Reply;
use crate::budget::Budget;
use crate::graph::{Graph, Statistics};
use crate::query::{Outcome, QueryError, RowBatch, RowSink};
use crate::value::Text;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Verbose,
    Compact,
}

/// The only column type that the compact header uses.
const SCALAR_COLUMN: i64 = 1;

/// Writes all but the statistics. `graph` is where the rows' entities are found.
pub fn write_rows(
    reply: &mut Reply,
    outcome: &Outcome,
    graph: &Graph,
    shape: Shape,
    budget: &Budget,
) -> Result<(), QueryError> {
    if outcome.columns.is_empty() {
        reply.array(1);
        return Ok(());
    }
    write_header(reply, &outcome.columns, outcome.rows.len(), shape);
    let mut encoder = Encoder::new(reply, graph, budget);
    outcome.rows.try_for_each_batch(|rows| encoder.rows(rows, shape))
}

/// Rows that are encoded as the query makes them.
pub struct EncodedRows<'a> {
    reply: Reply,
    count: usize,
    graph: &'a Graph,
    shape: Shape,
    budget: &'a Budget,
}

impl<'a> EncodedRows<'a> {
    pub fn new(graph: &'a Graph, shape: Shape, budget: &'a Budget) -> Self {
        Self { reply: Reply::new(), count: 0, graph, shape, budget }
    }

    /// All of the reply but the statistics.
    pub fn into_reply(self, columns: &[Text]) -> Reply {
        let mut reply = Reply::new();
        write_header(&mut reply, columns, self.count, self.shape);
        reply.append(self.reply);
        reply
    }
}

impl RowSink for EncodedRows<'_> {
    fn push(&mut self, rows: RowBatch) -> Result<(), QueryError> {
        self.count += rows.row_count();
        Encoder::new(&mut self.reply, self.graph, self.budget).rows(rows, self.shape)
    }

    fn merge(&mut self, later: Self) {
        self.count += later.count;
        self.reply.append(later.reply);
    }
}

fn write_header(reply: &mut Reply, columns: &[Text], rows: usize, shape: Shape) {
    reply.array(3).array(columns.len());
    for name in columns {
        if shape == Shape::Compact {
            reply.array(2).integer(SCALAR_COLUMN);
        }
        reply.bulk(name.as_bytes());
    }
    reply.array(rows);
}

pub fn write_statistics(reply: &mut Reply, statistics: &Statistics, cached: bool, took: Duration) {
    let counters = [
        ("Labels added: ", statistics.labels_added),
        ("Labels removed: ", statistics.labels_removed),
        ("Nodes created: ", statistics.nodes_created),
        ("Properties set: ", statistics.properties_set),
        ("Properties removed: ", statistics.properties_removed),
        ("Relationships created: ", statistics.relationships_created),
        ("Nodes deleted: ", statistics.nodes_deleted),
        ("Relationships deleted: ", statistics.relationships_deleted),
        ("Indices created: ", statistics.indices_created),
        ("Indices deleted: ", statistics.indices_deleted),
        ("Constraints created: ", statistics.constraints_created),
        ("Constraints deleted: ", statistics.constraints_deleted),
    ];
    let shown = counters.iter().filter(|(_, count)| *count != 0);
    let mut digits = itoa::Buffer::new();
    reply.array(shown.clone().count() + 2);
    for (name, count) in shown {
        reply.joined(&[name.as_bytes(), digits.format(*count).as_bytes()]);
    }
    reply.bulk(if cached { "Cached execution: 1" } else { "Cached execution: 0" });

    // Float formatting would be a good part of a point query's time. The added million pads the
    // fraction with zeros, and its leading digit is cut off.
    let nanoseconds = took.as_nanos() as u64;
    let mut fraction = itoa::Buffer::new();
    reply.joined(&[
        b"Query internal execution time: ",
        digits.format(nanoseconds / 1_000_000).as_bytes(),
        b".",
        &fraction.format(nanoseconds % 1_000_000 + 1_000_000).as_bytes()[1..],
        b" milliseconds",
    ]);
}
