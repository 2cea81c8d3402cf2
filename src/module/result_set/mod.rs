//! A query's result in FalkorDB's two shapes: `[header, rows, statistics]`, or `[statistics]`.

mod encoder;

use std::time::{Duration, Instant};

use self::encoder::Encoder;
use super::redis::Reply;
use crate::budget::Budget;
use crate::database::RowSink;
use crate::database::server::ShownNames;
use crate::graph::{Graph, Statistics};
use crate::query::{QueryError, RowBatch};
use crate::value::Text;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Verbose,
    Compact,
}

/// The only column type that the compact header uses.
const SCALAR_COLUMN: i64 = 1;

/// Rows that are encoded as they come.
pub struct EncodedRows<'a> {
    reply: Reply,
    count: usize,
    columns: &'a [Text],
    shape: Shape,
    shown_names: Option<&'a ShownNames>,
    budget: &'a Budget,
    started: Instant,
    /// The query's time, if it ended before its rows came. `reply` then begins with the header.
    ended_after: Option<Duration>,
}

impl<'a> EncodedRows<'a> {
    #[inline]
    pub fn new(
        columns: &'a [Text],
        shape: Shape,
        shown_names: Option<&'a ShownNames>,
        budget: &'a Budget,
        started: Instant,
    ) -> Self {
        Self {
            reply: Reply::new(),
            count: 0,
            columns,
            shape,
            shown_names,
            budget,
            started,
            ended_after: None,
        }
    }

    #[inline]
    pub fn into_reply(
        self,
        statistics: &Statistics,
        warnings: &[String],
        was_cached: bool,
    ) -> Reply {
        let mut reply = self.reply;
        if self.ended_after.is_none() {
            let rows = std::mem::replace(&mut reply, Reply::new());
            write_header(&mut reply, self.columns, self.count, self.shape);
            reply.append(rows);
        }
        let took = self.ended_after.unwrap_or_else(|| self.started.elapsed());
        write_statistics(&mut reply, statistics, warnings, was_cached, took);
        reply
    }
}

impl RowSink for EncodedRows<'_> {
    #[inline]
    fn expect_rows(&mut self, count: usize) {
        self.ended_after = Some(self.started.elapsed());
        write_header(&mut self.reply, self.columns, count, self.shape);
    }

    #[inline]
    fn push(&mut self, rows: RowBatch, graph: &Graph) -> Result<(), QueryError> {
        self.count += rows.row_count();
        let mut encoder = Encoder::new(&mut self.reply, graph, self.budget);
        encoder.rows(rows, self.shape)?;
        if let Some(shown_names) = self.shown_names
            && encoder.has_written_schema_ids
        {
            shown_names.note(graph.schema());
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) {
        self.count += later.count;
        self.reply.append(later.reply);
    }
}

fn write_header(reply: &mut Reply, columns: &[Text], rows: usize, shape: Shape) {
    if columns.is_empty() {
        reply.array(1);
        return;
    }
    reply.array(3).array(columns.len());
    for name in columns {
        if shape == Shape::Compact {
            reply.array(2).integer(SCALAR_COLUMN);
        }
        reply.bulk(name.as_bytes());
    }
    reply.array(rows);
}

fn write_statistics(
    reply: &mut Reply,
    statistics: &Statistics,
    warnings: &[String],
    cached: bool,
    took: Duration,
) {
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
    let mut digits = itoa::Buffer::new();
    let lines = reply.open_array();
    let mut shown = 0;
    for (name, count) in counters.iter().filter(|(_, count)| *count != 0) {
        reply.joined(&[name.as_bytes(), digits.format(*count).as_bytes()]);
        shown += 1;
    }
    reply.close_array(lines, shown + warnings.len() + 2);
    for warning in warnings {
        reply.joined(&[b"Warning: ", warning.as_bytes()]);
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
